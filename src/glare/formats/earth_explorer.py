"""ESA's Earth Explorer orbit files (`.EOF`), for which Orekit has no parser."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording
from glare.formats.conventions import Basis, frame_of, metres_in, parse_time
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.messages import Field, number
from glare.formats.pieces import Piece
from glare.mission.orbit_file import OrbitFile

_PARTS = ("X", "Y", "Z", "VX", "VY", "VZ")
_WORDING = Wording(velocity=("VX", "VY", "VZ"), if_kilometres='write unit="km"', unit="m")


def recognises(root: Element) -> bool:
    return root.tag.lower() in ("earth_explorer_file", "earth_observation_file")


def candidates(root: Element, source: str, declared: OrbitFile) -> list[Candidate]:
    for element in root.iter():
        element.tag = element.tag.upper()
    return [candidate(lambda: _ephemeris(root, source, declared), Labels.of(_text(root, ".//MISSION")))]


def _ephemeris(root: Element, source: str, declared: OrbitFile) -> FileEphemeris:
    listed, notes = root.findall(".//LIST_OF_OSVS/OSV"), []
    if not listed:
        raise InputError(f"{source}: the Earth Explorer file has no List_of_OSVs. Give an orbit file (AUX_RESORB...).")
    count = next(root.iter("LIST_OF_OSVS")).get("count", "").strip()
    if count and count.lstrip("+0") != str(len(listed)):
        notes.append(f"The orbit file counts {count} states, and {len(listed)} follow. Those are used.")

    stated = _text(root, ".//REF_FRAME")
    name = frame_of(stated or (None if declared.frame else "EARTH_FIXED"), declared, f"{source}: Ref_Frame")
    system = next((system for system in ("UTC", "TAI", "UT1") if _text(listed[0], system)), "UTC")
    times = np.array([_time(vector, system, system, source) for vector in listed])
    vectors = np.array([[_metres(vector, tag, source) for tag in _PARTS] for vector in listed])
    predicted = bool(re.search("PREORB|ORBPRE", _text(root, ".//FILE_TYPE").upper()))
    degraded = times[[_text(vector, "QUALITY").upper() not in ("", "NOMINAL") for vector in listed]]
    # A prediction's quality is a string of zeros, which says nothing.
    degraded = np.setdiff1d(degraded, times[[not _text(vector, "QUALITY").strip("0") for vector in listed]])
    if len(degraded):
        ending = ", and passed over." if len(degraded) < len(listed) else "."
        notes.append(f"{len(degraded)} of the orbit file's states are degraded{ending}")
    try:
        created = _time(root, ".//CREATION_DATE", "UTC", source)
    except InputError:
        created = None
        notes.append("The orbit file has no readable Creation_Date, so a prediction in it cannot be told.")
    piece = Piece.of(times, vectors, Basis.of(name, system), predicted)
    return FileEphemeris("EOF", source, [piece], created, tuple(notes), _WORDING, bool(stated), degraded)


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _time(parent: Element, path: str, system: str, source: str) -> float:
    return parse_time(re.sub(f"(?i)^{system}=", "", _text(parent, path)), system, f"{source}: {path.lstrip('./')}")


def _metres(vector: Element, tag: str, source: str) -> float:
    element = vector.find(tag)
    if element is None:
        raise InputError(f"{source}: the state of {_text(vector, 'UTC')} has no {tag}. Fetch the file again.")
    unit = element.get("unit", "m")
    scale = 1.0 if unit in ("m", "m/s") else metres_in(unit)
    if scale is None:
        raise InputError(f'{source}: {tag} has unit="{unit}". Give it in m, km, m/s or km/s.')
    return number(Field(tag, element.text or "", unit, source)) * scale

"""ESA's Earth Explorer orbit files (`.EOF`), for which Orekit has no parser."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from glare.errors import InputError
from glare.orbit.readers.candidates import Candidate
from glare.orbit.readers.conventions import frame, frame_name, parse_date, state_in_gcrf
from glare.orbit.readers.ephemerides import newest_determined, track_in_gcrf
from glare.orbit.readers.identity import Labels
from glare.orbit.readers.messages import Field, number
from glare.orbit.runtime import from_date, vector_3d
from glare.orbit.state import OrbitState, Track

_TO_METRES = {"m": 1.0, "m/s": 1.0, "km": 1e3, "km/s": 1e3}


def recognises(root: Element) -> bool:
    return root.tag.lower() in ("earth_explorer_file", "earth_observation_file")


def candidate(root: Element, source: str) -> Candidate:
    for element in root.iter():
        element.tag = element.tag.upper()
    name = (root.findtext(".//MISSION") or "").strip() or None
    return Candidate(lambda: _state(root, source), Labels.of(name), track=lambda: _track(root, source))


def _track(root: Element, source: str) -> Track:
    from org.orekit.utils import TimeStampedPVCoordinates

    axes, motions = frame(_state(root, source).frame), []
    for vector in root.findall(".//LIST_OF_OSVS/OSV"):
        values = [_metres(vector, tag, source) for tag in ("X", "Y", "Z", "VX", "VY", "VZ")]
        date = parse_date(_stamp(vector, "UTC"), "UTC", f"{source}: UTC")
        motions.append(TimeStampedPVCoordinates(date, vector_3d(values[:3]), vector_3d(values[3:])))
    created = _time(root, ".//CREATION_DATE", source) if root.findtext(".//CREATION_DATE") else None
    return track_in_gcrf(motions, axes, created)


def _state(root: Element, source: str) -> OrbitState:
    from org.orekit.utils import PVCoordinates

    listed = root.findall(".//LIST_OF_OSVS/OSV")
    if not listed:
        raise InputError(f"{source}: the Earth Explorer file has no List_of_OSVs. Give an orbit file (AUX_RESORB...).")
    count = next(root.iter("LIST_OF_OSVS")).get("count", "").strip()
    if count.isdigit() and int(count) != len(listed):
        raise InputError(
            f"{source}: count = {count}, but {len(listed)} states follow, so it is truncated. Fetch it again."
        )
    sound = [vector for vector in listed if (vector.findtext("QUALITY") or "NOMINAL").strip().upper() == "NOMINAL"]
    vectors = sound or listed
    created = _time(root, ".//CREATION_DATE", source) if root.findtext(".//CREATION_DATE") else None
    index, choice = newest_determined(np.array([_time(vector, "UTC", source) for vector in vectors]), created)
    if len(sound) < len(listed):
        note = f"{len(listed) - len(sound)} of the orbit file's states are degraded" + ", and passed over" * bool(sound)
        choice["warnings"] = (*choice.get("warnings", ()), note + ".")

    vector = vectors[index]
    values = [_metres(vector, tag, source) for tag in ("X", "Y", "Z", "VX", "VY", "VZ")]
    name = frame_name((root.findtext(".//REF_FRAME") or "EARTH_FIXED").strip(), f"{source}: Ref_Frame")
    motion = PVCoordinates(vector_3d(values[:3]), vector_3d(values[3:]))
    date = parse_date(_stamp(vector, "UTC"), "UTC", f"{source}: UTC")
    return state_in_gcrf("EOF", date, motion, frame(name), source, frame=name, **choice)


def _stamp(parent: Element, path: str) -> str:
    return re.sub("(?i)^UTC=", "", (parent.findtext(path) or "").strip())


def _time(parent: Element, path: str, source: str) -> float:
    return from_date(parse_date(_stamp(parent, path), "UTC", f"{source}: {path.lstrip('./')}"))


def _metres(vector: Element, tag: str, source: str) -> float:
    element = vector.find(tag)
    if element is None:
        raise InputError(f"{source}: the state of {_stamp(vector, 'UTC')} has no {tag}. Fetch the file again.")
    unit = element.get("unit", "m").strip().lower()
    if unit not in _TO_METRES:
        raise InputError(f'{source}: {tag} has unit="{unit}". Give it in m, km, m/s or km/s.')
    return number(Field(tag, element.text or "", unit, source)) * _TO_METRES[unit]

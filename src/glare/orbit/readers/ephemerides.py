"""CCSDS OEM and SP3: files of many states, of which one is taken."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.geometry.vectors import Floats
from glare.orbit.readers.candidates import Candidate
from glare.orbit.readers.conventions import frame, frame_name, parse_date, state_in_gcrf, triple
from glare.orbit.readers.identity import Labels
from glare.orbit.readers.messages import Field, Message, number
from glare.orbit.readers.opm import NEUTRAL_FRAMES, with_covariance
from glare.orbit.readers.tracks import joined, split
from glare.orbit.runtime import data_source, from_date
from glare.orbit.state import OrbitState, Segment, Track

_SP3_SAMPLES = 9  # of positions, where the velocity has to be interpolated


def newest_determined(times: Floats, created: float | None) -> tuple[int, dict[str, Any]]:
    """The last state that is no later than the file itself, or the first of a file that only predicts.

    Returns its index, and the fields that tell the user so.
    """
    past = np.flatnonzero(times <= (np.inf if created is None else created))
    index = int(past[times[past].argmax()] if len(past) else times.argmin())
    ahead = int((times > times[index]).sum())
    if not ahead:
        return index, {"choice": f"the last of {len(times)} states"}
    which = "the last before the file's creation date" if len(past) else "the first, as all follow the creation date"
    warning = f"The orbit file's {ahead} later states are a prediction. They, and any manoeuvre in them, are not used."
    return index, {"choice": f"state {index + 1} of {len(times)}: {which}", "warnings": (warning,)}


def oem_candidates(message: Message) -> list[Candidate]:
    satellites: dict[tuple[str | None, str | None], list[Message]] = {}
    for segment in message.segments():
        satellites.setdefault((segment.get("OBJECT_NAME"), segment.get("OBJECT_ID")), []).append(segment)
    created = next(iter(message.fields("CREATION_DATE")), None)
    return [
        Candidate(
            partial(_oem_state, segments, created), Labels.of(*names), track=partial(_oem_track, segments, created)
        )
        for names, segments in satellites.items()
    ]


def track_in_gcrf(motions: list[Any], axes: Any, created: float | None) -> Track:
    """From Orekit's dated `PVCoordinates` of one segment."""
    gcrf, rows = frame("GCRF"), {}
    for motion in motions:
        moved = axes.getTransformTo(gcrf, motion.getDate()).transformPVCoordinates(motion)
        rows[from_date(motion.getDate())] = triple(moved.getPosition()), triple(moved.getVelocity())
    times = np.array(sorted(rows))
    positions, velocities = np.array([rows[time] for time in times]).transpose(1, 0, 2)
    return Track(tuple(split(Segment(times, positions, velocities, times > (np.inf if created is None else created)))))


def _oem_track(segments: list[Message], created: Field | None) -> Track:
    creation = from_date(parse_date(created.value, "UTC", created.where)) if created else None
    tracks = []
    for segment in segments:
        [parsed] = _split(segment)[0].parsed(**NEUTRAL_FRAMES).getSegments()
        start, stop = from_date(parsed.getStart()), from_date(parsed.getStop())
        if motions := [motion for motion in parsed.getCoordinates() if start <= from_date(motion.getDate()) <= stop]:
            tracks.append(track_in_gcrf(motions, segment.conventions()[0], creation))
    return joined(tracks)


def _oem_state(segments: list[Message], created: Field | None) -> OrbitState:
    found = []
    for segment in segments:
        axes, names = segment.conventions()
        states, covariances = _split(segment)
        [parsed] = states.parsed(**NEUTRAL_FRAMES).getSegments()
        motions = list(parsed.getCoordinates())
        times = np.array([from_date(motion.getDate()) for motion in motions])
        missing_s = from_date(parsed.getMetadata().getStopTime()) - times.max()
        if missing_s > 0.99 * np.diff(times[-2:]).max(initial=1.0):
            raise InputError(
                f"{segment.one('STOP_TIME').where} = {segment.get('STOP_TIME')} is {missing_s:.0f} s past the last "
                "state, so the file is truncated. Fetch it again, or correct STOP_TIME."
            )
        usable = (times >= from_date(parsed.getStart())) & (times <= from_date(parsed.getStop()))
        found += [(times[index], motions[index], axes, names, covariances) for index in np.flatnonzero(usable)]
    if not found:
        raise InputError(f"{segments[0].source}: no state lies within the OEM's usable times. Correct those.")
    creation = from_date(parse_date(created.value, "UTC", created.where)) if created else None
    # At a manoeuvre, two segments share an instant, and the later one holds the state after it.
    found = list({entry[0]: entry for entry in found}.values())
    index, choice = newest_determined(np.array([entry[0] for entry in found]), creation)
    _, motion, axes, names, covariances = found[index]
    state = state_in_gcrf("OEM", motion.getDate(), motion, axes, segments[0].source, **names, **choice)
    return _with_oem_covariance(state, covariances, axes)


def _split(segment: Message) -> tuple[Message, list[Message]]:
    """The segment without its covariances, and each of those."""
    states, covariances, inside = Message("OEM", segment.source), list[Message](), False
    for item in segment.items:
        if item in ("COVARIANCE_START", "COVARIANCE_STOP"):
            inside = item == "COVARIANCE_START"
            continue
        if inside and (not covariances or (isinstance(item, Field) and item.key == "EPOCH")):
            covariances.append(Message("covariance", segment.source))
        if not inside and isinstance(item, str) and item[0].isdigit():
            item = re.sub(r"^(\S{8,10}) (?=\d\d:)", r"\1T", item)
            if item.count(" ") not in (6, 9) or "N" in item or "," in item:
                raise InputError(
                    f"{segment.source}: `{item[:140]}` is not a date and six finite numbers. "
                    "Mend the line, or if the file is truncated, fetch it again."
                )
        (covariances[-1] if inside else states).items.append(item)
    if inside or not any(isinstance(item, str) and item[0].isdigit() for item in states.items):
        raise InputError(f"{segment.source}: an OEM segment is empty or truncated. Fetch the file again.")
    return states, covariances


def _with_oem_covariance(state: OrbitState, covariances: list[Message], axes: Any) -> OrbitState:
    for block in covariances:
        epoch = block.one("EPOCH")
        if abs(from_date(parse_date(epoch.value, state.time_system, epoch.where)) - state.epoch) > 1e-3:
            continue
        terms = []
        for item in block.items:
            if isinstance(item, str):
                terms += [1e6 * number(Field("covariance", value, "", block.source)) for value in item.split()]
            elif re.fullmatch("C[XYZ]_.*", item.key):
                terms.append(number(item) * (1 if item.unit.startswith("m") else 1e6))
        lower = np.zeros((6, 6))
        lower[np.tril_indices(6)] = terms if len(terms) == 21 else np.nan
        named = next(iter(block.fields("COV_REF_FRAME")), None)
        return with_covariance(state, lower + np.tril(lower, -1).T, named, axes, block.source)
    if covariances:
        return replace(state, warnings=(*state.warnings, "The orbit file has no covariance at the state taken."))
    return state


def sp3_candidates(text: str, source: str) -> list[Candidate]:
    lines = [line.rstrip().expandtabs() for line in text.split("\n") if line.strip()]
    if lines[-1].upper() != "EOF":
        raise InputError(f"{source}: the SP3 does not end with its EOF line, so it is truncated. Fetch it again.")
    # The version letter and the lines that open with % are the format's only lower case.
    lines = [line[:2].lower() + line[2:].upper() if line[0] in "#%" else line.upper() for line in lines]
    lines = [re.sub(r"\bCC+\b", lambda filler: filler[0].lower(), line) if line[0] == "%" else line for line in lines]
    satellites = dict.fromkeys(line[1:4].strip() for line in lines if line.startswith("P"))
    return [
        Candidate(
            partial(_sp3_state, lines, name, source), Labels(name), track=partial(_sp3_track, lines, name, source)
        )
        for name in satellites
    ]


def _sp3_parsed(lines: list[str], satellite: str, source: str) -> tuple[Any, list[Any], str]:
    from org.orekit.files.sp3 import SP3Parser

    name = frame_name(lines[0][46:51].strip(), f"{source}, line 1: the coordinate system")
    axes = frame(name)
    if bad := next((line for line in lines if line[0] in "PV" and re.search("NAN|INF", line)), None):
        raise InputError(f"{source}: `{bad}` holds NaN. Export the file from a sound orbit.")
    parser = SP3Parser(3.986004415e14, _SP3_SAMPLES, lambda _: axes)
    sp3 = parser.parse(data_source("SP3", "\n".join([*lines, ""]).encode()))
    segments = list(sp3.getEphemeris(satellite).getSegments()) if sp3.containsSatellite(satellite) else []
    if not segments:
        raise InputError(f"{source}: the SP3 holds no valid position of {satellite}. Choose another satellite or file.")
    return sp3, segments, name


def _sp3_track(lines: list[str], satellite: str, source: str) -> Track:
    _, segments, name = _sp3_parsed(lines, satellite, source)
    if lines[0][2] != "V":
        raise InputError(f"{source}: the SP3 has no velocities, so it cannot be followed. Give one that has.")
    return joined([track_in_gcrf(list(segment.getCoordinates()), frame(name), None) for segment in segments])


def _sp3_state(lines: list[str], satellite: str, source: str) -> OrbitState:
    from org.orekit.utils import CartesianDerivativesFilter

    sp3, segments, name = _sp3_parsed(lines, satellite, source)
    axes = frame(name)
    total, motions = sum(segment.getCoordinates().size() for segment in segments), segments[-1].getCoordinates()
    motion, choice = motions[-1], f"the last of {total} states"
    if sp3.getHeader().getFilter() == CartesianDerivativesFilter.USE_P:
        if motions.size() < _SP3_SAMPLES:
            raise InputError(f"{source}: the SP3 has no velocity and too few positions. Give {_SP3_SAMPLES} or more.")
        motion = _interpolated(list(motions)[-_SP3_SAMPLES:])
        choice = f"state {total - _SP3_SAMPLES // 2} of {total}: the last whose velocity can be interpolated"
    details = {"frame": name, "time_system": str(sp3.getHeader().getTimeSystem().getKey()), "choice": choice}
    return state_in_gcrf("SP3", motion.getDate(), motion, axes, source, **details)


def _interpolated(motions: list[Any]) -> Any:
    from java.util import ArrayList
    from org.orekit.utils import CartesianDerivativesFilter, TimeStampedPVCoordinatesHermiteInterpolator

    interpolator = TimeStampedPVCoordinatesHermiteInterpolator(len(motions), CartesianDerivativesFilter.USE_P)
    return interpolator.interpolate(motions[len(motions) // 2].getDate(), ArrayList(motions))

"""The stages of the Moon-pause strategy: passages with their uncertainty, and slots."""

from dataclasses import asdict

import numpy as np
import pyarrow as pa

from glare.attitude.laws import Craft
from glare.events.passages import Passage, find_approaches, mounting_deg, with_known_ids
from glare.events.sigmas import passage_sigmas
from glare.geometry.frames import plane_angle_deg
from glare.geometry.vectors import angle_deg
from glare.guidance.slots import Timings
from glare.operations.event_tables import is_firm
from glare.operations.findings import Findings
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.runs.tables import from_columns, from_rows, joined
from glare.scene import Flight
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S
from glare.uses.predict.interface import passages_of

_TRACK_MARGIN_S = DAY_S / 2
_LAST_ORBITS = 3  # before a decay, in which no return can be dated
_OVERLAP_S = 2 * DAY_S  # a re-run looks back, in case a passage that was still to end has now ended


def find_passages(job: Job, flight: Flight) -> Findings:
    mission, clock = job.mission, flight.sky.clock
    passages, misses = find_approaches(flight, mission, max(job.start, job.first - _OVERLAP_S), job.stop)
    passages, misses = with_known_ids(passages, job.known_ids), with_known_ids(misses, job.known_ids)
    rows, warnings = [], []
    if mission.moon and mission.moon.return_extension_deg is not None:
        errors = errors_of(job, flight)
        cones = mission.moon.cone_deg, mission.moon.cone_deg + mission.moon.return_extension_deg
        rows = [asdict(passage) | asdict(passage_sigmas(passage, errors, *cones)) for passage in passages]
        warnings = [
            f"{tracker.name} looks {mounting_deg(tracker.boresight):.0f}° away from body -X, so the passages do not "
            "speak for it. Use its exclusion windows."
            for tracker in sensors_of(mission).with_role("tracker")
            if mounting_deg(tracker.boresight) >= mission.moon.cone_deg
        ]
    tables = {
        "moon_passages": from_rows("moon_passages", clock, rows),
        "near_misses": from_rows("near_misses", clock, map(asdict, misses)),
        "moon_tracks": joined("moon_tracks", (_track(flight, passage) for passage in passages), "utc"),
    }
    return Findings(tables, warnings=warnings)


def find_slots(job: Job, flight: Flight, passages: pa.Table) -> Findings:
    """The slew windows, and the Moon's rows of the unavailability table."""
    mission, clock = job.mission, flight.sky.clock
    windows, pauses, warnings = [], [], []
    if missing := mission.missing_for_pauses():
        if mission.science or mission.auxiliary or not mission.missing_for_passages():
            what = "passages, slew windows or pauses" if mission.missing_for_passages() else "slew windows or pauses"
            warnings.append(f"No Moon {what} are given, because the mission file lacks {', '.join(missing)}.")
    elif passages.num_rows:
        timings, errors, ephemeris = Timings.of(Craft.of(flight, mission)), errors_of(job, flight), flight.ephemeris
        for passage in passages_of(passages, clock):
            slots = {"withdrawal": timings.withdrawal_slot(passage)}
            if passage.extended_exit < ephemeris.stop - _LAST_ORBITS * ephemeris.period_s:
                slots["return"] = timings.return_slot(passage)
            for name, slot in slots.items():
                ends = np.array([slot.start, slot.end])
                first, last = sigmas_s = errors.delay_sigma_s(ends)
                row = {
                    "passage_id": passage.passage_id,
                    "transition": name,
                    "start_sigma_s": first,
                    "end_sigma_s": last,
                }
                windows.append(asdict(slot) | row | {"firm": bool(is_firm(errors, ends, sigmas_s).all())})
            start, end = np.minimum(timings.unavailability(passage), ephemeris.stop)
            pauses.append({"cause": "moon", "passage_id": passage.passage_id, "start": start, "end": end})
    tables = {
        "slew_windows": from_rows("slew_windows", clock, windows),
        "unavailability": from_rows("unavailability", clock, pauses),
    }
    return Findings(tables, warnings=warnings)


def _track(flight: Flight, passage: Passage) -> pa.Table:
    scene = flight.at(
        flight.ephemeris.grid(passage.entry - _TRACK_MARGIN_S, passage.extended_exit + _TRACK_MARGIN_S / 4)
    )
    return from_columns(
        "moon_tracks",
        flight.sky.clock,
        passage_id=np.full(len(scene.times), passage.passage_id),
        time=scene.times,
        separation_deg=scene.separation_deg,
        paol_deg=scene.paol_deg,
        seen_separation_deg=angle_deg(-flight.side * scene.normal, scene.to_moon),
        seen_paol_deg=plane_angle_deg(scene.normal, scene.node, scene.to_moon),
    )

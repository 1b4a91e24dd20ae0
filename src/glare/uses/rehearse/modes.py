"""The safe mode, and the nominal mode along the mission file's timeline, against their limits."""

from dataclasses import replace

import numpy as np

from glare.attitude.activities import lay_out
from glare.dynamics.environment import Air, Environment
from glare.dynamics.members import Members
from glare.dynamics.navigation import GuidanceErrors
from glare.dynamics.nominal_mode import follow
from glare.dynamics.safe_mode import PHASES, acquire
from glare.errors import InputError
from glare.events.stations import find_passes
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.job import Job
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.rehearse.verdicts import Outcome, Requirement, attitude_file, envelope, phase_rows, time_to_stay_within

_LAWS = ("standby", "mission", "downloading", "slew")
_OUTAGE_ROWS = 4


def _safe_mode_stop(job: Job, flight: Flight) -> float:
    assert job.mission.dynamics and job.mission.dynamics.safe
    law = job.mission.dynamics.safe
    return job.start + flight.ephemeris.period_s + law.flown_s + 2 * law.period_s


def span_for_safe_mode(job: Job, flight: Flight) -> tuple[Job, Flight]:
    """A plan may be shorter than the safe mode needs. Its orbit is then propagated further."""
    stop = _safe_mode_stop(job, flight)
    if stop <= job.stop or not (job.mission.dynamics and job.mission.dynamics.magnetic):
        return job, flight
    longer = replace(job, stop=stop)
    return longer, propagate(longer)


def fly_safe_mode(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    assert job.mission.dynamics and job.mission.dynamics.safe
    law, orbit_s = job.mission.dynamics.safe, flight.ephemeris.period_s
    stop = _safe_mode_stop(job, flight)
    if stop > job.stop:
        raise InputError(
            f"{job.mission.source}: the safe mode needs {(stop - job.start) / DAY_S:.2f} days of orbit, for flown_s "
            "from anywhere on the first one. Raise `days`, or lower dynamics.safe.flown_s."
        )
    flown = acquire(job.mission, Environment.over(flight, air, job.start, stop), job.start, orbit_s, members)
    is_due = flown.elapsed_s >= law.within_s
    requirements = [
        Requirement(
            "safe convergence",
            f"Time until the Sun stays within {law.sun_deg:g}° of the panels' normal",
            time_to_stay_within(flown.elapsed_s, flown.sun_deg, law.sun_deg),
            law.within_s,
            "s",
        ),
        Requirement(
            "safe pointing",
            f"Greatest angle from the panels' normal to the Sun after {law.within_s:g} s, eclipses included",
            flown.sun_deg[is_due].max(axis=0),
            law.sun_deg,
            "deg",
        ),
    ]
    chart, limits = "The safe mode: from the panels' normal to the Sun", np.where(is_due, law.sun_deg, np.nan)
    outcome = Outcome(requirements, envelope(chart, flown.elapsed_s, flown.sun_deg, limits, is_dated=False))
    return outcome if flown.phase_starts_s is None else outcome | phase_rows("safe", PHASES, flown.phase_starts_s)


def fly_timeline(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    mission, given, start = job.mission, job.mission.dynamics, job.start
    assert mission.timeline and given and given.nominal and given.wheels
    stop = min(job.stop, start + mission.timeline.days * DAY_S)
    passes = find_passes(flight, mission.stations, start, stop + flight.ephemeris.period_s)
    legs, notes = lay_out(flight, mission, mission.timeline, passes, start, stop)
    flown = follow(mission, flight, legs, Environment.over(flight, air, legs[0].start, legs[-1].end), members)
    laws, limits, requirements = np.array([leg.law for leg in legs])[flown.legs], np.empty(len(flown.times)), []
    for law in _LAWS:
        own, limit = laws == law, getattr(given.nominal, f"{law}_deg")
        limits[own] = limit
        if own.any():
            what = "about all three axes in a slew" if law == "slew" else f"of the {law} law's axis"
            errors = flown.error_deg[own].max(axis=0)
            requirements.append(Requirement(f"{law} pointing", f"Greatest error {what}", errors, limit, "deg"))
        else:
            notes.append(f"The timeline has no {law} leg, so dynamics.nominal.{law}_deg is not tested.")
    wheels, meaning = given.wheels, "Most that is asked of a wheel"
    requirements += [
        Requirement("wheel momentum", meaning, flown.momentum_n_m_s, wheels.most_n_m_s, "N m s"),
        Requirement("wheel torque", meaning, flown.torque_n_m, wheels.torque_n_m, "N m"),
    ]
    chart = envelope("The nominal mode: the error of the law in force", flown.times, flown.error_deg, limits)
    found = Findings(warnings=notes) | attitude_file(job, flown.times, flown.first_member)
    outcome = Outcome(requirements, chart, found)
    return outcome | _navigation(job, flown.guidance, flight.ephemeris.period_s) if flown.guidance else outcome


def _navigation(job: Job, errors: GuidanceErrors, orbit_s: float) -> Outcome:
    assert job.mission.dynamics and job.mission.dynamics.navigation
    law, target_deg = job.mission.dynamics.navigation, np.degrees(np.linalg.norm(errors.turn_rad, axis=1))
    rows, notes, longest = [], [], errors.since_fix_s.max() / orbit_s
    for orbits in longest * np.linspace(0, 1, _OUTAGE_ROWS + 1)[1:]:
        within = errors.since_fix_s / orbit_s <= orbits
        position_m, target, field = (
            np.where(within, each, 0).max(axis=0) for each in (errors.position_m, target_deg, errors.field_deg)
        )
        rows.append(
            {"outage_orbits": orbits, "median_position_m": np.median(position_m)}
            | {"greatest_position_m": position_m.max(), "target_deg": target.max(), "field_deg": field.max()}
        )
    if np.ptp(errors.times) < law.outage_orbits * orbit_s:
        notes.append(f"The timeline is too short for dynamics.navigation.outage_orbits: only {longest:.2g} are flown.")
    if errors.times[-1] > job.state.epoch + job.mission.precise_days * DAY_S:
        notes.append("The on-board propagator is compared with a mean orbit. Raise precise_days to cover the timeline.")
    meaning, worst_deg = (
        "Greatest error of the on-board target attitude or field",
        np.maximum(target_deg, errors.field_deg),
    )
    limits = np.full(len(errors.times), law.guidance_deg)
    return Outcome(
        [Requirement("on-board guidance", meaning, worst_deg.max(axis=0), law.guidance_deg, "deg")],
        envelope("The on-board guidance through GNSS outages", errors.times, worst_deg, limits),
        Findings(warnings=notes),
        {"rehearsal_navigation": rows},
    )

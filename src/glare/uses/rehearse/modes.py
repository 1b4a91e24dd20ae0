"""The safe mode, and the nominal mode along the mission file's timeline, against their limits."""

import numpy as np

from glare.attitude.activities import lay_out
from glare.dynamics.environment import Air, Environment
from glare.dynamics.members import Members
from glare.dynamics.nominal_mode import follow
from glare.dynamics.safe_mode import acquire
from glare.errors import InputError
from glare.events.stations import find_passes
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.rehearse.verdicts import Outcome, Requirement, attitude_file, envelope, time_to_stay_within

_LAWS = ("standby", "mission", "downloading", "slew")


def fly_safe_mode(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    assert job.mission.dynamics and job.mission.dynamics.safe
    law, orbit_s = job.mission.dynamics.safe, flight.ephemeris.period_s
    stop = job.start + orbit_s + law.flown_s + 2 * law.period_s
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
    return Outcome(requirements, envelope(chart, flown.elapsed_s, flown.sun_deg, limits, is_dated=False))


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
    every, wanted = np.ones(len(members)), flown.wanted_n_m_s
    torque_n_m = np.abs(np.diff(wanted) / np.diff(flown.times)).max()
    momentum_n_m_s, wheels = np.abs(wanted).max(), given.wheels
    requirements += [
        Requirement(
            "wheel momentum", "Most that is asked of a wheel", momentum_n_m_s * every, wheels.most_n_m_s, "N m s"
        ),
        Requirement("wheel torque", "Most that is asked of a wheel", torque_n_m * every, wheels.torque_n_m, "N m"),
    ]
    chart = envelope("The nominal mode: the error of the law in force", flown.times, flown.error_deg, limits)
    return Outcome(requirements, chart, Findings(warnings=notes) | attitude_file(job, flown.times, flown.first_member))

"""A spinning body's way from the launcher to its full spin."""

import numpy as np

from glare.dynamics.columns import length
from glare.dynamics.environment import Air, Environment
from glare.dynamics.members import Members
from glare.dynamics.spin_up import PHASES, spin_up, spin_up_loops
from glare.dynamics.thrusters import GRAVITY_M_S2
from glare.geometry.search import even_grid
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.scene import Flight
from glare.uses.rehearse.loops import published_loop
from glare.uses.rehearse.spin import check_span, first_axes_of
from glare.uses.rehearse.verdicts import Outcome, Requirement, envelope, phase_rows

_BLIND_SHARE = 0.01  # of the spin-up, beyond which there is a warning


def fly_spin_up(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    """The release is timed so that the spin-up, which needs the Sun, starts at a sunrise."""
    given = job.mission.dynamics
    assert given and given.spin and given.spin_up
    law, orbit_s = given.spin_up, flight.ephemeris.period_s
    before_s, margin_s = law.damping_s + law.coarse_s, 2 * law.period_s
    check_span(job, job.first + before_s + orbit_s + law.spin_up_s + margin_s, "spin_up")
    scene = flight.at(even_grid(job.first + before_s, job.first + before_s + orbit_s, 10))
    is_lit = scene.sun_over_limb_deg > scene.sun_radius_deg
    start = scene.times[(is_lit & ~np.roll(is_lit, 1)).argmax()] - before_s
    environment = Environment.over(flight, air, start, start + before_s + law.spin_up_s + margin_s)
    flown = spin_up(job.mission, environment, start, first_axes_of(job, flight)[:, 2], members)

    rate_deg_s, gas_kg = np.degrees(flown.rate_rad_s), flown.impulse_n_s / (GRAVITY_M_S2 * law.specific_impulse_s)
    missed_percent = 100 * np.abs(rate_deg_s[2] / given.spin.spin_deg_s - 1)
    requirements = [
        Requirement(
            "rate damping", f"Time to come under {law.damped_deg_s:g}°/s", flown.phase_starts_s[1], law.damping_s, "s"
        ),
        Requirement(
            "coarse pointing", "From Z to the field, before the spin-up", flown.coarse_deg, law.coarse_deg, "deg"
        ),
        Requirement(
            "spin-up pointing", "From Z to its target, at the end", flown.error_deg[-1], law.pointing_deg, "deg"
        ),
        Requirement(
            "spin-up rate", "Error of the spin, at the end", missed_percent, given.spin.spin_change_percent, "%"
        ),
        Requirement(
            "spin-up nutation", "Rate across Z, at the end", length(rate_deg_s[:2]), law.transverse_deg_s, "deg/s"
        ),
        Requirement("spin-up gas", "Used from the release on", gas_kg, law.gas_kg, "kg"),
    ]
    is_spinning, limits = flown.elapsed_s >= before_s, np.full(len(flown.elapsed_s), np.nan)
    limits[~is_spinning & (flown.elapsed_s > 0.9 * before_s)] = law.coarse_deg
    limits[flown.elapsed_s > before_s + 0.9 * law.spin_up_s] = law.pointing_deg
    chart = "From the release: Z to the field, and in the spin-up to its target"
    notes = []
    if flown.blind_s.max() > _BLIND_SHARE * law.spin_up_s:
        notes.append(
            f"For up to {flown.blind_s.max():.0f} s of the spin-up, the Sun is hidden or too near the field's line for "
            "TRIAD, and the thrusters stay shut."
        )
    outcome = Outcome(
        requirements,
        envelope(chart, flown.elapsed_s, flown.error_deg, limits, is_dated=False),
        Findings(warnings=notes),
    )
    for loop in spin_up_loops(law):
        outcome |= published_loop(loop, " (from the release)")
    return outcome | phase_rows("spin_up", PHASES, flown.phase_starts_s)

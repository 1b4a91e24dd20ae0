"""A spinning body's suspended box under its four controllers, and the impulse that they take over the mission."""

import math
from dataclasses import dataclass

import numpy as np

from glare.dynamics.box import DAMPED, QUIET, UNCONTROLLED, BoxFlight, force_in, mean_thrusts_n
from glare.dynamics.box_design import BoxDesign, design_box, suspension
from glare.dynamics.environment import Air, Environment, sample
from glare.dynamics.linear import decibels
from glare.dynamics.members import FIRST_MEMBER, Members
from glare.dynamics.spectra import Lines
from glare.dynamics.thrusters import GRAVITY_M_S2
from glare.errors import InputError
from glare.geometry.vectors import Floats
from glare.mission.drag_free import Box
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.scene import Flight
from glare.uses.rehearse.loops import published_loop, spectrum
from glare.uses.rehearse.spin import check_span, first_axes_of
from glare.uses.rehearse.verdicts import Outcome, Requirement, as_json, envelope

_SETTLING_ORBITS = 0.1
_NOISE_AT = np.arange(
    1, 5.1, 0.5
)  # orbital frequencies from the spin's, at which the displacement's density is measured
_MISSION_SAMPLES = 2003  # a prime, so that they spread round the orbit
_SLOWEST_FORCE_S = 20  # between two samples of the force in the flown orbits
_MOST_VALUES = 7e7  # of turns times members
_LEAST_WHIRL = 1e-9  # of the release, under which rounding hides the decay


@dataclass(frozen=True, eq=False)
class _Measures:
    """Each array has the flight's columns on its last axis."""

    lines: Lines  # of x, y and z, and then of the accelerations that disturb them
    displacement_m: Floats
    rotation_deg: Floats  # for each turn
    thrusts_n: Floats  # the mean of each thruster
    limited: Floats
    whirl_per_s: Floats  # the rate at which it grows
    first_member: Floats  # (turns, 3)


def fly_box(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    given = job.mission.dynamics
    assert given and given.box and given.spin
    law, orbit_s, count = given.box, flight.ephemeris.period_s, len(members)
    stop = job.first + (law.flown_orbits + _SETTLING_ORBITS) * orbit_s + 2 * 360 / given.spin.spin_deg_s
    check_span(job, stop, "box")
    if (turns := (stop - job.first) * given.spin.spin_deg_s / 360) * max(count, 30) > _MOST_VALUES:
        raise InputError(
            f"{job.mission.source}: the box would be flown for {turns:.0f} turns, too many to hold in memory. Check "
            "dynamics.spin.spin_deg_s, or lower box.flown_orbits or --members."
        )
    spin_rad_s, axes = math.radians(given.spin.spin_deg_s), first_axes_of(job, flight)
    design, environment = (
        design_box(law, spin_rad_s, math.tau / orbit_s),
        Environment.over(flight, air, job.first, stop),
    )
    flown = BoxFlight(job.mission, design, environment, job.first, axes, members)
    found = _measure(flown, law, orbit_s)

    density = found.lines.density(slice(None))[:3, :count]
    in_plane, along_z = law.noise_m_per_root_hz
    near, rotation_rad = (
        "Density of its displacement near the spin's frequency",
        np.radians(found.rotation_deg[:, :count]),
    )
    requirements = [
        Requirement(
            "whirl growth",
            "Rate at which it grows under its controller alone",
            np.full(count, found.whirl_per_s[DAMPED]),
            0,
            "1/s",
        ),
        Requirement(
            "box displacement", "Greatest from its centre", found.displacement_m[:count], law.displacement_m, "m"
        ),
        Requirement("box rotation", "Greatest about the spin axis", rotation_rad.max(axis=0), law.rotation_rad, "rad"),
        Requirement("box noise XY", near, density[:2].max(axis=0), in_plane, "m/√Hz"),
        Requirement("box noise Z", "Density of its slow displacement", density[2], along_z, "m/√Hz"),
    ]
    times = job.first + flown.turn_s * np.arange(len(found.rotation_deg))
    limits = np.full(len(times), math.degrees(law.rotation_rad))
    chart = envelope("The box's rotation about the spin axis", times, found.rotation_deg[:, :count], limits)
    outcome = _linear(law, design, count) | Outcome(requirements, chart)
    band_hz = _NOISE_AT[[0, -1]] / orbit_s
    for name, shown, limit in (
        ("across the spin axis, despun", [1, 1, np.nan], in_plane),
        ("along it", [np.nan, np.nan, 1], along_z),
    ):
        outcome |= spectrum(
            f"The box's displacement {name}", "m/√Hz", found.first_member * shown, flown.turn_s, band_hz, limit
        )

    (x, y, _, pushed_x, pushed_y, _), poles = found.lines.amplitudes[0, :, QUIET], suspension(law, spin_rad_s).poles()
    moved, pushed = abs(x + 1j * y), abs(pushed_x + 1j * pushed_y)
    figures = {
        "whirl_pole_per_s": float(poles.real.max()),
        "whirl_uncontrolled_per_s": float(found.whirl_per_s[UNCONTROLLED]),
        "whirl_controlled_per_s": float(found.whirl_per_s[DAMPED]),
        "xy_rejection_flown": float(pushed / law.natural_rad_s**2 / moved) if pushed and moved else None,
    }
    notes = []
    if found.limited[:count].any():
        share = 100 * found.limited[:count].max()
        notes.append(
            f"The box's loops ask for more than a thruster gives, in up to {share:.2g}% of a member's commands."
        )
    first_orbits = environment.at(np.arange(job.first, stop, _SLOWEST_FORCE_S))
    beyond_n = found.thrusts_n - mean_thrusts_n(flown.allocation, force_in(axes, flown.body, first_orbits))
    scene = flight.at(np.linspace(job.first, job.stop, _MISSION_SAMPLES))
    needed_n = mean_thrusts_n(flown.allocation, force_in(axes, flown.body, sample(scene, air(scene))))
    impulse = _impulse(job, needed_n[:, :count], beyond_n[:, :count])
    return outcome | Outcome(findings=Findings(figures=figures, warnings=notes)) | impulse


def _measure(flight: BoxFlight, law: Box, orbit_s: float) -> _Measures:
    settling, turns = (round(orbits * orbit_s / flight.turn_s) for orbits in (_SETTLING_ORBITS, law.flown_orbits))
    lines, released_m = Lines(math.tau / orbit_s * _NOISE_AT, turns, flight.turn_s), flight.whirl_m[DAMPED]
    displacement_m, limited, whirl_per_s = np.zeros((3, len(flight.bias_m)))
    rotations, thrusts_n, record = [], np.zeros(()), []
    for is_measured, length in ((False, settling), (True, turns)):
        for block in flight.fly(length):
            displacement_m = np.maximum(displacement_m, block.displacement_m.max(axis=0))
            rotations.append(np.degrees(np.abs(block.place[:, 3])))
            share, flown_s = flight.whirl_m / released_m, (block.first + len(block.place)) * flight.turn_s
            is_seen = (share > _LEAST_WHIRL) | (block.first == 0)
            whirl_per_s = np.where(is_seen, np.log(np.maximum(share, 1e-300)) / flown_s, whirl_per_s)
            if is_measured:
                place = block.place[:, :3] + np.outer([0, 0, 1], flight.bias_m)
                lines.add(block.first - settling, np.hstack([place, block.outside_m_s2]))
                thrusts_n, limited = thrusts_n + block.thrusts_n.sum(axis=0), limited + block.limited.sum(axis=0)
                record.append(place[..., FIRST_MEMBER])
    return _Measures(
        lines, displacement_m, np.vstack(rotations), thrusts_n / turns, limited / turns, whirl_per_s, np.vstack(record)
    )


def _linear(law: Box, design: BoxDesign, count: int) -> Outcome:
    """The requirements on the nominal satellite's linear loops, which are the same for every member."""
    outcome = Outcome()
    limits = {
        "xy": (law.xy_rejection, "Least within an orbital frequency of the spin's, with the error of the spin rate"),
        "z": (law.z_rejection, "Least up to the orbital frequency"),
    }
    for name, loop in design.loops.items():
        columns: dict[str, str | float] = {"controller": as_json(getattr(design, name).poles)}
        if name in limits:
            (limit, meaning), ratio, band_hz = limits[name], design.rejection(name), design.bands_rad_s[name] / math.tau
            columns |= {"band_from_hz": band_hz[0], "band_to_hz": band_hz[-1]}
            columns |= {"rejection_db": -float(decibels(max(ratio, 1))), "limit_db": -float(decibels(limit))}
            values = np.full(count, ratio)
            outcome |= Outcome(
                [Requirement(f"{name.upper()} rejection", meaning, values, limit, "times", at_least=True)]
            )
        outcome |= published_loop(loop, " (the box)", **columns)
    return outcome


def _impulse(job: Job, needed_n: Floats, beyond_n: Floats) -> Outcome:
    """From each thruster's mean: against the forces of the whole mission, and beyond those in the flown orbits."""
    given, span_s = job.mission.dynamics, job.stop - job.first
    assert given and given.box and given.thrusters
    uses = {"drag and sunlight": needed_n, "spin rate and noise": beyond_n, "total": needed_n + beyond_n}
    rows = []
    for use, thrusts_n in uses.items():
        each, together = thrusts_n.max(axis=0) * span_s, thrusts_n.sum(axis=0) * span_s
        rows.append(
            {"use": use, "median_n_s": np.median(each), "greatest_n_s": each.max()}
            | {"all_median_n_s": np.median(together), "all_greatest_n_s": together.max()}
        )
    gas_kg = together / (GRAVITY_M_S2 * given.thrusters.specific_impulse_s)
    requirements = [
        Requirement(
            "thruster impulse", "Of the busiest thruster, over the mission", each, given.box.impulse_n_s, "N s"
        ),
        Requirement("drag-free gas", "Of all the thrusters, over the mission", gas_kg, given.thrusters.gas_kg, "kg"),
    ]
    return Outcome(requirements, rows={"rehearsal_impulse": rows})

"""A spinning body's torque budget, and the drift of its axis and its rate over the mission."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from glare.dynamics.environment import Air, field_t, sample
from glare.dynamics.members import FIRST_MEMBER, Body, Members
from glare.dynamics.spin import SOURCES, Drift, EnvironmentMeans, drift
from glare.errors import InputError
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Floats, Vectors, angle_deg, cross, into_frame
from glare.mission.dynamics import Harmonics
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_rows
from glare.scene import Flight, Scene
from glare.sky import DAY_S
from glare.uses.rehearse.verdicts import Outcome, Requirement, attitude_file, envelope

_SAMPLES_AN_ORBIT = 7.3  # not a whole number, so that the samples spread round the orbit


def fly_spin(job: Job, flight: Flight, air: Air, members: Members) -> Outcome:
    mission, given = job.mission, job.mission.dynamics
    assert given and given.spin
    law, span_days = given.spin, (job.stop - job.first) / DAY_S
    edges = np.linspace(job.first, job.stop, given.substeps * max(math.ceil(span_days - 1e-6), 2) + 1)
    step_s, scene = edges[1] - edges[0], flight.at(edges)
    days = _means(flight, air, edges, given.substeps)
    body, first_axes = Body.drawn(mission, members), first_axes_of(job, flight)
    _, _, first_spin_axis = first_axes.T

    def row(run: str, flown: Drift) -> dict[str, Any]:
        away, first = flown.angles_deg(first_spin_axis), flown.axes[..., FIRST_MEMBER]
        moved, change = away[-1], flown.spin_change_percent[-1]
        return {
            "run": run,
            "days": (len(flown.axes) - 1) * step_s / DAY_S,
            "torque_n_m": flown.torque_n_m[FIRST_MEMBER],
            "path_deg": angle_deg(first[:-1], first[1:]).sum(),
            "peak_drift_deg": away[:, FIRST_MEMBER].max(),
            "drift_deg": moved[FIRST_MEMBER],
            "median_drift_deg": np.median(moved),
            "greatest_drift_deg": moved.max(),
            "to_normal_deg": flown.angles_deg(scene.normal[: len(flown.axes)]).max(),
            "spin_change_percent": change[np.abs(change).argmax()],
        }

    whole, warnings = drift(body, law, law.spin_deg_s, first_axes, days, step_s), []
    rows = [row(source, drift(body, law, law.spin_deg_s, first_axes, days, step_s, [source])) for source in SOURCES]
    rows.append(row("all", whole))
    for case in law.cases:
        if case.flown_days > span_days + 1e-6:
            warnings.append(f'The case "{case.label}" is cut to the {span_days:g} days of the mission.')
        changed = law.model_copy(update=case.model_dump(include=set(Harmonics.model_fields)))
        count = given.substeps * max(round(case.flown_days * DAY_S / (step_s * given.substeps)), 1)
        rows.append(row(case.label, drift(body, changed, law.spin_deg_s, first_axes, days[:count], step_s)))

    to_normal, change = whole.angles_deg(scene.normal), np.abs(whole.spin_change_percent).max(axis=0)
    requirements = [
        Requirement("spin axis", "Greatest angle to the orbit normal", to_normal.max(axis=0), law.to_normal_deg, "deg"),
        Requirement("spin rate", "Greatest change with no control of it", change, law.spin_change_percent, "%"),
    ]
    charts = envelope(
        "From the spin axis to the orbit normal", edges, to_normal, np.full(len(edges), law.to_normal_deg)
    )
    table = from_rows("rehearsal_drift", job.clock, rows)
    found = Findings({"rehearsal_drift": table}, figures=_first_day_field(job, flight), warnings=warnings)
    despun = Rotation.from_matrix(_carried(first_axes, whole.axes[..., FIRST_MEMBER])).as_quat()
    return Outcome(requirements, charts, found | attitude_file(job, edges, despun))


def check_span(job: Job, stop: float, table: str) -> None:
    if stop > job.stop:
        raise InputError(
            f"{job.mission.source}: [dynamics.{table}] needs {(stop - job.first) / DAY_S:.2f} days of orbit, and there "
            f"are {(job.stop - job.first) / DAY_S:.2f}. Raise `days`, or remove that table."
        )


def first_axes_of(job: Job, flight: Flight) -> Floats:
    """The axis starts along the orbit normal, or as the mission file's attitude has body Z if that is `inertial`."""
    scene = flight.at(job.first)
    [axes] = _orbit_axes(scene)
    if job.mission.attitude.law != "inertial":
        return np.asarray(axes)
    (_, _, normal), (_, _, body_z) = axes.T, scene.attitude[0].T
    return np.asarray(_carried(axes, np.array([normal, body_z]))[-1])


def _means(flight: Flight, air: Air, edges: Floats, substeps: int) -> list[EnvironmentMeans]:
    """The environment's averages over each step. A day has an even number of samples, which half-steps share."""
    steps, day_s = len(edges) - 1, (edges[1] - edges[0]) * substeps
    each = math.ceil(2 * math.ceil(day_s / flight.ephemeris.period_s * _SAMPLES_AN_ORBIT / 2) / substeps)
    bounds = np.linspace(edges[0], edges[-1], steps * each + 1)
    scene = flight.at((bounds[1:] + bounds[:-1]) / 2)
    return [EnvironmentMeans.of(around) for around in np.split(sample(scene, air(scene)), steps)]


def _orbit_axes(scene: Scene) -> Axes:
    """X to the ascending node, and Z along the normal."""
    return np.stack([scene.node, cross(scene.normal, scene.node), scene.normal], axis=-1)


def _carried(first_axes: Floats, spin_axes: Vectors) -> Axes:
    """Axes whose Z follows the spin axis, and which do not turn about it."""
    axes = [first_axes]
    for before, after in pairwise(spin_axes):
        axes.append(Rotation.align_vectors(after, before)[0].as_matrix() @ axes[-1])
    return np.array(axes)


def _first_day_field(job: Job, flight: Flight) -> dict[str, Any]:
    scene = flight.at(even_grid(job.first, min(job.first + DAY_S, job.stop), 60))
    field = into_frame(_orbit_axes(scene), field_t(scene))
    return {"mean_field_t": field.mean(axis=0).tolist(), "mean_square_field_t2": (field**2).mean(axis=0).tolist()}

"""The hourly geometry of the orbit plane and of the pointing axis."""

import numpy as np

from glare.geometry.earth import energy_altitude_m
from glare.geometry.vectors import Vectors, angle_deg, from_frame, unit
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_columns
from glare.scene import Flight


def hourly_geometry(job: Job, flight: Flight) -> Findings:
    clock, epoch = flight.sky.clock, job.first
    scene = flight.at(np.arange(epoch, job.stop + 1e-3, 3600.0))
    axis = from_frame(
        scene.attitude, np.array((1.0, 0, 0) if job.mission.attitude.law == "inf" else job.mission.attitude.axis)
    )
    if job.attitude:
        axis[~job.attitude.coverage.contains(scene.times)] = np.nan
    pointing = from_columns(
        "pointing",
        clock,
        time=scene.times,
        **_parts("normal", scene.normal),
        altitude_km=energy_altitude_m(scene.position, scene.velocity, scene.pole) / 1e3,
        axis_to_normal_deg=angle_deg(axis, scene.normal),
        axis_to_sun_deg=angle_deg(axis, scene.to_sun),
    )
    inf = from_columns(
        "inf",
        clock,
        time=scene.times,
        **{key: part for index, name in enumerate("xyz") for key, part in _parts(name, scene.inf[..., index]).items()},
        **_parts("moon", unit(scene.moon)),
        **{name: getattr(scene, name) for name in ("separation_deg", "paol_deg", "beta_deg", "ltan_h")},
    )
    if not flight.has_node:
        note = (
            "The orbit is equatorial and has no node, so arguments of latitude and orbit numbers run from the equinox."
        )
        note += " There is no INF." if job.mission.has_passages else ""
        return Findings({"inf": inf.slice(0, 0), "pointing": pointing}, warnings=[note])
    rate = flight.node_rate_deg_day()
    figures = {"node_rate_deg_day": rate, "precession_period_days": 360 / max(abs(rate), 1e-9)}
    return Findings({"inf": inf, "pointing": pointing}, figures=figures)


def _parts(prefix: str, vectors: Vectors) -> dict[str, Vectors]:
    return {f"{prefix}_{axis}": vectors[:, index] for index, axis in enumerate("xyz")}

"""The drift of a body that spins fast about Z, with the engine's torques averaged over the spin (GG study, section 4).

The momentum is taken to lie along the axis, as a nutation damper keeps it. The axis hardly moves in a day, so each
torque needs only that day's means of the environment.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from glare.dynamics.columns import Columns, column, cross, dot, length
from glare.dynamics.environment import EnvironmentVector
from glare.dynamics.members import Body
from glare.errors import InputError
from glare.geometry.vectors import Floats, Vectors, unit
from glare.mission.dynamics import Harmonics

SOURCES = ("solar pressure", "drag", "gravity gradient", "residual dipole", "eddy currents", "thrusters")
_MOST_CHANGE = 0.2  # of the momentum in a step


@dataclass(frozen=True, eq=False)
class EnvironmentMeans:
    """The averages of the environment over one step, in GCRF."""

    light: Columns
    wind: Columns
    field: Columns
    zenith: Columns
    gradient_square: Floats  # (3, 3): the mean outer product
    field_square: Floats
    zenith_field: Floats

    @classmethod
    def of(cls, around: Floats) -> Self:
        gradient, field, count = around[:, EnvironmentVector.GRADIENT], around[:, EnvironmentVector.FIELD], len(around)
        zenith, mean = unit(gradient), around.mean(axis=0)[..., None]
        return cls(
            light=mean[EnvironmentVector.LIGHT],
            wind=mean[EnvironmentVector.WIND],
            field=mean[EnvironmentVector.FIELD],
            zenith=column(zenith.mean(axis=0)),
            gradient_square=gradient.T @ gradient / count,
            field_square=field.T @ field / count,
            zenith_field=zenith.T @ field / count,
        )


def torques_n_m(
    body: Body, law: Harmonics, means: EnvironmentMeans, momentum: Columns, origin: Floats
) -> dict[str, Columns]:
    """The spin-averaged torque from each source.

    A harmonic's phase is the angle of body X from the zenith, or from `origin` if it follows the stars.

    Over a turn, a first harmonic leaves a vector that is fixed along that direction and across it.
    """
    axis, (across_x, across_y, about) = momentum / length(momentum), body.inertia_kg_m2
    reference, with_field = means.zenith, means.zenith_field
    if law.harmonics_follow == "stars":
        reference, with_field = column(origin), np.outer(origin, means.field)

    def left(cos: tuple[float, ...], sin: tuple[float, ...]) -> tuple[float, float]:
        return (cos[0] - sin[1]) / 2, (sin[0] + cos[1]) / 2

    # The means of r × B, (r·s) B and r (s·B), for the reference r and the axis s.
    skew = with_field - with_field.T
    crossed, along, ahead = column([skew[1, 2], skew[2, 0], skew[0, 1]]), with_field.T @ axis, with_field @ axis
    first, second = left(law.dipole_cos_a_m2, law.dipole_sin_a_m2)
    harmonic = first * (crossed - cross(axis, along)) + second * (ahead - axis * np.trace(with_field))
    first, second = left(law.torque_cos_n_m, law.torque_sin_n_m)
    arm, braking = body.pressure_centre_m[2] * axis, body.eddy_n_m_s_per_t2 / about
    return {
        "solar pressure": cross(arm, body.light_area_m2 * means.light),
        "drag": cross(arm, body.drag_area_m2 * means.wind),
        "gravity gradient": (about - (across_x + across_y) / 2) * cross(means.gradient_square @ axis, axis),
        "residual dipole": cross(body.dipole_a_m2[2] * axis, means.field) + harmonic,
        "eddy currents": braking * (means.field_square @ momentum - np.trace(means.field_square) * momentum),
        "thrusters": first * (reference - axis * dot(axis, reference)) + second * cross(axis, reference),
    }


@dataclass(frozen=True, eq=False)
class Drift:
    axes: Floats  # (instants, 3, members)
    spin_change_percent: Floats  # (instants, members)
    torque_n_m: Floats  # each member's mean, of the size of a step's mean

    def angles_deg(self, directions: Vectors) -> Floats:
        """Shape (instants, members), from one direction, or one for each instant."""
        return np.asarray(np.degrees(np.arccos(np.clip((self.axes * directions[..., None]).sum(axis=1), -1, 1))))


def drift(
    body: Body,
    law: Harmonics,
    spin_deg_s: float,
    first_axes: Floats,
    days: list[EnvironmentMeans],
    step_s: float,
    sources: Collection[str] = SOURCES,
) -> Drift:
    """Integrates the drift by the midpoint rule. The initial body axes are the columns of `first_axes`."""
    (body_x, _, body_z), (_, _, about_z) = first_axes.T, body.inertia_kg_m2

    def torque(means: EnvironmentMeans, momentum: Columns) -> Columns:
        found = torques_n_m(body, law, means, momentum, body_x)
        return np.asarray(sum(found[source] for source in sources))

    momenta, sizes = [column(body_z) * about_z * math.radians(spin_deg_s)], []
    for means in days:
        now = momenta[-1]
        middle = torque(means, now + step_s / 2 * torque(means, now))
        if not (length(middle) * step_s < _MOST_CHANGE * length(now)).all():
            raise InputError(
                f"The torques change the spin's momentum by over {_MOST_CHANGE:.0%} in {step_s / 3600:.3g} h, too fast "
                "to average. Check dynamics.spin.spin_deg_s and the torques' units, or raise dynamics.substeps."
            )
        momenta.append(now + step_s * middle)
        sizes.append(length(middle))
    lengths = np.linalg.norm(momenta, axis=1)
    return Drift(np.array(momenta) / lengths[:, None], 100 * (lengths / lengths[0] - 1), np.mean(sizes, axis=0))

"""Past orbits set against Orekit's propagation: what is left of their axis and plane once the model is taken out.

DSST runs backwards in short arcs, each from one of the orbits, so that it stays near the satellite whatever manoeuvres
there were and however wrong the drag is. Call this inside `with orekit(cache):`.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import cumulative_trapezoid

from glare.geometry.elements import AXIS, EX, EY, j2_rates_rad_s, normals
from glare.geometry.frames import triad
from glare.geometry.vectors import Floats, Vectors, cross, dot, norm
from glare.orbit import dsst
from glare.orbit.forces import Drag
from glare.sky import DAY_S

_LONGEST_ARC_S = 32 * DAY_S
_DEEPEST_ARC_M = 3e3  # a twentieth of the height over which the air thins by e


@dataclass(frozen=True, eq=False)
class Departures:
    """A row for each orbit, oldest first. Each series is zero at the newest, and angles are in radians."""

    times: Floats
    axis_m: Floats  # the mean semi-major axis, less what gravity did to it
    loss_m: Floats  # what drag took from then to the newest orbit, at a scale of 1
    inclination: Floats  # less its modelled change
    node: Floats  # less its modelled precession, and times the sine of the inclination, so that it is a tilt
    node_rate: float  # of that tilt, in a second, for each radian of error in the inclination
    node_rate_per_m: float  # and for each metre of error in the axis
    precession: float  # the rate of that tilt itself, times the cosine of the inclination, as DSST's truncation goes
    arc_loss_m: float  # the most that drag takes in one arc, at a scale of 1


@dataclass(frozen=True, eq=False)
class Model:
    """The arcs, which are kept so that rejecting one orbit redoes only those that it bounded."""

    drag: Drag
    scale: float
    _arcs: dict[tuple[float, float], tuple[dsst.MeanArc, Floats]] = field(default_factory=dict)

    def departures(self, times: Floats, elements: Floats, poles: Vectors) -> Departures:
        axis_m, loss_m, inclination, node = np.zeros((4, len(times)))
        anchor, arc_loss_m, rates = len(times) - 1, 0.0, []
        while anchor:
            rows = slice(_reach(times, elements[:, AXIS], anchor), anchor + 1)
            arc, lost_m = self._arc(times[anchor], elements[anchor], times[rows.start])
            modelled, when = arc.mean(times[rows]), times[rows]
            normal, upright = normals(modelled), cross(poles[rows], normals(modelled))
            axes, cosine, sine = triad(normal, upright), dot(normal, poles[rows]), norm(upright)
            turn, higher_m = cross(normal, normals(elements[rows])), elements[rows, AXIS] - modelled[:, AXIS]
            rate = sine * j2_rates_rad_s(modelled[:, AXIS], np.hypot(modelled[:, EX], modelled[:, EY]), np.ones(1))[0]
            # The precession goes as the cosine of the inclination, and as the axis to the power -3.5.
            per_m, per_rad = -3.5 * rate * cosine / modelled[:, AXIS], -rate * sine
            faster = per_m * higher_m - per_rad * inclination[anchor]
            gained, losses_m = cumulative_trapezoid(faster, when, initial=0), np.interp(when, arc.times, lost_m)
            axis_m[rows] = axis_m[anchor] + higher_m + self.scale * losses_m
            loss_m[rows] = loss_m[anchor] + losses_m
            inclination[rows] = inclination[anchor] + dot(turn, axes[..., 1])
            node[rows] = node[anchor] + dot(turn, axes[..., 2]) - (gained - gained[-1])
            rates.append((per_rad[-1], per_m[-1], (rate * cosine**2)[-1]))
            anchor, arc_loss_m = rows.start, max(arc_loss_m, losses_m[0])
        node_rate, node_rate_per_m, precession = rates[0]  # at the newest orbit
        return Departures(times, axis_m, loss_m, inclination, node, node_rate, node_rate_per_m, precession, arc_loss_m)

    def _arc(self, time: float, elements: Floats, target: float) -> tuple[dsst.MeanArc, Floats]:
        """With the axis that drag takes from each of its times to its end, at a scale of 1."""
        if (time, target) not in self._arcs:
            mean = dsst.state_of(time, elements, self.drag.mass_kg)
            arc = dsst.mean_arc(mean, self.drag.scaled(self.scale), target, osculating=False)
            lost_m = cumulative_trapezoid(dsst.sinking_m_s(arc.times, arc.elements, self.drag), arc.times, initial=0)
            self._arcs[time, target] = arc, lost_m[-1] - lost_m
        return self._arcs[time, target]


def _reach(times: Floats, axes_m: Floats, anchor: int) -> int:
    """The oldest orbit of the arc that starts from `anchor`. There is always one."""
    far = (times[anchor] - times[:anchor] > _LONGEST_ARC_S) | (
        np.abs(axes_m[:anchor] - axes_m[anchor]) > _DEEPEST_ARC_M
    )
    return min(anchor - 1, int(np.flatnonzero(far).max(initial=-1)) + 1)

"""A piece of attitude over an interval of time: a pointing law that is held, or a slew from one law to another.

Three other types also cover an interval, and are not segments because they do not give the attitude in GCRF at any
instant. A `laws.Step` holds the coefficients of one telecommand, relative to a frame that is only fitted when the plan
is encoded. An `avoidance.Excursion` is an offset from whatever the nominal law is. A `ReplayedCommand` holds samples
that were integrated from the published telecommands, so that the proof shares nothing with the planner.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Motion
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Floats, Vectors
from glare.scene import Flight, Law, Scene

AttitudeAt: TypeAlias = Callable[[Floats], Rotation]  # from times to the rotations of body vectors into GCRF

SAMPLING_ERROR_DEG = 0.004  # of a task or a slew, once it is written as samples with an even turn between them
_DIFFERENCE_S = 0.05  # on each side of an instant, to find a law's rate
_SLEW_STEP_S = 2.0  # at most


@dataclass(frozen=True, eq=False)
class Segment:
    law: str  # its name: slew, hold, idle, observing or downloading; in a timeline, standby or mission
    start: float
    end: float
    attitude: AttitudeAt
    station: str | None = None  # of a download
    angle_deg: float | None = None  # of a slew
    knots: Floats | None = None  # of a slew: samples between which an even turn follows it
    task: str | None = None  # its name
    roll_deg: float | None = None  # of a task
    rate_deg_s: float = 0  # about the highest of the law, or for a slew of the two laws; 0 for an inertial hold

    def motion(self, limits: BodyLimits, step_s: float) -> Motion:
        """The rate and the torque that the segment needs, from samples at most `step_s` apart."""
        times = even_grid(self.start, self.end, step_s)
        return Motion.of_samples(times, self.attitude(times), limits, thin=False)

    def keeps_to(self, limits: BodyLimits) -> bool:
        motion = self.motion(limits, max(min(1, (self.end - self.start) / 30), (self.end - self.start) / 5000, 0.05))
        return motion.peak_rate_deg_s <= (limits.rate_deg_s or np.inf) and motion.peak_torque_share <= 1


def attitude_and_rate(attitude: AttitudeAt, times: Floats) -> tuple[Rotation, Vectors]:
    """The angular velocity is along the body axes."""
    around, count = np.concatenate([times - _DIFFERENCE_S, times, times + _DIFFERENCE_S]), len(times)
    found, apart_s = attitude(around), around[2 * count :] - around[:count]
    return found[count : 2 * count], (found[:count].inv() * found[2 * count :]).as_rotvec() / apart_s[:, None]


def slew_knots(breaks: Floats, accelerations: Floats, end: float) -> Floats:
    """Samples of a slew whose acceleration is at most that much from each break to the next."""
    densities = np.maximum(np.sqrt(np.abs(accelerations) / (6 * np.radians(SAMPLING_ERROR_DEG))), 1 / _SLEW_STEP_S)
    # A step that straddles a break must be as short as those on the busier side, so each phase is widened by a step.
    fine = np.linspace(breaks[0], end, int((end - breaks[0]) * densities.max()) + 5)
    reach = (fine[1:, None] + _SLEW_STEP_S > breaks) & (fine[:-1, None] - _SLEW_STEP_S < np.r_[breaks[1:], end])
    counts = np.r_[0, np.cumsum((reach * densities).max(axis=1) * np.diff(fine))]
    return np.interp(np.linspace(0, counts[-1], int(counts[-1]) + 2), counts, fine)


def law_of(legs: Sequence[Segment]) -> Law:
    """Of legs that follow each other. Before the first and after the last, those go on."""
    starts = np.array([leg.start for leg in legs[1:]])

    def law(scene: Scene) -> Axes:
        owners, axes = np.searchsorted(starts, scene.times, side="right"), np.empty((len(scene.times), 3, 3))
        for index in np.unique(owners):
            axes[owners == index] = legs[index].attitude(scene.times[owners == index]).as_matrix()
        return axes

    return law


def attitude_under(flight: Flight, law: Law) -> AttitudeAt:
    """The attitude that a pointing law gives along an orbit."""
    return lambda times: Rotation.from_matrix(law(flight.at(times)), assume_valid=True)

"""A piece of attitude over an interval of time: a pointing law that is held, or a slew from one law to another.

Three other types also cover an interval, and are not segments because they do not give the attitude in GCRF at any
instant. A `laws.Step` holds the coefficients of one telecommand, relative to a frame that is only fitted when the plan
is encoded. An `avoidance.Excursion` is an offset from whatever the nominal law is. A `ReplayedCommand` holds samples
that were integrated from the published telecommands, so that the proof shares nothing with the planner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Motion
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.scene import Flight, Law

AttitudeAt: TypeAlias = Callable[[Floats], Rotation]  # from times to the rotations of body vectors into GCRF


@dataclass(frozen=True, eq=False)
class Segment:
    law: str  # its name: standby, mission, downloading or slew
    start: float
    end: float
    attitude: AttitudeAt
    station: str | None = None  # of a download
    angle_deg: float | None = None  # of a slew

    def motion(self, limits: BodyLimits, step_s: float) -> Motion:
        """The rate and the torque that the segment needs, from samples at most `step_s` apart."""
        times = even_grid(self.start, self.end, step_s)
        return Motion.of_samples(times, self.attitude(times), limits, thin=False)


def attitude_under(flight: Flight, law: Law) -> AttitudeAt:
    """The attitude that a pointing law gives along an orbit."""
    return lambda times: Rotation.from_matrix(law(flight.at(times)))

"""The frames and laws of the guidance paper.

Every law is the frame, then a tilt about the along-track axis, then a phase about body X. In the INF, zero tilt and
zero phase put the body axes on the frame's. In the LOF they put X along INF X, and Z to the zenith.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.slews import Oscillation, Polynomial
from glare.attitude.ticks import nearest_tick
from glare.events.orbit_events import time_of_aol
from glare.geometry.frames import lof_axes
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, cross, into_frame
from glare.mission import Auxiliary, Mission
from glare.scene import Flight

Frame: TypeAlias = Literal["INF", "LOF"]
Mode: TypeAlias = Literal["science", "transition", "auxiliary"]
LawName: TypeAlias = Literal["inertial", "spun", "sinusoidal", "geocentric", "conical-spun"]
SlewName: TypeAlias = Literal["change_of_phase", "change_of_spin", "spin_cancellation"]

X, Y, Z = np.eye(3)
AT_REST_RAD_S = 1e-9  # a slower spin is what rounding leaves of a cancelled one


class TiltAndPhase(NamedTuple):
    tilt_rad: float
    phase_rad: float


@dataclass(frozen=True, eq=False)
class Craft:
    """The satellite on its orbit, with everything that is needed to size a sequence of slews."""

    flight: Flight
    mission: Mission
    auxiliary: Auxiliary
    limits: BodyLimits
    eccentricity: float  # an upper estimate, for the variation of the rate of the LOF
    period_s: float  # from node to node
    spins_per_orbit: tuple[float, ...]

    @classmethod
    def of(cls, flight: Flight, mission: Mission) -> Self:
        """The mission must have every setting that pauses need: `Mission.missing_for_pauses` must be empty."""
        limits = BodyLimits.of(mission)
        assert limits.has_torque and mission.auxiliary and mission.science
        epoch, rough_s = flight.ephemeris.epoch, flight.ephemeris.period_s
        period_s = time_of_aol(flight, float(flight.at(epoch).aol_deg[0]), epoch + rough_s / 2, 1) - epoch
        radii = np.linalg.norm(flight.at(flight.ephemeris.grid(epoch, epoch + rough_s)).position, axis=1)
        eccentricity = float(np.ptp(radii) / (2 * radii.mean())) + 0.002  # J2 adds as much, twice an orbit
        return cls(flight, mission, mission.auxiliary, limits, eccentricity, period_s, mission.science.spins_per_orbit)

    def spin_rad_s(self, per_orbit: float) -> float:
        """The rate about body X for a spin in turns per orbit, which is positive along the orbital motion."""
        return self.flight.side * per_orbit * 2 * math.pi / self.period_s

    @property
    def fastest_spin_per_orbit(self) -> float:
        return max(self.spins_per_orbit, key=abs)

    def level(self, frame: Frame) -> Rotation:
        """The attitude of zero tilt and zero phase."""
        side = self.flight.side
        return (
            Rotation.from_matrix([[0, -side, 0], [-side, 0, 0], [0, 0, -1]]) if frame == "LOF" else Rotation.identity()
        )

    def frame_at(self, frame: Frame, time: float) -> Rotation:
        """The osculating frame, as the rotation of its vectors into GCRF."""
        scene = self.flight.at(time)
        return Rotation.from_matrix((lof_axes(scene.position, scene.velocity) if frame == "LOF" else scene.inf)[0])

    def science_pose(self, time: float, per_orbit: float = 0, phase_rad: float = 0) -> "Pose":
        return Pose(time, "INF", Rotation.from_rotvec(phase_rad * X), self.spin_rad_s(per_orbit))

    def auxiliary_pose(self, time: float, phase_rad: float = 0) -> "Pose":
        attitude = self.level("LOF") * Rotation.from_euler("YX", [math.radians(self.auxiliary.tilt_deg), phase_rad])
        return Pose(time, "LOF", attitude, self.spin_rad_s(self.auxiliary.spin_per_orbit))

    def geocentric_pose(self, time: float, phase_rad: float = 0) -> "Pose":
        return Pose(time, "LOF", self.level("LOF") * Rotation.from_rotvec(phase_rad * X), 0)

    def tilt_and_phase(self, pose: "Pose") -> TiltAndPhase:
        matrix = (self.level(pose.frame).inv() * pose.attitude).as_matrix()
        return TiltAndPhase(math.atan2(-matrix[2, 0], matrix[0, 0]), math.atan2(-matrix[1, 2], matrix[1, 1]))


@dataclass(frozen=True, eq=False)
class Pose:
    """A steady attitude: fixed in its frame, or spinning about body X."""

    time: float
    frame: Frame
    attitude: Rotation  # of body vectors into the frame
    spin_rad_s: float
    residual_rate_rad_s: Floats | None = None  # left by an oscillation, and to be braked first

    @property
    def is_spun(self) -> bool:
        return abs(self.spin_rad_s) > AT_REST_RAD_S

    def at(self, time: float) -> "Pose":
        """The same steady attitude, propagated to the tick nearest to `time`."""
        time = nearest_tick(time)
        turned = Rotation.from_rotvec(self.spin_rad_s * (time - self.time) * X)
        return replace(self, time=time, attitude=self.attitude * turned)


@dataclass(frozen=True, eq=False)
class Step:
    """A turn about one body axis, or an oscillation, which becomes one telecommand."""

    start: float
    mode: Mode
    law: LawName  # the law that is held, or that the slew enters or leaves
    slew: SlewName | None
    frame: Frame
    initial: Rotation
    axis: Floats
    motion: Polynomial | Oscillation

    @property
    def end(self) -> float:
        return self.start + self.motion.duration_s

    def attitude(self, times: Floats) -> Rotation:
        if isinstance(self.motion, Oscillation):
            return self.initial * self.motion.turn(times - self.start)
        return self.initial * Rotation.from_rotvec(self.motion.angle(times - self.start)[:, None] * self.axis)


@dataclass(frozen=True, eq=False)
class FittedInf:
    """The INF of one session: a plane of fixed inclination that precesses evenly (guidance paper, section 3.4)."""

    time: float
    attitude: Rotation  # of INF vectors into GCRF, at that time
    rate_rad_s: Floats  # along its own axes

    @classmethod
    def over(cls, flight: Flight, start: float, stop: float) -> Self:
        times = even_grid(start, stop, min(flight.ephemeris.step_s, (stop - start) / 8))
        veis = flight.sky.veis_axes(np.r_[times, (start + stop) / 2])
        x, y, z = into_frame(veis[:-1], flight.at(times).normal).T
        colatitude = np.arccos(z).mean()
        rate, longitude = np.polyfit(times - start, np.unwrap(np.arctan2(y, x)), 1)
        normal = np.r_[np.sin(colatitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.cos(colatitude)]
        first, node = flight.side * normal, np.array([-np.sin(longitude), np.cos(longitude), 0])
        attitude = Rotation.from_matrix(veis[0] @ np.column_stack([first, cross(node, first), node]))
        return cls(start, attitude, attitude.inv().apply(rate * veis[-1, :, 2]))

    def at(self, time: float) -> Rotation:
        return self.attitude * Rotation.from_rotvec(self.rate_rad_s * (time - self.time))

"""A plan's science sessions, and what is measured on each as it is flown."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from glare.dynamics.members import FIRST_MEMBER
from glare.dynamics.science import SessionFlight
from glare.dynamics.spectra import Lines
from glare.geometry.vectors import Floats
from glare.guidance.replay import ReplayedCommand
from glare.mission.drag_free import Science
from glare.scene import Flight

LEAST_ORBITS = 10  # of measurement, for the signal's line to stand apart from the orbit's others and from the noise

_BESIDE = np.r_[-1, 1][:, None] * np.linspace(0.2, 0.5, 5)  # where the noise is measured, in orbital frequencies
_LEAST_SPIN = 0.05  # of the orbital rate, for a session to count as spinning


@dataclass(frozen=True, eq=False)
class Session:
    """Commands of the science mode that follow one another under the same law."""

    stretches: list[ReplayedCommand]
    spin_rad_s: Floats  # the mean rate, in body axes
    signal_rad_s: float  # at which the Earth's pull turns in those axes
    orbit_rad_s: float

    @property
    def longest(self) -> ReplayedCommand:
        """The one that is flown. A new command may move the target by a step, which the mode is not made for."""
        return max(self.stretches, key=lambda each: np.ptp(each.times))

    @property
    def seconds(self) -> float:
        return float(self.stretches[-1].times[-1] - self.stretches[0].times[0])

    @property
    def kind(self) -> str:
        return "spinning" if np.linalg.norm(self.spin_rad_s) > _LEAST_SPIN * self.orbit_rad_s else "inertial"

    def periods(self, law: Science) -> tuple[int, int]:
        """The control periods of settling, and those that are then measured. There are none if it is too short."""
        an_orbit = math.tau / self.orbit_rad_s / law.period_s
        settling, held = round(law.settling_orbits * an_orbit), int(np.ptp(self.longest.times) / law.period_s)
        measured = min(round(law.measured_orbits * an_orbit), held - settling)
        return (settling, measured) if measured >= round(an_orbit / 2) else (0, 0)


def sessions_in(stretches: list[ReplayedCommand], flight: Flight) -> list[Session]:
    found, orbit_rad_s = [], math.tau / flight.ephemeris.period_s
    for (mode, _), group in groupby(stretches, lambda each: (each.mode, each.command.law)):
        if mode == "science":
            own = list(group)
            longest = max(own, key=lambda each: np.ptp(each.times))
            spin_rad_s = longest.rate_rad_s.mean(axis=0)
            normal = longest.attitude[0].inv().apply(flight.at(longest.times[0]).normal[0])
            found.append(Session(own, spin_rad_s, abs(orbit_rad_s - float(spin_rad_s @ normal)), orbit_rad_s))
    return found


@dataclass(frozen=True, eq=False)
class Measures:
    """Of one flown session. `values` have the shape (3, members), and are NaN for a member that fell back."""

    values: dict[str, Floats]
    rejection: Floats | None  # of the drag-free loop at the signal's frequency, for each member
    asked_n: Floats  # the most of any thruster
    impulse_n_s: Floats
    first_member: Floats  # (periods, 6): its residual acceleration and its attitude error


def measure(session: Session, flight: SessionFlight, law: Science) -> Measures:
    settling, count = session.periods(law)
    signal, members = session.signal_rad_s, len(flight.fell_back_s)
    lines = Lines(np.r_[signal, 3 * signal, signal + session.orbit_rad_s * _BESIDE.ravel()], count, law.period_s)
    (asked_n, impulse_n_s), (sums, peaks) = np.zeros((2, members)), np.zeros((2, 6, members))
    record = np.full((count, 6), np.nan)
    for is_measured, periods in ((False, settling), (True, count)):
        for block in flight.fly(periods):
            asked_n = np.maximum(asked_n, np.where(np.isnan(flight.fell_back_s), block.asked_n.max(axis=0), 0))
            impulse_n_s += law.period_s * block.thrust_n.sum(axis=0)
            if is_measured:
                at, both = block.first - settling, np.hstack([block.residual_m_s2, block.error_rad])
                lines.add(at, np.hstack([both, block.sensed_m_s2, block.disturbance_m_s2]))
                sums += both.sum(axis=0)
                peaks = np.maximum(peaks, np.abs(np.hstack([block.residual_m_s2, block.angular_rad_s2])).max(axis=0))
                record[at : at + len(both)] = both[..., FIRST_MEMBER]
    stayed, means = np.where(np.isnan(flight.fell_back_s), 1, np.nan), np.abs(sums) / count
    values = {"offset": means[:3], "mean pointing": means[3:], "peak": peaks[:3], "angular peak": peaks[3:]}
    rejection = None
    if count * law.period_s * session.orbit_rad_s > math.tau * LEAST_ORBITS - 0.01 and not np.isnan(stayed).all():
        (first, third), noise = np.abs(lines.amplitudes[:2]), lines.density(slice(2, None))
        values |= {"signal": first[:3], "pointing signal": first[3:6], "third harmonic": third[3:6]}
        values |= {"noise": noise[:3], "pointing noise": noise[3:6]}
        rejection = np.linalg.norm(first[6:9], axis=0) / np.linalg.norm(first[9:], axis=0) * stayed
    return Measures({name: each * stayed for name, each in values.items()}, rejection, asked_n, impulse_n_s, record)

"""An attitude history: samples of the body's attitude in a reference frame, and when they tell the motion."""

import io
import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.formats.identity import Labels
from glare.geometry.intervals import Intervals
from glare.geometry.turning import subdivided, turned
from glare.geometry.vectors import Floats, norm

Reference: TypeAlias = Literal["GCRF", "ITRF", "QSW", "TNW"]

SHORTEST_GAP_S = 600.0  # a step that is shorter is judged only by the motion around it

_MOST_TURN_RAD = np.pi / 2  # between two knots, so that a search sees each revolution


@dataclass(frozen=True, eq=False)
class AttitudeSegment:
    """The motion is interpolated in the reference frame. Samples outside `usable` serve only for that."""

    times: Floats
    quaternions: Floats  # x, y, z, w, as SciPy reads them: they turn body vectors into the reference frame
    reference: Reference
    end_rates: Floats | None = None  # of each step, as in `turning.Steps`; if None, the body turns evenly in each
    usable: tuple[float, float] = (-np.inf, np.inf)

    @property
    def start(self) -> float:
        return max(float(self.times[0]), self.usable[0])

    @property
    def stop(self) -> float:
        return min(float(self.times[-1]), self.usable[1])

    @property
    def knots(self) -> Floats:
        times = self.times
        if self.end_rates is not None:
            times = subdivided(times, np.ceil(norm(self.end_rates).max(axis=1) * np.diff(times) / _MOST_TURN_RAD))
        return np.concatenate([[self.start], times[(times > self.start) & (times < self.stop)], [self.stop]])

    def at(self, times: Floats) -> Rotation:
        """Outside the segment, its nearest end is held."""
        times = np.clip(times, self.start, self.stop)
        step = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.times) - 2)
        steps_s = self.times[step + 1] - self.times[step]
        shares = (times - self.times[step]) / steps_s
        if self.end_rates is None:
            return self._attitudes[step] * Rotation.from_rotvec(self._turns[step] * shares[:, None])
        end_turns = self.end_rates[step] * steps_s[:, None, None]
        return turned(self._attitudes[step], self._attitudes[step + 1], end_turns, shares)

    @cached_property
    def _attitudes(self) -> Rotation:
        return Rotation.from_quat(self.quaternions)

    @cached_property
    def _turns(self) -> Floats:
        return np.asarray((self._attitudes[:-1].inv() * self._attitudes[1:]).as_rotvec())


@dataclass(frozen=True, eq=False)
class AttitudeHistory:
    segments: tuple[AttitudeSegment, ...]  # in order of start; where two overlap, the later one holds
    warnings: tuple[str, ...] = ()
    labels: Labels = field(default_factory=Labels)  # of the satellite that the file names
    # The steps in which the attitude is only roughly known: rows of start, end, and the error in degrees.
    rough: Floats = field(default_factory=partial(np.zeros, (0, 3)))
    # The steps whose motion the samples do not tell: rows of start, end, and the least rate in degrees a second.
    untold: Floats = field(default_factory=partial(np.zeros, (0, 3)))

    @cached_property
    def knots(self) -> Floats:
        """The samples, and an instant on each side of where two segments meet, since the attitude may jump there."""
        ends = np.sort([end for segment in self.segments for end in (segment.start, segment.stop)])[1:-1]
        return np.unique(np.concatenate([*(segment.knots for segment in self.segments), ends - 1e-3, ends + 1e-3]))

    @cached_property
    def coverage(self) -> Intervals:
        """When the attitude is known."""
        return Intervals.of([each.start for each in self.segments], [each.stop for each in self.segments])

    @property
    def extent(self) -> Intervals:
        """From the file's first usable row to its last."""
        reached = self.coverage | Intervals.of(*self.untold.T[:2])
        return Intervals.of(reached.starts[0], reached.ends[-1])

    def error_deg(self, times: Floats) -> Floats:
        """Of the interpolation. It is taken as zero at each sample, and in every step that is not rough."""
        starts, ends, errors_deg = self.rough[np.argsort(self.rough[:, 0])].T
        if not len(starts):
            return np.zeros(len(times))
        step = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
        shares = np.clip((times - starts[step]) / (ends[step] - starts[step]), 0, 1)
        return np.asarray(4 * shares * (1 - shares) * errors_deg[step])

    def to_arrays(self) -> dict[str, Floats]:
        """The segments, as a run stores them."""
        arrays = {}
        for index, segment in enumerate(self.segments):
            arrays[f"attitude {index} {segment.reference}"] = np.column_stack([segment.times, segment.quaternions])
            if segment.end_rates is not None:
                arrays[f"end rates {index}"] = segment.end_rates
            if np.isfinite(segment.usable).any():
                arrays[f"usable {index}"] = np.array(segment.usable)
        return arrays

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, Floats], **details: Any) -> Self:
        segments = []
        for name in (name for name in arrays if name.startswith("attitude ")):
            reference: Any
            _, index, reference = name.split()
            rows, (first, last) = arrays[name], arrays.get(f"usable {index}", AttitudeSegment.usable)
            end_rates = arrays.get(f"end rates {index}")
            segments.append(AttitudeSegment(rows[:, 0].copy(), rows[:, 1:], reference, end_rates, (first, last)))
        return cls(tuple(segments), **details)

    def to_bytes(self) -> bytes:
        about = {"about": json.dumps([self.warnings, astuple(self.labels)]), "rough": self.rough, "untold": self.untold}
        np.savez(buffer := io.BytesIO(), **about, **self.to_arrays())  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as stored:
            warnings, labels = json.loads(str(stored["about"]))
            doubts = {name: stored[name] for name in ("rough", "untold")}
            return cls.of_arrays(stored, warnings=tuple(warnings), labels=Labels(*labels), **doubts)

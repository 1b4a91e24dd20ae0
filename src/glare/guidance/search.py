"""Searches the real geometry for a start from which a sequence keeps every tracker and `protect` sensor clear.

A sequence that it returns has a margin of `GUARD_DEG` at every sample. The proof verifies it again later.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import numpy as np

from glare.attitude.laws import Craft, Pose, Step
from glare.attitude.sequences import Sequence, prompt_withdrawal, return_to_science
from glare.errors import NeedsAttention
from glare.geometry.frames import lof_axes
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.guidance.depointing import depointing_deg
from glare.guidance.slots import Timings
from glare.sensors.model import Sensors
from glare.sky import DAY_S

Build: TypeAlias = Callable[[Craft, Pose], Sequence]

GUARD_DEG = 0.03  # the planner's frames are osculating, and the satellite's are fitted
SCAN_S = 60.0  # between the starts that are tried
SAMPLE_S = 10.0  # between the instants at which a sequence is checked
_LONGEST_WAIT_S = 6 * DAY_S  # longer than a passage: a return that is not safe by then is barred by something else


@dataclass(frozen=True)
class Search:
    """Starts are tried a minute apart, and the best is refined to a second."""

    timings: Timings
    sensors: Sensors

    def first_withdrawal(self, pose: Pose, before: float) -> Sequence | None:
        """The earliest safe withdrawal, if it starts before a date."""
        if before <= pose.time:
            return None
        starts = even_grid(pose.time, min(before, pose.time + self.timings.lead_s), SCAN_S)
        return self.first_safe(prompt_withdrawal, pose, starts, pose.time)

    def withdrawal_by(self, pose: Pose, deadline: float) -> Sequence | None:
        """The latest safe withdrawal that ends by the deadline."""
        latest = deadline - prompt_withdrawal(self.timings.craft, pose).duration_s
        if latest < pose.time:
            return None
        starts = even_grid(max(pose.time, latest - self.timings.lead_s), latest, SCAN_S)[::-1]
        return self.first_safe(prompt_withdrawal, pose, starts, latest, lambda found: found.end <= deadline)

    def first_return(self, pose: Pose, ending_after: float = -math.inf) -> Sequence:
        """The earliest safe return."""
        craft = self.timings.craft
        first = max(pose.time, ending_after - self.timings.tail_s)
        last = min(max(first, ending_after) + _LONGEST_WAIT_S, craft.flight.ephemeris.stop - self.timings.tail_s)
        starts = even_grid(first, last, SCAN_S)
        opening = self._opening_deg(pose, starts)
        found = self.first_safe(
            return_to_science, pose, starts[opening >= 0], first, lambda found: found.end >= ending_after
        )
        if found is None:
            raise NeedsAttention(
                f"No safe return from the auxiliary mode exists before {craft.flight.sky.clock.iso(last)}. The best "
                f"start, at {craft.flight.sky.clock.iso(starts[opening.argmax()])}, opens with a margin of "
                f"{opening.max():+.2f}°. Check depointing_deg, hold_s and the exclusion angles."
            )
        return found

    def last_return(self, build: Build, pose: Pose, latest: float, fits: Callable[[Sequence], bool]) -> Sequence | None:
        """The latest safe return that `fits`, among those that start in the day up to `latest`."""
        if latest < pose.time:
            return None
        starts = even_grid(max(pose.time, latest - DAY_S), latest, SCAN_S)[::-1]
        return self.first_safe(build, pose, starts[self._opening_deg(pose, starts) >= 0], latest, fits)

    def first_safe(
        self,
        build: Build,
        pose: Pose,
        starts: Floats,
        ideal: float,
        fits: Callable[[Sequence], bool] = lambda _: True,
    ) -> Sequence | None:
        """Takes the first of `starts` whose sequence is safe and `fits`, then moves it towards `ideal` by bisection."""
        craft = self.timings.craft

        def safe(start: float) -> Sequence | None:
            sequence = build(craft, pose.at(start))
            return sequence if fits(sequence) and self.is_safe(sequence, build is not prompt_withdrawal) else None

        for start in starts.tolist():
            if best := safe(start):
                step = float(np.clip(ideal - start, -SCAN_S, SCAN_S))
                while abs(step := step / 2) > 0.5:
                    best = safe(best.start + step) or best
                return best
        return None

    def is_safe(self, sequence: Sequence, after_auxiliary: bool) -> bool:
        if not sequence.steps:
            return True
        times, margins = self.margins_deg(sequence.steps)
        if after_auxiliary:
            margins -= depointing_deg(self.timings.craft.auxiliary, times - times[0])
        return bool(margins.min() >= 0) and (not after_auxiliary or self._has_reacquired(sequence.steps[0]))

    def margins_deg(self, steps: list[Step], body: str | None = None) -> tuple[Floats, Floats]:
        """Instants, and the least margin at each: of any sensor, to one body or to any, less the guard."""
        sampled = [(step, even_grid(step.start, step.end, SAMPLE_S)) for step in steps]
        return np.concatenate([grid for _, grid in sampled]), self._clearance_deg(sampled, body)

    def _has_reacquired(self, first: Step) -> bool:
        """Whether, as a return starts, each head has been clear for as long as it takes to find the stars again."""
        craft, delay_s = self.timings.craft, max(head.reacquire_s for head in self.sensors.with_role("tracker"))
        if not delay_s:
            return True
        pose = Pose(first.start, first.frame, first.initial, craft.spin_rad_s(craft.auxiliary.spin_per_orbit))
        return bool(self._opening_deg(pose, even_grid(first.start - delay_s, first.start, SAMPLE_S)).min() >= 0)

    def _opening_deg(self, pose: Pose, starts: Floats) -> Floats:
        """The margin at the first instant of a return, with the full depointing. It rules out most starts cheaply."""
        craft = self.timings.craft
        [waiting] = Sequence(craft, pose).hold(max(starts.max(), pose.time) + 1, "auxiliary").steps
        return self._clearance_deg([(waiting, starts)], in_order=False) - craft.auxiliary.depointing_deg

    def _clearance_deg(
        self, sampled: list[tuple[Step, Floats]], body: str | None = None, in_order: bool = True
    ) -> Floats:
        """The least margin at each instant. Unless they are `in_order`, sensors that allow an outage are ignored."""
        craft = self.timings.craft
        scene = craft.flight.at(np.concatenate([times for _, times in sampled]))
        in_lof = np.concatenate([np.full(len(times), step.frame == "LOF") for step, times in sampled])
        frame = np.where(in_lof[:, None, None], lof_axes(scene.position, scene.velocity), scene.inf)
        attitude = frame @ np.concatenate([step.attitude(times).as_matrix() for step, times in sampled])
        least = np.full(len(scene.times), 180.0)
        for sensor in self.sensors.binding():
            own = (each.margin_deg(scene, attitude) for each in sensor.keep_outs if body in (None, each.body))
            margins = reduce(np.minimum, own, np.full(len(least), 180.0))
            if sensor.max_outage_s:
                margins = _past_allowed_outages(scene.times, margins, sensor.max_outage_s) if in_order else least
            least = np.minimum(least, margins)
        return np.asarray(least - GUARD_DEG)


def _past_allowed_outages(times: Floats, margins_deg: Floats, allowed_s: float) -> Floats:
    """The margins, with the outages that are certainly shorter than `allowed_s` counted as clear."""
    near = times[margins_deg < GUARD_DEG]
    stays = Intervals.of(near - SAMPLE_S, near + SAMPLE_S)
    return np.where(stays[stays.durations <= allowed_s].contains(times), 180, margins_deg)

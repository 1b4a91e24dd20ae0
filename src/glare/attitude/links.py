"""What is flown between two activities: a return to the idle law if there is time, and else a slew straight across."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from glare.attitude.bang_bang import longest_slew_s, shortest_slew
from glare.attitude.clearance import Clearance
from glare.attitude.detours import detours
from glare.attitude.limits import BodyLimits
from glare.attitude.running_slews import running_slew
from glare.attitude.segments import Segment, attitude_and_rate
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import norm

_WAITS = (1 / 96, 1 / 48, 1 / 24, 1 / 12, 1 / 6)  # of an orbit, for which an attitude is held until a slew is clear
_SAME_RAD, _SAME_RAD_S = 1e-6, 1e-7
_SAME_S = 1e-3
_TRIED_FOR_THE_LACK = 6  # longer gaps, to tell how many seconds a slew lacks


@dataclass(frozen=True)
class NoLink:
    """Why two activities cannot be joined. `why` ends a sentence that names the slew."""

    why: Callable[[], str]
    lacks_time: bool = False
    slew: str | None = None  # the start of that sentence, if the slew is not the one between the two


@dataclass(frozen=True, eq=False)
class Linker:
    idle: Segment  # over the whole span
    limits: BodyLimits
    clearance: Clearance
    idle_outages: Intervals = field(default_factory=Intervals.of)  # in which no detour reaches the idle law clear
    _returns: dict[tuple[Segment, int], list[Segment] | NoLink] = field(default_factory=dict, init=False)

    def link(self, first: Segment | None, second: Segment | None) -> list[Segment] | NoLink:
        """The legs between two activities. None stands for the idle law, at the start or at the end of the span."""
        idle = self.idle
        start, end = first.end if first else idle.start, second.start if second else idle.end
        if first and second and _coincide(first, second, start) and _coincide(first, second, end):
            held = [_held(first, start, end)] if end > start else []
            if end - start < _SAME_S or (end - start < self._period_s / 8 and self.is_sound(held, first, second)):
                return held
        ways = [self._return(each, sense) if each else [] for each, sense in ((first, 1), (second, -1))]
        out, back = (each if isinstance(each, list) else None for each in ways)
        if out is not None and back is not None:
            resting = replace(idle, start=out[-1].end if out else start, end=back[0].start if back else end)
            legs = [*out, resting, *back]
            is_brief = first and second and resting.end - resting.start < self.clearance.reach_s
            if resting.end >= resting.start and not (is_brief and self._fault(legs, first, second)):
                return legs
        refusal = next((each for each in ways if isinstance(each, NoLink)), None)
        if refusal and end - start > self._period_s:
            return refusal
        across = self._across(first or replace(idle, end=start), second or replace(idle, start=end))
        has_time = refusal and isinstance(across, NoLink) and end - start > 2 * longest_slew_s(self.limits, np.pi)
        return refusal if refusal and has_time else across

    @property
    def _period_s(self) -> float:
        return self.clearance.flight.ephemeris.period_s

    def _return(self, activity: Segment, direction: int) -> list[Segment] | NoLink:
        """The way from an activity to the idle law (`direction` 1), or from that law to it (-1)."""
        if (activity, direction) not in self._returns:
            first, second = (activity, self.idle)[::direction]
            found = self._first_clear(self._ways_back(activity, direction), first, second)
            if isinstance(found, NoLink) and activity.task:
                origin, goal = (f'"{activity.task}"', "the idle law")[::direction]
                found = replace(found, slew=f"The slew from {origin} to {goal}")
            self._returns[activity, direction] = found
        return self._returns[activity, direction]

    def _ways_back(self, activity: Segment, direction: int) -> Iterator[list[Segment]]:
        first, second = (activity, self.idle)[::direction]
        time, last = (activity.end, self.idle.end) if direction > 0 else (activity.start, self.idle.start)
        if (direct := self._slew(first, second, time, direction)) is None:
            return
        yield [direct]
        if self._is_hopeless(direct, direction):
            return
        if not self.idle_outages.contains(np.array([direct.end if direction > 0 else direct.start]))[0]:
            yield from ([slew] for slew in self._detours(first, second, direct, direction, abs(last - time)))
        for later in (time + direction * wait * self._period_s for wait in _WAITS):
            if direction * (last - later) > 0 and (delayed := self._slew(first, second, later, direction)):
                yield [_held(activity, *(time, later)[::direction]), delayed][::direction]

    def _across(self, first: Segment, second: Segment) -> list[Segment] | NoLink:
        start, end = first.end, second.start

        def ways() -> Iterator[list[Segment]]:
            fitting = []
            for direction, time in ((1, start), (-1, end)):
                slew = self._slew(first, second, time, direction)
                if slew and slew.end - slew.start <= end - start:
                    fitting.append((slew, direction))
                    yield filled(slew)
            if slew := running_slew(first.attitude, second.attitude, start, end, self.limits):
                yield [replace(slew, rate_deg_s=max(first.rate_deg_s, second.rate_deg_s))]
            for direct, direction in fitting:
                yield from map(filled, self._detours(first, second, direct, direction, end - start))

        def filled(slew: Segment) -> list[Segment]:
            legs = [_held(first, start, slew.start), slew, _held(second, slew.end, end)]
            return [leg for leg in legs if leg.end > leg.start]

        found = self._first_clear(ways(), first, second)
        return (
            NoLink(lambda: self._lack(first, second), True) if isinstance(found, NoLink) and found.lacks_time else found
        )

    def _first_clear(
        self, ways: Iterator[list[Segment]], first: Segment | None, second: Segment
    ) -> list[Segment] | NoLink:
        faults = []
        for legs in ways:
            if all(leg.keeps_to(self.limits) for leg in legs if leg.law == "hold" and leg.rate_deg_s):
                if (fault := self._fault(legs, first, second)) is None:
                    return legs
                faults.append(fault)
        if not faults:
            return NoLink(lambda: "cannot keep to the limits on rate and torque", lacks_time=True)
        return NoLink(lambda: f"has no clear path that glare finds. On the direct one, {faults[0]()}")

    def _fault(self, legs: list[Segment], first: Segment | None, second: Segment | None) -> Callable[[], str] | None:
        before, after = first and replace(first, end=legs[0].start), second and replace(second, start=legs[-1].end)
        return self.clearance.fault(legs, [each for each in (before, after) if each])

    def is_sound(self, held: list[Segment], first: Segment | None, second: Segment) -> bool:
        return isinstance(self._first_clear(iter([held]), first, second), list)

    def _slew(self, first: Segment, second: Segment, time: float, direction: int) -> Segment | None:
        slew = shortest_slew(first.attitude, second.attitude, time, direction, self.limits)
        return slew and replace(slew, rate_deg_s=max(first.rate_deg_s, second.rate_deg_s))

    def _detours(
        self, first: Segment, second: Segment, direct: Segment, direction: int, most_s: float
    ) -> Iterator[Segment]:
        found = detours(first.attitude, second.attitude, direct, direction, most_s, self.limits, self.clearance)
        return (replace(slew, rate_deg_s=direct.rate_deg_s) for slew in found)

    def _is_hopeless(self, slew: Segment, direction: int) -> bool:
        """Whether a limit that allows no outage is already broken at the end of the slew that cannot move."""
        times = np.array([slew.start if direction > 0 else slew.end])
        margins = self.clearance.margins_deg(self.clearance.flight.at(times), slew.attitude(times).as_matrix())
        strict = (group for group in self.clearance.groups if not group.allowed_s)
        is_broken = any(group.margin_deg(margins)[0] < self.clearance.guard_deg for group in strict)
        return is_broken and not self.clearance.excused

    def _lack(self, first: Segment, second: Segment) -> str:
        start, gap_s = first.end, second.start - first.end
        slews = [self._slew(first, second, *anchor) for anchor in ((start, 1), (second.start, -1))]
        needs_s = [slew.end - slew.start for slew in slews if slew and slew.end - slew.start > gap_s]
        if not needs_s:
            return "cannot keep to the limits on rate and torque"
        enough_s, short_s = min(needs_s), gap_s
        for _ in range(_TRIED_FOR_THE_LACK if first.rate_deg_s or second.rate_deg_s else 0):
            tried_s = (enough_s + short_s) / 2
            fits = running_slew(first.attitude, second.attitude, start, start + tried_s, self.limits)
            enough_s, short_s = (tried_s, short_s) if fits else (enough_s, tried_s)
        return f"lacks {max(enough_s - gap_s, 0.1):.1f} s: it needs {enough_s:.1f} s, and has {gap_s:.1f} s"


def _held(activity: Segment, start: float, end: float) -> Segment:
    """An activity's attitude, flown before it starts or after it ends. The idle law stays what it is."""
    law = activity.law if activity.law == "idle" else "hold"
    return Segment(law, start, end, activity.attitude, rate_deg_s=activity.rate_deg_s)


def _coincide(first: Segment, second: Segment, time: float) -> bool:
    (one, rate), (other, other_rate) = (attitude_and_rate(each.attitude, np.array([time])) for each in (first, second))
    return bool((one.inv() * other).magnitude()[0] < _SAME_RAD and norm(rate - other_rate)[0] < _SAME_RAD_S)

"""The one planner of activities: which of them can be flown, and the legs that join them.

Activities are taken by priority, and then by date. Each is fitted in between those that are already there, or is
dropped with its reason, so nothing ever displaces an activity that ranks above it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from glare.attitude.bang_bang import shortest_slew
from glare.attitude.links import Linker, NoLink
from glare.attitude.segments import Segment
from glare.errors import NeedsAttention
from glare.geometry.intervals import Intervals

_SAME_S = 1e-3
_MOST_ATTITUDES = 6  # of one activity, for which slews are looked for


class Unflyable(Exception):
    """An activity has no attitude that can be flown. The message is a sentence that says why."""


@dataclass(frozen=True, eq=False)
class Activity:
    name: str
    start: float
    end: float
    # From what is flown before and after it, to the attitudes that will do, the best first. It may raise `Unflyable`.
    attitudes: Callable[[Segment | None, Segment | None], Iterable[Segment]]
    priority: float = 0
    may_start_late: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    legs: list[Segment]  # over the whole span, with no gap
    flown: dict[Activity, Segment]
    dropped: dict[Activity, str]
    forced: Intervals  # the way out of the opening attitude, if none was clear

    @property
    def busy(self) -> Intervals:
        """When the satellite is not on its idle law."""
        legs = [leg for leg in self.legs if leg.law != "idle"]
        return Intervals.of([leg.start for leg in legs], [leg.end for leg in legs]).bridged(_SAME_S)


@dataclass(frozen=True, eq=False)
class Planner:
    linkers: Sequence[Linker]  # tried in order, so a later one may ask less of the sensors
    opening: Segment | None = None  # the attitude at the start, if it is not that of the idle law
    escapes: Sequence[Linker] = ()  # as a last resort for leaving the opening attitude, which cannot be dropped
    may_open_in_an_activity: bool = False  # where nothing is known of the attitude before the start
    _links: dict[tuple[Segment | None, Segment | None], list[Segment] | NoLink] = field(default_factory=dict)

    def lay_out(self, activities: Iterable[Activity], barred: Mapping[Activity, str] | None = None) -> Schedule:
        """`barred` are those that are known not to be flyable, with their reasons."""
        order: list[tuple[Segment, Activity]] = []
        dropped, neighbours = dict(barred or {}), dict[Activity, object]()
        ranked = sorted(
            (each for each in activities if each not in dropped), key=lambda each: (-each.priority, each.start)
        )
        # An activity with no way to or from the idle law may have one straight to a neighbour that came in after it.
        for activity in ranked * 2:
            place = bisect_left(order, activity.start, key=lambda pair: pair[0].start)
            beside = order[place - 1] if place else None, order[place] if place < len(order) else None
            if activity in neighbours and (activity not in dropped or neighbours[activity] in (None, beside)):
                continue
            neighbours[activity] = beside
            try:
                fitted = self._fitted(activity, order, place)
            except Unflyable as fault:
                fitted, neighbours[activity] = str(fault), None
            if isinstance(fitted, str):
                dropped[activity] = fitted
            else:
                order.insert(place, (fitted, activity))
                dropped.pop(activity, None)
        legs, forced = self._legs([segment for segment, _ in order])
        return Schedule(legs, {activity: segment for segment, activity in order}, dropped, forced)

    def _fitted(self, activity: Activity, order: list[tuple[Segment, Activity]], place: int) -> Segment | str:
        before, after = order[place - 1] if place else None, order[place] if place < len(order) else None
        first, last = before[0] if before else self.opening, after[0] if after else None
        for segment, other in filter(None, (None if activity.may_start_late else before, after)):
            if (shared_s := min(segment.end, activity.end) - max(segment.start, activity.start)) > _SAME_S:
                rank = "has a higher priority" if other.priority > activity.priority else "comes first"
                raise Unflyable(f'It overlaps "{other.name}", which {rank}, by {shared_s:.1f} s.')
        refusals = []
        for segment in self._attempts(activity, first, last):
            if isinstance(link := self._link(first, segment), NoLink):
                origin = f'"{before[1].name}"' if before else "the attitude at the start" if first else "the idle law"
                refusals.append((f"The slew from {origin}", link))
            elif isinstance(link := self._link(segment, last), NoLink):
                refusals.append((f'The slew to "{after[1].name}"' if after else "The slew back to the idle law", link))
            elif fault := self._lasting_fault(segment, order, place):
                refusals.append(("With its slews,", NoLink(fault)))
            else:
                return segment
        if not refusals:
            return "It follows another activity too closely."
        # The second attitude is the one that needs the least turn.
        slew, link = next((each for each in refusals if not each[1].lacks_time), refusals[min(1, len(refusals) - 1)])
        return f"{link.slew or slew} {link.why()}."

    def _lasting_fault(
        self, segment: Segment, order: list[tuple[Segment, Activity]], place: int
    ) -> Callable[[], str] | None:
        """An outage can outlast a brief activity, and so be too long although its part in each link is short."""
        clearance = self.linkers[-1].clearance
        if not clearance.reach_s:
            return None
        sides: list[list[Segment]] = []
        for sense, rows in ((-1, range(place - 1, -2, -1)), (1, range(place, len(order) + 1))):
            legs, here = list[Segment](), segment
            for row in rows:
                other = order[row][0] if 0 <= row < len(order) else self.opening if sense < 0 else None
                if isinstance(link := self._link(*(here, other)[::sense]), NoLink):
                    break
                legs += [*link[::sense], *filter(None, [other])]
                if other is None or sum(leg.end - leg.start for leg in legs if leg.law != "slew") > clearance.reach_s:
                    break
                here = other
            sides.append(legs)
        around = [*sides[0][::-1], *sides[1]]
        if clearance.excused and (fault := replace(clearance, excused={}).fault([segment], around)):
            return fault
        if all(leg.end - leg.start > clearance.reach_s for leg in (segment, *around) if leg.task):
            return None
        into, out = (list(takewhile(lambda leg: leg.law in ("slew", "hold"), side)) for side in sides)
        return clearance.fault([*into[::-1], segment, *out], around)

    def _attempts(self, activity: Activity, first: Segment | None, last: Segment | None) -> Iterator[Segment]:
        idle, limits = self.linkers[0].idle, self.linkers[0].limits
        for _, segment in zip(range(_MOST_ATTITUDES), activity.attitudes(first, last), strict=False):
            if not first or first.end < segment.start + _SAME_S:
                yield segment
            if activity.may_start_late and (first or not self.may_open_in_an_activity):
                origin, since = (first, first.end) if first else (idle, idle.start)
                slew = shortest_slew(origin.attitude, segment.attitude, since, 1, limits)
                if slew and segment.start < slew.end < segment.end - 1:
                    yield replace(segment, start=slew.end + _SAME_S / 10)

    def _link(self, first: Segment | None, second: Segment | None) -> list[Segment] | NoLink:
        if (first, second) not in self._links:
            found = self.linkers[0].link(first, second)
            for linker in self.linkers[1:]:
                if isinstance(found, NoLink) and not found.lacks_time:
                    found = linker.link(first, second)
            if isinstance(found, NoLink) and found.lacks_time and self.may_open_in_an_activity and second and not first:
                held = replace(second, law="hold", start=self.linkers[0].idle.start, end=second.start)
                found = [held] if self.linkers[-1].is_sound([held], None, second) else found
            self._links[first, second] = found
        return self._links[first, second]

    def _legs(self, flown: list[Segment]) -> tuple[list[Segment], Intervals]:
        legs, forced = list[Segment](), Intervals.of()
        for first, second in zip([self.opening, *flown], [*flown, None], strict=True):
            if isinstance(link := self._link(first, second), NoLink):
                link = self._escape(link)
                forced = Intervals.of(link[0].start, link[-1].start)
            legs += [*link, *filter(None, [second])]
        return [leg for leg in legs if leg.end > leg.start], forced

    def _escape(self, refusal: NoLink) -> list[Segment]:
        for linker in self.escapes:
            if isinstance(link := linker.link(self.opening, None), list):
                return link
        raise NeedsAttention(
            f"At the hand-over, the satellite is on a task, and the slew back to the idle law {refusal.why()}. Give "
            "more --days, or declare the state with --initial-law once it is on its law."
        )

"""What is on board at an instant. Nothing else in glare decides it.

Each plan replaces every command on board from its own start, and the last commands hold until others come. A declared
state overrules whatever the plans before it say.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from scipy.spatial.transform import Rotation

from glare.attitude.laws import AT_REST_RAD_S, Craft, Pose, X
from glare.attitude.ticks import TICK_S, tick_after
from glare.geometry.frames import lof_axes
from glare.guidance.plan import Verdict
from glare.guidance.replay import Stretch, replay
from glare.guidance.scenario import Session
from glare.guidance.sessions import end_of, unflown
from glare.guidance.telecommands import AttitudeCommand, Sinusoidal, TelecommandFile

_SAME_S = 1e-3  # dates this close are one tick, written and read back
_NEVER_LAPSES = math.inf  # the cover of a declared state
_SLEWS = ("transition", "withdrawal", "return")


@dataclass(frozen=True, eq=False)
class Uplinked:
    """A plan that was neither a trial nor revoked."""

    name: str
    files: list[TelecommandFile]
    declared: bool | None  # whether it opens from a declared state; None if its run does not say
    sessions: list[tuple[float, float]]  # the start and the orbits that its scenario asked for

    @property
    def start(self) -> float:
        return self.files[0].start.time

    @property
    def end(self) -> float:
        return self.files[-1].end.time


@dataclass(frozen=True, eq=False)
class Span:
    """As much of a telecommand file as no later plan has replaced."""

    plan: Uplinked
    file: TelecommandFile
    start: float
    end: float

    @property
    def law(self) -> str:
        return [command.law for command in self.file.commands if isinstance(command, AttitudeCommand)][-1]

    def flies(self, row: Session) -> bool:
        return self.file.kind == "session" and abs(self.start - row.start) < 1 and self.law == row.law

    def follows_on(self, before: "Span") -> bool:
        """Whether the two cannot be parted: the transition goes on, or the session is tied to it."""
        kinds = before.file.kind, self.file.kind
        if "session" in kinds and "transition" in kinds and before.file.session == self.file.session:
            return True
        return self.file.kind in _SLEWS and (before.file.kind in _SLEWS or before.law == "geocentric")


@dataclass(frozen=True, eq=False)
class HandOver:
    """Where a new plan starts."""

    pose: Pose
    in_auxiliary: bool
    plan: Uplinked | None = None  # the one that is left
    flown: tuple[Stretch, ...] = ()  # what is on board, up to the pose
    # From when that needs a proof: the start, or the end of the cover if it lapsed before. None for a declared state.
    since: float | None = None
    cut: Span | None = None  # a session that is ended early
    idle_since: float | None = None

    @property
    def time(self) -> float:
        return self.pose.time


@dataclass(frozen=True, eq=False)
class OnBoard:
    plans: list[Uplinked]  # the newest first

    @property
    def spans(self) -> list[Span]:
        """In order of time."""
        found: list[Span] = []
        for plan, until in self._in_force():
            files = (file for file in plan.files if file.start.time < until - _SAME_S)
            found += [Span(plan, file, file.start.time, min(file.end.time, until)) for file in files]
        return found

    def cover_end(self, start: float) -> float | None:
        """The end of the plan that is in force at an instant, or None if none is."""
        if self._declaration(start):
            return _NEVER_LAPSES
        return next((plan.end for plan in self.plans if plan.start < start - _SAME_S), None)

    def hand_over(
        self, craft: Craft, start: float, rows: list[Session] | None, not_before: float = -math.inf
    ) -> HandOver | None:
        """The first instant, from the start, at which the satellite can be left. None if no plan says where it is."""
        if declared := self._declaration(start):
            [opening] = replay(declared.files, declared.start + TICK_S)
            opening = opening.first_instant()
            in_auxiliary = declared.files[0].kind in ("auxiliary", "return")
            return HandOver(_pose(craft, opening, in_auxiliary), in_auxiliary, declared, (opening,))
        if (covered := self.cover_end(start)) is None:
            return None
        spans = self.spans
        time, cut = _first_free(craft, spans, max(start, not_before), rows)
        last = [span for span in spans if span.start < time - _SAME_S][-1]
        since, in_auxiliary = min(start, covered), last.file.kind in ("withdrawal", "auxiliary")
        flown = tuple(self._flown(since - craft.auxiliary.recovery_s - 1, time))
        sessions = [min(span.end, time) for span in spans if span.file.kind == "session" and span.start < time]
        idle_since = max(sessions, default=spans[0].start)
        return HandOver(_pose(craft, flown[-1], in_auxiliary), in_auxiliary, last.plan, flown, since, cut, idle_since)

    def next_withdrawal(self, time: float) -> float | None:
        """An instant inside the withdrawal that comes next on board, unless a session comes first."""
        coming = (span for span in self.spans if span.start > time - _SAME_S)
        first = next((span for span in coming if span.file.kind in ("session", "withdrawal")), None)
        return first.start + TICK_S if first and first.file.kind == "withdrawal" else None

    def sort_rows(
        self, craft: Craft, rows: list[Session], start: float, hand_over: HandOver
    ) -> tuple[list[Session], list[Verdict]]:
        """The rows that are left to the new plan, and what becomes of the others."""
        spans = [span for span in self.spans if span.start < hand_over.time - _SAME_S] if hand_over.plan else []
        left, verdicts, clock = [], [], craft.flight.sky.clock
        remark: str | None
        for row in rows:
            end, span = end_of(row, craft.period_s), next((span for span in spans if span.flies(row)), None)
            if row.start > hand_over.time - TICK_S or (row.law == "conical-spun" and end > hand_over.time):
                left.append(row)
            elif span and hand_over.cut and span.file is hand_over.cut.file:
                remark = f'Session "{row.name}" is running, and is cut short at {clock.iso(hand_over.time)}.'
                verdicts.append(Verdict(row, "shortened", end=hand_over.time, remark=remark))
            elif span:
                remark = _not_as_asked(row, span) if span.end > start else None
                verdicts.append(Verdict(row, "past", end=span.end, remark=remark))
            elif row.start < min(start, craft.flight.ephemeris.epoch):
                missed = row.confirmed and end > start and hand_over.plan and row.law != "conical-spun"
                remark = f'Session "{row.name}" should be running, but is not on board. It is not programmed.'
                verdicts.append(Verdict(row, "past", remark=remark if missed else None))
            else:
                remark = _too_soon(row, spans, clock.iso(hand_over.time))
                verdicts.append(replace(unflown(row, "transition"), remark=remark))
        return left, verdicts

    def _declaration(self, start: float) -> Uplinked | None:
        """The plan that opens from a state declared at the start or after it, before which nothing is known."""
        for plan in self.plans:
            if plan.start < start - _SAME_S:
                break
            if plan.declared or (plan.declared is None and plan.start < start + _SAME_S):
                return plan
        return None

    def _in_force(self) -> list[tuple[Uplinked, float]]:
        """The plans that are not wholly replaced, in order of time, and when each is."""
        found, until = [], math.inf
        for plan in self.plans:
            if plan.start < until - _SAME_S:
                found.append((plan, until))
                until = plan.start
        return found[::-1]

    def _flown(self, since: float, until: float) -> Iterator[Stretch]:
        for plan, replaced in self._in_force():
            if plan.start < until - _SAME_S and replaced > since:
                yield from (each for each in replay(plan.files, min(replaced, until)) if each.times[-1] > since)


def _first_free(craft: Craft, spans: list[Span], time: float, rows: list[Session] | None) -> tuple[float, Span | None]:
    """The first tick outside any transition or session, and the session that is cut short to get there."""
    start = time
    for before, span in zip([None, *spans], spans, strict=False):
        if span.end < time + _SAME_S or span.file.kind in ("hold", "auxiliary"):
            continue
        if span.start > time - _SAME_S and not (before and span.start < time + _SAME_S and span.follows_on(before)):
            break
        if span.file.kind == "session" and rows is not None:
            row = next((row for row in rows if span.flies(row)), None)
            if span.start > start - _SAME_S and not (row and row.confirmed):
                break  # it has not begun, and is no longer asked for
            if row and row.orbits < _asked_orbits(span) and (end := max(time, end_of(row, craft.period_s))) < span.end:
                return tick_after(end), span
        time = tick_after(span.end)
    return time, None


def _asked_orbits(span: Span) -> float:
    return next((orbits for start, orbits in span.plan.sessions if abs(start - span.start) < 1), math.inf)


def _too_soon(row: Session, spans: list[Span], hand_over_utc: str) -> str:
    remark = f'Session "{row.name}" starts before {hand_over_utc}, when this plan can take over'
    if running := [span.file.session for span in spans if span.file.kind == "session" and span.end > row.start]:
        return f'{remark} from session "{running[0]}". It is not programmed: move it, or shorten that row.'
    return f"{remark}. It is not programmed: move it."


def _not_as_asked(row: Session, span: Span) -> str | None:
    if not row.confirmed:
        return f'Session "{row.name}" is no longer confirmed, but is running. To end it, shorten its row.'
    if row.orbits > _asked_orbits(span):
        return f'Session "{row.name}" is under way as it is on board, and cannot be made longer. Add a row after it.'
    return None


def _pose(craft: Craft, stretch: Stretch, in_auxiliary: bool) -> Pose:
    """At the stretch's end."""
    command, time, attitude = stretch.command, float(stretch.times[-1]), stretch.in_frame[-1]
    rate = command.rate.at(stretch.times[-1:] - command.start.time)[0]
    if command.law == "sinusoidal" or isinstance(command.rate, Sinusoidal):
        return Pose(time, command.frame, attitude, 0, rate)
    if in_auxiliary:
        # The LOF on board is an older orbit's, and so is turned about the normal. The phase takes that up.
        scene = craft.flight.at(time)
        renewed = Rotation.from_matrix(lof_axes(scene.position, scene.velocity)[0]) * attitude
        attitude *= Rotation.from_rotvec((renewed.inv() * stretch.attitude[-1]).as_rotvec() * X)
    spin = 0 if abs(rate[0]) < AT_REST_RAD_S else float(rate[0])
    return Pose(time, command.frame, attitude, spin)

"""Where the telecommands on board can be left, and what becomes of the scenario's rows that they already fly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.laws import AT_REST_RAD_S, Craft, Pose, X
from glare.attitude.on_board import SAME_S, OnBoard, Uplinked
from glare.attitude.ticks import TICK_S, tick_after
from glare.guidance.plan import Verdict
from glare.guidance.replay import ReplayedCommand, replay
from glare.guidance.scenario import Session
from glare.guidance.sessions import end_of, oscillation, unflown
from glare.guidance.telecommands import AttitudeCommand, Sinusoidal, TelecommandFile

_REALIGNED_DEG = 0.5  # from the frame on board to the new orbit's: more is turned away gradually, not in one step
_SLEWS = ("transition", "withdrawal", "return")


@dataclass(frozen=True, eq=False)
class Commands:
    """What a plan has put on board."""

    files: list[TelecommandFile]
    sessions: list[tuple[float, float]]  # the start and the orbits that its scenario asked for


@dataclass(frozen=True, eq=False)
class FileOnBoard:
    """The part of a telecommand file that no later plan has replaced."""

    plan: Uplinked[Commands]
    file: TelecommandFile
    start: float
    end: float

    @property
    def law(self) -> str:
        return [command.law for command in self.file.commands if isinstance(command, AttitudeCommand)][-1]

    def flies(self, row: Session) -> bool:
        return self.file.kind == "session" and abs(self.start - row.start) < 1 and self.law == row.law

    def differences(self, craft: Craft, row: Session) -> list[str]:
        """The properties, other than its length, in which a row of the scenario differs from this session."""
        command = next(each for each in self.file.commands if isinstance(each, AttitudeCommand))
        changed = {"start": abs(self.start - row.start) >= 1, "law": self.law != row.law}
        if self.law == row.law == "spun":
            spin = command.rate.at(np.zeros(1))[0, 0] / craft.spin_rad_s(1)
            changed["spin"] = abs(spin - row.spin_per_orbit) > 0.05
        elif self.law == row.law:
            attitude = Rotation.from_quat(command.quaternion_xyzw)
            if isinstance(rate := command.rate, Sinusoidal):
                asked = oscillation(row, 0)
                flown = np.r_[rate.a_rad_s, rate.pulsation_rad_s, rate.phase_rad]
                wanted = np.r_[asked.amplitudes_rad * asked.pulsations_rad_s, asked.pulsations_rad_s, asked.phases_rad]
                changed["oscillation"] = not np.allclose(flown, wanted, rtol=1e-6, atol=1e-12)
                attitude *= Rotation.from_rotvec(-asked.first_offset_rad)
            phase_rad = craft.tilt_and_phase(Pose(0, command.frame, attitude, 0)).phase_rad
            is_turned = abs(math.remainder(math.degrees(phase_rad) - row.phase_deg, 360)) > 0.1
            changed["phase"] = is_turned and not changed.get("oscillation")
        return [name for name, is_changed in changed.items() if is_changed]

    def follows_on(self, before: "FileOnBoard") -> bool:
        """Whether a hand-over between the two files is barred: within a transition, or next to a session's slews."""
        kinds = before.file.kind, self.file.kind
        if "session" in kinds and "transition" in kinds and before.file.session == self.file.session:
            return True
        return self.file.kind in _SLEWS and (before.file.kind in _SLEWS or before.law == "geocentric")


@dataclass(frozen=True, eq=False)
class HandOver:
    """The instant and the state at which a new plan takes over."""

    pose: Pose
    in_auxiliary: bool
    plan: Uplinked[Commands] | None = None  # the plan that is taken over from
    flown: tuple[ReplayedCommand, ...] = ()  # what is on board, up to the pose
    # Start of the interval over which the commands on board are verified again. None for a declared state.
    since: float | None = None
    cut: FileOnBoard | None = None  # a session that is ended early
    idle_since: float | None = None
    frame: Rotation | None = None  # that is on board then, if it is too far from the new orbit's to be replaced at once

    @property
    def time(self) -> float:
        return self.pose.time


@dataclass(frozen=True, eq=False)
class CommandsOnBoard(OnBoard[Commands]):
    @property
    def spans(self) -> list[FileOnBoard]:
        """The files on board, in order of time."""
        found: list[FileOnBoard] = []
        for plan, until in self.in_force():
            files = (file for file in plan.content.files if file.start.time < until - SAME_S)
            found += [FileOnBoard(plan, file, file.start.time, min(file.end.time, until)) for file in files]
        return found

    def hand_over(
        self, craft: Craft, start: float, since: float, rows: list[Session] | None, not_before: float = -math.inf
    ) -> HandOver | None:
        """The first instant, from `start`, at which a new plan can take over. None if no plan gives the state then.

        What is on board is replayed from `since`, or from the end of the plan on board if that is sooner.
        """
        if declared := self.declaration(start):
            [opening] = replay(declared.content.files, declared.start + TICK_S)
            opening = opening.first_instant()
            in_auxiliary = declared.content.files[0].kind in ("auxiliary", "return")
            pose, frame = _pose(craft, opening, in_auxiliary)
            return HandOver(pose, in_auxiliary, declared, (opening,), frame=frame)
        if (covered := self.cover_end(start)) is None:
            return None
        spans = self.spans
        time, cut = _first_free(craft, spans, max(start, not_before), rows)
        last = [span for span in spans if span.start < time - SAME_S][-1]
        since, in_auxiliary = min(since, covered), last.file.kind in ("withdrawal", "auxiliary")
        flown = tuple(self._flown(since - craft.auxiliary.recovery_s - 1, time))
        sessions = [min(span.end, time) for span in spans if span.file.kind == "session" and span.start < time]
        idle_since = max(sessions, default=spans[0].start)
        pose, frame = _pose(craft, flown[-1], in_auxiliary)
        return HandOver(pose, in_auxiliary, last.plan, flown, since, cut, idle_since, frame)

    def next_withdrawal(self, time: float) -> float | None:
        """An instant inside the withdrawal that comes next on board, unless a session comes first."""
        coming = (span for span in self.spans if span.start > time - SAME_S)
        first = next((span for span in coming if span.file.kind in ("session", "withdrawal")), None)
        return first.start + TICK_S if first and first.file.kind == "withdrawal" else None

    def sort_rows(
        self, craft: Craft, rows: list[Session], start: float, hand_over: HandOver
    ) -> tuple[list[Session], list[Verdict]]:
        """The rows that are left to the new plan, and what becomes of the others."""
        spans = [span for span in self.spans if span.start < hand_over.time - SAME_S] if hand_over.plan else []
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

    def changed_sessions(self, craft: Craft, rows: list[Session], start: float, hand_over: HandOver) -> list[str]:
        """A warning for each row that was edited too late: its session is flown as it is on board."""
        kept = (span for span in self.spans if span.file.kind == "session" and span.end > start)
        clock, warnings = craft.flight.sky.clock, []
        for span in (span for span in kept if hand_over.plan and span.start < hand_over.time - SAME_S):
            row = next((row for row in rows if span.flies(row)), None)
            row = row or next((row for row in rows if row.name == span.file.session), None)
            if row and (changed := span.differences(craft, row)):
                warnings.append(
                    f'Session "{row.name}" is flown as it is on board, from {clock.iso(span.start)}: it is too late to '
                    f"change its {' and '.join(changed)}. To fly it otherwise, put its row back, shorten that, and add "
                    "a row after it."
                )
        return warnings

    def _flown(self, since: float, until: float) -> Iterator[ReplayedCommand]:
        for plan, replaced in self.in_force():
            if plan.start < until - SAME_S and replaced > since:
                replayed = replay(plan.content.files, min(replaced, until), since)
                yield from (each for each in replayed if each.times[-1] > since)


def _first_free(
    craft: Craft, spans: list[FileOnBoard], time: float, rows: list[Session] | None
) -> tuple[float, FileOnBoard | None]:
    """The first tick outside any transition or session, and the session that is cut short to get there."""
    start = time
    for before, span in zip([None, *spans], spans, strict=False):
        if span.end < time + SAME_S or span.file.kind in ("hold", "auxiliary"):
            continue
        if span.start > time - SAME_S and not (before and span.start < time + SAME_S and span.follows_on(before)):
            break
        if span.file.kind == "session" and rows is not None:
            row = next((row for row in rows if span.flies(row)), None)
            if span.start > start - SAME_S and not (row and row.confirmed):
                break  # it has not begun, and is no longer asked for
            if row and row.orbits < _asked_orbits(span) and (end := max(time, end_of(row, craft.period_s))) < span.end:
                return tick_after(end), span
        time = tick_after(span.end)
    return time, None


def _asked_orbits(span: FileOnBoard) -> float:
    return next((orbits for start, orbits in span.plan.content.sessions if abs(start - span.start) < 1), math.inf)


def _too_soon(row: Session, spans: list[FileOnBoard], hand_over_utc: str) -> str:
    remark = f'Session "{row.name}" starts before {hand_over_utc}, when this plan can take over'
    if running := [span.file.session for span in spans if span.file.kind == "session" and span.end > row.start]:
        return f'{remark} from session "{running[0]}". It is not programmed: move it, or shorten that row.'
    return f"{remark}. It is not programmed: move it."


def _not_as_asked(row: Session, span: FileOnBoard) -> str | None:
    if not row.confirmed:
        return f'Session "{row.name}" is no longer confirmed, but is running. To end it, shorten its row.'
    if row.orbits > _asked_orbits(span):
        return f'Session "{row.name}" is under way as it is on board, and cannot be made longer. Add a row after it.'
    return None


def _pose(craft: Craft, stretch: ReplayedCommand, in_auxiliary: bool) -> tuple[Pose, Rotation | None]:
    """The pose at the end of a replayed command, and the frame on board if the new plan must start from that frame."""
    command, time, attitude = stretch.command, float(stretch.times[-1]), stretch.in_frame[-1]
    rate = command.rate.at(stretch.times[-1:] - command.start.time)[0]
    renewed = craft.frame_at(command.frame, time)
    taken_up = attitude
    if in_auxiliary:
        # The LOF on board is an older orbit's, and so is turned about the normal. The phase takes most of that up.
        taken_up = attitude * Rotation.from_rotvec(((renewed * attitude).inv() * stretch.attitude[-1]).as_rotvec() * X)
    frame = None
    if math.degrees(((renewed * taken_up).inv() * stretch.attitude[-1]).magnitude()) > _REALIGNED_DEG:
        frame, taken_up = stretch.attitude[-1] * attitude.inv(), attitude
    if command.law == "sinusoidal" or isinstance(command.rate, Sinusoidal):
        return Pose(time, command.frame, taken_up, 0, rate), frame
    spin = 0 if abs(rate[0]) < AT_REST_RAD_S else float(rate[0])
    return Pose(time, command.frame, taken_up, spin), frame

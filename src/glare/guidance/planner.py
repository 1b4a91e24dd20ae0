"""Lays out the coming days: science sessions, the transitions between them, and the Moon pauses."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from glare.attitude.slews import Oscillation
from glare.errors import InputError, NeedsAttention
from glare.geometry.intervals import Intervals
from glare.guidance.laws import Craft, Pose, Step
from glare.guidance.scenario import Session
from glare.guidance.sequences import Sequence, last_cancellation_start
from glare.guidance.slots import Timings
from glare.guidance.strategies import Hazard, Strategy
from glare.sky import DAY_S

# A hold keeps the law in force, and a later plan may end it. A session is flown to its end.
Kind: TypeAlias = Literal["session", "hold", "transition", "withdrawal", "auxiliary", "return"]

_LOOK_AHEAD_S = 7 * DAY_S


@dataclass(frozen=True)
class Block:
    """The steps of one telecommand file."""

    kind: Kind
    steps: list[Step]
    fit: tuple[float, float] | None  # the span that its INF is fitted over, or None to keep the INF in force
    session: str | None = None
    passage_id: int | None = None


@dataclass(frozen=True)
class Pause:
    passage_id: int | None
    science_end: float | None  # None for one that an earlier plan began
    auxiliary_start: float
    auxiliary_end: float
    science_resume: float


@dataclass(frozen=True)
class Verdict:
    """What became of a session of the scenario."""

    session: Session
    status: Literal["planned", "shortened", "dropped", "unconfirmed", "past", "later"]
    conflict: Literal["moon", "eclipse", "transition"] | None = None
    longest_orbits: float | None = None
    end: float | None = None


@dataclass
class Plan:
    blocks: list[Block] = field(default_factory=list)
    pauses: list[Pause] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    next_hazard: Hazard | None = None  # the first that the plan leaves to a later one

    @property
    def steps(self) -> list[Step]:
        return [step for block in self.blocks for step in block.steps]


def make_plan(
    timings: Timings, strategy: Strategy, pose: Pose, stop: float, sessions: list[Session] | None, seasons: Intervals
) -> Plan:
    """From the pose in force to `stop`, or to the end of a session or a pause that is under way by then.

    With no sessions, the fastest science spin is flown between the pauses.
    """
    return _Planner(timings, strategy, pose, stop, sessions, seasons).run()


class _Planner:
    def __init__(
        self,
        timings: Timings,
        strategy: Strategy,
        pose: Pose,
        stop: float,
        sessions: list[Session] | None,
        seasons: Intervals,
    ) -> None:
        self.timings, self.craft, self.strategy = timings, timings.craft, strategy
        self.pose, self.stop, self.seasons = pose, stop, seasons
        self.free_running, self.sessions = sessions is None, list(sessions or [])
        self.plan, self.start = Plan(), pose.time

    def run(self) -> Plan:
        ends = [s.start + s.orbits * self.craft.period_s for s in self.sessions if s.start < self.stop]
        hazards = self.strategy.hazards(self.start, max([self.stop, *ends]) + _LOOK_AHEAD_S)
        if self.pose.frame == "LOF":
            at_hand = hazards and hazards[0].start < self.start + self.timings.lead_s + DAY_S
            behind = [each.passage_id for each in self.strategy.hazards(self.start - _LOOK_AHEAD_S, self.start)]
            ended = Hazard(behind[-1] if behind else None, self.start, self.start)
            self._wait_and_return(hazards.pop(0) if at_hand else ended, None)
        for hazard in [*hazards, None]:
            self._science_until(hazard)
            if hazard is None or hazard.start - self.timings.lead_s - DAY_S > self.stop:
                self.plan.next_hazard = hazard
                break
            withdrawal = self.strategy.withdrawal(self.pose, hazard)
            if withdrawal is None:
                raise self._too_late(hazard)
            if withdrawal.start >= self.stop:
                self.plan.next_hazard = hazard
                break
            self._hold(withdrawal.start)
            self._add("withdrawal", withdrawal, None, passage_id=hazard.passage_id)
            self._wait_and_return(hazard, withdrawal.start)
        self._hold(self.stop)
        self.plan.verdicts += [Verdict(session, "later") for session in self.sessions]
        return self.plan

    def _science_until(self, hazard: Hazard | None) -> None:
        if self.free_running and self.pose.time < self.stop:
            spin = self.craft.spin_rad_s(self.craft.fastest_spin_per_orbit)
            spin_up = Sequence(self.craft, self.pose).spin_to(spin, "spun" if spin else "inertial")
            if spin_up.steps and self._latest_end(spin_up.pose, hazard, spin_up.end) > spin_up.end:
                self._add("transition", spin_up, self._a_day_from(spin_up.end))
        while self.sessions and self.sessions[0].start < min(self.stop, hazard.start if hazard else math.inf):
            self.plan.verdicts.append(self._consider(self.sessions.pop(0), hazard))

    def _consider(self, session: Session, hazard: Hazard | None) -> Verdict:
        """Programs a confirmed session, cut short of a pause if need be. An eclipse season is reported, not avoided."""
        period_s, start = self.craft.period_s, session.start
        end = start + session.orbits * period_s
        if start < self.start - 1e-3:
            return Verdict(session, "past")
        way_in = self._way_in(session, start)
        if way_in is None:
            after_pause = self.plan.blocks and self.plan.blocks[-1].kind == "return"
            return Verdict(
                session, "dropped" if session.confirmed else "unconfirmed", "moon" if after_pause else "transition", 0
            )

        way_out_s = self._recentring(session, way_in.pose).duration_s
        exit_pose = self._recentring(session, way_in.pose).pose if session.law == "sinusoidal" else way_in.pose
        limits: dict[Literal["moon", "eclipse"], float] = {
            "moon": self._latest_end(exit_pose, hazard, end + way_out_s) - way_out_s,
            "eclipse": float(self.seasons.overlapping(start, end).starts.min(initial=math.inf)),
        }
        fitting = {
            cause: max(0, math.floor((limit - start) / period_s)) for cause, limit in limits.items() if limit < end
        }
        conflict = min(fitting, key=lambda cause: fitting[cause], default=None)
        longest = fitting[conflict] if conflict else None
        if "moon" in fitting:
            end = start + fitting["moon"] * period_s
        if session.law == "sinusoidal":
            end = start + session.period_s * math.floor((end - start) / session.period_s + 1e-9)
        if not session.confirmed or end <= start:
            return Verdict(session, "dropped" if session.confirmed else "unconfirmed", conflict, longest)

        self._hold(way_in.start)
        fit = start, max(end, start + 2 * period_s)  # over less, the plane's wobble would pass for precession
        self._add("transition", way_in, fit, session=session.name)
        self._add("session", self._flown(session, end), fit, session=session.name)
        self._add("transition", self._recentring(session, self.pose), None, session=session.name)
        return Verdict(session, "shortened" if "moon" in fitting else "planned", conflict, longest, end)

    def _way_in(self, session: Session, start: float) -> Sequence | None:
        """The slews to the session's law, as late as they can be, or None if there is no time for them."""
        phase_rad = math.radians(session.phase_deg)

        def build(pose: Pose) -> Sequence:
            sequence = Sequence(self.craft, pose)
            if session.law == "spun":
                return sequence.spin_to(self.craft.spin_rad_s(session.spin_per_orbit), "spun")
            sequence = sequence.spin_to(0, "inertial") if pose.is_spun else sequence.turn_to_phase(phase_rad)
            return sequence.turn(np.eye(3)[session.axis], -math.radians(session.amplitude_deg), "sinusoidal")

        trial = build(self.pose)
        begin = start - trial.duration_s
        if self.pose.is_spun and session.law != "spun":
            begin = last_cancellation_start(self.craft, self.pose, phase_rad, begin + trial.steps[0].motion.duration_s)
        return build(self.pose.at(begin)).hold(start, "transition") if begin >= self.pose.time - 1e-3 else None

    def _flown(self, session: Session, end: float) -> Sequence:
        sequence = Sequence(self.craft, self.pose)
        if session.law != "sinusoidal":
            return sequence.hold(end, "science")
        axis = np.eye(3)[session.axis]
        motion = Oscillation(end - self.pose.time, math.radians(session.amplitude_deg), math.tau / session.period_s)
        least_s = math.tau * math.sqrt(motion.amplitude_rad / self.craft.actuators.acceleration(axis))
        if session.period_s < least_s:
            raise InputError(
                f'Session "{session.name}": period_s = {session.period_s:g} with amplitude_deg = '
                f"{session.amplitude_deg:g} needs more than slew_torque_n_m. "
                f"Give a period of at least {1.01 * least_s:.0f} s, or a smaller amplitude."
            )
        return sequence.oscillate(axis, motion)

    def _recentring(self, session: Session, pose: Pose) -> Sequence:
        """From the end of an oscillation back to its middle."""
        return Sequence(self.craft, pose).turn(
            np.eye(3)[session.axis], math.radians(session.amplitude_deg), "sinusoidal"
        )

    def _latest_end(self, pose: Pose, hazard: Hazard | None, wanted: float) -> float:
        """How long the pose can be held before the hazard."""
        if hazard is None or wanted < hazard.start - self.timings.lead_s - DAY_S:
            return math.inf
        withdrawal = self.strategy.withdrawal(pose, hazard)
        if withdrawal is None:
            return -1e18
        # A withdrawal that is left to a later plan may fall on another orbit.
        return (
            withdrawal.start
            if withdrawal.start < self.stop
            else min(withdrawal.start, hazard.start - self.timings.lead_s)
        )

    def _wait_and_return(self, hazard: Hazard, science_end: float | None) -> None:
        way_back, entered = self.strategy.way_back(self.pose, hazard), self.pose.time
        ephemeris, clock = self.craft.flight.ephemeris, self.craft.flight.sky.clock
        if way_back.end > ephemeris.firm_stop:
            raise NeedsAttention(
                f"The pause of passage {hazard.passage_id} ends at {clock.iso(way_back.end)}, "
                f"{(way_back.end - ephemeris.firm_stop) / 3600:.1f} h past the firm horizon of this orbit "
                f"({clock.iso(ephemeris.firm_stop)}), so its slews cannot be dated. Give a later orbit, or fewer "
                "--days."
            )
        waiting = Sequence(self.craft, self.pose).hold(way_back.start, "auxiliary")
        self._add("auxiliary", waiting, None, passage_id=hazard.passage_id)
        self._add("return", way_back, self._a_day_from(way_back.end), passage_id=hazard.passage_id)
        self.plan.pauses.append(Pause(hazard.passage_id, science_end, entered, way_back.start, way_back.end))

    def _hold(self, until: float) -> None:
        fit = self.pose.time, max(until, self.pose.time + DAY_S)
        self._add("hold", Sequence(self.craft, self.pose).hold(until, "science"), fit)

    def _add(
        self,
        kind: Kind,
        sequence: Sequence,
        fit: tuple[float, float] | None,
        session: str | None = None,
        passage_id: int | None = None,
    ) -> None:
        if sequence.steps:
            self.plan.blocks.append(Block(kind, sequence.steps, fit, session, passage_id))
            self.pose = sequence.pose

    @staticmethod
    def _a_day_from(time: float) -> tuple[float, float]:
        return time, time + DAY_S

    def _too_late(self, hazard: Hazard) -> NeedsAttention:
        clock = self.craft.flight.sky.clock
        return NeedsAttention(
            f"No safe withdrawal exists for passage {hazard.passage_id}: the Moon is too near from "
            f"{clock.iso(hazard.start)}, and the first free instant, {clock.iso(self.pose.time)}, leaves a margin of "
            f"{(hazard.start - self.pose.time) / 3600:+.1f} h where up to {self.timings.lead_s / 3600:.1f} h are "
            "needed, or the Sun or the Earth is in the way. Plan from an earlier orbit, try --strategy optimal, or "
            "state the true law with --initial-law."
        )


def first_pose(craft: Craft, law: str, time: float) -> Pose:
    """The pose for `inertial`, `conical-spun` or `spun:<turns per orbit>`."""
    name, _, rate = law.strip().lower().partition(":")
    spins = {f"{spin:g}": spin for spin in craft.spins_per_orbit if spin}
    if (name, rate) == ("inertial", ""):
        return craft.science_pose(time)
    if (name, rate) == ("conical-spun", ""):
        return craft.auxiliary_pose(time)
    if name == "spun" and rate in spins:
        return craft.science_pose(time, spins[rate])
    known = ", ".join(["inertial", "conical-spun", *(f"spun:{spin}" for spin in spins)])
    raise InputError(f"--initial-law {law} is not a law of this mission. Choose among {known}.")

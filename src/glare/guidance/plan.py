"""A plan, before it is encoded."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from scipy.spatial.transform import Rotation

from glare.attitude.laws import Step
from glare.guidance.hazards import Cause, Hazard
from glare.guidance.scenario import Session

# A later plan may end a hold or a wait in the auxiliary mode. Anything else is flown to its end.
Kind: TypeAlias = Literal["session", "hold", "transition", "withdrawal", "auxiliary", "return"]
Status: TypeAlias = Literal["planned", "shortened", "dropped", "unconfirmed", "past", "later"]
Conflict: TypeAlias = Literal["moon", "eclipse", "scenario", "transition"]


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
    cause: Cause
    passage_id: int | None
    science_end: float | None  # None for one that an earlier plan began
    auxiliary_start: float
    auxiliary_end: float | None  # None for one that outlasts the plan
    science_resume: float | None


@dataclass(frozen=True)
class Verdict:
    """What became of a session of the scenario."""

    session: Session
    status: Status
    conflict: Conflict | None = None
    longest_orbits: float | None = None
    end: float | None = None
    remark: str | None = None  # a warning, where the status and the conflict do not make one


@dataclass(frozen=True, eq=False)
class Realignment:
    """The start of a plan, during which the frame on board is turned at a constant rate onto the new orbit's."""

    start: float
    end: float
    initial: Rotation  # of the frame's vectors into GCRF


@dataclass
class Plan:
    blocks: list[Block] = field(default_factory=list)
    pauses: list[Pause] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    next_hazard: Hazard | None = None  # the first whose withdrawal is left to a later plan
    realignment: Realignment | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def steps(self) -> list[Step]:
        return [step for block in self.blocks for step in block.steps]

"""Which plan is on board at an instant, for every kind of plan. Nothing else in glare decides it.

Each plan replaces everything on board from its own start, and its last command holds until another plan comes. A
declared state overrules whatever the plans before it say.
"""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

SAME_S = 1e-3  # dates this close are one instant, written and read back
NEVER_LAPSES = math.inf  # a declared state stays valid indefinitely

Content = TypeVar("Content")


@dataclass(frozen=True, eq=False)
class Uplinked(Generic[Content]):
    """A plan that is taken to be on board: it is not a trial or a study, and has not been revoked."""

    name: str
    start: float
    end: float
    declared: bool | None  # whether nothing is known before its start; None if its run does not say
    content: Content
    doubt: str | None = None  # why the satellite may not be flying it, for a live plan that takes over from it


@dataclass(frozen=True, eq=False)
class OnBoard(Generic[Content]):
    plans: list[Uplinked[Content]]  # the newest first

    def in_force(self) -> list[tuple[Uplinked[Content], float]]:
        """The plans that are not wholly replaced, in order of time, each with the time when it is replaced."""
        found, until = [], math.inf
        for plan in self.plans:
            if plan.start < until - SAME_S:
                found.append((plan, until))
                until = plan.start
                if plan.declared:
                    break
        return found[::-1]

    def before(self, time: float) -> Uplinked[Content] | None:
        """The plan that is in force just before an instant, even if it has ended."""
        return next((plan for plan, _ in self.in_force()[::-1] if plan.start < time - SAME_S), None)

    def cover_end(self, start: float) -> float | None:
        """The end of the plan that is in force at an instant, or None if none is."""
        if self.declaration(start):
            return NEVER_LAPSES
        return plan.end if (plan := self.before(start)) else None

    def declaration(self, start: float) -> Uplinked[Content] | None:
        """The plan, if any, that starts from a state declared at or after `start`. Nothing is known before it."""
        for plan in self.plans:
            if plan.start < start - SAME_S:
                break
            if plan.declared or (plan.declared is None and plan.start < start + SAME_S):
                return plan
        return None

    def replaced_after(self, time: float) -> list[str]:
        """The names of the plans that start after an instant."""
        return [plan.name for plan in self.plans if plan.start > time + 1]

"""The results of a proof: a row for each check, and one for each stretch of time beyond a limit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, Self, TypeAlias

from glare.errors import NeedsAttention
from glare.sky import Clock

Result: TypeAlias = Literal["passed", "failed", "not made"]


@dataclass(frozen=True)
class Check:
    """The result of one check. `detail` is a clause or, if the check was not made, whole sentences with the remedy."""

    name: str
    result: Result
    detail: str
    worst: float | None = None
    limit: float | None = None
    unit: str | None = None
    time: float | None = None  # of the worst value
    first_failed: float | None = None

    @classmethod
    def not_made(cls, name: str, why: str) -> Self:
        return cls(name, "not made", why)

    @classmethod
    def of_faults(cls, name: str, faults: Iterable[tuple[float, str]], when_sound: str) -> Self:
        """The check of a rule with no numerical measure. `faults` gives the time and description of each breach."""
        listed = sorted(faults)
        if not listed:
            return cls(name, "passed", when_sound, 0, 0, "faults")
        time, text = listed[0]
        return cls(name, "failed", text, len(listed), 0, "faults", time, time)


@dataclass(frozen=True)
class Violation:
    start: float
    end: float
    sensor: str | None
    cause: str  # a body, "trackers", "rate", "torque" or "gap"
    worst: float
    limit: float
    unit: str


@dataclass(frozen=True)
class Results:
    checks: list[Check] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)

    def __or__(self, other: "Results") -> "Results":
        return Results(self.checks + other.checks, self.violations + other.violations)


def first_failure(checks: Iterable[Check]) -> Check | None:
    failed = (check for check in checks if check.result == "failed")
    return min(failed, key=lambda check: (check.first_failed or 0, check.detail), default=None)


def described_failure(check: Check, clock: Clock) -> str:
    """When and how a check fails, as in "at 2017-03-10T14:02:11Z: the attitude steps by 2.25°"."""
    return f"at {clock.iso(check.first_failed or 0)}: {check.detail}"


class ProofFailed(NeedsAttention):
    """The plan failed its proof and must not be published. `checks` holds the result of every check."""

    checks: list[Check]
    failures: list[Check]  # those that bind, the earliest first


def refuse_failures(checks: list[Check], clock: Clock, binding: Iterable[Check] | None = None) -> None:
    """Raises `ProofFailed` for the earliest failure among the `binding` checks, which by default are all."""
    failures = [check for check in (checks if binding is None else binding) if check.result == "failed"]
    if failure := first_failure(failures):
        error = ProofFailed(f"The plan fails its proof {described_failure(failure, clock)}.")
        error.checks, error.failures = checks, sorted(failures, key=lambda check: check.first_failed or 0)
        raise error

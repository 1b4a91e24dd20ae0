"""Predicts each member of a fleet on a worker, and publishes each result as it comes back.

A member that fails does not stop the others, and a run that is interrupted keeps the members that were published.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from glare.errors import GlareError, PassingFault
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.operations.publishing import publish
from glare.operations.runner import Mapper
from glare.operations.workers import LazySequence
from glare.orbit.cache import Cache
from glare.runs.store import Run, Store
from glare.uses.fleet.remote import WorkerResult, WorkerTask, predict_on_worker


@dataclass(frozen=True)
class Member:
    """One satellite to predict."""

    name: str  # for messages
    make_task: Callable[[], WorkerTask]  # called only when the task is to be sent, since a task can be large
    cache: Cache
    out: Path
    publisher: Callable[[Job, Findings, Store], Run] = publish


def predict_members(members: Sequence[Member], mapper: Mapper) -> Iterator[tuple[int, Run | GlareError]]:
    """Each member's index, with its published run or its error, in the order in which they finish."""
    for index, returned in mapper(predict_on_worker, LazySequence(_task_or_error, members)):
        outcome: Run | GlareError
        try:
            outcome = _publish(members[index], returned)
        except GlareError as error:
            outcome = error
        yield index, outcome


def _task_or_error(member: Member) -> WorkerTask | GlareError:
    try:
        return member.make_task()
    except GlareError as error:
        return error


def _publish(member: Member, returned: Any) -> Run:
    if isinstance(returned, GlareError):
        raise returned
    if not isinstance(returned, WorkerResult):
        raise PassingFault(f"{member.name}: its worker failed ({returned!r}). Run it again.")
    store = Store(member.out, "prediction")
    returned.save_entries(member.cache)
    return member.publisher(replace(returned.job, cache=member.cache), returned.findings, store)

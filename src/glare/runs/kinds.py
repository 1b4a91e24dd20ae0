"""The registry of the kinds of run. Whatever differs from one kind to another is asked of its `Kind`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from glare.errors import InputError

if TYPE_CHECKING:
    from glare.runs.calendar_entries import CalendarEntry
    from glare.runs.flights import StoredFlight
    from glare.runs.layout import Layout
    from glare.runs.listings import Listing, View
    from glare.runs.report.drawing import Section
    from glare.runs.store import Run

_registered: dict[str, str] = {}


@dataclass(frozen=True)
class Kind:
    name: str  # as a manifest gives it, and the name of the default output folder
    title: str  # of its report
    headlines: Callable[["Run"], list[tuple[str, str]]]  # what a user asks first, as labels and answers
    layouts: Mapping[str, "Layout"] = field(default_factory=dict)  # of the tables that are its own
    views: Mapping[str, "View"] = field(default_factory=dict)  # of the tables that its report lists, in order
    in_terminal: tuple[str, ...] = ()  # the views that the command prints
    epilogue: Callable[["Run"], str] | None = None  # printed last
    artifacts: Mapping[str, str] = field(default_factory=dict)  # the key of each table that becomes a Prefect artifact
    sections: Callable[["Run"], Iterable["Section"]] | None = None  # the figures of its report
    listings: Callable[["Run", int], list["Listing"]] | None = None  # of its report, where the views alone will not do
    # From the folder of its report: the address to which each cell with a certain text links.
    links: Callable[["Run", Path], Mapping[str, str]] | None = None
    calendar: Callable[["Run"], Iterable["CalendarEntry"]] | None = None
    # Gives a stored flight the run's own attitude, where that is not the law of its mission file.
    with_attitude: Callable[["Run", "StoredFlight"], "StoredFlight"] | None = None
    not_shown: Callable[["Run"], Iterable[str]] | None = None  # the tables that mean nothing to the run's mission
    derived: Mapping[str, "Layout"] = field(default_factory=dict)  # of tables computed from its runs, by their title
    no_orbit: str | None = None  # why no state can be exported from it, with the remedy
    flown_tables: tuple[str, ...] = ()  # for a plan: the tables of the mission file that shape it
    takes_over_from: tuple[str, ...] = ()  # other kinds of plan, whose output folder and record it can share
    is_scored: bool = False  # whether pruning keeps some older runs, to be compared with later orbits

    @property
    def is_plan(self) -> bool:
        """Whether its runs are uplinked, and so make a record of what is on board."""
        return bool(self.flown_tables)


def register(name: str, reference: str) -> None:
    """`reference` is the import name of the `Kind`, as "package.module:KIND". It is imported when first needed."""
    _registered[name] = reference
    layouts.cache_clear()


def kind_named(name: str) -> Kind:
    if name not in _registered:
        raise InputError(
            f'Runs of the kind "{name}" are unknown to this glare, which has {", ".join(_registered)}. Upgrade glare.'
        )
    kind: Kind = resolve_name(_registered[name])
    return kind


def kinds() -> list[Kind]:
    return [kind_named(name) for name in _registered]


@cache
def layouts() -> dict[str, "Layout"]:
    """The layout of every table that a run can hold, by the table's name."""
    from glare.runs.schemas import SHARED

    return SHARED | {name: layout for kind in kinds() for name, layout in kind.layouts.items()}


def on_demand(reference: str) -> Callable[..., Any]:
    """A function, as "package.module:name", whose module is imported only when it is called."""
    return lambda *arguments: resolve_name(reference)(*arguments)

"""A run's outages and station passes, and which of them are the same as another run's.

Between two runs these events move with the satellite's place along the track, which an old prediction may have wrong by
more than an event lasts. So that lag is measured at the ascending nodes, and taken out before events are paired.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers
from glare.runs.store import Run
from glare.runs.tables import times
from glare.sky import Clock

SLACK_S = 60.0  # how far apart two windows may be, once the lag is taken out, and still be one event
_CUT_S = 1e-3


@dataclass(frozen=True, eq=False)
class Windows:
    """The outages of a run, or its passes over one station. The two columns of an array are the start and the end."""

    edges: Floats
    sigmas_s: Floats  # NaN where a run gave none
    firm: Flags
    searched: Intervals  # where the run would have found any other

    @classmethod
    def of(cls, table: pa.Table, names: tuple[str, str], searched: Intervals, clock: Clock) -> Self:
        edges = np.column_stack([times(table, f"{name}_utc", clock) for name in names])
        sigmas_s = np.column_stack([table[f"{name}_sigma_s"].to_numpy() for name in names]).astype(float)
        return cls(edges, sigmas_s, table["firm"].to_numpy().astype(bool), searched)

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0, bool), Intervals.of())

    @property
    def dates(self) -> Floats:
        """The edges, with NaN for one that is only where the search began or ended."""
        is_whole = np.column_stack(
            [self.searched.contains(self.edges[:, 0] - _CUT_S), self.searched.contains(self.edges[:, 1] + _CUT_S)]
        )
        return np.where(is_whole, self.edges, np.nan)

    def would_have_found(self, edges: Floats) -> Flags:
        """Whether each of some other windows, or more than the slack of it, lies where this run searched."""
        bounds = np.column_stack([self.searched.starts, self.searched.ends]).ravel()
        if not len(bounds):
            return np.zeros(len(edges), bool)
        totals = np.cumsum(np.column_stack([np.zeros(len(self.searched)), self.searched.durations]).ravel())
        inside_s = np.diff(np.interp(edges, bounds, totals), axis=1)[:, 0]
        return np.asarray(inside_s >= np.minimum(edges[:, 1] - edges[:, 0] - _CUT_S, SLACK_S).clip(_CUT_S))


@dataclass(frozen=True, eq=False)
class Events:
    """What a run lists from its orbit's epoch on."""

    first: float
    stop: float
    firm_until: float
    nodes: Floats
    outages: Windows
    passes: dict[str, Windows]  # by station

    @classmethod
    def of_run(cls, run: Run, clock: Clock) -> Self:
        manifest = run.manifest
        span = Intervals.of(clock.time_of(manifest.events_from_utc), clock.time_of(manifest.span.end_utc))
        return cls.of(run.table, run.table_names, span, manifest.figures, manifest.mission.parsed.stations, clock)

    @classmethod
    def of(
        cls,
        table: Callable[[str], pa.Table],
        names: Collection[str],
        span: Intervals,
        figures: dict[str, Any],
        stations: Collection[Any],
        clock: Clock,
    ) -> Self:
        checked, first = span, float(span.starts[0])
        if "attitude_gaps" in names:
            gaps = table("attitude_gaps").filter(pc.field("cause") != "rough")
            checked -= Intervals.of(times(gaps, "start_utc", clock), times(gaps, "end_utc", clock))
        passes, nodes = table("station_passes"), table("orbit_events").filter(pc.field("event") == "ascending_node")
        return cls(
            first,
            float(span.ends[-1]),
            clock.time_of(figures["firm_until_utc"]) if "firm_until_utc" in figures else first,
            times(nodes, "utc", clock),
            Windows.of(table("blind_time"), ("start", "end"), checked, clock),
            {
                each.name: Windows.of(passes.filter(pc.field("station") == each.name), ("rise", "set"), span, clock)
                for each in stations
            },
        )

    def lag_from(self, older: "Events") -> Callable[[Floats], Floats]:
        """How much later this run has the satellite than the older one, at the older one's dates."""
        if (
            not (len(self.nodes) and len(older.nodes))
            or self.nodes[0] > older.nodes[-1]
            or older.nodes[0] > self.nodes[-1]
        ):
            return np.zeros_like
        opening = max(self.nodes[0], older.nodes[0])
        ours, theirs = (each[np.abs(each - opening).argmin() :] for each in (self.nodes, older.nodes))
        count = min(len(ours), len(theirs))
        return lambda dates: np.interp(dates, theirs[:count], ours[:count] - theirs[:count])


def counterparts(edges: Floats, *placings: Floats) -> Integers:
    """For each window, the index of the other run's that it overlaps most, or -1 if none is within the slack.

    Each placing has all of the other run's windows, in order: as it dated them, or moved by the lag. Both are tried for
    an outage, since one that an attitude file causes keeps its date whatever the orbit.
    """
    best, most_s = np.full(len(edges), -1), np.full(len(edges), -SLACK_S)
    for others in placings:
        low = np.searchsorted(others[:, 1], edges[:, 0] - SLACK_S)
        high = np.searchsorted(others[:, 0], edges[:, 1] + SLACK_S)
        for step in range(int((high - low).max(initial=0))):
            index = np.minimum(low + step, len(others) - 1)
            shared_s = np.minimum(edges[:, 1], others[index, 1]) - np.maximum(edges[:, 0], others[index, 0])
            is_better = (low + step < high) & (shared_s > most_s)
            best, most_s = np.where(is_better, index, best), np.where(is_better, shared_s, most_s)
    return best

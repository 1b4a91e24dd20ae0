"""Earlier predictions against what later orbits showed, in seconds and in sigmas.

A later run stands for the truth only where its own orbit is fresh: at its first node, and for a passage, an outage
or a station pass that it saw coming from close by. Its own sigma there is counted too.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.errors import InputError
from glare.events.passages import SAME_APPROACH_S
from glare.geometry.vectors import Floats
from glare.runs.store import Run
from glare.runs.tables import times, to_rows
from glare.sky import DAY_S, Clock
from glare.uses.predict import event_score
from glare.uses.predict.tables import SCORE_DATES, SCORE_SUMMARY
from glare.uses.predict.windows import Events

KINDS = {"node": ("node",), "passage": ("entry", "exit")} | event_score.KINDS  # with the events of each
_FRESH_S = 30 * DAY_S  # how near a passage an orbit must be to judge it
_LEADS_DAYS = (0, 3, 7, 21, 90, 365, np.inf)


@dataclass(frozen=True)
class Score:
    dates: pa.Table
    summary: pa.Table
    notes: list[str]

    @property
    def verdict(self) -> str:
        if not self.dates.num_rows:
            return "There is nothing to compare yet: that takes a prediction, and then an update with a later orbit."
        sigmas, counted = np.abs(self.dates["sigmas"].drop_null().to_numpy()), f"{self.dates.num_rows} dates compared"
        if not len(sigmas):
            return f"{counted}."
        return (
            f"{counted}: {np.sqrt(np.mean(sigmas**2)):.1f} sigma rms, and {np.mean(sigmas > 3):.1%} beyond 3 sigma. "
            "Honest sigmas give about 1 and 0.3%."
        )


@dataclass(frozen=True, eq=False)
class _Prediction:
    """The predicted dates of one run, which are compared with later orbits."""

    name: str
    epoch: float
    stop: float
    series: int  # the runs of one `glare leop` and its updates, which number their orbits alike
    nodes: Floats
    orbit_numbers: Floats
    sigmas_s: Floats  # NaN in a run that gave none
    passages: list[dict[str, Any]]  # those still to come
    events: Events
    outage_causes: object  # None if its outages are not scored

    @classmethod
    def of(cls, run: Run, series: int, clock: Clock) -> Self:
        epoch, events = clock.time_of(run.manifest.orbit.epoch_utc), run.table("orbit_events")
        nodes = events.filter(pc.equal(events["event"], "ascending_node"))
        nodes = nodes.filter(times(nodes, "utc", clock) >= epoch)
        return cls(
            name=run.folder.name,
            epoch=epoch,
            stop=clock.time_of(run.manifest.span.end_utc),
            series=series,
            nodes=times(nodes, "utc", clock),
            orbit_numbers=nodes["orbit_number"].to_numpy(),
            sigmas_s=nodes["sigma_s"].to_numpy(),
            passages=[row for row in to_rows(run.table("moon_passages"), clock) if row["entry"] > epoch],
            events=Events.of_run(run, clock),
            # A mission that pauses for the Moon does not fly the attitude in which those outages are found.
            outage_causes=None if run.manifest.mission.parsed.has_passages else event_score.outage_causes(run),
        )


def lineage(run: Run) -> list[Run]:
    """The run and those before it, oldest first, as far back as their manifests can be read."""
    runs = [run]
    while (name := runs[-1].manifest.previous) and (earlier := Run(run.folder.with_name(name))) not in runs:
        try:
            if earlier.manifest.mission.name != run.manifest.mission.name:
                break
        except InputError:
            break
        runs.append(earlier)
    return runs[::-1]


def score_runs(runs: Sequence[Run], clock: Clock, most: int | None = None) -> Score:
    """Of prediction runs, oldest first. With `most`, of no more than that many, evenly chosen."""
    series = np.cumsum(["drift" not in run.table_names for run in runs])
    whole = [index for index, run in enumerate(runs) if not run.pruned]
    notes, predictions = [], []
    if len(whole) < len(runs):
        notes.append(f"{len(runs) - len(whole)} of the {len(runs)} runs were pruned, so they cannot be scored.")
    if most and len(whole) > most:
        notes.append(f"This is of {most} of the {len(whole)} runs. `glare score` takes them all.")
        whole = [whole[round(place)] for place in np.linspace(0, len(whole) - 1, most)]
    for index in whole:
        try:
            predictions.append(_Prediction.of(runs[index], int(series[index]), clock))
        except InputError as error:
            notes.append(f"Left out: {error}")
    if unsure := sum(bool(len(each.nodes)) and np.isnan(each.sigmas_s[0]) for each in predictions):
        notes.append(f"{unsure} run(s) of an earlier glare gave no sigma for a node, so those have seconds only.")

    # Of the runs from one orbit, only the last counts.
    predictions = list({(each.series, round(each.epoch)): each for each in predictions}.values())
    unpaired: Counter[str] = Counter()
    rows = [*_node_rows(predictions), *_passage_rows(predictions), *_window_rows(predictions, unpaired)]
    notes += event_score.outage_notes(unpaired)
    columns = {key: [row[key] for row in rows] for key in ("run", "event", "passage_id", "later_run")}
    epoch, predicted, later, sigma_s = (
        np.array([row[key] for row in rows], dtype=float) for key in ("epoch", "predicted", "later", "sigma_s")
    )
    values = columns | {
        "predicted_utc": clock.to_utc(predicted),
        "later_utc": clock.to_utc(later),
        "lead_days": (later - epoch) / DAY_S,
        "error_s": predicted - later,
        "sigma_s": sigma_s,
        "sigmas": (predicted - later) / sigma_s,
    }
    schema = SCORE_DATES.schema
    dates = pa.table([pa.array(values[field.name], field.type, from_pandas=True) for field in schema], schema=schema)
    return Score(dates, pa.Table.from_pylist(list(_summary(dates)), SCORE_SUMMARY.schema), notes)


def _node_rows(predictions: list[_Prediction]) -> Iterator[dict[str, Any]]:
    dated = [each for each in predictions if len(each.nodes)]
    for place, early in enumerate(dated):
        for late in dated[place + 1 :]:
            if not early.epoch + 1 < late.epoch < early.stop:
                continue
            if early.series == late.series:  # by its number, so that an error of whole orbits shows
                index = int(late.orbit_numbers[0] - early.orbit_numbers[0])
            else:
                index = int(np.abs(early.nodes - late.nodes[0]).argmin())
            if 0 <= index < len(early.nodes):
                yield _row(early, late, "node", early.nodes[index], late.nodes[0]) | {
                    "sigma_s": np.hypot(early.sigmas_s[index], np.nan_to_num(late.sigmas_s[0]))
                }


def _passage_rows(predictions: list[_Prediction]) -> Iterator[dict[str, Any]]:
    fresh = [(run, row) for run in predictions for row in run.passages if row["entry"] - run.epoch < _FRESH_S]
    closest = np.array([row["closest"] for _, row in fresh])
    for early in predictions:
        for passage in early.passages:
            same = np.flatnonzero(np.abs(closest - passage["closest"]) < SAME_APPROACH_S)
            late, seen = max((fresh[index] for index in same), key=lambda pair: pair[0].epoch, default=(early, passage))
            if seen["entry"] - late.epoch > (seen["entry"] - early.epoch) / 2:
                continue  # no orbit is near enough to it to know better
            for edge in ("entry", "exit"):
                yield _row(early, late, edge, passage[edge], seen[edge]) | {
                    "passage_id": passage["passage_id"],
                    "sigma_s": np.hypot(passage[f"{edge}_sigma_s"], seen[f"{edge}_sigma_s"]),
                }


def _window_rows(predictions: list[_Prediction], unpaired: Counter[str]) -> Iterator[dict[str, Any]]:
    """A run judges what comes before the next orbit, and at most half as far ahead as it was for the earlier run."""
    ordered = sorted(predictions, key=lambda each: each.epoch)
    for place, late in enumerate(ordered):
        until = min([late.events.firm_until, *(each.epoch for each in ordered[place + 1 : place + 2])])
        for early in (each for each in ordered[:place] if each.epoch + 1 < late.epoch < each.stop):
            fresh = late.epoch, min(until, 2 * late.epoch - early.epoch)
            same = late.outage_causes is not None and late.outage_causes == early.outage_causes
            for row in event_score.scored_windows(early.events, late.events, fresh, unpaired, same):
                yield _row(early, late, row["event"], row["predicted"], row["later"]) | row


def _row(early: _Prediction, late: _Prediction, event: str, predicted: float, later: float) -> dict[str, Any]:
    names = {"run": early.name, "later_run": late.name, "event": event, "passage_id": None}
    return names | {"epoch": early.epoch, "predicted": predicted, "later": later}


def _summary(dates: pa.Table) -> Iterator[dict[str, Any]]:
    leads, errors_s, sigmas = (np.abs(dates[name].to_numpy()) for name in ("lead_days", "error_s", "sigmas"))
    events = np.array(dates["event"].to_pylist(), dtype=str)
    for event, chosen in ((kind, np.isin(events, names)) for kind, names in KINDS.items()):
        for shortest, longest in pairwise(_LEADS_DAYS):
            if (rows := chosen & (leads > shortest) & (leads <= longest)).any():
                known = sigmas[rows & np.isfinite(sigmas)]
                yield {
                    "event": event,
                    "from_days": shortest,
                    "to_days": longest if np.isfinite(longest) else None,
                    "dates": int(rows.sum()),
                    "median_s": np.median(errors_s[rows]),
                    "worst_s": errors_s[rows].max(),
                    "rms_sigmas": np.sqrt(np.mean(known**2)) if len(known) else None,
                    "worst_sigmas": known.max() if len(known) else None,
                }

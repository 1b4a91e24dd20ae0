"""A head's flown outages against the exact windows of the mission file, and against those of the fitted limits."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from glare.events.exclusion import EdgeSigmas, ExclusionWindows, find_stays, outages
from glare.events.uncertainty import ErrorModel
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats
from glare.mission import Mission
from glare.sensors.policy import sensors_of
from glare.uses.calibrate.validity import Validity, overlap_s

UNEXPLAINED, NOT_SEEN = "unexplained", "not seen"
_LEAST_OVERLAP = 0.5  # of an outage or of a window, for the one to be put down to the other
_LEAST_COVERED = 0.5  # of a window, by telemetry, for it to be called not seen


@dataclass(frozen=True, eq=False)
class Prediction:
    stays: list[ExclusionWindows]
    sigmas: EdgeSigmas
    late_s: float = 0  # by which the flags are taken to be late

    @classmethod
    def of(cls, mission: Mission, errors: ErrorModel, span: Intervals) -> Self:
        sensors = sensors_of(mission)
        stays = find_stays(errors.flight, sensors.only(sensors.with_role("tracker")), span)
        return cls(stays, EdgeSigmas.of(errors, stays, span))

    def windows(self, head: str, body: str | None = None) -> Intervals:
        """On the clock of the flags."""
        found = outages([stay for stay in self.stays if body in (None, stay.body)], head)
        return Intervals(found.starts + self.late_s, found.ends + self.late_s)


def outage_columns(
    head: str, flags: Validity, off: Intervals, given: Prediction, fitted: Prediction
) -> dict[str, np.ndarray]:
    """The rows of `outages.parquet` for a head: its flown outages, then the windows that did not happen."""
    flown, windows = flags.outages, given.windows(head)
    is_off = off.contains((flown.starts + flown.ends) / 2)
    explained = _explained(flags, fitted.windows(head)) & ~is_off
    bodies = np.array(["sun", "earth", "moon"])
    shares = [overlap_s(fitted.windows(head, body), flown.starts, flown.ends) for body in bodies]
    predicted = explained & (overlap_s(windows, flown.starts, flown.ends) > 0)
    found: dict[str, Any] = {
        "start": flown.starts,
        "end": flown.ends,
        "cause": np.where(explained, bodies[np.argmax(shares, axis=0)], UNEXPLAINED),
        "result": np.select([predicted, explained, is_off], ["caught", "missed", "off"], "dropout"),
    }
    for prefix, prediction in (("", given), ("fitted_", fitted)):
        found |= {prefix + name: column for name, column in _errors(head, flags, explained, prediction).items()}
    is_covered = overlap_s(flags.coverage - off, windows.starts, windows.ends) >= _LEAST_COVERED * windows.durations
    firsts, stops = flags.bounds(windows.starts, windows.ends)
    unseen = windows[(flags.matched(windows, explained).longest < 0) & is_covered & (stops > firsts)]
    more = {name: np.full(len(unseen), np.nan) for name in found}
    more |= {"start": unseen.starts, "end": unseen.ends} | dict.fromkeys(
        ("cause", "result"), np.full(len(unseen), NOT_SEEN)
    )
    return {name: np.concatenate([column, more[name]]) for name, column in found.items()}


def summary_row(
    head: str, flags: Validity, columns: dict[str, np.ndarray], given: Prediction, fitted: Prediction
) -> dict[str, Any]:
    """`flags` are those that are scored."""
    row: dict[str, Any] = {"tracker": head, "samples": len(flags)}
    row |= {name: int((columns["result"] == name.replace("_", " ")).sum()) for name in ("caught", "missed", "not_seen")}
    row["unexplained"] = int((columns["cause"] == UNEXPLAINED).sum())
    for prefix, prediction in (("", given), ("fitted_", fitted)):
        errors_s, sigmas_s = (
            np.r_[columns[f"{prefix}entry_{part}_s"], columns[f"{prefix}exit_{part}_s"]] for part in ("error", "sigma")
        )
        seen = np.isfinite(errors_s)
        row[f"{prefix}disagreeing_share"] = (
            flags.disagreeing(prediction.windows(head)) / len(flags) if len(flags) else None
        )
        row[f"{prefix}median_error_s"] = np.median(np.abs(errors_s[seen])) if seen.any() else None
        row[f"{prefix}rms_sigmas"] = np.sqrt(np.mean((errors_s / sigmas_s)[seen] ** 2)) if seen.any() else None
    return row


def _explained(flags: Validity, windows: Intervals) -> Flags:
    """The outages that lie mostly within a window, or that fill most of one."""
    flown = flags.outages
    explained = overlap_s(windows, flown.starts, flown.ends) >= _LEAST_OVERLAP * (flown.ends - flown.starts)
    longest = flags.matched(windows).longest
    windows, longest = windows[longest >= 0], longest[longest >= 0]
    shared_s = np.minimum(windows.ends, flown.ends[longest]) - np.maximum(windows.starts, flown.starts[longest])
    explained[longest[shared_s >= _LEAST_OVERLAP * windows.durations]] = True
    return np.asarray(explained)


def _errors(head: str, flags: Validity, explained: Flags, prediction: Prediction) -> dict[str, Floats]:
    """Each edge's error and its sigma, on the row of the outage that makes the edge."""
    flown, windows = flags.outages, prediction.windows(head)
    found: dict[str, Floats] = {}
    match = flags.matched(windows, explained)
    for edge, rows, predicted, times, widths_s in (
        ("entry", match.entries, windows.starts, flown.starts, flown.start_widths_s),
        ("exit", match.exits, windows.ends, flown.ends, flown.end_widths_s),
    ):
        sigmas_s = prediction.sigmas.at(predicted - prediction.late_s)
        kept = (rows >= 0) & (sigmas_s > 0)  # an edge that the span cuts has no sigma
        errors_s, both_s, rows = np.full(len(flown), np.nan), np.full(len(flown), np.nan), rows[kept]
        errors_s[rows], both_s[rows] = (
            predicted[kept] - times[rows],
            np.hypot(sigmas_s[kept], widths_s[rows] / np.sqrt(12)),
        )
        found |= {f"{edge}_error_s": errors_s, f"{edge}_sigma_s": both_s}
    return found

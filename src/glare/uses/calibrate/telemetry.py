"""The reader of validity telemetry: a column for each head, a row for each head and time, or a row for each outage."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from glare.errors import InputError
from glare.files.columnar import Columns, read_columns
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats
from glare.sky import Clock, from_tai
from glare.uses.calibrate.validity import Validity

_SCALE = r"(_?(utc|gmt|z|iso|gpst?|tai))?"
_TIME = re.compile(rf"((utc|gpst?|tai)_?)?(time|date|date_?time|time_?stamp|epoch|t|){_SCALE}")
_WHEN = rf"(_?(time|date))?{_SCALE}"
_START = re.compile(rf"(outage_)?(start|begin|from|entry){_WHEN}")
_END = re.compile(rf"(outage_)?(end|stop|to|until|exit){_WHEN}")
_HEAD = re.compile(r"(head|(star_?)?tracker|sensor|camera)(_?(name|id))?|name")
_VALID = r"(is_?)?(valid|validity|flag|ok|status|tracking)(_?flag)?"
_FLAG = re.compile(rf"{_VALID}|value|state")
_WORKS = re.compile(r"\+?1([.,]0*)?(e[+-]?0+)?|true|t|yes|y|valid|ok|good|tracking|vrai|wahr|verdadero|vero")
_IS_BLIND = re.compile(r"[+-]?0([.,]0*)?(e[+-]?0+)?|false|f|no|n|invalid|nok|bad|blind|blinded|lost|faux|falsch|falso")
_NO_SAMPLE = re.compile(r"|-+|\?|nan|#?n/?a|#[\w/]+[!?]|null|none|off")  # with a spreadsheet's errors
_GPS_BEHIND_TAI_S = 19
_MOST_SAMPLES = 3_000_000  # into which a list of outages is turned
_BESIDE_EDGE_S = 0.01


@dataclass(frozen=True)
class Telemetry:
    flags: dict[str, Validity]  # of each head that has any
    is_sampled: bool = True  # if not, the file lists only changes, and a gap in it cannot be seen
    warnings: list[str] = field(default_factory=list)


def read_telemetry(path: Path, heads: Sequence[str], clock: Clock) -> Telemetry:
    def is_header(names: list[str]) -> bool:
        has_time = bool(_named(_TIME, names))
        if _named(_HEAD, names) and (_lists_outages(names) or (has_time and _named(_FLAG, names))):
            return True
        return has_time and any(_column_of(head, names) for head in heads)

    table = read_columns(path, "telemetry file", is_header)
    if table is None:
        raise InputError(
            f"{path}: no line names the columns of telemetry. Give `utc` and a column for each head "
            f"({', '.join(heads)}); or `utc`, `head` and `valid`; or `head`, `start_utc` and `end_utc`."
        )
    names = table.cells.column_names
    if _named(_HEAD, names) and _lists_outages(names):
        found = _from_outages(table, heads, clock)
    elif any(_column_of(head, names) for head in heads):
        found = _from_columns(table, heads, clock, path)
    else:
        found = _from_rows(table, heads, clock, path)
    if not any(len(flags) > 1 for flags in found.flags.values()):
        raise InputError(
            f"{path}: it holds no flags of {', '.join(heads)}. Export it again, with the mission file's names for the "
            "heads."
        )
    return Telemetry(
        {head: each for head, each in found.flags.items() if len(each) > 1}, found.is_sampled, found.warnings
    )


def _from_columns(table: Columns, heads: Sequence[str], clock: Clock, path: Path) -> Telemetry:
    columns = {head: column for head in heads if (column := _column_of(head, table.cells.column_names))}
    if len(set(columns.values())) < len(columns):
        raise InputError(
            f"{path}: the names {', '.join(columns)} differ only by signs or case, so their columns cannot be told "
            "apart. Give rows of `utc`, `head` and `valid` instead."
        )
    times, read = _sample_times(table, clock), {head: _flags(table, column) for head, column in columns.items()}
    flags = {head: _in_order(times, valid, known, path) for head, (valid, known) in read.items()}
    states = np.array([valid[np.argsort(times, kind="stable")] for valid, _ in read.values()])
    return _held(flags) if _lists_changes(np.sort(times), states) else Telemetry(flags)


def _from_rows(table: Columns, heads: Sequence[str], clock: Clock, path: Path) -> Telemetry:
    owners, warnings = _owners(table, heads)
    times, (valid, known) = _sample_times(table, clock), _flags(table, _named(_FLAG, table.cells.column_names)[0])
    flags = {head: _in_order(times, valid, known & (owners == index), path) for index, head in enumerate(heads)}
    flags = {head: each for head, each in flags.items() if len(each)}
    longest = max(flags.values(), key=len, default=None)
    if longest and _lists_changes(longest.times, longest.valid[None]):
        return Telemetry((held := _held(flags)).flags, False, warnings + held.warnings)
    return Telemetry(flags, True, warnings)


def _from_outages(table: Columns, heads: Sequence[str], clock: Clock) -> Telemetry:
    """The list is taken to be complete from its first start to its last end, for each head that it names."""
    (owners, warnings), names = _owners(table, heads), table.cells.column_names
    start, end = _named(_START, names)[0], _named(_END, names)[0]
    starts, ends = _times(table, start, clock), _times(table, end, clock)
    if (ends < starts).any():
        raise table.refusal(int(np.argmax(ends < starts)), end, f"is before its {start}", "Check the two dates")
    ends = np.maximum(ends, starts + 1)  # an outage of one sample may be listed with its time at both ends
    flags = {
        head: _sampled(Intervals.of(starts[own], ends[own]), starts.min(), ends.max())
        for index, head in enumerate(heads)
        if (own := owners == index).any()
    }
    return Telemetry(flags, False, warnings)


def _lists_changes(times: Floats, states: Flags) -> bool:
    """Whether a row is written only when some flag changes: then nearly all differ, and they come at no set rate."""
    if len(times) < 4 or (states[:, 1:] != states[:, :-1]).any(axis=0).mean() < 0.75:
        return False
    steps = np.diff(times)
    return bool(np.isclose(steps, np.median(steps), rtol=0.01).mean() < 0.75)


def _held(changes: dict[str, Validity]) -> Telemetry:
    changes = {head: each for head, each in changes.items() if len(each)}
    stop, flags = max(each.times[-1] for each in changes.values()), {}
    for head, each in changes.items():
        outages = Intervals.of(each.times[~each.valid], np.r_[each.times[1:], stop][~each.valid])
        flags[head] = _sampled(outages, each.times[0], stop)
    return Telemetry(flags, False, ["The telemetry has a row only where a flag changes, so each holds until the next."])


def _sampled(outages: Intervals, start: float, stop: float) -> Validity:
    """Every second, and on both sides of each edge. The two ends are no edges, as the file may have been cut there."""
    step_s, edges = max(1, (stop - start) / _MOST_SAMPLES), np.r_[outages.starts, outages.ends]
    times = np.union1d(
        np.arange(start + step_s / 2, stop, step_s), np.r_[edges - _BESIDE_EDGE_S, edges + _BESIDE_EDGE_S]
    )
    times = times[(times > start) & (times < stop)]
    return Validity(times, ~outages.contains(times))


def _in_order(times: Floats, valid: Flags, kept: Flags, path: Path) -> Validity:
    """Of two samples at one time, as overlapping dumps give, an invalid one prevails."""
    if not kept.all():
        times, valid = times[kept], valid[kept]
    if (np.diff(times) > 0).all():
        return Validity(times, valid)
    order = np.lexsort((valid, times))
    times, valid = times[order], valid[order]
    is_new = np.r_[True, np.diff(times) > 0]
    if len(times) > 2 * is_new.sum() and np.diff(times[is_new]).min(initial=60) >= 60:
        raise InputError(
            f"{path}: many rows share each whole minute, so the times have lost their seconds. Format them as "
            "YYYY-MM-DD hh:mm:ss, and save the file again."
        )
    return Validity(times[is_new], valid[is_new])


def _sample_times(table: Columns, clock: Clock) -> Floats:
    """From the first column of dates, with the time of day if that has a column of its own."""
    columns = _named(_TIME, table.cells.column_names)
    firsts = {name: table.cells[name][0].as_py() for name in columns} if table.cells.num_rows else {}
    of_day = [name for name, text in firsts.items() if re.match(r"\d{1,2}:\d\d", text)]
    dated = [name for name, text in firsts.items() if name not in of_day and re.search(r"\d[-/. ]\w+[-/. T]\d", text)]
    column = min(dated or columns, key=lambda name: "utc" not in name)
    if dated and of_day and re.fullmatch(r"[^:]*([T ]00:00:00)?", firsts[column]):
        return _times(table.joined(column, of_day[0]), column, clock, of_day[0])
    return _times(table, column, clock)


def _times(table: Columns, column: str, clock: Clock, also: str = "") -> Floats:
    """In UTC, unless the column's name or unit says GPS or TAI."""
    dates, label = table.dates(column), f"{column} {also} {table.units.get(column, '')}"
    if not re.search("gps|tai", label):
        return clock.from_utc(dates)
    tai = from_tai("2000-01-01") + (dates - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    return np.asarray(tai + (_GPS_BEHIND_TAI_S if "gps" in label else 0))


def _flags(table: Columns, column: str) -> tuple[Flags, Flags]:
    """Whether each row is valid, and whether it has a sample at all."""
    texts, which = table.distinct(column)
    words = [text.lower() for text in texts]
    for index, word in enumerate(words):
        if not any(form.fullmatch(word) for form in (_WORKS, _IS_BLIND, _NO_SAMPLE)):
            remedy = "Write 1 where the head works, 0 where it does not, and nothing where that is not known"
            raise table.refusal(int(np.argmax(which == index)), column, "is not a validity flag", remedy)
    works, unknown = (np.array([bool(form.fullmatch(w)) for w in words], bool) for form in (_WORKS, _NO_SAMPLE))
    return works[which], ~unknown[which]


def _owners(table: Columns, heads: Sequence[str]) -> tuple[NDArray[np.int16], list[str]]:
    """For each row, the index of its head, or -1; and a warning if some are not the mission's."""
    texts, which = table.distinct(_named(_HEAD, table.cells.column_names)[0])

    def index_of(text: str) -> int:
        alike = [index for index, head in enumerate(heads) if _letters(head) == _letters(text)]
        return heads.index(text) if text in heads else alike[0] if len(alike) == 1 else -1

    indices = np.array([index_of(text) for text in texts], dtype=np.int16)
    foreign = [json.dumps(text, ensure_ascii=False) for text, index in zip(texts, indices, strict=True) if index < 0]
    said = f"The telemetry's rows of {', '.join(foreign[:5])} are left out, as the mission file has no such tracker."
    return indices[which], [said] if foreign else []


def _lists_outages(names: list[str]) -> bool:
    return bool(_named(_START, names) and _named(_END, names))


def _named(form: re.Pattern[str], names: list[str]) -> list[str]:
    return [name for name in names if name and form.fullmatch(name)]


def _column_of(head: str, names: list[str]) -> str | None:
    """That of the head's own name, or else of its name with a word such as `valid`."""
    own = re.escape(_letters(head))
    for form in (own, f"{own}{_VALID}|{_VALID}{own}"):
        if found := [name for name in names if name and re.fullmatch(form, _letters(name))]:
            return found[0]
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())

"""A task list: what the payload is to point at, and when, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from glare.errors import InputError
from glare.files.spreadsheet import TableRow, is_day_first, read_table
from glare.mission.sensors import Station
from glare.mission.targets import COLUMNS_WANTED, GroundTarget, Target, is_target_column, names_a_target, targets_in

_NAMES = {  # each column of the manual, and other names that schedulers give it
    "name": ("name", "task", "task_name", "target", "target_name", "id"),
    "start_utc": ("start_utc", "start", "start_time", "start_time_utc", "begin", "begin_utc"),
    "end_utc": ("end_utc", "end", "end_time", "end_time_utc", "stop_utc", "stop", "stop_time"),
    "duration_s": ("duration_s", "duration_sec", "duration_min", "duration_h"),
    "sensor": ("sensor", "payload", "instrument"),
    "roll_deg": ("roll_deg", "roll", "position_angle_deg", "pa_deg"),
    "priority": ("priority",),
}
_SECONDS_IN = {"duration_min": 60, "duration_h": 3600}
_FREE_TEXT = re.compile(r"(note|comment|remar|descr).*|")
_LONGEST_S = 366 * 86_400


@dataclass(frozen=True)
class Task:
    """The payload is on its target, and settled, from the start to the end."""

    name: str
    start: datetime
    end: datetime
    target: Target | None  # None for a timeline's measurement, which follows a law
    place: str  # the file and the line, for messages
    station: str | None = None  # whose download it is
    sensor: str | None = None
    roll_deg: float | None = None
    priority: float = 0


@dataclass(frozen=True)
class TaskList:
    file: Path
    tasks: tuple[Task, ...]  # in the file's order
    warnings: tuple[str, ...] = ()


def read_tasks(path: Path, stations: Sequence[Station]) -> TaskList:
    tables = (read_table(path, "task list", [name]) for name in _NAMES["start_utc"])
    if (rows := next((each for each in tables if each is not None), None)) is None:
        raise InputError(
            f"{path}: no line names a column start_utc. Give a table with name, start_utc, end_utc or duration_s, and "
            f"{COLUMNS_WANTED}."
        )
    if not rows:
        return TaskList(path, ())
    header = list(max(rows, key=lambda row: len(row.cells)).cells)
    columns = {key: found for key, names in _NAMES.items() if (found := next(filter(header.__contains__, names), None))}
    wanted = {
        "name": "name" in columns,
        "end_utc or duration_s": "end_utc" in columns or "duration_s" in columns,
        COLUMNS_WANTED: names_a_target(header),
    }
    if missing := [name for name, is_there in wanted.items() if not is_there]:
        raise InputError(f"{path}: the task list has no column for {missing[0]}. Add it.")
    orders = {is_day_first(rows, columns[key]) for key in ("start_utc", "end_utc") if key in columns} - {None}
    day_first = orders.pop() if len(orders) == 1 else None
    tasks = tuple(
        _task(row, columns, target, day_first, stations)
        for row, target in zip(rows, targets_in(rows, stations), strict=True)
    )
    unused = [
        name
        for name in header
        if name not in columns.values() and not (is_target_column(name) or _FREE_TEXT.fullmatch(name))
    ]
    return TaskList(path, tasks, (f"{path}: these columns are not used: {', '.join(unused)}.",) if unused else ())


def _task(
    row: TableRow, columns: dict[str, str], target: Target, day_first: bool | None, stations: Sequence[Station]
) -> Task:
    given = {key: column for key, column in columns.items() if row.cells.get(column, "").strip("- ")}
    if "name" not in given:
        raise row.refusal(columns["name"], "is empty", "Give each task a name")
    start = row.date(columns["start_utc"], day_first)
    named = (row.cells.get("station") or row.cells.get("ground_station") or "").casefold()
    station = next((each.name for each in stations if each.name.casefold() == named), None)
    is_free = "roll_deg" not in given or row.cells[given["roll_deg"]].lower() in ("auto", "any", "free")
    return Task(
        row.cells[given["name"]],
        start,
        _end(row, given, start, day_first),
        target,
        row.place,
        station if isinstance(target, GroundTarget) else None,
        row.cells[given["sensor"]] if "sensor" in given else None,
        None if is_free else row.number(given["roll_deg"]) % 360,
        row.number(given["priority"]) if "priority" in given else 0,
    )


def _end(row: TableRow, given: dict[str, str], start: datetime, day_first: bool | None) -> datetime:
    ends = {}
    if column := given.get("end_utc"):
        ends[column] = row.date(column, day_first)
    if column := given.get("duration_s"):
        if not 0 < (seconds := row.number(column) * _SECONDS_IN.get(column, 1)) <= _LONGEST_S:
            raise row.refusal(column, "is no length for a task", "Give one above zero, and under a year")
        ends[column] = start + timedelta(seconds=seconds)
    if not ends:
        raise InputError(f"{row.place}: the task has no end. Fill in end_utc or duration_s.")
    (column, end), *others = ends.items()
    if end <= start:
        raise row.refusal(column, "is not after the task's start", "Check both dates, and that they have their seconds")
    if others and abs((others[0][1] - end).total_seconds()) > 1:
        raise row.refusal(others[0][0], f"disagrees with {column}", "Correct one of them, or leave it empty")
    return end

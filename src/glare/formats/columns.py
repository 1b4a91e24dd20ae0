"""What the names of a table's columns say: which hold the time and the state, in what frame and in what units."""

import re
from dataclasses import dataclass, field

from glare.formats.conventions import is_some_inertial_frame, known_frame, known_time_system, metres_in

PARTS = ("x", "y", "z", "vx", "vy", "vz")

_UNIT = re.compile(r"_((?:k?m|ft|(?:kilo)?met(?:er|re)s?)(?:_?(?:per_|p)?s(?:ec(?:ond)?)?(?:_1)?)?)(?=_|$)")
_GLUED_FRAME = re.compile("(ecef|eci|itrf|teme|gcrf|j2000|eme2000)(?=[a-z])|(?<=[xyz])(ecef|eci|itrf|teme|gcrf|j2000)")
_POSITION = re.compile(r"(?:r|p|pos|position)?([xyz])|([xyz])(?:pos|position)")
_VELOCITY = re.compile(r"(?:v|vel|velocity|d)([xyz])(?:dt)?|([xyz])(?:dot|v|vel|velocity)")
_NO_STATE = re.compile(r"sig|std|err|cov|var|acc|res|rms|dop|sun|moon|mag|gyro|delta")
_TIME = re.compile(r"t|(date|epoch)?_?(time)?(_?stamp|_?tag)?|(utc|tai|gps)?(g|gregorian|time)|iso.*")
_ELAPSED = re.compile(r"(.*_)?(met|obt|elapsed[a-z]*|time|seconds|secs?)(_.*)?")
_SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "min": 60, "h": 3600, "hr": 3600, "day": 86_400, "days": 86_400}
_TIME_FILLERS = ("gnss", "fix", "iso", "sat", "s", "sec", "seconds", "z", *_SECONDS_IN)
_CALENDAR = (("year", "month", "day", "hour", "minute", "second"), ("year", "month", "day", "hour", "min", "sec"))
# STK's date formats, which its reports put in the heading, as in "Time (ISO-YMD)"; and what each is in other words.
_STK_TIMES = {
    "iso_ymd|iso_yd|utcjfour|utcj": "utc",
    "taig": "tai",
    "tdtg": "tt",
    "tdbg": "tdb",
    "gpsg": "gps",
    "jdate": "jd_utc",
    "modjdate": "mjd_utc",
    "jed": "jd_tt",
    "jdtdb": "jd_tdb",
    "ep(sec|min|hr|day)": "s",
}


@dataclass
class StateColumns:
    """Six columns that are named alike."""

    frame: str | None  # as the header spells it
    names: dict[str, str] = field(default_factory=dict)  # by part
    metres: dict[str, float | None] = field(default_factory=dict)  # in the unit of each part


@dataclass(frozen=True)
class TimeColumns:
    names: tuple[str, ...]  # one; or a date and a time of day; or a GPS week and its seconds; or year to second
    form: str  # "date", "calendar", "week", "mjd", "jd" or "unix"
    system: str | None

    @property
    def unit_s(self) -> float:
        """Of a column that counts from some date."""
        return _SECONDS_IN.get(self.names[0].rpartition("_")[2].removeprefix("ep"), 1)


def state_columns(names: list[str]) -> list[StateColumns]:
    """Each set of columns that holds a position at least: the whole ones first, then those that name a frame."""
    sets: dict[tuple[str | None, str], StateColumns] = {}
    for name in names:
        named = _UNIT.search(name)
        unit = named[1] if named else None
        plain = _GLUED_FRAME.sub(r"_\g<0>_", _UNIT.sub("", name))
        frame, words = _without_frame([word for word in plain.split("_") if word])
        for start in range(len(words)):  # the words before the part's own are a prefix, as in gps_pos_x
            prefix, tail = "_".join(words[:start]), "".join(words[start:])
            position, velocity = _POSITION.fullmatch(tail), _VELOCITY.fullmatch(tail)
            if (found := position or velocity) and not _NO_STATE.search(prefix):
                part = ("" if position else "v") + (found[1] or found[2])
                columns = sets.setdefault((frame, prefix), StateColumns(frame))
                columns.names.setdefault(part, name)
                columns.metres.setdefault(part, metres_in(unit.removesuffix("_1")) if unit else None)
                break
    placed = [columns for columns in sets.values() if {"x", "y", "z"} <= columns.names.keys()]
    return sorted(placed, key=lambda columns: (len(columns.names) < 6, not known_frame(columns.frame or "")))


def time_columns(names: list[str]) -> list[TimeColumns]:
    """Each way in which the table may give its times, those that name their system first."""
    found = []
    weeks = [name for name in names if re.fullmatch(r"(gps_?)?(week|wn)(_number)?", name)]
    seconds = [
        name for name in names if re.fullmatch(r"(gps_?)?(tow|sow|sec(ond)?s?(_of_week)?|time_of_week)(_s)?", name)
    ]
    if weeks and seconds:
        found.append(TimeColumns((weeks[0], seconds[0]), "week", "GPS"))
    found += [TimeColumns(parts, "calendar", None) for parts in _CALENDAR if set(parts) <= set(names)]
    dated = {}
    for name in names:
        words = re.sub("(utc|tai)(?=gregorian)", r"\1_", _without_stk_format(name)).split("_")
        system = next(filter(None, map(known_time_system, words)), None)
        rest = [word for word in words if not known_time_system(word) and word not in _TIME_FILLERS]
        if form := next((word for word in ("mjd", "jd", "unix") if word in rest), None):
            found.append(TimeColumns((name,), form, system or ("UTC" if form == "unix" else None)))
        elif (rest and _TIME.fullmatch(rest[-1] if rest[-1] == "gregorian" else "_".join(rest))) or (
            system and not rest
        ):
            dated["_".join(rest)] = TimeColumns((name,), "date", system)
            found.append(dated["_".join(rest)])
    if "date" in dated and "time" in dated:
        day, clock = dated["date"], dated["time"]
        found.insert(0, TimeColumns(day.names + clock.names, "date", day.system or clock.system))
    return sorted(found, key=lambda columns: (len(columns.names) == 1, columns.system is None))


def loosely_named_times(names: list[str]) -> list[TimeColumns]:
    """The columns that may count time, such as `elapsed_s`, where none is plainly the time."""
    return [TimeColumns((name,), "date", None) for name in names if _ELAPSED.fullmatch(name)]


def is_state_header(names: list[str]) -> bool:
    return len(names) > 3 and any("x" in name for name in names) and bool(state_columns(names))


def _without_stk_format(name: str) -> str:
    for formats, plain in _STK_TIMES.items():
        name = re.sub(f"(^|(?<=_))({formats})$", plain, name)
    return name


def _without_frame(words: list[str]) -> tuple[str | None, list[str]]:
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            label = "".join(words[start : start + length])
            if known_frame(label) or is_some_inertial_frame(label):
                return label.upper(), words[:start] + words[start + length :]
    return None, words

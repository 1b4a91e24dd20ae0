"""What STK's ephemeris and attitude files share: keywords, sections of numbers, and their times."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Self

from glare.errors import InputError
from glare.formats.conventions import parse_time
from glare.formats.messages import Field, numbers
from glare.sky import DAY_S

_SECTION = re.compile(r"(EPHEMERIS|ATTITUDE|COVARIANCE|STATEERROR)\w*(TIME|POS)\w*|BEGIN (?!EPHEMERIS|ATTITUDE)\w+")
_ONLY_ONCE = ("SCENARIOEPOCH", "COORDINATESYSTEM", "COORDINATEAXES", "SEQUENCE")
_SECONDS_IN = {"EPSEC": 1, "EPMIN": 60, "EPHR": 3600, "EPDAY": DAY_S}
_GREGORIAN = {
    "UTCG": "UTC",
    "TAIG": "TAI",
    "TDTG": "TT",
    "TDBG": "TDB",
    "GPSG": "GPS",
    "ISO-YMD": "UTC",
    "ISO-YD": "UTC",
}
_JULIAN = {"JDATE": (Decimal("2400000.5"), "UTC"), "MODJDATE": (Decimal(0), "UTC"), "JED": (Decimal("2400000.5"), "TT")}


@dataclass
class StkFile:
    source: str
    keywords: dict[str, Field] = field(default_factory=dict)
    sections: dict[str, list[Field]] = field(default_factory=dict)  # the lines of numbers under each heading
    has_end: bool = False

    @classmethod
    def of(cls, text: str, source: str) -> Self:
        file, rows = cls(source), list[Field]()
        for number, raw in enumerate(text.split("\n"), 1):
            line, place = " ".join(raw.partition("#")[0].upper().split()), f"{source}, line {number}"
            line = re.sub(r"^BEGIN (?=\w+TIMEPOS|ATTITUDETIME)", "", line)
            keyword, _, value = line.partition(" ")
            if _SECTION.fullmatch(line):
                rows = file.sections.setdefault(line.replace("ECITIME", "TIME").replace("ECFTIME", "TIME"), [])
                if old := re.match("EPHEMERIS(ECI|ECF)", line):  # the headings of the first versions name the frame
                    named = "J2000" if old[1] == "ECI" else "FIXED"
                    file.keywords["COORDINATESYSTEM"] = Field("heading", named, "", place)
            elif re.match(r"[+-]?\.?\d", line):
                rows.append(Field("", line, "", place))
            elif line in ("END EPHEMERIS", "END ATTITUDE"):
                file.has_end = True
            elif value and keyword not in ("BEGIN", "END"):
                if keyword in _ONLY_ONCE and file.get(keyword) not in ("", value):
                    raise InputError(f"{place}: {raw.strip()[:80]} is a second value for that keyword. Keep one.")
                file.keywords[keyword] = Field(raw.split()[0], value, "", place)
        return file

    def get(self, keyword: str) -> str:
        return self.keywords[keyword].value if keyword in self.keywords else ""

    def where(self, keyword: str) -> str:
        """For a message about a keyword, which is spelt as STK spells it."""
        return f"{self.keywords[keyword.upper()].place if self.get(keyword.upper()) else self.source}: {keyword}"

    @property
    def time_system(self) -> str:
        return _GREGORIAN.get(self.get("TIMEFORMAT"), "UTC")

    @cached_property
    def start(self) -> float:
        return self.epoch("ScenarioEpoch")

    def epoch(self, keyword: str) -> float:
        if keyword.upper() not in self.keywords:
            raise InputError(f"{self.source}: {keyword} is missing, and the rows depend on it. Add it.")
        return _date(self.get(keyword.upper()), "UTC", self.where(keyword))

    def time(self, row: Field, words: list[str]) -> float:
        """Of the words that open a row."""
        form = self.get("TIMEFORMAT").partition(" ")[0] or "EPSEC"
        if form in _GREGORIAN and words:
            return _date(" ".join(words), _GREGORIAN[form], f"{row.place}: the date")
        if form not in (*_SECONDS_IN, *_GREGORIAN, *_JULIAN):
            raise InputError(f"{self.where('TimeFormat')} = {form} is not read. Export it in EpSec or UTCG.")
        if len(words) != 1:
            raise InputError(
                f"{row.place}: `{row.value[:140]}` has not the numbers that its heading names. Mend the line."
            )
        [count] = numbers(words, row.place)
        if form in _SECONDS_IN:
            return self.start + _SECONDS_IN[form] * count
        origin, system = _JULIAN[form]
        if not 0 < count - float(origin) < 1e6:
            raise InputError(f"{row.place}: {words[0]} is out of range for a {form}. Check TimeFormat.")
        days = Decimal(words[0].replace("D", "E")) - origin  # a float would round a Julian date by 20 µs
        return _date((datetime(1858, 11, 17) + timedelta(days=float(days))).isoformat(), system, row.place)


def _date(text: str, system: str, place: str) -> float:
    return parse_time(re.sub(" UTCG?$", "", text), system, place)

"""A user's space-weather file, as daily values: CSSI text, CelesTrak's CSV, or NASA's MSAFE forecast.

`python -m glare.orbit.space_weather SW-All.txt` prints the monthly record that glare ships.
"""

import csv
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from glare.errors import InputError
from glare.files.text import read_text
from glare.geometry.vectors import Floats

Dates: TypeAlias = NDArray[np.datetime64]

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MEAN_AP = 15.0  # for CelesTrak's monthly forecasts, which leave it blank

_CSV_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE")
_MSAFE_ROW = re.compile(rf"(\d{{4}})\.\d+\s+({'|'.join(MONTHS)})((?:\s+\S+){{6}})")
_LONGEST_GAP = np.timedelta64(62, "D")  # between monthly rows, or from the last daily row to the first of them
_MSAFE_AGE = np.timedelta64(182, "D")  # its smoothed values open six months before it is issued
_RECORD_HEAD = """\
# Monthly means of the 10.7 cm solar flux at 1 au (Natural Resources Canada) and of Ap (GFZ Potsdam),
# derived from CelesTrak's space-weather file, https://celestrak.org/SpaceData/. To renew them:
#   python -m glare.orbit.space_weather SW-All.txt > solar-activity.csv
# month,f107,ap"""


class _Row(NamedTuple):
    day: np.datetime64
    f107: float
    mean_f107: float
    ap: float
    observed: bool


@dataclass(frozen=True, eq=False)
class Weather:
    """A value for each day. The flux is the one received at the Earth, as NRLMSISE-00 takes it."""

    days: Dates
    f107: Floats
    mean_f107: Floats  # over the 81 days about each day
    ap: Floats
    observed_until: np.datetime64  # the first day that is only a forecast

    def monthly(self) -> tuple[Dates, Floats, Floats]:
        """The whole months, with their mean flux at 1 au and their mean Ap."""
        months, index, counts = np.unique(self.days.astype("datetime64[M]"), return_inverse=True, return_counts=True)
        whole = counts == ((months + 1).astype("datetime64[D]") - months).astype(int)
        f107, ap = (np.bincount(index, daily) / counts for daily in (self.f107 / nearness(self.days), self.ap))
        return months[whole], f107[whole], ap[whole]


def nearness(days: Dates) -> Floats:
    """The flux at the Earth over that at 1 au."""
    since_perihelion = (days - np.datetime64("2000-01-04")).astype(float)
    return np.asarray(1 + 0.0334 * np.cos(2 * np.pi * since_perihelion / 365.26))


def read_weather(path: Path) -> Weather:
    rows = {row.day: row for row in _rows(read_text(path, "space-weather file").split("\n"), path)}
    if not rows:
        raise InputError(
            f"{path}: data.space_weather has no rows in the CSSI text format, in CelesTrak's CSV or in NASA's MSAFE "
            "table. Name a file such as SW-All.txt."
        )
    ordered = [rows[day] for day in sorted(rows)]
    given = np.array([row.day for row in ordered])
    if len(gaps := np.flatnonzero(np.diff(given) > _LONGEST_GAP)):
        raise InputError(f"{path}: it has no row from {given[gaps[0]]} to {given[gaps[0] + 1]}. Fetch the file again.")
    days = np.arange(given[0], given[-1] + 1)
    f107, mean_f107, ap = (
        np.interp(days.astype(float), given.astype(float), [getattr(row, name) for row in ordered])
        for name in ("f107", "mean_f107", "ap")
    )
    observed = [row.day + 1 for row in ordered if row.observed]
    return Weather(days, f107, mean_f107, ap, max(observed, default=min(given[0] + _MSAFE_AGE, given[-1])))


def _rows(lines: list[str], path: Path) -> Iterator[_Row]:
    header: list[str] = []
    observed = True
    for number, line in enumerate(map(str.strip, lines), 1):
        try:
            if line.startswith("BEGIN "):
                observed = "OBSERVED" in line
                if "MONTHLY_FIT" in line:  # a second forecast of the same months
                    return
                continue
            if line.upper().replace('"', "").startswith("DATE,"):
                header = next(csv.reader([line.upper()]))
                if missing := [name for name in _CSV_COLUMNS if name not in header]:
                    raise InputError(f"{path}: it has no column {missing[0]}. Name CelesTrak's SW-All.csv, unchanged.")
                continue
            if header and line:
                row = _csv_row(dict(zip(header, next(csv.reader([line])), strict=True)))
            elif found := _MSAFE_ROW.fullmatch(line):
                row = _msafe_row(found)
            elif re.match(r"\d{4} [ \d]\d [ \d]\d ", line):
                row = _cssi_row(line, observed)
            else:
                continue
            if not (min(row.f107, row.mean_f107) >= 40 and row.f107 + row.mean_f107 < 2000 and 0 <= row.ap <= 400):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path}, line {number}: `{line[:40]}` is cut short, or has no possible date, flux or Ap. "
                "Fetch the file again."
            ) from None
        yield row


def _cssi_row(line: str, observed: bool) -> _Row:
    if len(line) < 124:
        raise ValueError
    day = np.datetime64(f"{line[:4]}-{int(line[5:7]):02}-{int(line[8:10]):02}")
    return _Row(day, float(line[112:118]), float(line[118:124]), float(line[78:82].strip() or MEAN_AP), observed)


def _csv_row(cells: dict[str, str]) -> _Row:
    day, f107, mean_f107, ap, kind = (cells[name].strip() for name in _CSV_COLUMNS)
    return _Row(np.datetime64(day, "D"), float(f107), float(mean_f107), float(ap or MEAN_AP), kind in ("OBS", "INT"))


def _msafe_row(found: re.Match[str]) -> _Row:
    _, f107, _, _, ap, _ = map(float, found[3].split())  # percentiles 95, 50 and 5 of each
    return _Row(np.datetime64(f"{found[1]}-{MONTHS.index(found[2]) + 1:02}-01"), f107, f107, ap, False)


def record_text(weather: Weather) -> str:
    """The months that were wholly observed."""
    rows = zip(*weather.monthly(), strict=True)
    lines = (f"{month},{f107:.1f},{ap:.1f}" for month, f107, ap in rows if month + 1 <= weather.observed_until)
    return "\n".join([_RECORD_HEAD, *lines])


if __name__ == "__main__":
    print(record_text(read_weather(Path(sys.argv[1]))))

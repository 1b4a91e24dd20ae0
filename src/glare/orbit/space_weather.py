"""A user's space-weather file, as daily values: CSSI text, CelesTrak's CSV, or NASA's MSAFE forecast.

A solar radio burst during the day's measurement can multiply its flux by six, and does not heat the air. Such days are
replaced. `python -m glare.orbit.space_weather SW-All.txt --write` adds the new months to the record that glare ships.
"""

import argparse
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from glare.errors import InputError
from glare.files.text import read_text
from glare.geometry.vectors import Floats, Integers

Dates: TypeAlias = NDArray[np.datetime64]

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MEAN_AP = 15.0  # for CelesTrak's monthly forecasts, which leave it blank
RECORD = Path(str(files("glare"))) / "data" / "solar-activity.csv"

_CSV_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE")
_MSAFE_ROW = re.compile(rf"(\d{{4}})\.\d+\s+({'|'.join(MONTHS)})((?:\s+\S+){{6}})")
_LONGEST_GAP = np.timedelta64(62, "D")  # between monthly rows, or from the last daily row to the first of them
_MSAFE_AGE = np.timedelta64(182, "D")  # its smoothed values open six months before it is issued
_BURST_RATIO = 1.3  # to the median of the week about the day; 18 days since 1957 exceed it
_MEAN_DAYS = 81


class Burst(NamedTuple):
    day: np.datetime64
    measured: float
    used: float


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
    bursts: tuple[Burst, ...] = ()  # the days whose flux was replaced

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
    measured, mean_f107, ap = (
        np.interp(days.astype(float), given.astype(float), [getattr(row, name) for row in ordered])
        for name in ("f107", "mean_f107", "ap")
    )
    fluxes = np.array([row.f107 for row in ordered])
    usual = np.median(sliding_window_view(np.pad(fluxes, 3, "reflect"), 7), axis=1)
    is_burst = (fluxes > _BURST_RATIO * usual) & np.array([row.observed for row in ordered])
    f107 = np.interp(days.astype(float), given[~is_burst].astype(float), fluxes[~is_burst])
    places = np.searchsorted(days, given[is_burst])
    bursts = tuple(Burst(days[place], float(measured[place]), float(f107[place])) for place in places)
    mean_f107 = _without_bursts(mean_f107, measured, measured - f107, places)
    observed = [row.day + 1 for row in ordered if row.observed]
    return Weather(days, f107, mean_f107, ap, max(observed, default=min(given[0] + _MSAFE_AGE, given[-1])), bursts)


def _without_bursts(means: Floats, measured: Floats, excess: Floats, places: Integers) -> Floats:
    """The file's 81-day means, less each burst that they are seen to include."""
    half, cleaned = _MEAN_DAYS // 2, means.copy()
    for place in places if len(means) >= _MEAN_DAYS else ():
        middle = min(max(place, half), len(means) - half - 1)
        share = excess[place] / _MEAN_DAYS
        if abs(means[middle] - measured[middle - half : middle + half + 1].mean()) < share / 2:
            cleaned[max(place - half, 0) : place + half + 1] -= share
    return cleaned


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
            highest = 10_000 if row.observed else 1000  # only a measurement can be a burst
            if not (
                min(row.f107, row.mean_f107) >= 40
                and row.f107 < highest
                and row.mean_f107 < 1000
                and 0 <= row.ap <= 400
            ):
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
    """The packaged record, and then the later months that were wholly observed.

    The record's own months stay as they are, even where CelesTrak has revised them, so that no past run changes.
    """
    kept = RECORD.read_text(encoding="utf-8").splitlines()
    if not kept:
        raise InputError(f"{RECORD} is empty, as after a redirection to it. Restore it, and renew it with --write.")
    following = np.datetime64(kept[-1].partition(",")[0]) + 1
    rows = zip(*weather.monthly(), strict=True)
    new = [(month, f107, ap) for month, f107, ap in rows if following <= month and month + 1 <= weather.observed_until]
    if new and new[0][0] != following:
        raise InputError(f"The file lacks {following}, the first month after the record. Name CelesTrak's SW-All.txt.")
    return "\n".join([*kept, *(f"{month},{f107:.1f},{ap:.1f}" for month, f107, ap in new)])


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints glare's solar record, with the new months of a file.")
    parser.add_argument("file", type=Path, help="CelesTrak's SW-All.txt or SW-All.csv")
    parser.add_argument("--write", action="store_true", help="replace the packaged record instead")
    options = parser.parse_args()
    try:
        text = record_text(read_weather(options.file))
    except InputError as error:
        parser.exit(error.exit_status, f"error: {error}\n")
    if options.write:
        RECORD.write_text(f"{text}\n", encoding="utf-8")
    else:
        print(text)


if __name__ == "__main__":
    main()

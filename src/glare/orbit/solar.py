"""Solar activity as it was known at an epoch: the monthly record until then, and a forecast with its spread.

No month of the record that ends after the epoch is read, so a hindcast is blind, and renewing the record changes no
run whose epoch it already covered. The forecast is the mean of the past cycles, placed where it best matches the last
eight years, plus the last three months' departure from it, which fades.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import scipy  # its ndimage is loaded when first used, which a run under a constant Sun is spared

from glare.geometry.vectors import Floats
from glare.orbit.space_weather import RECORD, Dates, Weather, nearness, read_weather
from glare.sky import DAY_S, Clock
from glare.sources import Sources

MONTH_S = 30.4375 * DAY_S

# The flux less this floor has errors in proportion to itself, at every phase of the cycle. These five figures and
# those of the spread were chosen on the record alone: `benchmarks/solar.py` measures them.
FLOOR_SFU = 50.0
_CYCLE_MONTHS = 132
_MATCHED_MONTHS = 96
_CARRIED_MONTHS = 3
_FADING_MONTHS = 36
# The error of ln(flux - floor) is a sum of two processes, each with a sigma and a memory.
_SPREADS = ((0.21, 1.2 * MONTH_S), (0.46, 66 * MONTH_S))

_MARGIN_DAYS = 60  # an ephemeris runs 16 days past both ends of its span, and the mean flux looks 40 days further


@dataclass(frozen=True, eq=False)
class Record:
    """Monthly means, with no month missing."""

    months: Dates
    f107: Floats  # at 1 au
    ap: Floats

    def before(self, month: np.datetime64) -> Self:
        count = int(np.searchsorted(self.months, month))
        return type(self)(self.months[:count], self.f107[:count], self.ap[:count])

    def carried_to(self, month: np.datetime64) -> Self:
        """With the forecast added, up to that month and including it."""
        months = np.arange(self.months[-1] + 1, month + 1)
        leads = np.arange(len(months))
        level = np.log(np.maximum(self.f107 - FLOOR_SFU, 1))
        cycle, fading = _mean_cycle(level), np.exp(-(leads + 1) / _FADING_MONTHS)
        pasts = cycle[(np.arange(_CYCLE_MONTHS)[:, None] + np.arange(-_MATCHED_MONTHS, 0)) % _CYCLE_MONTHS]
        phase = int(np.var(pasts - level[-_MATCHED_MONTHS:], axis=1).argmin())
        departure = np.mean(level[-_CARRIED_MONTHS:] - pasts[phase, -_CARRIED_MONTHS:])
        f107 = FLOOR_SFU + np.exp(cycle[(phase + leads) % _CYCLE_MONTHS] + departure * fading)
        ap = self.ap.mean() + (self.ap[-12:].mean() - self.ap.mean()) * fading
        return type(self)(np.r_[self.months, months], np.r_[self.f107, f107], np.r_[self.ap, ap])

    def overlaid(self, weather: Weather) -> Self:
        """With a file's months in place of its own."""
        months, *theirs = weather.monthly()
        mine, given = np.isin(self.months, months), np.isin(months, self.months)
        f107, ap = self.f107.copy(), self.ap.copy()
        f107[mine], ap[mine] = (values[given] for values in theirs)
        return type(self)(self.months, f107, ap)


@dataclass(frozen=True, eq=False)
class Activity:
    """Daily solar and geomagnetic activity over a span, and from when it is only a forecast."""

    weather: Weather
    known_until: float
    origin: str  # for the manifest
    file_end: float | None  # of the user's file, if it is used

    @property
    def recipe(self) -> object:
        weather = self.weather
        return [str(weather.days[0]), np.round([weather.f107, weather.mean_f107, weather.ap], 3).tolist()]

    @property
    def burst_note(self) -> str | None:
        """Which days of the user's file were replaced, if any."""
        bursts = self.weather.bursts
        days = "; ".join(f"{day}, {measured:.0f} sfu by {used:.0f}" for day, measured, used in bursts[:5])
        more = f"; and {len(bursts) - 5} more" if len(bursts) > 5 else ""
        note = "F10.7 shows a solar radio burst, which does not heat the air. It is replaced from the days around it"
        return f"{note}: {days}{more}." if bursts else None

    def brighter(self, factor: float) -> Self:
        weather = self.weather
        return replace(self, weather=replace(weather, f107=weather.f107 * factor, mean_f107=weather.mean_f107 * factor))

    def mean_f107(self, times: Floats) -> Floats:
        since_2000 = (self.weather.days - np.datetime64("2000-01-01")).astype(float)
        return np.interp(times / DAY_S, since_2000, self.weather.mean_f107)

    def error_covariance(self, times: Floats) -> Floats:
        """Of the logarithm of the flux, between each two times."""
        share = 1 - FLOOR_SFU / np.maximum(self.mean_f107(times), FLOOR_SFU)
        return np.outer(share, share) * level_covariance(np.maximum(times - self.known_until, 0))


def level_covariance(leads_s: Floats) -> Floats:
    """Of the forecast's error in ln(flux - floor), between each two lead times. It starts from nothing."""
    apart, summed = np.abs(leads_s[:, None] - leads_s), leads_s[:, None] + leads_s
    parts = [sigma**2 * (np.exp(-apart / memory) - np.exp(-summed / memory)) for sigma, memory in _SPREADS]
    return np.asarray(np.sum(parts, axis=0))


@cache
def packaged_record() -> Record:
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    months, f107, ap = zip(*(line.split(",") for line in lines if not line.startswith("#")), strict=True)
    return Record(np.array(months, "datetime64[M]"), np.array(f107, float), np.array(ap, float))


def activity_known_at(epoch: float, start: float, stop: float, sources: Sources) -> Activity:
    """From `start` to `stop`. The user's file holds wherever it has values, even after the epoch."""
    clock = Clock.of(sources)
    today, first, last = clock.to_utc([epoch, start, stop]).astype("datetime64[D]")
    days = np.arange(first - _MARGIN_DAYS, last + _MARGIN_DAYS)
    last_month = days[-1].astype("datetime64[M]") + 1
    record = packaged_record().before(today.astype("datetime64[M]"))
    known_until = (record.months[-1] + 1).astype("datetime64[D]")
    origin = f"the monthly record to {record.months[-1]}, then its forecast"

    given = read_weather(sources.space_weather) if sources.space_weather else None
    if given and (given.days[-1] < days[0] or given.days[0] > days[-1]):
        given = None
    if given:
        ended = min((given.days[-1] + 1).astype("datetime64[M]") - 1, last_month)
        record, known_until = record.carried_to(ended).overlaid(given), max(known_until, given.observed_until)
        origin = f"data.space_weather from {given.days[0]} to {given.days[-1]}; elsewhere the record and its forecast"

    record = record.carried_to(last_month)
    middles = record.months.astype("datetime64[D]").astype(float) + 14.7
    f107, ap = (np.interp(days.astype(float), middles, monthly) for monthly in (record.f107, record.ap))
    f107 *= nearness(days)
    if given:
        mine, theirs = np.isin(days, given.days), np.isin(given.days, days)
        f107[mine], ap[mine] = given.f107[theirs], given.ap[theirs]
    mean_f107 = scipy.ndimage.uniform_filter1d(f107, 81, mode="nearest")
    if given:
        mean_f107[mine] = given.mean_f107[theirs]
    bursts = tuple(burst for burst in given.bursts if days[0] <= burst.day <= days[-1]) if given else ()
    weather = Weather(days, f107, mean_f107, ap, known_until, bursts)
    file_end = float(clock.from_utc(given.days[-1])) if given else None
    return Activity(weather, float(clock.from_utc(known_until)), origin, file_end)


def _mean_cycle(level: Floats) -> Floats:
    """Of the whole cycles, each stretched to the same length from one minimum to the next."""
    smooth, months = scipy.ndimage.uniform_filter1d(level, 13, mode="nearest"), np.arange(len(level))
    lowest = np.flatnonzero(smooth == scipy.ndimage.minimum_filter1d(smooth, _CYCLE_MONTHS + 1, mode="nearest"))
    minima = lowest[(lowest > 0) & (lowest < len(level) - 24)]  # it takes two years to be sure of one
    minima = minima[np.diff(minima, prepend=-_CYCLE_MONTHS) > _CYCLE_MONTHS / 2]
    if len(minima) < 2:
        minima = np.array([len(level) - 1 - _CYCLE_MONTHS, len(level) - 1])
    cycles = np.linspace(minima[:-1], minima[1:], _CYCLE_MONTHS, endpoint=False)
    return np.asarray(np.interp(cycles, months, smooth).mean(axis=1))

"""Time scales, the Sun, the Moon and the Earth's orientation. No other module touches Skyfield.

Every time in glare is a float: seconds of TT since J2000. UTC appears only where a date is read or written.
The Sun and the Moon are geometric, from the Earth's centre, in GCRF. Polar motion (15 m) is ignored.
"""

import io
import re
from bisect import bisect_left
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from skyfield.api import load, wgs84
from skyfield.data.iers import parse_x_y_dut1_from_finals_all
from skyfield.earthlib import earth_rotation_angle
from skyfield.jpllib import SpiceKernel
from skyfield.nutationlib import iau2000b_radians

from glare.errors import InputError
from glare.files.dates import DateError, parse_date
from glare.files.text import read_text
from glare.geometry.vectors import Axes, Flags, Floats, Vectors, axes_of, cross
from glare.sources import Sources

DAY_S = 86_400.0
J2000_JD = 2_451_545.0
SUN_RADIUS_M = 6.957e8
MOON_RADIUS_M = 1.7374e6
TT_MINUS_TAI_S = 32.184

_J2000 = np.datetime64("2000-01-01T12:00:00", "us")
_J2000_MJD = 51_544.5
_STEP_S = DAY_S / 4  # puts the interpolated Moon within 30 m of the kernel's


@dataclass(frozen=True, eq=False)
class Clock:
    """Converts between glare's time and UTC."""

    leap_mjd: Floats  # the UTC days from which each offset holds
    tai_minus_utc_s: Floats
    expires: datetime | None  # no leap second is known past this date

    @classmethod
    def of(cls, sources: Sources | None = None) -> Self:
        """From the IERS `Leap_Second.dat` or the USNO `tai-utc.dat`."""
        path = (sources or Sources.of()).leap_seconds
        text = read_text(path, "leap-second file")
        iers = re.findall(r"^\s*(\d{5})\.0\s+\d+\s+\d+\s+\d{4}\s+(\d+)\s*$", text, re.MULTILINE)
        usno = re.findall(r"=JD\s*24(\d{5})\.5\s+TAI-UTC=\s*(\d+)\.0*\s", text)
        if not (iers or usno):
            raise InputError(f"{path}: it lists no leap second. Replace it with a current tai-utc.dat.")
        days, offsets = np.array(iers or usno, dtype=float).T
        expiry = re.search(r"expires on\s+(\d+) (\w{3})\w* (\d{4})", text)
        if expiry is None:
            return cls(days, offsets, None)
        month = "JanFebMarAprMayJunJulAugSepOctNovDec".index(expiry[2]) // 3 + 1
        return cls(days, offsets, datetime(int(expiry[3]), month, int(expiry[1]), tzinfo=UTC))

    def utc_seconds(self, times: ArrayLike) -> Floats:
        """UTC as seconds of whole days since J2000. Through a leap second, it stays just short of midnight."""
        midnights = (self.leap_mjd - _J2000_MJD) * DAY_S
        offsets = self.tai_minus_utc_s + TT_MINUS_TAI_S
        tt = np.asarray(times, dtype=float)
        era = np.maximum(np.searchsorted(midnights + offsets, tt + 2e-7, side="right") - 1, 0)
        return cast(Floats, np.minimum(tt - offsets[era], np.r_[midnights[1:], np.inf][era] - 1e-6))

    def to_utc(self, times: ArrayLike) -> NDArray[np.datetime64]:
        """UTC to the microsecond. NaN becomes NaT."""
        return np.asarray(_J2000 + np.round(self.utc_seconds(times) * 1e6).astype("timedelta64[us]"))

    def from_utc(self, dates: ArrayLike) -> Floats:
        seconds = (np.asarray(dates, dtype="datetime64[us]") - _J2000) / np.timedelta64(1, "s")
        era = np.maximum(np.searchsorted((self.leap_mjd - _J2000_MJD) * DAY_S, seconds, side="right") - 1, 0)
        return cast(Floats, seconds + self.tai_minus_utc_s[era] + TT_MINUS_TAI_S)

    def in_leap_second(self, times: Floats) -> Flags:
        return np.abs(self.from_utc(self.to_utc(times)) - times) > 1e-5

    def time_of(self, date: datetime | str) -> float:
        """One date, as a datetime or in ISO 8601. Without a zone, it is UTC."""
        moment = datetime.fromisoformat(date) if isinstance(date, str) else date
        if moment.tzinfo is not None:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        return float(self.from_utc(np.datetime64(moment, "us")))

    def time_given(self, date: datetime | str, place: str) -> float:
        """A date that a user has typed, in any form that leaves no doubt."""
        if isinstance(date, datetime):
            return self.time_of(date)
        try:
            return self.time_of(parse_date(str(date)).as_datetime())
        except DateError:
            raise InputError(f"{place} {date} is not a plain date. Write it in UTC, as 2017-03-06T10:00.") from None

    def iso(self, time: float, unit: Any = "s") -> str:
        """One date in ISO 8601, cut at `unit` ("D", "s", "ms", "us")."""
        return str(np.datetime_as_string(self.to_utc(time), unit=unit, timezone="UTC"))


class Sky:
    """The Sun, the Moon and the Earth's axes over a span, sampled once and then interpolated."""

    def __init__(self, sources: Sources, start: float, stop: float) -> None:
        self.sources = sources
        self.clock = Clock.of(sources)
        check_span(sources, start, stop)
        # The grid is the same whatever the span, so that two runs see the same sky.
        grid = np.arange(np.floor(start / _STEP_S) - 2, np.ceil(stop / _STEP_S) + 3) * _STEP_S
        self._days_mjd = grid[[0, -1]] / DAY_S + _J2000_MJD + [-3, 3]
        whole, fraction = np.divmod(grid / DAY_S, 1)
        dates = load.timescale(builtin=True).tt_jd(J2000_JD + whole, fraction)
        with closing(open_kernel(sources)) as kernel:
            sun, moon = ((kernel[body] - kernel["earth"]).at(dates) for body in ("sun", "moon"))
        splines = scipy.interpolate
        self._sun, self._moon = (
            splines.CubicHermiteSpline(grid, body.xyz.m.T, body.velocity.m_per_s.T, extrapolate=False)
            for body in (sun, moon)
        )
        dates._nutation_angles_radians = iau2000b_radians(dates)  # Skyfield's documented shortcut, good to 1 mas
        self._equinox, self._pole = (splines.CubicSpline(grid, dates.M[row].T) for row in (0, 2))
        origins = dates.gast / 24 - earth_rotation_angle(dates.whole, dates.ut1_fraction)
        self._origins_turns = splines.CubicSpline(grid, (origins + 0.5) % 1 - 0.5)

    def sun(self, times: Floats) -> Vectors:
        """Position in metres."""
        return np.asarray(self._sun(times), order="F")

    def moon(self, times: Floats) -> Vectors:
        """Position in metres."""
        return np.asarray(self._moon(times), order="F")

    def pole(self, times: Floats) -> Vectors:
        """Unit normal of the true equator of date."""
        return np.asarray(self._pole(times), order="F")

    def equinox(self, times: Floats) -> Vectors:
        """Unit vector to the true equinox of date."""
        return np.asarray(self._equinox(times), order="F")

    def earth_axes(self, times: Floats) -> Axes:
        """The Earth-fixed frame."""
        return self._turned_from_equinox(times, self._sidereal_turns(times))

    def veis_axes(self, times: Floats) -> Axes:
        """CNES's Veis 1950 frame: the true equator of date, with an origin that does not precess."""
        days = self._ut1_days(times) + (_J2000_MJD - 33_282)  # since 1950
        veis_turns = (1.746647708617871 + 0.017202179573714597 * days) / (2 * np.pi) + days % 1
        return self._turned_from_equinox(times, self._sidereal_turns(times) - veis_turns)

    def data_notes(self, start: float, stop: float) -> list[str]:
        """What a span has to assume, for lack of data."""
        notes, packaged = [], Clock.of()
        missed = packaged.leap_mjd[packaged.leap_mjd > self.clock.leap_mjd[-1]]
        if len(missed):
            first = np.datetime64("1858-11-17") + np.timedelta64(int(missed[0]), "D")
            notes.append(
                f"The leap-second file {self.sources.leap_seconds} is older than glare's own: it lacks {len(missed)} "
                f"leap second(s), from {first} on, so later UTC dates are up to {len(missed)} s wrong. Renew it, or "
                "remove data.orekit_data."
            )
        elif self.clock.expires and packaged.expires and self.clock.expires < packaged.expires:
            notes.append(
                f"The leap-second file {self.sources.leap_seconds} is older than glare's own, though it lacks no leap "
                "second yet. Renew it, or remove data.orekit_data."
            )
        known = self._ut1_table[0]
        if start < known[0] or stop > known[-1]:
            notes.append(
                f"Earth-orientation data run from {self.clock.iso(known[0], 'D')} to {self.clock.iso(known[-1], 'D')}. "
                "Outside them UT1 is taken as UTC, which moves longitudes by under 0.004°."
            )
        expiry = self.clock.time_of(self.clock.expires) if self.clock.expires else known[-1]
        if stop > expiry:
            notes.append(
                f"Leap seconds are known until {self.clock.iso(expiry, 'D')}. None is assumed after that: "
                "each new one would move later UTC dates by 1 s."
            )
        return notes

    @cached_property
    def _ut1_table(self) -> tuple[Floats, Floats]:
        """Times, and UT1 - TT at each, which has no leaps: over the span, and at the two ends of the data."""
        lines = [line for line in self.sources.earth_orientation.read_bytes().splitlines(True) if line[58:68].strip()]
        first, last = (bisect_left(lines, b"%5d" % day, key=lambda line: line[7:12]) for day in self._days_mjd)
        # Parsing all of its fifty years would take longer than sampling the sky.
        wanted = lines[:1] + lines[max(first, 1) : min(last, len(lines) - 1)] + lines[1:][-1:]
        rows = parse_x_y_dut1_from_finals_all(io.BytesIO(b"".join(wanted)))
        if not len(rows):
            raise InputError(f"{self.sources.earth_orientation}: it holds no UT1. Replace it with a finals2000A.all.")
        utc_s = (rows["utc_mjd"] - _J2000_MJD) * DAY_S
        times = self.clock.from_utc(_J2000 + utc_s.astype("timedelta64[s]"))
        return times, utc_s + rows["dut1"] - times

    def _ut1_days(self, times: Floats) -> Floats:
        ut1 = times + np.interp(times, *self._ut1_table, left=np.nan, right=np.nan)
        return np.where(np.isnan(ut1), self.clock.utc_seconds(times), ut1) / DAY_S

    def _sidereal_turns(self, times: Floats) -> Floats:
        return cast(Floats, earth_rotation_angle(J2000_JD, self._ut1_days(times)) + self._origins_turns(times))

    def _turned_from_equinox(self, times: Floats, turns: Floats) -> Axes:
        pole, equinox, angle = self.pole(times), self.equinox(times), 2 * np.pi * turns[..., None]
        x = np.cos(angle) * equinox + np.sin(angle) * cross(pole, equinox)
        return axes_of(x, cross(pole, x), pole)


def tai_iso(time: float) -> str:
    return str(_J2000 + np.timedelta64(round((time - TT_MINUS_TAI_S) * 1e6), "us"))


def from_tai(text: str) -> float:
    return float((np.datetime64(text, "us") - _J2000) / np.timedelta64(1, "s")) + TT_MINUS_TAI_S


def earth_fixed_m(latitude_deg: float, longitude_deg: float, altitude_m: float) -> Floats:
    return cast(Floats, wgs84.latlon(latitude_deg, longitude_deg, altitude_m).itrs_xyz.m)


def check_span(sources: Sources, start: float, stop: float) -> None:
    """Refuses a span that the Sun and Moon kernel, or UTC with whole leap seconds, does not cover."""
    clock = Clock.of(sources)
    with closing(open_kernel(sources)) as kernel:
        segments = [segment.spk_segment for segment in kernel.segments if segment.target in (3, 10, 301, 399)]
    # Orekit reads whole 32-day records, and a little ahead of the date that it is asked for.
    first = max(max(segment.start_second for segment in segments) + 34 * DAY_S, clock.time_of("1972-01-01"))
    last = min(segment.end_second for segment in segments) - 34 * DAY_S
    if start < first or stop > last:
        date, overshoot = (start, first - start) if start < first else (stop, stop - last)
        raise InputError(
            f"{sources.kernel.name}: the run needs the Moon on {clock.iso(date, 'D')}, {overshoot / DAY_S:.0f} days "
            f"outside the valid span of this ephemeris, {clock.iso(first, 'D')} to {clock.iso(last, 'D')}. "
            "Check the orbit's epoch, shorten `days`, or name a longer kernel as data.kernel."
        )


def open_kernel(sources: Sources) -> Any:
    try:
        kernel = SpiceKernel(str(sources.kernel))
        for body in ("sun", "moon", "earth"):
            kernel[body]
    except Exception as error:  # jplephem meets a foreign file with whatever its unpacking raises
        raise InputError(
            f"{sources.kernel}: data.kernel is not an SPK of the Sun, the Earth and the Moon ({error}). "
            "Name a JPL DE kernel, such as de440s.bsp."
        ) from None
    return kernel

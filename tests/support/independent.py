"""Frames by ERFA and SGP4 by the `sgp4` package: a reading of orbits that owes nothing to Orekit."""

import astropy_iers_data
import erfa
import numpy as np
from builders import CLOCK, DAY
from skyfield.data.iers import parse_x_y_dut1_from_finals_all

with open(astropy_iers_data.IERS_A_FILE, "rb") as _file:  # noqa: PTH123
    _FINALS = parse_x_y_dut1_from_finals_all(_file)


def ut1_minus_utc(time):
    return np.interp(CLOCK.utc_seconds(time) / DAY + 51_544.5, _FINALS["utc_mjd"], _FINALS["dut1"])


def from_gcrf(frame, time):
    """The rotation from GCRF to a frame."""
    tt, utc_days = (2_451_545.0, time / DAY), CLOCK.utc_seconds(time) / DAY
    x, y, dut1 = (
        np.interp(utc_days + 51_544.5, _FINALS["utc_mjd"], _FINALS[key])
        for key in ("x_arcseconds", "y_arcseconds", "dut1")
    )
    ut1 = (2_451_545.0, utc_days + dut1 / DAY)
    of_date = erfa.pnm06a(*tt)
    turning = erfa.rz(erfa.gst06a(*ut1, *tt), of_date)
    since_1950 = ut1[1] + 18_262.5
    return {
        "GCRF": np.eye(3),
        "EME2000": erfa.bp06(*tt)[0],
        "TOD": of_date,
        "PEF": turning,
        "TEME": erfa.rz(-erfa.gmst82(*ut1), turning),
        "VEIS1950": erfa.rz(-np.radians(100.075542 + 360.985612288 * since_1950), turning),
        "ITRF": erfa.c2t06a(*tt, *ut1, x * erfa.DAS2R, y * erfa.DAS2R),
    }[frame]


def in_gcrf(frame, time, state):
    turn = from_gcrf(frame, time).T
    rate = (from_gcrf(frame, time + 0.5) - from_gcrf(frame, time - 0.5)).T
    return np.r_[turn @ state[:3], turn @ state[3:] + rate @ state[:3]]


def sgp4_at_epoch(satellite):
    """The time and the GCRF state of a `Satrec`."""
    _, position, velocity = satellite.sgp4_tsince(0)
    microseconds = round(((satellite.jdsatepoch - 2_451_545) + satellite.jdsatepochF) * DAY * 1e6)
    time = float(CLOCK.from_utc(np.datetime64("2000-01-01T12:00") + np.timedelta64(microseconds, "us")))
    return time, in_gcrf("TEME", time, 1e3 * np.r_[position, velocity])


def assert_same_state(state, time, vector, metres=3):
    assert abs(state.epoch - time) < 1e-4
    assert np.abs(state.vector - vector)[:3].max() < metres
    assert np.abs(state.vector - vector)[3:].max() < metres * 2e-3

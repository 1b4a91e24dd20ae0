"""The rows by which a rehearsal publishes a linear loop, and the spectrum of what a loop leaves."""

import math
from typing import Any

import numpy as np

from glare.dynamics.linear import Loop, decibels
from glare.dynamics.spectra import density_curve
from glare.geometry.vectors import Floats
from glare.uses.rehearse.verdicts import Outcome


def published_loop(loop: Loop, suffix: str = "", **more: Any) -> Outcome:
    """A loop's margins and its frequency response. `more` holds the columns about its band, if it has one."""
    margins, name = loop.margins(), loop.name + suffix
    row = dict.fromkeys(("band_from_hz", "band_to_hz", "rejection_db", "limit_db", "controller")) | more
    row |= {
        "loop": name,
        "stable": loop.is_stable,
        "crossover_rad_s": margins.crossover_rad_s,
        "phase_margin_deg": margins.phase_deg,
        "gain_margin_db": margins.gain_db,
        "delay_margin_s": margins.delay_s,
    }
    curves = loop.frequencies_rad_s / math.tau, decibels(loop.gain), np.degrees(np.angle(-loop.gain)) - 180
    response = [
        {"loop": name, "frequency_hz": frequency, "gain_db": gain, "phase_deg": phase, "rejection_db": rejection}
        for frequency, gain, phase, rejection in zip(*curves, loop.rejection_db, strict=True)
    ]
    return Outcome(rows={"rehearsal_loops": [row], "rehearsal_responses": response})


def spectrum(chart: str, unit: str, record: Floats, period_s: float, band_hz: Floats, limit: float) -> Outcome:
    """`record` has one column for each axis. The limit applies within the band, whose ends get rows of their own."""
    frequencies, densities = density_curve(record, period_s)
    shown = np.union1d(frequencies, band_hz)
    curves = np.transpose([np.interp(shown, frequencies, each) for each in densities.T])
    limits = np.where((shown >= band_hz[0]) & (shown <= band_hz[-1]), limit, np.nan)
    rows = [
        {"chart": chart, "unit": unit, "frequency_hz": frequency, "x": x, "y": y, "z": z, "limit": own}
        for frequency, (x, y, z), own in zip(shown, curves, limits, strict=True)
    ]
    return Outcome(rows={"rehearsal_spectra": rows})

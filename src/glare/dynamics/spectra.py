"""Spectral lines and densities of a flight, under a Hann window so that strong lines do not leak into weak ones."""

import math

import numpy as np
from scipy.signal import periodogram

from glare.dynamics.linear import Complexes
from glare.geometry.vectors import Floats

_BINS = 150


class Lines:
    """The Fourier coefficients of a record at a few frequencies. It is given in pieces, and never held whole."""

    def __init__(self, frequencies_rad_s: Floats, samples: int, period_s: float) -> None:
        self._turns, self._samples, self._period_s = frequencies_rad_s * period_s, samples, period_s
        self._sums: Floats | float = 0.0

    def add(self, first: int, values: Floats) -> None:
        """`values` has one row for each sample, from the one numbered `first`."""
        numbers = first + np.arange(len(values))
        phases, window = np.outer(self._turns, numbers), np.sin(math.pi * (numbers + 0.5) / self._samples) ** 2
        self._sums += np.tensordot(np.array([np.cos(phases), -np.sin(phases)]) * window, values, 1)

    @property
    def amplitudes(self) -> Complexes:
        """Of a sine at each frequency, which is on the first axis."""
        real, imaginary = np.asarray(self._sums)
        return np.asarray(4 * (real + 1j * imaginary) / self._samples)

    def density(self, lines: slice) -> Floats:
        """The one-sided amplitude spectral density, as the root mean square over some of the frequencies."""
        power = (np.abs(self.amplitudes[lines]) ** 2).mean(axis=0)
        return np.asarray(np.sqrt(power * self._samples * self._period_s / 3))


def density_curve(values: Floats, period_s: float) -> tuple[Floats, Floats]:
    """Frequencies in Hz and the amplitude spectral density of each column, averaged in logarithmic bins."""
    frequencies, power = periodogram(values, 1 / period_s, "hann", axis=0)
    firsts = np.unique(np.geomspace(2, len(frequencies) - 1, _BINS).astype(int))
    counts = np.diff(firsts, append=len(frequencies))
    return np.add.reduceat(frequencies, firsts) / counts, np.sqrt(np.add.reduceat(power, firsts) / counts[:, None])

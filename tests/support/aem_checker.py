"""Reads a published AEM as an outside consumer would, to measure what it flies. It imports nothing of glare.

Times are those of `checker`.
"""

from dataclasses import dataclass
from importlib.resources import files

import checker
import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation, Slerp
from skyfield.api import load_file


@dataclass
class Aem:
    utc: pd.DatetimeIndex
    times: np.ndarray
    attitude: Rotation  # of body vectors into GCRF

    @classmethod
    def read(cls, folder):
        """Of a span with no leap second in it."""
        rows = [line.split() for line in (folder / "attitude.aem").read_text().splitlines() if line[:1].isdigit()]
        utc = pd.to_datetime([row[0] for row in rows], utc=True)
        times = checker.tai_of(utc[0]) + (utc - utc[0]).total_seconds().to_numpy()
        return cls(utc, times, Rotation.from_quat(np.array([row[1:5] for row in rows], float)))

    def every(self, step_s):
        elapsed = np.arange(0, self.times[-1] - self.times[0], step_s)
        times = self.times[0] + elapsed
        return Aem(self.utc[0] + pd.to_timedelta(elapsed, "s"), times, self.at(times))

    def at(self, times):
        return Slerp(self.times, self.attitude)(times)

    def step_from_deg(self, on_board):
        """As this one replaces another."""
        return np.degrees((on_board.at(self.times[0]).inv() * self.attitude[0]).magnitude())

    def sun_deg(self, boresight, positions_m=None):
        """From a body direction. With the satellite's positions, it is 180° while the Earth hides the Sun's centre."""
        kernel = load_file(files("skyfield_data") / "data/de421.bsp")
        sun = (kernel["sun"] - kernel["earth"]).at(checker.dates(self.times)).xyz.m.T
        kernel.close()
        angles = checker.angle_deg(self.attitude.apply(boresight), sun)
        if positions_m is None:
            return angles
        disc_deg = np.degrees(np.arcsin(checker.RADIUS / np.linalg.norm(positions_m, axis=1)))
        return np.where(checker.angle_deg(-positions_m, sun) < disc_deg, 180, angles)

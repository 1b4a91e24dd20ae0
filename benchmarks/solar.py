"""The solar forecast against the record, made blind from each month since 1972: its error, and its sigma."""

import sys

import numpy as np
from measure import judge

from glare.orbit.solar import FLOOR_SFU, MONTH_S, level_covariance, packaged_record

LEADS = 120

record = packaged_record()
origins = np.flatnonzero(record.months >= np.datetime64("1972-01"))
truth = np.lib.stride_tricks.sliding_window_view(np.r_[record.f107, np.full(LEADS, np.nan)], LEADS)[origins]
known = [record.before(month) for month in record.months[origins]]
forecast = np.array([past.carried_to(past.months[-1] + LEADS).f107[-LEADS:] for past in known])
carried = np.array([[past.f107[-3:].mean()] for past in known])


def rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.nanmean(values**2, axis=0))


errors = np.log((truth - FLOOR_SFU) / (forecast - FLOOR_SFU))
covariance = level_covariance((np.arange(LEADS) + 0.5) * MONTH_S)
scores = rms(errors) / np.sqrt(np.diag(covariance))
print("Months ahead, rms of ln(flux / forecast), the same with the last three months carried on, rms in sigmas")
for lead in (1, 3, 6, 12, 24, 48, 96):
    ours, theirs = (rms(np.log(truth / guess))[lead - 1] for guess in (forecast, carried))
    print(f"{lead:3} {ours:6.2f} {theirs:6.2f} {scores[lead - 1]:6.2f}")
of_means = [rms(errors[:, :n].mean(axis=1)) / np.sqrt(covariance[:n, :n].mean()) for n in (3, 12, 24, 60)]
print("The mean over 3, 12, 24 and 60 months, rms in sigmas:", np.round(of_means, 2))
sys.exit(not judge("Worst misfit of a sigma", 100 * np.abs(np.r_[scores, of_means] - 1).max(), 25, "%"))

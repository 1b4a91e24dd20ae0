"""Slews that never stop: from one moving law's rate to a cruising rate, and from that to the next law's.

Between two ground targets the body turns much the same way throughout, and braking to rest would waste the gap. The two
ramps are sized by trial, and the slew that is kept is measured against the limits as any attitude is.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.segments import AttitudeAt, Segment, attitude_and_rate, slew_knots
from glare.geometry.vectors import Floats, norm

_SHARES = np.array([0.02, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.95, 0.98])
_RAMPS = np.array([(first, last) for first in _SHARES for last in _SHARES if first + last < 1.001])  # of the duration
_ALONG_A_RAMP = np.linspace(0, 1, 7)
_ROOM = 0.985  # for what the few samples of a trial miss


def running_slew(first: AttitudeAt, second: AttitudeAt, start: float, end: float, limits: BodyLimits) -> Segment | None:
    """A slew that takes all the time from `start` to `end`, or None if none of this kind keeps to the limits."""
    (initial, [initial_rate]), (final, [final_rate]) = (
        attitude_and_rate(law, np.array([time])) for law, time in ((first, start), (second, end))
    )
    if (duration_s := end - start) < 0.1:
        return None
    outs_s, ins_s = duration_s * _RAMPS.T
    left = initial * Rotation.from_rotvec(np.outer(outs_s / 2, initial_rate))
    turns = (left.inv() * final * Rotation.from_rotvec(np.outer(-ins_s / 2, final_rate))).as_rotvec()
    cruises = turns / (duration_s - (outs_s + ins_s) / 2)[:, None]

    def attitudes(rows: Floats, elapsed_s: Floats) -> Rotation:
        """Each instant is of the trial in that row."""
        trial = rows.astype(int)
        leaving_s = np.clip(elapsed_s, 0, outs_s[trial])
        left_s = leaving_s - leaving_s**2 / (2 * outs_s[trial])
        joined_s = np.maximum(elapsed_s - duration_s + ins_s[trial], 0) ** 2 / (2 * ins_s[trial])
        cruised = cruises[trial] * (elapsed_s - left_s - joined_s)[:, None]
        parts = (np.outer(left_s, initial_rate), cruised, np.outer(joined_s, final_rate))
        leaving, cruising, joining = map(Rotation.from_rotvec, parts)
        return initial * leaving * cruising * joining

    elapsed_s = np.stack([outs_s[:, None] * _ALONG_A_RAMP, duration_s - ins_s[:, None] * _ALONG_A_RAMP[::-1]], axis=1)
    sampled = attitudes(np.repeat(np.arange(len(_RAMPS), dtype=float), elapsed_s[0].size), elapsed_s.ravel())
    steps = np.vstack([(sampled[:-1].inv() * sampled[1:]).as_rotvec(), np.zeros(3)]).reshape(*elapsed_s.shape, 3)
    steps_s = np.diff(elapsed_s)[..., None]
    rates = steps[:, :, :-1] / steps_s
    accelerations = np.diff(rates, axis=2) / steps_s[:, :, 1:]
    shares = limits.torque_shares((rates[:, :, 1:] + rates[:, :, :-1]) / 2, accelerations).max(axis=(1, 2, 3))
    needs = np.maximum(shares, norm(cruises) / limits.rate_rad_s)
    if needs[best := int(needs.argmin())] > _ROOM:
        return None

    def attitude(times: Floats) -> Rotation:
        return attitudes(np.full(len(times), float(best)), np.clip(times - start, 0, duration_s))

    leaving, joining = norm(accelerations[best]).max(axis=1)
    knots = slew_knots(np.array([start, start + outs_s[best], end - ins_s[best]]), np.array([leaving, 0, joining]), end)
    slew = Segment(
        "slew", start, end, attitude, angle_deg=float(np.degrees((initial.inv() * final).magnitude()[0])), knots=knots
    )
    return slew if slew.keeps_to(limits) else None

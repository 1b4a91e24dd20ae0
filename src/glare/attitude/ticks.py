"""The 4 Hz grid of the on-board clock: the quarter seconds of TAI, and so of UTC. Every telecommand lies on it."""

import math

from glare.sky import TT_MINUS_TAI_S

TICK_S = 0.25

_SLACK = 1e-4  # of a tick: more than a date loses to rounding


def nearest_tick(time: float) -> float:
    return TT_MINUS_TAI_S + TICK_S * round((time - TT_MINUS_TAI_S) / TICK_S)


def tick_after(time: float) -> float:
    """The first tick at or after a time."""
    return TT_MINUS_TAI_S + whole_ticks(time - TT_MINUS_TAI_S)


def tick_before(time: float) -> float:
    """The last tick at or before a time."""
    return TT_MINUS_TAI_S - whole_ticks(TT_MINUS_TAI_S - time)


def whole_ticks(duration_s: float) -> float:
    """The duration, rounded up to a whole number of ticks."""
    return TICK_S * math.ceil(duration_s / TICK_S - _SLACK)

"""The intervals in which the satellite must be in the auxiliary mode."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from glare.events.orbit_events import penumbra_margin_deg
from glare.events.survey import Survey
from glare.geometry.intervals import Intervals
from glare.scene import Flight
from glare.sky import DAY_S

Cause: TypeAlias = Literal["moon", "eclipse", "idle", "scenario"]

# A season begins and ends with grazing eclipses, which an orbit error of half a kilometre can add or remove.
ECLIPSE_GUARD_DEG = 0.01


@dataclass(frozen=True)
class Hazard:
    cause: Cause
    start: float
    end: float
    passage_id: int | None = None
    session: str | None = None  # the scenario's row that asks for it


def eclipse_seasons(flight: Flight, start: float, stop: float, guard_deg: float = 0) -> Intervals:
    """The seasons that overlap the span, cut a day beyond it. `guard_deg` widens the penumbra."""
    gap_s = max(DAY_S, 3 * flight.ephemeris.period_s)
    eclipses = Survey(flight, flight.ephemeris.grid(start - gap_s, stop + gap_s)).below(penumbra_margin_deg, guard_deg)
    return eclipses.bridged(gap_s).overlapping(start, stop)

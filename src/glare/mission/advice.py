"""The mission file's tables for `glare mount` and `glare avoid`."""

from typing import Annotated

from pydantic import Field

from glare.mission.bulletin import Date
from glare.mission.fields import Direction, HalfAngle, Name, NotNegative, Number, Positive, Section


class Cone(Section):
    direction: Direction
    half_angle_deg: HalfAngle


class Mount(Section):
    least_angle_deg: HalfAngle = 30  # between two heads: nearer ones know little of the turn about their boresights
    forbidden: tuple[Cone, ...] = ()  # where the structure lets no boresight point


class NominalTime(Section):
    """When the payload needs the nominal attitude."""

    start: Date
    end: Date
    name: Name | None = None


class Avoidance(Section):
    max_offset_deg: Annotated[Number, Field(gt=0, le=180)]
    max_rate_deg_s: Positive | None = None  # of the body against the stars; by default the spacecraft's
    margin_deg: Annotated[Number, Field(ge=0, le=30)] = 0.5
    axis: Direction | None = None
    max_outage_s: NotNegative = 0  # what the gyros ride out
    sigmas: Annotated[Number, Field(ge=0, le=10)] = 1  # of its dates, by which an excursion is widened
    nominal: tuple[NominalTime, ...] = ()

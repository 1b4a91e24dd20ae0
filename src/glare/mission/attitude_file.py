"""What the user says of an attitude file that does not say it itself, as the `[attitude_file]` table."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from glare.mission.bulletin import Date
from glare.mission.fields import Name, Section, lower_case, number_as_text


def _hyphenated(value: Any) -> Any:
    return "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value


class AttitudeFile(Section):
    frame: Name | None = None
    turns: Annotated[Literal["body-to-frame", "frame-to-body"], BeforeValidator(_hyphenated)] | None = None
    time_system: Name | None = None
    scalar: Annotated[Literal["first", "last"], BeforeValidator(lower_case)] | None = None  # of numbered columns
    sequence: Annotated[Name, BeforeValidator(number_as_text)] | None = None  # of Euler angles
    angle_unit: Annotated[Literal["deg", "rad"], BeforeValidator(lower_case)] | None = None
    columns: Annotated[tuple[Name, ...], Field(min_length=3, max_length=4)] | None = None
    epoch: Date | None = None  # from which a column of numbers counts the time
    interpolation: Annotated[Literal["linear"], BeforeValidator(lower_case)] | None = None

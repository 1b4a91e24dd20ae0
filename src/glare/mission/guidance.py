"""The mission file's tables for the telecommand generator."""

from typing import Annotated

from pydantic import Field

from glare.mission.fields import NotNegative, Number, Section


class Science(Section):
    spins_per_orbit: Annotated[tuple[Annotated[Number, Field(ge=-100, le=100)], ...], Field(min_length=1)]


class Auxiliary(Section):
    tilt_deg: Annotated[Number, Field(ge=0, lt=90)]
    spin_per_orbit: Annotated[Number, Field(ge=-100, le=100)]
    depointing_deg: Annotated[Number, Field(ge=0, lt=90)]
    recovery_s: NotNegative

"""The mission file's tables for the telecommand generator."""

from typing import Annotated

from pydantic import Field

from glare.mission.fields import NotNegative, Number, Positive, Section

_DAY_S = 86_400


class Science(Section):
    spins_per_orbit: Annotated[tuple[Annotated[Number, Field(ge=-100, le=100)], ...], Field(min_length=1)]
    settling_s: Annotated[Number, Field(ge=0, le=_DAY_S)] = 0  # from the last slew or load to the session


class Auxiliary(Section):
    tilt_deg: Annotated[Number, Field(ge=0, lt=90)]
    spin_per_orbit: Annotated[Number, Field(ge=-100, le=100)]
    depointing_deg: Annotated[Number, Field(ge=0, lt=90)]
    recovery_s: NotNegative
    in_eclipse_seasons: bool = False
    idle_h: Positive | None = None
    hold_s: Annotated[Number, Field(ge=0, le=_DAY_S)] = 0  # in the transition mode, before a return's first slew


class Uplink(Section):
    lead_s: NotNegative = 7200  # from the making of a plan to its being on board

"""The mission file's trackers and ground stations."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from glare.mission.fields import Direction, HalfAngle, Name, Number, Section
from glare.mission.shapes import FieldOfView, Turn

_LOWEST_MASK_DEG = -5

Elevation = Annotated[Number, Field(ge=_LOWEST_MASK_DEG, lt=90)]


class Tracker(Section):
    """Any sensor. A body is harmless to it unless it has an exclusion angle or is kept out of its field."""

    name: Name
    boresight: Direction = (0.0, 0.0, 1.0)  # in sensor axes, which with no mounting are the body's
    mounting: Turn | None = None
    field: FieldOfView | None = None
    moon_exclusion_deg: HalfAngle | None = None  # moon.cone_deg if absent
    sun_exclusion_deg: HalfAngle | None = None
    earth_exclusion_deg: HalfAngle | None = None  # from the limb, so that 0 still forbids the disc
    dark_earth_exclusion_deg: HalfAngle | None = None  # if given, the one before is for sunlit ground alone
    min_moon_illumination: Annotated[Number, Field(ge=0, le=1)] = 0

    @property
    def body_boresight(self) -> tuple[float, float, float]:
        if self.mounting is None:
            return self.boresight
        x, y, z = (self.mounting.matrix @ self.boresight).tolist()
        return x, y, z

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.model_fields_set & {"boresight", "mounting"}:
            raise ValueError("has no direction: its boresight is missing. Add a boresight, or a mounting")
        dark, lit = self.dark_earth_exclusion_deg, self.earth_exclusion_deg
        if dark is not None and (lit is None or lit < dark):
            raise ValueError(f"has dark_earth_exclusion_deg = {dark:g}. Give an earth_exclusion_deg of at least that")
        return self


class Station(Section):
    name: Name
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)]
    longitude_deg: Annotated[Number, Field(ge=-180, le=360)]
    altitude_m: Annotated[Number, Field(ge=-500, le=9000)] = 0
    mask_deg: Elevation = 5  # at every azimuth
    mask: tuple[tuple[Annotated[Number, Field(ge=-180, le=360)], Elevation], ...] = ()  # azimuth and elevation

    @model_validator(mode="before")
    @classmethod
    def _a_mask_replaces_the_default(cls, table: Any) -> Any:
        given = {str(key).strip().lower(): value for key, value in table.items()} if isinstance(table, dict) else {}
        if not given.get("mask"):
            return table
        if not isinstance(given["mask"], list | tuple) or any(
            not isinstance(pair, list | tuple) or len(pair) != 2 for pair in given["mask"]
        ):
            raise ValueError("has a mask that is not pairs of azimuth and elevation. Write it as [[0, 5], [90, 12]]")
        return table if "mask_deg" in given else table | {"mask_deg": _LOWEST_MASK_DEG}

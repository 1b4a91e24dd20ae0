"""The mission file's trackers, other sensors and ground stations."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from glare.mission.fields import Direction, HalfAngle, Name, Number, Section, lower_case
from glare.mission.shapes import FieldOfView, Turn

_LOWEST_MASK_DEG = -5

Elevation = Annotated[Number, Field(ge=_LOWEST_MASK_DEG, lt=90)]
AngleSigma = Annotated[Number, Field(ge=0, le=45)]


class Tracker(Section):
    """A star-tracker head. A body is harmless to it unless it has an exclusion angle or is kept out of its field."""

    name: Name
    boresight: Direction = (0.0, 0.0, 1.0)  # in sensor axes, which with no mounting are the body's
    mounting: Turn | None = None
    field: FieldOfView | None = None
    moon_exclusion_deg: HalfAngle | None = None  # moon.cone_deg if absent
    sun_exclusion_deg: HalfAngle | None = None
    earth_exclusion_deg: HalfAngle | None = None  # from the limb, so that 0 still forbids the disc
    dark_earth_exclusion_deg: HalfAngle | None = None  # if given, the one before is for sunlit ground alone
    min_moon_illumination: Annotated[Number, Field(ge=0, le=1)] = 0
    moon_exclusion_sigma_deg: AngleSigma = 0
    sun_exclusion_sigma_deg: AngleSigma = 0
    earth_exclusion_sigma_deg: AngleSigma = 0
    sun_within_deg: Annotated[Number, Field(gt=0, lt=180)] | None = None  # a keep-in cone, which applies out of eclipse
    hidden_bodies_count: bool | None = None  # by default, for a `protect` sensor alone
    reacquire_s: Annotated[Number, Field(ge=0, le=86_400)] = 0
    max_outage_s: Annotated[Number, Field(ge=0)] = 0  # for a `protect` sensor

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
        if self.sun_within_deg is not None and self.sun_within_deg <= (self.sun_exclusion_deg or 0):
            raise ValueError(f"has sun_within_deg = {self.sun_within_deg:g}. Make it wider than sun_exclusion_deg")
        if self.max_outage_s and getattr(self, "role", None) != "protect":
            raise ValueError(
                'has max_outage_s, which only a sensor with role = "protect" takes. Remove it. For the blind time that '
                "the gyros can ride out, set avoidance.max_outage_s"
            )
        for body in ("sun", "earth"):
            if getattr(self, f"{body}_exclusion_sigma_deg") and getattr(self, f"{body}_exclusion_deg") is None:
                raise ValueError(f"has {body}_exclusion_sigma_deg, but no such angle. Add {body}_exclusion_deg")
        return self


class Instrument(Tracker):
    """A sensor that is not a star tracker, and so never counts towards `min_trackers`.

    A `payload`'s limits hold while it observes. Those of a sensor to `protect` hold at all times, slews included.
    """

    role: Annotated[Literal["payload", "protect"], BeforeValidator(lower_case)]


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

"""The mission file's attitude laws."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from glare.mission.fields import Direction, Name, NotNegative, Positive, RelativePath, Section, lower_case
from glare.mission.shapes import Turn

Law = Literal["inf", "nadir", "sun", "station", "inertial", "file", "aem"]  # "aem" is another name for "file"
Secondary = Literal["velocity", "ground_velocity", "normal", "sunward_normal", "sun", "nadir", "zenith", "north"]

_POINTING_KEYS = {"axis", "secondary", "secondary_axis"}
_KEYS_OF_LAW = {
    "inf": set(),
    "nadir": _POINTING_KEYS | {"geodetic", "yaw_steering"},
    "sun": _POINTING_KEYS,
    "station": _POINTING_KEYS | {"station"},
    "inertial": _POINTING_KEYS | {"direction"},
    "file": {"file"},
    "aem": {"file"},
}
_DEFAULT_SECONDARY: dict[str, Secondary] = {
    "nadir": "velocity",
    "sun": "north",
    "station": "normal",
    "inertial": "north",
}


class Attitude(Section):
    """`axis` points at the law's target, and `secondary_axis` as near to `secondary` as that leaves it."""

    law: Annotated[Law, BeforeValidator(lower_case)] = "inf"
    axis: Direction = (0.0, 0.0, 1.0)
    secondary: Annotated[Secondary, BeforeValidator(lower_case)] | None = None
    secondary_axis: Direction = (1.0, 0.0, 0.0)
    geodetic: bool = False  # nadir is the ellipsoid's vertical, not the Earth's centre
    yaw_steering: bool = False  # the secondary is the ground's velocity, as an imager or a radar needs
    offset: Turn | None = None  # of the body from the law
    station: Name | None = None
    direction: Direction | None = None  # in GCRF; the first orbit normal if absent
    file: RelativePath | None = None
    tasks: RelativePath | None = None  # between which the law is flown

    @property
    def secondary_target(self) -> Secondary:
        if self.yaw_steering:
            return "ground_velocity"
        return self.secondary or _DEFAULT_SECONDARY[self.law]

    @model_validator(mode="after")
    def _fits_its_law(self) -> Self:
        given = {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}
        of_tasks = {"tasks", "axis", "secondary_axis"} if self.tasks else set()
        if unused := sorted(given - _KEYS_OF_LAW[self.law] - {"law", "offset"} - of_tasks):
            raise ValueError(f'has {unused[0]}, which law = "{self.law}" does not use. Remove it, or change the law')
        if self.yaw_steering and self.secondary not in (None, "ground_velocity"):
            raise ValueError(
                f'has yaw_steering, which follows the ground, and secondary = "{self.secondary}". Keep one'
            )
        if self.law in ("file", "aem") and self.file is None:
            raise ValueError(f'has law = "{self.law}" but no file. Add file = "<your attitude file>"')
        if abs(sum(a * b for a, b in zip(self.axis, self.secondary_axis, strict=True))) > math.cos(math.radians(1)):
            raise ValueError("has axis and secondary_axis along one line. Give a secondary_axis across the axis")
        if (self.law, self.secondary) in {("nadir", "nadir"), ("nadir", "zenith"), ("sun", "sun")}:
            raise ValueError(f'has secondary = "{self.secondary}" in line with its target. Choose another secondary')
        return self


class Measurement(Section):
    """A stretch of the timeline under the mission law."""

    start_h: NotNegative  # from the start of the run
    duration_min: Positive


class Timeline(Section):
    """A day of standby, measurements and downloads over the stations, joined by bang-bang slews."""

    days: Annotated[Positive, Field(le=31)] = 1
    slew_rate_deg_s: Positive
    max_90_deg_slew_s: Positive | None = None
    max_download_rate_deg_s: Positive | None = None
    standby: Attitude
    mission: Attitude
    downloading: Attitude
    measurements: tuple[Measurement, ...] = ()

    @model_validator(mode="after")
    def _laws_can_be_flown(self) -> Self:
        if self.downloading.law != "station":
            raise ValueError(f'has downloading.law = "{self.downloading.law}". Write "station"')
        if any(each.tasks for each in (self.standby, self.mission, self.downloading)):
            raise ValueError("has tasks, but a timeline makes its own. Remove them")
        if fixed := next((each for each in (self.standby, self.mission) if each.file), None):
            raise ValueError(f'has law = "{fixed.law}", which a timeline cannot slew to. Choose a pointing law')
        return self

"""The kinds of value that a mission file holds, and what all its tables share."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number. Write one")
    return value


def _normalised(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    length = math.hypot(*vector)
    if length < 1e-9:
        raise ValueError("has no direction. Give a vector that is not zero")
    return vector[0] / length, vector[1] / length, vector[2] / length


def _beside_mission_file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    if not value.strip() or _CONTROL.search(value):
        raise ValueError("is not a path. Name a file, with / between folders")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / Path(value.strip().replace("\\", "/")).expanduser()


def _visible(name: str) -> str:
    if not name.strip() or _CONTROL.search(name):
        raise ValueError("must be visible text on one line. Give it a name")
    return name.strip()


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
HalfAngle = Annotated[Number, Field(ge=0, lt=180)]
Direction = Annotated[tuple[Number, Number, Number], AfterValidator(_normalised)]
RelativePath = Annotated[Path, BeforeValidator(_beside_mission_file)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_visible)]


class Section(BaseModel):
    """A table of the mission file: immutable, with keys in any case and no unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_case_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        lowered = {str(key).strip().lower(): value for key, value in table.items()}
        if len(lowered) < len(table):
            raise ValueError("has the same key twice, in different cases. Keep one")
        return lowered

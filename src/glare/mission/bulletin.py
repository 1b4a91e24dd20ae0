"""An orbit typed into the mission file, as its `[orbit]` table."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from glare.mission.fields import Name, Number, Positive, Section

Vector = tuple[Number, Number, Number]

_KEPLERIAN = ("semi_major_axis_km", "eccentricity", "inclination_deg", "raan_deg", "argument_of_perigee_deg")


def _as_text(epoch: Any) -> Any:
    return epoch.isoformat() if isinstance(epoch, date) else epoch


Date = Annotated[str, BeforeValidator(_as_text)]
LocalTime = Annotated[Number, Field(ge=0, le=24)]


class Bulletin(Section):
    """An osculating state, Cartesian or Keplerian; or a design orbit."""

    epoch: Date
    frame: str | None = None
    time_system: str = "UTC"
    object_name: Name | None = None
    object_id: Name | None = None

    position_km: Vector | None = None
    velocity_km_s: Vector | None = None
    position_m: Vector | None = None
    velocity_m_s: Vector | None = None

    semi_major_axis_km: Positive | None = None
    eccentricity: Annotated[Number, Field(ge=0, lt=1)] | None = None
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    raan_deg: Number | None = None
    argument_of_perigee_deg: Number | None = None
    mean_anomaly_deg: Number | None = None
    true_anomaly_deg: Number | None = None

    altitude_km: Annotated[Number, Field(ge=150, le=50_000)] | None = None  # mean, over the equatorial radius
    ltan_h: LocalTime | None = None  # mean solar time at the ascending node
    ltdn_h: LocalTime | None = None

    @property
    def is_design(self) -> bool:
        return bool(self._given(("altitude_km", "ltan_h", "ltdn_h")))

    def _check_design(self) -> None:
        own = {"epoch", "time_system", "object_name", "object_id", "altitude_km", "ltan_h", "ltdn_h", "inclination_deg"}
        if others := sorted(key for key in self.model_fields_set - own - {"raan_deg"} if self._given((key,))):
            raise ValueError(f"is a design orbit, which takes no {others[0]}. Remove that, or give a whole state")
        if self.altitude_km is None:
            raise ValueError("is a design orbit, and needs altitude_km. Add it")
        if self._given(("ltan_h", "ltdn_h", "raan_deg")) > 1:
            raise ValueError("places its node twice. Keep one of ltan_h, ltdn_h and raan_deg")
        if not self._given(("ltan_h", "ltdn_h", "inclination_deg")):
            raise ValueError("is a design orbit with no plane. Add ltan_h, ltdn_h or inclination_deg")

    @model_validator(mode="after")
    def _one_whole_state(self) -> Self:
        if self.is_design:
            self._check_design()
            return self
        if self.frame is None:
            raise ValueError("has no frame: orbit.frame is missing. Add it")
        cartesian = (("position_km", "position_m"), ("velocity_km_s", "velocity_m_s"))
        keplerian = (*((key,) for key in _KEPLERIAN), ("mean_anomaly_deg", "true_anomaly_deg"))
        begun = [form for form in (cartesian, keplerian) if any(self._given(keys) for keys in form)]
        if len(begun) != 1:
            raise ValueError("needs one state. Give position_km and velocity_km_s, or six Keplerian elements, not both")
        for keys in begun[0]:
            if self._given(keys) != 1:
                remedy = "Keep one" if self._given(keys) else "Add it"
                raise ValueError(f"needs {' or '.join(keys)}, once. {remedy}")
        return self

    def _given(self, keys: tuple[str, ...]) -> int:
        return sum(getattr(self, key) is not None for key in keys)

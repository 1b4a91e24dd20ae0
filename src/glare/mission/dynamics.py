"""The mission file's `[dynamics]`: what a rehearsal needs to know of the body, its actuators and its control laws."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from glare.mission.drag_free import Box, Limit, Science, Sizes, SpinUp
from glare.mission.fields import Direction, Name, NotNegative, Number, Positive, Section, lower_case

Vector = tuple[Number, Number, Number]
Gains = tuple[NotNegative, NotNegative, NotNegative]
Share = Annotated[Number, Field(ge=0, le=0.2)]
Period = Annotated[Number, Field(ge=0.05, le=60)]

_ZERO = (0.0, 0.0, 0.0)
_MOST_THRUSTERS = 16  # every pattern of open and shut ones is tried
_LEAST_TURNS = 20  # of the spin, in a swing of the suspended box
_OF_SPACECRAFT = ("spacecraft.inertia_kg_m2", "spacecraft.drag_area_m2", "spacecraft.drag_coefficient")
_NEEDS = {
    "magnetic": ("transition", "thrusters", "torquers_a_m2"),
    "transition": ("magnetic",),
    "science": ("magnetic",),
    "safe": ("torquers_a_m2",),
    "nominal": ("wheels", "torquers_a_m2"),
    "navigation": ("nominal",),
    "spin_up": ("spin",),
    "box": ("spin", "thrusters"),
}


class Magnetometer(Section):
    noise_t: NotNegative = 0
    bias_t: NotNegative = 0
    calibration_sigma: Share = 0  # of each term of the matrix of scales and misalignments


class Compass(Section):
    """A law that holds the measured field on the field of the target attitude."""

    period_s: Period
    kp_n_m: NotNegative
    kd_n_m_s: NotNegative


class Magnetic(Compass):
    """The auxiliary mode of a plan."""

    wheel_n_m_s: NotNegative  # about X, in the sense of the orbital motion
    wheel_torque_n_m: Positive
    typical_deg: Limit


class Transition(Section):
    period_s: Period
    kp_n_m: Sizes
    kd_n_m_s: Sizes
    ki_n_m_per_s: Gains
    bias_rate_deg_s: Positive
    filter_s: NotNegative
    freeze_s: NotNegative = 2
    feed_forward: bool = True
    tracker_noise_deg: Gains = _ZERO  # about the body axes
    tracker_bias_deg: NotNegative = 0
    recovered_deg: Limit = 1
    settled_deg: Limit
    settled_after_s: Annotated[Number, Field(gt=0, le=86_400)] = 1200


class Pod(Section):
    position_m: Vector  # from the centre of mass
    pushes: tuple[Direction, ...]  # the force of each thruster, which is opposite to its jet


class Thrusters(Section):
    thrust_n: Positive
    specific_impulse_s: Positive
    gas_kg: Positive  # for the whole mission
    pods: tuple[Pod, ...]

    @model_validator(mode="after")
    def _count_is_sound(self) -> Self:
        count = sum(len(pod.pushes) for pod in self.pods)
        if not 7 <= count <= _MOST_THRUSTERS:
            raise ValueError(
                f"has {count} thrusters. Give 7 to {_MOST_THRUSTERS}: fewer cannot push and turn in every direction"
            )
        return self


class Phases(Section):
    """Makes the safe mode first reduce the rates, then spin up a wheel along `sun_axis`, and only then seek the Sun."""

    detumbled_deg_s: Positive
    wheel_n_m_s: Positive
    wheel_torque_n_m: Positive


class Safe(Section):
    period_s: Period = 1
    sun_axis: Direction
    spin_deg_s: Positive
    k_spin_n_m_s: NotNegative
    k_sun_n_m: NotNegative
    sun_noise_deg: NotNegative = 0
    tumble_deg_s: NotNegative  # on each axis, of either sign
    sun_deg: Limit
    within_s: Positive
    flown_s: Annotated[Positive, Field(le=5 * 86_400)]
    phases: Phases | None = None

    @model_validator(mode="after")
    def _can_be_missed(self) -> Self:
        if self.flown_s <= self.within_s:
            raise ValueError(f"stops before its limit can be missed. Give a flown_s above within_s = {self.within_s:g}")
        return self


class Nominal(Compass):
    embarked_n_m_s: Number  # along the orbit normal
    standby_deg: Limit
    mission_deg: Limit
    downloading_deg: Limit
    slew_deg: Limit


class Navigation(Section):
    """The on-board propagator, which guides the nominal mode while there is no GNSS fix."""

    step_s: Annotated[Number, Field(ge=1, le=300)]
    zonal_degree: Annotated[int, Field(ge=1, le=6, strict=True)] = 6
    outage_orbits: Annotated[Positive, Field(le=100)]
    position_sigma_m: Annotated[NotNegative, Field(le=1e4)] = 0
    velocity_sigma_m_s: Annotated[NotNegative, Field(le=10)] = 0
    guidance_deg: Limit


class Wheels(Section):
    spin_axes: tuple[Direction, ...]
    least_n_m_s: NotNegative
    most_n_m_s: Positive
    torque_n_m: Positive

    @model_validator(mode="after")
    def _is_a_cluster(self) -> Self:
        if len(self.spin_axes) != 4:
            raise ValueError(f"has {len(self.spin_axes)} spin_axes. Give 4")
        if self.most_n_m_s <= self.least_n_m_s:
            raise ValueError(f"leaves the wheels no range. Give a most_n_m_s above least_n_m_s = {self.least_n_m_s:g}")
        return self


class Harmonics(Section):
    """What goes once round a spinning body in each turn: the cosine's and the sine's parts, in body axes."""

    harmonics_follow: Annotated[Literal["orbit", "stars"], BeforeValidator(lower_case)] = "orbit"
    dipole_cos_a_m2: Vector = _ZERO
    dipole_sin_a_m2: Vector = _ZERO
    torque_cos_n_m: Vector = _ZERO
    torque_sin_n_m: Vector = _ZERO


class SpinCase(Harmonics):
    """Another run. A key that it leaves out keeps its value of `[dynamics.spin]`."""

    label: Name
    flown_days: Positive

    @model_serializer(mode="wrap")
    def _only_what_is_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class Spin(Harmonics):
    """A body that spins about Z with no attitude control."""

    spin_deg_s: Positive
    to_normal_deg: Limit
    spin_change_percent: Positive
    cases: tuple[SpinCase, ...] = ()


class Published(Section):
    reference: Name
    gives: tuple[str, ...]  # not "keys": Prefect calls dict() on a model, which takes that name for a method


class Designed(Section):
    method: Name
    gives: tuple[str, ...]


class Dynamics(Section):
    area_m2: NotNegative | None = None  # spacecraft.drag_area_m2 if absent
    radiation_coefficient: Annotated[Number, Field(ge=0, le=2)] = 1.3
    pressure_centre_m: Vector = _ZERO
    pressure_centre_sigma_m: NotNegative = 0
    dipole_a_m2: Vector = _ZERO
    dipole_sigma_a_m2: NotNegative = 0
    eddy_n_m_s_per_t2: NotNegative = 0
    density_kg_m3: NotNegative | None = None  # NRLMSISE-00 if absent
    density_sigma: Annotated[Number, Field(ge=0, le=2)] = 0.3  # of the logarithm
    inertia_sigma: Share = 0.01
    actuator_sigma: Share = 0.01
    substeps: Annotated[int, Field(ge=1, le=64, strict=True)] = 1
    torquers_a_m2: Sizes | None = None
    magnetometer: Magnetometer | None = None  # a perfect one if absent
    magnetic: Magnetic | None = None
    transition: Transition | None = None
    thrusters: Thrusters | None = None
    science: Science | None = None
    safe: Safe | None = None
    nominal: Nominal | None = None
    navigation: Navigation | None = None
    wheels: Wheels | None = None
    spin: Spin | None = None
    spin_up: SpinUp | None = None
    box: Box | None = None
    published: tuple[Published, ...] = ()
    designed: tuple[Designed, ...] = ()  # every value that is in neither is reported as an assumption

    def values(self) -> dict[str, Any]:
        """Every value in force, by its dotted key."""
        return dict(_flattened(self.model_dump(mode="json", exclude_none=True, exclude={"published", "designed"})))

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for table, needs in _NEEDS.items():
            if getattr(self, table) and (missing := [key for key in needs if getattr(self, key) is None]):
                raise ValueError(f"has [dynamics.{table}], which cannot fly alone. Add dynamics.{missing[0]}")
        if self.box and self.spin and self.box.suspension_period_s * self.spin.spin_deg_s < 360 * _LEAST_TURNS:
            raise ValueError(
                f"has a box that swings in under {_LEAST_TURNS} turns of the spin, too fast for loops that act once in "
                "a turn. Raise box.suspension_period_s or spin.spin_deg_s"
            )
        known = {*self.values(), *_OF_SPACECRAFT}
        absent = tuple(f"{name}." for name, table in self if table is None)  # a mode may be taken out on its own
        for origin, marks in (("published", self.published), ("designed", self.designed)):
            for key in (key for each in marks for key in each.gives):
                if key not in known and not key.startswith(absent):
                    raise ValueError(
                        f'lists "{key}" as {origin}, but has no such value. Correct it, or remove it there'
                    )
        return self


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

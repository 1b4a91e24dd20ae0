"""The tables of `[dynamics]` for drag-free flight: a plan's science mode, and a spinning body's suspended box."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from glare.mission.fields import NotNegative, Number, Positive, Section

Sizes = tuple[Positive, Positive, Positive]
Limit = Annotated[Number, Field(gt=0, le=180)]
Attenuation = Annotated[Number, Field(ge=-200, lt=0)]
Pole = Annotated[Number, Field(ge=0, lt=1)]  # of a sampled loop


class Accelerometer(Section):
    delay_s: Annotated[Number, Field(ge=0, le=30)] = 0
    bias_m_s2: NotNegative = 0
    noise_m_s2_per_root_hz: NotNegative = 0
    angular_bias_rad_s2: NotNegative = 0  # what the filter has not yet learnt of it when a session starts
    angular_noise_rad_s2_per_root_hz: Positive


class Tuning(Section):
    """What differs between the inertial and the spinning sessions."""

    thermoelastic_rad: NotNegative  # the trackers' error at the signal's frequency
    rejection_db: Attenuation
    estimator_db: Attenuation
    signal_rad: Positive
    noise_rad_per_root_hz: Sizes


class Science(Section):
    """The accelerations control mode. Its controllers are designed from these requirements."""

    period_s: Annotated[Number, Field(ge=0.1, le=10)] = 1
    bandwidth_rad_s: Positive
    thruster_lag_s: NotNegative = 0
    thruster_noise_n_per_root_hz: NotNegative = 0
    oscillators: Annotated[int, Field(ge=0, le=2, strict=True)] = 2
    estimator_band_hz: Annotated[Positive, Field(le=5e-5)]
    fall_back_s: Annotated[Positive, Field(le=600)] = 10
    settling_orbits: Annotated[Number, Field(ge=0.1, le=20)] = 2
    measured_orbits: Annotated[Number, Field(ge=0.5, le=120)] = 20
    phase_margin_deg: Limit
    rejection_db: Attenuation
    offset_m_s2: Positive
    noise_m_s2_per_root_hz: Positive
    signal_m_s2: Positive
    peak_m_s2: Sizes
    mean_pointing_rad: Sizes
    third_harmonic_rad: Positive
    peak_rad_s2: Positive
    fall_back_deg: Limit
    accelerometer: Accelerometer
    inertial: Tuning
    spinning: Tuning

    @model_validator(mode="after")
    def _is_sampled_often_enough(self) -> Self:
        if self.bandwidth_rad_s * self.period_s > 1:
            raise ValueError(
                f"samples too seldom for its bandwidth_rad_s. Give a period_s under {1 / self.bandwidth_rad_s:.3g}"
            )
        return self


class Box(Section):
    """A payload that is suspended inside a spinning body, which the thrusters keep centred on it."""

    suspension_period_s: Positive
    quality: Annotated[Number, Field(ge=1)]
    samples_per_turn: Annotated[int, Field(ge=4, le=50, strict=True)] = 10
    spin_rate_error: Annotated[Number, Field(ge=0, le=0.01)]
    xy_poles: tuple[Pole, Pole]  # for each turn
    xy_observer_poles: tuple[Pole, Pole, Pole, Pole]
    z_poles: tuple[Pole, Pole]  # for each sample
    spin_poles: tuple[Pole, Pole]
    whirl_damping: Annotated[Number, Field(ge=0, le=1000)]
    inertia_change: Annotated[Number, Field(ge=0, le=0.01)] = 0
    thermal_s: Positive = 300
    sensor_m_per_root_hz: tuple[NotNegative, NotNegative, NotNegative] = (0, 0, 0)
    sensor_rad_per_root_hz: NotNegative = 0
    sensor_bias_m: NotNegative = 0
    thruster_lag_s: NotNegative = 0
    thruster_noise_n_per_root_hz: NotNegative = 0
    thruster_resolution_n: NotNegative = 0
    thruster_sigma: Annotated[Number, Field(ge=0, le=0.2)] = 0
    flown_orbits: Annotated[int, Field(ge=2, le=10, strict=True)] = 2
    xy_rejection: Annotated[Number, Field(gt=1)]
    z_rejection: Annotated[Number, Field(gt=1)]
    displacement_m: Positive
    rotation_rad: Positive
    noise_m_per_root_hz: tuple[Positive, Positive]
    impulse_n_s: Positive

    @property
    def natural_rad_s(self) -> float:
        return math.tau / self.suspension_period_s


class SpinUp(Section):
    """From the launcher's release to the full spin, on cold-gas thrusters of its own."""

    period_s: Annotated[Number, Field(ge=0.01, le=10)]
    tip_off_deg_s: tuple[NotNegative, NotNegative, NotNegative]
    arms_m: tuple[tuple[Number, Number, Number], ...]
    thrust_n: Positive
    least_pulse_n_s: NotNegative = 0
    specific_impulse_s: Positive
    gyro_deg_s: NotNegative = 0
    noise_deg: NotNegative = 0
    sun_sensor_deg: NotNegative = 0
    magnetometer_deg: NotNegative = 0
    field_model_deg: NotNegative = 0
    slow_spin_deg_s: NotNegative = 0
    coarse_s: Annotated[Number, Field(ge=10, le=86_400)]
    spin_up_s: Annotated[Number, Field(ge=10, le=86_400)]
    damped_deg_s: Positive
    damping_s: Annotated[Number, Field(ge=10, le=86_400)]
    coarse_deg: Limit
    pointing_deg: Limit
    transverse_deg_s: Positive
    gas_kg: Positive

    @model_validator(mode="after")
    def _count_is_sound(self) -> Self:
        if not 4 <= len(self.arms_m) <= 16:
            raise ValueError(f"has {len(self.arms_m)} arms_m. Give 4 to 16: fewer cannot turn in every direction")
        return self

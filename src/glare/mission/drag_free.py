"""The tables of `[dynamics]` for drag-free flight: a plan's science mode, and a spinning body's suspended box."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from glare.mission.fields import NotNegative, Number, Positive, Section

Sizes = tuple[Positive, Positive, Positive]
Limit = Annotated[Number, Field(gt=0, le=180)]
Attenuation = Annotated[Number, Field(ge=-200, lt=0)]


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

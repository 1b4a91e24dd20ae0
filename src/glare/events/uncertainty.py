"""The error model of a prediction, from which every sigma and the ensemble are drawn.

An error has three effects: a tilt of the plane about the node, a tilt about the in-plane axis across it, both in
radians, and a delay along the orbit in seconds. Most errors act through the semi-major axis or the inclination, which
set the mean motion and the J2 precession. The model is linear, and nothing in it is capped.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from glare.geometry import earth, frames
from glare.geometry.elements import cartesian_to_equinoctial, j2_rates_rad_s
from glare.geometry.vectors import Floats, angle_deg, cross, dot, norm
from glare.mission import Mission
from glare.orbit import noise
from glare.orbit.estimate import Estimate
from glare.orbit.forces import Drag
from glare.orbit.keeping import EASING_S, SECONDS_PER_DEG
from glare.orbit.noise import YEAR_S, GaussMarkov
from glare.orbit.solar import Activity
from glare.scene import Flight
from glare.sky import DAY_S

INCLINATION, NODE, DELAY = range(3)  # the effects of an error

_KNOTS = 100
_SUNLIGHT_PA = 6e-6  # radiation pressure, with a typical reflectivity
_HELD_TILT_DEG = 0.005  # the sigma of a held inclination, in a band of 10 s of local time; it goes as the band's root
_BAND_TO_SIGMA = 1 / np.sqrt(3)  # of a value that is anywhere in its band


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The effect of each independent one-sigma error at each knot, in arrays of shape (errors, knots, 3)."""

    flight: Flight
    estimate: Estimate
    drag: Drag
    mission: Mission

    def covariance(self, times: Floats, *, tilted: bool = False) -> Floats:
        """The covariance of the three effects at each time. `tilted` adds the model's tilt in the precise span."""
        ephemeris, knots = self.flight.ephemeris, self.knots
        covariance = np.array(make_interp_spline(knots, self._covariances, k=1)(np.clip(times, knots[0], knots[-1])))
        tilt = np.radians(noise.MODEL_TILT_DEG) ** 2 * (tilted | ~ephemeris.is_precise(times))
        covariance[:, INCLINATION, INCLINATION] += tilt
        covariance[:, NODE, NODE] += tilt
        for start, end, miss_s in ephemeris.gaps:
            covariance[(times > start) & (times < end), DELAY, DELAY] += miss_s**2
        return covariance

    def delay_sigma_s(self, times: Floats) -> Floats:
        return np.sqrt(self.covariance(times)[:, DELAY, DELAY])

    def sure_until(self, sigma_s: float) -> float:
        """When the delay's sigma reaches a limit, if it ever does."""
        variances = np.maximum.accumulate(self._covariances[:, DELAY, DELAY])
        return float(np.interp(sigma_s**2, variances, self.knots, right=np.inf))

    def decay_sigma_s(self) -> float:
        """The sigma of the date of re-entry, evaluated a little earlier, where the descent can still be sampled."""
        share, knots = 0.9, self.knots
        index = int(np.searchsorted(knots, knots[0] + share * (knots[-1] - knots[0])))
        axes_m = np.concatenate([self._axes_by_drag_m, self._axes_by_state_m])[:, index]
        return float(np.linalg.norm(axes_m) / self._sinking_m_s(knots[index : index + 1])[0] / share)

    @cached_property
    def knots(self) -> Floats:
        """The times at which the errors are evaluated. They are dense near the epoch and near re-entry."""
        ephemeris = self.flight.ephemeris
        early = (ephemeris.stop - ephemeris.epoch) * np.linspace(0, 1, _KNOTS) ** 3
        sampled = ephemeris.air_times - ephemeris.epoch
        airy = np.interp(np.arange(0, len(sampled) - 1, 0.5), np.arange(len(sampled)), sampled)
        return np.asarray(ephemeris.epoch + np.unique(np.clip(np.r_[early, airy], 0, early[-1]) // 60 * 60))

    @cached_property
    def log_drag(self) -> Floats:
        """The covariance of the logarithm of the ratio of true to modelled drag, between the intervals of the knots."""
        estimate, activity, given = self.estimate, self.drag.activity, self.mission.uncertainty
        lasting = noise.lognormal_sigma(estimate.scale.sigma / estimate.scale.value) ** 2
        if estimate.evidence and ("drag_sigma" in given.model_fields_set or not isinstance(activity, Activity)):
            lasting += given.drag_sigma**2  # the fit measures past drag, and this is the uncertainty of future drag
        covariance = lasting + noise.WEATHER.covariance(self.knots)
        if not isinstance(activity, Activity):
            return covariance
        count = 6 if estimate.history else 0  # intervals of the fitted past
        past = np.linspace(estimate.history.start if estimate.history else 0, self.knots[0], count, endpoint=False)
        edges, ephemeris = np.r_[past, self.knots], self.flight.ephemeris
        middles = (edges[:-1] + edges[1:]) / 2
        response = np.interp(middles, ephemeris.air_times, ephemeris.solar_response)
        slow = noise.SEASONS.covariance(edges) + np.outer(response, response) * activity.error_covariance(middles)
        # What these errors were over the fitted past is already in the scale.
        since = np.hstack([np.full((len(covariance), count), -1 / max(count, 1)), np.eye(len(covariance))])
        return np.asarray(covariance + since @ slow @ since.T)

    @cached_property
    def by_state(self) -> Floats:
        state, node = self.estimate.state, self.flight.at(self.knots[0]).node[0]
        errors, (position, velocity) = noise.state_errors(state).T, state.vector.reshape(2, 3)
        normal, erred = frames.orbit_normal(position, velocity), state.vector + errors
        turns = cross(normal, frames.orbit_normal(erred[:, :3], erred[:, 3:]))
        effects = self._of_axes(self._axes_by_state_m) + self._of_inclinations(np.outer(dot(turns, node), self._ones))
        effects[..., 1] += dot(turns, cross(normal, node))[:, None]
        effects[..., 2] -= (errors[:, :3] @ velocity / (velocity @ velocity))[:, None]
        return effects

    @cached_property
    def by_drag(self) -> Floats:
        return self._of_axes(self._axes_by_drag_m)

    @cached_property
    def by_unmodelled_forces(self) -> Floats:
        """The effects of what the propagator leaves out: missing forces, and future manoeuvres."""
        knots, ephemeris, altitude, plane = (
            self.knots,
            self.flight.ephemeris,
            self.estimate.altitude,
            self.estimate.plane,
        )
        elapsed_s, (_, precession, _) = knots - knots[0], self._plane
        drift = max(np.radians(noise.MODEL_DRIFT_DEG_YEAR) / YEAR_S, noise.MODEL_DRIFT_SHARE * abs(precession))
        inclinations = np.radians(angle_deg(ephemeris.mean_normals, self.flight.sky.pole(self._air_times)))
        tide = noise.LOVE_NUMBER_SIGMA * (earth.RADIUS_M / self._axis_m) ** 5 * (inclinations - inclinations[0])
        effects = [
            self._of_nodes(self._uncorrected * drift * elapsed_s[None]),
            self._of_inclinations(self._uncorrected * np.interp(knots, ephemeris.air_times, tide)[None]),
            self._by_eccentricity(),
        ]
        if altitude:
            within = GaussMarkov(altitude.band_m * _BAND_TO_SIGMA, altitude.cycle_s / 2)
            # The middle of the band is itself known only from a few orbits.
            axes_m = np.vstack(
                [self._within_band(within), within.sigma / 2 * -np.expm1(-elapsed_s / within.correlation_time_s)]
            )
        else:
            axes_m = self._accumulated(square_root(noise.STRAY_FORCE.covariance(knots)))
        effects.append(self._of_axes(axes_m))
        if plane:
            node = np.radians(plane.band_s / SECONDS_PER_DEG) * _BAND_TO_SIGMA
            tilts = self._within_band(
                GaussMarkov(np.radians(_HELD_TILT_DEG) * np.sqrt(plane.band_s / 10), 2 * EASING_S)
            )
            effects += [
                self._of_nodes(self._within_band(GaussMarkov(node, 2 * EASING_S))),
                tilts[..., None] * [1, 0, 0],
            ]
        return np.concatenate(effects)

    @cached_property
    def _covariances(self) -> Floats:
        effects = np.concatenate([self.by_state, self.by_drag, self.by_unmodelled_forces]).transpose(1, 0, 2)
        return np.asarray(effects.transpose(0, 2, 1) @ effects)

    @cached_property
    def _axes_by_state_m(self) -> Floats:
        return np.outer(noise.axis_errors_m(self.estimate.state), self._density_ratio(self.knots))

    @cached_property
    def _axes_by_drag_m(self) -> Floats:
        return self._accumulated(square_root(np.expm1(self.log_drag)) * -self._sinking_m_s(self._middles))

    def _accumulated(self, rates_m_s: Floats) -> Floats:
        """Integrates errors of the semi-major axis's rate. They grow, since a lower satellite meets denser air."""
        steps_m = rates_m_s * np.diff(self.knots) / self._density_ratio(self._middles)
        return np.cumulative_sum(steps_m, axis=1, include_initial=True) * self._density_ratio(self.knots)

    def _within_band(self, process: GaussMarkov) -> Floats:
        """Independent errors of a station-kept quantity at the knots. They rise from zero at the epoch."""
        values = np.pad(square_root(process.covariance(self.knots)), ((0, 0), (1, 0)))
        return np.asarray(values * -np.expm1(-(self.knots - self.knots[0]) / min(process.correlation_time_s, EASING_S)))

    def _of_axes(self, axes_m: Floats) -> Floats:
        """The precession goes as the axis to the power -3.5, and the period as its power 1.5."""
        integrals_s = cumulative_trapezoid(axes_m / self._axis_m, self.knots, initial=0)
        effects = self._of_nodes(-3.5 * self._plane[1] * integrals_s * self._uncorrected)
        effects[..., 2] += 1.5 * integrals_s
        return effects

    def _of_inclinations(self, tilts: Floats) -> Floats:
        inclination, _, equatorial = self._plane
        integrals_s = cumulative_trapezoid(tilts, self.knots, initial=0)
        effects = self._of_nodes(-equatorial * np.sin(inclination) * integrals_s * self._uncorrected)
        effects[..., 0] += tilts
        return effects

    def _of_nodes(self, turns: Floats) -> Floats:
        """A turn about the pole is partly a tilt, and partly a move along the orbit."""
        inclination, radian_s = self._plane[0], self.flight.ephemeris.period_s / (2 * np.pi)
        return np.asarray(turns[..., None] * [0, np.sin(inclination), -np.cos(inclination) * radian_s])

    def _by_eccentricity(self) -> Floats:
        """The periodic along-track error from an error of eccentricity, which radiation pressure increases."""
        state, craft = self.estimate.state, self.mission.spacecraft
        erred = cartesian_to_equinoctial(np.vstack([state.vector, state.vector + noise.state_errors(state).T]))
        pushed_m_s = (
            _SUNLIGHT_PA * craft.drag_area_m2 / craft.mass_kg * np.minimum(self.knots - self.knots[0], 58 * DAY_S)
        )
        sigmas = np.hypot(np.linalg.norm(erred[1:, 1:3] - erred[0, 1:3]), 1.5 * pushed_m_s / norm(state.vector[3:]))
        return np.reshape(np.outer(np.sqrt(2) * sigmas * state.period_s / (2 * np.pi), [0, 0, 1]), (1, -1, 3))

    def _density_ratio(self, times: Floats) -> Floats:
        ephemeris = self.flight.ephemeris
        return np.asarray(np.exp(np.interp(times, ephemeris.air_times, ephemeris.thickening)))

    def _sinking_m_s(self, times: Floats) -> Floats:
        ephemeris = self.flight.ephemeris
        level = np.interp(times, ephemeris.air_times, ephemeris.sinking_m_s * np.exp(-ephemeris.thickening))
        return np.asarray(level * self._density_ratio(times))

    @cached_property
    def _plane(self) -> tuple[float, float, float]:
        """The inclination, the rate of the node, and the rate that it would have on the equator."""
        scene, state = self.flight.at(self.knots[0]), self.estimate.state
        inclination = np.radians(angle_deg(scene.normal, scene.pole))[0]
        equatorial = j2_rates_rad_s(np.array(self._axis_m), np.array(state.eccentricity), np.array(1.0))[0]
        return float(inclination), float(equatorial * np.cos(inclination)), float(equatorial)

    @property
    def _uncorrected(self) -> Floats:
        """The share of an error of the node that station keeping has not yet removed."""
        return np.exp(-(self.knots - self.knots[0]) / EASING_S) if self.estimate.plane else self._ones

    @property
    def _air_times(self) -> Floats:
        return np.minimum(self.flight.ephemeris.air_times, self.flight.ephemeris.stop)

    @property
    def _axis_m(self) -> float:
        return self.estimate.state.semi_major_axis_m

    @property
    def _middles(self) -> Floats:
        return (self.knots[:-1] + self.knots[1:]) / 2

    @property
    def _ones(self) -> Floats:
        return np.ones(len(self.knots))


def square_root(covariance: Floats) -> Floats:
    """Independent errors of one sigma, a row each and the largest first, that add up to a covariance."""
    variances, directions = np.linalg.eigh(covariance)
    directions *= np.where(directions.sum(axis=0) < 0, -1, 1)  # so that a seed means the same on every machine
    return np.asarray((directions * np.sqrt(np.maximum(variances, 0))).T[::-1])

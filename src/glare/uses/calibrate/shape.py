"""Where the bodies stand in a head's own axes, and whether a cone is a fair shape for what blinds it."""

import math

import numpy as np

from glare.events.survey import sample
from glare.geometry.vectors import Floats, cross, into_frame, reject, unit
from glare.mission import Tracker
from glare.scene import Flight
from glare.sensors.angles import BODY_NAMES, towards
from glare.uses.calibrate.approaches import BODY_OF, DARK_EARTH
from glare.uses.calibrate.fit import Fit

_RAGGED_SHARE = 0.1  # of the samples inside a cone, which are valid
_LEAST_EDGES = 8
_WIDE_RANGE = 0.35  # of the angle: no mere scatter is so wide
_LEAST_RANGE_DEG = 2  # of the angles at the edges, under which the shape does not matter


def head_axes(tracker: Tracker) -> Floats:
    """As columns, in body axes. The third is the boresight, and the first is sensor X if that is not along it."""
    sensor, boresight = tracker.mounting.matrix if tracker.mounting else np.eye(3), np.array(tracker.body_boresight)
    first = unit(reject(sensor[:, 0 if abs(sensor[:, 0] @ boresight) < 0.9 else 1], boresight))
    return np.column_stack([first, cross(boresight, first), boresight])


def on_chart_deg(directions: Floats) -> Floats:
    """From directions in a head's axes to rows of x and y, as far from the origin as from the boresight."""
    aside = np.maximum(np.hypot(directions[:, 0], directions[:, 1]), 1e-300)
    return np.asarray(directions[:, :2] * (np.degrees(np.arctan2(aside, directions[:, 2])) / aside)[:, None])


def places_deg(flight: Flight, tracker: Tracker, body: str, times: Floats) -> Floats:
    if not len(times):
        return np.zeros((0, 2))
    [directions] = sample(flight, times, [lambda scene: into_frame(scene.attitude, towards(scene, body))])
    return on_chart_deg(directions @ head_axes(tracker))


def working_share(fit: Fit, key: str) -> float:
    """Of the samples inside a body's fitted cone."""
    windows = fit.limits.of_key(fit.geometry, key)
    return fit.flags.working(windows) / max(fit.flags.count(windows), 1)


def is_ragged(fit: Fit, key: str) -> bool:
    """Whether the head often works in the midst of the outages that a body causes, and not only at their edges."""
    windows = fit.limits.of_key(fit.geometry, key)
    flown, match = fit.flags.outages, fit.flags.matched(windows)
    firsts, stops = np.searchsorted(flown.ends, windows.starts), np.searchsorted(flown.starts, windows.ends)
    is_broken = (stops - firsts > 2)[match.longest >= 0]
    return bool(working_share(fit, key) > _RAGGED_SHARE and is_broken.sum() > len(is_broken) / 2)


def poor_cones(fit: Fit, flight: Flight) -> list[str]:
    """A warning for each body whose limit is no clean cone."""
    tracker, edges, warnings = fit.geometry.tracker, fit.edges, []
    for key, angle_deg in fit.limits.angles_deg.items():
        body, own = BODY_OF[key], edges.of_cone(key)
        poor = f"A cone is a poor shape for {tracker.name} and {BODY_NAMES[body]}"
        if is_ragged(fit, key):
            warnings.append(
                f"{poor}: the head flickers, and works for {working_share(fit, key):.0%} of the time inside the "
                f"fitted {angle_deg:.1f}°. Do not count on it near that angle."
            )
        elif own.sum() >= _LEAST_EDGES:
            x, y = places_deg(flight, tracker, body, (edges.times - edges.errors_s)[own]).T  # where it was predicted
            ordered, outliers = np.sort(edges.residuals[own]), math.ceil(own.sum() / 20)
            low, high = angle_deg + ordered[[outliers, -1 - outliers]]
            is_shaped = high - low >= _LEAST_RANGE_DEG and _follows_bearing(np.arctan2(y, x), edges.residuals[own])
            if is_shaped or high - low >= max(_WIDE_RANGE * angle_deg, 3 * _LEAST_RANGE_DEG):
                remedy = "Check its mounting, or describe it with a `field`"
                if body == "earth" and DARK_EARTH not in fit.geometry.approaches:
                    remedy = f"If it comes nearer to dark ground than to lit ground, give it a {DARK_EARTH}"
                warnings.append(
                    f"{poor}: its limit runs from {low:.1f}° to {high:.1f}°{' with the bearing' * is_shaped}. "
                    f"{remedy}. The sigma covers that range for now."
                )
    return warnings


def _follows_bearing(bearings: Floats, residuals_deg: Floats) -> bool:
    """Von Neumann's ratio: with mere scatter, neighbours in bearing differ as much as any two edges do."""
    ordered = np.clip(residuals_deg, *np.percentile(residuals_deg, [5, 95]))[np.argsort(bearings)]
    ratio = np.mean(np.diff(ordered) ** 2) / (2 * np.var(ordered))
    return bool(ratio < min(0.6, max(1 - 2.5 / np.sqrt(len(ordered)), 0.3)))

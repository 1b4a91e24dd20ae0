"""An orbit that manoeuvres hold: what is held, how closely, and what that does to a propagation.

Nobody knows the dates of future manoeuvres, so the forecast is the middle of each dead band. The satellite sinks freely
until it would leave the band of altitude, and from then on stays at its middle. Its plane eases onto the held one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.geometry import earth, frames
from glare.geometry.elements import AXIS, EX, EY, LONGITUDE, j2_rates_rad_s, normals
from glare.geometry.vectors import Floats, angle_deg, wrap_180
from glare.mission.model import OrbitKeeping
from glare.orbit.dsst import MeanArc
from glare.orbit.rows import Rows
from glare.sky import DAY_S, Sky

EASING_S = 30 * DAY_S  # about the time from one manoeuvre to the next
SECONDS_PER_DEG = 240  # of local time

_MEAN_SUN_DEG_S = 360 / (365.2422 * DAY_S)
_MOST_RATE_MISFIT = 0.1  # 0.8° of inclination: no satellite holds its local time against more
# With no band in the mission file: what is taken where the past does not show one, and the least where it does.
_UNSEEN_BAND_M, _LEAST_BAND_M = 500.0, 10.0
_UNSEEN_BAND_S, _LEAST_BAND_S = 60.0, 10.0


@dataclass(frozen=True)
class HeldAltitude:
    axis_m: float  # mean semi-major axis
    band_m: float
    free_s: float  # from the epoch until the satellite would sink out of the band
    cycle_s: float  # from one manoeuvre to the next


@dataclass(frozen=True)
class HeldPlane:
    inclination_deg: float
    node_deg: float  # from the true equinox, less the mean Sun's advance since J2000
    band_s: float


def held_altitude(keeping: OrbitKeeping, times: Floats, elements: Floats, sinking_m_s: float) -> HeldAltitude:
    """From the mean elements of the past, of which the last are the epoch's."""
    axes_m = _on_station(times, elements[:, AXIS], keeping.altitude_band_m or 2 * _UNSEEN_BAND_M)
    shown_m = max(_LEAST_BAND_M, 0.75 * np.ptp(axes_m)) if len(axes_m) > 1 else _UNSEEN_BAND_M
    band_m, axis_m = float(keeping.altitude_band_m or shown_m), float(axes_m.mean())
    heights_m = np.array([max(0, elements[-1, AXIS] - (axis_m - band_m)), 2 * band_m])
    free_s, cycle_s = np.minimum(heights_m / max(sinking_m_s, 1e-12), EASING_S).tolist()
    return HeldAltitude(axis_m, band_m, free_s, max(cycle_s, 2 * DAY_S))


def held_plane(keeping: OrbitKeeping, times: Floats, elements: Floats, sky: Sky, source: str) -> HeldPlane:
    inclinations, nodes = _plane_deg(times, elements, sky)
    rate_deg_s = _node_rate_deg_s(elements[-1], np.cos(np.radians(inclinations[-1])))
    if not is_sun_synchronous(elements[-1]):
        raise InputError(
            f"{source}: orbit_keeping.local_time is true, but this orbit is not sun-synchronous: its node turns by "
            f"{rate_deg_s * DAY_S:+.3f}° a day, and the Sun by +0.986°. Remove that key, or check the orbit."
        )
    late_s = SECONDS_PER_DEG * wrap_180(nodes - nodes[-1])
    late_s = _on_station(times, late_s, keeping.local_time_band_s or _UNSEEN_BAND_S)
    # A band is crossed in about a year, so a few months show only a part of it.
    shown_s = max(_LEAST_BAND_S, 2 * np.ptp(late_s)) if len(late_s) > 1 else _UNSEEN_BAND_S
    node_deg, band_s = nodes[-1] + late_s.mean() / SECONDS_PER_DEG, keeping.local_time_band_s or shown_s
    synchronous = np.cos(np.radians(inclinations[-1])) * _MEAN_SUN_DEG_S / rate_deg_s
    inclination_deg = inclinations[-len(late_s) :].mean()
    if abs(inclination_deg - np.degrees(np.arccos(synchronous))) > 0.1:  # it is yet to be brought there
        inclination_deg = np.degrees(np.arccos(synchronous))
    return HeldPlane(float(inclination_deg), float(node_deg), float(band_s))


def is_sun_synchronous(elements: Floats) -> bool:
    return abs(_node_rate_deg_s(elements, normals(elements)[2]) / _MEAN_SUN_DEG_S - 1) < _MOST_RATE_MISFIT


def levelled(arc: MeanArc) -> MeanArc:
    """With the axis that it starts from throughout: manoeuvres undo what a resonance does to it, too."""
    elements = arc.elements.copy()
    motions = np.sqrt(earth.MU_M3_S2 / elements[:, AXIS] ** 3)
    elements[:, LONGITUDE] -= cumulative_trapezoid(motions - motions[0], arc.times, initial=0)
    elements[:, AXIS] = elements[0, AXIS]
    return replace(arc, elements=elements)


def steered(rows: Rows, free: MeanArc, held: HeldPlane, sky: Sky) -> Rows:
    """The rows, turned from the plane of the free arc to the held one. AOLs are kept."""
    inclinations, nodes = _plane_deg(free.times, free.elements, sky)
    errors = np.array([held.inclination_deg - inclinations, np.unwrap(wrap_180(held.node_deg - nodes), period=360)])
    errors -= errors[:, :1] * np.exp(-(free.times - free.times[0]) / EASING_S)
    times, poles = rows.times, sky.pole(rows.times)
    tilt, swing = (np.interp(times, free.times, error)[:, None] for error in errors)
    lines = frames.ascending_node(frames.orbit_normal(rows.positions_m, rows.velocities_m_s), poles)
    turn = Rotation.from_rotvec(swing * poles, degrees=True) * Rotation.from_rotvec(tilt * lines, degrees=True)
    return Rows(times, np.hstack([turn.apply(rows.positions_m), turn.apply(rows.velocities_m_s)]))


def _node_rate_deg_s(elements: Floats, cosine: Floats) -> float:
    return float(np.degrees(j2_rates_rad_s(elements[AXIS], np.hypot(elements[EX], elements[EY]), cosine)[0]))


def _plane_deg(times: Floats, elements: Floats, sky: Sky) -> tuple[Floats, Floats]:
    normal, pole = normals(elements), sky.pole(times)
    node = frames.plane_angle_deg(pole, sky.equinox(times), frames.ascending_node(normal, pole))
    return angle_deg(normal, pole), (node - _MEAN_SUN_DEG_S * times) % 360


def _on_station(times: Floats, values: Floats, band: float) -> Floats:
    """The values since the satellite came within a band's width of the last, or that alone if they are too few."""
    first = int(np.flatnonzero(np.abs(values - values[-1]) > 2 * band).max(initial=-1)) + 1
    shown = len(values) - first >= 3 and times[-1] - times[first] > EASING_S / 2
    return values[first:] if shown else values[-1:]

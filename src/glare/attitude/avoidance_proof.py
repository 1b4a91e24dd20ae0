"""Proves an avoidance plan from the attitude that it publishes, knowing nothing of how that was found."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import Agility
from glare.attitude.pointing import recorded_law
from glare.errors import NeedsAttention
from glare.events.exclusion import blind_time, find_stays
from glare.events.scene import Flight, Scene
from glare.events.sensors import least_margin_deg
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, norm, reject
from glare.mission import Mission
from glare.mission.advice import Avoidance
from glare.orbit.readers.aem import AttitudeHistory

ON_THE_LAW_DEG = 0.02  # over what is lost between the samples of an AEM
_STEP_S = 5.0


@dataclass(frozen=True, eq=False)
class Evidence:
    times: Floats
    offset_deg: Floats  # from the nominal law
    before_deg: Floats  # the margin under that law
    after_deg: Floats
    blind: Intervals
    least_margins_deg: Floats  # of each excursion, as are the two after it
    peak_rates_deg_s: Floats
    peak_torque_fractions: Floats


def prove(
    nominal: Flight,
    history: AttitudeHistory,
    mission: Mission,
    agility: Agility,
    excursions: Intervals,
    excused: Intervals,
) -> Evidence:
    """Raises `NeedsAttention` at the first fault. `excused` are the outages that the plan says it leaves."""
    limits, span, knots = mission.avoidance, history.coverage, history.knots
    assert limits
    flown = replace(nominal, law=recorded_law(history))

    def offsets_deg(scene: Scene) -> Floats:
        turns = np.swapaxes(nominal.law(scene), 1, 2) @ scene.attitude
        return np.asarray(Rotation.from_matrix(turns, assume_valid=True).as_rotvec(degrees=True))

    times = np.unique(np.concatenate([knots, *(even_grid(*each, _STEP_S) for each in excursions)]))
    turns_deg, before, after = sample(
        flown,
        times,
        [
            offsets_deg,
            lambda scene: least_margin_deg(scene, nominal.law(scene), mission),
            lambda scene: least_margin_deg(scene, scene.attitude, mission),
        ],
    )
    faults = _sampled_faults(limits, times, turns_deg, after, excursions)
    blind = blind_time(find_stays(flown, mission, span, knots), mission)
    faults += [
        (start, f"too few heads are clear for {end - start:.1f} s")
        for start, end in blind
        if end - start > limits.max_outage_s and not len(excused.overlapping(start, end))
    ]
    [segment], least_margins_deg, rates_deg_s, loads = history.segments, [], [], []
    for start, end in excursions:
        rows = slice(max(np.searchsorted(knots, start - 1e-3) - 1, 0), np.searchsorted(knots, end + 1e-3) + 1)
        rate_deg_s, load = agility.peaks(knots[rows], Rotation.from_quat(segment.quaternions[rows]))
        least_margins_deg.append(after[slice(*np.searchsorted(times, [start, end + 1e-6]))].min())
        rates_deg_s.append(rate_deg_s)
        loads.append(load)
        if not (rate_deg_s <= limits.max_rate_deg_s and load <= 1):
            faults.append((start, f"the excursion needs {rate_deg_s:.3f}°/s and {load:.0%} of the torque"))
    if faults:
        time, fault = min(faults)
        raise NeedsAttention(
            f"The plan fails its proof at {nominal.sky.clock.iso(time)}: {fault}. Nothing is published."
        )
    return Evidence(
        times,
        norm(turns_deg),
        before,
        after,
        blind,
        np.array(least_margins_deg),
        np.array(rates_deg_s),
        np.array(loads),
    )


def _sampled_faults(
    limits: Avoidance, times: Floats, turns_deg: Floats, margins_deg: Floats, excursions: Intervals
) -> list[tuple[float, str]]:
    """When the attitude first breaks each limit on its offset and its margin."""
    offset_deg, within = norm(turns_deg), excursions.contains(times)
    astray_deg = norm(reject(turns_deg, np.array(limits.axis))) if limits.axis else 0 * offset_deg
    checks = {
        "the attitude leaves the nominal law outside any excursion": ~within & (offset_deg > ON_THE_LAW_DEG),
        "the offset is over max_offset_deg": offset_deg > limits.max_offset_deg + ON_THE_LAW_DEG,
        "the body turns about another axis than the allowed one": astray_deg > ON_THE_LAW_DEG,
        f"too few heads are clear by {limits.margin_deg:g}°": within & ~(margins_deg >= limits.margin_deg),
    }
    return [(float(times[failed][0]), fault) for fault, failed in checks.items() if failed.any()]

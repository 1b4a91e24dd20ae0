"""What a calibration has to say, beside its figures: what was left out, and which values to doubt."""

from collections.abc import Iterator

import numpy as np

from glare.geometry.intervals import Intervals
from glare.runs.listings import duration
from glare.scene import Flight
from glare.sensors.angles import BODY_NAMES
from glare.sky import TT_MINUS_TAI_S, Clock
from glare.uses.calibrate.approaches import BODY_OF, MOON
from glare.uses.calibrate.evidence import Value
from glare.uses.calibrate.fit import Fit
from glare.uses.calibrate.mistakes import Verdict

_DIM_MOON = 0.5  # lit, under which it is ten times fainter than when full
_DEEP_BOUND = 0.5  # of the given angle
_FEW_EDGES = 4
_LONG_DELAY_S = 100  # over the given one
_TOLD_SIGMAS = 3
_LARGE_SHARE = 0.05  # of the time, lost for no reason that is known


def listed(stretches: Intervals, clock: Clock) -> str:
    first = f"from {clock.iso(stretches.starts[0])} to {clock.iso(stretches.ends[0])}"
    total = duration(float(stretches.durations.sum()))
    return f"{total}, {first}" if len(stretches) == 1 else f"{total} in {len(stretches)} stretches, the first {first}"


def head_warnings(fit: Fit, values: list[Value], flight: Flight, is_sampled: bool) -> Iterator[str]:
    name = fit.name
    if len(fit.off):
        yield (
            f"{name} seems switched off for {listed(fit.off, flight.sky.clock)}: no body explains so long an outage. "
            "That time is left out of the fit and of the score."
        )
    if len(fit.flags) and not fit.flags.valid.any():
        yield f"{name} never works in this telemetry, so nothing can be learnt of it. Check that 1 means valid."
    elif (lost := fit.flags.count(fit.lasting - fit.windows) / max(len(fit.flags), 1)) > _LARGE_SHARE:
        yield (
            f"{name} is blind for {lost:.0%} of the time in lasting outages that no body explains. Check its mounting "
            "and the attitude before you use its values, and see the report's map."
        )
    for value in (each for each in values if each.key in BODY_OF and each.evidence != "none"):
        yield from _doubts(fit, value, flight, is_sampled)


def _doubts(fit: Fit, value: Value, flight: Flight, is_sampled: bool) -> Iterator[str]:
    name, body = fit.name, BODY_NAMES[BODY_OF[value.key]]
    angle_deg, given_deg = value.value or 0, value.given or 0
    if value.evidence == "fitted" and not value.edges:
        yield (
            f"{name} goes blind for {body}, but no edge shows at which angle. Its {value.key} only holds the outages "
            "that were seen. Calibrate on more telemetry."
        )
    elif value.evidence == "fitted" and value.edges < _FEW_EDGES:
        yield (
            f"The {value.key} of {name} rests on {value.edges} edge(s), too few to tell its scatter. Calibrate on "
            "more telemetry, or give it a sigma yourself."
        )
    if value.edges >= _FEW_EDGES and not fit.has_delay and fit.edges.is_exit[fit.edges.of_cone(value.key)].all():
        yield (
            f"{name} is never seen to go blind for {body}, only to recover from it. So its {value.key} cannot be told "
            "from its reacquire_s, and holds only with the given delay."
        )
    if value.evidence == "bounded" and angle_deg < _DEEP_BOUND * given_deg:
        yield (
            f"{name} is said to work with {body} {angle_deg:g}° away, against a given {given_deg:g}°. Before "
            "you use that value, check its mounting, that its flag is not stuck, and that the satellite did not turn "
            "away: if it did, give the flown attitude with --attitude."
        )
    if value.evidence == "bounded" and not is_sampled:
        yield (
            f"The {value.key} of {name} is narrowed because no outage is listed as {body} came near. A list cannot "
            "show a gap in the telemetry, so check that there was none."
        )
    if value.key == MOON and angle_deg < given_deg:
        times = fit.edges.times[fit.edges.of_cone(MOON)] if value.edges else np.array([value.nearest_time], float)
        if np.isfinite(times).all() and (lit := flight.at(times).moon_illumination.max()) < _DIM_MOON:
            yield f"The Moon was at most {lit:.0%} lit when it came near {name}. A fuller one may blind it further out."


def delay_doubts(fits: list[Fit]) -> Iterator[str]:
    """Flags that are late by some time look like a delay of twice that, with a narrower cone."""
    fits = [fit for fit in fits if len(fit.edges.times)]
    information = sum(fit.edges.shift_information for fit in fits)
    for fit in fits:
        excess_s = fit.limits.reacquire_s - fit.geometry.tracker.reacquire_s
        if excess_s > _LONG_DELAY_S and information * (excess_s / 2) ** 2 < _TOLD_SIGMAS**2:
            yield (
                f"The reacquire_s of {fit.name} is long, and may instead mean that its flags are shifted in time, by "
                f"up to {excess_s / 2:.0f} s late. These passes cannot tell the two apart. Its real cone would then be "
                "wider than the fitted one, so check the telemetry's clock."
            )


def shift_alert(found: Verdict, clock: Clock) -> str:
    shift_s, time = found.shift_s, found.fits[0].geometry.approaches[MOON].times[:1]
    tai_s = float((time - clock.utc_seconds(time))[0]) - TT_MINUS_TAI_S
    causes = {"GPS time": tai_s - 19, "TAI": tai_s, "local time": round(shift_s / 1800) * 1800}
    likely = [
        name
        for name, offset_s in causes.items()
        if offset_s and abs(shift_s - offset_s) < 2 + min(abs(offset_s) / 10, 60)
    ]
    remedy = (
        f"They may be in {likely[0]}, and not in UTC." if likely else "Check their time scale, and the orbit's age."
    )
    if abs(shift_s) > 900:
        remedy += " Passes repeat, so the shift may be out by whole orbits."
    if sum(len(fit.edges.keys) for fit in found.fits) == 1:
        remedy += " With one head and one body to go by, it may instead be that a cone is a poor shape for that head."
    return (
        f"The flags seem shifted in time: they are {abs(shift_s):.0f} s {'late' if shift_s > 0 else 'early'}. {remedy} "
        "The limits are fitted with that shift taken out. Mend the times, and calibrate again."
    )

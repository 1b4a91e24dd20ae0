"""Why a target is never observable, in a sentence."""

from glare.events.visibility import HORIZON, OFF_NADIR, REGION, SUN_ELEVATION, TOO_SHORT, Request
from glare.mission.targets import SkyTarget
from glare.sensors.model import Sensor

_ALL = 1 - 1e-9  # of the time, to within rounding


def why_never(request: Request, payload: Sensor, shares: dict[str, float], enough: set[str]) -> str:
    """`shares` gives the part that each limit takes of the time that it applies to. Those of `enough` leave none."""
    whole = [cause for cause, share in shares.items() if share >= _ALL]
    if HORIZON in whole:
        return "The satellite never rises over its horizon."
    if OFF_NADIR in whole:
        return f"It is never in sight within {request.max_off_nadir_deg:g}° of the nadir."
    if TOO_SHORT in whole:
        said = f"Each of its windows is shorter than {request.min_duration_s:g} s."
        if worst := max(shares.keys() - {TOO_SHORT, OFF_NADIR}, key=lambda each: (shares[each], each), default=None):
            said += f" For {shares[worst]:.0%} of the time, {_clause(worst, request, payload)}."
        return said
    when = "At all times" if isinstance(request.target, SkyTarget) else "On every pass"
    if whole:
        return f"{when}, {_clause(whole[0], request, payload)}."
    causes = sorted((cause for cause in shares if cause in enough - {OFF_NADIR}), key=shares.__getitem__, reverse=True)
    clauses = ", or ".join(_clause(cause, request, payload) for cause in causes)
    return f"{when}, {clauses}."


def _clause(cause: str, request: Request, payload: Sensor) -> str:
    if cause == SUN_ELEVATION:
        return f"the Sun is under {request.min_sun_elevation_deg:g}° there"
    if cause.startswith(REGION):
        return f"the satellite is over {cause.removeprefix(REGION)}"
    return " or ".join(each.fault for each in payload.keep_outs if each.body == cause)

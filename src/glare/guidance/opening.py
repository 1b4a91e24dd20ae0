"""The state that a plan opens from when no plan on board gives one: declared by the operator, or assumed."""

import math

from glare.attitude.laws import Craft
from glare.errors import InputError
from glare.guidance.hazards import eclipse_seasons
from glare.guidance.on_board import HandOver
from glare.guidance.scenario import Session
from glare.guidance.sessions import end_of
from glare.guidance.strategies import Strategy


def declared(craft: Craft, law: str, phase_deg: float, time: float) -> HandOver:
    """The state that `--initial-law` gives: `inertial`, `geocentric`, `conical-spun` or `spun:<turns per orbit>`."""
    name, _, rate = law.strip().lower().partition(":")
    spins, phase_rad = {f"{spin:g}": spin for spin in craft.spins_per_orbit if spin}, math.radians(phase_deg)
    if (name, rate) == ("conical-spun", ""):
        return HandOver(craft.auxiliary_pose(time, phase_rad), True)
    if (name, rate) == ("geocentric", ""):
        return HandOver(craft.geocentric_pose(time, phase_rad), False)
    if (name, rate) == ("inertial", "") or (name == "spun" and rate in spins):
        return HandOver(craft.science_pose(time, spins.get(rate, 0), phase_rad), False)
    known = ", ".join(["inertial", "geocentric", "conical-spun", *(f"spun:{spin}" for spin in spins)])
    raise InputError(f"--initial-law {law} is not a law of this mission. Choose among {known}.")


def assumed(craft: Craft, strategy: Strategy, rows: list[Session] | None, time: float) -> tuple[HandOver, str]:
    """The likeliest state, and its description."""
    first = next((row for row in rows or () if row.confirmed and end_of(row, craft.period_s) > time), None)
    reason = None
    if any(hazard.start < time for hazard in strategy.hazards(time, time + 1)):
        reason = "a passage"
    elif craft.auxiliary.in_eclipse_seasons and len(eclipse_seasons(craft.flight, time, time + 1)):
        reason = "an eclipse season"
    elif first and first.law == "conical-spun" and first.start <= time:
        reason = f'session "{first.name}"'
    if reason:
        return HandOver(craft.auxiliary_pose(time), True), f"the conical-spun law, as {reason} is under way"
    if rows is None:
        return HandOver(craft.science_pose(time, craft.fastest_spin_per_orbit), False), "the fastest science spin"
    if first is None or first.law not in ("inertial", "spun"):
        return HandOver(craft.science_pose(time), False), "the inertial law"
    pose = craft.science_pose(time, first.spin_per_orbit, math.radians(first.phase_deg))
    return HandOver(pose, False), f'the law of "{first.name}"'

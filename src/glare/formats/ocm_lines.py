"""The times and the units of an OCM's lines of data, which its trajectories, covariances and manoeuvres share."""

import re
from collections.abc import Callable
from typing import Any

from glare.errors import InputError
from glare.formats.messages import Message, data_date, numbers, unit_named

METRES = ("m", "m/s", "m/s**2")
SECONDS = re.compile(r"[+-]?[\d.]+(E[+-]?\d+)?", re.IGNORECASE)


def date_reader(message: Message) -> Callable[[str, str], Any]:
    """A function from a line's time and its place to Orekit's date. The time is a date, or seconds from EPOCH_TZERO."""
    system, stated = message.time_system(), message.one("EPOCH_TZERO")
    unit_named(stated.unit, stated.where)  # refuses a time system in brackets, which would be ignored
    zero = data_date(stated.value, system, stated.where)

    def date_of(stamp: str, place: str) -> Any:
        if SECONDS.fullmatch(stamp):
            return zero.shiftedBy(numbers([stamp], place)[0])
        return data_date(stamp, system, f"{place}: the date")

    return date_of


def stated_units(block: Message, key: str) -> list[str]:
    return [unit.strip().lower() for unit in (block.get(key) or "").strip("[]").split(",") if unit.strip()]


def check_unit(unit: str, standard: Any, place: str) -> None:
    """`standard` is Orekit's `Unit`. The standard asks for kilometres, and producers write metres too."""
    given = unit_named("N" if unit == "n" else f"k{unit}" if unit in METRES else unit, place)
    if not (given.sameDimension(standard) and abs(given.getScale() / standard.getScale() - 1) < 1e-9):
        raise InputError(
            f"{place} has [{unit}] where the standard has [{standard.getName()}]. Give the standard's unit."
        )

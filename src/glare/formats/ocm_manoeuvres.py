"""The manoeuvres of an OCM, each applied once however often the file describes it.

CCSDS 502.0-B-3 adds up the constituents of a manoeuvre, such as its thrusters (6.2.8.11). Of blocks that differ only in
their composition or their frame, the first is the official one (6.2.8.13).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glare.errors import InputError
from glare.formats.burns import Burn
from glare.formats.messages import DATA_LINE, Message, numbers, words_of
from glare.formats.ocm_lines import METRES, check_unit, date_reader, stated_units
from glare.orbit.runtime import from_date

_TIME_COLUMNS = ("TIME_ABSOLUTE", "TIME_RELATIVE")
_RANK_OF_BASIS = {"DETERMINED": 0, "TELEMETRY": 1, "ANTICIPATED": 3}  # the best known first; a plan ranks 2
_REPLANNED_S = 600.0  # by which two bases of one manoeuvre may differ in its time


@dataclass(frozen=True, eq=False)
class _Description:
    """One MAN block."""

    block: Message
    burns: list[Burn]
    fault: str | None  # why it cannot be applied

    def key(self, *names: str) -> tuple[str, ...]:
        return tuple((self.block.get(name) or "").upper().replace(" ", "") for name in names)

    @property
    def span(self) -> tuple[float, float]:
        return min(burn.start for burn in self.burns), max(burn.start + burn.duration_s for burn in self.burns)

    def repeats(self, other: "_Description") -> bool:
        """Whether the two describe the same change of velocity, rather than parts of it or successive burns."""

        def differ(*names: str) -> bool:
            return self.key(*names) != other.key(*names)

        if not self.block.get("MAN_ID") or differ("MAN_ID"):
            return False
        devices = {each.key("MAN_DEVICE_ID")[0] or "ALL" for each in (self, other)}
        overlap_s = min(self.span[1], other.span[1]) - max(self.span[0], other.span[0])
        if differ("MAN_BASIS", "MAN_BASIS_ID"):
            return overlap_s > -_REPLANNED_S
        has_impulse = any(start == stop for start, stop in (self.span, other.span))
        if overlap_s < (-1e-3 if has_impulse else 1e-3):
            return False
        if len(devices) == 2:
            return "ALL" in devices
        rows = [[row.value for row in each.block.fields(DATA_LINE)] for each in (self, other)]
        return differ("MAN_REF_FRAME", "MAN_COMPOSITION") or rows[0] == rows[1]


def burns_in(message: Message, epoch: float, mass_kg: float | None) -> tuple[list[Burn], list[str]]:
    """The burns to apply, and warnings about those after the epoch that are not."""
    described = [_description(message, block, mass_kg) for block in message.blocks("MAN")]
    described.sort(key=lambda each: (bool(each.fault), _RANK_OF_BASIS.get(each.key("MAN_BASIS")[0], 2)))
    official, notes = list[_Description](), []
    for each in described:
        name, first = each.block.get("MAN_ID") or "", next(filter(each.repeats, official), None)
        if first:
            basis = (first.block.get("MAN_BASIS") or "").lower()
            which = "first" if first.key("MAN_BASIS") == each.key("MAN_BASIS") or not basis else basis
            note = f"The orbit file describes manoeuvre {name} more than once. Only its {which} description is used."
        elif each.fault:
            note = f"The orbit file's manoeuvre {name} {each.fault}. It is not applied."
        else:
            official.append(each)
            continue
        if each.span[1] >= epoch:
            notes.append(note)
    return [burn for each in official for burn in each.burns], list(dict.fromkeys(notes))


def _description(message: Message, block: Message, mass_kg: float | None) -> _Description:
    parts = [part.strip() for part in block.one("MAN_COMPOSITION").value.upper().split(",")]
    frame, burns = block.get("MAN_REF_FRAME") or "TNW", []
    for start, values in _manoeuvre_lines(message, block, parts):
        duration_s, lost_kg = values.get("MAN_DURA", 0.0), values.get("DELTA_MASS", 0.0)
        delta_v, acceleration, thrust = (
            np.array([values.get(f"{name}_{axis}", 0.0) for axis in "XYZ"]) for name in ("DV", "ACC", "THR")
        )
        if "DV_X" in parts:
            change = delta_v
        elif "ACC_X" in parts:
            change = acceleration * duration_s
        elif "THR_X" in parts and mass_kg:
            change = thrust * values.get("THR_EFFIC", 1) * duration_s / (mass_kg - abs(lost_kg) / 2)
        else:
            change = np.zeros(3)
        burns.append(Burn(start, duration_s, change, frame, lost_kg, block.source))

    fault = None
    if (block.get("MAN_BASIS") or "").upper() in ("CANDIDATE", "SIMULATED"):
        fault = f"is {block.one('MAN_BASIS').value.lower()}, not planned"
    elif not ({"DV_X", "ACC_X"} & {*parts} or ("THR_X" in parts and mass_kg)):
        fault = "gives no change of velocity, nor a thrust with a WET_MASS"
    elif "DV_X" not in parts and (block.get("DC_TYPE") or "CONTINUOUS").upper() != "CONTINUOUS":
        fault = "has a duty cycle"
    return _Description(block, burns, fault)


def _manoeuvre_lines(message: Message, block: Message, parts: list[str]) -> Iterator[tuple[float, dict[str, float]]]:
    """The start of each line of a manoeuvre, and its numbers in SI units, by their names in MAN_COMPOSITION."""
    from org.orekit.files.ccsds.ndm.odm.ocm import ManeuverFieldType

    known = {str(column.name()): column for column in ManeuverFieldType.values()}
    if unknown := [part for part in parts if part not in known]:
        raise InputError(f"{block.one('MAN_COMPOSITION').where} holds `{unknown[0]}`, which is not known. Correct it.")
    if parts[0] not in _TIME_COLUMNS:
        raise InputError(f"{block.one('MAN_COMPOSITION').where} does not start with a time. Put the time first.")
    stated, with_units = (
        stated_units(block, "MAN_UNITS"),
        parts[1 + any(part in _TIME_COLUMNS for part in parts[1:2]) :],
    )
    if stated and len(stated) != len(with_units):
        raise InputError(f"{block.source}: MAN_UNITS needs one unit for each column after the time. Correct it.")
    units = dict(zip(with_units, stated, strict=False))
    for part, unit in units.items():
        if unit != "n/a":
            check_unit(unit, known[part].getUnit(), f"{block.source}: MAN_UNITS")

    if not block.fields(DATA_LINE):
        raise InputError(f"{block.source}: a MAN block of the OCM holds no manoeuvre. Export it again.")
    date_of = date_reader(message)
    for row in block.fields(DATA_LINE):
        words, values = words_of(row), {}
        if len(words) != len(parts):
            raise InputError(f"{row.place}: `{row.value[:140]}` does not match MAN_COMPOSITION. Mend the line.")
        for part, word in zip(parts, words, strict=True):
            if part == "TIME_RELATIVE":
                numbers([word], row.place)  # refuses a date in this column
            if part in _TIME_COLUMNS:
                start = from_date(date_of(word, row.place))
            elif part.endswith("_INTERP"):
                if word not in ("ON", "OFF"):
                    raise InputError(f"{row.place}: {part} = {word} is neither ON nor OFF. Write one of those.")
            elif part != "DEPLOY_ID":
                value = numbers([word], row.place)[0] / (1e3 if units.get(part) in METRES else 1)
                values[part] = float(known[part].getUnit().toSI(value))
        yield start, values

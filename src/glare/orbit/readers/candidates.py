"""Which satellite, and which of its states, is taken from a file that holds several."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from glare.errors import InputError
from glare.orbit.state import OrbitState, Track

_SAME_EPOCH_S = 1.0  # a catalogue reissues a set with its epoch moved by some milliseconds


@dataclass(frozen=True)
class Candidate:
    """One satellite's entry in a file. It is parsed only if that satellite is the one wanted."""

    parse: Callable[[], OrbitState]
    name: str | None = None
    designator: str | None = None
    number: int | None = None
    track: Callable[[], Track] | None = None  # of an ephemeris

    @property
    def labels(self) -> list[str]:
        """What the satellite may be called, the surest first."""
        labels = [str(self.number or ""), designator(self.designator) or self.designator, self.name]
        return [label for label in labels if label and label.upper() != "UNKNOWN"]


def designator(text: str | None) -> str | None:
    """An international designator as 2016-025B, from any of its spellings."""
    found = re.fullmatch(r"(\d\d)?(\d\d)-?(\d{3})-? ?([A-Z]{1,3})", (text or "").strip().upper())
    if found is None:
        return None
    century = found[1] or ("19" if int(found[2]) >= 57 else "20")
    return f"{century}{found[2]}-{found[3]}{found[4]}"


def catalogue_number(text: str) -> int | None:
    """A catalogue number, in digits or in Alpha-5."""
    found = re.fullmatch(r"([A-HJ-NP-Z](?=\d{4}$))?(\d+)", text.strip().upper())
    if found is None:
        return None
    return int(found[2]) + (10_000 * (10 + "ABCDEFGHJKLMNPQRSTUVWXYZ".index(found[1])) if found[1] else 0)


def choose(candidates: list[Candidate], satellite: str | None, source: str) -> tuple[list[Candidate], tuple[str, ...]]:
    """The entries of the one satellite in the file, or of the one that is asked for, and any warning."""
    if not candidates:
        raise InputError(f"{source}: the file holds no state. Export it again.")
    satellites = _by_satellite(candidates)
    wanted = {_plain(label) for label in (satellite, designator(satellite), catalogue_number(satellite or "")) if label}
    chosen = [group for group in satellites if any(wanted & {*map(_plain, entry.labels)} for entry in group)]
    notes: tuple[str, ...] = ()
    if len(satellites) == 1 and not chosen:
        chosen = satellites
        if satellite and candidates[0].labels:
            notes = (f'The orbit file does not name "{satellite}". Its only satellite is taken: {_listed(chosen)}.',)
    if len(chosen) != 1:
        fault = f'"{satellite}" matches {len(chosen) or "none"} of them' if satellite else "none was chosen"
        raise InputError(
            f"{source}: the file holds {len(satellites)} satellites, and {fault}. Choose one by name, designator or "
            f"number, with `satellite` in the mission file or with --satellite: {_listed(chosen or satellites)}."
        )
    return chosen[0], notes


def history(entries: list[Candidate], notes: tuple[str, ...]) -> list[OrbitState]:
    """The states of one satellite's entries, oldest first. Of two at one epoch, the later entry is the reissue."""
    parsed = [(entry.parse(), order, entry) for order, entry in enumerate(entries)]
    kept: list[tuple[OrbitState, int, Candidate]] = []
    for found in sorted(parsed, key=lambda found: found[0].epoch):
        if not kept or found[0].epoch - kept[-1][0].epoch > _SAME_EPOCH_S:
            kept.append(found)
        elif found[1] > kept[-1][1]:
            kept[-1] = found
    states = [
        replace(
            state,
            object_name=entry.name,
            object_id=designator(entry.designator) or entry.designator,
            catalogue_number=entry.number,
            warnings=state.warnings + notes,
        )
        for state, _, entry in kept
    ]
    if len(entries) > 1:
        states[-1] = replace(states[-1], choice=f"the newest of {len(entries)} entries")
    return states


def _by_satellite(candidates: list[Candidate]) -> list[list[Candidate]]:
    groups: dict[str, list[Candidate]] = {}
    for candidate in candidates:
        groups.setdefault(_plain(next(iter(candidate.labels), "")), []).append(candidate)
    return list(groups.values())


def _plain(label: object) -> str:
    return re.sub(r"[\W_]", "", str(label)).upper()


def _listed(satellites: list[list[Candidate]]) -> str:
    shown = [" / ".join(reversed(group[0].labels)) for group in satellites[:8]]
    return "; ".join(shown + ["..."] * (len(satellites) > 8))

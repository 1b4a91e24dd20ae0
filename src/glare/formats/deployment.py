"""A launcher's deployment message in YAML, as SpaceX sends it: an Earth-fixed state for each satellite released.

Its mean elements are of an unnamed theory, so only the state is used.
"""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, state_in_gcrf
from glare.formats.conventions import Basis, metres_in, parse_time
from glare.formats.identity import Labels
from glare.formats.markup import parse_yaml
from glare.formats.messages import numbers
from glare.orbit.state import OrbitState

_WORDING = Wording(
    position=("r_ecef_m[1]", "r_ecef_m[2]", "r_ecef_m[3]"),
    velocity=("v_ecef_m_per_s[1]", "v_ecef_m_per_s[2]", "v_ecef_m_per_s[3]"),
    unit="m",
)


def recognises(head: str) -> bool:
    return bool(
        re.search(r"""^[ \t{-]*["']?(deployments|r_ecef_k?m)["']?[ \t]*:""", head, re.IGNORECASE | re.MULTILINE)
    )


def candidates(text: str, source: str) -> list[Candidate]:
    document = _table(parse_yaml(text, source))
    listed = document.get("deployments", [document])
    if not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        raise InputError(f"{source}: `deployments` is not a list of satellites. Fetch the message again.")
    header, entries = _table(document.get("header")), [*map(_table, listed)]
    names = [Labels.of(_text(entry, "name")).name for entry in entries]
    found = []
    for order, (name, entry) in enumerate(zip(names, entries, strict=True), 1):
        # Each deployment is a satellite of its own, whatever it is called.
        label = name if len(names) == 1 or (name and names.count(name) == 1) else f"{name or 'deployment'} #{order}"
        found.append(Candidate(partial(_state, entry, header, f"{source}, {label or 'the deployment'}"), Labels(label)))
    return found


def _state(entry: dict[str, Any], header: dict[str, Any], place: str) -> OrbitState:
    if not _text(entry, "date"):
        raise InputError(f"{place}: it has no `date`. Fetch the message again.")
    time, notes = parse_time(_text(entry, "date"), "UTC", f"{place}: date"), []
    vector = np.array([*_vector(entry, "r_ecef_m", place), *_vector(entry, "v_ecef_m_per_s", place)])
    with suppress(InputError):
        if parse_time(_text(header, "generation_date"), "UTC", "") < time:
            notes.append(
                "The state taken is its producer's prediction: the message was made before the deployment. "
                "Use the one sent after it, as a launch may slip."
            )
    return state_in_gcrf("deployment", time, vector, Basis.of("ITRF", "UTC"), place, _WORDING, warnings=tuple(notes))


def _vector(entry: dict[str, Any], usual: str, place: str) -> list[float]:
    for key, values in entry.items():
        if key.startswith(usual[:7]) and (metres := metres_in(key[7:])):
            if not isinstance(values, list) or len(values) != 3 or not all(isinstance(each, str) for each in values):
                raise InputError(f"{place}: {key} is not a list of three numbers. Fetch the message again.")
            return [metres * value for value in numbers(values, f"{place}, {key}")]
    raise InputError(f"{place}: it has no {usual}. Fetch the message again.")


def _table(value: Any) -> dict[str, Any]:
    return {str(key).lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _text(table: dict[str, Any], key: str) -> str:
    return value.strip() if isinstance(value := table.get(key), str) else ""

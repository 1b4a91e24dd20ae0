"""The calibrated `[[trackers]]` tables, whole, so that they replace those of the mission file."""

import json
from typing import Any

from glare.mission import Tracker
from glare.uses.calibrate.evidence import Value, calibrated


def tracker_table(tracker: Tracker, values: list[Value]) -> str:
    """Every key that the mission file gave is kept. A comment gives the evidence of each angle and of the delay."""
    notes = {each.key: _note(each) for each in values if not each.key.endswith("sigma_deg")}
    keys = calibrated(tracker, values).model_dump(exclude_unset=True, exclude_none=True)
    lines = [f"{key} = {as_toml(value)}" + (f"  # {notes[key]}" if key in notes else "") for key, value in keys.items()]
    return "\n".join(["[[trackers]]", *lines, ""])


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(part)}" for key, part in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return format(value, ".10g") if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _note(value: Value) -> str:
    was = "" if value.given is None else f"; was {value.given:g}"
    if value.evidence == "fitted":
        return f"fitted to {value.edges} edge(s){was}" if value.edges else f"fitted{was}"
    return f"bounded: the head worked this near{was}" if value.evidence == "bounded" else "no evidence, so as given"

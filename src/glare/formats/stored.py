"""States and tracks as the bytes that the cache keeps."""

import io
import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from glare.orbit.state import ElementSet, Manoeuvre, OrbitState, Segment, Track


def states_bytes(states: list[OrbitState]) -> bytes:
    return json.dumps([asdict(state) for state in states]).encode()


def states_of(content: bytes) -> list[OrbitState]:
    states = []
    for record in json.loads(content):
        burns, elements = record.pop("manoeuvres"), record.pop("element_set")
        manoeuvres = tuple(Manoeuvre(**_frozen(burn)) for burn in burns)
        states.append(
            OrbitState(**_frozen(record), manoeuvres=manoeuvres, element_set=elements and ElementSet(**elements))
        )
    return states


def track_bytes(track: Track | None) -> bytes:
    buffer = io.BytesIO()
    for segment in track.segments if track else ():
        for field in fields(Segment):
            np.save(buffer, getattr(segment, field.name))
    return buffer.getvalue()


def track_of(content: bytes) -> Track | None:
    buffer, segments = io.BytesIO(content), []
    while buffer.tell() < len(content):
        arrays = {field.name: np.load(buffer) for field in fields(Segment)}
        segments.append(Segment(powered=bool(arrays.pop("powered")), **arrays))
    return Track(tuple(segments)) if segments else None


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(_frozen(item) for item in value) if isinstance(value, list) else value

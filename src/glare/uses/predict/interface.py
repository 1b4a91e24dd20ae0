"""Reads the interface file alone, as its consumer does."""

from dataclasses import dataclass, fields
from hashlib import sha256
from pathlib import Path

import numpy as np
import pyarrow as pa

from glare.errors import InputError
from glare.events.passages import Passage
from glare.files.text import read_bytes
from glare.mission import Mission
from glare.operations.publishing import cone_metadata
from glare.runs.manifest import StoredOrbit
from glare.runs.store import check_format_version, read_parquet
from glare.runs.tables import to_rows
from glare.sky import Clock
from glare.uses.predict.tables import LAYOUTS

_AGAIN = "Give the moon_passages.parquet of a `glare leop` or `glare update` run, as it was published"


@dataclass(frozen=True)
class Interface:
    source: str
    sha256: str
    metadata: dict[str, str]
    passages: list[Passage]
    orbit: StoredOrbit | None  # the one that it was predicted from


def passages_of(table: pa.Table, clock: Clock) -> list[Passage]:
    return [Passage(**{field.name: row[field.name] for field in fields(Passage)}) for row in to_rows(table, clock)]


def read_interface(path: Path, mission: Mission, clock: Clock) -> Interface:
    """Refuses a file of an unknown format, of another mission, or of other cones."""
    content = read_bytes(path, "interface file")
    try:
        table = read_parquet(content)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path}: this is not a whole Parquet file. {_AGAIN}.") from None
    metadata = {key.decode(): value.decode(errors="replace") for key, value in (table.schema.metadata or {}).items()}
    if "format_version" not in metadata:
        raise InputError(f"{path}: it has no format version, which a copy through another tool loses. {_AGAIN}.")
    check_format_version(metadata["format_version"], path)
    if metadata.get("mission") != mission.name:
        raise InputError(
            f'{path}: it is for the mission "{metadata.get("mission")}", not "{mission.name}". Give this mission\'s '
            "own."
        )
    for field in LAYOUTS["moon_passages"].schema:
        if "sigma" in field.name or field.name in LAYOUTS["moon_passages"].added:
            continue
        if field.name not in table.column_names or table[field.name].null_count:
            raise InputError(f"{path}: the column {field.name} is missing or has gaps. {_AGAIN}.")
        if pa.types.is_timestamp(field.type) != pa.types.is_timestamp(table[field.name].type):
            raise InputError(
                f"{path}: the column {field.name} is {table[field.name].type}, not {field.type}. {_AGAIN}."
            )
    if missing := {"inf_side", "span_start_utc", "span_end_utc"} - metadata.keys():
        raise InputError(f"{path}: its metadata lack {min(missing)}. {_AGAIN}.")
    check_cones(metadata, mission, str(path))

    passages = sorted(passages_of(table, clock), key=lambda passage: passage.entry)
    numbers = [passage.passage_id for passage in passages]
    for passage in passages:
        sound = np.isfinite([passage.entry_paol_deg, passage.extended_exit_paol_deg]).all()
        if not (
            sound and passage.entry <= passage.exit <= passage.extended_exit and numbers.count(passage.passage_id) == 1
        ):
            raise InputError(
                f"{path}: passage {passage.passage_id} is there twice, has NaN, or ends before it starts. {_AGAIN}."
            )
    try:
        orbit = StoredOrbit.model_validate_json(metadata.pop("orbit")) if "orbit" in metadata else None
    except ValueError:
        raise InputError(f"{path}: the orbit in its metadata cannot be read. {_AGAIN}.") from None
    return Interface(str(path), sha256(content).hexdigest(), metadata, passages, orbit)


def check_cones(metadata: dict[str, str], mission: Mission, source: str) -> None:
    for key in ("cone_deg", "return_extension_deg"):
        made_with, wanted = metadata.get(key), cone_metadata(mission).get(key)
        if made_with != wanted:
            raise InputError(
                f"{source}: it was made with moon.{key} = {made_with}, but {mission.source} has {wanted}. "
                "Run `glare leop` again with this mission file, or put the angle back."
            )

"""Between glare's arrays and Arrow tables. This is where times become UTC, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from glare.geometry.vectors import Floats
from glare.runs.kinds import layouts
from glare.sky import Clock


def from_columns(name: str, clock: Clock, /, **columns: Any) -> pa.Table:
    """A column `entry_utc` is given as `entry`, and `utc` as `time`, in glare's time. NaN and None become null."""
    schema = layouts()[name].schema
    arrays = []
    for field in schema:
        values = columns.pop(_key(field.name))
        if pa.types.is_timestamp(field.type):
            values = clock.to_utc(np.asarray(values, dtype=float))
        elif pa.types.is_floating(field.type):
            values = np.asarray(values, dtype=float)
        arrays.append(values if isinstance(values, pa.Array) else pa.array(values, field.type, from_pandas=True))
    if columns:
        raise KeyError(f"{name} has no column for {sorted(columns)}")
    return pa.Table.from_arrays(arrays, schema=schema)


def from_rows(name: str, clock: Clock, rows: Iterable[Mapping[str, Any]]) -> pa.Table:
    listed = list(rows)
    keys = (_key(column.name) for column in layouts()[name].columns)
    return from_columns(name, clock, **{key: [row[key] for row in listed] for key in keys})


def joined(name: str, parts: Iterable[pa.Table], order: str) -> pa.Table:
    """The parts as one table, sorted by a column. With no parts, it is empty and keeps its schema."""
    schema = layouts()[name].schema
    return pa.concat_tables([schema.empty_table(), *(part.cast(schema) for part in parts)]).sort_by(order)


def to_rows(table: pa.Table, clock: Clock) -> list[dict[str, Any]]:
    """The reverse of `from_rows`."""
    columns = {
        _key(name): times(table, name, clock).tolist() if name.endswith("utc") else table[name].to_pylist()
        for name in table.column_names
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def times(table: pa.Table, column: str, clock: Clock) -> Floats:
    return clock.from_utc(table[column].to_numpy())


def _key(column: str) -> str:
    return "time" if column == "utc" else column.removesuffix("_utc")

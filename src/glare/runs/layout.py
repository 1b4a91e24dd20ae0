"""How a table's columns are declared."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

TYPES = {
    "timestamp": pa.timestamp("us", tz="UTC"),
    "double": pa.float64(),
    "int64": pa.int64(),
    "string": pa.string(),
    "bool": pa.bool_(),
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    meaning: str


@dataclass(frozen=True)
class Layout:
    row: str  # what one row is
    columns: tuple[Column, ...]
    added: tuple[str, ...] = ()  # the columns that an older run of this format version may lack

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(
            [pa.field(each.name, TYPES[each.kind], metadata={"meaning": each.meaning}) for each in self.columns]
        )


def layout(row: str, *, added: Sequence[str] = (), **meanings: str) -> Layout:
    """A column is a timestamp if its name ends in `utc`, and else a double unless its meaning opens with a type."""
    columns = []
    for name, text in meanings.items():
        kind, _, meaning = text.partition(": ")
        if kind not in TYPES:
            kind, meaning = "timestamp" if name.endswith("utc") else "double", text
        columns.append(Column(name, kind, meaning))
    return Layout(row, tuple(columns), tuple(added))

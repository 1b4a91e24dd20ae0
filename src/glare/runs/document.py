"""Writes the tables of the interface document from the schemas: `python -m glare.runs.document docs/interface.md`."""

import re
import sys
from pathlib import Path

from glare.errors import InputError
from glare.runs.kinds import kinds, layouts


def with_tables(document: str) -> str:
    """The document, with each table's columns under its heading. What follows the columns is left as it is."""
    titled = {f"{name}.parquet": layout for name, layout in layouts().items()}
    for title, layout in (titled | {title: each for kind in kinds() for title, each in kind.derived.items()}).items():
        heading = f"### {title}\n\n"
        if heading not in document:
            raise InputError(f'The interface document has no heading "{heading.strip()}". Add it where it belongs.')
        rows = "".join(f"| `{each.name}` | {each.kind} | {each.meaning} |\n" for each in layout.columns)
        table = f"One row is {layout.row}.\n\n| Column | Type | Meaning |\n|---|---|---|\n{rows}\n"
        before, after = document.split(heading)
        document = before + heading + table + re.sub(r"\AOne row is .*\n\n(\|.*\n)+\n?", "", after)
    return document.rstrip("\n") + "\n"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")

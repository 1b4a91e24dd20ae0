"""The tables of a rehearsal."""

from typing import Any

from glare.products.layout import layout

REHEARSAL = {
    "rehearsal": layout(
        "a requirement in one member",
        member="int64: From 0",
        requirement="string: Its name",
        value="What the member gave",
        limit="What is allowed",
        unit="string: Of both",
        met="bool: Whether the value keeps to the limit",
    ),
}


# For the terminal and the report: a table's title, and each column's header, name or function of the row, and format.
VIEWS: dict[str, tuple[str, list[tuple[str, Any, str]]]] = {}

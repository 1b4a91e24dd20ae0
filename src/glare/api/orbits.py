"""Reading an orbit file."""

from pathlib import Path
from typing import Any

from glare.api.arguments import AnyPath, paths


def read_orbit(
    file: AnyPath,
    *,
    satellite: str | None = None,
    cache: AnyPath | None = None,
    frame: str | None = None,
    units: str | None = None,
    time_system: str | None = None,
) -> dict[str, Any]:
    """As `glare orbit --json`."""
    from glare.operations.inspection import declaration, inspect_orbit

    declared = declaration(frame, units, time_system)
    return inspect_orbit(Path(file), satellite, **paths(cache=cache), declared=declared)

"""Lets Orekit load its data on one core while a command's stages are imported on the other.

Each takes about a second of a new process. It changes no result, and leaves every refusal to the run itself. To be of
use, this module must import nothing that needs SciPy's subpackages.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from glare.errors import InputError
from glare.formats import is_new
from glare.mission import load_mission
from glare.orbit.cache import DEFAULT_CACHE, Cache
from glare.orbit.runtime import load_data, orekit, refusing
from glare.sources import Sources


def head_start(use: str, mission_file: Path, orbit: Path | None, cache_folder: Path | None) -> None:
    """`use` names the pipeline's module. An orbit that the cache knows may need no JVM, and gets none here."""
    module = f"glare.pipeline.{use}"
    if module in sys.modules or not mission_file.is_file():  # a pipe can be read only once
        return
    with suppress(InputError, OSError):
        mission = load_mission(mission_file)
        cache = Cache(cache_folder or DEFAULT_CACHE, Sources.of(mission.data))
        if is_new(mission, cache, orbit):
            # The JVM starts first, since JPype takes part in every import from then on.
            with orekit(cache), refusing("", ""), ThreadPoolExecutor(1) as pool:
                pool.submit(import_module, module)
                load_data()

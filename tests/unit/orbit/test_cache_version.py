"""A cache entry is rebuilt when the code that made it changes."""

import inspect
from pathlib import Path

import pytest

from glare import formats
from glare.events.orbit_events import find_orbit_events
from glare.formats import oem
from glare.orbit.cache import cached_modules
from glare.orbit.propagation import propagate
from glare.scene import Scene


@pytest.mark.parametrize("maker", [formats, oem, propagate, find_orbit_events, Scene])
def test_the_code_that_fills_the_cache_is_part_of_its_key(maker):
    assert Path(inspect.getfile(maker)) in cached_modules()

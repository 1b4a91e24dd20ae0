"""Files from other producers, which cannot be distributed with glare. Each is read again here by other means."""

import csv
import json
import re

import numpy as np
import pytest
from builders import CLOCK, ROOT
from independent import assert_same_state, in_gcrf, sgp4_at_epoch
from sgp4 import omm
from sgp4.api import Satrec

from glare.orbit.cache import Cache
from glare.orbit.readers import read_orbit

FOLDER = ROOT.parent / "shared" / "orbit-files"


def by_sgp4(fields):
    satellite = Satrec()
    omm.initialize(satellite, fields)
    return sgp4_at_epoch(satellite)


def independently(path):
    text = path.read_text()
    if path.suffix == ".tle":
        return sgp4_at_epoch(Satrec.twoline2rv(*text.splitlines()[-2:]))
    if path.suffix == ".json":
        return by_sgp4(json.loads(text)[0])
    if path.suffix == ".csv":
        return by_sgp4(next(csv.DictReader(text.splitlines())))
    if path.suffix == ".kvn":
        return by_sgp4(dict(re.findall(r"(\w+) *= *(\S.*)", text)))
    if path.suffix == ".xml":
        return by_sgp4(next(omm.parse_xml(str(path))))
    if path.suffix == ".EOF":
        last = dict(re.findall(r"<(\w+)[^>]*>([^<]+)</", text.rpartition("<OSV>")[2]))
        time, frame, state = (
            CLOCK.time_of(last["UTC"][4:]),
            "ITRF",
            [last[key] for key in ("X", "Y", "Z", "VX", "VY", "VZ")],
        )
    elif path.suffix == ".sp3":
        stamp, position, velocity = (line.split()[1:] for line in text.splitlines()[-4:-1])
        time = CLOCK.time_of("{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}".format(*stamp)) - 37  # TAI
        frame, state = "ITRF", np.r_[np.array(position[:3], float) * 1e3, np.array(velocity[:3], float) / 10]
    else:
        created = re.search(r"CREATION_DATE *= *(\S+)", text)[1]
        epoch, *values = max(line.split() for line in text.splitlines() if line[:1].isdigit() and line < created)
        time, frame, state = CLOCK.time_of(epoch), "EME2000", np.array(values, float) * 1e3
    return time, in_gcrf(frame, time, np.array(state, float))


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the sample files of other producers are not beside this checkout")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*")) or [None], ids=lambda path: path and path.name)
def test_against_an_independent_reading(path, cache):
    assert_same_state(read_orbit(path, Cache(cache)), *independently(path))

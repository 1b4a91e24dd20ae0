"""Files from other producers, which cannot be distributed with glare. Each is read again here by other means."""

import csv
import gzip
import json
import re

import numpy as np
import pytest
import yaml
from builders import CLOCK, ROOT
from independent import assert_same_state, in_gcrf, sgp4_at_epoch
from sgp4 import omm
from sgp4.api import Satrec

from glare.errors import InputError
from glare.formats import read_orbit, read_track
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache

FOLDER = ROOT.parent / "shared" / "orbit-files"
MORE = FOLDER.with_name("more-orbit-files")
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the files of other producers are not beside this checkout")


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


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*")) or [None], ids=lambda path: path and path.name)
def test_against_an_independent_reading(path, cache):
    assert_same_state(read_orbit(path, Cache(cache)), *independently(path))


def test_the_track_of_the_iss_is_cut_at_its_reboost(cache):
    segments = read_track(FOLDER / "iss.oem.txt", Cache(cache)).segments
    assert [(CLOCK.iso(each.times[0]), each.powered) for each in segments] == [
        ("2023-04-17T12:00:00Z", False),
        ("2023-04-30T00:16:00Z", True),  # the ignition, as the file's comments give it
        ("2023-04-30T00:28:14Z", False),
    ]
    assert len({time for each in segments for time in each.times[each.predicted]}) == 5601


def test_each_of_planets_satellites(cache):
    lines = (MORE / "planet-fleet.tle").read_text().splitlines()
    assert len(lines) == 3 * 125
    for name, first, second in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        state = read_orbit(MORE / "planet-fleet.tle", Cache(cache), name[2:])
        assert state.catalogue_number == int(first[2:7])
        assert_same_state(state, *sgp4_at_epoch(Satrec.twoline2rv(first, second)))


@pytest.mark.parametrize("name", ["ajisai.sp3", "stella.sp3.gz"])
def test_the_sp3s_of_the_laser_ranging_service(cache, name):
    content = (MORE / name).read_bytes()
    lines = (gzip.decompress(content) if name.endswith("gz") else content).decode().splitlines()
    stamp, position, velocity = (line.split()[1:] for line in lines[-4:-1])
    time = CLOCK.time_of("{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}".format(*stamp))
    vector = np.r_[np.array(position, float) * 1e3, np.array(velocity, float) / 10]
    assert_same_state(read_orbit(MORE / name, Cache(cache)), time, in_gcrf("ITRF", time, vector))


@pytest.mark.parametrize("name", ["ajisai.sp3", "../orbit-files/sentinel-3a.sp3"])
def test_a_velocity_from_positions_alone_is_the_one_that_the_agency_gives(tmp_path, cache, name):
    (tmp_path / "p.sp3").write_text(re.sub(r"(?m)^V.*\n", "", (MORE / name).read_text()))
    state, [whole] = read_orbit(tmp_path / "p.sp3", Cache(cache)), read_track(MORE / name, Cache(cache)).segments
    assert state.epoch == whole.times[-5]
    assert state.velocity_m_s == pytest.approx(whole.velocities_m_s[-5], abs=0.005)


def test_an_ephemeris_written_by_stk(cache):
    seconds, *vector = map(float, re.findall(r"(?m)^ \d.*", (MORE / "stk-02674.e").read_text())[-1].split())
    time = CLOCK.time_of("2007-01-12T00:00:00.000883") + seconds
    assert_same_state(read_orbit(MORE / "stk-02674.e", Cache(cache)), time, in_gcrf("EME2000", time, np.array(vector)))


def test_a_launchers_message(cache):
    for entry in yaml.safe_load((MORE / "spacex-deployment.yaml").read_text())["deployments"]:
        time, vector = CLOCK.time_of(entry["date"]), np.r_[entry["r_ecef_m"], entry["v_ecef_m_per_s"]]
        state = read_orbit(MORE / "spacex-deployment.yaml", Cache(cache), entry["name"])
        assert_same_state(state, time, in_gcrf("ITRF", time, vector))


def test_a_receivers_fixes(cache):
    with pytest.raises(InputError, match="--units"):
        read_orbit(MORE / "gnss-fixes.csv", Cache(cache))
    stamp, *vector = (MORE / "gnss-fixes.csv").read_text().split()[-1].split(",")
    time = CLOCK.time_of(f"2022-09-10T{stamp}")
    state = read_orbit(MORE / "gnss-fixes.csv", Cache(cache), None, OrbitFile(units="m"))
    assert state.choice.startswith("a fit to 11 fixes")
    assert state.epoch == pytest.approx(time, abs=1e-6)
    last = in_gcrf("ITRF", time, np.array(vector, float))
    assert state.position_m == pytest.approx(last[:3], abs=3)
    assert state.velocity_m_s == pytest.approx(last[3:], abs=0.1)  # the noise of that one fix


def test_the_standards_example_of_an_ocm_is_read_and_is_no_orbit(cache):
    """Its figures are made up: every position lies some 3000 km under the ground."""
    rows = [line.split()[1:] for line in (MORE / "example.ocm").read_text().splitlines() if line[0].isdigit()]
    times = CLOCK.time_of("1998-12-18T14:28:15.1172") + np.array([0, 10, 20, 500])
    segments = read_track(MORE / "example.ocm", Cache(cache)).segments
    ours = {
        time: np.r_[r, v]
        for each in segments
        for time, r, v in zip(each.times, each.positions_m, each.velocities_m_s, strict=True)
    }
    assert list(ours) == pytest.approx(times, abs=1e-6)
    for time, vector, row in zip(times, ours.values(), rows, strict=True):
        assert vector == pytest.approx(in_gcrf("ITRF", time, 1e3 * np.array(row, float)), abs=1)
    with pytest.raises(InputError, match=r"inside the Earth, 3303\.27 km from its centre"):
        read_orbit(MORE / "example.ocm", Cache(cache))

"""Small missions whose right results are known: a polar cap, a radio burst, exports, and an odd cache."""

import json
import subprocess

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, GLARE, ROOT, times, write
from processes import ENVIRONMENT
from scipy.spatial.transform import Rotation, Slerp

import glare
from glare.operations import export
from glare.runs.store import open_run

FILES, STANDARDS = (ROOT / "tests" / "inputs" / name for name in ("files", "standards"))


def segments_of(oem):
    """The rows of each segment, as words."""
    parts = oem.read_text().split("META_START")[1:]
    return [[line.split() for line in part.partition("META_STOP")[2].strip().splitlines()] for part in parts]


def jump_m_s(before, after):
    assert before[-1][0] == after[0][0]
    change = 1e3 * (np.array(after[0][1:], float) - np.array(before[-1][1:], float))
    assert np.abs(change[:3]).max() < 0.1
    return np.linalg.norm(change[3:])


def test_passes_over_a_polar_cap(cache):
    run = glare.leop(FILES / "24-latitude-box.toml", cache=cache)
    passes = run["region_passes"]
    found = np.column_stack([times(passes.entry_utc), times(passes.exit_utc)]) - CLOCK.time_of("2025-03-10")
    assert found == pytest.approx(np.array([[2330.4, 3041.5]]), abs=1)
    [ring] = [packet["polyline"] for packet in json.loads(run.export("czml").read_text()) if "region" in packet["id"]]
    assert set(ring["positions"]["cartographicDegrees"][1::3]) == {66.5}


def test_a_radio_burst_leaves_the_orbit_as_it_is_with_a_warning(cache):
    flat, burst = (glare.leop(STANDARDS / f"sw-{name}.toml", days=4, cache=cache) for name in ("flat", "burst-940"))
    assert burst["orbit_events"].equals(flat["orbit_events"])
    assert ["2011-03-07, 940 sfu by 150" in each for each in {*burst.warnings} - {*flat.warnings}] == [True]


def test_a_span_after_the_earth_orientation_data_is_told_their_end(cache):
    said = " ".join(glare.leop(STANDARDS / "epoch-2030.toml", days=0.1, cache=cache).warnings)
    assert "Earth-orientation data run from 1973-01-02 to 202" in said


def test_an_exported_oem_has_each_side_of_a_burn(tmp_path, cache):
    mission = (STANDARDS / "burn.toml").read_text().replace("days = 1", "days = 0.2\nfollow_ephemeris = true")
    run = glare.leop(write(tmp_path / "burn.toml", mission), orbit=STANDARDS / "burn.opm", cache=cache)
    before, after = segments_of(oem := run.export("oem", step_s=50))
    assert after[0][0].startswith("2025-06-01T02:00:00.000")
    assert jump_m_s(before, after) == pytest.approx(10, abs=0.005)
    speeds = np.linalg.norm(run.states([f"2025-06-01T01:59:{s}" for s in (30, 45, 55, 59)]).iloc[:, 4:7], axis=1)
    assert np.ptp(speeds) < 0.5
    [until_burn] = segments_of(run.export("oem", "short.oem", days=1 / 12))
    assert until_burn[-1] == before[-1]

    again = glare.leop(tmp_path / "burn.toml", orbit=oem, out=tmp_path / "again", cache=cache)
    assert jump_m_s(*segments_of(again.export("oem", "again.oem"))) == pytest.approx(10, abs=0.005)


def test_a_scene_follows_a_spinner(cache, monkeypatch):
    run = glare.leop(STANDARDS / "spin-5s.toml", days=0.02, cache=cache)
    satellite = json.loads(run.export("czml", days=0.01).read_text())[1]
    elapsed, quaternions = np.hsplit(np.reshape(satellite["orientation"]["unitQuaternion"], (-1, 5)), [1])
    between = np.linspace(0, 860, 500)
    scene = export.flown_in(open_run(run.folder)).flight.at(CLOCK.time_of("2025-06-01") + between)
    shown = Rotation.from_matrix(scene.earth_axes) * Slerp(elapsed.ravel(), Rotation.from_quat(quaternions))(between)
    assert np.degrees((shown.inv() * Rotation.from_matrix(scene.attitude)).magnitude()).max() < 0.01

    [note] = export.export(run.folder, "czml", sampling=export.Sampling(days=0.01, step_s=60)).notes
    assert "turns by up to 360°" in note
    monkeypatch.setattr(export, "_SCENE_SAMPLES", 321)
    [note] = export.export(run.folder, "czml").notes
    assert "The scene ends at 2025-06-01T00:10:00Z" in note


def test_a_cache_whose_path_is_not_ascii_in_the_c_locale(tmp_path):
    (folder := tmp_path / "données-軌道").mkdir()
    done = subprocess.run(
        [*GLARE, "orbit", write(folder / "orbite.opm", samples.OPM), "--json", "--cache", "mémoire"],
        cwd=folder,
        env=ENVIRONMENT | {"LC_ALL": "C"},
        capture_output=True,
        check=False,
    )
    assert done.stderr == b""
    assert json.loads(done.stdout)["position_m"] == pytest.approx(samples.STATE[:3])

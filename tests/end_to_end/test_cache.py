"""The orbit cache, and reference data of the user's own."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from builders import MISSION, ORBITS, fly, write, write_mission

import glare
from glare.operations import event_tables as events
from glare.orbit import numerical, propagation
from glare.orbit.cache import Cache
from glare.orbit.reference import orekit_folder
from glare.orbit.runtime import from_date
from glare.sources import Sources

SHORT = {"days": 2, "precise_days": 0.5}


@pytest.fixture
def propagations(monkeypatch):
    calls, real = [], propagation.propagate
    monkeypatch.setattr(propagation, "propagate", lambda *arguments: calls.append(1) or real(*arguments))
    return calls


def test_another_cone_starts_no_jvm_and_imports_no_prefect(leop, tmp_path, cache):
    script = (
        "import sys\nfrom glare.cli import main\ntry:\n    main()\nfinally:\n"
        "    print(sorted({'jpype', 'prefect', 'control'} & sys.modules.keys()))"
    )
    file = write_mission(tmp_path, moon={"cone_deg": 24})
    done = subprocess.run(
        [sys.executable, "-c", script, "leop", file, "--cache", cache], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"
    assert len(glare.open_run("outputs/microscope/prediction").passages) > len(leop.passages)


def test_the_key_is_the_content(tmp_path, propagations):
    copy = tmp_path / "orbit.opm"
    text = (ORBITS / "2016-04-26.opm").read_text()
    steps = [
        (text, {}, 1),
        (text + "COMMENT saved again\n", {"name": "renamed"}, 1),
        (text.replace("-724.523997", "-724.523998"), {}, 2),
        (text, {"atmosphere": {"f107": 91}}, 3),
    ]
    for content, changes, count in steps:
        glare.leop(write_mission(tmp_path, orbit=write(copy, content), **SHORT, **changes))
        assert len(propagations) == count


def test_another_span_flies_nothing_before_the_epoch_again_but_other_drag_does(tmp_path, monkeypatch):
    backwards, real = [], numerical.arc

    def watched(initial, drag, target, step_s):
        backwards.append(target < from_date(initial.getDate()))
        return real(initial, drag, target, step_s)

    def flown(cache, **changes):
        backwards.clear()
        return fly(write_mission(tmp_path, **SHORT | changes), tmp_path / cache)[1].ephemeris.fingerprint

    monkeypatch.setattr(numerical, "arc", watched)
    flown("shared")
    longer = flown("shared", days=3)
    assert set(backwards) == {False}
    assert longer == flown("empty", days=3)
    flown("shared", atmosphere={"f107": 91})
    assert backwards.count(True) == 1


def test_nodes_and_eclipses_are_searched_for_once_for_each_orbit_and_span(tmp_path, monkeypatch):
    searches, real = [], events.find_orbit_events
    monkeypatch.setattr(events, "find_orbit_events", lambda *arguments: searches.append(1) or real(*arguments))

    def run(**changes):
        return glare.leop(write_mission(tmp_path, **SHORT | {"orbit": ORBITS / "2016-04-26.opm"} | changes))

    first, renumbered = run()["orbit_events"], run(first_orbit_number=101, attitude={"law": "nadir"})["orbit_events"]
    assert len(searches) == 1
    assert set(renumbered.pop("orbit_number") - first.orbit_number) == {100}
    pd.testing.assert_frame_equal(renumbered, first.drop(columns="orbit_number"))
    assert run(atmosphere={"f107": 250})["orbit_events"].utc.iloc[-1] < first.utc.iloc[-1]
    assert run(start="2016-04-27T17:12", days=1)["orbit_events"].utc.iloc[0].day == 27
    assert len(searches) == 3


def test_damaged_entries_are_rebuilt(tmp_path):
    file = write_mission(tmp_path, **SHORT)
    arguments = [sys.executable, "-m", "glare", "leop", file]
    subprocess.run(arguments, capture_output=True, check=True)
    first = glare.open_run("outputs/microscope/prediction")
    entries = [path for path in (tmp_path / "ephemeris_cache").rglob("*") if path.is_file()]
    assert {path.relative_to(tmp_path).parts[1] for path in entries} == {
        "orbits",
        "arcs",
        "means",
        "states",
        "reference",
    }
    for path in entries:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert "damaged" in subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    pd.testing.assert_frame_equal(
        glare.open_run("outputs/microscope/prediction")["orbit_events"], first["orbit_events"]
    )


def space_weather(f107):
    """A CSSI file with steady activity."""
    row = "2490  1" + " 20" * 8 + " 160" + "  10" * 9 + f" 0.4 2  50{f107:6.1f} 0" + f"{f107:6.1f}" * 5
    parts = {
        "OBSERVED": pd.date_range("2016-03-01", "2016-05-31"),
        "DAILY_PREDICTED": pd.date_range("2016-06-01", "2016-06-30"),
        "MONTHLY_PREDICTED": pd.date_range("2016-07-01", periods=2, freq="MS"),
    }
    rows = dict.fromkeys(parts, row) | {"MONTHLY_PREDICTED": row[:7] + " " * 70 + row[77:87] + "  " + row[89:]}
    blocks = (
        [f"BEGIN {name}", *(f"{day:%Y %m %d} {rows[name]}" for day in days), f"END {name}"]
        for name, days in parts.items()
    )
    return "DATATYPE CssiSpaceWeather\n" + "".join(f"{line}\n" for block in blocks for line in block)


def test_the_users_own_data(tmp_path, cache):
    def last_node(**changes):
        run = glare.leop(write_mission(tmp_path, **SHORT, **changes), cache=cache)
        return run, run["orbit_events"].query("event == 'ascending_node'").utc.iloc[-1]

    own = tmp_path / "orekit-data" / "IERS"
    own.mkdir(parents=True)
    for name in ("tai-utc.dat", "finals2000A.all"):
        shutil.copy(orekit_folder(Cache(cache)) / name, own)
    shutil.copy(Sources.of().kernel, tmp_path / "mine.bsp")
    write(tmp_path / "sw.txt", space_weather(250))
    run, by_file = last_node(data={"orekit_data": "orekit-data", "kernel": "mine.bsp", "space_weather": "sw.txt"})
    assert [entry["file"] for entry in run.manifest["data"].values()][::2] == ["tai-utc.dat", "mine.bsp", "sw.txt"]
    assert abs(by_file - last_node(atmosphere={"f107": 250})[1]).total_seconds() < 0.01
    assert abs(by_file - last_node()[1]).total_seconds() > 0.1

    longer = glare.leop(
        write_mission(tmp_path, data={"space_weather": "sw.txt"}, precise_days=0, days=100), cache=cache
    )
    assert any("ends on 2016-08-01" in warning for warning in longer.warnings)
    for data, said in (
        ({"space_weather": "mission.toml"}, "CSSI"),
        ({"kernel": "sw.txt"}, "not an SPK"),
        ({"orekit_data": "none"}, "tai-utc"),
    ):
        with pytest.raises(glare.InputError, match=said):
            glare.leop(write_mission(tmp_path, data=data, precise_days=0, days=100), cache=cache)


def test_a_cache_that_is_a_file_is_refused(tmp_path):
    with pytest.raises(glare.InputError, match="--cache"):
        glare.leop(MISSION, cache=write(tmp_path / "file", "x"))


def test_a_command_can_import_pandas(leop, cache):
    script = (
        "import glare.uses.predict.stages as stages\nfrom glare.__main__ import main\nreal = stages.leop\n"
        "stages.leop = lambda *given: __import__('pandas') and real(*given)\nmain()"
    )
    subprocess.run([sys.executable, "-c", script, "leop", MISSION, "--cache", cache], capture_output=True, check=True)
    pd.testing.assert_frame_equal(glare.open_run("outputs/microscope/prediction").passages, leop.passages)

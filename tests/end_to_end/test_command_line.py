import hashlib
import json
import subprocess

import orbit_samples as samples
import pyarrow.parquet as pq
import pytest
import yaml
from builders import GLARE, MISSION, ORBITS, keplerian, write, write_mission

import glare
from glare import cli
from glare.mission import load_mission


def test_leop_shows_progress_the_passages_and_where_the_files_are(command, leop):
    outcome = command("leop", MISSION)
    assert outcome.status == 0
    for said in ("Propagate", "2016-08-18 07:2", "Near misses", "20.16", "outputs/microscope/prediction/latest"):
        assert said in outcome.out


def test_each_file_can_travel_alone(leop):
    manifest = leop.manifest
    assert {"mission", "orbit", "models", "data", "libraries", "warnings"} <= manifest.keys()
    assert manifest["orbit"]["sha256"] == hashlib.sha256((ORBITS / "2016-04-26.opm").read_bytes()).hexdigest()
    for name, entry in manifest["files"].items():
        assert hashlib.sha256((leop.folder / name).read_bytes()).hexdigest() == entry["sha256"]
    for name in leop.tables:
        metadata = {
            key.decode(): value.decode()
            for key, value in pq.read_schema(leop.folder / f"{name}.parquet").metadata.items()
        }
        wanted = {"format_version": "1", "mission": "microscope", "orbit_epoch_utc": "2016-04-26T17:12:00.000000Z"}
        assert (wanted | {"orbit_sha256": manifest["orbit"]["sha256"]}).items() <= metadata.items()


def test_bad_input_is_one_message_and_changes_nothing(tmp_path):
    done = subprocess.run(
        [*GLARE, "leop", write_mission(tmp_path, moon={"cone_deg": -2})], capture_output=True, text=True, check=False
    )
    assert done.returncode == 2
    assert done.stderr == f"error: {tmp_path}/mission.toml: moon.cone_deg = -2 is out of range. Give a value above 0.\n"
    assert [path.name for path in tmp_path.iterdir()] == ["mission.toml"]


def test_more_bad_input(command, tmp_path):
    late = write_mission(tmp_path, orbit=keplerian("2052-06-01T00:00:00"))
    cases = {
        "does not exist": ("leop", "absent.toml"),
        "absent.opm": ("leop", MISSION, "--orbit", "absent.opm"),
        "25 years": ("leop", MISSION, "--days", 10_000),
        "--days nan": ("leop", MISSION, "--days", "nan"),
        "valid span": ("leop", late),
        "is a folder": ("orbit", tmp_path),
        "no latest run": ("report", tmp_path),
        "Name a run": ("verify", "absent"),
        "--members 1": ("ensemble", MISSION, "--members", 1),
        "--example": ("init", "new", "--example", "hubble"),
    }
    for said, arguments in cases.items():
        outcome = command(*arguments)
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "outputs").exists()


def test_missing_strategy_keys_empty_their_tables_with_a_warning(tmp_path, cache):
    run = glare.leop(write_mission(tmp_path, auxiliary=None), cache=cache)
    assert (len(run.passages), len(run["slew_windows"]), set(run["unavailability"].cause)) == (18, 0, {"eclipse"})
    assert "lacks [auxiliary]" in run.warnings[0]


def test_orbit_shows_what_was_understood(command, tmp_path):
    file = write(tmp_path / "orbit", samples.OPM.replace("TESTSAT", "[bold]x[/red] \x1b[2J"))
    found = json.loads(command("orbit", file, "--json").out)
    assert found["epoch_utc"] == samples.EPOCH + ".000000Z"
    assert [*found["position_m"], *found["velocity_m_s"]] == pytest.approx(samples.STATE)
    text = command("orbit", file).out
    assert "[bold]x[/red]" in text
    assert "\x1b" not in text


@pytest.mark.parametrize("example", ["microscope", "n3ss", "galileo-galilei"])
def test_init_writes_an_example_and_overwrites_nothing(command, tmp_path, example):
    assert command("init", "new", "--example", example).status == 0
    assert load_mission("new/mission.toml").name == example
    write(tmp_path / "new/mission.toml", "mine")
    assert command("init", "new", "--example", example).status == 2
    assert (tmp_path / "new/mission.toml").read_text() == "mine"


def test_init_starts_from_the_users_orbit(command, tmp_path):
    orbit = write(tmp_path / "my sats.txt", 'A "B" $(x)\n' + samples.tle() + "C\n" + samples.tle(number="99002"))
    outcome = command("init", "my mission", "--orbit", orbit, "--satellite", 'A "B" $(x)')
    assert "glare predict 'my mission/mission.toml'" in outcome.out
    outcome = command("leop", "my mission/mission.toml", "--days", 1)
    assert (outcome.status, "TLE" in outcome.err) == (0, True)
    assert glare.open_run("outputs/my-mission/prediction").manifest["orbit"]["catalogue_number"] == 99001


def test_init_schedules_plans_only_for_a_mission_that_can_have_them(command, tmp_path):
    command("init")
    command("init", "{{ odd }}: 'name'", "--orbit", ORBITS / "2016-04-26.opm")
    for folder, can_plan in ((tmp_path, True), (tmp_path / "{{ odd }}: 'name'", False)):
        deployments = yaml.safe_load((folder / "prefect.yaml").read_text())["deployments"]
        assert [each["name"] for each in deployments] == [
            "leop",
            "restitution",
            "tcg-import",
            "mount",
            "plan",
            "avoid",
            "check",
            "calibrate",
            "targets",
        ]
        assert {each["parameters"]["mission"] for each in deployments} == {"mission.toml"}
        assert (deployments[2]["schedules"][0]["active"], (folder / "inbox").is_dir()) == (can_plan, True)


def test_init_keeps_the_users_own_deployments(command, tmp_path):
    write(tmp_path / "prefect.yaml", "mine")
    outcome = command("init", ".")
    assert (outcome.status, "Kept" in outcome.out, (tmp_path / "prefect.yaml").read_text()) == (0, True, "mine")


def test_each_command_shows_its_help_and_refuses_an_unknown_flag(command):
    assert "Exit status" in command("--help").out
    for name in (each.callback.__name__ for each in cli.app.registered_commands):
        helped, refused = command(name, "--help"), command(name, "--unknown")
        assert (helped.status, "Usage" in helped.out, refused.status) == (0, True, 2), name
    assert command("--version").out.startswith("glare ")
    assert command("leop").status == 2

"""Runs that the two releases stored, in format version 1."""

import checker
import pandas as pd
import pytest
from builders import ROOT, released, times
from weeks import real_orbit

import glare
from glare.runs.kinds import layouts


@pytest.fixture
def stored(tmp_path):
    return released(tmp_path / "released")


@pytest.mark.parametrize("kind", ["prediction", "tcg", "ensemble"])
def test_a_released_run_opens_whole(stored, command, kind):
    run = glare.open_run(stored / kind)
    assert run.tables
    for name in run.tables:
        as_stored = pd.read_parquet(run.folder / f"{name}.parquet")
        pd.testing.assert_frame_equal(run[name][as_stored.columns], as_stored)
        assert list(run[name]) == layouts()[name].schema.names
    assert command("verify", stored / kind).status == 0
    assert command("report", stored / kind).status == 0


def test_a_released_prediction_is_updated(stored, cache):
    before = glare.open_run(stored / "prediction")
    mission = stored / "mission.toml"
    mission.write_text(mission.read_text() + "\n# edited\n")
    orbit = stored / before.manifest["orbit"]["file"]
    run = glare.update(mission, orbit, out=stored / "prediction", cache=cache, force=True)
    assert run.manifest["previous"] == before.folder.name
    assert run.passages.passage_id.tolist() == before.passages.passage_id.tolist()
    assert not glare.diff(before, run).alert.any()


@pytest.fixture
def second_release(tmp_path):
    """Its small runs, which the project keeps."""
    return released(tmp_path, ROOT / "tests/data/93da7e5.tar.xz")


@pytest.fixture
def whole_second_release(tmp_path):
    if not (archive := ROOT.parent / "shared/released/93da7e5.tar.xz").is_file():
        pytest.skip("the release's long runs are not beside this checkout")
    return released(tmp_path, archive)


def opens_verifies_and_draws(command, folder):
    run = glare.open_run(folder)
    for name in run.tables:
        assert list(run[name]) == layouts()[name].schema.names
    assert command("verify", folder).status == 0
    assert command("report", folder).status == 0


@pytest.mark.parametrize("folder", ["avoid", "fleet/fleet", "fleet/sat-ALPHA/prediction", "imager", "mount", "n3ss"])
def test_a_small_run_of_the_second_release_opens(second_release, command, folder):
    opens_verifies_and_draws(command, second_release / "out" / folder)


@pytest.mark.parametrize("folder", ["prediction", "tcg", "rehearsal"])
def test_a_long_run_of_the_second_release_opens(whole_second_release, command, folder):
    opens_verifies_and_draws(command, whole_second_release / "out" / folder)


def test_a_live_plan_takes_over_from_the_second_releases_past_its_trial_and_its_revocation(
    whole_second_release, cache, monkeypatch, command
):
    monkeypatch.setenv("GLARE_NOW", "2017-03-08T08:00")
    inputs, out = whole_second_release / "microscope", whole_second_release / "out"
    interface, [first] = out / "prediction/latest/moon_passages.parquet", out.glob("tcg/runs/0001-*")
    orbit = real_orbit(whole_second_release, "2017-03-08")
    run = glare.tcg(
        inputs / "mission.toml", interface, orbit, scenario=inputs / "scenario.csv", out=out / "tcg", cache=cache
    )
    assert (run.alerts, run.manifest["standing"], run.manifest["hand_over"]["from_run"]) == ([], "live", first.name)
    plan = checker.Plan.read(run.folder)
    assert checker.step_deg(checker.Plan.read(first).commands, plan.commands, plan.start) < 0.05
    assert command("verify", out / "tcg").status == 0


def test_the_second_releases_study_comes_out_the_same_and_is_not_on_board(second_release, cache):
    mission, out = second_release / "imager/later.toml", second_release / "out/avoid"
    before = glare.open_run(out)
    study = glare.avoid(mission, days=1, out=out, cache=cache)
    assert (study.manifest["standing"], study.alerts) == ("study", [])
    for edge in ("start_utc", "end_utc"):
        assert times(study["manoeuvres"][edge]) == pytest.approx(times(before["manoeuvres"][edge]), abs=0.05, rel=0)
    replay = glare.avoid(mission, days=0.1, start="2026-04-10T06:00", out=out, cache=cache, trial=True)
    assert replay.manifest["hand_over"]["from_run"] is None

"""Runs that the first release stored, in format version 1."""

import pandas as pd
import pytest
from builders import released

import glare
from glare.products.schemas import LAYOUTS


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
        assert list(run[name]) == LAYOUTS[name].schema.names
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

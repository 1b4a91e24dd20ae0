"""The manual's walk-throughs, run from their pages as a reader would type them."""

import json
import re
import shlex
from pathlib import Path

import pytest
from builders import ROOT

import glare


@pytest.fixture
def follow(command):
    """Runs a page's `sh` and `python` blocks in order. A `text` block must be in what the last `sh` one printed."""

    def run(page):
        text, printed = (ROOT / "docs" / page).read_text(encoding="utf-8"), ""
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            if language == "sh":
                printed = ""
                for line in block.replace("\\\n", " ").splitlines():
                    program, *arguments = shlex.split(line, comments=True)
                    outcome = command(*arguments)
                    assert (program, outcome.status) == ("glare", 0), f"{line}\n{outcome.err}"
                    printed += outcome.out + outcome.err
            elif language == "python":
                exec(block, {})
            else:
                assert " ".join(block.split()) in " ".join(printed.split())
        assert [name for name in re.findall(r"`(outputs/[^`]*)`", text) if not Path(name).exists()] == []

    return run


def test_the_designer_of_a_satellites_trackers(follow):
    follow("trackers.md")
    assert len(glare.open_run("outputs/imager/prediction")["blind_time"]) > 0
    assert Path("imager-prediction.xlsx").read_bytes().startswith(b"PK")
    assert json.loads(Path("imager.czml").read_text(encoding="utf-8"))[0]["id"] == "document"
    assert Path("imager.oem").read_text(encoding="utf-8").startswith("CCSDS_OEM_VERS")


def test_the_engineer_who_calibrates_the_trackers(follow):
    follow("calibration.md")
    run = glare.open_run("outputs/imager/calibrate")
    values = run["calibration"].query("evidence == 'fitted' and not key.str.contains('sigma')", engine="python")
    assert values.value.tolist() == pytest.approx([15, 30, 44, 60], rel=0.1)
    assert run["outages"].query("result == 'dropout'").region.notna().mean() > 0.5


def test_the_planner_of_a_telescopes_and_an_imagers_tasks(follow):
    follow("tasks.md")
    for name in ("telescope", "imager"):
        assert set(glare.open_run(f"outputs/{name}/plan")["tasks"].status) == {"planned"}


def test_the_observer_who_asks_when_targets_are_observable(follow):
    follow("targets.md")
    assert glare.open_run("outputs/telescope/plan")["tasks"].status.tolist() == ["planned"]


def test_the_operator_of_a_mission_that_pauses_for_the_moon(follow, command):
    follow("moon-pauses.md")
    prediction, plan = (glare.open_run(f"outputs/microscope/{kind}") for kind in ("prediction", "tcg"))
    assert set(prediction["drift"].status) == {"carried", "moved"}
    assert plan["pauses"].cause.tolist() == ["moon"]
    assert len(plan.manifest["warnings"]) == 3
    assert "already revoked" in command("revoke", plan.folder).err

"""`glare targets` as its users run it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import ROOT, times, write
from observatories import CAMERA, TELESCOPE, scattered, write_list, write_observatory
from processes import dask_cluster

import glare
from glare.uses.targets import stages

LIST = """name,ra_deg,dec_deg,lat,lon,min_duration_s,max_off_nadir_deg,min_sun_elevation_deg
=Vega <b>,279.23,38.78,,,,,
Svalbard,,,78.2,15.4,,60,
by the Sun,56,20,,,,,
Dome C,,,-75.1,123.3,,60,5
Polaris,37.95,89.26,,,,,
too long,279.23,38.78,,,9000,,
narrow,,,0,0,,1,
"""
CAP = {"name": "cap", "no_observing": True, "latitudes_deg": [20, 30]}


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    payload = CAMERA | {"sun_exclusion_deg": 45, "hidden_bodies_count": True}
    return write_observatory(tmp_path_factory.mktemp("targets"), days=1.5, sensors=[payload, TELESCOPE], regions=[CAP])


@pytest.fixture(scope="module")
def run(mission, cache):
    return glare.targets(
        mission, write(mission.parent / "list.csv", LIST), rolls=True, out=mission.parent / "out", cache=cache
    )


def test_the_tables_agree_with_each_other_and_keep_the_order_of_the_list(run):
    windows, summary = run["target_windows"], run["target_summary"].set_index("target")
    assert list(windows.target.unique()) == ["=Vega <b>", "Svalbard", "Polaris"]
    totals_s = windows.groupby("target").duration_s.sum().reindex(summary.index, fill_value=0)
    np.testing.assert_allclose(summary.observable_s, totals_s)
    np.testing.assert_allclose(run["target_days"].groupby("target", sort=False).observable_s.sum(), totals_s)
    assert list(run["target_days"].date.unique()) == ["2016-05-19", "2016-05-20"]
    assert run["target_rolls"].start_utc.tolist() == windows.query("firm").start_utc.tolist()
    assert set(windows.opened_by) == {"span", "region cap", "off_nadir"}
    assert (windows.start_sigma_s.isna() == (windows.opened_by == "span")).all()


def test_a_target_that_is_never_observable_says_why(run):
    assert run["target_summary"].set_index("target").reason.dropna().to_dict() == {
        "by the Sun": "At all times, camera comes within 45° of the Sun.",
        "Dome C": "On every pass, the Sun is under 5° there.",
        "too long": "Each of its windows is shorter than 9000 s. For 6% of the time, the satellite is over cap.",
        "narrow": "It is never in sight within 1° of the nadir.",
    }
    assert sum("is never observable" in warning for warning in run.manifest["warnings"]) == 4


def test_windows_and_their_sigmas_are_those_of_a_prediction_that_holds_the_target(tmp_path, cache):
    payload = TELESCOPE | {"earth_exclusion_sigma_deg": 0.3}
    attitude = {"law": "inertial", "direction": [-1, 1, 0]}
    file = write_observatory(tmp_path, sensors=[payload], attitude=attitude)
    windows = glare.targets(file, write_list(tmp_path / "one.csv", "ra,dec", [[135, 0]]), cache=cache)["target_windows"]
    blind = glare.leop(file, cache=cache)["exclusion_windows"].query("tracker == 'telescope' and body == 'earth'")
    for ours, theirs, cause in (("start", "exit", "opened_by"), ("end", "entry", "closed_by")):
        own = windows[windows[cause] == "earth"]
        gaps_s = np.abs(times(own[f"{ours}_utc"])[:, None] - times(blind[f"{theirs}_utc"]))
        assert len(own) > 5
        assert gaps_s.min(axis=1).max() < 1e-3
        np.testing.assert_allclose(
            own[f"{ours}_sigma_s"], blind[f"{theirs}_sigma_s"].iloc[gaps_s.argmin(axis=1)], rtol=1e-3
        )


def test_the_report_and_the_exports(run, command):
    assert command("report", run.folder, "--out", "report.html").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert [
        part
        for part in ("Targets against dates", "Maps", "Rolls against dates", "Never observable")
        if part not in page
    ] == []
    assert "Vega <b>" not in page
    for kind, name in (("csv", "tables"), ("xlsx", "book.xlsx"), ("ics", "windows.ics")):
        assert command("export", run.folder, "--format", kind, "--out", name).status == 0
    assert pd.read_csv("tables/target_windows.csv").target[0] == "'=Vega <b>"
    assert Path("book.xlsx").read_bytes().startswith(b"PK")
    assert Path("windows.ics").read_text(encoding="utf-8").count("BEGIN:VEVENT") == len(run["target_windows"])
    assert command("verify", run.folder).status == 0


def test_a_long_list_shows_its_progress_and_its_pieces_change_nothing(mission, command, cache, tmp_path, monkeypatch):
    listed = write_list(tmp_path / "long.csv", "ra_deg,dec_deg", scattered(30, 3))
    whole = glare.targets(mission, listed, sensor="telescope", out="whole", cache=cache)
    monkeypatch.setattr(stages, "_PIECE_SAMPLES", 1)
    outcome = command("targets", mission, listed, "--sensor", "Telescope", "--out", "pieces")
    assert outcome.status == 0
    assert "Targets 25 to 30 of 30" in outcome.out + outcome.err
    for name in ("target_days", "target_summary"):
        pd.testing.assert_frame_equal(
            *(each[name].select_dtypes("number") for each in (glare.open_run("pieces"), whole))
        )


def test_a_cluster_gives_the_same_tables(run, mission, cache, tmp_path):
    with dask_cluster(tmp_path) as cluster:
        cluster.worker("a")
        remote = glare.targets(mission, mission.parent / "list.csv", rolls=True, scheduler=cluster.address, cache=cache)
    assert remote.tables == run.tables
    for name in run.tables:
        pd.testing.assert_frame_equal(remote[name], run[name], check_exact=True)


def test_a_list_with_nothing_observable_is_still_published_and_reported(mission, command, tmp_path):
    outcome = command(
        "targets", mission, write_list(tmp_path / "sun.csv", "ra,dec", [[56, 20]]), "--rolls", "--sensor", "telescope"
    )
    assert outcome.status == 0
    reason = "At all times, telescope comes within 47° of the Sun, or telescope comes within 20° of the Earth's limb."
    assert f"T0 is never observable. {reason}" in " ".join(outcome.err.split())
    assert command("report", "outputs/scope/targets").status == 0


def test_an_unknown_payload_is_refused_before_any_work(mission, command):
    outcome = command("targets", mission, "absent.csv", "--sensor", "radar")
    assert outcome.status == 2
    assert "Choose among camera, telescope" in outcome.err


@pytest.mark.parametrize("is_strict", [False, True])
def test_a_plan_accepts_each_clear_stretch_at_its_best_roll(tmp_path, cache, is_strict):
    """The stretches are far enough apart for each to be flown on its own. Those that end on a limit are taken first."""
    text = (ROOT / "examples/telescope/mission.toml").read_text(encoding="utf-8").replace('tasks = "tasks.csv"', "")
    if is_strict:  # no blind time is allowed, and the heads no longer look opposite ways
        text = text.replace("max_outage_s = 120  #", "#").replace(
            "boresight = [0, -1, 0]", "boresight = [0.8, -0.3, -0.5]"
        )
        text = text.replace("earth_exclusion_deg = 20", "earth_exclusion_deg = 24")
        text = re.sub(r"(?s)\[\[sensors]]  # the battery.*?(?=\[avoidance])", "", text)
    sigma = "earth_exclusion_sigma_deg = 0.3\nearth_exclusion_deg"
    file = write(tmp_path / "mission.toml", text.replace("earth_exclusion_deg", sigma))
    run = glare.targets(
        file,
        write_list(tmp_path / "sky.csv", "ra,dec", scattered(300 if is_strict else 100, 4)),
        rolls=True,
        days=0.5,
        cache=cache,
    )
    rolls = run["target_rolls"].merge(run["target_summary"], on="target").query("0 < clear_s < 3600")
    rolls = rolls.sample(frac=1, random_state=1).sort_values(
        "clear_rolls_deg", key=lambda text: text != "", kind="stable"
    )
    chosen, apart = [], pd.Timedelta("15min")
    for row in rolls.itertuples():
        if all(
            row.clear_start_utc > each.clear_end_utc + apart or row.clear_end_utc + apart < each.clear_start_utc
            for each in chosen
        ):
            chosen.append(row)
    rows = [[each.clear_start_utc, each.clear_s, each.ra_deg, each.dec_deg, each.best_roll_deg] for each in chosen]
    tasks = write_list(tmp_path / "tasks.csv", "start_utc,duration_s,ra_deg,dec_deg,roll_deg", rows)
    plan = glare.plan(file, tasks=tasks, days=0.5, cache=cache)
    assert sum(each.clear_rolls_deg == "" for each in chosen) >= 5
    assert plan["tasks"].reason.dropna().tolist() == []
    assert plan["tasks"].status.tolist() == ["planned"] * len(chosen)
    failed = plan["checks"].query("result != 'passed'").check.tolist()
    assert failed == (["trackers"] if is_strict else [])  # that law has outages of its own between the tasks

"""`glare avoid` plan after plan, with a moving clock: hand-overs, deadlines, protected sensors and the record."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, fly, opm, times, write, write_mission
from imagers import IMAGER, SINGLE, aem_rows, aem_step_deg

import glare

EPOCH = pd.Timestamp("2026-01-03", tz="UTC")
NOMINAL = {"initial_law": "nominal"}


@dataclass
class Operator:
    folder: Path
    cache: Path
    monkeypatch: object

    def mission(self, limits=None, **changes):
        settings = SINGLE | {"days": 0.2, "avoidance": IMAGER["avoidance"] | (limits or {})} | changes
        return write_mission(self.folder, **settings)

    def plan(self, start, limits=None, changes=None, **options):
        """Made ten minutes before its start."""
        self.monkeypatch.setenv("GLARE_NOW", (start - pd.Timedelta(minutes=10)).isoformat())
        file = self.mission(limits, **changes or {})
        return glare.avoid(file, start=start.to_pydatetime(), cache=self.cache, **options)

    def orbit(self, date, late_s=0):
        scene = fly(self.mission(), self.cache)[1].at(times(date) - late_s)
        return write(
            self.folder / "later.opm", opm(f"{date:%Y-%m-%dT%H:%M:%S}", np.r_[scene.position[0], scene.velocity[0]])
        )


@pytest.fixture
def operator(tmp_path, cache, monkeypatch):
    return Operator(tmp_path, cache, monkeypatch)


@pytest.fixture
def first(operator):
    return operator.plan(EPOCH + pd.Timedelta(minutes=20), **NOMINAL)


def results(run):
    return run["checks"].set_index("check").result.to_dict()


def test_a_first_live_plan_needs_its_state_declared(operator, command):
    guessed = operator.plan(start := EPOCH + pd.Timedelta(minutes=20))
    assert guessed.manifest["standing"] == "live"
    assert results(guessed)["hand-over"] == "not made"
    assert "--initial-law" in guessed.alerts[0]
    glare.revoke(guessed)
    declared = command("avoid", operator.mission(), "--start", start.isoformat(), "--initial-law", "nominal")
    assert declared.status == 0
    assert "set by GLARE_NOW" in declared.out
    assert set(results(glare.open_run("outputs/imager/avoid")).values()) == {"passed"}


@pytest.mark.parametrize(
    ("edge", "shift_s"),
    [
        ("start_utc", -1),
        ("start_utc", 5),
        ("hold_start_utc", 100),
        ("hold_end_utc", -2),
        ("end_utc", -5),
        ("end_utc", 60),
    ],
)
@pytest.mark.parametrize("late_s", [0, 8])
def test_a_plan_takes_over_anywhere_with_no_step_and_no_outage(operator, first, edge, shift_s, late_s):
    start = (first["manoeuvres"][edge][1] + pd.Timedelta(seconds=shift_s)).round("s")
    second = operator.plan(start, orbit=operator.orbit(EPOCH + pd.Timedelta(hours=1), late_s))
    assert second.alerts == []
    assert second.manifest["hand_over"]["from_run"] == first.folder.name
    assert aem_step_deg(first, second) < 0.02
    assert len(second["outages_left"]) == 0
    assert 0 <= (pd.Timestamp(second.manifest["span"]["start_utc"]) - start).total_seconds() < 120


def test_a_plan_runs_on_through_an_excursion_and_says_when_the_next_is_due(operator, first):
    second, third = (first["manoeuvres"].iloc[row] for row in (1, 2))
    start = EPOCH + pd.Timedelta(minutes=21)
    short = operator.plan(start, days=(second.hold_start_utc - start) / pd.Timedelta(days=1))
    assert abs(pd.Timestamp(short.manifest["span"]["end_utc"]) - second.end_utc) < pd.Timedelta(seconds=1)
    deadline = pd.Timestamp(short.manifest["figures"]["next_plan_by_utc"])
    assert third.start_utc - pd.Timedelta(minutes=5) < deadline <= third.start_utc
    assert operator.plan(deadline).alerts == []


def test_a_lapse_through_an_outage_is_an_alert(operator, first):
    deadline = pd.Timestamp(first.manifest["figures"]["next_plan_by_utc"])
    late = operator.plan(deadline + pd.Timedelta(minutes=40))
    assert results(late)["on board"] == "failed"
    assert "still on its law, then plan again with --initial-law nominal" in late.alerts[0]
    assert operator.plan(deadline + pd.Timedelta(minutes=70), **NOMINAL).alerts == []


def test_an_offset_that_outlasts_the_plan_is_taken_over(operator):
    sun = {"attitude": {"law": "sun", "geodetic": None, "yaw_steering": None}}
    sun["trackers"] = [{"name": "head", "boresight": [0, 0.5, 1], "sun_exclusion_deg": 30, "hidden_bodies_count": True}]
    first = operator.plan(EPOCH + pd.Timedelta(minutes=20), changes=sun, **NOMINAL)
    assert first["outages_left"].cause.tolist() == ["late"]
    assert first.manifest["figures"]["next_plan_by_utc"] is None
    after_its_end = operator.plan(EPOCH + pd.Timedelta(hours=6), changes=sun)
    assert after_its_end.alerts == []
    assert after_its_end["avoidance_margins"].offset_deg[0] == pytest.approx(
        first["manoeuvres"].offset_deg[0], abs=0.02
    )


def test_a_late_start_is_a_trial_and_a_study_leaves_the_record_alone(operator, first, monkeypatch):
    monkeypatch.setenv("GLARE_NOW", "2026-01-03T03:00")
    late = glare.avoid(operator.mission(), start="2026-01-03T02:00", cache=operator.cache)
    assert (late.manifest["standing"], late.manifest["trial"]) == ("replay", True)
    assert "published as a trial" in late.alerts[0]
    assert "is a trial, and must not be uplinked" in (late.folder / "attitude.aem").read_text()
    study = glare.avoid(operator.mission(), cache=operator.cache)
    assert (study.manifest["standing"], study.alerts) == ("study", [])
    assert glare.open_run("outputs/imager/avoid").folder == first.folder


def test_a_revocation_and_its_undoing(operator, first):
    hold = first["manoeuvres"].hold_start_utc[1].round("s") + pd.Timedelta(seconds=30)
    wide = operator.plan(EPOCH + pd.Timedelta(minutes=30), {"margin_deg": 5})
    glare.revoke(wide)
    assert aem_step_deg(first, operator.plan(hold, trial=True)) < 0.02
    glare.revoke(wide, undo=True)
    assert aem_step_deg(wide, operator.plan(hold)) < 0.02
    assert aem_step_deg(first, operator.plan(hold, trial=True)) > 2


def test_the_loss_of_the_newest_plan_is_noticed(operator, first, command):
    lost = operator.plan(EPOCH + pd.Timedelta(minutes=30))
    shutil.rmtree(lost.folder)
    (lost.folder.parent.parent / "latest").unlink()
    with pytest.raises(glare.InputError, match=f"no longer leads to plan {lost.folder.name}"):
        operator.plan(EPOCH + pd.Timedelta(minutes=40))
    assert command("revoke", lost.folder).status == 0
    assert operator.plan(EPOCH + pd.Timedelta(minutes=40)).manifest["hand_over"]["from_run"] == first.folder.name


def test_a_live_plan_does_not_trust_a_replay(operator, monkeypatch):
    monkeypatch.setenv("GLARE_NOW", "2026-01-03T00:30")
    replay = glare.avoid(operator.mission(), start="2026-01-03T00:20", cache=operator.cache, **NOMINAL)
    assert (replay.manifest["standing"], replay.manifest["trial"]) == ("replay", False)
    live = operator.plan(EPOCH + pd.Timedelta(hours=1))
    assert results(live)["hand-over"] == "not made"
    assert "is a replay" in live.alerts[0]


def test_a_forced_orbit_is_a_check_that_is_not_made(operator, first):
    start, wrong = EPOCH + pd.Timedelta(hours=2), operator.orbit(EPOCH + pd.Timedelta(hours=1), late_s=300)
    with pytest.raises(glare.InputError, match="along the track"):
        operator.plan(start, orbit=wrong)
    forced = operator.plan(start, orbit=wrong, force=True)
    assert results(forced)["orbit"] == "not made"
    assert any("--force" in alert for alert in forced.alerts)
    assert aem_step_deg(first, forced) < 0.02


def test_a_head_that_is_slow_to_reacquire_or_doubtful_is_given_room(operator):
    head = SINGLE["trackers"][0] | {"reacquire_s": 60, "moon_exclusion_sigma_deg": 1}
    run = glare.avoid(operator.mission(trackers=[head]), cache=operator.cache)
    assert run.alerts == []
    assert run["manoeuvres"].least_margin_deg.min() == pytest.approx(1.55, abs=0.06)


@pytest.mark.parametrize(("max_outage_s", "causes"), [(0, {"offset", "geometry"}), (2000, {"short"})])
def test_a_protected_sensor_may_be_exposed_for_as_long_as_it_allows(operator, max_outage_s, causes):
    nadir = {"name": "optics", "role": "protect", "boresight": [0, 0, 1], "sun_exclusion_deg": 60}
    run = glare.avoid(operator.mission(sensors=[nadir | {"max_outage_s": max_outage_s}]), cache=operator.cache)
    left = run["outages_left"].query("sensor == 'optics'")
    assert len(left) > 1
    assert set(left.cause) <= causes
    assert results(run)["sensor optics"] == ("passed" if max_outage_s else "failed")
    assert bool(run.alerts) == (max_outage_s == 0)


def test_a_nominal_law_that_cannot_be_flown_is_an_alert(operator):
    run = glare.avoid(operator.mission({"max_rate_deg_s": 0.05}), cache=operator.cache)
    assert results(run)["rate"] == "failed"
    assert any("The nominal law itself" in alert for alert in run.alerts)


def test_a_clock_that_cannot_be_read_is_refused(operator, command, monkeypatch):
    monkeypatch.setenv("GLARE_NOW", "soon")
    outcome = command("avoid", operator.mission())
    assert outcome.status == 2
    assert "GLARE_NOW=soon" in outcome.err


def test_with_no_start_a_plan_begins_after_the_uplink(operator, monkeypatch):
    orbit = operator.orbit(EPOCH + pd.Timedelta(hours=1))
    monkeypatch.setenv("GLARE_NOW", "2026-01-03T02:00")
    run = glare.avoid(operator.mission(orbit=orbit, uplink={"lead_s": 900}), cache=operator.cache, **NOMINAL)
    assert run.alerts == []
    assert run.manifest["now"] == {"utc": "2026-01-03T02:00:00.000000Z", "source": "GLARE_NOW"}
    assert CLOCK.from_utc(aem_rows(run)[0][0]) == pytest.approx(CLOCK.time_of("2026-01-03T02:15"), abs=1e-3, rel=0)

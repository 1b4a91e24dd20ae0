"""`glare plan`: its published attitude under an outside checker and Orekit's detectors, its slews and its reasons."""

import hashlib
import os
import re
import tomllib
from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
import task_checker
from aem_checker import Aem
from builders import CLOCK, ROOT, fly, times, write
from checker import angle_deg
from imagers import SINGLE, aem_rows
from task_lists import downloads, ground_tasks, task
from tasked import BARE, HALF_A_DAY, Tasked, positions_of

import glare
from glare.attitude.clearance import Clearance
from glare.attitude.task_checks import task_results
from glare.attitude.tasking import dated
from glare.events.exclusion import find_stays
from glare.geometry.intervals import Intervals
from glare.mission.targets import GroundTarget, SkyTarget
from glare.mission.tasks import read_tasks
from glare.orbit.runtime import data_source
from glare.runs.flights import stored_flight
from glare.runs.store import Run
from glare.sensors.aiming import payload_of
from glare.sensors.policy import sensors_of

SUN = {"ra_deg": 10.0, "dec_deg": 4.3}  # on the examples' first day, within half a degree


@pytest.fixture(scope="module", params=["telescope", "imager"])
def example(request, cache, tmp_path_factory):
    """The first day and a half of an example's own tasks. `benchmarks/tasking.py` checks the whole week."""
    file = ROOT / "examples" / request.param / "mission.toml"
    run = glare.plan(
        file, tasks=file.with_name("tasks.csv"), days=1.5, cache=cache, out=tmp_path_factory.mktemp("plan")
    )
    return run, tomllib.loads(file.read_text()), *fly(file, cache, days=1.5)


def test_an_examples_plan_passes_an_outside_checker(example):
    run, mission, _, flight = example
    assert run.alerts == []
    assert set(run["tasks"].status) == {"planned"}
    assert {"observing", "downloading", "slew", "idle"} <= set(run["activities"].law)
    assert task_checker.faults(run.folder, mission, positions_of(flight)) == []
    assert "start after the end of the span" in " ".join(run.warnings)


def test_the_roll_is_as_the_manual_defines_it(example):
    run, mission, _, flight = example
    aem = Aem.read(run.folder)
    for row in run["tasks"].itertuples():
        sky = task_checker.Sky.at(task_checker.task_times(row, 201), positions_of(flight))
        turns = task_checker.rolled(sky, row, mission, row.roll_deg).inv() * aem.at(sky.times)
        assert np.degrees(turns.magnitude()[1:-1]).max() < 0.2  # the checker takes the ground as a sphere


@pytest.mark.usefixtures("java")
def test_orekits_detectors_agree(example):
    from org.orekit.files.ccsds.ndm import ParserBuilder

    run, mission, job, _ = example
    aem = ParserBuilder().buildAemParser().parseMessage(data_source("aem", (run.folder / "attitude.aem").read_bytes()))
    made, stop = oracle.propagator(job.state), job.start + 0.4 * 86_400
    made.propagate(oracle.to_date(job.start + 1))
    made.setAttitudeProvider(aem.getSatellites().get("UNKNOWN").getAttitudeProvider())
    detectors = {}
    for sensor in mission["trackers"] + mission.get("sensors", []):
        angles = {"Sun": sensor.get("sun_exclusion_deg"), "Earth": sensor.get("earth_exclusion_deg")}
        angles["Earth"] = angles["Earth"] and sensor.get("dark_earth_exclusion_deg", angles["Earth"]) - 0.5
        axis = task_checker.boresight_of(sensor)
        detectors |= {(sensor["name"], body): oracle.in_cone(body, axis, a) for body, a in angles.items() if a}
    found = oracle.negative_spans(
        made, detectors | {"eclipse": oracle.eclipse("Sun", 6.957e8).withPenumbra()}, stop, 10
    )
    instants = np.arange(job.start + 2, stop)

    def within(spans):
        return np.searchsorted(np.ravel(spans), instants) % 2 == 1

    def lost(name):
        by_sun = within(found[name, "Sun"]) & ~within(found["eclipse"])
        return by_sun | within(found.get((name, "Earth"), []))

    heads = np.array([lost(head["name"]) for head in mission["trackers"]])
    assert heads.any()
    clear = (~heads).sum(axis=0) - mission.get("min_trackers", 1)
    assert task_checker.longest_outage_s(instants, clear) < mission["avoidance"].get("max_outage_s", 0)
    if mission["name"] == "telescope":
        own = run["tasks"].query("sensor == 'telescope'")
        assert lost("telescope").any()
        assert not (lost("telescope") & within(np.c_[times(own.start_utc), times(own.end_utc)])).any()
        assert len(found["aperture", "Sun"]) == 0


def test_the_report_the_exports_and_check_take_a_plan(example, command):
    run, mission, *_ = example
    page = run.report("page.html").read_text(encoding="utf-8")
    assert "Tasks, slews and margins" in page
    assert hashlib.sha256((ROOT / "examples" / mission["name"] / "tasks.csv").read_bytes()).hexdigest()[:12] in page
    assert command("export", run.folder, "--format", "ics").status == 0
    assert command("verify", run.folder).status == 0
    if mission["name"] == "telescope":
        checked = command("check", ROOT / "examples/telescope/mission.toml", "--attitude", run.folder / "attitude.aem")
        assert checked.status == 0, checked.err
        assert "payload telescope" in checked.out


@pytest.fixture
def bare(tmp_path, cache):
    return Tasked(tmp_path, cache, BARE)


def pair(bare, gap_s, first, second, **more):
    return [
        task("first", bare.start + 3000, 100, **first, **more),
        task("second", bare.start + 3100 + gap_s, 100, **second, **more),
    ]


def test_a_slew_goes_round_the_sun(bare):
    run = bare.plan(pair(bare, 170, SUN | {"ra_deg": 320}, SUN | {"ra_deg": 60}, roll_deg=0))
    assert run["tasks"].status.tolist() == ["planned"] * 2
    assert bare.faults(run, step_s=1) == []
    flown = Aem.read(run.folder).every(1)
    between = (flown.utc > run["tasks"].end_utc[0]) & (flown.utc < run["tasks"].start_utc[1])
    assert 35 < flown.sun_deg([0, 0, 1])[between].min() < 50
    assert np.abs(flown.attitude.apply([0, 0, 1])[between, 2]).max() > 0.5  # the direct path keeps to the equator


@pytest.mark.parametrize(("angle_deg", "roll_deg"), [(8, 0), (70, 0), (40, 45)])
def test_a_free_slew_takes_the_eigenaxis_time(bare, angle_deg, roll_deg):
    ends = ({"ra_deg": ra_deg, "dec_deg": 0, "roll_deg": roll_deg} for ra_deg in (140, 140 + angle_deg))
    run = bare.plan(pair(bare, 70, *ends))
    [slew] = run["activities"].query("law == 'slew' and abs(angle_deg - @angle_deg) < 0.01").itertuples()
    craft, axis = BARE["spacecraft"], np.abs([np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg)), 0])
    acceleration, rate = np.degrees(1 / (axis * craft["inertia_kg_m2"] / craft["slew_torque_n_m"]).max()), 1.5
    least_s = (
        angle_deg / rate + rate / acceleration
        if angle_deg > rate**2 / acceleration
        else 2 * (angle_deg / acceleration) ** 0.5
    )
    assert least_s <= (slew.end_utc - slew.start_utc).total_seconds() < 1.1 * least_s


def test_the_seconds_that_a_slew_lacks_are_true(bare, command):
    ends = {"ra_deg": 140, "dec_deg": 0}, {"ra_deg": 200, "dec_deg": 20}
    run = bare.plan(pair(bare, 10, *ends, roll_deg=0))
    assert run["tasks"].status.tolist() == ["planned", "dropped"]
    lacking_s = float(re.search(r'The slew from "first" lacks ([\d.]+) s', run.alerts[0])[1])
    assert command("plan", bare.file, "--tasks", "tasks.csv").status == 3
    for extra_s, status in ((-1, "dropped"), (1, "planned")):
        assert bare.plan(pair(bare, 10 + round(lacking_s) + extra_s, *ends, roll_deg=0))["tasks"].status[1] == status


def test_an_outage_that_outlasts_a_brief_task_counts_whole(tmp_path, cache):
    cooler = BARE["sensors"][0] | {"sun_exclusion_deg": 60, "max_outage_s": 100}
    mission = Tasked(tmp_path, cache, BARE | {"sensors": [cooler]})
    rows = [
        task(f"{length_s} s", mission.start + 100 * length_s, length_s, **SUN | {"ra_deg": 50}) for length_s in (30, 70)
    ]
    run = mission.plan(rows)
    assert run["tasks"].status.tolist() == ["planned", "dropped"]
    assert run["tasks"].reason[1].startswith("With its slews, aperture comes within 60° of the Sun")
    assert mission.faults(run, step_s=1) == []


def test_a_task_that_fails_the_proof_is_dropped_and_the_rest_is_proved(bare, monkeypatch):
    monkeypatch.setattr(Clearance, "fault", lambda *_: None)
    run = bare.plan(pair(bare, 2000, SUN, {"ra_deg": 140, "dec_deg": 0}, roll_deg=0))
    assert run["tasks"].status.tolist() == ["dropped", "planned"]
    assert "fails its proof" in run.alerts[0]
    assert bare.faults(run) == []


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("pointing", {"task": {"target": SkyTarget(140.02, 0)}}),
        ("payload camera", {"payload": "camera"}),
        ("targets", {"task": {"target": GroundTarget(-89, 0)}}),
    ],
)
def test_each_check_of_a_task_can_fail(tmp_path, cache, name, change):
    camera = {"name": "camera", "role": "payload", "boresight": [0, 0, 1], "sun_exclusion_deg": 140}
    bare = Tasked(
        tmp_path, cache, BARE | {"sensors": [{"name": "plain", "role": "payload", "boresight": [0, 0, 1]}, camera]}
    )
    run = bare.plan([task("one", bare.start + 1500, 3000, ra_deg=140, dec_deg=0)])
    flight, mission = stored_flight(Run(run.folder)).flight, bare.job.mission
    [claimed] = dated(read_tasks(tmp_path / "tasks.csv", ()).tasks, mission, CLOCK)
    stays = find_stays(flight, sensors_of(mission), Intervals.of(claimed.start, claimed.end))
    assert {check.result for check in task_results(flight, mission, stays, [claimed]).checks} == {"passed"}
    wrong = replace(
        claimed,
        task=replace(claimed.task, **change.get("task", {})),
        payload=payload_of(mission, change.get("payload")),
    )
    assert {check.name: check.result for check in task_results(flight, mission, stays, [wrong]).checks}[
        name
    ] == "failed"


def test_the_higher_priority_stays_or_else_the_earlier(bare):
    rows = [
        task("early", bare.start + 3000, 300, ra_deg=140, dec_deg=0, priority=0),
        task("urgent", bare.start + 3200, 300, ra_deg=200, dec_deg=0, priority=5),
        task("third", bare.start + 6000, 300, ra_deg=140, dec_deg=0, priority=0),
        task("fourth", bare.start + 6100, 300, ra_deg=200, dec_deg=0, priority=0),
        task("at the Sun", bare.start + 9000, 300, **SUN, priority=9),
        task("behind it", bare.start + 9100, 300, ra_deg=200, dec_deg=0, priority=0),
        task("over", bare.start - 900, 300, ra_deg=200, dec_deg=0, priority=0),
    ]
    found = bare.plan(rows)["tasks"].set_index("name")
    assert found.status.to_dict() == {
        "over": "past",
        "early": "dropped",
        "urgent": "planned",
        "third": "planned",
        "fourth": "dropped",
        "at the Sun": "dropped",
        "behind it": "planned",
    }
    assert found.reason["early"] == 'It overlaps "urgent", which has a higher priority, by 100.0 s.'
    assert re.search(r"aperture comes within 35° of the Sun \(by 3[45]\.\d+°\)", found.reason["at the Sun"])


def test_ground_targets_in_a_row_are_joined_without_stopping(tmp_path, cache):
    mission = Tasked(tmp_path, cache, BARE | {"sensors": None, "attitude": {"law": "nadir"}})
    run = mission.plan(
        ground_tasks(mission.flight, mission.start + 2000 + 70 * np.arange(4), np.random.default_rng(0), 20, 0.5)
    )
    assert set(run["tasks"].status) == {"planned"}
    assert run["activities"].law.tolist().count("idle") == 2
    assert mission.faults(run) == []


def test_an_empty_list_gives_the_attitude_of_avoid(tmp_path, cache):

    file = Tasked(tmp_path, cache, SINGLE | {"days": 0.2}).file
    avoided = glare.avoid(file, cache=cache)
    planned = glare.plan(
        file, tasks=write(tmp_path / "none.csv", "name,start_utc,end_utc,ra_deg,dec_deg\n"), cache=cache
    )
    assert len(avoided["manoeuvres"]) > 0
    pd.testing.assert_frame_equal(planned["manoeuvres"], avoided["manoeuvres"], atol=1e-3)
    assert (aem_rows(planned)[0] == aem_rows(avoided)[0]).all()


def test_tasks_are_laid_over_an_attitude_file_for_as_long_as_it_lasts(bare):
    star = {"ra_deg": 140, "dec_deg": 0}
    idle = bare.plan([task("none", bare.start - 900, 60, **star)], days=0.1).folder / "attitude.aem"
    filed = Tasked(bare.folder, bare.cache, BARE | {"attitude": {"law": "file", "file": str(idle)}})
    run = filed.plan([task("within", bare.start + 3000, 60, **star), task("beyond", bare.start + 20_000, 60, **star)])
    assert run["tasks"].set_index("name").status.to_dict() == {"within": "planned"}
    assert "1 task(s) start after the end" in " ".join(run.warnings)
    assert filed.faults(run) == []


def test_a_timeline_is_a_plan_whose_tasks_are_generated(cache, command, monkeypatch):
    monkeypatch.setenv("GLARE_NOW", "2027-02-01")
    file = ROOT / "examples" / "n3ss" / "mission.toml"
    planned = glare.plan(file, days=0.5, cache=cache, initial_law="nominal")
    predicted = glare.leop(file, days=0.5, cache=cache)
    assert planned.alerts == []
    assert set(planned["checks"].result) == {"passed"}
    assert set(planned["tasks"].name) == {"measurement", "download at Toulouse"}
    asked = predicted["activities"].query("law in ('mission', 'downloading')")
    assert times(planned["tasks"].start_utc) == pytest.approx(times(asked.start_utc), abs=0.01, rel=0)
    assert planned["activities"].query("law == 'slew'").peak_rate_deg_s.max() <= 0.3
    ours, theirs = Aem.read(planned.folder), Aem.read(predicted.folder)
    instants = np.concatenate([task_checker.task_times(row, 9) for row in planned["tasks"].itertuples()])
    assert np.degrees((ours.at(instants).inv() * theirs.at(instants)).magnitude()).max() < 0.02
    assert command("report", planned.folder).status == 0


def random_mission(seed, random):
    def direction():
        return random.normal(size=3).round(2).tolist()

    heads = [
        {"name": f"head {number}", "boresight": direction(), "sun_exclusion_deg": 30, "moon_exclusion_deg": 10}
        | {"earth_exclusion_deg": int(random.integers(0, 15))}
        for number in range(random.integers(2, 5))
    ]
    guarded = {
        "name": "guarded",
        "role": "protect",
        "boresight": direction(),
        "sun_exclusion_deg": int(random.integers(15, 45)),
    }
    payload = {"name": "payload", "role": "payload", "boresight": [0, 0, 1], "sun_exclusion_deg": 40}
    orbit = {"altitude_km": int(random.integers(450, 1400)), "inclination_deg": int(random.integers(20, 100))}
    return HALF_A_DAY | {
        "days": 0.15,
        "orbit": {"epoch": f"2026-{random.integers(1, 13):02}-15T00:00:00", "raan_deg": int(random.integers(360))}
        | orbit,
        "trackers": heads,
        "min_trackers": 1 + seed % 2,
        "sensors": [payload, guarded | {"max_outage_s": int(random.choice([0, 0, 60]))}],
        "attitude": {"law": str(random.choice(["nadir", "sun"]))},
        "avoidance": {"max_offset_deg": 90, "max_outage_s": int(random.choice([0, 30, 200]))},
        "regions": None,
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("GLARE_PLAN_SEEDS", 3))))
def test_each_task_is_flown_and_proved_or_dropped_for_a_true_reason(seed, tmp_path, cache):
    random = np.random.default_rng(seed)
    mission = Tasked(tmp_path, cache, random_mission(seed, random))
    starts = np.sort(random.uniform(mission.start + 600, mission.job.stop - 600, 14)).round()
    rows = (
        ground_tasks(mission.flight, starts[::3], random, 40)
        + downloads(mission.job, mission.flight, starts[0], starts[-1])[:1]
    )
    rows += [
        task(
            f"sky {start}",
            start,
            random.uniform(30, 500),
            ra_deg=random.uniform(0, 360),
            dec_deg=random.uniform(-70, 70),
        )
        for start in np.delete(starts, np.s_[::3])
    ]
    rows = [row | {"priority": random.integers(2), "roll_deg": random.choice(["", "", "", 120])} for row in rows]
    run = mission.plan(rows)
    table, left = run["tasks"], run["outages_left"].query("cause != 'short'")
    assert len(table) == len(rows)
    assert mission.faults(run, excused=set(left.sensor.fillna("trackers"))) == []
    for row in table.query("status == 'planned'").itertuples():
        assert not ((left.start_utc < row.end_utc) & (left.end_utc > row.start_utc)).any()
    for row in table.query("status == 'dropped'").itertuples():
        assert is_true(row, table.set_index("name"), mission), row.reason


def is_true(row, table, mission):
    sky = task_checker.Sky.at(task_checker.task_times(row, 61), mission.positions)
    if row.reason.startswith("No roll will do"):
        return task_checker.clear_rolls(row, mission.mission, mission.positions) == []
    if row.reason.startswith("At its roll"):
        return 120 not in task_checker.clear_rolls(row, mission.mission, mission.positions)
    if row.reason.startswith("During it, payload"):
        depth_deg = 40 - angle_deg(sky.sight(row), sky.towards["sun"]).min()
        return 0 < float(re.search(r"by ([\d.]+)°", row.reason)[1]) < depth_deg + 0.1
    if named := re.match(r'It overlaps "(.*?)"', row.reason):
        other = table.loc[named[1]]
        return other.status == "planned" and other.start_utc < row.end_utc and row.start_utc < other.end_utc
    if named := re.match(r'The slew (?:from|to) "(.*?)" lacks .* and has ([\d.]+) s', row.reason):
        other = table.loc[named[1]]
        gap = max(other.start_utc - row.end_utc, row.start_utc - other.end_utc)
        return other.status == "planned" and gap.total_seconds() == pytest.approx(float(named[2]), abs=0.1)
    return bool(
        re.match(r"(With its slews|The slew .* has no clear path that glare finds.*), .*\(by [\d.]+°\)", row.reason)
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("name,ra_deg,dec_deg\nA,1,2\n", "no line names a column start_utc"),
        ("name,start_utc,ra_deg,dec_deg\nA,2026-04-01T01:00,1,2\n", "no column for end_utc or duration_s"),
        ("name,start_utc,duration_s,station\nA,2026-04-01T01:00,60,Nowhere\n", "is not a station"),
        ("name,start_utc,duration_s,ra_deg,dec_deg,sensor\nA,2026-04-01T01:00,60,1,2,camera\n", "no payload named"),
        ("name,start_utc,end_utc,ra_deg,dec_deg\nA,2026-04-01T01:00,2026-04-01T00:59,1,2\n", "is not after the task's"),
    ],
)
def test_a_bad_task_list_is_refused_with_its_cause(bare, command, content, said):
    outcome = command("plan", bare.file, "--tasks", write(bare.folder / "bad.csv", content))
    assert outcome.status == 2
    assert said in " ".join(outcome.err.split())


def test_a_plan_needs_a_list_and_the_limits_of_its_slews(bare, command, tmp_path, cache):
    assert "run `glare avoid`" in " ".join(command("plan", bare.file).err.split())
    slow = Tasked(tmp_path, cache, BARE | {"spacecraft": BARE["spacecraft"] | {"max_rate_deg_s": None}})
    with pytest.raises(glare.InputError, match="max_rate_deg_s"):
        slow.plan([task("one", slow.start + 3000, 60, ra_deg=140, dec_deg=0)])

"""Planned pauses: against the two that were flown, and over every passage of the mission."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import DAY, MISSION, ORBITS, fly, keplerian, reference, times, write_mission
from scipy.spatial.transform import Rotation

import glare
from glare.attitude.laws import Craft
from glare.attitude.ticks import tick_after
from glare.errors import NeedsAttention
from glare.geometry.vectors import angle_deg
from glare.guidance.encoding import encode
from glare.guidance.planner import PlanRequest, make_plan
from glare.guidance.proof import prove_commands
from glare.guidance.replay import parse, replay
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Optimal
from glare.orbit.runtime import data_source, from_date, to_date, vector_3d
from glare.scene import Flight
from glare.sensors.policy import Policy, sensors_of
from glare.uses.predict.interface import read_interface

FLOWN = list(reference("flown_pauses").itertuples())


def prove(stretches, craft, keep_out_deg):
    return prove_commands(stretches, craft, sensors_of(craft.mission, Policy.for_pauses(craft.mission, keep_out_deg)))


def nearest_moon_deg(run, job, flight):
    """From the published attitude alone, with the depointing allowance."""
    table = run["attitude"]
    instants, in_loop = times(table.utc), (table["mode"] != "auxiliary").to_numpy()
    attitude, to_moon = (
        Rotation.from_quat(table[["qx", "qy", "qz", "qw"]].to_numpy().copy()),
        flight.at(instants).to_moon,
    )
    since = instants - times(run["timeline"].query("mode == 'auxiliary'").end_utc)[0]
    allowance = np.where(since >= 0, 15 * np.clip(1 - since / 900, 0, 1), 0)
    return min(
        (angle_deg(attitude.apply(each.boresight), to_moon) - allowance)[in_loop].min() for each in job.mission.trackers
    )


@pytest.mark.parametrize("flown", FLOWN, ids=lambda flown: flown.planning_orbit)
def test_the_cnes_plan_against_the_flown_pause(flown, leop, interface, cache):
    orbit = ORBITS / flown.planning_orbit
    run = glare.tcg(MISSION, interface, orbit, cache=cache)
    [pause] = run["pauses"].itertuples()
    [slot] = leop["unavailability"].query(f"passage_id == {pause.passage_id}").itertuples()
    assert slot.start_utc < pause.science_end_utc < pause.science_resume_utc < slot.end_utc
    assert abs(slot.start_utc - flown.science_end_utc).total_seconds() < 3 * 3600
    assert abs(slot.end_utc - flown.science_resume_utc).total_seconds() < 3 * 3600
    job, flight = fly(MISSION, cache, orbit, 14)
    assert 18 <= pause.min_separation_deg == pytest.approx(nearest_moon_deg(run, job, flight), abs=0.02)

    [passage] = leop.passages.query(f"passage_id == {pause.passage_id}").itertuples()
    tilt = run["timeline"].query("law == 'conical-spun'").iloc[0]
    aols = flight.at(np.array([times(tilt.start_utc), times(pause.auxiliary_end_utc)])).aol_deg
    assert aols == pytest.approx(
        [(passage.entry_paol_deg + 90) % 360, (passage.extended_exit_paol_deg + 180) % 360], abs=0.01
    )
    assert pause.auxiliary_start_utc < passage.entry_utc < passage.extended_exit_utc < pause.auxiliary_end_utc


@pytest.mark.parametrize("flown", FLOWN, ids=lambda flown: flown.planning_orbit)
def test_the_optimal_plan_saves_eight_hours(flown, interface, cache):
    orbit = ORBITS / flown.planning_orbit
    run = glare.tcg(MISSION, interface, orbit, strategy="optimal", cache=cache)
    [pause] = run["pauses"].itertuples()
    assert (pause.science_resume_utc - pause.science_end_utc).total_seconds() / 3600 <= flown.hours - 8
    assert 18 <= nearest_moon_deg(run, *fly(MISSION, cache, orbit, 14)) < 18.1


def test_the_sequence_is_the_papers(march, cache):
    _, flight = fly(MISSION, cache, ORBITS / "2017-03-06.opm", 14)
    timeline, table = march["timeline"], march["attitude"]
    assert timeline["mode"][timeline["mode"] != timeline["mode"].shift()].tolist() == [
        "science",
        "transition",
        "auxiliary",
        "transition",
        "science",
    ]
    assert np.abs(times(timeline.start_utc)[1:] - times(timeline.end_utc)[:-1]).max() < 1e-5
    assert timeline[timeline.file.str.contains("return")].slew.notna().all()  # all the waiting is in the auxiliary mode
    gaps = np.diff(times(table.utc))
    assert 0 < gaps.min() <= gaps[table["mode"][:-1] == "transition"].max() <= 5 < gaps.max() <= 30

    scene, attitude = flight.at(times(table.utc)), Rotation.from_quat(table[["qx", "qy", "qz", "qw"]].to_numpy().copy())
    x, auxiliary, science = attitude.apply([1, 0, 0]), table["mode"] == "auxiliary", table["mode"] == "science"
    assert angle_deg(x, scene.normal)[science].max() < 0.02
    assert angle_deg(x, scene.normal)[auxiliary] == pytest.approx(10, abs=0.02)
    assert angle_deg(x, -scene.position)[auxiliary] == pytest.approx(80, abs=0.02)  # tilted towards the Earth
    turns_per_orbit = (attitude[:-1].inv() * attitude[1:]).as_rotvec()[:, 0] / gaps * 5946 / (2 * np.pi)
    assert turns_per_orbit[science[:-1]] == pytest.approx(-17.5, abs=0.02)
    assert turns_per_orbit[auxiliary[:-1]] == pytest.approx(2 + np.cos(np.radians(10)), abs=0.02)
    resumed = np.abs(times(table.utc) - times(march["pauses"].science_resume_utc)[0]).argmin()
    assert np.degrees((attitude[resumed].inv() * Rotation.from_matrix(scene.inf[resumed])).magnitude()) < 0.02

    [waiting] = march.folder.glob("telecommands/*auxiliary.json")
    refits = [
        command["start"]["tai"] for command in json.loads(waiting.read_text())["commands"] if command["type"] == "frame"
    ]
    assert np.diff(np.array(refits, "datetime64[us]")) / np.timedelta64(1, "s") == pytest.approx([DAY] * 2)


@pytest.mark.usefixtures("java")
def test_orekit_reads_the_aem_back(march):
    import oracle
    from org.orekit.files.ccsds.ndm import ParserBuilder

    aem = (
        ParserBuilder().buildAemParser().parseMessage(data_source("aem", (march.folder / "attitude.aem").read_bytes()))
    )
    provider, table = aem.getSatellites().get("2016-025B").getAttitudeProvider(), march["attitude"]
    assert from_date(provider.getMaxDate()) == pytest.approx(times(table.utc)[-1], abs=1e-5, rel=0)
    for row in table[1::211].itertuples():
        to_body = provider.getAttitude(None, to_date(times(row.utc)), oracle.gcrf()).getRotation()
        theirs = [to_body.applyInverseTo(vector_3d(axis)).toArray()[:] for axis in np.eye(3)]
        assert Rotation.from_quat([row.qx, row.qy, row.qz, row.qw]).apply(np.eye(3)) == pytest.approx(
            np.array(theirs), abs=1e-7
        )


def planned(flight, mission, strategy_type, passages, start, stop, spin=-17.5, phase=0.0, keep_out_deg=16):
    moon_only = mission.auxiliary.model_copy(update={"in_eclipse_seasons": False})
    craft = Craft.of(flight, mission.model_copy(update={"auxiliary": moon_only}))
    timings = Timings.of(craft)
    pose = craft.science_pose(tick_after(start), spin, phase)
    plan = make_plan(timings, strategy_type(timings, passages, keep_out_deg), PlanRequest(pose, stop, []))
    return craft, plan, encode(plan, craft)


@pytest.fixture(scope="module")
def passages(interface, leop_flight):
    return read_interface(interface, leop_flight[0].mission, leop_flight[0].clock).passages


def moved_along(flight, start, stop, delay_s):
    """The same plane with the satellite elsewhere on it, which a delay of under an orbit gives, and all of it firm."""
    whole = flight.ephemeris
    kept = (whole.times > start - 8 * DAY) & (whole.times < stop + 12 * DAY)
    part = replace(
        whole,
        times=whole.times[kept] + delay_s,
        states=whole.states[kept],
        epoch=start,
        firm_start=start,
        firm_stop=stop + 5 * DAY,
    )
    return Flight(part, flight.sky, flight.side)


@pytest.mark.parametrize("index", range(18))
def test_no_plan_comes_inside_the_dazzle_angle(index, passages, leop_flight, leop):
    (job, whole), passage, rng = leop_flight, passages[index], np.random.default_rng(index)
    [slot] = leop["unavailability"].query(f"passage_id == {passage.passage_id}").itertuples()
    start, stop = passage.entry - DAY / 2, passage.exit
    for strategy, spin in zip((Cnes, Optimal), rng.permutation([0, -3.5, -4.5, -17.5]), strict=False):
        flight, keep_out_deg = moved_along(whole, start, stop, rng.uniform(-3000, 3000)), 16 if strategy is Cnes else 18
        craft, plan, files = planned(
            flight, job.mission, strategy, passages, start, stop, spin, rng.uniform(0, 7), keep_out_deg
        )
        assert prove(replay(parse(files.values())), craft, 16).nearest_moon_deg() >= 18
        [pause] = plan.pauses
        assert strategy is Optimal or times(slot.start_utc) < pause.science_end < pause.science_resume < times(
            slot.end_utc
        )


def test_optimal_covers_a_near_miss_that_breaks_the_limit(passages, leop_flight, leop):
    (job, whole), [miss] = leop_flight, leop["near_misses"].itertuples()
    start, stop = times(miss.closest_utc) - 2 * DAY, times(miss.closest_utc) + 2 * DAY
    flight = moved_along(whole, start, stop, 0)
    assert not planned(flight, job.mission, Optimal, passages, start, stop, keep_out_deg=18)[1].pauses
    craft, plan, files = planned(flight, job.mission, Optimal, passages, start, stop, keep_out_deg=19)
    assert [pause.passage_id for pause in plan.pauses] == [miss.passage_id]
    assert prove(replay(parse(files.values())), craft, 19).nearest_moon_deg() >= 19
    with pytest.raises(NeedsAttention, match="within 19° of the Moon"):
        prove(replay(parse(planned(flight, job.mission, Cnes, passages, start, stop)[2].values())), craft, 19)


@pytest.mark.parametrize("edge", ["entry_paol_deg", "extended_exit_paol_deg"])
def test_a_slot_moved_by_180_degrees_is_caught(edge, passages, cache):
    job, flight = fly(MISSION, cache, ORBITS / "2017-03-06.opm", 14)
    wrong = [replace(passage, **{edge: (getattr(passage, edge) + 180) % 360}) for passage in passages]
    craft, _, files = planned(flight, job.mission, Cnes, wrong, job.start + 3 * DAY, job.start + 6 * DAY)
    with pytest.raises(
        NeedsAttention, match=r"fails its proof at 2017-03-1[04]T.* of the Moon\. The margin falls to -\d"
    ):
        prove(replay(parse(files.values())), craft, 16)


def _scaled(command):
    command["rate"]["a_rad_s"] = (1.2 * np.array(command["rate"]["a_rad_s"])).tolist()


def _turned(command):
    command["quaternion_xyzw"] = (
        (Rotation.from_quat(command["quaternion_xyzw"]) * Rotation.from_rotvec([0.03, 0, 0])).as_quat().tolist()
    )


@pytest.mark.parametrize(
    ("kind", "wanted", "tamper", "said"),
    [
        ("withdrawal", {"slew": "change_of_phase"}, _scaled, "torque about Y"),
        ("auxiliary", {"type": "frame"}, _turned, "attitude steps by 1.7"),
        ("withdrawal", {"type": "mode"}, lambda command: command.update(mode="auxiliary"), "auxiliary mode"),
        ("return", {"type": "mode"}, lambda command: command.update(mode="science"), "mode"),
        ("auxiliary", {"type": "attitude"}, _scaled, "conical-spun|rate jumps"),
        ("hold", {"type": "attitude"}, lambda command: command.update(frame="LOF"), "LOF"),
    ],
    ids=["torque", "step", "early auxiliary", "no transition", "spin", "frame"],
)
def test_the_proof_reads_the_files(march, cache, kind, wanted, tamper, said):
    job, flight = fly(MISSION, cache, ORBITS / "2017-03-06.opm", 14)
    files = [json.loads(path.read_text()) for path in sorted(march.folder.glob("telecommands/*.json"))][:4]
    commands = next(file for file in files if file["kind"] == kind)["commands"]
    tamper(next(command for command in commands if wanted.items() <= command.items()))
    with pytest.raises(NeedsAttention, match=said):
        prove(replay(parse(json.dumps(file).encode() for file in files)), Craft.of(flight, job.mission), 16)


@pytest.mark.parametrize("strategy", ["cnes", "optimal"])
def test_a_dawn_orbit_through_the_leap_second(tmp_path, cache, strategy):
    # In January the Moon passes 27° from a dawn orbit's axis, hence the wide cone.
    trackers = [{"name": "head", "boresight": [-1, 0.01, 0], "earth_exclusion_deg": 18}]
    file = write_mission(
        tmp_path,
        orbit=keplerian("2016-12-30T00:00:00", 710, 98.2, 189),
        days=14,
        trackers=trackers,
        moon={"cone_deg": 34},
        auxiliary={"in_eclipse_seasons": False},
    )
    prediction = glare.leop(file, cache=cache)
    assert prediction.manifest["figures"]["inf_side"] == -1
    run = glare.tcg(
        file, prediction.folder / "moon_passages.parquet", file, strategy=strategy, keep_out_deg=31, cache=cache
    )
    assert run["pauses"].passage_id.tolist() == prediction.passages.passage_id.tolist() != []
    assert nearest_moon_deg(run, *fly(file, cache)) >= 31
    assert run["attitude"].utc.is_monotonic_increasing
    assert run.manifest["figures"]["largest_step_deg"] < 0.05

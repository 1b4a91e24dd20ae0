"""`glare tcg`: scenarios, taking over from the previous plan, and refusals."""

import re
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from builders import CLOCK, EXAMPLE, MISSION, ORBITS, fly, opm, times, write, write_mission
from scipy.spatial.transform import Rotation

import glare
from glare.guidance.scenario import read_scenario

ORBIT = ORBITS / "2017-03-06.opm"
SCENARIO = (EXAMPLE / "scenario.csv").read_text()
HEADER = SCENARIO.splitlines()[0] + "\n"
SPINS = (0, -3.5, -4.5, -17.5)


def attitude_at(run, time):
    table = run["attitude"]
    index = np.abs(times(table.utc) - time).argmin()
    return times(table.utc)[index], Rotation.from_quat(table[["qx", "qy", "qz", "qw"]].to_numpy()[index].copy())


@pytest.fixture
def orbit_of(tmp_path, cache):
    """A later restitution, taken from the March orbit's own propagation."""

    def make(date):
        scene = fly(MISSION, cache, ORBIT, 14)[1].at(CLOCK.time_of(date))
        return write(tmp_path / "later.opm", opm(date, np.r_[scene.position[0], scene.velocity[0]]))

    return make


@pytest.fixture(scope="module")
def scripted(interface, cache, tmp_path_factory):
    return glare.tcg(
        MISSION, interface, ORBIT, scenario=EXAMPLE / "scenario.csv", out=tmp_path_factory.mktemp("tcg"), cache=cache
    )


def test_a_scenario_is_flown_as_asked(scripted, cache):
    _, flight = fly(MISSION, cache, ORBIT, 14)
    sessions, timeline = scripted["sessions"].set_index("session"), scripted["timeline"]
    assert sessions.status.tolist() == ["planned", "planned", "shortened", "planned", "unconfirmed"]
    flown = timeline[timeline.file.str.contains("session")].set_index("session")
    assert flown.law.to_dict() == sessions.law[:4].to_dict()
    assert times(flown.start_utc) == pytest.approx(times(sessions.start_utc[:4]), abs=1e-3, rel=0)
    assert (times(flown.end_utc) - times(flown.start_utc))[[0, 3]] / 5946 == pytest.approx([30, 60], abs=0.01)
    assert len(list(scripted.folder.glob("telecommands/*.json"))) == timeline.file.nunique()

    def in_inf(time):
        time, attitude = attitude_at(scripted, time)
        return np.degrees((Rotation.from_matrix(flight.at(time).inf[0]).inv() * attitude).as_rotvec())

    assert in_inf(times(flown.start_utc)[2] + 5000) == pytest.approx([90, 0, 0], abs=0.02)
    swing = np.array([in_inf(times(flown.start_utc)[1] + elapsed) for elapsed in (0, 400, 800)])
    assert swing == pytest.approx(np.array([[0, -2, 0], [0, 2, 0], [0, -2, 0]]), abs=0.03)


def test_the_longest_length_that_fits_does_fit_and_one_more_does_not(scripted, interface, cache, tmp_path):
    cut = scripted["sessions"].set_index("session").loc["EP 2"]
    assert cut.conflict == "moon"
    assert any(f"fits is {cut.longest_orbits:g} orbits" in warning for warning in scripted.warnings)
    for extra, status in ((0, "planned"), (1, "shortened")):
        scenario = write(tmp_path / "scenario.csv", SCENARIO.replace(",40,", f",{cut.longest_orbits + extra},"))
        assert glare.tcg(MISSION, interface, ORBIT, scenario=scenario, cache=cache)["sessions"].status[2] == status


def test_sessions_that_cannot_start_are_reported(interface, cache, tmp_path):
    rows = [
        "=SUM(A1),spun,2017-03-06 06:00,10,yes,-17.5",
        "too soon,inertial,2017-03-06 23:00,5,yes",
        "in the pause,inertial,2017-03-12 00:00,5,yes",
        "old,inertial,2017-01-01 00:00,5,yes",
        "far,inertial,2017-06-01 00:00,5,yes",
    ]
    run = glare.tcg(
        MISSION, interface, ORBIT, scenario=write(tmp_path / "s.csv", HEADER + "\n".join(rows)), cache=cache
    )
    verdicts = run["sessions"].set_index("session").fillna({"conflict": ""})
    assert dict(zip(verdicts.index, verdicts.status + " " + verdicts.conflict, strict=True)) == {
        "=SUM(A1)": "planned ",
        "too soon": "dropped transition",
        "in the pause": "dropped moon",
        "old": "past ",
        "far": "later ",
    }
    assert "\n'=SUM(A1)," in (run.folder / "sessions.csv").read_text()


def test_a_session_that_meets_the_eclipse_season_is_reported(interface, cache, tmp_path, leop):
    scenario = write(tmp_path / "s.csv", HEADER + "long,inertial,2016-05-05 00:00,120,yes\n")
    mission = write_mission(tmp_path, auxiliary={"in_eclipse_seasons": None})
    run = glare.tcg(mission, interface, ORBITS / "2016-04-26.opm", scenario=scenario, cache=cache)
    [session] = run["sessions"].itertuples()
    assert session.status == "planned"
    assert any("auxiliary.in_eclipse_seasons = true" in warning for warning in run.warnings)
    room_s = times(leop["eclipse_seasons"].start_utc)[0] - CLOCK.time_of("2016-05-05")
    assert (session.conflict, session.longest_orbits) == ("eclipse", room_s // 5946)


@pytest.mark.parametrize(
    "content",
    [
        SCENARIO.encode("utf-8-sig"),
        SCENARIO.replace(",", "\t").encode("utf-16"),
        ("sep=;\nScénario;;\n\n" + SCENARIO.replace(",", ";").replace(".5", ",5").replace("yes", "VRAI") + ";;;\n")
        .replace("\n", "\r\n")
        .encode("cp1252"),
        "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in SCENARIO.splitlines()).encode(),
        SCENARIO.replace("start_utc", "Start (UTC)")
        .replace("spun", " Spun ")
        .replace("2017-03-14 18:00", "3/14/2017 6:00 PM")
        .encode(),
        SCENARIO.replace("2017-03-06 06:00", "2017-065T07:00:00+01:00").replace("2017-03-08", "08.03.2017").encode(),
        re.sub(r"2017-03-(\d\d)", r"\1/03/2017", SCENARIO).encode(),
        re.sub(r"2017-03-(\d\d)", r"\1-Mar-2017", SCENARIO).encode(),
    ],
    ids=["bom", "unicode text", "french", "quoted", "american", "other dates", "day first", "month names"],
)
def test_a_scenario_as_any_spreadsheet_saves_it(tmp_path, content):
    assert read_scenario(write(tmp_path / "s.csv", content), CLOCK, SPINS) == read_scenario(
        EXAMPLE / "scenario.csv", CLOCK, SPINS
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2017-03-06 06:00", "06/03/2017 06:00", "line 2: start_utc.*day-first or month-first"),
        ("2017-03-06 06:00", "2017-02-30 06:00", "not a date"),
        ("-4.5", "-5", 'line 5: spin_per_orbit = "-5".*-3.5, -4.5, -17.5'),
        (",30,", ",thirty,", "not a number"),
        ("inertial", "heliocentric", "not a known law"),
        ("30,yes", "30,maybe", "neither yes nor no"),
        (",Y,", ",,", "not a body axis"),
        ("phase_deg", "phase_dg", "Did you mean phase_deg"),
        ("confirmed", "remark", "no confirmed"),
        ("-17.5,,,,\nC", "-17,5,,,,7\nC", "11 cells"),
    ],
)
def test_a_bad_scenario_is_refused(tmp_path, old, new, said):
    with pytest.raises(glare.InputError, match=said):
        read_scenario(write(tmp_path / "s.csv", SCENARIO.replace(old, new)), CLOCK, SPINS)


@pytest.mark.parametrize(
    ("date", "takes_over", "mode"),
    [
        ("2017-03-07T00:00:00", "EP 1", "science"),
        ("2017-03-08T15:00:00", "Calibration 1", "science"),
        ("2017-03-12T00:00:00", None, "auxiliary"),
        ("2017-03-19T12:00:00", None, "science"),
    ],
    ids=["in a session", "in an oscillation", "in the pause", "in a hold"],
)
def test_a_plan_takes_over_from_the_one_in_force(
    scripted, interface, cache, tmp_path, orbit_of, date, takes_over, mode
):
    out = shutil.copytree(scripted.folder.parent.parent, tmp_path / "out", symlinks=True)
    run = glare.tcg(
        write_mission(tmp_path, precise_days=9),
        interface,
        orbit_of(date),
        scenario=EXAMPLE / "scenario.csv",
        days=4,
        out=out,
        cache=cache,
    )
    first, before = run["timeline"].iloc[0], scripted["timeline"]
    free = times(before[before.session == takes_over].end_utc).max() if takes_over else CLOCK.time_of(date)
    assert times(first.start_utc) == pytest.approx(free, abs=1e-3, rel=0)
    assert first["mode"] == mode
    assert not any("No earlier plan" in warning for warning in run.warnings)
    (then, old), (now, new) = attitude_at(scripted, free), attitude_at(run, free)
    assert np.degrees((old.inv() * new).magnitude()) < 0.05 + 0.28 * abs(then - now)
    assert run.manifest["figures"]["largest_step_deg"] < 0.05


def test_a_first_plan_within_a_passage_starts_in_the_auxiliary_mode(interface, cache, tmp_path, orbit_of, march):
    run = glare.tcg(
        write_mission(tmp_path, precise_days=9), interface, orbit_of("2017-03-12T00:00:00"), days=4, cache=cache
    )
    assert run["timeline"]["mode"][0] == "auxiliary"
    assert abs(run["pauses"].auxiliary_end_utc[0] - march["pauses"].auxiliary_end_utc[0]).total_seconds() < 1


@pytest.fixture
def tcg(command, interface, tmp_path):
    def run(*more, mission=MISSION, interface=interface, orbit=ORBIT):
        outcome = command("tcg", mission, "--interface", interface, "--orbit", orbit, "--out", tmp_path / "out", *more)
        assert (outcome.status == 0) == any((tmp_path / "out").rglob("*.json"))
        return outcome

    return run


def test_a_failed_proof_publishes_nothing(tcg):
    outcome = tcg("--keep-out-deg", 21)
    assert outcome.status == 3
    assert all(part in outcome.err for part in ("2017-03-10T", "STR", "margin falls to -0."))


def test_a_pause_past_the_firm_horizon_needs_a_person(tcg):
    outcome = tcg("--days", 36)
    assert outcome.status == 3
    assert "firm horizon" in outcome.err


def test_too_late_to_withdraw(tcg, orbit_of, tmp_path):
    outcome = tcg("--days", 4, orbit=orbit_of("2017-03-10T13:00:00"), mission=write_mission(tmp_path, precise_days=9))
    assert outcome.status == 3
    assert "No safe withdrawal" in outcome.err


def test_a_plan_that_stops_short_of_a_pause_says_so(tcg):
    outcome = tcg("--days", 2, "--initial-law", "conical-spun")
    assert outcome.status == 0
    assert "passage 1165 follows" in outcome.err


def rewritten(interface, path, shift_s=0, **metadata):
    table = pq.read_table(interface)
    for name in ("entry_utc", "exit_utc", "extended_exit_utc"):
        table = table.set_column(
            table.column_names.index(name), name, pc.add(table[name], pa.scalar(shift_s, pa.duration("s")))
        )
    pq.write_table(
        table.replace_schema_metadata(
            pq.read_schema(interface).metadata | {k.encode(): v for k, v in metadata.items()}
        ),
        path,
    )
    return path


def test_stale_dates_give_a_warning(tcg, interface, tmp_path):
    outcome = tcg(interface=rewritten(interface, tmp_path / "alone.parquet", -2400))
    assert outcome.status == 0
    assert "disagrees with the latest orbit. Passage 1165" in outcome.err


def test_the_precise_orbit_ends_with_the_plan_unless_a_pause_runs_on(interface, cache, tmp_path, march):
    def precise_days(run):
        with np.load(run.folder / "flight.npz") as flight:
            return (flight["firm_stop"] - flight["epoch"]) / 86_400

    assert precise_days(march) == pytest.approx(15.5)
    told, untold = (
        glare.tcg(MISSION, file, ORBIT, days=5, strategy="optimal", trial=True, cache=cache)
        for file in (interface, rewritten(interface, tmp_path / "wrong.parquet", 10 * 86_400))
    )
    assert precise_days(told) == precise_days(untold) > 20
    assert told["pauses"].auxiliary_end_utc.tolist() == untold["pauses"].auxiliary_end_utc.dropna().tolist()


def test_wrong_inputs_are_refused(tcg, interface, tmp_path):
    foreign = write(tmp_path / "other.opm", ORBIT.read_text().replace("2016-025B", "2016-025A"))
    violent = write(tmp_path / "s.csv", SCENARIO.replace(",2,800", ",2,80"))
    cases = {
        '"microscope", not "other"': tcg(mission=write_mission(tmp_path, name="other")),
        "cone_deg = 20.0": tcg(mission=write_mission(tmp_path, moon={"cone_deg": 21})),
        "return_extension_deg = 5.0": tcg(mission=write_mission(tmp_path, moon={"return_extension_deg": 4})),
        "without [auxiliary]": tcg(mission=write_mission(tmp_path, auxiliary=None)),
        "format version 99": tcg(interface=rewritten(interface, tmp_path / "new.parquet", format_version="99")),
        "not a whole Parquet": tcg(interface=write(tmp_path / "cut.parquet", interface.read_bytes()[:-50])),
        "column passage_id": tcg(interface=interface.with_name("inf.parquet")),
        "another satellite": tcg(orbit=foreign),
        "--keep-out-deg 10": tcg("--keep-out-deg", 10),
        "spun:-17.5": tcg("--initial-law", "spun:4"),
        "period of at least": tcg("--scenario", violent),
    }
    for said, outcome in cases.items():
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err

import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, GLARE, MISSION, ORBITS, opm, times, write, write_mission
from icalendar import Calendar
from scipy.spatial.transform import Rotation

import glare
from glare.pipeline.restitution import update

OCTOBER, MARCH, APRIL = (ORBITS / f"{date}.opm" for date in ("2016-10-27", "2017-03-06", "2017-04-03"))


@pytest.fixture(scope="module")
def replayed(leop, cache, tmp_path_factory):
    out = shutil.copytree(leop.folder.parent.parent, tmp_path_factory.mktemp("replay") / "out", symlinks=True)
    return [
        glare.open_run(out),
        *(glare.update(MISSION, orbit, out=out, cache=cache) for orbit in (OCTOBER, MARCH, APRIL)),
    ]


@pytest.fixture
def short(tmp_path, cache):
    """A 70-day mission from the March orbit, with its first run published."""
    file = write_mission(tmp_path, orbit=MARCH, days=70, precise_days=1)
    glare.leop(file, cache=cache)
    return file


def published():
    return glare.open_run("outputs/microscope/prediction").manifest["run"][:4]


def turned(path, cache, degrees):
    """The April orbit with its node moved."""
    known = glare.read_orbit(APRIL, cache=cache)
    vector = Rotation.from_euler("z", degrees, degrees=True).apply([known["position_m"], known["velocity_m_s"]])
    return write(path, opm(known["epoch_utc"], vector.ravel()))


@pytest.mark.parametrize(("step", "past"), [(1, 3), (2, 7), (3, 8)])
def test_the_four_orbits_in_order(replayed, step, past):
    before, run = replayed[step - 1 : step + 1]
    assert run.manifest["span"] == replayed[0].manifest["span"]
    assert run.passages.passage_id.tolist() == replayed[0].passages.passage_id.tolist()
    pd.testing.assert_frame_equal(run.passages[:past], before.passages[:past])
    pd.testing.assert_frame_equal(run["slew_windows"][: 2 * past], before["slew_windows"][: 2 * past])
    assert (run.passages.entry_sigma_s[past:] < before.passages.entry_sigma_s[past:]).all()

    drift = run["drift"]
    assert drift.status.tolist() == ["carried"] * past + ["moved"] * (18 - past)
    assert drift.exit_shift_s.to_numpy() == pytest.approx(
        times(run.passages.exit_utc) - times(before.passages.exit_utc), abs=1e-5
    )
    assert 0 < drift.entry_shift_s.abs().max() < 300
    assert not run.alerts
    pd.testing.assert_frame_equal(glare.diff(before, run), drift)

    assert run["near_misses"].passage_id.tolist() == [1167]
    assert run["unavailability"].cause.value_counts().to_dict() == {"moon": 18, "eclipse": 2}
    assert np.diff(times(run["inf"].utc)).max() <= 3600.001
    assert run["inf"].utc[0] == replayed[0]["inf"].utc[0]
    node = run["orbit_events"].query("event == 'ascending_node'").iloc[0]
    [same] = before["orbit_events"].query(f"event == 'ascending_node' and orbit_number == {node.orbit_number}").utc
    assert abs(same - node.utc).total_seconds() < 600


def test_calendar_entries_keep_their_identity(replayed):
    first, last = (
        Calendar.from_ical((run.folder / "unavailability.ics").read_bytes()).walk("VEVENT") for run in replayed[::3]
    )
    assert [event["uid"] for event in first] == [event["uid"] for event in last]
    slots = replayed[3]["unavailability"]
    assert [event.start for event in last] == slots.start_utc.dt.floor("s").tolist()
    assert (
        pd.to_datetime(pd.read_csv(replayed[3].folder / "unavailability.csv").end_utc).tolist()
        == slots.end_utc.tolist()
    )


def test_verify_and_diff_from_the_command_line(replayed, command):
    assert "4 run(s) verified" in command("verify", replayed[0].folder.parent.parent).out
    outcome = command("diff", replayed[0].folder, replayed[3].folder)
    assert (outcome.status, "0 of 18 passages" in outcome.out) == (0, True)


def test_score_from_the_command_line_and_the_api(replayed, command, leop):
    outcome, dates = command("score", replayed[0].folder.parent.parent), glare.score(replayed[3])
    assert (outcome.status, "sigma" in outcome.out, "node" in set(dates.event)) == (0, True, True)
    assert (command("score", leop.folder).status, len(glare.score(leop))) == (0, 0)


def test_a_season_under_way_keeps_its_start(tmp_path, cache, leop_flight):
    file, date = write_mission(tmp_path, days=110, precise_days=1), "2016-06-10T00:03:00"
    before, scene = glare.leop(file, cache=cache)["eclipse_seasons"], leop_flight[1].at(CLOCK.time_of(date))
    after = glare.update(
        file, write(tmp_path / "june.opm", opm(date, np.r_[scene.position[0], scene.velocity[0]])), cache=cache
    )["eclipse_seasons"]
    assert after.start_utc.tolist() == before.start_utc.tolist()
    assert np.abs(after.eclipses - before.eclipses).max() <= 3
    assert not after.clipped.any()


def test_the_same_orbit_publishes_nothing(short, command, tmp_path):
    outcome = command(
        "update", short, "--orbit", write(tmp_path / "again.txt", MARCH.read_text().lower().encode("utf-16"))
    )
    assert (outcome.status, "Nothing to publish" in outcome.out, published()) == (0, True, "0001")


def test_a_drift_past_tolerance_is_published_with_an_alert(short, command, tmp_path, cache):
    outcome = command("update", short, "--orbit", turned(tmp_path / "turned.opm", cache, -1.0))
    assert (outcome.status, published()) == (3, "0002")
    assert "Passage 1166 (2017-04-09) has drifted" in outcome.err
    assert glare.open_run("outputs/microscope/prediction")["drift"].status.tolist() == ["carried", "moved", "appeared"]
    assert command("update", short, "--orbit", APRIL).status == 3
    assert glare.open_run("outputs/microscope/prediction")["drift"].status.tolist() == ["carried", "moved", "vanished"]


@pytest.mark.parametrize("case", ["older", "another satellite", "implausibly far", "along the track"])
def test_a_doubtful_orbit_is_refused_unless_forced(short, command, tmp_path, cache, leop_flight, case):
    scene = leop_flight[1].at(CLOCK.time_of("2017-03-01"))
    orbit = {
        "older": write(tmp_path / "old.opm", opm("2017-03-01T00:00:00", np.r_[scene.position[0], scene.velocity[0]])),
        "another satellite": write(tmp_path / "other.opm", APRIL.read_text().replace("MICROSCOPE", "SENTINEL-1B")),
        "implausibly far": turned(tmp_path / "far.opm", cache, 10),
        "along the track": write(tmp_path / "late.opm", APRIL.read_text().replace("T02:18", "T03:18")),
    }[case]
    outcome = command("update", short, "--orbit", orbit)
    assert (outcome.status, case in outcome.err, "--force" in outcome.err, published()) == (2, True, True, "0001")
    assert command("update", short, "--orbit", orbit, "--force").status in (0, 3)
    assert published() == "0002"


def test_bad_files_in_the_inbox_do_not_block_the_good_one(short, command, tmp_path, cache):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    assert command("update", short, "--orbit", inbox).status == 2
    write(inbox / "half.opm", APRIL.read_text()[:-20])
    write(inbox / "empty.opm", "")
    write(inbox / "other.opm", APRIL.read_text().replace("025B", "025A").replace("04-03", "04-04"))
    write(inbox / "wild.opm", APRIL.read_text().replace("04-03", "04-20"))
    shutil.copy(APRIL, inbox / "a.opm")
    shutil.copy(MARCH, inbox / "z.opm")
    outcome = command("update", short, "--orbit", inbox)
    assert (outcome.status, published()) == (0, "0002")
    assert all(name in outcome.err for name in ("half.opm", "empty.opm", "other.opm", "wild.opm"))
    assert glare.open_run("outputs/microscope/prediction").manifest["orbit"]["file"].endswith("a.opm")
    assert len(glare.open_run("outputs/microscope/prediction").manifest["refused_orbits"]) == 4
    (inbox / "wild.opm").unlink()
    os.utime(inbox / "empty.opm", (0, 0))
    again = update(short, inbox, cache=cache)
    assert not again.published
    assert [name for name in ("half", "empty", "other") if name in "".join(again.refused)] == ["half", "other"]


def test_an_update_needs_a_run_of_the_same_cones_and_an_epoch_in_the_mission(short, command, tmp_path):
    assert "glare predict" in command("update", short, "--orbit", APRIL, "--out", "nowhere").err
    assert (
        "cone_deg"
        in command("update", write_mission(tmp_path, "wide.toml", moon={"cone_deg": 22}), "--orbit", APRIL).err
    )
    late = write(tmp_path / "late.opm", APRIL.read_text().replace("2017-04", "2019-04"))
    assert "past the mission's end" in command("update", short, "--orbit", late, "--force").err
    assert published() == "0001"


def test_two_updates_at_once_publish_one_run(short, cache):
    arguments = [*GLARE, "update", short, "--orbit", APRIL, "--cache", cache]
    racers = [subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = ["Nothing to publish" in racer.communicate(timeout=300)[0] for racer in racers]
    assert (sorted(said), [racer.returncode for racer in racers], published()) == ([False, True], [0, 0], "0002")

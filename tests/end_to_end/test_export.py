"""Each export, read back by a reader that is not glare's; and a stored run's states and attitude."""

import csv
import json
import re
import shutil
import zipfile

import independent
import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, ORBITS, ROOT, fly, released, times
from icalendar import Calendar
from python_calamine import CalamineWorkbook
from scipy.spatial.transform import Rotation

import glare
from glare.orbit.runtime import data_source, to_date

NAMES = {
    "imager": "=1+1 <b>é</b>; [x]",
    "STR1": "=HYPERLINK(1)",
    "Kiruna": "@Kiruna, #1",
    "South Atlantic Anomaly": "-2",
}
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]


@pytest.fixture(scope="module")
def imager(tmp_path_factory, cache):
    """Two days of the example, under awkward names; and its flight, straight from the pipeline."""
    folder, text = tmp_path_factory.mktemp("imager"), (ROOT / "examples/imager/mission.toml").read_text()
    for plain, awkward in NAMES.items():
        text = text.replace(f'name = "{plain}"', f'name = "{awkward}"')
    (folder / "mission.toml").write_text(
        text.replace("days = 30", "days = 2\nprecise_days = 2").replace("= 35", "= 75")
    )
    return glare.leop(folder / "mission.toml", out=folder / "out", cache=cache), fly(folder / "mission.toml", cache)[1]


def rotations(table):
    return Rotation.from_quat(table[["qx", "qy", "qz", "qw"]].to_numpy().copy())


def test_every_table_as_csv(imager, command, tmp_path):
    run, _ = imager
    assert command("export", run.folder, "--format", "csv", "--out", tmp_path / "tables").status == 0
    assert sorted(file.stem for file in (tmp_path / "tables").iterdir()) == sorted(run.tables)
    windows = pd.read_csv(tmp_path / "tables" / "exclusion_windows.csv")
    assert pd.to_datetime(windows.entry_utc).tolist() == run["exclusion_windows"].entry_utc.tolist()
    assert windows.min_separation_deg.to_numpy() == pytest.approx(
        run["exclusion_windows"].min_separation_deg, rel=1e-14
    )
    for table, name in (("tracker_summary", "STR1"), ("station_passes", "Kiruna")):
        assert list(csv.reader((tmp_path / "tables" / f"{table}.csv").open()))[1][0] == f"'{NAMES[name]}"


def test_one_workbook(imager):
    run, _ = imager
    book = CalamineWorkbook.from_path(file := run.export("xlsx"))
    assert book.sheet_names == run.tables
    header, *rows = book.get_sheet_by_name("region_passes").to_python()
    visits, read = run["region_passes"], pd.DataFrame(rows, columns=header)
    assert (header, read.region.tolist(), read.firm.tolist()) == (
        list(visits),
        visits.region.tolist(),
        visits.firm.tolist(),
    )
    assert (pd.to_datetime(read.exit_utc, utc=True) - visits.exit_utc).abs().max() < pd.Timedelta(milliseconds=2)
    assert book.get_sheet_by_name("tracker_summary").to_python()[1][0] == NAMES["STR1"]
    with zipfile.ZipFile(file) as parts:
        assert not any(re.search(b"<f>|<hyperlink", parts.read(name)) for name in parts.namelist())


def test_a_calendar(imager, march):
    run, _ = imager
    events = Calendar.from_ical(run.export("ics").read_bytes()).walk("VEVENT")
    assert len({event["uid"] for event in events}) == len(events)
    for subject, starts in (
        ("trackers blind", run["blind_time"].start_utc),
        (f"pass over {NAMES['Kiruna']}", run["station_passes"].rise_utc),
        ("in -2", run["region_passes"].entry_utc),
    ):
        found = [event.start for event in events if event["summary"].startswith(f"{NAMES['imager']}: {subject}")]
        assert found == starts.dt.floor("s").tolist() != []
    [pause] = Calendar.from_ical(march.export("ics").read_bytes()).walk("VEVENT")
    assert pause.start == march["pauses"].science_end_utc[0].floor("s")


@pytest.mark.usefixtures("java")
def test_orekit_reads_the_oem(imager):
    import oracle
    from org.orekit.files.ccsds.ndm import ParserBuilder

    run, flight = imager
    oem = ParserBuilder().buildOemParser().parseMessage(data_source("oem", run.export("oem").read_bytes()))
    assert "1+1 <B>" in oem.getSegments().get(0).getMetadata().getObjectName()
    theirs = oem.getSatellites().get("UNKNOWN").getPropagator()
    for time in flight.ephemeris.epoch + np.linspace(0.001, 172_799, 41):
        position = theirs.getPosition(to_date(time), oracle.gcrf()).toArray()[:]
        assert np.linalg.norm(position - flight.at(time).position[0]) < 3


def test_a_czml_scene(imager):
    run, flight = imager
    document, *others = json.loads(run.export("czml", start="2026-04-02", days=0.1).read_text())
    packets = {packet["id"]: packet for packet in others}
    assert (document["id"], document["version"], document["name"]) == ("document", "1.0", NAMES["imager"])
    assert {packet["name"] for packet in others} >= set(NAMES.values())
    assert not any("description" in packet for packet in others)  # which Cesium would show as HTML
    references = packets["tracker-3-field"]["polyline"]["positions"]["references"]
    assert {reference.removesuffix("#position") for reference in references} <= packets.keys()

    def sample(packet):
        elapsed, *position = np.reshape(packet["position"]["cartesian"], (-1, 4))[77]
        time = CLOCK.time_of(packet["position"]["epoch"]) + elapsed
        to_gcrf, turn = (
            independent.from_gcrf("ITRF", time).T,
            np.reshape(packet["orientation"]["unitQuaternion"], (-1, 5)),
        )
        return time, to_gcrf @ position, to_gcrf @ Rotation.from_quat(turn[77, 1:]).as_matrix()

    (time, position, axes), (_, middle, cone_axes) = sample(packets["satellite"]), sample(packets["tracker-1"])
    assert np.linalg.norm(position - flight.at(time).position[0]) < 30  # polar motion is left out
    assert axes == pytest.approx(flight.at(time).attitude[0], abs=1e-5)
    boresight, cone = (
        axes @ Rotation.from_euler("ZY", [35, 122], degrees=True).apply([0, 0, 1]),
        packets["tracker-1"]["cylinder"],
    )
    assert cone_axes[:, 2] == pytest.approx(boresight, abs=1e-6)
    assert middle - position == pytest.approx(boresight * cone["length"] / 2, abs=1)
    assert np.degrees(np.arctan2(cone["topRadius"], cone["length"])) == pytest.approx(18)


def test_states_and_attitude_of_a_stored_run(imager, tmp_path):
    run, flight = imager
    copy = glare.open_run(shutil.copytree(run.folder, tmp_path / "copy"))
    dates = ["2026-04-02T03:04:05.678", "2026-04-01T01:00+01:00", "2026-04-03"]
    states, attitude = copy.states(dates), copy.attitude(dates)
    scene = flight.at(times(states.utc))
    assert states.utc[1] == pd.Timestamp("2026-04-01T00:00Z")
    assert states[STATE].to_numpy() == pytest.approx(np.hstack([scene.position, scene.velocity]), abs=1e-6)
    assert rotations(attitude).as_matrix() == pytest.approx(scene.attitude, abs=1e-9)
    for wrong, said in (
        ("2026-04-04", "outside this run"),
        ("1/2/2026", "cannot be read"),
        (3.5, "no date"),
        ([], "missing"),
    ):
        with pytest.raises(glare.InputError, match=said):
            copy.states(wrong)


def test_a_plans_attitude_is_its_own(march):
    table = march["attitude"][::997]
    assert (rotations(march.attitude(table.utc)).inv() * rotations(table)).magnitude().max() < 1e-6
    assert len(march.states(table.utc)) == len(table)


def test_a_run_of_the_first_release_is_propagated_again(tmp_path, cache):
    plan = glare.open_run(released(tmp_path) / "tcg")
    known = glare.read_orbit(ORBITS / "2017-04-03.opm", cache=cache)
    assert plan.states(known["epoch_utc"])[STATE[:3]].to_numpy()[0] == pytest.approx(known["position_m"], abs=1)
    for kind, form in (("prediction", "ics"), ("tcg", "ics"), ("ensemble", "xlsx")):
        assert glare.open_run(tmp_path / kind).export(form).stat().st_size > 300


def test_an_export_that_cannot_be_is_refused(imager, command):
    run, _ = imager
    for options, said in (
        (("oem", "--out", run.folder / "orbit.oem"), "inside the run"),
        (("oem", "--start", "2030-01-01"), "outside the run"),
        (("czml", "--step-s", 0), "above 0"),
        (("csv", "--days", 1), "for oem and czml"),
    ):
        outcome = command("export", run.folder, "--format", *options)
        assert (outcome.status, said in outcome.err) == (2, True)

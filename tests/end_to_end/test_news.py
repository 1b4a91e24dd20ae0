"""What an update publishes, how far it reaches, and what it says has changed."""

import hashlib
import html
import json
import re
import shutil
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import unquote

import pytest
from builders import write
from celestrak import NUMBER, omm, weather

import glare
from glare.operations import workers

MISSION = """name = "sat"
orbit = "first.json"
days = 0.6
precise_days = 1
restitution.fit_days = 0
spacecraft = { mass_kg = 100, drag_area_m2 = 1 }
stations = [{ name = "Svalbard", latitude_deg = 78.2, longitude_deg = 15.4, mask_deg = 5 }]
trackers = [{ name = "STR", boresight = [0, 0, -1], sun_exclusion_deg = 70, moon_exclusion_deg = 1 }]
"""
NADIR = 'attitude.law = "nadir"\n'
OUT = "outputs/sat/prediction"


def aem(quaternion):
    """An attitude that is fixed in the orbit's local frame for the first hours."""
    rows = "".join(f"2024-01-01T{hour:02}:00:00 {quaternion}\n" for hour in range(16))
    return (
        "CCSDS_AEM_VERS = 2.0\nCREATION_DATE = 2024-01-01T00:00:00\nORIGINATOR = TEST\nMETA_START\n"
        f"OBJECT_NAME = STAND-IN {NUMBER}\nOBJECT_ID = 2023-123A\nCENTER_NAME = EARTH\nREF_FRAME_A = LVLH\n"
        "REF_FRAME_B = SC_BODY_1\nTIME_SYSTEM = UTC\n"
        "START_TIME = 2024-01-01T00:00:00\nSTOP_TIME = 2024-01-01T15:00:00\n"
        f"ATTITUDE_TYPE = QUATERNION\nMETA_STOP\nDATA_START\n{rows}DATA_STOP\n"
    )


CLEAR, BLINDED = aem("0.7071068 0 0 0.7071068"), aem("0 0 0 1")


@pytest.fixture
def start(cache):
    def started(more=NADIR, text=MISSION):
        write(Path("first.json"), omm(0))
        return glare.predict(write(Path("mission.toml"), text + more), cache=cache)

    return started


@pytest.fixture
def update(command):
    return lambda orbit="first.json", *more: command("update", "mission.toml", "--orbit", orbit, *more)


def horizon(run):
    manifest = run.manifest
    return datetime.fromisoformat(manifest["span"]["end_utc"]) - datetime.fromisoformat(manifest["orbit"]["epoch_utc"])


def test_a_new_attitude_file_is_news_and_its_outages_are_an_alert(start, update, command):
    write(Path("attitude.aem"), CLEAR)
    first = start('attitude = { law = "aem", file = "attitude.aem" }\n')
    assert len(first["blind_time"]) == 0
    assert "Nothing to publish" in update().out

    write(Path("attitude.aem"), BLINDED)
    outcome, second = update(), glare.open_run(OUT)
    count = len(second["blind_time"])
    assert count > 3
    assert outcome.status == 3
    assert f"alert: The firm span has {count} new outages" in outcome.err
    assert "What has changed is the attitude file" in outcome.err
    assert second.manifest["inputs"]["attitude"]["sha256"] == hashlib.sha256(BLINDED.encode()).hexdigest()
    assert second["event_drift"].equals(glare.diff(first, second, events=True))
    assert re.search(f"Change in outages: +{count} appeared", command("diff", first.folder, second.folder).out)
    backwards = command("diff", second.folder, first.folder).out
    assert f"{count} vanished" in backwards
    assert "0 of 0" not in backwards
    assert "Nothing to publish" in update("first.json", "--force").out


def test_new_space_weather_is_news_and_does_not_hide_a_refused_orbit(start, update):
    write(Path("weather.csv"), weather(0))
    start(NADIR + 'data.space_weather = "weather.csv"\n')
    write(Path("weather.csv"), weather(1))
    Path("inbox").mkdir()
    shutil.copy("first.json", "inbox")
    write(Path("inbox/late.json"), omm(0.3, late_deg=60))
    outcome = update("inbox")
    assert outcome.status == 3
    assert "What has changed is the space weather" in outcome.err
    assert "alert: No newer orbit could be used" in outcome.err
    assert "Nothing to publish" in update().out


def test_the_horizon_rolls_and_the_later_orbit_scores_outages_and_passes(start, update, command):
    first = start()
    write(Path("next.json"), omm(0.3))
    assert update("next.json", "--days", 0.6).status == 0
    second = glare.open_run(OUT)
    assert horizon(second) == timedelta(days=0.6)
    drift = second["event_drift"]
    assert set(drift.status) == {"moved", "uncovered"}
    assert len(drift) == len(second["blind_time"]) + len(second["station_passes"])
    rises = second["station_passes"].rise_utc
    older = first["station_passes"].query("rise_utc > '2024-01-01T07:12Z'").rise_utc
    shifts_s = [(new - old).total_seconds() for new, old in zip(rises, older, strict=False)]
    assert drift.query("event == 'pass'").start_shift_s.dropna().tolist() == pytest.approx(shifts_s, abs=1e-4)

    dates = glare.score(OUT)
    assert set(dates.event) == {"node", "outage_start", "outage_end", "rise", "set"}
    assert dates.query("event == 'rise'").error_s.tolist() == pytest.approx([-each for each in shifts_s], abs=1e-4)
    assert re.search(r"outage .*\n *pass ", command("score", OUT).out)

    write(Path("later.json"), omm(2))
    assert "set rolling_days" in update("later.json").err
    assert update("later.json", "--days", 0).status == 2
    write(Path("mission.toml"), MISSION + NADIR + "rolling_days = 0.5\n")
    assert "No run covers 2024-01-01T21:36:00Z to 2024-01-03T00:00:00Z" in update("later.json").err
    last = glare.open_run(OUT)
    assert horizon(last) == timedelta(days=0.5)
    assert "for 2024-01-03 to 2024-01-03." in last.report().read_text()


def test_changed_tasks_are_news_and_a_plan_trusts_the_orbits_that_updates_accept(update, command, cache, monkeypatch):
    def planned_from(day):
        monkeypatch.setenv("GLARE_NOW", f"2024-01-01T{round(24 * day):02}:30")
        assert command("plan", "mission.toml", "--days", 0.1).status in (0, 3)
        return glare.open_run("outputs/sat/plan").manifest["orbit"]["file"]

    agile = "inertia_kg_m2 = [1, 1, 1], slew_torque_n_m = [0.01, 0.01, 0.01], max_rate_deg_s = 2, mass_kg"
    text = MISSION.replace("first.json", "inbox").replace("mass_kg", agile).replace("= 70", "= 1")
    tasks = "name,start_utc,duration_s,ra_deg,dec_deg\nVega,2024-01-01T04:00,60,279.2,38.8\n"
    write(Path("mission.toml"), text + NADIR + 'attitude.tasks = "tasks.csv"\n')
    write(Path("tasks.csv"), tasks)
    Path("inbox").mkdir()
    write(Path("inbox/first.json"), omm(0))
    glare.predict("mission.toml", cache=cache)
    write(Path("tasks.csv"), tasks.replace("04:00", "04:10"))
    assert "What has changed is the task list" in update("inbox").err

    write(Path("inbox/manoeuvred.json"), omm(0.1, late_deg=60))
    assert planned_from(0.0) == "inbox/first.json"
    assert update("inbox", "--force").status in (0, 3)
    assert planned_from(0.1) == "inbox/manoeuvred.json"


def test_each_satellite_of_a_fleet_goes_through_its_own_gate(command, cache, monkeypatch):
    def catalogue(*sets):
        write(Path("first.json"), json.dumps([json.loads(each)[0] for each in sets]))

    def updated():
        outcome = command("update", "mission.toml", "--orbit", "first.json", "--all-satellites", "--days", 0.6)
        return outcome, glare.open_run("outputs/sat/fleet")

    def in_process(function, items):
        return ((index, function(items[index])) for index in range(len(items)))

    monkeypatch.setattr(workers, "dask_mapper", lambda *_: in_process)
    write(Path("mission.toml"), MISSION + NADIR)
    catalogue(omm(0), omm(0, 2), omm(0, 3), omm(0, 4))
    first = glare.fleet("mission.toml", cache=cache)
    outcome, summary = updated()
    assert "Nothing to publish" in outcome.out
    assert summary == first

    catalogue(omm(0.3), omm(0.3, 2, late_deg=60), omm(0, 3), omm(0, 5))
    outcome, summary = updated()
    rows = summary["fleet"].set_index("catalogue_number")
    assert outcome.status == 2
    assert rows.status.to_dict() == {NUMBER: "published", 2: "refused", 3: "unchanged", 5: "published", 4: "refused"}
    assert "along the track" in rows.message[2]
    assert "no longer in it" in rows.message[4]
    assert glare.open_run("outputs/sat/sat-2/prediction") == first.satellite(2)
    assert horizon(summary.satellite(NUMBER)) == timedelta(days=0.6)
    assert "moved" in set(summary.satellite(NUMBER)["event_drift"].status)

    from glare.uses.fleet import figures

    monkeypatch.setattr(figures, "MOST_DRAWN", 1)
    Path("pages").mkdir()
    page = summary.report("pages/fleet.html").read_text()
    targets = [Path("pages", unquote(html.unescape(each))) for each in re.findall('<a href="([^"]*)"', page)]
    assert "<svg" in page
    assert sorted(each.is_file() for each in targets) == [False, False, True]
    assert all(each.exists() for each in targets)

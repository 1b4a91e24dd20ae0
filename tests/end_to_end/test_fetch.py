"""`glare fetch`, against a stand-in on loopback."""

import json
import logging
import socket
import subprocess
from pathlib import Path

import pytest
from builders import GLARE, write
from celestrak import NUMBER, ORBIT_PATH, WEATHER_PATH, in_place_of_celestrak, omm, weather

import glare
from glare.mission import load_mission
from glare.operations.fetching import celestrak, download

TOKEN = "s3cret-T0ken-of-some-length"
BODY = """name = "sat"
days = 0.2
precise_days = 0
spacecraft = { mass_kg = 100, drag_area_m2 = 1 }
"""


@pytest.fixture
def site(monkeypatch, tmp_path):
    with in_place_of_celestrak(monkeypatch, tmp_path) as made:
        yield made


def mission(folder=".", **sources):
    Path(folder).mkdir(exist_ok=True)
    sources = sources or {"orbit": f"celestrak:{NUMBER}", "space_weather": "celestrak"}
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in sources.items())
    return write(Path(folder, "mission.toml"), f"{BODY}[sources]\n{keys}")


@pytest.fixture
def fetch(command, cache, site):
    return lambda *more, file="mission.toml": command("fetch", file, "--cache", cache, *more)


def inbox(folder="."):
    return [file.read_bytes() for file in sorted(Path(folder, "inbox").glob("*"))]


def test_init_from_a_number_asks_nothing_and_says_what_comes_next(site, command, cache):
    outcome = command("init", "--satellite", NUMBER)
    assert "glare fetch mission.toml && glare predict mission.toml" in outcome.out
    made = load_mission("mission.toml")
    assert (made.sources.catalogue_number, made.rolling_days, made.orbit) == (NUMBER, 30, Path("inbox"))
    assert "*/6 * * *" in Path("prefect.yaml").read_text()
    assert "Run `glare fetch`" in command("predict", "mission.toml", "--cache", cache).err
    assert "not a catalogue number" in command("init", "other", "--satellite", "ISS").err
    assert not Path("other").exists()
    assert site.log == []


def test_missions_and_processes_share_one_download_in_each_period(site, fetch, cache):
    mission(), mission("second"), mission("third")
    assert fetch().status == 0
    assert load_mission("mission.toml").data.space_weather.read_bytes() == weather(0)
    site.at(0.25 + 1.9 / 24)
    site.answers[ORBIT_PATH] = omm(0.2)
    assert "no other request before 2024-01-01T08:00Z" in fetch().out
    assert glare.fetch("second/mission.toml", cache=cache).result.tolist() == ["new", "new"]
    subprocess.run([*GLARE, "fetch", "third/mission.toml", "--cache", cache], check=True, capture_output=True)
    assert [each.path for each in site.log] == [ORBIT_PATH, WEATHER_PATH]
    assert inbox() == inbox("second") == inbox("third") == [omm(0)]
    site.at(0.25 + 2.1 / 24)
    assert fetch().status == 0
    assert [each.path for each in site.log[2:]] == [ORBIT_PATH]
    assert inbox() == [omm(0), omm(0.2)]


def test_a_refusal_stops_every_request_and_a_third_needs_a_person(site, fetch):
    mission()
    site.answers[ORBIT_PATH] = 403
    for day in (0.25, 0.5, 1, 2):
        site.at(day)
        outcome = fetch()
        assert outcome.status == 3
        assert '403 Forbidden ("Slow down, please.")' in outcome.err
    assert [each.path for each in site.log] == [ORBIT_PATH] * 3
    site.answers[ORBIT_PATH] = omm(0)
    site.at(9)
    assert "glare fetch --resume" in fetch().err
    assert [each.path for each in site.log[3:]] == [WEATHER_PATH]
    assert fetch("--resume").status == 0
    assert inbox() == [omm(0)]


def test_a_request_that_is_interrupted_counts_and_one_that_reached_no_server_does_not(site, fetch, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    mission(orbit=f"celestrak:{NUMBER}")
    with monkeypatch.context() as patch:
        patch.setattr(celestrak, "download", interrupted)
        assert fetch().status == 130
    assert "allows no other request" in fetch().err
    assert site.log == []
    with socket.socket() as deaf:  # it holds its port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("GLARE_CELESTRAK_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        outcomes = fetch(), fetch()
    for outcome in outcomes:
        assert outcome.status == 1
        assert "cannot be reached" in outcome.err
        assert "allows no other request" not in outcome.err


@pytest.mark.parametrize(
    ("path", "answer", "status", "said"),
    [
        (ORBIT_PATH, "drip", 1, "not over in"),
        (ORBIT_PATH, "endless", 3, "larger than the limit"),
        (ORBIT_PATH, b"No GP data found", 3, 'It says "No GP data found"'),
        (ORBIT_PATH, b"", 3, "no usable orbit"),
        (ORBIT_PATH, omm(1)[:-30], 3, "no usable orbit"),
        (ORBIT_PATH, omm(1, number=25544), 3, "satellite 25544"),
        (WEATHER_PATH, "html", 3, "HTML page"),
        (WEATHER_PATH, weather(1)[:-9], 3, "cut short"),
        (WEATHER_PATH, b"".join(weather(1).splitlines(True)[:-20]), 3, "cut short"),
        (WEATHER_PATH, weather(-5), 3, "older or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and "/" not in value else "",
)
def test_a_bad_download_replaces_nothing(site, fetch, monkeypatch, path, answer, status, said):
    mission()
    assert fetch().status == 0
    monkeypatch.setattr(download, "MOST_BYTES", 100_000)
    if answer == "drip":
        mission(orbit=f"celestrak:{NUMBER}")
        monkeypatch.setattr(download, "WHOLE_S", 0.3)
    site.at(1.25)
    site.answers[path] = answer
    outcome = fetch()
    assert outcome.status == status
    assert said in outcome.err
    assert "1.2 days old" in outcome.err
    assert inbox() == [omm(0)]
    assert Path("fetched/space-weather.txt").read_bytes() == weather(0)


def test_a_token_goes_only_to_the_users_url_and_is_never_shown(site, fetch, command, monkeypatch, caplog, cache):
    caplog.set_level(logging.DEBUG)
    path = f"/orbits/latest.json?key={TOKEN[::-1]}"
    mission(orbit=site.url + path, space_weather="celestrak", token_variable="ORBIT_TOKEN")
    outcomes = [fetch()]
    assert "ORBIT_TOKEN is not set" in outcomes[0].err
    monkeypatch.setenv("ORBIT_TOKEN", f"{TOKEN}\n")
    for answer in (omm(0), 302, 401, f"Unknown token {TOKEN} or {TOKEN[::-1]}".encode()):
        site.answers[path] = answer
        outcomes.append(fetch())
    outcomes.append(command("predict", "mission.toml", "--cache", cache))
    assert [each.status for each in outcomes] == [2, 0, 3, 3, 3, 0]
    assert "The orbit in use, of 2024-01-01T00:00Z, is 6.0 hours old. The last fetch" in outcomes[-1].err
    sent = {(each.path, each.headers.get("Authorization")) for each in site.log}
    assert sent == {(WEATHER_PATH, None), (path, f"Bearer {TOKEN}")}
    written = [file.read_bytes() for file in Path().rglob("*.json")]
    shown = "".join([*(each.out + each.err for each in outcomes), caplog.text, *map(bytes.decode, written)])
    assert TOKEN not in shown
    assert TOKEN[::-1] not in shown


@pytest.mark.parametrize(
    ("sources", "said"),
    [
        ({"orbit": "celestrak:ISS"}, "celestrak:25544"),
        ({"orbit": f"ftp://me:{TOKEN}@127.0.0.1/orbit"}, "https://"),
        ({"space_weather": "file:///weather.txt", "orbit": "celestrak:5"}, '"celestrak"'),
        ({"orbit": "celestrak:5", "token_variable": TOKEN}, "not the token"),
        ({"orbit": "celestrak:5", "token": TOKEN}, "token_variable"),
    ],
)
def test_a_bad_source_is_refused_without_its_secret(site, fetch, sources, said):
    mission(**sources)
    outcome = fetch()
    assert outcome.status == 2
    assert said in outcome.err
    assert TOKEN not in outcome.err
    assert site.log == []


def test_a_group_is_fetched_for_a_fleet(site, fetch):
    mission(orbit="celestrak:group=flock")
    both = json.dumps(json.loads(omm(0)) + json.loads(omm(0, number=100_124))).encode()
    site.answers["/NORAD/elements/gp.php?GROUP=flock&FORMAT=JSON"] = both
    assert fetch().status == 0
    assert inbox() == [both]

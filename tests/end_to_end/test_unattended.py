"""A month of one satellite's element sets, from a server that fails in every way, with nobody watching."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest
from celestrak import FIRST_DAY, NUMBER, ORBIT_PATH, WEATHER_PATH, in_place_of_celestrak, omm, weather

import glare
from glare.operations.fetching import download

HORIZON = timedelta(days=1.25)
MISHAPS = {  # by day: the answer to the request for the orbit, the exit status, and the words that say why
    3: (403, 3, "403 Forbidden"),
    6: (301, 3, "a redirect to"),
    9: (500, 3, "500 Internal Server Error"),
    12: ("html", 3, "HTML page"),
    13: ("truncated", 1, "cut short"),
    14: ("stall", 1, "stall"),
    15: (503, 3, "503"),
    16: (503, 3, "503"),
}
UNCHANGED = range(20, 24)
MANOEUVRED = 26  # a set that is a sixth of an orbit from where it should be


@pytest.fixture
def site(monkeypatch, tmp_path):
    with in_place_of_celestrak(monkeypatch, tmp_path) as made:
        yield made


def test_thirty_days(site, command, cache, monkeypatch):
    command("init", "--satellite", NUMBER)
    name, file = Path.cwd().name, Path("mission.toml")
    text = re.sub(r"days = 30", "days = 1.25", file.read_text()).replace("\n[sources]", "precise_days = 0\n[sources]")
    text = text.replace("[spacecraft]", "max_age_days = 1\n[restitution]\nfit_days = 0\n[spacecraft]")
    file.write_text(text)
    kept, full_days = {}, []

    for day in range(30):
        site.at(day + 0.25)
        answer, status, why = MISHAPS.get(day, (omm(day, late_deg=60 * (day == MANOEUVRED)), 0, ""))
        site.answers[ORBIT_PATH] = omm(UNCHANGED[0] - 1) if day in UNCHANGED else answer
        site.answers[WEATHER_PATH] = weather(day - day % 7)
        with monkeypatch.context() as patch:
            if answer == "stall":
                patch.setattr(download, "SILENCE_S", 1)
            fetched = command("fetch", file, "--cache", cache)
        assert fetched.status == status, (day, fetched.err)
        assert why in fetched.err
        site.at(day + 0.26)
        assert command("fetch", file, "--cache", cache).status == status  # as a restart would
        ran = command("update", file, "--orbit", "inbox") if day else command("predict", file, "--cache", cache)

        manifest = glare.open_run(f"outputs/{name}/prediction").manifest
        epoch, end = map(datetime.fromisoformat, (manifest["orbit"]["epoch_utc"], manifest["span"]["end_utc"]))
        assert abs(end - epoch - HORIZON) < timedelta(seconds=1)
        if abs(epoch - FIRST_DAY - timedelta(days=day)) < timedelta(seconds=1):
            full_days.append(day)
            assert ran.status == 0 or re.findall("^alert: (.{18})", ran.err, re.MULTILINE) == ["The firm span has "]
        elif day == MANOEUVRED:
            assert ran.status == 2
            assert "along the track" in ran.err
        else:
            assert ran.status == 3, (day, ran.err)
            [alert] = re.findall("^alert: .*", ran.err, re.MULTILINE)
            assert f"is {(site.now - epoch) / timedelta(days=1):.1f} days old" in alert
            assert (why or "the source had nothing newer") in alert

        present = {each.name: each.read_bytes() for each in Path("inbox").iterdir()}
        assert kept.items() <= present.items()
        assert len(present) == len(full_days) + (day >= MANOEUVRED)
        assert Path("fetched/space-weather.txt").read_bytes() in (weather(week) for week in range(0, day + 1, 7))
        kept = present

    assert full_days == [day for day in range(30) if day not in (*MISHAPS, *UNCHANGED, MANOEUVRED)]
    assert command("verify", f"outputs/{name}/prediction").status == 0

    # The usage policy: an OMM and the short file, once in each period, no redirect followed, and a stop at a refusal.
    asked = defaultdict(list)
    for request in site.log:
        asked[request.path].append(request.time)
    assert asked.keys() == {ORBIT_PATH, WEATHER_PATH}
    assert len(asked[ORBIT_PATH]) == 30
    assert min(second - first for times in asked.values() for first, second in pairwise(times)) >= timedelta(hours=3)
    pauses = [then.time - first.time for first, then in pairwise(site.log) if first.answer in (301, 403, 500, 503)]
    assert len(pauses) == 5
    assert min(pauses) >= timedelta(hours=12)

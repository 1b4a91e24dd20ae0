"""The calendars of successive runs, imported one after the other as a calendar program would."""

from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest
from builders import ORBITS, write, write_mission
from hypothesis import given
from hypothesis import strategies as st
from icalendar import Calendar

import glare
from glare.runs.calendars import calendar_bytes, revised
from glare.runs.kinds import layouts
from glare.runs.store import Store

EPOCH = datetime(2024, 1, 1, tzinfo=UTC)
SPAN = EPOCH, EPOCH + timedelta(days=365)
FILE = "unavailability.ics"


def start_of(number, shift_s):
    return EPOCH + timedelta(days=30 * number, seconds=shift_s)


def calendar(shifts_s, epoch=EPOCH):
    """Of pauses by number, each some seconds off its nominal date."""
    rows = [
        {"cause": "moon", "passage_id": n, "start_utc": start_of(n, shift), "end_utc": start_of(n, shift + 86_400)}
        for n, shift in shifts_s.items()
    ]
    return calendar_bytes(pa.Table.from_pylist(rows, layouts()["unavailability"].schema), "sat", epoch)


def events(content):
    return {int(event["summary"].split()[-1]): event for event in Calendar.from_ical(content).walk("VEVENT")}


def as_released(content):
    return b"".join(line for line in content.splitlines(True) if not line.startswith(b"X-GLARE"))


def agenda(files):
    """Only a higher SEQUENCE replaces an entry."""
    held = {}
    for content in files:
        for number, event in events(content).items():
            if number not in held or event["sequence"] > held[number]["sequence"]:
                held[number] = event
    return {number: event.start for number, event in held.items() if event.get("status") != "CANCELLED"}


@given(st.lists(st.tuples(st.dictionaries(st.integers(1, 3), st.integers(0, 2)), st.integers(-1, 1)), max_size=6))
def test_the_agenda_is_right_after_each_import_whatever_the_epochs(runs):
    files, highest = [], {}
    for shifts_s, epoch_days in runs:
        files.append(revised(calendar(shifts_s, EPOCH + timedelta(days=epoch_days)), files[::-1], SPAN, EPOCH))
        assert agenda(files) == {number: start_of(number, shift) for number, shift in shifts_s.items()}
        for number, event in events(files[-1]).items():
            assert event["sequence"] >= highest.get(number, 0)
            highest[number] = event["sequence"]


def test_only_what_moved_is_revised():
    first, now = calendar({1: 0, 2: 0}), EPOCH + timedelta(days=3)
    second = events(revised(calendar({1: 0, 2: 5}, now), [first], SPAN, now))
    assert second[1].to_ical() == events(first)[1].to_ical()
    assert (second[2]["sequence"] > second[1]["sequence"], second[2]["dtstamp"].dt) == (True, now)


def test_a_slot_outside_a_shorter_span_is_not_cancelled():
    second = revised(calendar({}), [calendar({1: 0, 9: 0})], (EPOCH, start_of(2, 0)), EPOCH)
    assert {number: event["status"] for number, event in events(second).items()} == {1: "CANCELLED"}


def test_the_count_passes_every_file_of_the_first_release():
    files = [as_released(calendar({1: shift}, EPOCH + timedelta(days=days))) for shift, days in ((0, 50), (7, 0))]
    assert agenda([*files, revised(calendar({1: 7}), files[::-1], SPAN, EPOCH)]) == {1: start_of(1, 7)}


def test_a_damaged_calendar_is_counted_past(tmp_path):
    store, files = Store(tmp_path, "prediction"), []
    manifest = {"span": {"start_utc": "2023-12-31T23:59:60.5Z", "end_utc": "2025-01-01T00:00:00Z"}}
    for shift in (0, 1, 0):
        files.append(store.publish({FILE: calendar({1: shift})}, manifest).read(FILE))
        assert agenda(files) == {1: start_of(1, shift)}
        if shift:
            write(store.latest().folder / FILE, "damaged")


def test_with_no_slot_there_is_a_component_but_no_entry():
    [zone] = Calendar.from_ical(calendar({})).subcomponents
    assert (zone.name, zone.to_tz().utcoffset(datetime(2024, 6, 1))) == ("VTIMEZONE", timedelta(0))


@pytest.mark.parametrize("fleet", [False, True])
def test_a_date_that_moves_with_the_same_orbit_moves_in_the_agenda(tmp_path, cache, command, fleet):
    files = []
    for cone_deg in (20, 22):
        short = {"orbit": ORBITS / "2016-10-27.opm", "days": 22, "precise_days": 0.5, "moon": {"cone_deg": cone_deg}}
        missions = [write_mission(tmp_path, **short)] * (2 if fleet and files else 1)
        assert command("leop", *missions, "--workers", 1).status == 0
        run = glare.open_run("outputs/microscope/prediction")
        files.append((run.folder / FILE).read_bytes())
    [slot] = run["unavailability"].itertuples()
    assert agenda(files) == {slot.passage_id: slot.start_utc.floor("s")} != agenda(files[:1])

"""Every place where a user writes a date takes the same forms, and refuses the same."""

from datetime import UTC, datetime

import orbit_samples as samples
import pytest
from builders import CLOCK, ROOT, write, write_mission

from glare.api.arguments import utc_dates
from glare.errors import InputError
from glare.files.dates import parse_date
from glare.files.now import now
from glare.files.spreadsheet import read_table
from glare.formats import mission_orbit, read_orbit
from glare.formats.attitude_files import read_attitude_history
from glare.mission import load_mission
from glare.orbit.cache import Cache

MEANT = "2021-03-14T17:06:00"
FORMS = [
    "2021-03-14T17:06:00",
    "2021-03-14t17:06:00.000z",
    "2021-03-14 17:06",
    "2021-03-14T17:06:00.",
    "2021-03-14 17:06:00,0 UTC",
    "2021-03-14T18:36:00+01:30",
    "2021-03-14T12:06-0500",
    "2021/3/14 17:06",
    "2021.03.14 17:06",
    "2021-073T17:06:00",
    "2021/073 17:06",
    "14 Mar 2021 17:06:00.000",
    "14-March-2021 17:06",
    "14.03.2021 17:06",
    "14/03/2021 17:06",
    "3/14/2021 5:06:00 PM",
]
NO_DATES = ["04/03/2021 17:06", "2021-02-30T17:06", "2021-366T17:06", "2021-03-14T25:06", "2021-03-14T17:06:61"]
AEM = (ROOT / "tests" / "inputs" / "aem-lvlh.aem").read_text().replace("START_TIME", "COMMENT")


@pytest.fixture
def entries(tmp_path, cache, monkeypatch):
    """For each place, a function from a date's text to the time that glare takes from it."""
    store = Cache(cache)

    def orbit(text):
        return read_orbit(write(tmp_path / "orbit", text), store).epoch

    def mission_epoch(date):
        state = {"frame": "GCRF", "position_m": samples.STATE[:3].tolist(), "velocity_m_s": samples.STATE[3:].tolist()}
        return mission_orbit(load_mission(write_mission(tmp_path, orbit=state | {"epoch": date})), store).epoch

    def clock(date):
        monkeypatch.setenv("GLARE_NOW", date)
        return CLOCK.time_of(now())

    def table(date):
        [row] = read_table(write(tmp_path / "table", f"law;start\nspun;{date}\n"), "scenario", ["law"])
        return CLOCK.time_of(row.date("start"))

    def attitude(date):
        file = write(tmp_path / "attitude", AEM.replace("\n2024-03-10T00:00:00", f"\n{date}"))
        return read_attitude_history(file, store).segments[0].times[0]

    one_state = samples.oem(minutes=[0]).replace("START_TIME", "COMMENT").replace("STOP_TIME", "COMMENT")
    return {
        "mission start": lambda date: CLOCK.time_given(load_mission(write_mission(tmp_path, start=date)).start, ""),
        "mission epoch": mission_epoch,
        "flag": lambda date: CLOCK.time_given(date, "--start"),
        "API": lambda date: CLOCK.from_utc(utc_dates([date, datetime(2021, 1, 1)]))[0],
        "GLARE_NOW": clock,
        "table": table,
        "OPM": lambda date: orbit(samples.OPM.replace(samples.EPOCH, date)),
        "OEM": lambda date: orbit(one_state.replace(samples.EPOCH, date)),
        "OCM": lambda date: orbit(samples.ocm([0]).replace(samples.EPOCH, date)),
        "OMM": lambda date: orbit(samples.MEAN["omm"].replace(samples.ELEMENTS["EPOCH"], date)),
        "STK": lambda date: orbit(samples.stk(ScenarioEpoch=date)),
        "AEM": attitude,
    }


@pytest.mark.parametrize("date", FORMS)
def test_every_entry_takes_the_same_forms(entries, date):
    times = {name: read(date) for name, read in entries.items()}
    assert times == pytest.approx(dict.fromkeys(entries, CLOCK.time_of(MEANT)), abs=1e-6)


@pytest.mark.parametrize("date", NO_DATES)
def test_every_entry_refuses_the_same_forms(entries, date):
    for read in entries.values():
        with pytest.raises(InputError, match=r"date|day-first"):
            read(date)


def test_a_leap_second_and_long_decimals_are_kept():
    date = parse_date("2016-366T23:59:60.123456789")
    assert date.as_iso() == "2016-12-31T23:59:60.123456789+00:00"
    assert date.as_datetime() == datetime(2017, 1, 1, 0, 0, 0, 123_457, tzinfo=UTC)


def test_the_order_of_day_and_month_can_be_given():
    assert parse_date("04/03/2021", day_first=True).as_datetime().month == 3
    assert parse_date("04/03/2021", day_first=False).as_datetime().month == 4

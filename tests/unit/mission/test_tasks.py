"""Task lists, however a scheduler or a spreadsheet wrote them."""

from datetime import UTC, datetime

import pytest
import xlsxwriter
from builders import write

from glare.errors import InputError
from glare.mission.sensors import Station
from glare.mission.targets import GroundTarget, SkyTarget
from glare.mission.tasks import read_tasks

STATIONS = [Station(name="Kiruna", latitude_deg=67.86, longitude_deg=20.96, altitude_m=400)]
START, END = datetime(2026, 4, 13, 1, 30, tzinfo=UTC), datetime(2026, 4, 13, 1, 50, tzinfo=UTC)


@pytest.mark.parametrize(
    "content",
    [
        "name,start_utc,end_utc,ra_deg,dec_deg,roll_deg\nM13,2026-04-13T01:30:00Z,2026-04-13T01:50:00Z,250.5,36.5,-10\n",
        "Target;Start;Duration (min);RA (deg);Dec (deg);Roll\nM13;13/04/2026 01:30;20;250,5;36,5;350\n",
        "id\tstart_time\tduration_s\tra\tdec\tpa_deg\nM13\t2026-04-13T03:30:00+02:00\t1200\t16:42:00\t+36:30:00\t350\n",
    ],
)
def test_one_task_in_three_spellings(tmp_path, content):
    [task] = read_tasks(write(tmp_path / "tasks.csv", content), STATIONS).tasks
    assert (task.name, task.start, task.end, task.roll_deg) == ("M13", START, END, 350)
    assert task.target == SkyTarget(pytest.approx(250.5), 36.5)


def test_a_workbook_with_all_three_kinds_of_target(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "tasks.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        sheet, start = book.add_worksheet(), START.replace(tzinfo=None)
        sheet.write_row(
            0, 0, ["name", "start_utc", "duration_s", "ra_deg", "dec_deg", "lat", "lon", "station", "owner"]
        )
        sheet.write_row(1, 0, ["star", start, 1200, 250.5, 36.5])
        sheet.write_row(2, 0, ["city", start, 1200, None, None, 43.6, 1.44])
        sheet.write_row(3, 0, ["pass", start, 1200, None, None, None, None, "kiruna", "operations"])
    found = read_tasks(tmp_path / "tasks.xlsx", STATIONS)
    assert [task.target for task in found.tasks] == [
        SkyTarget(250.5, 36.5),
        GroundTarget(43.6, 1.44),
        GroundTarget(67.86, 20.96, 400),
    ]
    assert [(task.station, task.end) for task in found.tasks] == [(None, END), (None, END), ("Kiruna", END)]
    assert "not used: owner" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("name;start_utc;duration_s;ra_deg;dec_deg\nM13;2026-04-13 01:30;1.200;250,5;36,5\n", "thousands mark"),
        ("name,start_utc,end_utc,duration_s,station\nA,2026-04-13 01:30,2026-04-13 01:50,60,Kiruna\n", "disagrees"),
        ("name,start_utc,duration_s,station\nA,2026-04-13 01:30,0,Kiruna\n", "is no length for a task"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        read_tasks(write(tmp_path / "tasks.csv", content), STATIONS)

"""Element sets as catalogues serve them: supplemental sets, temporary numbers, other theories, and TLEs in records."""

import json

import orbit_samples as samples
import pytest
import xlsxwriter
from builders import CLOCK, ROOT, write
from independent import assert_same_state, sgp4_at_epoch
from sgp4.api import Satrec

from glare.errors import InputError
from glare.formats import read_history, read_orbit
from glare.formats.catalogue import read_catalogue
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.uses.fleet.folders import FolderIndex

FILES, STANDARDS = (ROOT / "tests" / "inputs" / name for name in ("files", "standards"))
ONE, TWO = samples.tle().splitlines()
OTHER = samples.tle("41457", "064.00000000").splitlines()


@pytest.fixture
def read(tmp_path, cache):
    return lambda content, asked=None: read_orbit(write(tmp_path / "sets.dat", content), Cache(cache), asked)


@pytest.mark.parametrize("asked", [None, "KITE", "61230", "2025-901A", "KITE [PM]"])
def test_a_post_manoeuvre_set_is_the_same_satellites_newest(cache, asked):
    state = read_orbit(FILES / "21-post-manoeuvre.csv", Cache(cache), asked)
    right = [8445276.1, -41303879.6, -1163408.3, 3007.0465, 619.4059, -151.3312]
    assert_same_state(state, CLOCK.time_of("2025-03-10T12:00"), right, 20)
    assert state.object_name == "KITE"
    assert "after a manoeuvre" in state.warnings[-1]


@pytest.mark.parametrize("number", ["61230", "799500001"])
def test_a_post_manoeuvre_set_that_is_no_longer_the_newest(tmp_path, cache, number):
    text = (FILES / "21-post-manoeuvre.csv").read_text().replace("03-10T00", "03-11T00").replace("61230", number)
    path = write(tmp_path / "sets.csv", text)
    assert [CLOCK.iso(state.epoch, "h") for state in read_history(path, Cache(cache), number)] == [
        "2025-03-10T12Z",
        "2025-03-11T00Z",
    ]
    assert CLOCK.iso(read_orbit(path, Cache(cache), "kite [pm]").epoch, "h") == "2025-03-10T12Z"
    [satellite] = read_catalogue(path, Cache(cache), OrbitFile()).satellites
    assert satellite.labels.name == "KITE"


@pytest.mark.parametrize("record", [samples.RECORD, {"line1": ONE, "line2": TWO}], ids=["omm", "tle"])
def test_a_set_dated_after_its_creation_is_a_prediction(read, record):
    def warnings(created):
        return read(json.dumps([record | {"CREATION_DATE": created}])).warnings

    assert "30.0 hours after its creation" in warnings("2021-03-03T00:00:00")[-1]
    for created in ("2021-03-04T06:00:00", "2021-03-04", "2021-03-05T00:00:00", "", "unknown"):
        assert len(warnings(created)) == 1


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("omm-ephemeris-type-3.json", "PPT3, not SGP4"),
        ("omm-ephemeris-type-4.json", "SGP4-XP"),
        ("omm-ephemeris-type-6.json", "not SGP4"),
        ("tle-type-6.tle", "not SGP4"),
        ("omm-lent-80001.json", "different satellites"),
        ("omm-lent-270001.json", "different satellites"),
    ],
)
def test_sets_that_are_refused(cache, name, said):
    with pytest.raises(InputError, match=said):
        read_orbit(STANDARDS / name, Cache(cache))


def test_ephemeris_types_however_they_are_written(read):
    def typed(kind):
        return samples.MEAN["omm"].replace("EPHEMERIS_TYPE = 0", f"EPHEMERIS_TYPE = {kind}")

    assert [len(read(typed(kind)).warnings) for kind in ("2", "0.0", "SGP4", "1")] == [1, 1, 1, 2]
    with pytest.raises(InputError, match="SGP4-XP"):
        read(typed("4.0").replace("BSTAR", "BTERM"))


@pytest.mark.parametrize("lent", [72001, 799500001])
def test_a_satellite_keeps_its_folder_when_its_temporary_number_is_replaced(cache, lent):
    index = FolderIndex({})
    for number in (lent, 100500):
        [satellite] = read_catalogue(STANDARDS / f"omm-number-{number}.json", Cache(cache), OrbitFile()).satellites
        index = index.updated_with(index.folders_for([satellite.labels]))
    assert {folder: labels.number for folder, labels in index.holders.items()} == {"sat-TESTSAT": 100500}


def test_tle_lines_in_a_table(cache):
    state = read_orbit(FILES / "19-tle-in-table.csv", Cache(cache))
    assert_same_state(
        state, CLOCK.time_of("2025-03-10"), [345378.3, 1435275.7, -6724414.1, 5873.8828, 4649.5706, 1292.9959]
    )
    assert (state.object_name, state.catalogue_number) == ("KITE", 61234)


RECORDS = {
    "semicolons": f"Name;TLE 1;TLE 2\nKITE;{ONE};{TWO}\nNONE YET;;\nOWL;{OTHER[0]};{OTHER[1]}\n",
    "with some elements": f"satellite,epoch,mean_motion,line2,line1\nKITE,2021-03-04,15.1,{TWO},{ONE}\n",
    "one cell": f'name,tle\nKITE,"{ONE}\n{TWO}"\n',
    "no header": f'"KITE","{ONE}","{TWO}"\n"OWL","{OTHER[0]}","{OTHER[1]}"\n',
    "record": json.dumps({"satelliteId": 99001, "name": "KITE", "line1": ONE, "line2": TWO}),
    "numbered": json.dumps([{"tle0": "0 KITE", "tle1": ONE, "tle2": TWO}, {"tle0": "OWL", "tle1": OTHER[0]}]),
    "wrapped": json.dumps({"total": 1, "member": [{"name": "KITE", "tle": {"line1": ONE, "line2": TWO}}]}),
    "one text": json.dumps({"info": {"satname": "KITE"}, "tle": f"{ONE}\r\n{TWO}"}),
    "by name": json.dumps({"KITE": [ONE, TWO], "OWL": OTHER}),
    "lines": json.dumps(["KITE", ONE, TWO, "OWL", *OTHER]),
    "wrapped omm": json.dumps({"data": [samples.RECORD | {"OBJECT_NAME": "KITE"}]}),
}


@pytest.mark.parametrize("form", RECORDS)
def test_tle_lines_in_records(read, form):
    state = read(RECORDS[form], "KITE")
    assert_same_state(state, *sgp4_at_epoch(Satrec.twoline2rv(ONE, TWO)))
    assert state.object_name == "KITE"


def test_tle_lines_in_a_workbook(tmp_path, cache):
    with xlsxwriter.Workbook(tmp_path / "sets.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Satellite", "Line 1", "Line 2"])
        sheet.write_row(1, 0, ["KITE", ONE, TWO])
    assert_same_state(read_orbit(tmp_path / "sets.xlsx", Cache(cache)), *sgp4_at_epoch(Satrec.twoline2rv(ONE, TWO)))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (f"name,line1,line2\nKITE,{ONE},{TWO[:-1]}", "line 2: this line stops before its checksum"),
        (f"name,line1,line2\nKITE,{ONE},\n", "no partner"),
        (f"name,line1,line2\nKITE,{ONE},{TWO}\nKI", "truncated"),
        (json.dumps({"error": "no such satellite"}), "no OMM record and no TLE"),
    ],
    ids=["cut", "one line", "cut early", "other"],
)
def test_damaged_records_are_refused(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)

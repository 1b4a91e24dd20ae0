"""One mission file for every satellite of its orbit file."""

import csv
import io
import json
import pickle
import shutil
import zipfile
from contextlib import contextmanager
from pathlib import Path

import orbit_samples as samples
import pandas as pd
import pytest
from builders import write
from distributed import Client

import glare
from glare.formats import catalogue as catalogues
from glare.formats import read_history, read_track
from glare.formats.identity import Labels
from glare.mission.orbit_file import OrbitFile
from glare.operations import cluster, workers
from glare.operations.runner import Front
from glare.operations.workers import LazySequence, Opaque, call_on_worker, dask_mapper
from glare.orbit import propagation
from glare.orbit.cache import Cache
from glare.uses.fleet import Options, stages
from glare.uses.fleet.folders import FolderIndex

MISSION = """name = "flock"
orbit = "catalogue.tle"
days = 1
precise_days = 0
spacecraft = { mass_kg = 100, drag_area_m2 = 1 }
attitude = { law = "nadir" }
trackers = [{ name = "STR", boresight = [0.6, 0, -0.8], sun_exclusion_deg = 89 }]
"""
HOSTILE = "=SUM(A1)<b>../[red]"


def element_set(name, number, day="063.25000000", motion="15.10000000"):
    one, two = (line[:-1].replace("15.10000000", motion) for line in samples.tle(str(number), day).splitlines())
    return f"0 {name}\n" + samples.summed(one.replace("20999A", "      "), two)


def garbled(text):
    return text.replace("97.5000", "97.6000")


def leop_catalogue(mission, mapper, **options):
    return stages.leop_catalogue(Options(mission, **options), Front(mapper=lambda *_: mapper))


def in_process(function, items):
    """A mapper that shares nothing with its caller but pickles, and gives its results out of order."""
    for index in reversed(range(len(items))):
        item = pickle.loads(pickle.dumps(Opaque(items[index])))
        yield index, pickle.loads(pickle.dumps(call_on_worker(function, item))).content


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    sets = [
        element_set(HOSTILE, 40001, day="062.25000000"),
        garbled(element_set("GARBLED", 40002)),
        element_set("BURIED", 40003, motion="17.50000000"),
        element_set(HOSTILE, 40001),
    ]
    write(folder / "catalogue.tle", "".join(sets))
    write(folder / "mission.toml", MISSION)
    return folder


@pytest.fixture(scope="module")
def summary(site, cache):
    return glare.open_run(leop_catalogue(site / "mission.toml", in_process, out=site / "out", cache=cache).folder)


@pytest.fixture
def no_propagation(summary, monkeypatch):
    monkeypatch.setattr(propagation, "propagate", lambda *_: pytest.fail("the cache was not used"))


@pytest.fixture
def local(monkeypatch, no_propagation):
    """The fronts, without the seconds that Dask's processes take to start."""
    monkeypatch.setattr(workers, "dask_mapper", lambda *_: in_process)


def test_each_satellite_has_a_row_and_a_bad_one_stops_no_other(summary):
    good, damaged, buried = summary["fleet"].itertuples()
    assert (good.object_name, good.satellite, good.status, good.folder) == (
        HOSTILE,
        "40001",
        "published",
        "sat-40001/prediction",
    )
    assert (damaged.status, damaged.exit_status, buried.status) == ("refused", 2, "refused")
    assert "line 6: the checksum" in damaged.message
    assert "line 8" in buried.message
    assert summary.manifest["figures"] == {"satellites": 3, "published": 1, "unchanged": 0, "exit_status": 2}

    run = summary.satellite(40001)
    outages, events = run["blind_time"], run["orbit_events"]
    assert (good.outages, good.longest_outage_s) == (len(outages), outages.duration_s.max())
    assert good.blind_share == pytest.approx(outages.duration_s.sum() / 86_400)
    assert (good.next_outage_start_utc, good.orbit_epoch_utc) == (outages.start_utc[0], pd.Timestamp("2021-03-04T06Z"))
    assert good.eclipses == pytest.approx((events.event == "penumbra_entry").sum(), abs=1)
    assert (good.altitude_km, good.inclination_deg) == (pytest.approx(535, abs=10), pytest.approx(97.5, abs=0.2))
    with pytest.raises(glare.InputError, match="GARBLED has no run"):
        summary.satellite("garbled")


def test_a_satellites_run_is_the_one_that_it_has_alone(summary, site, cache, no_propagation):
    alone = glare.leop(write(site / "one.toml", f'satellite = "40001"\n{MISSION}'), cache=cache)
    run = summary.satellite(HOSTILE)
    assert run.tables == alone.tables
    for name in run.tables:
        pd.testing.assert_frame_equal(run[name], alone[name], check_exact=True)
    for key in ("orbit", "satellite", "span", "fit", "figures", "warnings"):
        assert run.manifest[key] == alone.manifest[key]
    assert run.manifest["mission"]["parameters"] == alone.manifest["mission"]["parameters"]
    again = glare.update(site / "one.toml", site / "catalogue.tle", out=run.folder.parents[1], cache=cache)
    assert again.folder == run.folder


def test_the_command_prints_one_table_and_each_reason(site, command, local):
    outcome = command(
        "leop", site / "mission.toml", "--satellite", "=sum*", "--satellite", "GONE", "--satellite", 40002
    )
    assert outcome.status == 2
    assert all(said in outcome.out for said in (HOSTILE, "sat-40001", "1 of 3", "outputs/flock/fleet/latest"))
    assert all(said in outcome.err for said in ("error: GARBLED: ", '"GONE" matches none of its 3'))
    assert "BURIED" not in outcome.out
    assert command("leop", site / "mission.toml", "--satellite", 40001).status == 0
    assert "4 run(s) verified" in command("verify", "outputs/flock").out
    removed = glare.prune(".", keep=1, every_days=0).query("removed")
    assert sorted(folder.as_posix() for folder in removed.folder) == [
        "outputs/flock/fleet",
        "outputs/flock/sat-40001/prediction",
    ]


def test_what_cannot_be_a_fleet_is_refused_and_writes_nothing(site, summary, command, local):
    mission, design = site / "mission.toml", samples.INERTIAL["bulletin"]
    single = write(Path("single.toml"), MISSION.replace('orbit = "catalogue.tle"\n', "") + design)
    for said, arguments in {
        "with --all-satellites": [mission],
        "nearest: GARBLED": [mission, "--satellite", "garbeld"],
        "for one mission file": [mission, mission, "--all-satellites"],
        "the orbit of one satellite": [single, "--all-satellites"],
        "does not exist": [mission, "--all-satellites", "--orbit", "absent.tle"],
        "holds runs": [mission, "--all-satellites", "--out", site / "out" / "fleet"],
    }.items():
        outcome = command("leop", *arguments)
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    with pytest.raises(glare.InputError, match="is empty"):
        glare.fleet(mission, satellites=[])
    assert not Path("outputs").exists()


def test_the_summary_is_a_run_that_keeps_names_as_text(summary, command):
    page = summary.report().read_text(encoding="utf-8")
    assert "&lt;b&gt;../[red]" in page
    assert HOSTILE not in page
    assert "the checksum is" in page
    with (summary.export("csv") / "fleet.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["object_name"] == f"'{HOSTILE}"
    for said, arguments in {
        "keeps no orbit": ["export", summary.folder, "--format", "oem"],
        "no dates for a calendar": ["export", summary.folder, "--format", "ics"],
        "has no passages": ["diff", summary.folder, summary.folder],
    }.items():
        assert said in command(*arguments).err


def test_an_interruption_keeps_what_was_published_and_the_summary_before(site, summary, cache, caplog, no_propagation):
    def interrupted(function, items):
        yield 0, function(items[0])
        raise KeyboardInterrupt

    shutil.copytree(site / "out", "out", symlinks=True)
    with pytest.raises(KeyboardInterrupt):
        leop_catalogue(site / "mission.toml", interrupted, out=Path("out"), cache=cache)
    assert "1 of 3 satellites published" in caplog.text
    assert glare.open_run("out/sat-40001/prediction").folder.name.startswith("0002")
    assert glare.open_run("out/fleet").folder.name == summary.folder.name


def test_a_worker_that_dies_is_a_failure_to_run_again(site, cache):
    run = leop_catalogue(
        site / "mission.toml", lambda *_: iter([(0, MemoryError())]), satellites=["40001"], cache=cache
    )
    [row] = run.table("fleet").to_pylist()
    assert (row["status"], row["exit_status"], "Run it again" in row["message"]) == ("failed", 1, True)
    assert "0 of 1" in glare.open_run(run.folder).report().read_text(encoding="utf-8")


def test_dask_is_sent_a_few_items_at_a_time(monkeypatch):
    @contextmanager
    def threads(*_):
        options = cluster.local_options(1, 1) | {"processes": False, "protocol": "tcp://"}
        with Client(set_as_default=False, **options) as client:
            yield client

    def make(key):
        made.append(key)
        return key

    monkeypatch.setattr(cluster, "connected", threads)
    made, results = [], {}
    for index, result in dask_mapper()(str, LazySequence(make, range(12))):
        assert len(made) - len(results) <= 3
        results[index] = result
    assert results == {index: str(index) for index in range(12)}
    assert made == list(range(12))


def records():
    return [
        samples.RECORD
        | {"OBJECT_NAME": name, "OBJECT_ID": code, "NORAD_CAT_ID": number, "EPOCH": f"2021-03-0{day}T06:00:00"}
        for day in (3, 4)
        for name, code, number in (("A", "2020-001A", 40001), ("B", "2020-001B", 40002))
    ]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in (rows[0], *(each.values() for each in rows)))


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def two_oems():
    """Only the first satellite's segment earns a warning."""
    first, second = samples.oem(OBJECT_NAME="A", COLOUR="RED"), samples.oem(OBJECT_NAME="B")
    return first + second[second.index("META_START") :]


IMPLIED = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
TWO_SATELLITES = {
    "tle": lambda: element_set("A", 40001) + element_set("B", 40002) + element_set("A", 40001, day="064.25000000"),
    "tle, one number": lambda: element_set("A", 99999) + element_set("B", 99999),
    "tle, one name": lambda: element_set("DEB", 40001) + element_set("DEB", 40002),
    "tle, no names": lambda: samples.tle("40001") + samples.tle("40002"),
    "omm json": lambda: json.dumps(records()),
    "omm csv": lambda: as_csv(records()),
    "omm kvn": lambda: "".join(samples.kvn({"CCSDS_OMM_VERS": "2.0"} | IMPLIED | each) for each in records()),
    "omm xml": lambda: "<ndm>{}</ndm>".format(
        "".join(samples.xml("omm", IMPLIED, samples.tags(each)).partition("?>")[2] for each in records())
    ),
    "sp3": lambda: samples.sp3(("L01", "L02")),
    "oem": two_oems,
    "yaml": lambda: samples.deployment("A", "B"),
    "zip": lambda: zipped({"a.e": samples.stk(), "b.e": samples.stk(), "readme.txt": "Two orbits."}),
}


def catalogue_of(path, cache):
    return catalogues.read_catalogue(Path(path), Cache(cache), OrbitFile())


@pytest.mark.parametrize("kind", TWO_SATELLITES)
def test_one_reading_gives_each_satellite_what_a_reading_for_it_alone_does(kind, java):
    cache = Path("cache")  # of its own: Orekit's frames differ in their last digits from one process to another
    file = write(Path("orbits"), content := TWO_SATELLITES[kind]())
    found = catalogue_of(file, cache)
    file.unlink()
    read = {each.key: (found.history(each), found.track(each)) for each in found.satellites}
    write(file, content)
    assert len(read) == 2
    for key, (states, track) in read.items():
        assert states == read_history(file, Cache(cache), key)
        alone = read_track(file, Cache(cache), key)
        assert (track and track.segments[0].positions_m.tolist()) == (alone and alone.segments[0].positions_m.tolist())
    if kind == "oem":
        assert ["COLOUR" in str(states[0].warnings) for states, _ in read.values()] == [True, False]


def test_a_folder_is_one_catalogue_whose_damaged_file_is_no_others_fault(cache):
    (folder := Path("sets")).mkdir()
    write(folder / "monday.tle", element_set("A", 40001) + element_set("B", 40002))
    write(folder / "tuesday.tle", element_set("A", 40001, day="064.25000000"))
    write(folder / "cut.tle", element_set("C", 40003).rsplit("\n", 2)[0])
    write(folder / "notes.txt", "Fetched daily.")
    write(folder / ".upload", element_set("D", 40004))
    found = catalogue_of(folder, cache)
    sources = [[state.source for state in found.history(each)] for each in found.satellites]
    assert sources == [["sets/monday.tle", "sets/tuesday.tle"], ["sets/monday.tle"]]
    assert "truncated" in str(found.unreadable.pop("cut.tle"))
    assert not found.unreadable
    assert "notes.txt" in found.warnings[0]


def test_a_damaged_row_of_a_table_is_its_own_satellites_alone(cache):
    rows = records()[:2]
    found = catalogue_of(write(Path("sets.csv"), as_csv([rows[0] | {"EPOCH": "soon"}, rows[1]])), cache)
    with pytest.raises(glare.InputError, match="line 2"):
        found.history(found.satellites[0])
    assert found.history(found.satellites[1])[0].object_name == "B"


def test_satellites_are_picked_by_any_label_or_by_a_pattern(cache):
    names = ("ISS (ZARYA)", "DOVE [1]", "DOVE [2]", "DEB", "DEB")
    text = "".join(element_set(name, number) for number, name in enumerate(names, 40001))
    found = catalogue_of(write(Path("sets.tle"), text), cache)
    for asked, expected in {
        "zarya": [1],
        "dove [*": [2, 3],
        "Dove-2": [3],
        "deb": [4, 5],
        "4000?": [1, 2, 3, 4, 5],
        "DOV": [],
    }.items():
        assert [each.labels.number - 40000 for each in found.matching(asked)] == expected


def test_folders_are_safe_and_distinct_on_any_file_system():
    names = ["../up", "fleet", "CON", "a/b", "40001", "=1+1", "x" * 300, "x" * 301, "Å", "\u212b", "ガ" * 200]
    satellites = [Labels(), Labels("A", None, 40001), Labels("a b", "2020-001A"), *(Labels(name) for name in names)]
    folders = list(FolderIndex({}).folders_for(satellites).values())
    assert len({folder.casefold() for folder in folders}) == len(satellites)
    assert all(folder.replace("-", "").replace("_", "").isalnum() and len(folder.encode()) < 255 for folder in folders)
    assert all(folder.startswith("sat-") for folder in folders)


@pytest.mark.parametrize(
    ("before", "after", "stays"),
    [
        ([Labels("OBJECT C", "2020-001C", 40001)], [Labels("DOVE", "2020-001C", 40001), Labels("NEW")], True),
        ([Labels("DOVE", None, 98765)], [Labels("DOVE", "2020-001C", 40001)], True),
        ([Labels("OBJECT C", "2020-001C")], [Labels("DOVE", "2020-001C", 40001)], True),
        ([Labels("A", None, 40001)], [Labels("A", None, 40001), Labels("B", None, 40001)], True),
        ([Labels("A", None, 40001), Labels("B", None, 40001)], [Labels("A", None, 40001)], True),
        (
            [Labels("B", None, 40001), Labels("A", None, 40001)],
            [Labels("C", None, 40001), Labels("A", None, 40001)],
            False,
        ),
        ([Labels("DEB", None, 40001)], [Labels("DEB", None, 40002)], False),
        ([Labels("DOVE", "2020-001A")], [Labels("DOVE", "2021-001A")], False),
        ([Labels("A", None, 98765)], [Labels("B", None, 98765)], False),
    ],
)
def test_a_folder_stays_with_its_satellite_and_goes_to_no_other(before, after, stays):
    given = FolderIndex({}).folders_for(before)
    later = FolderIndex({}).updated_with(given).folders_for(after)
    assert (later[after[0]] == given[before[0]]) == stays
    assert len(set(later.values())) == len(after)


def test_the_folders_are_remembered_from_one_catalogue_to_the_next(site, cache):
    for number in (98765, 40009):
        orbit = write(Path("today.tle"), garbled(element_set("DOVE 7", number)))
        run = leop_catalogue(site / "mission.toml", in_process, orbit=orbit, cache=cache)
        assert run.table("fleet")["folder"].to_pylist() == ["sat-DOVE-7/prediction"]

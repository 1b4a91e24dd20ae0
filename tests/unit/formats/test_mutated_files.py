"""Whatever happens to a file, its reader gives a sound result or an `InputError` in glare's own words.

Each test first reads the unchanged file, so that a reader that refuses everything fails it.
"""

import gzip
import io
import os
import random
import re
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache as once
from functools import partial

import attitude_writers as writers
import numpy as np
import orbit_samples as samples
import pytest
from builders import MISSION, ROOT, write

from glare.errors import InputError
from glare.files.spreadsheet import read_table
from glare.formats import read_orbit, read_track
from glare.formats.attitude_files import read_attitude_history
from glare.geometry.earth import RADIUS_M
from glare.mission import load_mission
from glare.mission.attitude_file import AttitudeFile
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.runtime import refusing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # NumPy's would reach the user's terminal

ROUNDS = int(os.environ.get("GLARE_MUTATIONS", 60))
INPUTS = ROOT / "tests" / "inputs"
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "-1e-320",
    "nan",
    "inf",
    "9" * 30,
    "99999",
    "0.0",
    "1,5",
    "x",
    "=",
    "[",
    "'",
    "²",
    "\t",
    "\n",
]
BURN = "MAN_EPOCH_IGNITION = 2021-03-05T00:00:00\nMAN_DURATION = 100\nMAN_DELTA_MASS = -1\nMAN_REF_FRAME = RTN\n"
LOWER = samples.numbers(np.eye(6)[np.tril_indices(6)], 1)
ORBITS = samples.ALL | {
    "opm with a burn": f"{samples.OPM}MASS = 100\n{BURN}MAN_DV_1 = 0\nMAN_DV_2 = 0.002\nMAN_DV_3 = 0\n",
    "oem with a covariance": f"{samples.oem()}COVARIANCE_START\nEPOCH = {samples.EPOCH}\n{LOWER}\nCOVARIANCE_STOP\n",
    "ocm with more": f"{samples.ocm([0])}COV_START\n0 {LOWER}\nCOV_STOP\nMAN_START\nMAN_UNITS = [s,m/s,m/s,m/s]\n"
    "MAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,DV_X,DV_Y,DV_Z\n60 10 1 0 0\nMAN_STOP\n",
    "stk with a covariance": samples.stk(CovarianceFormat="LowerTriangular").replace(
        "END", f"CovarianceTimePosVel\n0 {LOWER}\nEND"
    ),
    "sp3 of positions": samples.sp3(("L01",), False, range(-6, 5)),
    "tle history": "".join(f"SAT\n{samples.tle(day=f'06{day}.00000000')}" for day in range(3)),
    "tle in a table": (INPUTS / "files" / "19-tle-in-table.csv").read_text(),
    "positions": samples.table([(m, s[:3]) for m, s in samples.flown(range(-6, 5))], "utc,x_gcrf_m,y_gcrf_m,z_gcrf_m"),
    "fixes": samples.table([(minute, state + minute % 2 * 0.3) for minute, state in samples.flown(range(-3, 1))]),
}


@once
def javas_words():
    """The marks of Java's own exceptions, and the longest fixed part of each message of Orekit and Hipparchus."""
    from org.hipparchus.exception import LocalizedCoreFormats
    from org.orekit.errors import OrekitMessages

    texts = [str(each.getSourceString()) for each in (*OrekitMessages.values(), *LocalizedCoreFormats.values())]
    parts = {max(re.split(r"\{.*?\}", text), key=len).strip() for text in texts}
    parts.remove("is not a finite number")  # which glare says too
    marks = r"\b(org|java)\.[a-z]+\.|Exception|Cannot invoke|because .* is null|out of bounds for|For input string"
    return re.compile("|".join([marks, *(re.escape(part) for part in parts if len(part) > 17)]))


@contextmanager
def maybe_refused():
    try:
        yield
    except InputError as refusal:
        assert not javas_words().search(str(refusal))


def test_what_java_throws_is_reworded(java):
    import jpype
    from java.util import ArrayList
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils.units import Unit

    for mishap in (
        lambda: ArrayList().get(4),
        lambda: AbsoluteDate.J2000_EPOCH.durationFrom(jpype.JObject(None, AbsoluteDate)),
        lambda: Unit.ensureCompatible("X", ArrayList([Unit.METRE]), False, ArrayList([Unit.SECOND])),
    ):
        with pytest.raises(jpype.JException) as thrown:
            mishap()
        assert javas_words().search(str(thrown.value.getMessage()))
        with pytest.raises(InputError, match=r"^file: a value is outside .* Mend it\.$"), refusing("file", "Mend it."):
            mishap()


def mutated(content, chance):
    """One to three mishaps: to a word, to a line, to a byte, or to the end."""
    for _ in range(chance.choice([1, 1, 2, 3])):
        words, lines = list(re.finditer(rb"[\w.+-]+", content)), content.splitlines(keepends=True)
        if not words:
            break
        word, line, at = chance.choice(words), chance.randrange(len(lines)), chance.randrange(len(content))
        content = chance.choice(
            [
                *[content[: word.start()] + chance.choice(WORDS).encode() + content[word.end() :]] * 3,
                content[: word.start()] + chance.choice(words)[0] + content[word.end() :],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join([*lines[:line], chance.choice(lines), *lines[line:]]),
                content[:at] + bytes([chance.randrange(256)]) + content[at + 1 :],
                content[:at] + chance.choice(b"0123456789").to_bytes() + content[at + 1 :],
                content[:at] + content[at + chance.randrange(1, 30) :],
                content[:at],
            ]
        )
    return content


def mutants(path, content):
    chance = random.Random(path.name)
    return (write(path, mutated(content, chance)) for _ in range(ROUNDS))


@pytest.mark.parametrize("form", ORBITS)
def test_orbit_files(tmp_path, cache, form):
    store, read = Cache(cache), 0
    assert read_orbit(write(tmp_path / form, ORBITS[form]), store).period_s > 5000
    for path in mutants(tmp_path / form, ORBITS[form].encode()):
        with maybe_refused():
            state = read_orbit(path, store, None, OrbitFile())
            assert not javas_words().search(" ".join(state.warnings))
            assert state.semi_major_axis_m * (1 - state.eccentricity) > RADIUS_M
            assert np.isfinite([state.epoch, *np.ravel(state.covariance or 0)]).all()
            assert all(
                np.isfinite([burn.time, *burn.delta_v_m_s, burn.delta_mass_kg]).all() for burn in state.manoeuvres
            )
            if (read := read + 1) % 3 == 0 and (track := read_track(path, store)):
                assert (np.diff(np.concatenate([segment.times for segment in track.segments])) >= 0).all()
                assert all(np.isfinite(segment.velocities_m_s).all() for segment in track.segments)
    assert read < ROUNDS


def accepted(read, paths):
    """What `read` gives for each file that it does not refuse."""
    results = []
    for path in paths:
        with maybe_refused():
            results.append(read(path))
    return results


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("aem-lvlh.aem", None),
        ("aem-two-passes.aem", None),
        ("aem", "EULER_ANGLE/RATE"),
        ("xml", "QUATERNION/DERIVATIVE"),
        ("acm", "DCM/ANGVEL"),
        ("acm", "EULER_ANGLES/EULER_RATE"),
        ("stk", "QuatAngVels"),
        ("stk", "YPRAngles"),
        ("table", "quaternions, rates"),
        ("table", "angles"),
    ],
)
def test_attitude_files(tmp_path, cache, form, kind):
    if kind:
        chance = np.random.default_rng(3)
        text, declared = writers.written(form, kind, writers.steady(1), np.arange(0.0, 60, 10), "EME2000", chance)
    else:
        text, declared = (INPUTS / form).read_text(), {}
    read = partial(read_attitude_history, cache=Cache(cache), declared=AttitudeFile(**declared))
    assert len(read(write(tmp_path / "whole", text)).segments) == 1 + ("two" in form)
    histories = accepted(read, mutants(tmp_path / form, text.encode()))
    assert 0 < len(histories) < ROUNDS
    for segment in (segment for history in histories for segment in history.segments):
        assert np.linalg.norm(segment.quaternions, axis=1) == pytest.approx(1)
        assert (np.diff(segment.times) > 0).all()


@pytest.mark.parametrize("form", ["csv", "gzip", "xlsx", "sheet"])
def test_tables(tmp_path, form):
    text, workbook = (
        b"name,law,start_utc,orbits\nA,spun,06/03/2017 08:00,1.5\n" * 2,
        (INPUTS / "scenario.xlsx").read_bytes(),
    )
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    content = {"csv": text, "gzip": gzip.compress(text, mtime=0), "xlsx": workbook, "sheet": parts[sheet]}[form]

    def read(path):
        if form == "sheet":
            changed = parts | {sheet: path.read_bytes()}
            with zipfile.ZipFile(path, "w") as archive:
                for name, part in changed.items():
                    archive.writestr(name, part)
        rows = read_table(path, "scenario", ["law"]) or []
        return [(row.number("orbits"), row.date("start_utc", True)) for row in rows]

    orbits, count = (1.5, 2) if form in ("csv", "gzip") else (10, 1)
    assert read(write(tmp_path / "whole", content)) == [(orbits, datetime(2017, 3, 6, 8, tzinfo=UTC))] * count
    tables = accepted(read, mutants(tmp_path / form, content))
    assert len(tables) < ROUNDS
    if form in ("csv", "sheet"):  # an archive has a checksum, so it may rightly be refused after every change
        assert any(tables)
    for orbits, start in (row for table in tables for row in table):
        assert np.isfinite(orbits)
        assert start.tzinfo


def test_mission_files(tmp_path):
    assert load_mission(write(tmp_path / "whole.toml", MISSION.read_bytes())).days > 0
    missions = accepted(load_mission, mutants(tmp_path / "mission.toml", MISSION.read_bytes()))
    assert 0 < len(missions) < ROUNDS
    assert all(mission.days > 0 for mission in missions)

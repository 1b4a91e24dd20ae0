"""Attitude files of every format: each gives the windows of its motion, or says what it leaves in doubt."""

import os
from dataclasses import replace

import attitude_writers as writers
import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, ROOT, fly, times, write
from independent import from_gcrf
from scipy.spatial.transform import Rotation

import glare
from glare.attitude.pointing import recorded_law
from glare.errors import InputError
from glare.events.exclusion import find_stays
from glare.formats.attitude_files import read_attitude_history
from glare.geometry.intervals import Intervals
from glare.mission.attitude_file import AttitudeFile
from glare.operations.coverage import checked_span
from glare.orbit.cache import Cache
from glare.sensors.policy import sensors_of

FILES, STANDARDS = (ROOT / "tests" / "inputs" / name for name in ("files", "standards"))
REAL = ROOT.parent / "shared" / "attitude-files"
START, SPAN_S = CLOCK.time_of(writers.EPOCH), 1200
SWEEP = [[121.4, 471.2]], 270, [0.12923, 0.01837, -0.13643, 0.98201]
HOLD = [0.13041, -0.00549, 0.04481, 0.99043]
ROUNDS = int(os.environ.get("GLARE_ATTITUDE_ROUNDS", "3"))  # files of each kind
needs_real_files = pytest.mark.skipif(not REAL.is_dir(), reason="other producers' files are not distributed with glare")


def mission_of(name, folder, added=""):
    """A copy with lines added, which still names the same files."""
    text = (FILES / f"{name}.toml").read_text().replace('file = "', f'file = "{FILES.as_posix()}/')
    return write(folder / "mission.toml", text + added)


def windows(run):
    found = run["exclusion_windows"]
    return np.c_[times(found.entry_utc), times(found.exit_utc)] - times(
        pd.Timestamp(run.manifest["orbit"]["epoch_utc"])
    )


@pytest.mark.parametrize(
    ("name", "warned", "expected", "second", "quaternion"),
    [
        (
            "01-rate-ignored",
            None,
            np.add.outer(np.arange(0, 600, 20), [14.1, 18]),
            270,
            [0.06508, 0.11314, -0.85783, 0.49708],
        ),
        ("02-dropout", "turns from 2025-03-10T00:02:40Z to 2025-03-10T00:07:40Z", [[614.3, 684.2]], None, None),
        ("03-earth-fixed-hold", None, [[6068.2, 22395.1]], 19440, [-0.03352, -0.12741, -0.09861, -0.98637]),
        ("04-quaternion-rate", None, *SWEEP),
        ("05-useable", None, [[0, 1800]], 810, HOLD),
        ("06-gap-past-end", "runs from 2025-03-10T00:00:00Z to 2025-03-10T00:05:00Z", [[0, 300]], 100, HOLD),
        ("07-body-name", None, *SWEEP),
        ("08-stk-attitude", None, *SWEEP),
        ("09-quaternion-table", None, *SWEEP),
        ("11-not-unit", "the quaternion's length is", *SWEEP),
        ("13-other-satellite", "and the orbit is that of KITE / 2025-901A", *SWEEP),
        ("14-acm", None, *SWEEP),
    ],
)
def test_files_whose_windows_are_known(tmp_path, cache, name, warned, expected, second, quaternion):
    declared = '[attitude_file]\nframe = "J2000"\nturns = "body-to-frame"\n'
    run = glare.leop(mission_of(name, tmp_path, declared) if "table" in name else FILES / f"{name}.toml", cache=cache)
    assert windows(run) == pytest.approx(np.array(expected), abs=1)
    about_the_file = [warning for warning in run.warnings if name in warning]
    assert [warned in warning for warning in about_the_file] == ([True] if warned else [])
    if second:
        [stored] = Rotation.from_quat(run.attitude(writers.stamp(second)).select_dtypes("number").to_numpy())
        assert (stored.inv() * Rotation.from_quat(quaternion)).magnitude() < 1e-4


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("09-quaternion-table", r"Under \[attitude_file\].*`frame`.*`turns`"),
        ("10-direction-unknown", "line 14: ATTITUDE_DIR = B_TO_A is not known"),
        ("12-extra-columns", r"line \d+: .* is not a date and 4 numbers, but has 7"),
    ],
)
def test_files_that_are_refused(cache, name, said):
    with pytest.raises(InputError, match=said):
        glare.leop(FILES / f"{name}.toml", cache=cache)


def test_a_spinner_with_a_row_a_minute(cache):
    coarse, fine = (windows(glare.leop(STANDARDS / f"spin-{step}s.toml", cache=cache)) for step in (60, 5))
    assert len(coarse) == 347
    assert coarse == pytest.approx(fine, abs=0.01)


def test_the_summary_says_what_was_checked(command):
    done = command("mount", FILES / "03-earth-fixed-hold.toml", "--days", "1.5")
    assert "only 24.0 h of 36.0 h: 2025-03-10 00:00 to 2025-03-11 00:00 UTC" in done.out
    assert "to 2025-03-11T00:00:00Z. No sensor is checked outside" in done.err


def test_a_check_lists_a_dropout_and_does_not_pass_another_satellites_file(cache):
    run = glare.check(FILES / "02-dropout.toml", FILES / "02-dropout.aem", cache=cache)
    gap = run["violations"].query("cause == 'gap'")
    assert np.r_[times(gap.start_utc), times(gap.end_utc)] - START == pytest.approx([160, 460], abs=0.01)
    run = glare.check(FILES / "13-other-satellite.toml", FILES / "13-other-satellite.aem", cache=cache)
    assert run["checks"].set_index("check").result["satellite"] == "not made"


@pytest.fixture(scope="module")
def kite(cache, tmp_path_factory):
    """A job and a flight with six heads, and the frames along the flight every tenth of a second."""
    heads = "".join(
        f'[[trackers]]\nname = "{index}"\nboresight = {axis}\nsun_exclusion_deg = 50\n'
        for index, axis in enumerate([[-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
    )
    job, flight = fly(mission_of("07-body-name", tmp_path_factory.mktemp("kite"), heads), cache, days=SPAN_S / 86_400)
    seconds = np.linspace(0, SPAN_S, 10 * SPAN_S + 1)
    scene = flight.at(START + seconds)
    up, normal = (
        each / np.linalg.norm(each, axis=1)[:, None]
        for each in (scene.position, np.cross(scene.position, scene.velocity))
    )
    ahead = np.cross(normal, up)
    sun = scene.to_sun / np.linalg.norm(scene.to_sun, axis=1)[:, None]
    in_frame = {
        name: np.column_stack([np.sum(sun * axis, axis=1) for axis in axes])
        for name, axes in {"RTN": (up, ahead, normal), "LVLH": (ahead, -normal, -up)}.items()
    }
    for name in ("GCRF", "EME2000", "TOD", "TEME", "ITRF"):
        coarse = np.array([from_gcrf(name, time) @ to for time, to in zip(scene.times[::300], sun[::300], strict=True)])
        in_frame[name] = np.column_stack([np.interp(seconds, seconds[::300], part) for part in coarse.T])
    return job, flight, seconds, in_frame


@pytest.mark.parametrize(("form", "kind"), writers.KINDS)
def test_a_known_motion_gives_its_windows_or_a_warning(tmp_path, cache, kite, form, kind):
    (job, flight, fine, sun_in), random = kite, np.random.default_rng(writers.KINDS.index((form, kind)))
    sensors, compared = sensors_of(job.mission), 0
    for attempt in range(ROUNDS):
        step_s = random.uniform(3, 8) if attempt % 3 == 0 else random.uniform(8, 60)
        seconds = np.round(np.cumsum(step_s * random.uniform(0.6, 1.4, int(2 * SPAN_S / step_s))) - 2 * step_s, 3)
        seconds = seconds[seconds < SPAN_S + 2 * step_s]
        if random.random() < 0.4:  # a dropout
            began = random.uniform(200, 800)
            seconds = seconds[(seconds < began) | (seconds > began + random.uniform(30, 300))]
        # With no rates, a spin of over half a turn a step is the same file as a slower one.
        motion = writers.random_motion(random, 12 if writers.gives_rates(kind) else min(100 / step_s, 12))
        frame = str(random.choice(list(sun_in)))
        content, declared = writers.written(form, kind, motion, seconds, frame, random)
        try:
            history = read_attitude_history(write(tmp_path / "a", content), Cache(cache), AttitudeFile(**declared))
        except InputError as refusal:
            assert "too far apart" in str(refusal)
            continue
        checked, found = checked_span(replace(job, attitude=history))
        gaps = found.tables["attitude_gaps"].to_pandas()
        assert bool(found.warnings) or not len(gaps)
        sure = Intervals.of(START, START + SPAN_S) - Intervals.of(times(gaps.start_utc), times(gaps.end_utc))
        stays = find_stays(replace(flight, law=recorded_law(history), knots=history.knots), sensors, checked)
        in_body = motion(fine).apply(sun_in[frame], inverse=True)
        for stay in stays:
            margin_deg = np.degrees(np.arccos(in_body @ stay.sensor.boresight)) - stay.sensor.keep_outs[0].angle_deg
            edges = fine[:-1][np.diff(margin_deg < 0)]
            # An instant may differ within 1 s of an edge, or where the Sun only grazes the cone.
            differs = (stay.windows.contains(START + fine) != (margin_deg < 0)) & sure.contains(START + fine)
            differs &= ~Intervals.of(edges - 1, edges + 1).contains(fine) & (np.abs(margin_deg) > 0.02)
            assert not differs.any(), (
                attempt,
                frame,
                step_s,
                fine[differs][[0, -1]],
                np.abs(margin_deg[differs]).max(),
            )
            compared += sure.contains(START + edges).sum()
    assert compared > 0


@pytest.mark.parametrize("kind", ["SPIN", "SPIN/NUTATION", "SPIN/NUTATION_MOM"])
def test_spin_parameters_start_as_orekit_reads_them(tmp_path, cache, java, kind):
    from org.orekit.files.ccsds.ndm.adm import AttitudeType
    from org.orekit.time import AbsoluteDate

    values = [40, 25, 70, 9, *{"SPIN": [], "SPIN/NUTATION": [4, 50, 130]}.get(kind, [43, 28, 5])]
    in_si = np.radians(values)
    if kind == "SPIN/NUTATION":
        in_si[5] = values[5]
    theirs = AttitudeType.parseType(kind).build(False, True, None, True, AbsoluteDate.J2000_EPOCH, *in_si.tolist())
    keys = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "TIME_SYSTEM": "UTC", "ATTITUDE_TYPE": kind}
    rows = writers.lines(map(writers.stamp, (0, 3600)), [values] * 2) if kind == "SPIN" else None
    text = f"CCSDS_AEM_VERS = 2.0\nMETA_START\n{writers.kvn(keys)}META_STOP\nDATA_START\n"
    later = np.add(values, np.eye(len(values))[2] * 0.009)  # too soon for the axis to have moved much
    rows = rows or writers.lines(map(writers.stamp, (0, 0.001)), [values, later])
    [segment] = read_attitude_history(write(tmp_path / "a.aem", f"{text}{rows}DATA_STOP\n"), Cache(cache)).segments
    assert segment.at(np.array([START])).as_matrix()[0] == pytest.approx(np.array(theirs.getRotation().getMatrix()).T)
    assert segment.end_rates[0, 0] == pytest.approx(np.array(theirs.getRotationRate().toArray()), abs=1e-9)


def test_a_nutating_spinner_is_followed_between_rows_a_minute_apart(tmp_path, cache):
    momentum, start = Rotation.from_euler("ZY", [43, -28], degrees=True).apply([1, 0, 0]), [130, 65, 70]

    def motion(seconds):
        around = Rotation.from_rotvec(np.outer(seconds, 5 * momentum), degrees=True)
        return around * Rotation.from_euler("ZXZ", np.add(start, np.outer(seconds, [0, 0, 9])), degrees=True)

    seconds = np.arange(0.0, 601, 60)
    node, tilt, angle = motion(seconds).as_euler("ZXZ", degrees=True).T
    rows = np.c_[node - 90, 90 - tilt, angle, np.tile([9, 43, 28, 5], (len(seconds), 1))]
    keys = {
        "REF_FRAME_A": "GCRF",
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "ATTITUDE_TYPE": "SPIN/NUTATION_MOM",
    }
    text = f"CCSDS_AEM_VERS = 2.0\nMETA_START\n{writers.kvn(keys)}META_STOP\nDATA_START\n"
    text += f"{writers.lines(map(writers.stamp, seconds), rows)}DATA_STOP\n"
    [segment], between = (
        read_attitude_history(write(tmp_path / "a", text), Cache(cache)).segments,
        np.arange(0, 600, 7.3),
    )
    assert np.degrees((segment.at(START + between).inv() * motion(between)).magnitude()).max() < 0.01


@needs_real_files
@pytest.mark.parametrize("name", ["stk-euler.a", "iss-quaternions.csv", "example.acm", "example-useable.aem"])
def test_other_producers_files(cache, name):
    """Between their rows, against an even turn from one to the next."""
    text = (REAL / name).read_text()
    rows = [line.replace(",", " ").split() for line in text.splitlines() if line.strip()[:1].isdigit()]
    stamps, values = [row[0] for row in rows], np.array([row[1:5] for row in rows], dtype=float)
    origin = {"stk-euler.a": "2002-06-01T12:00", "example.acm": "1998-12-18T14:28:15.1172"}.get(name)
    dates = CLOCK.time_of(origin) + np.array(stamps, dtype=float) if origin else np.array([*map(CLOCK.time_of, stamps)])
    if name.endswith(".a"):
        given = Rotation.from_euler("ZXZ", values, degrees=True)
    else:
        given = Rotation.from_quat(values, scalar_first=name.endswith(".csv"))
    given = Rotation.from_matrix(from_gcrf("EME2000", dates[0]).T) * given
    history = read_attitude_history(REAL / name, Cache(cache), AttitudeFile(frame="J2000", turns="body-to-frame"))
    middles = (dates[1:] + dates[:-1]) / 2
    told = np.flatnonzero(history.coverage.contains(middles))
    assert len(told) == (1 if "useable" in name else len(middles))
    for step in told[:: len(told) // 50 + 1]:
        [segment] = [each for each in history.segments if each.start < middles[step] < each.stop]
        halfway = given[step] * (given[step].inv() * given[step + 1]) ** 0.5
        assert np.degrees((halfway.inv() * segment.at(middles[[step]])).magnitude()) < 0.02

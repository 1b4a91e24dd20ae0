"""AEMs in frames of the orbit, and with gaps."""

from types import SimpleNamespace

import numpy as np
import pytest
from builders import CLOCK, NO_STRATEGY, ROOT, keplerian, times, write, write_mission
from orbit_samples import EPOCH, STATE, date, flown, kvn, numbers
from scipy.spatial.transform import Rotation

import glare
from glare.attitude.pointing import recorded_law
from glare.errors import InputError
from glare.formats.attitude_files import read_attitude_history
from glare.geometry.frames import lof_axes
from glare.orbit.cache import Cache
from glare.orbit.runtime import vector_3d

INPUTS = ROOT / "tests" / "inputs"
TIME = CLOCK.time_of(EPOCH)
TURN = Rotation.from_rotvec([0.3, -0.5, 1.0])


def segment(minutes, frames=("GCRF", "SC_BODY_1"), values=lambda _: TURN.as_quat(), **keys):
    head = {"REF_FRAME_A": frames[0], "REF_FRAME_B": frames[1], "TIME_SYSTEM": "UTC", "START_TIME": date(minutes[0])}
    head |= {"STOP_TIME": date(minutes[-1]), "ATTITUDE_TYPE": "QUATERNION"} | keys
    rows = "".join(f"{date(minute)} {numbers(values(minute), 12)}\n" for minute in minutes)
    return f"META_START\n{kvn(head)}META_STOP\nDATA_START\n{rows}DATA_STOP\n"


def spinning(minute):
    return Rotation.from_rotvec([0, 0, 0.01 * minute]).as_quat()


@pytest.fixture
def read(tmp_path, cache):
    return lambda text: read_attitude_history(write(tmp_path / "a.aem", "CCSDS_AEM_VERS = 2.0\n" + text), Cache(cache))


def axes_at(history, minutes, start=TIME):
    states = np.array([state for _, state in flown(minutes)])
    scene = SimpleNamespace(times=start + 60 * np.array(minutes), position=states[:, :3], velocity=states[:, 3:])
    return recorded_law(history)(scene), scene


def spans(history, start=TIME):
    return [(round((first - start) / 60), round((last - start) / 60)) for first, last in history.coverage]


def test_a_body_at_rest_in_lvlh_follows_it_between_the_samples(cache):
    history = read_attitude_history(INPUTS / "aem-lvlh.aem", Cache(cache))
    axes, scene = axes_at(history, [0, 3, 14, 20], CLOCK.time_of("2024-03-10"))
    assert axes == pytest.approx(lof_axes(scene.position, scene.velocity), abs=1e-12)


@pytest.mark.parametrize("name", ["LVLH", "LVLH_ROTATING", "RTN", "QSW", "TNW", "NTW_ROTATING", "VNC_INERTIAL"])
def test_frames_of_the_orbit_against_orekit(read, java, name):
    from org.orekit.files.ccsds.definitions import OrbitRelativeFrame
    from org.orekit.utils import PVCoordinates

    to_local = (
        OrbitRelativeFrame.valueOf(name)
        .getLofType()
        .rotationFromInertial(PVCoordinates(vector_3d(STATE[:3]), vector_3d(STATE[3:])))
    )
    local = np.array(to_local.getMatrix()).T
    assert axes_at(read(segment([-1, 1], (name, "SC_BODY_1"))), [0])[0][0] == pytest.approx(local @ TURN.as_matrix())
    assert axes_at(read(segment([-1, 1], ("SC_BODY_1", name))), [0])[0][0] == pytest.approx(local @ TURN.as_matrix().T)


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"ATTITUDE_TYPE": "EULER_ANGLE", "EULER_ROT_SEQ": "ZYX"}, TURN.as_euler("ZYX", degrees=True)),
        ({"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "LVLH"}, [*TURN.as_quat(), 0, 0, 0]),
        ({"QUATERNION_TYPE": "FIRST", "INTERPOLATION_METHOD": "slerp"}, TURN.as_quat(scalar_first=True)),
    ],
)
def test_other_kinds_of_attitude(read, keys, values):
    history = read(segment([-1, 1], values=lambda _: values, **keys))
    assert axes_at(history, [0])[0][0] == pytest.approx(TURN.as_matrix())


def test_gaps_are_left_uncovered(cache, read):
    passes = read_attitude_history(INPUTS / "aem-two-passes.aem", Cache(cache))
    assert spans(passes, CLOCK.time_of("2024-03-10")) == [(0, 1), (10, 11)]
    assert spans(read(segment(range(10)) + segment(range(10, 20)))) == [(0, 19)]
    assert spans(read(segment(range(10)) + segment([100, 200]))) == [(0, 9), (100, 200)]
    dropout = [*range(10), *range(60, 70)]
    assert spans(read(segment(dropout, values=spinning))) == [(0, 9), (60, 69)]
    assert spans(read(segment(dropout))) == [(0, 69)]  # a hold


def test_a_later_segment_holds_only_while_it_lasts(read):
    history = read(segment(range(30), values=spinning) + segment([10, 12]))
    axes, _ = axes_at(history, [5, 11, 20])
    assert axes == pytest.approx(Rotation.from_quat([spinning(5), TURN.as_quat(), spinning(20)]).as_matrix())


def test_an_aem_is_refused_only_if_it_is_cut_short(read):
    whole = segment(range(5)).removesuffix("DATA_STOP\n")
    assert "taken as whole" in read(whole).warnings[0]
    with pytest.raises(InputError, match="truncated"):
        read(whole.rsplit("\n", 2)[0] + "\n")
    with pytest.raises(InputError, match="zeros"):
        read(segment(range(5), values=lambda _: [0, 0, 0, 0]))


def leop(folder, cache, attitude, epoch, days):
    """With one head that always sees the Earth, and one that sees it for a part of each orbit."""
    heads = [
        {"name": "wide", "boresight": [0, 0, 1], "earth_exclusion_deg": 170},
        {"name": "aft", "boresight": [-1, 0, 0], "sun_exclusion_deg": 80},
    ]
    changes = NO_STRATEGY | {"trackers": heads, "attitude": attitude, "days": days}
    return glare.leop(write_mission(folder, orbit=keplerian(epoch, 600, 51), **changes), cache=cache)


def test_a_run_in_lvlh_has_the_windows_of_nadir_pointing(tmp_path, cache):
    write(
        tmp_path / "a.aem", "CCSDS_AEM_VERS = 2.0\n" + segment([0, 400], ("LVLH", "SC_BODY_1"), lambda _: [0, 0, 0, 1])
    )
    laws = {"law": "aem", "file": "a.aem"}, {"law": "nadir"}
    ours, theirs = (leop(tmp_path, cache, law, EPOCH, 0.25)["exclusion_windows"] for law in laws)
    assert len(ours) > 3
    for column in ("entry_utc", "exit_utc"):
        assert times(ours[column]) == pytest.approx(times(theirs[column]), abs=1e-3, rel=0)


def test_sensors_are_checked_over_the_segments_only(tmp_path, cache):
    run = leop(tmp_path, cache, {"law": "aem", "file": INPUTS / "aem-two-passes.aem"}, "2024-03-10T00:00:00", 0.1)
    wide, start = run["exclusion_windows"].query("tracker == 'wide'"), CLOCK.time_of("2024-03-10")
    assert times(wide.entry_utc) - start == pytest.approx([0, 600], abs=1e-3)
    assert times(wide.exit_utc) - start == pytest.approx([60, 660], abs=1e-3)
    assert (wide.entry_sigma_s == 0).all() and (wide.exit_sigma_s == 0).all()
    assert any("1 gap(s), the first from 2024-03-10T00:01:00Z" in warning for warning in run.warnings)

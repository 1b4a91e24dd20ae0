"""An OCM that says one thing twice, read as CCSDS 502.0-B-3 says."""

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, ROOT, write
from independent import assert_same_state
from orbit_samples import EPOCH, STATE

from glare.errors import InputError
from glare.formats import read_orbit, read_track
from glare.orbit.cache import Cache

INPUTS = ROOT / "tests" / "inputs"
TIME = CLOCK.time_of(EPOCH)


@pytest.fixture
def read(tmp_path, cache):
    return lambda content: read_orbit(write(tmp_path / "orbit.ocm", content), Cache(cache))


def standard(name):
    return (INPUTS / "standards" / f"ocm-{name}.ocm").read_text()


def delta_v_m_s(state):
    return sum(np.linalg.norm(burn.delta_v_m_s) for burn in state.manoeuvres)


def burn(line="600 0 0.001 0 0", parts="DV_X,DV_Y,DV_Z", **keys):
    usual = {"MAN_ID": "A", "MAN_BASIS": "PLANNED", "MAN_DEVICE_ID": "ALL", "MAN_REF_FRAME": "TNW"}
    keys = usual | {f"MAN_{key}": value for key, value in keys.items()}
    return f"MAN_START\n{samples.kvn(keys)}MAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,{parts}\n{line}\nMAN_STOP\n"


@pytest.mark.parametrize("name", ["one-burn", "one-burn-two-frames", "one-burn-two-compositions"])
def test_a_burn_that_is_described_twice_is_applied_once(read, name):
    state = read(standard(name))
    assert delta_v_m_s(state) == pytest.approx(1)
    assert ("more than once" in state.warnings[0]) == (name != "one-burn")


@pytest.mark.parametrize(
    ("blocks", "total_m_s"),
    [
        ([burn(DEVICE_ID="THR_1"), burn(DEVICE_ID="THR_2")], 2),
        ([burn(), burn("600 0 0.002 0 0")], 3),
        ([burn(), burn(ID="B")], 2),
        ([burn(), burn("900 0 0 0.002 0", REF_FRAME="RSW")], 3),
        ([burn("600 60 0.001 0 0"), burn("660 60 0 0.002 0", REF_FRAME="RSW")], 3),
        ([burn(), burn()], 1),
        ([burn("600 0 0.002 0 0"), burn(DEVICE_ID="THR_1"), burn(DEVICE_ID="THR_2")], 2),
        ([burn(BASIS="ANTICIPATED"), burn("630 0 0.002 0 0")], 2),
        ([burn("600 10 1 0 0", "THR_X,THR_Y,THR_Z"), burn("600 10 0.002 0 0")], 2),
    ],
    ids=["thrusters", "parts", "two", "later", "in a row", "copied", "sum and parts", "replanned", "first unusable"],
)
def test_constituents_add_and_repeats_do_not(read, blocks, total_m_s):
    state = read(samples.ocm([0]) + "".join(blocks))
    assert delta_v_m_s(state) == pytest.approx(total_m_s)
    assert not any("not applied" in warning for warning in state.warnings)


@pytest.mark.parametrize("name", ["master-then-rounded", "master-then-mean"])
def test_the_first_trajectory_is_the_official_one(read, name):
    assert read(standard(name)).semi_major_axis_m == pytest.approx(7_000_400, abs=0.01)


def test_blocks_that_follow_or_replace_each_other(tmp_path, cache, read):
    assert_same_state(read(samples.ocm(range(-8, -4)) + samples.trajectory(range(-4, 1))), TIME, STATE, 0.01)
    kicked = STATE * np.repeat([1, 1.001], 3)
    after = f"TRAJ_START\nTRAJ_REF_FRAME = GCRF\n0 {samples.numbers(kicked / 1e3, 9)}\nTRAJ_STOP\n"
    assert_same_state(read(samples.ocm() + after), TIME, kicked, 0.01)
    assert_same_state(read(samples.ocm([0]) + after.replace("GCRF", "GCRF\nTRAJ_BASIS_ID = OD2")), TIME, kicked, 0.01)

    repeated = samples.ocm() + samples.trajectory(range(-3, 1), TRAJ_REF_FRAME="TOD")
    assert_same_state(read(repeated), TIME, STATE, 0.01)
    [segment] = read_track(tmp_path / "orbit.ocm", Cache(cache)).segments
    assert segment.positions_m == pytest.approx(np.array([state[:3] for _, state in samples.flown(range(-4, 1))]))
    with pytest.raises(InputError, match="mean elements"):
        read(samples.ocm() + samples.trajectory([5], TRAJ_BASIS_ID="OD2", ORB_AVERAGING="BROUWER"))


def test_the_first_covariance_of_the_states_solution_is_the_official_one(read):
    text = standard("two-covariances")
    assert read(text).covariance[0][0] == pytest.approx(10**2)
    assert read(text.replace("COV_BASIS_ID = OD1", "COV_BASIS_ID = OD0", 1)).covariance[0][0] == pytest.approx(1000**2)


def test_states_outside_the_useable_times(cache):
    with pytest.raises(InputError, match=r"3 states, 0 to 120 s .* outside USEABLE_START_TIME .* USEABLE_STOP_TIME"):
        read_orbit(INPUTS / "files" / "22-useable.ocm", Cache(cache))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (samples.ocm(TRAJ_UNITS="[km,km,km,km,km,km]"), r"TRAJ_UNITS has \[km\] where the standard has \[km/s\]"),
        (samples.ocm(TRAJ_UNITS="[km,km,km]"), "one unit for each element of CARTPV"),
        (samples.ocm() + burn(UNITS="[s,N,N,N]"), r"MAN_UNITS has \[n\] where the standard has \[km/s\]"),
    ],
    ids=["kind", "count", "manoeuvre"],
)
def test_wrong_units(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)

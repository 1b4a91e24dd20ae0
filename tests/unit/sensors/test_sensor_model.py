"""The one model of the sensors' limits, and everything that must agree with it."""

import tomllib

import numpy as np
import pytest
from builders import NO_STRATEGY, ROOT, fly, keplerian, times, write_mission
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import glare
from glare.events.exclusion import find_stays, outages
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import angle_deg
from glare.mission import Tracker, load_mission
from glare.mission.sensors import Instrument
from glare.sensors.body_sky import BodySky
from glare.sensors.model import Sensors
from glare.sensors.policy import Policy, sensor_of, sensors_of
from glare.uses.plan.holds import holds_of

ORBIT = keplerian("2016-05-14T00:00:00", 600, 97.8, 25)
NADIR = NO_STRATEGY | {"orbit": ORBIT, "days": 0.3, "precise_days": 1, "attitude": {"law": "nadir"}}
ZENITH = {"name": "head", "boresight": [0, 0.3, -1], "sun_exclusion_deg": 40}
DOWN = {"name": "camera", "boresight": [0, 0.3, 1], "sun_exclusion_deg": 40}


@pytest.fixture(scope="module")
def flown(tmp_path_factory, cache):
    return fly(write_mission(tmp_path_factory.mktemp("sensors"), **NADIR), cache)


def maybe(strategy):
    return st.none() | strategy


@st.composite
def sensors(draw):
    keys = {
        "name": "any",
        "role": draw(st.sampled_from(["payload", "protect"])),
        "mounting": {"sequence": "ZYZ", "angles_deg": draw(st.tuples(*[st.integers(0, 359)] * 3))},
        "moon_exclusion_deg": draw(maybe(st.integers(5, 80))),
        "sun_exclusion_deg": draw(maybe(st.integers(5, 80))),
        "sun_within_deg": draw(maybe(st.integers(85, 150))),
        "earth_exclusion_deg": draw(maybe(st.integers(10, 40))),
        "field": draw(maybe(st.just({"half_angles_deg": [25, 15]}))),
        "hidden_bodies_count": draw(maybe(st.booleans())),
        "min_moon_illumination": draw(st.sampled_from([0, 0.3, 0.9])),
    }
    if keys["earth_exclusion_deg"]:
        keys["dark_earth_exclusion_deg"] = draw(maybe(st.integers(0, 10)))
    return sensor_of(Instrument.model_validate({key: value for key, value in keys.items() if value is not None}))


@settings(max_examples=30)
@given(sensor=sensors())
def test_the_windows_are_where_the_margin_is_negative(flown, sensor):
    job, flight = flown
    windows = outages(find_stays(flight, Sensors((sensor,), 1), Intervals.of(job.start, job.start + 7000)), "any")
    scene = flight.at(job.start + np.arange(1, 7000, 7.0))
    margins = sensor.margin_deg(scene, scene.attitude)
    plain = np.abs(margins) > 1e-3
    assert (windows.contains(scene.times) == (margins < 0))[plain].all()


@settings(max_examples=30)
@given(sensor=sensors())
def test_the_planners_bound_is_never_over_the_margin(flown, sensor):
    job, flight = flown
    scene = flight.at(job.start + np.arange(0, 6000, 40.0))
    [floor] = Sensors((sensor,), 1).floors_deg(scene, scene.attitude)
    assert (floor < sensor.margin_deg(scene, scene.attitude) + 0.01).all()


@settings(max_examples=40)
@given(sensor=sensors(), turn=st.tuples(*[st.integers(-60, 60)] * 3))
def test_the_fast_kernel_agrees_with_the_model(flown, sensor, turn):
    job, flight = flown
    scene, matrix = (
        flight.at(job.start + np.arange(0, 6000, 40.0)),
        Rotation.from_rotvec(turn, degrees=True).as_matrix(),
    )
    sky = BodySky.of(scene)
    for keep_out in sensor.keep_outs:
        exact = keep_out.margin_deg(scene, scene.attitude @ matrix, exact=True)
        [fast] = sky.turned_margins_deg(matrix[None], keep_out, 180)
        # The disc is a little too wide, and the edge of the lit ground is only five points.
        under, over = (
            (0.25, 0.01 if keep_out.dark_angle_deg is None else 3) if keep_out.body == "earth" else (0.01, 0.01)
        )
        near = np.abs(exact) < 3
        assert (fast > exact - under)[near].all()
        assert (fast < exact + over)[near].all()
        assert ((fast < 0) == (exact < 0))[np.abs(exact) > max(under, over)].all()
        if not keep_out.field:
            [blind] = sky.blinds((matrix @ sensor.boresight)[None], keep_out)
            assert (blind == (fast < 0))[np.abs(fast) > 0.01].all()


@pytest.mark.parametrize(
    ("own", "policy", "angle"),
    [
        (None, Policy(), 20),
        (30, Policy(), 30),
        (0, Policy(True, 16), None),
        (None, Policy(True, 16), 16),
        (10, Policy(True, 16), 16),
        (30, Policy(True, 16), 30),
        (30, Policy(True, 16, moon_margin_deg=2), 32),
        (30, Policy(True, 16, keep_out_deg=18), 18),
    ],
)
def test_which_moon_angle_binds_a_head(own, policy, angle):
    head = Tracker(name="head", boresight=(1, 0, 0), moon_exclusion_deg=own)
    assert [each.angle_deg for each in sensor_of(head, 20, policy).keep_outs] == ([angle] if angle else [])


def predicted(folder, cache, **changes):
    return glare.leop(write_mission(folder, **NADIR | changes), cache=cache)


def shares(run):
    return run["tracker_summary"].query("body == 'any'").set_index("tracker").share


def test_a_hidden_sun_counts_only_where_the_role_or_the_key_says_so(tmp_path, cache):
    described = [
        DOWN | {"name": "payload", "role": "payload"},
        DOWN | {"name": "protect", "role": "protect"},
        DOWN | {"name": "protect, but not", "role": "protect", "hidden_bodies_count": False},
    ]
    run = predicted(tmp_path, cache, trackers=[DOWN | {"hidden_bodies_count": True}], sensors=described)
    share = shares(run)
    assert share["camera"] == share["protect"] > 0.1
    assert share["payload"] == share["protect, but not"] < share["protect"] - 0.1
    roles = run["tracker_summary"].groupby("tracker").role.first()
    assert roles[["camera", "payload", "protect"]].tolist() == ["tracker", "payload", "protect"]


def test_a_sensor_has_no_default_moon_angle(tmp_path):
    file = write_mission(tmp_path, sensors=[{"name": "camera", "role": "payload", "boresight": [-1, 0, 0]}])
    *heads, camera = sensors_of(load_mission(file))
    assert ["moon" in {each.body for each in head.keep_outs} for head in heads] == [True, True]
    assert camera.keep_outs == ()


def test_a_keep_in_cone_applies_out_of_eclipse(tmp_path, cache, flown):
    panel = {"name": "panel", "role": "protect", "boresight": [0, 0, -1], "sun_within_deg": 70}
    table = predicted(tmp_path, cache, trackers=[], sensors=[panel])["exclusion_windows"]
    job, flight = flown
    scene = flight.at(np.arange(job.start + 1, job.stop, 11.0))
    is_lit = scene.sun_over_limb_deg + scene.sun_radius_deg > 0
    is_astray = angle_deg(scene.position, scene.to_sun) > 70
    assert (is_astray & ~is_lit).any()
    assert (
        Intervals.of(times(table.entry_utc), times(table.exit_utc)).contains(scene.times) == is_lit & is_astray
    ).all()


def test_a_head_stays_blind_while_it_reacquires(tmp_path, cache):
    prompt, slow = (predicted(tmp_path, cache, trackers=[ZENITH | {"reacquire_s": delay}]) for delay in (0, 40))
    before, after = prompt["blind_time"][1:-1], slow["blind_time"][1:-1]
    assert len(before) > 1
    assert times(after.start_utc) == pytest.approx(times(before.start_utc), abs=1e-3, rel=0)
    assert times(after.end_utc) == pytest.approx(times(before.end_utc) + 40, abs=1e-3, rel=0)
    assert after.end_sigma_s.tolist() == pytest.approx(before.end_sigma_s.tolist(), rel=0.01)

    start = before.end_utc.iloc[0] + np.timedelta64(10, "s")
    late = predicted(tmp_path, cache, trackers=[ZENITH | {"reacquire_s": 40}], start=start.isoformat(), days=0.02)
    assert late["blind_time"].duration_s[0] == pytest.approx(30, abs=0.01)


def test_the_sigma_of_an_angle_enters_the_windows(tmp_path, cache):
    def entries(**keys):
        return predicted(tmp_path, cache, trackers=[ZENITH | keys])["exclusion_windows"][1:-1]

    known, doubtful, wider = entries(), entries(sun_exclusion_sigma_deg=0.3), entries(sun_exclusion_deg=40.3)
    shift_s = times(known.entry_utc) - times(wider.entry_utc)
    assert doubtful.entry_sigma_s.to_numpy() == pytest.approx(np.hypot(shift_s, known.entry_sigma_s), rel=0.03)


def test_a_hold_that_is_cut_short_of_its_margin_still_gets_its_outages_sigma(tmp_path, cache):
    """The Moon creeps into an inertial head, so the hold starts hours after the margin is first lost."""
    job, flight = fly(write_mission(tmp_path, **NADIR), cache)
    moon = flight.at(job.start + 30_000).moon[0].tolist()
    head = {"name": "head", "boresight": [0, 0, 1], "moon_exclusion_deg": 3, "hidden_bodies_count": True}
    inertial = NADIR | {"attitude": {"law": "inertial", "direction": moon}, "trackers": [head]}
    starts = []
    for sigmas in (0, 10):
        limits = {"max_offset_deg": 30, "max_rate_deg_s": 1, "margin_deg": 4, "sigmas": sigmas}
        job, flight = fly(write_mission(tmp_path, **inertial, avoidance=limits), cache)
        starts.append(holds_of(job, flight, sensors_of(job.mission), Intervals.of(job.start, job.stop)).starts[0])
    [sigma_s] = glare.leop(job.mission.source, cache=cache)["blind_time"].start_sigma_s[:1]
    assert starts[0] > job.start
    assert starts[0] - starts[1] == pytest.approx(10 * sigma_s, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sensors": [DOWN]}, "role is missing"),
        ({"sensors": [DOWN | {"role": "tracker"}]}, "'payload' or 'protect'"),
        ({"sensors": [DOWN | {"role": "payload", "max_outage_s": 5}]}, 'only a sensor with role = "protect"'),
        ({"trackers": [DOWN | {"max_outage_s": 5}]}, "avoidance.max_outage_s"),
        ({"trackers": [DOWN], "sensors": [DOWN | {"role": "protect"}]}, "two trackers or sensors"),
        ({"trackers": [DOWN | {"sun_within_deg": 30}]}, "wider than sun_exclusion_deg"),
        ({"trackers": [DOWN | {"earth_exclusion_sigma_deg": 1}]}, "Add earth_exclusion_deg"),
        ({"trackers": [ZENITH], "sensors": [DOWN | {"role": "payload"}], "min_trackers": 2}, "but 1 trackers"),
    ],
)
def test_a_sensor_that_cannot_be_is_refused(tmp_path, changes, said):
    with pytest.raises(glare.InputError, match=said):
        load_mission(write_mission(tmp_path, **changes))


def test_a_region_says_whether_it_forbids_observing(tmp_path, cache):
    [region] = tomllib.loads((ROOT / "examples/imager/mission.toml").read_text())["regions"]
    run = predicted(tmp_path, cache, regions=[region, region | {"name": "closed", "no_observing": True}])
    assert run["region_passes"].groupby("region").no_observing.all().to_dict() == {
        region["name"]: False,
        "closed": True,
    }

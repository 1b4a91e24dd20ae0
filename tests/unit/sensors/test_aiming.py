"""The attitude on a target, and the margins at each roll."""

import numpy as np
import pytest
from builders import NO_STRATEGY, fly, keplerian, write_mission

from glare.errors import InputError
from glare.geometry.earth import ground_velocity
from glare.geometry.vectors import angle_deg, cross, reject, unit
from glare.mission import load_mission
from glare.mission.targets import GroundTarget, SkyTarget
from glare.sensors.aiming import aimed, line_of_sight, payload_of, roll_margins_deg, secondary_axis_of
from glare.sensors.policy import sensors_of

ORBIT = keplerian("2016-05-14T00:00:00", 600, 97.8, 25)
NADIR = NO_STRATEGY | {"orbit": ORBIT, "days": 0.3, "precise_days": 1, "attitude": {"law": "nadir"}}
X, Y, Z = np.eye(3)
LIMITS = {"sun_exclusion_deg": 40, "earth_exclusion_deg": 25, "dark_earth_exclusion_deg": 15}
SENSORS = {
    "trackers": [
        {"name": "A", "boresight": [1, 0, -0.3], "reacquire_s": 200, **LIMITS},
        {"name": "B", "boresight": [0, 1, 0.3], "field": {"half_angles_deg": [12, 9]}, **LIMITS},
    ],
    "sensors": [
        {"name": "Camera", "role": "payload", "boresight": [0, 0, 1], "sun_exclusion_deg": 170},
        {"name": "Side", "role": "payload", "boresight": [-1, 0, 0]},
        {"name": "Panel", "role": "protect", "boresight": [0, -1, 0], "sun_within_deg": 120},
    ],
}


@pytest.fixture(scope="module")
def scene(tmp_path_factory, cache):
    job, flight = fly(write_mission(tmp_path_factory.mktemp("aiming"), **NADIR), cache)
    return flight.at(job.start + np.arange(0, 6000, 60.0))


@pytest.mark.parametrize(
    ("target", "roll_deg", "boresight", "secondary"),
    [(SkyTarget(0, 0), 0, X, Z), (SkyTarget(0, 0), 90, X, Y), (SkyTarget(90, 90), 0, Z, -Y)],
)
def test_roll_on_the_sky_is_a_position_angle(scene, target, roll_deg, boresight, secondary):
    attitude = aimed(target, scene, Z, X + Z, roll_deg)
    assert angle_deg(attitude @ Z, boresight).max() < 1e-9
    assert angle_deg(attitude @ X, secondary).max() < 1e-9
    assert np.linalg.det(attitude) == pytest.approx(1)


def test_roll_on_the_ground_is_right_handed_from_the_ground_velocity(scene):
    place, rolls_deg = GroundTarget(40, 10, 100), np.where(np.arange(100) % 2, 90, 0)
    sight, attitude = line_of_sight(place, scene), aimed(place, scene, Z, X, rolls_deg)
    ahead = unit(reject(ground_velocity(scene.position, scene.velocity, scene.pole), sight))
    assert angle_deg(attitude @ Z, sight).max() < 1e-9
    assert angle_deg(attitude @ X, np.where(rolls_deg[:, None], cross(sight, ahead), ahead)).max() < 1e-9


@pytest.mark.parametrize("target", [SkyTarget(100, -20), GroundTarget(40, 10, 100)])
def test_the_margins_at_each_roll_are_those_of_the_sensor_model(scene, tmp_path, target):
    sensors, rolls_deg = sensors_of(load_mission(write_mission(tmp_path, **NADIR, **SENSORS))), np.arange(0, 360, 4)
    found = roll_margins_deg(target, scene, sensors, Z, X, rolls_deg)
    expected = np.array([sensors.margin_along_deg(scene, aimed(target, scene, Z, X, roll)) for roll in rolls_deg])
    assert found.min() < 0 < found.max()
    assert np.minimum(found, 30) == pytest.approx(np.minimum(expected, 30), abs=1e-9)


def test_the_choice_of_a_payload(tmp_path):
    mission = load_mission(write_mission(tmp_path, **NADIR, **SENSORS))
    assert payload_of(mission).name == "Camera"
    with pytest.raises(InputError, match="Choose among Camera, Side"):
        payload_of(mission, "Panel")
    with pytest.raises(InputError, match="lies along the boresight of Side"):
        secondary_axis_of(mission, payload_of(mission, "side"))
    bare = payload_of(load_mission(write_mission(tmp_path, **NADIR)))
    assert (bare.boresight.tolist(), bare.keep_outs) == ([0, 0, 1], ())

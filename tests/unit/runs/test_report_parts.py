"""What a report says of a run's configuration, and what its sky plot shows of the Earth."""

from types import SimpleNamespace

import numpy as np
import pytest
from builders import released

from glare.geometry.earth import RADIUS_M
from glare.runs.listings import listings
from glare.runs.manifest import InputFile, StoredMission
from glare.runs.report.body_sky import earth_cover
from glare.runs.report.configuration import configuration
from glare.runs.store import open_run
from glare.runs.wording import lost_headlines


@pytest.fixture(scope="module")
def old_run(tmp_path_factory):
    released(folder := tmp_path_factory.mktemp("released"))
    return open_run(min(folder.rglob("blind_time.parquet")).parent)


def described(run, inputs=None, **changes):
    stored = run.manifest.mission
    mission = StoredMission(file="m.toml", sha256="", name=stored.name, parameters=stored.parameters | changes)
    return configuration(run.manifest.model_copy(update={"stored_mission": mission, "inputs": inputs or {}}))


def test_a_released_run_has_a_configuration_and_names_no_lost_heads(old_run):
    assert dict(described(old_run).settings)["Attitude law"].startswith("inf: ")
    assert lost_headlines(old_run) == []
    [listing] = listings(old_run, ["blind_time"])
    assert {row[listing.headers.index("Heads lost")] for row in listing.rows} == {""}


@pytest.mark.parametrize(
    ("attitude", "said"),
    [
        ({"law": "sun", "axis": [0, -1, 0]}, "sun: body -Y points at the Sun, and body +X towards the north"),
        ({"law": "inertial", "direction": [0, 0.6, 0.8]}, "+Z points at (0.0000, 0.6000, 0.8000) in GCRF"),
        ({"law": "nadir", "offset": {"sequence": "X", "angles_deg": [20]}}, "the body is offset by 20° about X"),
        ({"law": "file", "file": "week.aem"}, "week.aem (SHA-256 0123456789ab)"),
        ({"law": "sun", "tasks": "week.csv"}, "week.csv (SHA-256 0123456789ab)"),
    ],
)
def test_the_attitude_is_stated(old_run, attitude, said):
    hashed = InputFile(file="week.aem", sha256="0123456789abcdef" * 4)
    assert said in str(described(old_run, {"attitude": hashed, "tasks": hashed}, attitude=attitude).settings)


def test_each_limit_of_a_sensor_is_stated(old_run):
    radiator = {"name": "radiator", "role": "protect", "boresight": [0, 1, 0], "sun_exclusion_deg": 70}
    camera = {"name": "camera", "role": "payload", "mounting": {"sequence": "Y", "angles_deg": [90]}}
    camera |= {"field": {"half_angles_deg": [2, 1], "bodies": ["moon"]}, "min_moon_illumination": 0.2}
    camera |= {"earth_exclusion_deg": 25, "dark_earth_exclusion_deg": 10, "sun_within_deg": 120}
    assert described(old_run, sensors=[radiator | {"max_outage_s": 60}, camera]).sensors[-2:] == [
        [
            *("radiator", "protect", "looks along body +Y", "beyond 70°, even behind the Earth"),
            *("no limit", "no limit", "may be past a limit for 60 s"),
        ],
        [
            *("camera", "payload", "looks along body +X; turned by 90° about Y; field of ±2° by ±1°", "within 120°"),
            *("out of the field, when 20% lit or more", "beyond 25° if sunlit and 10° if dark", "none"),
        ],
    ]


def test_the_share_of_the_time_that_the_earth_covers_an_inertial_direction():
    """The Earth's radius is 60° from this orbit, so it never comes within 30° of the orbit's pole."""
    turns = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    position = RADIUS_M / np.sin(np.radians(60)) * np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    scene = SimpleNamespace(position=position, attitude=np.tile(np.eye(3), (len(turns), 1, 1)))
    heights = np.radians([0, 45, 59, 61])
    shares, depths_deg = earth_cover(np.c_[np.cos(heights), 0 * heights, np.sin(heights)], scene)
    assert shares[[0, 1, 3]] == pytest.approx([1 / 3, 1 / 4, 0], abs=1e-3)
    assert depths_deg[2:] == pytest.approx([1, -1], abs=0.01)

"""Regions that parallels and meridians bound, and what is said of one that cannot be read."""

import numpy as np
import pytest
from builders import write_mission

from glare.errors import InputError
from glare.events.regions import Zone
from glare.geometry.vectors import angle_deg, unit
from glare.mission import load_mission
from glare.mission.shapes import Region

POINTS = unit(np.random.default_rng(0).normal(size=(2000, 3)))
LONGITUDES, LATITUDES = np.degrees([np.arctan2(POINTS[:, 1], POINTS[:, 0]), np.arcsin(POINTS[:, 2])])


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "inside"),
    [
        ([-180, 180, 180, -180], [66.5, 66.5, 90, 90], LATITUDES > 66.5),
        ([0, 0, 360, 360, 0], [-90, -60, -60, -90, -90], LATITUDES < -60),
        ([-179.99, 179.99, 179.99, -179.99], [-60, -60, 70, 70], np.abs(LATITUDES - 5) < 65),
        ([-180, 0, 180, 180, 0, -180], [10, 10, 10, 30, 30, 30], np.abs(LATITUDES - 20) < 10),
        ([0, 180, 180, 0], [10, 10, 30, 30], (np.abs(LATITUDES - 20) < 10) & (LONGITUDES > 0)),
        ([], [90, 66.5], LATITUDES > 66.5),
        ([160, -150], [-50, 0], (np.abs(LATITUDES + 25) < 25) & ((LONGITUDES > 160) | (LONGITUDES < -150))),
        ([-150, 160], [-90, 90], (LONGITUDES > -150) & (LONGITUDES < 160)),
    ],
)
def test_a_box_holds_what_its_limits_say(longitudes, latitudes, inside):
    box = Zone.of(Region(name="box", longitudes_deg=longitudes, latitudes_deg=latitudes)).outline
    distances = box.distance_deg(POINTS)
    assert ((distances < 0) == inside).all()
    moved = unit(POINTS + 0.02 * np.roll(POINTS, 1, axis=0))
    assert (np.abs(box.distance_deg(moved) - distances) <= angle_deg(moved, POINTS) + 1e-9).all()
    east, north = np.radians(np.vstack(box.rings_deg()).T)
    drawn = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    assert box.distance_deg(drawn) == pytest.approx(0, abs=1e-9)


def test_a_small_rectangle_keeps_its_great_circles():
    assert Region(name="r", longitudes_deg=[0, 40, 40, 0], latitudes_deg=[50, 50, 60, 60]).box_deg is None


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "said"),
    [
        (np.linspace(0, 50, 501).tolist(), [0] * 501, "longitudes_deg has 501 vertices, over the limit of 500"),
        ([-180, 180], [66.5, 66.5], r"give its two limits, as latitudes_deg = \[66.5, 90\]"),
        ([], [66.5], "give its two limits"),
        ([], [-90, 90], "the whole Earth"),
        ([10, 10], [0, 20], "encloses nothing"),
    ],
    ids=["too many", "one parallel", "one latitude", "everywhere", "no width"],
)
def test_regions_that_are_refused(tmp_path, longitudes, latitudes, said):
    with pytest.raises(InputError, match=said):
        load_mission(
            write_mission(tmp_path, regions=[{"name": "r", "longitudes_deg": longitudes, "latitudes_deg": latitudes}])
        )

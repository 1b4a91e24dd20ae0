"""The numerical arc against a converged one with the same forces, through each change of integrator."""

import numpy as np
import pytest
from builders import CLOCK, DAY

from glare.geometry.elements import equinoctial_to_cartesian
from glare.orbit import forces, numerical
from glare.orbit.runtime import from_date
from glare.orbit.state import OrbitState

pytestmark = pytest.mark.usefixtures("java")

EPOCH = CLOCK.time_of("2016-04-26T00:00:00")


def arcs(perigee_km, apogee_km, area_m2, duration_s):
    """glare's rows and last state, and the converged arc."""
    axis_m = 6_378_137 + 500 * (perigee_km + apogee_km)
    elements = [axis_m, 0, 500 * (apogee_km - perigee_km) / axis_m, 0.3, 0.4, 3]
    state = OrbitState(EPOCH, *map(tuple, equinoctial_to_cartesian(np.array([elements])).reshape(2, 3)))
    initial, drag = forces.spacecraft_state(state, 100), forces.Drag(100, area_m2, 2.2, (140, 15))
    asked = initial, drag, EPOCH + duration_s, 0.3 * numerical.step_s(state)
    fine = numerical.dormand_prince(initial.getOrbit(), longest_step_s=60.0)
    return *numerical.arc(*asked), numerical.leg(*asked, fine, forces.REENTRY_ALTITUDE_M)


@pytest.mark.parametrize(
    ("perigee_km", "apogee_km", "duration_s"),
    [(330, 345, DAY / 4), (700, 720, -DAY / 4), (650, 3830, DAY / 4), (250, 35_800, DAY / 4), (500, 510, 30)],
    ids=["low", "backwards", "eccentric", "transfer", "brief"],
)
@pytest.mark.parametrize("leg_s", [30 * DAY, DAY / 12], ids=["whole", "in legs"])
def test_an_arc_follows_the_converged_one(perigee_km, apogee_km, duration_s, leg_s, monkeypatch):
    monkeypatch.setattr(numerical, "_LEG_S", leg_s)
    rows, final, converged = arcs(perigee_km, apogee_km, 1, duration_s)
    assert [rows.start, rows.stop] == pytest.approx(sorted([EPOCH, EPOCH + duration_s]), abs=1e-6, rel=0)
    assert from_date(final.getDate()) == pytest.approx(EPOCH + duration_s, abs=1e-6, rel=0)
    # A state's own sigma is 50 m along the track, and 5 m in the axis, which drifts by 47 m in 90 minutes.
    sigmas_m = np.hypot(50, 47 * (rows.times - EPOCH) / 5400)
    errors_m = np.linalg.norm(rows.positions_m - converged.states(rows.times)[:, :3], axis=1)
    assert (errors_m < sigmas_m / 10).all()


def test_a_steep_decay_is_flown_down_to_the_re_entry():
    rows, _, converged = arcs(330, 340, 1000, DAY)
    assert converged.stop < EPOCH + DAY / 2
    assert rows.stop == pytest.approx(converged.stop, abs=0.5, rel=0)

"""The on-board gravity model, against the potential that EGM96's own file and SciPy give."""

import numpy as np
import pytest
from builders import ROOT
from scipy.special import eval_legendre

from glare.dynamics.navigation import zonal_gravity_m_s2
from glare.geometry import earth

ROWS = [line.split() for line in (ROOT / "src/glare/data/egm96-degree-70.gfc").read_text(encoding="utf-8").splitlines()]
NORMALISED = {int(row[1]): float(row[3]) for row in ROWS if row[:1] == ["gfc"] and row[2] == "0"}


@pytest.mark.parametrize("degree", range(2, 7))
def test_each_zonal_term_is_the_gradient_of_its_potential(degree):
    pole, places = np.array([0, 0.6, 0.8]), np.random.default_rng(0).normal(size=(3, 5))
    places *= 7e6 / np.linalg.norm(places, axis=0)

    def potential(position):
        distance = np.linalg.norm(position, axis=0)
        size = NORMALISED[degree] * np.sqrt(2 * degree + 1) * (earth.RADIUS_M / distance) ** degree
        return earth.MU_M3_S2 / distance * size * eval_legendre(degree, pole @ position / distance)

    gradient = [(potential(places + step) - potential(places - step)) / 20 for step in 10 * np.eye(3)[..., None]]
    term = zonal_gravity_m_s2(places, pole[:, None], degree) - zonal_gravity_m_s2(places, pole[:, None], degree - 1)
    assert term == pytest.approx(np.array(gradient), rel=1e-5)

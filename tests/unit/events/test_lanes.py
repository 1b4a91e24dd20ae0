"""The search of many lanes at once, on margins whose roots are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glare.events.lanes import Lanes
from glare.geometry.intervals import Intervals

START, PERIOD_S = 8e8, 5000


@given(st.integers(0, 10_000), st.sampled_from([0, 0.01]))
def test_every_dip_is_found_however_brief_and_however_rough_the_samples(seed, slack):
    random = np.random.default_rng(seed)
    lanes = Lanes(START + random.uniform(0, 9000, 12), START + random.uniform(9001, 30_000, 12))
    middles, signs = START + random.uniform(0, PERIOD_S, 12), random.choice([-1, 1], 12)
    halves_s = 10 ** random.uniform(-0.5, 3.3, 12)

    def margin(times, own):
        return (
            signs[own]
            * np.diff(np.cos(2 * np.pi / PERIOD_S * np.array([times - middles[own], halves_s[own]])), axis=0)[0]
        )

    grid = lanes.grid(lanes.whole, PERIOD_S / 24)
    rough = margin(grid.times, grid.lanes) + slack * np.sin(grid.times / 700)
    found = lanes.negative(margin, grid, rough, slack)

    for lane, whole in enumerate(lanes.whole):
        centres = middles[lane] + PERIOD_S * np.arange(-1, 8) + lanes.shifts[lane]
        dips = Intervals.of(centres - halves_s[lane], centres + halves_s[lane])
        true, own = (dips if signs[lane] > 0 else dips.complement()) & Intervals.of(*whole), found.overlapping(*whole)
        np.testing.assert_allclose([own.starts, own.ends], [true.starts, true.ends], rtol=0, atol=5e-3)


def test_shared_intervals_are_copied_into_each_lane_and_cut_to_it():
    lanes = Lanes(np.array([0.0, 15.0, 90.0]), np.array([40.0, 35.0, 95.0]))
    copies = lanes.copies(Intervals.of([10, 30], [20, 50]), lanes.whole)
    starts, owners = lanes.split(copies.starts)
    assert (starts.tolist(), owners.tolist()) == ([10, 30, 15, 30], [0, 0, 1, 1])
    assert lanes.totals_s(copies).tolist() == [20, 10, 0]


def test_a_margin_that_is_not_finite_is_refused():
    lanes = Lanes(np.zeros(1), np.ones(1))
    grid = lanes.grid(lanes.whole, 1)
    with pytest.raises(FloatingPointError):
        lanes.negative(lambda times, _: times * np.nan, grid, grid.times * np.nan)

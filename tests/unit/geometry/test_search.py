import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid, least, negative_intervals
from glare.geometry.vectors import wrap_180, wrap_360

T0 = 5e8  # as large as real times, so that rounding is as coarse
PERIOD = 6000.0
GRID = even_grid(T0, T0 + 10 * PERIOD, PERIOD / 24)
phases = st.floats(0, PERIOD)


@given(phases, st.floats(-1.3, 3.77), st.sampled_from([1, -1]))
def test_every_root_of_a_wave_is_found_once_however_short_the_dip(phase, log_width, sign):
    half = 10**log_width / 2  # from 0.05 s to nearly the whole period
    centres = T0 + phase + PERIOD * np.arange(-2, 12)
    expected = Intervals.of(centres - half, centres + half)
    expected = (expected if sign > 0 else expected.complement()) & Intervals.of(GRID[0], GRID[-1])

    def margin(t):
        return sign * (np.abs(np.sin(np.pi * (t - T0 - phase) / PERIOD)) ** 2 - np.sin(np.pi * half / PERIOD) ** 2)

    found = negative_intervals(margin, GRID)
    found, expected = (each[each.durations > 1e-3] for each in (found, expected))
    assert len(found) == len(expected)
    np.testing.assert_allclose([found.starts, found.ends], [expected.starts, expected.ends], rtol=0, atol=1e-3)


@given(phases, st.floats(-9, -1))
def test_a_dip_that_stops_short_of_zero_gives_nothing(phase, log_gap):
    assert not len(negative_intervals(lambda t: 1 + 10**log_gap - np.cos(2 * np.pi * (t - T0 - phase) / PERIOD), GRID))


@given(st.floats(1, 10 * PERIOD - 1), st.floats(0.1, 1))
def test_a_sharp_dip_is_found_anywhere_even_in_the_first_or_last_step(centre, half):
    [(start, end)] = negative_intervals(lambda t: np.abs(t - T0 - centre) - half, GRID)
    assert (start - T0, end - T0) == pytest.approx((centre - half, centre + half), abs=1e-3)


@given(st.integers(0, 2**32 - 1))
def test_sums_of_waves_agree_with_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    periods, shifts, offset = PERIOD * rng.uniform(1, 6, 3), rng.uniform(0, 7, 3), rng.uniform(-1.5, 1.5)

    def margin(t):
        return offset + np.sin(2 * np.pi * (t[:, None] - T0) / periods + shifts).sum(axis=1)

    dense = even_grid(GRID[0], GRID[-1], 1.0)
    values, found = margin(dense), negative_intervals(margin, GRID)
    clear = np.abs(values) > 1e-6
    assert (found.contains(dense) == (values < 0))[clear].all()
    assert len(found) == (np.diff(np.r_[0, values < 0]) == 1).sum()
    _, lowest = least(margin, found, GRID)
    assert lowest == pytest.approx([values[(dense >= a) & (dense <= b)].min() for a, b in found], abs=1e-5)


def test_a_root_on_a_sample_is_not_doubled():
    assert list(negative_intervals(lambda t: t - GRID[7], GRID)) == [(GRID[0], GRID[7])]


def test_flat_margins():
    assert not len(negative_intervals(np.ones_like, GRID))
    assert list(negative_intervals(lambda t: -np.ones_like(t), GRID)) == [(GRID[0], GRID[-1])]


def test_nan_is_an_error_and_not_an_absence_of_events():
    with pytest.raises(FloatingPointError):
        negative_intervals(lambda t: np.full_like(t, np.nan), GRID)


pairs = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


@given(pairs, pairs)
def test_interval_algebra_agrees_with_sets(first, second):
    a, b = (Intervals.of([start for start, _ in each], [end for _, end in each]) for each in (first, second))
    x, y = ({cell for start, end in each for cell in range(start, end)} for each in (first, second))
    cases = [(a | b, x | y), (a & b, x & y), (a - b, x - y), (a.complement(5, 20), set(range(5, 20)) - x)]
    for intervals, cells in cases:
        assert set(np.flatnonzero(intervals.contains(np.arange(31) + 0.5))) == cells
        assert (intervals.starts[1:] > intervals.ends[:-1]).all()


def test_bridging_and_padding():
    intervals = Intervals.of([0, 3, 10], [1, 4, 11])
    assert list(intervals.bridged(2)) == [(0, 4), (10, 11)]
    assert list(intervals.padded(1)) == [(-1, 5), (9, 12)]


def test_angles_wrap_into_half_open_ranges():
    assert wrap_360(np.array([-1e-20, 360, 725])).tolist() == [0, 0, 5]
    assert wrap_180(np.array([180.0, 359])).tolist() == [-180, -1]

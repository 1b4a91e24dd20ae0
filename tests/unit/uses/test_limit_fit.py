"""The fit of a head's limits and the rules of evidence, on made-up approaches that need no orbit."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from glare.geometry.intervals import Intervals
from glare.mission import Tracker
from glare.uses.calibrate.approaches import EARTH, MOON, SUN, Approach, Geometry
from glare.uses.calibrate.evidence import calibrated, values_of
from glare.uses.calibrate.fit import fit_head
from glare.uses.calibrate.paste import tracker_table
from glare.uses.calibrate.rivals import gain, grounds, is_poor
from glare.uses.calibrate.validity import Validity

PERIOD = 5803.0
TIMES = np.arange(0, 86_400, 5.0)
GIVEN = {SUN: 40, MOON: 20, EARTH: None}
HEAD = Tracker.model_validate({"name": "head", "boresight": [0, 0, 1], SUN: 40, MOON: 20})


def passes(nearest_deg, phase=0.0):
    """Of a body that goes round once an orbit. Its nearest approach may drift from one value to another."""
    nearest = np.radians(np.interp(TIMES, TIMES[[0, -1]], np.broadcast_to(nearest_deg, 2)))
    return np.degrees(np.arccos(np.cos(nearest) * np.cos(2 * np.pi * (TIMES / PERIOD - 0.3 - phase))))


def calibrate(paths, true, delay_s=0, seed=0, dropouts=0.02, burst=1, off=(0, 0), kept=None, hidden=None):
    random = np.random.default_rng(seed)
    paths = {SUN: passes(80), MOON: passes(70, 0.5), EARTH: 60 + 0.2 * np.sin(2 * np.pi * TIMES / PERIOD)} | paths
    exempt = {key: np.full(len(TIMES), -1.0) for key in paths} | (hidden or {})
    blind = np.zeros(len(TIMES), bool)
    for key, angle_deg in true.items():
        blind |= (paths[key] < angle_deg) & (exempt[key] < 0)
    blind = np.convolve(blind, np.ones(delay_s // 5 + 1))[: len(TIMES)] > 0
    blind |= np.convolve(random.random(len(TIMES)) < dropouts / burst, np.ones(burst))[: len(TIMES)] > 0
    blind |= Intervals.of(*off).contains(TIMES)
    kept = ~Intervals.of([9000, 50_000], [12_000, 58_000]).contains(TIMES) if kept is None else kept
    geometry = Geometry(
        HEAD, {key: Approach(GIVEN[key], TIMES, paths[key], exempt[key]) for key in GIVEN}, Intervals.of()
    )
    fit = fit_head(geometry, Validity(TIMES[kept], ~blind[kept]), PERIOD)
    return fit, {each.key: each for each in values_of(fit)}


def assert_found(values, true, delay_s):
    assert {key: each.value for key, each in values.items() if key in GIVEN and each.evidence == "fitted"} == (
        pytest.approx(true, abs=0.3)
    )
    assert values["reacquire_s"].value == pytest.approx(delay_s, abs=5)


@pytest.mark.parametrize("seed", range(8))
def test_random_heads_with_two_bodies_at_once(seed):
    random = np.random.default_rng(seed)
    true, delay_s = {SUN: random.uniform(28, 55), MOON: random.uniform(10, 30)}, 5 * int(random.integers(0, 70))
    overlap = (true[SUN] + random.uniform(0, 12)) / 360 * random.choice([-1, 1])
    paths = {SUN: passes(random.uniform(0, 22)), MOON: passes((1, 8), overlap * np.linspace(0.3, 2.4, len(TIMES)))}
    _, values = calibrate(paths, true, delay_s, seed, burst=(1, 12)[seed % 2])
    assert_found(values, true, delay_s)


@pytest.mark.parametrize("burst", [1, 6, 40])
def test_dropouts_alone_change_no_limit(burst):
    for seed in range(8):
        _, values = calibrate({MOON: passes((25, 38), seed / 8)}, {}, seed=seed, dropouts=0.04, burst=burst)
        assert {(each.evidence, each.value == each.given) for each in values.values()} == {("none", True)}


def test_a_body_that_only_makes_exits_cannot_tell_its_angle_from_the_delay():
    """The given delay is kept, so that the angle takes up the real one, and the windows are still right."""
    fit, values = calibrate({SUN: passes(10), MOON: passes(5, -0.11)}, {SUN: 45, MOON: 15}, 100, dropouts=0)
    assert values["reacquire_s"].evidence == "none"
    assert values[SUN].value == pytest.approx(45 + 100 * 360 / PERIOD, abs=0.3)
    assert values["sun_exclusion_sigma_deg"].value < 0.3
    assert fit.flags.disagreeing(fit.windows) <= 5


def test_a_delay_is_told_from_an_angle_by_passes_of_different_depths():
    true = {SUN: 54, MOON: 14.2}
    assert_found(calibrate({SUN: passes(10), MOON: passes((1, 14), 0.16)}, true, 275)[1], true, 275)


def test_a_head_that_worked_is_bounded_by_the_nearest_approach_that_was_seen():
    _, values = calibrate({MOON: passes((26, 12))}, {MOON: 5}, kept=TIMES < 43_200)
    assert values[MOON].evidence == "bounded"
    assert values[MOON].value == pytest.approx(passes((26, 12))[TIMES < 43_200].min(), abs=0.02)
    assert values["reacquire_s"].evidence == "none"


@pytest.mark.parametrize("why", ["the Sun", "the Earth", "off"])
def test_a_moon_that_came_near_unseen_keeps_its_angle(why):
    paths = {SUN: passes(10), MOON: passes((2, 60), 0 if why == "the Sun" else 0.5)}
    hidden = {MOON: 25 - paths[MOON]} if why == "the Earth" else None
    _, values = calibrate(paths, {SUN: 47, MOON: 8}, 20, off=(0, 35_000 * (why == "off")), hidden=hidden)
    assert (values[MOON].evidence, values[MOON].value) == ("none", 20)
    assert_found(values, {SUN: 47}, 20)


@pytest.mark.parametrize("off", [(20_000, 23_000), (0, 70_000), (14_000, 86_400)])
def test_a_head_that_is_off_for_a_while_or_for_most_of_the_time(off):
    fit, values = calibrate({SUN: passes(10)}, {SUN: 47}, 35, off=off)
    assert_found(values, {SUN: 47}, 35)
    [(start, end)] = fit.off
    assert (start, end) == pytest.approx(off, abs=1600)


def test_a_head_that_never_works_teaches_nothing():
    _, values = calibrate({SUN: passes(10)}, {}, off=(-1, 90_000))
    assert {each.evidence for each in values.values()} == {"none"}


def test_a_passage_of_hours_is_no_switch_off_and_a_switch_off_is_no_passage():
    slow = {MOON: np.hypot(12, (TIMES - 40_000) / 2000)}
    fit, values = calibrate(slow, {MOON: 16}, 30)
    assert not len(fit.off)
    assert values[MOON].value == pytest.approx(16, abs=0.05)
    fit, values = calibrate({MOON: 70 - TIMES / 6000}, {}, off=(60_000, 90_000))
    assert len(fit.off) == 1
    assert values[MOON].evidence == "none"


def test_limits_are_widened_or_added_where_the_head_went_blind():
    true = {SUN: 49, EARTH: 22}
    _, values = calibrate({SUN: passes(43), EARTH: passes(30, 0.4) - 50}, true, 40)
    assert_found(values, true, 40)
    assert values[EARTH].given is None


def test_a_sun_that_only_rises_and_sets_widens_its_cone_to_hold_it():
    eclipses = {SUN: np.sin(2 * np.pi * TIMES / PERIOD) - 0.4}
    _, values = calibrate({SUN: np.full(len(TIMES), 43.0)}, {SUN: 50}, 25, hidden=eclipses)
    assert_found(values, {SUN: 43}, 25)
    assert values[SUN].value > 43


def test_the_sigma_is_the_scatter_and_not_the_sampling():
    offsets = np.random.default_rng(3).normal(0, 1.5, 16)[(TIMES / PERIOD + 0.2).astype(int)]
    _, values = calibrate({SUN: passes(10), MOON: passes(3, 0.35)}, {SUN: 45 + offsets, MOON: 14})
    assert values["sun_exclusion_sigma_deg"].value == pytest.approx(np.std(offsets), rel=0.3)
    assert values["moon_exclusion_sigma_deg"].value < 0.2


def test_of_two_mountings_that_fit_alike_the_one_with_the_likelier_limits_is_believed():
    right, _ = calibrate({SUN: passes(10)}, {SUN: 47}, 20)
    approaches = right.geometry.approaches | {SUN: replace(right.geometry.approaches[SUN], separation_deg=passes(75))}
    wrong = fit_head(replace(right.geometry, approaches=approaches), right.all_flags, PERIOD)
    assert not is_poor(wrong)
    assert gain([right], [wrong]) > 8
    assert "only a sun_exclusion_deg of 80" in grounds(right, wrong)


def test_the_table_keeps_every_other_key():
    described = {
        "name": 'a "head" \\ é',
        "mounting": {"sequence": "ZY", "angles_deg": [35, 122]},
        "field": {"vertices": [[0, 0, 1], [0, 1, 0], [1, 0, 0]], "bodies": ["moon"]},
        "hidden_bodies_count": False,
        SUN: 40,
    }
    tracker, (_, values) = Tracker.model_validate(described), calibrate({SUN: passes(10)}, {SUN: 47}, 35)
    [table] = tomllib.loads(tracker_table(tracker, list(values.values())))["trackers"]
    assert Tracker.model_validate(table) == calibrated(tracker, list(values.values()))
    assert table.keys() - described.keys() == {"sun_exclusion_sigma_deg", "reacquire_s"}

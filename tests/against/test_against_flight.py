"""Predictions against what MICROSCOPE flew, and against CNES's own."""

import numpy as np
import pytest
from builders import reference, times, turn_deg

ORBIT_S = 5946


def test_the_first_year_of_passages(leop):
    passages, flown = leop.passages, reference("flown_passages")
    assert len(passages) == 18
    ours, inner = passages.head(9), flown.query("cone_deg == 20")
    outer = flown.query("cone_deg == 25 and min_separation_deg < 20")
    for edge, theirs, their_edge in (
        ("entry", inner, "entry"),
        ("exit", inner, "exit"),
        ("extended_exit", outer, "exit"),
    ):
        error_s = np.abs(times(ours[f"{edge}_utc"]) - times(theirs[f"{their_edge}_utc"]))
        error_deg = np.abs(turn_deg(ours[f"{edge}_paol_deg"], theirs[f"{their_edge}_paol_deg"]))
        assert error_s.max() < 300
        assert error_deg.max() < 0.15
        assert (error_s < 3 * ours[f"{edge}_sigma_s"]).all()
        assert (error_deg < 3 * ours[f"{edge}_paol_sigma_deg"]).all()
    assert ours.min_separation_deg.to_numpy() == pytest.approx(inner.min_separation_deg.to_numpy(), abs=0.02)


def test_sigmas_of_deep_passages_stay_under_a_quarter_of_an_hour(leop):
    deep = leop.passages.query("min_separation_deg < 17")
    assert len(deep) == 17
    assert deep[["entry_sigma_s", "exit_sigma_s", "extended_exit_sigma_s"]].max(axis=None) < 900


def test_the_near_miss_of_may_2017(leop):
    [miss] = leop["near_misses"].itertuples()
    assert f"{miss.closest_utc:%Y-%m-%d}" == "2017-05-10"
    assert miss.min_separation_deg == pytest.approx(20.16, abs=0.01)
    windows = leop["exclusion_windows"]
    inside = windows[abs(times(windows.entry_utc) - times(miss.closest_utc)) < 3 * 86_400]
    assert len(inside)
    assert miss.start_utc <= inside.entry_utc.min() < inside.exit_utc.max() <= miss.end_utc
    assert miss.worst_case_deg <= inside.min_separation_deg.min()


def test_the_eclipse_season_of_2016(leop):
    ours, flown = leop["eclipse_seasons"].head(2), reference("flown_eclipse_seasons")
    assert ours.shadow.tolist() == flown.shadow.tolist()
    for edge in ("start_utc", "end_utc"):
        assert np.abs(times(ours[edge]) - times(flown[edge])).max() < 2 * ORBIT_S
    assert (ours.longest_s - flown.longest_s).abs().max() < 10
    assert not ours.clipped.any()


def test_cnes_tracker_events(october):
    windows, theirs = october["exclusion_windows"], reference("cnes_tracker_events")
    assert set(windows.body) == {"moon"}
    assert 2 * len(windows) == len(theirs) == 20
    for (tracker, edge), events in theirs.groupby(["tracker", "edge"]):
        assert times(windows[windows.tracker == tracker][f"{edge}_utc"]) == pytest.approx(
            times(events.utc), abs=120, rel=0
        )


def test_cnes_ascending_nodes(october):
    theirs = reference("cnes_ascending_nodes")
    nodes = october["orbit_events"].query("event == 'ascending_node'")[::14].head(len(theirs))
    assert np.abs(times(nodes.utc) - times(theirs.utc)).max() < 2
    assert np.abs(turn_deg(nodes.longitude_deg, theirs.longitude_deg)).max() < 0.02
    assert nodes.orbit_number.tolist() == list(range(2, 2 + 14 * len(theirs), 14))
    assert nodes.firm.all()

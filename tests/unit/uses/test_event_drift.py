"""Which outages of two runs are the same, on made-up windows."""

import numpy as np
import pytest
from builders import CLOCK, DAY

from glare.geometry.intervals import Intervals
from glare.mission import Mission
from glare.uses.predict.event_drift import event_drift_alerts, event_drift_table
from glare.uses.predict.windows import Events, Windows

MISSION = Mission(name="sat", orbit="orbit.opm", days=1, spacecraft={"mass_kg": 1, "drag_area_m2": 0})
LATE = (50_000, 50_100)


def events(*outages, span=(0, DAY), lag_s=0, firm_until=np.inf):
    edges = np.array(outages, float).reshape(-1, 2)
    windows = Windows(edges, np.ones_like(edges), np.ones(len(edges), bool), Intervals.of(*span))
    nodes = np.arange(1000, 9 * DAY, 6000.0) + lag_s
    return Events(*span, firm_until, nodes[(nodes > span[0]) & (nodes < span[1])], windows, {})


@pytest.mark.parametrize(
    ("older", "newer", "expected"),
    [
        (events((5000, 5100)), events((5900, 6000), lag_s=900), ["moved"]),
        (events((5000, 5100)), events((5000, 5100), lag_s=900), ["moved"]),
        (events((5000, 5100)), events((7000, 7100), lag_s=2000), ["moved!"]),
        (events((5000, 5100)), events((5900, 6000)), ["vanished", "appeared!"]),
        (events(), events((5900, 5902), (9000, 9100), firm_until=8000), ["appeared!", "appeared"]),
        (events((5000, 5010)), events((5000, 5600)), ["grown!"]),
        (events((5000, 5300), (5310, 5600)), events((5000, 5600)), ["moved"]),
        (events((5000, 5600)), events((5000, 5300), (5310, 5600)), ["moved", "moved"]),
        (events((DAY - 10, DAY)), events((DAY - 10, DAY + 900), span=(0, 2 * DAY)), ["moved"]),
        (events((5000, 5100)), events((DAY + 5000, DAY + 5100), span=(9000, 2 * DAY)), ["uncovered"]),
        (events(), events((DAY + 5000, DAY + 5100), span=(9000, 2 * DAY)), ["uncovered!"]),
        (events((50_000, 50_100)), events(span=(0, 40_000)), ["uncovered"]),
        (events(LATE, firm_until=8000), events(LATE, span=(0, 2 * DAY)), ["confirmed!"]),
        (events(LATE, firm_until=8000), events(LATE, span=(0, 2 * DAY), firm_until=9000), ["moved"]),
        (events((5000, 5100), LATE, firm_until=8000), events((5000, 5100), LATE, span=(0, 2 * DAY)), ["moved"] * 2),
        (events(LATE, firm_until=8000), events(LATE), ["moved"]),
    ],
    ids=[
        "late",
        "fixed-date",
        "far-late",
        "elsewhere",
        "firm",
        "grown",
        "merged",
        "split",
        "cut",
        "usual",
        "unusual",
        "shorter",
        "rolled-in",
        "not-firm-yet",
        "rolled-in-a-series",
        "fixed-horizon",
    ],
)
def test_the_fate_of_each_outage(older, newer, expected):
    drift = event_drift_table(older, newer, MISSION, CLOCK)
    assert [row["status"] + "!" * row["alert"] for row in drift.to_pylist()] == expected
    assert len(event_drift_alerts(drift, MISSION)) == "".join(expected).count("!")

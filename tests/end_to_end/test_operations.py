"""Exit status 0 means safe to fly, through random sequences of an operator's days and mishaps.

`GLARE_SOAK=MINUTES:SEED`, which `make soak` sets, asks for a long run. A failure lists the commands that led to it.
It is not shrunk, because each step takes seconds.
"""

import os
import sys
import time
from collections import Counter
from contextlib import suppress

import checker
import pytest
from control_room import Ground
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from planners import AvoidanceOperations, TelecommandOperations
from weeks import ORBITS

MINUTES, _, SEED = os.environ.get("GLARE_SOAK", "").partition(":")
MACHINES = {"tcg": (TelecommandOperations, "pauses"), "avoid": (AvoidanceOperations, "excursions")}


class TimeIsUp(BaseException):
    """Ends a long run. Hypothesis would take an ordinary exception for a failure."""


@pytest.fixture(scope="module")
def real():
    orbits = ORBITS[ORBITS.utc.between("2017-02-26", "2017-04-30")]
    return checker.Truth([checker.tai_of(date) for date in orbits.utc], 1e3 * orbits.drop(columns="utc").to_numpy())


@pytest.mark.parametrize("planner", MACHINES)
def test_what_exits_with_0_is_safe_to_fly(planner, real, command, monkeypatch, tmp_path, capsys):
    operations, manoeuvres = MACHINES[planner]
    ground = Ground(command, monkeypatch, real, tmp_path, Counter())
    stop = time.monotonic() + 60 * float(MINUTES or "inf") / len(MACHINES)

    class Timed(operations):
        def teardown(self):
            super().teardown()
            ground.tally["sequences"] += 1
            if time.monotonic() > stop and sys.exception() is None:
                raise TimeIsUp

    # Asked for ten sequences or more, Hypothesis opens with many that have no mishap. So a long run goes in batches.
    size = settings(
        max_examples=9 if MINUTES else 2,
        stateful_step_count=10 if MINUTES else 4,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    with suppress(TimeIsUp):
        for batch in range(1000 if MINUTES else 1):
            run_state_machine_as_test(seed(1000 * int(SEED or 0) + batch)(lambda: Timed(ground)), settings=size)
    if MINUTES:
        with capsys.disabled():
            print(f"\n{planner}:", ", ".join(f"{count} {name}" for name, count in sorted(ground.tally.items())))
    assert ground.tally["hand-overs"] > 0
    assert ground.tally[f"minutes of {manoeuvres}"] > 0

"""Random histories of an output folder: every run is either refused or continuous with what is on board."""

import checker
import numpy as np
import pandas as pd
import pytest
from builders import write_mission
from weeks import real_orbit, utc

import glare

DAYS = ["2017-03-06", "2017-03-09", "2017-03-12", "2017-03-16"]
ROWS = [
    "spun,spun,2017-03-06 20:00,45,yes,-17.5",
    "swing,sinusoidal,2017-03-10 00:00,3,yes,,30,Z,2,800",
    "avoid,geocentric,2017-03-15 00:00,8,yes,,90",
    "manual,conical-spun,2017-03-16 00:00,12,yes",
    "last,inertial,2017-03-17 12:00,20,yes",
]
MISHAPS = ["none"] * 4 + ["older", "forced", "too high", "an hour late", "trial", "revoked", "declared", "shortened"]


@pytest.mark.parametrize("seed", [0, 3])
def test_a_random_history(desk, tmp_path, seed):
    rng, now, on_board, published = np.random.default_rng(seed), utc("2017-03-06 10:00"), [], 0
    mission = write_mission(tmp_path, precise_days=10, auxiliary={"idle_h": [None, 20][seed % 2]})
    rows, declared_at = list(ROWS) if seed else None, None
    for turn in range(8):
        mishap = str(rng.choice(MISHAPS)) if turn else "none"
        newest = max(day for day in DAYS if utc(f"{day} 08:00") <= now)
        day = str(rng.choice(DAYS[: DAYS.index(newest) + 1])) if mishap in ("older", "forced") else newest
        orbit = real_orbit(tmp_path, day, 3600 * (mishap == "an hour late"), 71 * (mishap == "too high"))
        options = ["--start", now.isoformat(), "--days", 7, "--strategy", rng.choice(["cnes", "optimal"])]
        options += {
            "forced": ["--force"],
            "trial": ["--trial", "--initial-law", "inertial"],
            "revoked": [[], ["--initial-law", "spun:-3.5"]][rng.integers(2)],
            "declared": ["--initial-law", "conical-spun", "--initial-phase-deg", rng.uniform(0, 360)],
        }.get(mishap, [])
        if mishap == "shortened" and rows:
            rows = [row.replace(",45,", ",20,").replace(",8,", ",2,").replace(",3,", ",1,") for row in rows]
        done = desk.plan(orbit, *options, rows=rows, mission=mission)

        if done.run is None:
            assert done.status in (2, 3), done.said
        else:
            assert mishap not in ("too high", "an hour late")
            plan, published = done.plan, published + 1
            assert plan.start >= checker.tai_of(now) - 1e-3
            if on_board and "--initial-law" not in options:
                old = checker.stitched(on_board)
                # A state that was declared for this very instant is the one to go on from.
                before = plan.start + (1e-3 if on_board[-1].start == plan.start and declared_at == plan.start else 0)
                was = checker.attitude(old, [plan.start], before)
                step = (was.inv() * checker.attitude(plan.commands, [plan.start], plan.start + 1e-3)).magnitude()[0]
                assert np.degrees(step) < 0.1, (turn, mishap)
                assert before > plan.start or not checker.is_inside_transition(old, plan.start)
            if mishap == "revoked":
                glare.revoke(done.run)
            elif mishap != "trial":
                on_board.append(plan)
                if mishap == "declared" or not turn:
                    declared_at = plan.start
        now += pd.Timedelta(minutes=int(rng.choice([0, 1, 1, 1]) * rng.uniform(0, 4500)))
    assert published >= 4

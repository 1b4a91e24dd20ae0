"""Flies MICROSCOPE's first year as its operators would, and checks what was flown against the real orbits.

Each Thursday at 08:00, the newest real orbit gives an update and a plan, which is on board two hours later.
`GLARE_NOW` sets the clock, so every plan is live. The satellite's state is declared for the first plan only.

    python tests/support/campaign.py [FOLDER]

A folder keeps the runs, and a second call carries on from them.
"""

import json
import os
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

import checker
import numpy as np
import pandas as pd
from builders import EXAMPLE, MISSION, opm, reference, write

import glare

STRATEGIES = ("cnes", "optimal")
SCENARIO = EXAMPLE / "reference" / "flown_scenario.csv"
ORBITS, SESSIONS = reference("first_year_orbits"), reference("flown_scenario")
THURSDAYS = pd.date_range(ORBITS.utc.iloc[0].ceil("D"), ORBITS.utc.iloc[-1], freq="W-THU") + pd.Timedelta(hours=8)
LEAD = pd.Timedelta(hours=2)  # the default of uplink.lead_s
FIRST_LAW = "spun:-17.5"
MAX_STEP_DEG = 0.1


def fly(folder):
    """The folder of each week's plan, or the refusal, for each strategy."""
    cache, prediction, journal = folder / "cache", folder / "prediction", folder / "weeks.json"
    weeks = json.loads(journal.read_text()) if journal.exists() else {}
    if not prediction.exists():
        glare.leop(MISSION, out=prediction, cache=cache)
    for now in THURSDAYS:
        if (day := f"{now:%Y-%m-%d}") in weeks:
            continue
        os.environ["GLARE_NOW"] = f"{now:%Y-%m-%dT%H:%M:%S}"
        epoch, *state = ORBITS[ORBITS.utc <= now].iloc[-1]
        orbit = write(folder / f"{day}.opm", opm(f"{epoch:%Y-%m-%dT%H:%M:%S}", 1e3 * np.array(state)))
        update = glare.update(MISSION, orbit, out=prediction, cache=cache)
        scenario = SCENARIO if now + pd.Timedelta(days=14) > SESSIONS.start_utc.min() else None
        week = {"alerts": update.alerts}
        for strategy in STRATEGIES:
            options = {"scenario": scenario, "strategy": strategy, "initial_law": None if weeks else FIRST_LAW}
            try:
                plan = glare.tcg(
                    MISSION,
                    update.folder / "moon_passages.parquet",
                    orbit,
                    out=folder / strategy,
                    cache=cache,
                    **options,
                )
                week[strategy], week["alerts"] = str(plan.folder), week["alerts"] + plan.alerts
            except glare.GlareError as refusal:
                week[strategy], week["alerts"] = None, [*week["alerts"], f"{strategy} is refused: {refusal}"]
        print(day, *week["alerts"], flush=True)
        journal.write_text(json.dumps(weeks := weeks | {day: week}, indent=1))
    return list(weeks.values())


def check(folders, truth):
    """Each requirement's figure, and whether it is met."""
    mission = tomllib.loads(MISSION.read_text())
    uplinks = [checker.tai_of(now + LEAD) for now, folder in zip(THURSDAYS, folders, strict=True) if folder]
    plans = [checker.Plan.read(Path(folder)) for folder in folders if folder]
    runs = [glare.open_run(folder) for folder in folders if folder]
    live = sum(run.manifest["standing"] == "live" and not run.manifest["trial"] for run in runs)
    passed = sum(set(run["checks"]["result"]) == {"passed"} for run in runs)
    steps, badly_timed = [], 0
    for count, (plan, uplink) in enumerate(zip(plans, uplinks, strict=True)):
        badly_timed += plan.start < uplink - 1e-3
        if count:
            old = checker.stitched(plans[:count])
            steps.append(checker.step_deg(old, plan.commands, plan.start))
            badly_timed += plan.start > plans[count - 1].end + 1e-3
            badly_timed += checker.is_inside_transition(old, plan.start)
    commands = checker.stitched(plans)
    off_grid = sum(command["time"] % 0.25 != 0 for command in commands)
    least = checker.least_angles_deg(commands, truth.epochs[-1], truth, mission)
    limits = {body: min(each[f"{body}_exclusion_deg"] for each in mission["trackers"]) for body in ("sun", "earth")}
    limits["moon"] = mission["moon"]["dazzle_deg"]

    flown = checker.stretches(commands, plans[-1].end)
    [season] = reference("flown_eclipse_seasons").query("shadow == 'penumbra'").itertuples()
    first, last = checker.tai_of(season.start_utc), checker.tai_of(season.end_utc)
    in_season_s = sum(max(0, min(end, last) - max(start, first)) for start, end, mode in flown if mode != "auxiliary")

    lengths_s = {}
    for start, end, _ in flown:
        if (law := checker.in_force(commands, "attitude", end))["kind"] == "session":
            lengths_s[law["session"], start] = end - start
    period_s = 5946  # to 0.05%; an oscillation also loses its last part of a period
    whole = sum(
        lengths_s.get((row.name, round(checker.tai_of(row.start_utc))), 0)
        > 0.9995 * row.orbits * period_s - np.nan_to_num(row.period_s)
        for row in SESSIONS.itertuples(index=False)
    )
    return [
        (f"weeks with a plan: {len(plans)} of {len(THURSDAYS)}", len(plans) == len(THURSDAYS)),
        (f"plans that are live and no trial: {live} of {len(plans)}", live == len(plans)),
        (f"plans with every check made and passed: {passed} of {len(plans)}", passed == len(plans)),
        (f"hand-overs before the uplink, after the cover or inside a transition: {badly_timed}", not badly_timed),
        (f"largest hand-over step: {max(steps):.3f}°", max(steps) <= MAX_STEP_DEG),
        (f"commands off the 4 Hz grid: {off_grid} of {len(commands)}", not off_grid),
        *(
            (f"nearest {body}: {angle:.2f}°, limit {limits[body]}°", angle >= limits[body])
            for body, angle in least.items()
        ),
        (f"time outside the auxiliary mode in the eclipse season: {in_season_s:.0f} s", not in_season_s),
        (f"flown sessions planned whole: {whole} of {len(SESSIONS)}", whole == len(SESSIONS)),
    ]


def main(folder):
    weeks = fly(folder)
    truth = checker.Truth([checker.tai_of(date) for date in ORBITS.utc], 1e3 * ORBITS.drop(columns="utc").to_numpy())
    failed = False
    for strategy in STRATEGIES:
        print(f"\n{strategy}")
        for figure, is_met in check([week[strategy] for week in weeks], truth):
            print(f"  {'met   ' if is_met else 'MISSED'} {figure}")
            failed |= not is_met
    return failed


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve()
        kept.mkdir(parents=True, exist_ok=True)
        sys.exit(main(kept))

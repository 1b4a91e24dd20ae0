"""An operator's output folder, for tests that plan from MICROSCOPE's real orbits one after another."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import checker
import numpy as np
import pandas as pd
import pytest
from builders import opm, reference, write, write_mission

import glare

ORBITS = reference("first_year_orbits")
DAYS = 9  # a week, and two days to spare
LEAD = pd.Timedelta(hours=2)
SPINNING = ("--initial-law", "spun:-17.5")  # the law that a first plan would assume, declared
HEADER = "name,law,start_utc,orbits,confirmed,spin_per_orbit,phase_deg,axis,amplitude_deg,period_s\n"


def utc(date):
    return pd.Timestamp(date, tz="UTC")


def tai(date):
    return checker.tai_of(utc(date))


def epoch_of(orbit):
    """Of an OPM, or of the oldest in a folder."""
    files = sorted(orbit.iterdir()) if orbit.is_dir() else [orbit]
    return min(utc(re.search(r"^EPOCH = (.*)", file.read_text(), re.MULTILINE)[1]) for file in files)


def real_orbit(folder, day, late_s=0, higher_km=0):
    """The newest determination at 08:00 on a day, perhaps spoilt."""
    epoch, *state = ORBITS[ORBITS.utc <= utc(f"{day} 08:00")].iloc[-1]
    scale = 1 + higher_km / np.linalg.norm(state[:3])
    vector = 1e3 * np.array(state) * np.repeat([scale, scale**-0.5], 3)
    epoch += pd.Timedelta(seconds=late_s)
    return write(folder / f"{day}+{late_s}s+{higher_km}km.opm", opm(f"{epoch:%Y-%m-%dT%H:%M:%S}", vector))


@dataclass
class Planned:
    status: int
    said: str
    run: glare.Result | None

    @property
    def plan(self):
        return checker.Plan.read(self.run.folder)

    @property
    def verdicts(self):
        table = self.run["sessions"].fillna({"conflict": ""})
        return dict(zip(table.session, (table.status + " " + table.conflict).str.strip(), strict=True))

    @property
    def modes(self):
        modes = self.run["timeline"]["mode"]
        return modes[modes != modes.shift()].tolist()


@dataclass
class Desk:
    command: object
    interface: Path
    folder: Path

    @property
    def out(self):
        return self.folder / "plans"

    def plan(self, orbit, *more, rows=None, mission=None, header=HEADER, live=True):
        """From an orbit file, or from a day's real orbit.

        Unless the test has set the clock, it is made just in time for its start, which by default is the orbit's epoch.
        The time that a plan takes grows with its span and with the firm span, so both are short unless they are given.
        """
        more = more if "--days" in more else (*more, "--days", DAYS)
        mission = mission or write_mission(self.folder, "desk.toml")
        if "precise_days" not in (text := mission.read_text()):
            precise_days = min(max(more[more.index("--days") + 1] + 2, 6), 21)
            mission = write(mission.with_name(f"firm-{mission.name}"), f"precise_days = {precise_days}\n{text}")
        orbit = orbit if isinstance(orbit, Path) else real_orbit(self.folder, orbit)
        if rows is not None:
            more = (*more, "--scenario", write(self.folder / "scenario.csv", header + "\n".join(rows) + "\n"))
        before = set(self.out.glob("runs/*"))
        with pytest.MonkeyPatch.context() as patch:
            if live and "GLARE_NOW" not in os.environ:
                start = (
                    utc(str(more[more.index("--start") + 1]).removesuffix("+00:00"))
                    if "--start" in more
                    else epoch_of(orbit)
                )
                patch.setenv("GLARE_NOW", (start - LEAD).isoformat())
            ended = self.command(
                "tcg", mission, "--interface", self.interface, "--orbit", orbit, "--out", self.out, *more
            )
        new = [glare.open_run(folder) for folder in set(self.out.glob("runs/*")) - before]
        return Planned(ended.status, ended.out + ended.err, new[0] if new else None)


def step_deg(*history):
    """At the hand-over to the last of some plans, all uplinked."""
    *before, last = (each.plan for each in history)
    return checker.step_deg(checker.stitched(before), last.commands, last.start)


def instants(run):
    """Every date in a plan's telecommand files."""
    files = [json.loads(path.read_text()) for path in run.folder.glob("telecommands/*.json")]
    edges = [file[edge] for file in files for edge in ("start", "end")]
    return edges + [command["start"] for file in files for command in file["commands"]]

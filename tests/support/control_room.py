"""An operator who works a simulated satellite through the command line, as state machines for Hypothesis.

The operator uplinks exactly what exits with 0 and is neither a trial nor past, and revokes the rest. Whatever else
happens, the satellite must then never step, and never enter a limit before the deadline that its last plan states.

After each uplink the satellite looks ahead to that deadline, since no later plan is sure to come. It does so on the
true orbit less the burns made after the epoch of the plan's orbit, which are all that a plan is excused.
"""

import json
import shutil
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import checker
import numpy as np
from builders import opm, write, write_mission
from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from satellite import MAX_STEP_DEG, Orbit, Satellite, time_of, utc_text

HOUR, DAY = 3600, 86_400
LEAD_S = 2 * HOUR  # the default of uplink.lead_s
FIRST_ORBIT = "2017-03-06T08:00"


def one_of(*values):
    """Hypothesis begins with the first of each list, so that is the ordinary case."""
    return st.sampled_from(values)


@dataclass
class Ground:
    """What all the sequences of one test share."""

    command: object
    monkeypatch: object
    real: checker.Truth
    folder: Path
    tally: Counter


@dataclass
class Attempt:
    """One call of the planner."""

    status: int
    said: str
    folder: Path | None  # of the run, if one was published
    start: float  # the first instant at which a new command could execute
    orbit: Orbit  # the true one, less the burns that the planner could not know of

    @property
    def manifest(self):
        return json.loads((self.folder / "manifest.json").read_text())


class Operations(RuleBasedStateMachine):
    """A subclass gives the command, its mission and its limits, the law of the safe mode, and how to trust an orbit."""

    def __init__(self, ground):
        super().__init__()
        self.ground, self.folder = ground, Path(mkdtemp(dir=ground.folder))
        self.out, self.options = self.folder / "plans", ()
        self.replaced = []  # the runs that were uplinked, and wholly replaced before they began
        self.steps_deg, self.violations = {}, []

    def begin(self, date):
        self.satellite = Satellite(Orbit(self.ground.real), time_of(date))
        self.edits = {"orbit": self.orbit_file(time_of(FIRST_ORBIT))[0]}
        self.edit({})
        self.enter_safe_mode(self.SAFE_LAW)

    def teardown(self):
        if hasattr(self, "satellite"):
            if self.satellite.has_plan:
                self.satellite.fly(max(self.satellite.time, self.satellite.programme[-1].end))
            self.ground.tally.update({f"minutes of {name}": s // 60 for name, s in self.satellite.flown_s.items()})
        shutil.rmtree(self.folder)

    # What the operator can do.

    def glare(self, *arguments):
        self.ground.monkeypatch.setenv("GLARE_NOW", now := utc_text(self.satellite.time))
        ended = self.ground.command(*arguments)
        line = f"GLARE_NOW={now} glare {' '.join(map(str, arguments))}  # exit status {ended.status}\n{ended.err}"
        note(line.replace(f"{self.folder}/", "").strip())
        return ended

    def wait(self, hours):
        self.satellite.fly(self.satellite.time + hours * HOUR)

    def edit(self, changes):
        self.edits |= changes
        self.mission_file = write_mission(self.folder, **self.MISSION | self.edits)
        self.mission = tomllib.loads(self.mission_file.read_text())

    def enter_safe_mode(self, law, phase_deg=0):
        note(f"The satellite is in its safe mode, {law}.")
        self.satellite.fall_into_safe_mode(law, phase_deg, self.mission)

    def orbit_file(self, time=None, late_s=0, higher_km=0, **names):
        """The newest determination at a time, perhaps spoilt, and its true epoch."""
        epoch, state = self.satellite.orbit.determination(time or self.satellite.time)
        scale = 1 + 1e3 * higher_km / np.linalg.norm(state[:3])
        text = opm(utc_text(epoch + late_s), state * np.repeat([scale, scale**-0.5], 3), **names)
        name = utc_text(epoch)[:10] + "-spoilt" * bool(late_s or higher_km or names)
        return write(self.folder / f"{name}.opm", text), epoch

    def attempt(self, *more, longer=0, start_h=None, orbit=None):
        """Runs the planner. Until a plan is on board, the state of the satellite is declared."""
        file, epoch = orbit or self.orbit_file()
        start = self.satellite.time + (LEAD_S if start_h is None else start_h * HOUR)
        more += ("--days", self.DAYS[longer], *self.options)
        if start_h is not None:
            more += ("--start", utc_text(start))
        if not self.satellite.has_plan:
            more += self.declaration(self.satellite.programme[0], start)
        before = set(self.out.glob("runs/*"))
        ended = self.glare(self.COMMAND, self.mission_file, "--orbit", file, "--out", self.out, *more)
        assert ended.status in (0, 2, 3)
        self.ground.tally[f"exits with {ended.status}"] += 1
        folder = next(iter(set(self.out.glob("runs/*")) - before), None)
        return Attempt(ended.status, ended.err, folder, start, self.satellite.orbit.known_at(epoch))

    def settle(self, attempt):
        """Uplinks a plan or revokes it. A trial needs neither."""
        if attempt.folder is None or attempt.manifest["trial"]:
            return attempt
        if attempt.status == 0 and time_of(attempt.manifest["span"]["start_utc"]) > self.satellite.time:
            self.uplink(attempt)
        else:
            self.revoke(attempt.folder)
        return attempt

    def plan(self, *more, **choices):
        return self.settle(self.attempt(*more, **choices))

    def revoke(self, run, *more):
        assert self.glare("revoke", run, *more).status == 0

    def uplink(self, attempt):
        note(f"{attempt.folder.name} is uplinked.")
        satellite, figures = self.satellite, attempt.manifest["figures"]
        self.ground.tally.update(["uplinks"] + ["hand-overs"] * satellite.has_plan)
        self.replaced += [each.name for each in satellite.uplink(self.read(attempt))]
        deadline = time_of(figures["next_plan_by_utc"] or figures["firm_until_utc"])
        self.steps_deg |= {
            f"{attempt.folder.name} at {date}": step for date, step in satellite.steps_deg(attempt.orbit).items()
        }
        self.violations += satellite.violations(self.mission, attempt.orbit, attempt.start, deadline)

    # What must hold.

    @invariant()
    def the_attitude_never_steps(self):
        assert {where: step for where, step in self.steps_deg.items() if step > MAX_STEP_DEG} == {}

    @invariant()
    def no_limit_is_entered_before_the_deadline(self):
        assert self.violations == []

    # What happens.

    def carry_on(self, data):
        """Most mishaps are followed by a routine plan, and the rest by the next mishap.

        Hypothesis turns many rules off in each sequence. Without this, some sequences would never plan at all.
        """
        if data.draw(one_of(True, True, True, False)):
            self.a_routine_plan(data)

    @rule(data=st.data())
    def a_routine_plan(self, data):
        """Plans from the newest orbit, and takes the remedies that a refusal names."""
        self.wait(data.draw(self.WAITS_H))
        longer = data.draw(one_of(1, 0))
        attempt = self.plan(longer=longer)
        if attempt.status == 2 and "--force" in attempt.said:
            assert attempt.orbit.burns, "The gate refused a true orbit, though there has been no burn."
            self.vouch_for_the_orbit()
            attempt = self.plan(longer=longer)
        if attempt.status == 3 and ("--initial-law" in attempt.said or '"on board" fails' in attempt.said):
            self.enter_safe_mode(self.SAFE_LAW)
            self.plan(longer=longer)

    @rule(data=st.data())
    def time_passes(self, data):
        self.wait(data.draw(self.WAITS_H))
        self.carry_on(data)

    @rule(data=st.data(), start_h=one_of(7.3, 0.4, 20, -1, -69))
    def a_start_is_given(self, data, start_h):
        self.wait(data.draw(self.WAITS_H))
        self.plan(start_h=start_h)

    @rule(start_h=one_of(7.3, 3), then_h=one_of(None, 3))
    def a_plan_is_replaced_before_it_begins(self, start_h, then_h):
        self.plan(start_h=start_h, longer=1)
        self.plan(start_h=then_h, longer=2)

    @rule(data=st.data())
    def the_uplink_is_missed(self, data):
        self.wait(data.draw(self.WAITS_H))
        attempt = self.attempt(longer=1)
        if attempt.folder:
            self.satellite.fly(max(self.satellite.time, time_of(attempt.manifest["span"]["start_utc"]) + 60))
        self.settle(attempt)

    @rule(age_days=one_of(1, 2, 6), force=st.booleans())
    def the_orbit_is_stale(self, age_days, force):
        self.plan(*["--force"] * force, longer=2, orbit=self.orbit_file(self.satellite.time - age_days * DAY))

    @rule(
        data=st.data(),
        fault=one_of({"higher_km": 71}, {"late_s": -1500}, {"name": "OTHERSAT", "designator": "2016-025A"}),
        force=st.booleans(),
    )
    def the_orbit_is_wrong_or_foreign(self, data, fault, force):
        self.wait(data.draw(self.WAITS_H))
        attempt = self.plan(*["--force"] * force, longer=1, orbit=self.orbit_file(**fault))
        assert attempt.status != 0 or attempt.manifest["standing"] != "live"

    @rule(data=st.data(), raised_m=one_of(1000, -2500, 6000))
    def the_satellite_burns(self, data, raised_m):
        note(f"A burn at {utc_text(self.satellite.time)} raises the orbit by {raised_m} m.")
        self.satellite.burn(raised_m)
        self.carry_on(data)

    @rule(data=st.data())
    def the_satellite_falls_into_its_safe_mode(self, data):
        self.enter_safe_mode(*data.draw(self.SAFE_MODES))
        self.carry_on(data)

    @rule(data=st.data())
    def the_limits_are_edited(self, data):
        self.edit(data.draw(self.LIMITS))
        self.carry_on(data)

    @rule(data=st.data(), declare=st.booleans())
    def something_is_tried(self, data, declare):
        """A trial may declare a state that the satellite is not in."""
        self.wait(data.draw(self.WAITS_H))
        if self.plan("--trial", *("--initial-law", self.SAFE_LAW) * declare, longer=1).folder:
            assert self.glare("revoke", self.out).status == 2

    @precondition(lambda self: self.satellite.has_plan and self.is_on_record(self.satellite.programme[-1].name))
    @rule(data=st.data())
    def the_plan_on_board_is_revoked_by_mistake(self, data):
        run = self.out / "runs" / self.satellite.programme[-1].name
        self.revoke(run)
        self.revoke(run, "--undo")
        self.carry_on(data)

    @precondition(lambda self: self.replaced and self.is_on_record(self.replaced[-1]))
    @rule(data=st.data())
    def the_replaced_plan_is_revoked(self, data):
        self.revoke(self.out / "runs" / self.replaced.pop())
        self.carry_on(data)

    def is_on_record(self, name):
        return (self.out / "runs" / name).exists()

    @precondition(lambda self: any(self.out.glob("runs/*")))
    @rule(data=st.data())
    def the_folder_is_pruned(self, data):
        assert self.glare("prune", self.out, "--keep", 1).status == 0
        assert self.glare("verify", self.out).status == 0
        self.carry_on(data)

    @precondition(lambda self: self.out.exists())
    @rule(data=st.data())
    def the_folder_is_lost(self, data):
        self.remove_the_folder()
        self.a_routine_plan(data)

    def remove_the_folder(self):
        note("The output folder is gone.")
        shutil.rmtree(self.out)
        self.replaced = []

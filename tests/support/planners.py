"""What is particular to `glare tcg` and to `glare avoid` in the state machine of `control_room`."""

import shutil
import tomllib
from pathlib import Path

from builders import MISSION, NO_STRATEGY, write, write_mission
from control_room import Operations, one_of
from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule
from satellite import AttitudeFile, Telecommands
from weeks import HEADER

_HEADS = tomllib.loads(MISSION.read_text())["trackers"]
_SCENARIO = """\
fast,spun,2017-03-08 20:00,12,yes,-17.5
swing,sinusoidal,2017-03-09 20:00,3,yes,,,Y,2,800
dodge,geocentric,2017-03-12 09:00,2,yes
still,inertial,2017-03-14 18:00,20,yes,,90
slow,spun,2017-03-16 12:00,30,yes,-4.5
rest,conical-spun,2017-03-19 06:00,20,yes
"""


def _protected(boresight, **limits):
    return {"sensors": [{"name": "radiator", "role": "protect", "boresight": boresight} | limits]}


class TelecommandOperations(Operations):
    """MICROSCOPE round the Moon passage of 10 to 13 March 2017."""

    COMMAND, SAFE_LAW, DAYS = "tcg", "conical-spun", (2, 3, 4)
    MISSION = {"days": 30, "precise_days": 5, "restitution": {"fit_days": 0}, "dynamics": None}  # noqa: RUF012
    WAITS_H = one_of(24, 0, 5, 19)
    SAFE_MODES = st.tuples(one_of("conical-spun", "inertial", "geocentric", "spun:-4.5"), one_of(0, 137))
    LIMITS = one_of(
        {"trackers": [_HEADS[0] | {"moon_exclusion_deg": 30}, _HEADS[1]]},
        {"trackers": [_HEADS[0], _HEADS[1] | {"moon_exclusion_deg": 21}]},
        _protected([-1, 0, 0], sun_exclusion_deg=90),
        _protected([0, 1, 0], sun_exclusion_deg=80),  # The tilt of a pause breaks this limit.
        _protected([-1, 0, 0], moon_exclusion_deg=6),  # So does the middle of the passage.
        {"trackers": _HEADS, "sensors": None},
    )

    @initialize(
        date=one_of("2017-03-09T08:00", "2017-03-07T08:00", "2017-03-12T08:00"),
        strategy=one_of("optimal", "cnes"),
        has_scenario=st.booleans(),
    )
    def the_first_plan(self, date, strategy, has_scenario):
        self.begin(date)
        self.prediction = shutil.copytree(self.predicted(30), self.folder / "prediction", symlinks=True)
        self.choices = ("--strategy", strategy)
        if has_scenario:
            self.choices += ("--scenario", write(self.folder / "scenario.csv", HEADER + _SCENARIO))
        self.use_interface(self.prediction / "latest")
        if date < "2017-03-10":
            self.enter_safe_mode("spun:-17.5")
        assert self.plan().status == 0

    def predicted(self, days):
        """The output folder of a prediction from the first orbit. It is made once for all the sequences."""
        out = self.ground.folder / f"prediction-{days}"
        if not out.exists():
            orbit = self.edits["orbit"]
            file = write_mission(self.folder, "first.toml", **self.MISSION | {"orbit": orbit, "days": days})
            assert self.glare("leop", file, "--out", out).status == 0
        return out

    def use_interface(self, folder):
        self.options = (*self.choices, "--interface", folder / "moon_passages.parquet")

    def declaration(self, safe_mode, start):
        return "--initial-law", safe_mode.law, "--initial-phase-deg", f"{safe_mode.phase_deg(start):.3f}"

    def read(self, attempt):
        return Telecommands(attempt.folder)

    def update(self, *more):
        self.use_interface(self.prediction / "latest")
        return self.glare("update", self.mission_file, "--orbit", self.orbit_file()[0], "--out", self.prediction, *more)

    def vouch_for_the_orbit(self):
        self.update("--force")

    @rule(data=st.data())
    def the_prediction_is_updated(self, data):
        assert self.update().status in (0, 2, 3)
        self.carry_on(data)

    @rule(data=st.data(), is_alone=st.booleans())
    def the_interface_file_is_short(self, data, is_alone):
        """It ends the day before the passage, and may have been copied out of its run."""
        folder = self.predicted(3) / "latest"
        if is_alone:
            folder = Path(shutil.copy(folder / "moon_passages.parquet", self.folder)).parent
        self.use_interface(folder)
        self.carry_on(data)


def _imager_heads(moon_deg):
    boresights = [[0.579, 0.406, -0.707], [-0.579, 0.406, -0.707], [0, 0.225, -0.974]]
    return [
        {"name": f"STR{index}", "boresight": boresight, "sun_exclusion_deg": 35, "earth_exclusion_deg": 18}
        | {"moon_exclusion_deg": angle_deg}
        for index, (boresight, angle_deg) in enumerate(zip(boresights, moon_deg, strict=True), 1)
    ]


class AvoidanceOperations(Operations):
    """A made-up imager on MICROSCOPE's orbit, on days when the Moon sweeps through its heads once an orbit."""

    COMMAND, SAFE_LAW, DAYS = "avoid", "nominal", (0.25, 0.4, 0.6)
    MISSION = NO_STRATEGY | {
        "name": "imager",
        "days": 1,
        "precise_days": 3,
        "min_trackers": 3,
        "trackers": _imager_heads([18, 18, 10]),
        "attitude": {"law": "nadir"},
        "spacecraft": {"inertia_kg_m2": [420, 380, 250], "slew_torque_n_m": [0.15, 0.15, 0.15]},
        "avoidance": {"max_offset_deg": 30, "max_rate_deg_s": 0.8},
        "restitution": {"fit_days": 0},
        "dynamics": None,
    }
    # An orbit lasts 1.65 h, so these bring the start to every part of an excursion.
    WAITS_H = one_of(3.1, 0, 0.13, 1.4, 5.2, 11)
    SAFE_MODES = st.just(("nominal", 0))
    LIMITS = one_of(
        {"trackers": _imager_heads([24, 18, 10])},
        {"trackers": _imager_heads([18, 26, 14]), "min_trackers": 2},
        _protected([0, -1, 0], sun_exclusion_deg=10),  # The law itself breaks this limit.
        _protected([1, 0, 0], sun_exclusion_deg=80),  # The law keeps this one, and an excursion may not.
        _protected([0, 0.34, 0.94], moon_exclusion_deg=8),  # Only a Moon behind the Earth comes near.
        {"trackers": _imager_heads([18, 18, 10]), "min_trackers": 3, "sensors": None},
    )

    @initialize(date=one_of("2017-03-07T06:00", "2017-03-06T06:00", "2017-03-06T22:10"))
    def the_first_plan(self, date):
        self.begin(date)
        assert self.plan().status == 0

    def declaration(self, safe_mode, start):
        return "--initial-law", safe_mode.law

    def read(self, attempt):
        return AttitudeFile(attempt.folder, attempt.orbit)

    def vouch_for_the_orbit(self):
        """A forced orbit exits with 3, so the operator names it in the mission file and begins a new record."""
        self.edit({"orbit": self.orbit_file()[0]})
        self.remove_the_folder()

"""`glare plan` plan after plan, with a moving clock: each takes over from the one on board, whatever that is doing."""

import numpy as np
import pytest
from aem_checker import Aem
from builders import CLOCK, opm, times, write
from task_lists import ground_tasks, task
from tasked import BARE, Tasked

import glare


class Operator(Tasked):
    """Its first plan has a sky task from 2000 s to 2600 s, and a ground task from 4000 s to 4120 s."""

    def __init__(self, folder, cache, monkeypatch):
        super().__init__(folder, cache, BARE | {"days": 0.08, "attitude": {"law": "nadir"}, "sensors": None})
        self.monkeypatch = monkeypatch
        self.rows = [task("star", self.start + 2000, 600, ra_deg=200, dec_deg=30)]
        self.rows += ground_tasks(self.flight, [self.start + 4000], np.random.default_rng(0), 120)
        self.first = self.live(self.start + 900, self.rows, initial_law="nominal")

    def live(self, start, rows, **options):
        self.monkeypatch.setenv("GLARE_NOW", CLOCK.iso(start - 600))
        return self.plan(rows, start=CLOCK.iso(start, "us"), **options)

    def later_orbit(self):
        """Four kilometres behind the first, which moves a ground target by 0.4°."""
        scene = self.flight.at(self.start + 600 - 0.5)
        state = np.r_[scene.position[0], scene.velocity[0]]
        return write(self.folder / "later.opm", opm(CLOCK.iso(self.start + 600)[:-1], state))


@pytest.fixture
def operator(tmp_path, cache, monkeypatch):
    return Operator(tmp_path, cache, monkeypatch)


def taken_over(operator, run):
    """The time of the hand-over, from the start of the orbit."""
    assert run.alerts == []
    assert Aem.read(run.folder).step_from_deg(Aem.read(operator.first.folder)) < 0.01
    return times(run["activities"].start_utc[0]) - operator.start


@pytest.mark.parametrize(
    ("asked_s", "taken_s", "statuses"),
    [
        (1200, 1200, ["planned", "planned"]),  # idle
        (1990, 2000, ["planned", "planned"]),  # in the slew to the star
        (2300, 2300, ["planned", "planned"]),  # on the star
        (3990, 4120, ["past", "past"]),  # in the slew to the site
        (4050, 4120, ["past", "past"]),  # on the site
    ],
)
def test_a_new_orbit_takes_over_with_no_step_and_loses_no_task(operator, asked_s, taken_s, statuses):
    run = operator.live(operator.start + asked_s, operator.rows, orbit=operator.later_orbit())
    assert taken_over(operator, run) == pytest.approx(taken_s, abs=0.01)
    assert run["tasks"].status.tolist() == statuses
    if asked_s == 2300:
        assert run["tasks"].roll_deg[0] == operator.first["tasks"].roll_deg[0]
    if asked_s == 1200:
        old, new = Aem.read(operator.first.folder), Aem.read(run.folder)
        on_the_site = new.times[0] + 4060 - asked_s
        assert np.degrees((old.at(on_the_site).inv() * new.at(on_the_site)).magnitude()) > 0.2


@pytest.mark.parametrize("asked_s", [2300, 4050])
def test_a_new_list_cuts_a_task_short_with_no_step(operator, asked_s):
    run = operator.live(
        operator.start + asked_s, [task("flare", operator.start + asked_s + 200, 300, ra_deg=100, dec_deg=-20)]
    )
    assert taken_over(operator, run) == pytest.approx(asked_s, abs=0.01)
    assert run["tasks"].status.tolist() == ["planned"]
    assert "is cut short" in " ".join(run.warnings)
    assert operator.faults(run) == []


def test_a_task_that_the_hand_over_runs_into_is_an_alert(operator):
    rows = [*operator.rows, task("flare", operator.start + 4100, 300, ra_deg=100, dec_deg=-20)]
    [alert] = operator.live(operator.start + 4050, rows).alerts
    assert '"flare"' in alert
    assert "starts before this plan" in alert


def test_a_task_that_comes_too_soon_to_be_uplinked_is_named(operator):
    rows = [*operator.rows, task("flare", operator.start + 2900, 30, ra_deg=100, dec_deg=-20)]
    run = operator.live(operator.start + 3200, rows)
    assert run["tasks"].status.tolist() == ["past", "past", "planned"]
    assert any("1 task(s) lie between now" in each and '"flare"' in each for each in run.warnings)


def test_a_plan_runs_to_the_end_of_its_last_task_and_names_the_next(operator):
    run = operator.live(operator.start + 1200, operator.rows, days=900 / 86_400)
    assert run["tasks"].name.tolist() == ["star"]
    assert run["activities"].law.tolist()[-3:] == ["observing", "slew", "idle"]
    deadline = CLOCK.time_of(run.manifest["figures"]["next_plan_by_utc"]) - operator.start
    assert 2600 < deadline < 4000 - 130


def test_trials_and_revoked_plans_are_not_on_board(operator):
    other = [task("flare", operator.start + 1500, 2000, ra_deg=100, dec_deg=-20)]
    operator.live(operator.start + 1200, other, trial=True)
    glare.revoke(operator.live(operator.start + 1200, other))
    assert taken_over(operator, operator.live(operator.start + 2300, operator.rows)) == pytest.approx(2300, abs=0.01)


def test_avoid_takes_over_from_a_task(operator):
    head = {"name": "head", "boresight": [0, 0, -1], "moon_exclusion_deg": 0.1}
    file = Tasked(
        operator.folder, operator.cache, operator.mission | {"trackers": [head], "avoidance": {"max_offset_deg": 30}}
    ).file
    run = glare.avoid(file, start=CLOCK.iso(operator.start + 2300), out=operator.folder / "plans", cache=operator.cache)
    assert taken_over(operator, run) == pytest.approx(2300, abs=0.01)
    assert run["activities"].law.tolist() == ["slew", "idle"]

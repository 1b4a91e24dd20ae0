"""Ways in which `avoid`, `leop` and `mount` once passed an unsafe attitude with exit status 0.

Each test first measures the harm from the published files, and then looks at what glare says.
"""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from aem_checker import Aem
from builders import ROOT, write
from scipy.spatial.transform import Rotation
from weeks import Planned

import glare

INPUTS = ROOT / "tests" / "inputs" / "plans"
IMAGER = INPUTS / "avoid.toml"
DAYS = 0.25  # which hold seven of the imager's outages
NO_STEP_DEG = 0.05
TELESCOPE, RADIATOR = [0, 0, 1], [0, 0.17, -0.98]


@pytest.fixture
def avoid(command):
    def run(*options, mission=IMAGER):
        before = set(Path("plans").glob("runs/*"))
        ended = command("avoid", mission, "--days", DAYS, "--out", "plans", *options)
        new = [glare.open_run(folder) for folder in set(Path("plans").glob("runs/*")) - before]
        return Planned(ended.status, ended.out + ended.err, new[0] if new else None)

    return run


@pytest.fixture(scope="module")
def nominal(cache, tmp_path_factory):
    """The imager's prediction, under its law."""
    return glare.leop(IMAGER, days=DAYS, out=tmp_path_factory.mktemp("nominal"), cache=cache)


def law_at(prediction, dates):
    return Rotation.from_quat(prediction.attitude(dates)[["qx", "qy", "qz", "qw"]])


def imager_with(sensor):
    shutil.copy(INPUTS / "2017-03-07.opm", ".")
    return write(Path("mission.toml"), f"{IMAGER.read_text()}\n[[sensors]]\n{sensor}\n".encode())


@pytest.mark.parametrize("orbit", ["in-a-hold.opm", "in-a-slew.opm"])
def test_avoid_takes_over_from_the_excursion_on_board(avoid, orbit):
    first, second = avoid(), avoid("--orbit", INPUTS / orbit)
    assert Aem.read(second.run.folder).step_from_deg(Aem.read(first.run.folder)) < NO_STEP_DEG
    assert second.status == 0, second.said
    assert second.run.manifest["hand_over"]["from_run"] == first.run.folder.name


@pytest.mark.parametrize(
    ("on_board", "orbit", "said"),
    [("in-a-hold.opm", "2017-03-07.opm", "older"), ("2017-03-07.opm", "other-satellite.opm", "another satellite")],
)
def test_avoid_refuses_an_older_or_a_foreign_orbit(avoid, on_board, orbit, said):
    avoid("--orbit", INPUTS / on_board)
    refused = avoid("--orbit", INPUTS / orbit)
    assert refused.run is None, f"It is published, with exit status {refused.status}."
    assert refused.status == 2
    assert said in refused.said


def test_avoid_opens_on_the_law_inside_an_outage(avoid, nominal):
    late = avoid("--orbit", INPUTS / "in-a-hold.opm")
    aem = Aem.read(late.run.folder)
    assert np.degrees((law_at(nominal, aem.utc[:1]).inv() * aem.attitude[0]).magnitude()[0]) < NO_STEP_DEG
    assert late.status == 3
    assert late.run["outages_left"].cause.tolist() == ["late"]


def test_a_camera_does_not_count_as_a_tracker(nominal, cache):
    mission = imager_with('name = "camera"\nrole = "payload"\nboresight = [0, 0, 1]\nsun_exclusion_deg = 30')
    outages = glare.leop(mission, days=DAYS, cache=cache)["blind_time"]
    assert outages.duration_s.tolist() == pytest.approx(nominal["blind_time"].duration_s.tolist(), abs=0.01)
    assert len(outages) == 7


def test_avoid_keeps_a_radiator_out_of_the_sun(avoid, nominal):
    mission = imager_with(f'name = "radiator"\nrole = "protect"\nboresight = {RADIATOR}\nsun_exclusion_deg = 90')
    planned = avoid(mission=mission)
    flown = Aem.read(planned.run.folder).every(2)
    assert np.mean(flown.sun_deg(RADIATOR) < 90) == 0
    assert Aem(flown.utc, flown.times, law_at(nominal, flown.utc)).sun_deg(RADIATOR).min() > 90
    assert planned.status == (3 if len(planned.run["outages_left"]) else 0)


@pytest.fixture(scope="module")
def timeline(cache, tmp_path_factory):
    """A prediction that outlasts its timeline of one day, and the telescope's angles to the Sun in that day."""
    run = glare.leop(INPUTS / "timeline.toml", days=1.25, out=tmp_path_factory.mktemp("timeline"), cache=cache)
    flown = Aem.read(run.folder).every(2)
    return run, flown, flown.sun_deg(TELESCOPE, run.states(flown.utc)[["x_m", "y_m", "z_m"]].to_numpy())


def test_leop_checks_sensors_under_the_timeline(timeline):
    run, flown, sun_deg = timeline
    windows = run["exclusion_windows"].query("tracker == 'telescope' and body == 'sun'")
    assert min(windows.min_separation_deg, default=180) == pytest.approx(sun_deg.min(), abs=0.5)
    assert sun_deg.min() < 10
    assert (windows.exit_utc.max() - flown.utc[-1]).total_seconds() < 5  # then [attitude] is flown, which is clear


def test_mount_maps_the_sky_under_the_timeline(timeline, cache):
    run, flown, _ = timeline
    text = (INPUTS / "timeline.toml").read_text().replace("min_trackers = 5", "min_trackers = 1")
    sky = glare.mount(write(Path("mission.toml"), text), heads=1, days=1, cache=cache)["sky_map"]
    positions_m = run.states(flown.utc)[["x_m", "y_m", "z_m"]].to_numpy()
    nearest = sky.loc[(sky[["x", "y", "z"]] @ [-0.5, 0, 0.87]).idxmax()]  # [attitude] keeps the Sun away from it
    share = np.mean(flown.sun_deg(nearest[["x", "y", "z"]].tolist(), positions_m) < 90)
    assert nearest.sun_share == pytest.approx(share, abs=0.005)
    assert share > 0.01


def test_an_attitude_that_jumps_is_said_not_to_be_flyable(command, cache):
    jump = shutil.copy(INPUTS / "jump-to-sun.aem", ".")
    text = (INPUTS / "timeline.toml").read_text().partition("[timeline]")[0]
    text = re.sub(r"\[attitude\].*?\n\n", '[attitude]\nlaw = "aem"\nfile = "jump-to-sun.aem"\n\n', text, flags=re.S)
    mission = write(Path("mission.toml"), text)
    warnings = glare.leop(mission, days=DAYS, cache=cache).warnings
    assert any("cannot be flown" in warning for warning in warnings), warnings
    checked = command("check", mission, "--attitude", jump, "--days", DAYS, "--out", "checked")
    assert checked.status == 3, checked.err
    assert {"rate", "torque"} & set(glare.open_run("checked")["violations"].cause)

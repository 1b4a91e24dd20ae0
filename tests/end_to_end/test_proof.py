"""For each check of the proof, a plan that is broken in just that way."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import CLOCK, MISSION, ORBITS, fly, write_mission
from imagers import IMAGER, SINGLE
from scipy.spatial.transform import Rotation

from glare.attitude.avoidance_proof import prove_excursions
from glare.attitude.checks import ProofFailed
from glare.attitude.laws import Craft
from glare.guidance.proof import check_on_board, prove_commands
from glare.guidance.replay import parse, replay
from glare.mission import load_mission
from glare.runs.exports import aem_history
from glare.sensors.policy import Policy, sensors_of
from glare.uses.plan.aem import attitude_file
from glare.uses.plan.drafting import Drafter


def failed(prove):
    with pytest.raises(ProofFailed) as refusal:
        prove()
    return {check.name for check in refusal.value.checks if check.result == "failed"}


@pytest.fixture(scope="module")
def flight(cache):
    return fly(MISSION, cache, ORBITS / "2017-03-06.opm", 14)[1]


@pytest.fixture
def files(march):
    """The withdrawal of March 2017, the wait and the return."""
    read = [json.loads(path.read_text()) for path in sorted(march.folder.glob("telecommands/*.json"))]
    return {file["kind"]: file for file in read[3::-1]}


def command(file, **wanted):
    return next(each for each in file["commands"] if wanted.items() <= each.items())


def turn(command, degrees):
    turned = Rotation.from_quat(command["quaternion_xyzw"]) * Rotation.from_rotvec([degrees, 0, 0], degrees=True)
    command["quaternion_xyzw"] = turned.as_quat().tolist()


def stretches_of(files, since_kind="withdrawal"):
    flown = replay(parse(json.dumps(file).encode() for file in files.values()))
    start = CLOCK.time_of(files[since_kind]["start"]["utc"])
    return [each for each in flown if each.times[0] < start - 1][-1:], [e for e in flown if e.times[0] > start - 1]


def proved(files, flight, folder, **changes):
    mission = load_mission(write_mission(folder, **changes))
    before, stretches = stretches_of(files)
    return prove_commands(stretches, Craft.of(flight, mission), sensors_of(mission, Policy.for_pauses(mission)), before)


RADIATOR = {"name": "radiator", "role": "protect", "boresight": [-1, 0, 0]}


def test_the_sound_telecommands_pass_every_check(files, flight, tmp_path):
    changes = {"sensors": [RADIATOR | {"sun_exclusion_deg": 90}], "spacecraft": {"max_rate_deg_s": 1.1}}
    checks = proved(files, flight, tmp_path, **changes).checks
    names = ["trackers", "sensor radiator", "rate", "torque", "hand-over", "steps", "modes", "laws"]
    assert {check.name: check.result for check in checks} == dict.fromkeys(names, "passed")


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"moon": {"dazzle_deg": 21}}, "trackers"),
        # Only in the auxiliary mode, where no tracker is held, does the Moon come so near.
        ({"sensors": [RADIATOR | {"moon_exclusion_deg": 10}]}, "sensor radiator"),
        ({"sensors": [RADIATOR | {"boresight": [1, 0, 0], "sun_within_deg": 10}]}, "sensor radiator"),
        ({"spacecraft": {"max_rate_deg_s": 1}}, "rate"),
        ({"spacecraft": {"slew_torque_n_m": [2.2e-4, 2.45e-4, 1.95e-4]}}, "torque"),
    ],
)
def test_telecommands_beyond_one_limit(files, flight, tmp_path, changes, check):
    assert failed(lambda: proved(files, flight, tmp_path, **changes)) == {check}


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (lambda files: turn(command(files["hold"], type="attitude"), 1.5), "hand-over"),
        (lambda files: turn(command(files["auxiliary"], type="attitude"), 1.5), "steps"),
        (lambda files: files["withdrawal"]["commands"].remove(command(files["withdrawal"], type="mode")), "modes"),
        (lambda files: command(files["withdrawal"], type="attitude").update(frame="LOF"), "laws"),
    ],
)
def test_telecommands_with_one_wrong_command(files, flight, tmp_path, spoil, check):
    spoil(files)
    # Science that flies the withdrawal's slews breaks the rule of the laws too.
    assert failed(lambda: proved(files, flight, tmp_path)) == {check} | ({"laws"} if check == "modes" else set())


@pytest.mark.parametrize(("dazzle_deg", "result"), [(16, "passed"), (21, "failed")])
def test_what_is_on_board_is_held_to_the_limits(files, flight, tmp_path, dazzle_deg, result):
    mission, (_, stretches) = (
        load_mission(write_mission(tmp_path, moon={"dazzle_deg": dazzle_deg})),
        stretches_of(files),
    )
    sensors = sensors_of(mission, Policy.for_pauses(mission))
    check = check_on_board(stretches, stretches[0].times[0], Craft.of(flight, mission), sensors)
    assert (check.name, check.result) == ("on board", result)


def imager(folder, **changes):
    return write_mission(folder, **SINGLE | {"days": 0.15, "avoidance": IMAGER["avoidance"]} | changes)


@pytest.fixture(scope="module")
def drafted(tmp_path_factory, cache):
    job, flight = fly(imager(tmp_path_factory.mktemp("proof")), cache)
    return job, Drafter.of(job, flight).draft()


def excursions_proved(drafted, folder, spoil=lambda excursions: excursions, claims=None, **changes):
    job, draft = drafted
    history = aem_history(attitude_file(job, replace(draft, excursions=spoil(draft.excursions))), CLOCK)
    return prove_excursions(
        draft.avoider.flight, history, load_mission(imager(folder, **changes)), claims or draft.claims
    )


def test_the_sound_excursions_pass_every_check(drafted, tmp_path):
    checks = excursions_proved(drafted, tmp_path).checks
    names = ["trackers", "rate", "torque", "on the law", "offset", "margin"]
    assert {check.name: check.result for check in checks} == dict.fromkeys(names, "passed")


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"spacecraft": SINGLE["spacecraft"] | {"max_rate_deg_s": 0.1}}, "rate"),
        ({"spacecraft": SINGLE["spacecraft"] | {"slew_torque_n_m": [0.1] * 3}}, "torque"),
        ({"avoidance": IMAGER["avoidance"] | {"max_offset_deg": 2}}, "offset"),
        ({"avoidance": IMAGER["avoidance"] | {"axis": [0, 1, 0]}}, "axis"),
        ({"avoidance": IMAGER["avoidance"] | {"margin_deg": 1}}, "margin"),
    ],
)
def test_excursions_beyond_one_limit(drafted, tmp_path, changes, check):
    assert failed(lambda: excursions_proved(drafted, tmp_path, **changes)) == {check}


def test_an_excursion_that_exposes_a_protected_sensor(drafted, tmp_path):
    _, draft = drafted
    # It is clear of the limb by 0.5° under the law, and the excursion dips it.
    down = Rotation.from_rotvec(draft.excursions[0].turn_deg, degrees=True).inv().apply([0, 0, 1])
    across = np.cross(np.cross([0, 0, 1], down), [0, 0, 1])
    boresight = (across / np.linalg.norm(across)).tolist()
    sensor = {
        "name": "cooler",
        "role": "protect",
        "boresight": boresight,
        "earth_exclusion_deg": 23,
        "max_outage_s": 60,
    }
    assert failed(lambda: excursions_proved(drafted, tmp_path, sensors=[sensor])) == {"sensor cooler"}


def test_an_outage_with_no_excursion(drafted, tmp_path):
    claims = replace(drafted[1].claims, excursions=drafted[1].claims.excursions[1:])
    assert failed(lambda: excursions_proved(drafted, tmp_path, lambda each: each[1:], claims)) == {"trackers"}


def test_an_excursion_that_the_plan_does_not_list(drafted, tmp_path):
    claims = replace(drafted[1].claims, excursions=drafted[1].claims.excursions[1:])
    assert failed(lambda: excursions_proved(drafted, tmp_path, claims=claims)) == {"on the law"}

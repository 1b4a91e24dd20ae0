"""Every call that a program could make to a release is still accepted, with the same defaults."""

import json

import public_interface
import pytest
from builders import ROOT

RELEASED = json.loads((ROOT / "tests/data/interface-93da7e5.json").read_text(encoding="utf-8"))


def breaks(released, today):
    """The parameters that a released call could no longer give as it did, or would now have to give."""

    def by_place(parameters):
        return [each for each in parameters if each["kind"] != "KEYWORD_ONLY"]

    moved = [each for place, each in enumerate(by_place(released)) if by_place(today)[place : place + 1] != [each]]
    changed = [each for each in released if each not in today and each not in moved]
    required = [each for each in today if each not in released and "default" not in each]
    return moved + changed + required


def test_a_break_is_seen():
    first, second = ({"name": name, "kind": "POSITIONAL_OR_KEYWORD"} for name in "ab")
    flag = {"name": "c", "kind": "KEYWORD_ONLY", "default": "1"}
    assert breaks([first], [first, flag]) == []
    assert breaks([first, second], [second, first]) == [first, second]
    assert breaks([flag], [flag | {"default": "2"}]) == [flag]
    assert breaks([first], [first, second]) == [second]


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_the_api(name):
    assert breaks(RELEASED["functions"][name], public_interface.functions()[name]) == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_the_flags(name):
    assert breaks(RELEASED["commands"][name], public_interface.commands()[name]) == []


@pytest.mark.parametrize("entry_point", RELEASED["flows"])
def test_the_flows_at_the_entry_points_that_users_have_deployed(entry_point):
    released, today = RELEASED["flows"][entry_point], public_interface.flow(entry_point)
    assert today["name"] == released["name"]
    assert breaks(released["parameters"], today["parameters"]) == []


def test_the_deployments():
    assert RELEASED["deployments"].keys() <= public_interface.deployments().keys()


def test_the_mission_keys():
    assert set(RELEASED["mission_keys"]) - set(public_interface.mission_keys()) == set()

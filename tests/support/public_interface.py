"""Describes what users' programs can depend on: the API, the flags, the flows and the mission keys.

At a release, store the description that its code gives:

    python tests/support/public_interface.py > tests/data/interface-COMMIT.json
"""

import inspect
import json
from importlib import resources
from pkgutil import resolve_name

import typer.main
import yaml

import glare
from glare.cli import app
from glare.mission import Mission
from glare.mission.loading import _keys


def shown(default):
    return f"{default:g}" if type(default) is float else str(default)


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": shown(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def functions():
    found = {name: getattr(glare, name) for name in glare.__all__}
    found |= {f"Result.{name}": member for name, member in vars(glare.Result).items() if not name.startswith("_")}
    return {name: parameters(each) if inspect.isfunction(each) else [] for name, each in found.items()}


def commands():
    def described(each):
        is_argument = each.param_type_name == "argument"
        return {
            "name": "argument" if is_argument else each.opts[0],
            "kind": "POSITIONAL_OR_KEYWORD" if is_argument else "KEYWORD_ONLY",
            "takes": [0 if getattr(each, "is_flag", False) else each.nargs, each.multiple, each.secondary_opts],
        } | ({} if each.required else {"default": shown(each.default)})

    return {name: list(map(described, each.params)) for name, each in typer.main.get_command(app).commands.items()}


def deployments():
    stated = yaml.safe_load((resources.files("glare") / "data/prefect.yaml").read_text(encoding="utf-8"))
    return {each["name"]: each["entrypoint"] for each in stated["deployments"]}


def flow(entry_point):
    found = resolve_name(entry_point)
    return {"name": found.name, "parameters": parameters(found.fn)}


def mission_keys():
    return sorted(".".join(key) for key in _keys(Mission))


if __name__ == "__main__":
    whole = {
        "functions": functions(),
        "commands": commands(),
        "deployments": deployments(),
        "flows": {entry_point: flow(entry_point) for entry_point in deployments().values()},
        "mission_keys": mission_keys(),
    }
    print(json.dumps(whole, indent=1))

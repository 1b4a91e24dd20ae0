"""The versions that pyproject.toml asks for, against those that the tests run on."""

import os
import tomllib
from importlib.metadata import version

from builders import ROOT
from packaging.requirements import Requirement
from packaging.version import Version


def test_each_lowest_version_is_met_and_is_the_one_that_make_test_lowest_runs():
    """A resolver passes silently over a version that cannot be installed, which would then go untested."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wrong = {}
    for needed in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dask"]):
        [lowest] = (Version(bound.version).release for bound in needed.specifier if bound.operator == ">=")
        installed = Version(version(needed.name))
        is_lowest = installed.release[: len(lowest)] == lowest
        if installed not in needed.specifier or (os.environ.get("GLARE_LOWEST") and not is_lowest):
            wrong[str(needed)] = str(installed)
    assert wrong == {}

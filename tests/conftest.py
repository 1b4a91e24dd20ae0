import gc
import os
import sys
from dataclasses import dataclass

import pytest
from builders import MISSION, ORBITS, fly
from hypothesis import settings
from processes import BRIEF_JVM, NO_CELESTRAK
from weeks import Desk

import glare
from glare import cli
from glare.orbit import jvm
from glare.orbit.cache import Cache
from glare.orbit.runtime import orekit

# The first three leave orbits in the cache, which the flows would have to propagate on a cold JVM.
FIRST = (
    "restitution",
    "on_board",
    "tcg",
    "prefect",
    "serve",
    "against_orekit",
    "dask",
    "pauses",
    "flown_orbits",
    "histories",
)

os.environ.update(NO_CELESTRAK)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
jvm.expect_many_runs()


def pytest_collection_modifyitems(items):
    """The longest files first, so that neither test process is left with one at the end."""
    order = {name: place - len(FIRST) for place, name in enumerate(FIRST)}
    items.sort(key=lambda item: order.get(item.path.stem.removeprefix("test_"), 0))


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """One for all the test processes."""
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"


@pytest.fixture(scope="session", autouse=True)
def _brief_jvms_in_child_processes():
    """This process's own JVM serves many runs, so it is started first, with the optimising compiler.

    JPype follows each of Java's collections with a full one of Python's, and the reverse. With every test's imports in
    memory that takes a tenth of the time, so they are set aside, and Java is given room to collect less often.
    """
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLARE_JVM_OPTIONS", "-Xmn384m -XX:+DisableExplicitGC")
        jvm.start()
        patch.setenv("GLARE_JVM_OPTIONS", BRIEF_JVM["GLARE_JVM_OPTIONS"])
        yield


@pytest.fixture
def java(cache):
    with orekit(Cache(cache)):
        yield


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def leop(cache, tmp_path_factory):
    """The example's run. Tests that publish beside it work on a copy."""
    return glare.leop(MISSION, out=tmp_path_factory.mktemp("leop"), cache=cache)


@pytest.fixture(scope="session")
def interface(leop):
    return leop.folder / "moon_passages.parquet"


@pytest.fixture(scope="session")
def leop_flight(cache):
    return fly(MISSION, cache)


@pytest.fixture(scope="session")
def october(cache, tmp_path_factory):
    """Three weeks that hold the passage of November 2016."""
    return glare.leop(
        MISSION, orbit=ORBITS / "2016-10-27.opm", days=25, out=tmp_path_factory.mktemp("october"), cache=cache
    )


@pytest.fixture(scope="session")
def march(cache, interface, tmp_path_factory):
    """A plan with the pause of March 2017."""
    return glare.tcg(MISSION, interface, ORBITS / "2017-03-06.opm", out=tmp_path_factory.mktemp("march"), cache=cache)


@pytest.fixture
def command(monkeypatch, capsys, cache):
    """Runs the command line in this process. An exception that it lets out, a traceback to a user, fails the test."""

    def run(*arguments):
        cached = (
            ["--cache", cache]
            if arguments[0]
            in (
                "leop",
                "predict",
                "fetch",
                "update",
                "tcg",
                "orbit",
                "ensemble",
                "init",
                "mount",
                "plan",
                "avoid",
                "check",
                "rehearse",
                "targets",
            )
            else []
        )
        monkeypatch.setattr(sys, "argv", ["glare", *map(str, (arguments[0], *cached, *arguments[1:]))])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def desk(command, interface, tmp_path):
    return Desk(command, interface, tmp_path)

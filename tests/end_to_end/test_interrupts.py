"""Ctrl-C at chosen instants. Each test raises the real signal, from the place where it is to arrive."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from builders import MISSION, ORBITS

import glare
from glare import interrupts
from glare.cli import console
from glare.formats import opm
from glare.operations.inbox import read_arrivals
from glare.operations.job import open_mission
from glare.orbit import dsst, sampled
from glare.orbit.cache import Cache
from glare.orbit.runtime import callback, orekit, refusing, to_date
from glare.runs import store
from glare.runs.store import Store
from glare.uses.predict import stages as prediction


@pytest.fixture(autouse=True)
def _signal_is_pythons():
    """A shell has its background jobs ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def ctrl_c(*_, **__):
    signal.raise_signal(signal.SIGINT)


def ctrl_c_that_jpype_loses(*_, **__):
    """It arrives while JPype looks up a callback, and comes out as Java's NoSuchMethodError."""
    import jpype

    class Interrupted:
        __getattr__ = ctrl_c

    jpype.JClass("java.util.Optional").empty().orElseGet(
        jpype.JProxy("java.util.function.Supplier", inst=Interrupted())
    )


def after(function):
    def interrupted(*arguments, **options):
        result = function(*arguments, **options)
        ctrl_c()
        return result

    return interrupted


def test_an_interrupted_propagation_is_no_bad_orbit_and_leaves_nothing(command, monkeypatch, tmp_path):
    monkeypatch.setattr(dsst, "mean_arc", ctrl_c_that_jpype_loses)
    ended = command("leop", MISSION, "--days", 1, "--cache", "own")
    assert ended.status == 130
    assert ended.err == "Interrupted, and nothing was published. Run the command again to complete it.\n"
    assert not list(tmp_path.glob("own/orbits/*"))
    assert not list(tmp_path.glob("outputs/*/*/runs/*"))


def test_the_api_raises_the_interrupt(monkeypatch):
    monkeypatch.setattr(dsst, "mean_arc", ctrl_c_that_jpype_loses)
    with pytest.raises(KeyboardInterrupt):
        glare.leop(MISSION, days=1, cache="own")


def test_an_orbit_of_an_inbox_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(opm, "_state", ctrl_c_that_jpype_loses)
    with pytest.raises(KeyboardInterrupt):
        read_arrivals(ORBITS, *open_mission(MISSION, Path("own"), None), None)


def test_code_that_carries_on_after_a_refusal_is_stopped(cache):
    carried_on = False
    with pytest.raises(KeyboardInterrupt), orekit(Cache(cache)):
        with suppress(glare.InputError), refusing("orbit", "Mend it."):
            ctrl_c_that_jpype_loses()
        carried_on = True
    assert not carried_on


def test_a_lost_interrupt_is_raised_once_and_the_handler_is_put_back(cache):
    with pytest.raises(KeyboardInterrupt), orekit(Cache(cache)), suppress(KeyboardInterrupt):
        ctrl_c()
    with orekit(Cache(cache)):
        interrupts.raise_if_interrupted()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_java_reaches_a_callback_through_no_other_python_code(java):
    from java.util import Optional

    supplier, empty, called = callback("java.util.function.Supplier", "get", lambda: "a"), Optional.empty(), []
    sys.setprofile(lambda frame, event, _: event == "call" and called.append(frame.f_code.co_name))
    try:
        empty.orElseGet(supplier)
    finally:
        sys.setprofile(None)
    assert called == ["<lambda>"]


def test_the_second_thread_stops_too(cache):
    with pytest.raises(KeyboardInterrupt), orekit(Cache(cache)), ThreadPoolExecutor(1) as pool:
        provider, date = sampled.sampled_itrf().getTransformProvider(), to_date(5e8)
        provider.getTransform(date)
        with suppress(KeyboardInterrupt):
            ctrl_c()
        arc = pool.submit(provider.getTransform, date.shiftedBy(1e7))
    assert isinstance(arc.exception(), KeyboardInterrupt)


@pytest.fixture
def publish(command, monkeypatch):
    """A command whose whole work is to publish an empty run."""

    def run(kind="tcg", **manifest):
        monkeypatch.setattr(prediction, "leop", lambda *_, **__: Store(Path("out"), kind).publish({}, manifest))
        return command("leop", MISSION)

    return run


def test_before_the_run_is_moved_in_nothing_is_published(publish, monkeypatch):
    monkeypatch.setattr(store, "_write_folder", after(store._write_folder))
    assert "nothing was published" in publish().err
    assert not list(Path("out").glob("runs/*"))


@pytest.mark.parametrize(
    ("owner", "step"),
    [(Path, "rename"), (Path, "symlink_to"), (Path, "replace"), (Store, "_move_in"), (Store, "publish")],
)
def test_from_then_on_the_plan_is_published_and_named(publish, monkeypatch, owner, step):
    monkeypatch.setattr(owner, step, after(getattr(owner, step)))
    ended = publish()
    run = Path("out") / Path("out/latest").readlink()
    assert ended.status == 130
    assert ended.err == (
        f"Interrupted, but {run} is published, and `latest` links to it. This plan is taken as on board unless you "
        f"revoke it: glare revoke {run}\n"
    )


@pytest.mark.parametrize(
    ("kind", "manifest", "on_board"),
    [
        ("avoid", {}, True),
        ("avoid", {"standing": "study"}, False),
        ("tcg", {"trial": True}, False),
        ("prediction", {}, False),
    ],
)
def test_only_a_plan_to_fly_is_said_to_be_on_board(publish, monkeypatch, kind, manifest, on_board):
    monkeypatch.setattr(console, "show_run", ctrl_c)
    said = publish(kind, **manifest).err
    [run] = Path("out").glob("runs/*")
    assert f"{run} is published" in said
    assert ("on board" in said) == on_board


def test_a_caller_of_the_api_is_told_what_was_published(monkeypatch):
    monkeypatch.setattr(Path, "replace", after(Path.replace))
    with pytest.raises(KeyboardInterrupt, match="is published"):
        Store(Path("out"), "tcg").publish({}, {})

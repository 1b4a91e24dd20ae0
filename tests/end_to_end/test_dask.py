import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd
import psutil
import pytest
from builders import ORBITS, keplerian, write, write_mission
from distributed import Client
from processes import ENVIRONMENT, background, dask_cluster, eventually, is_alive

import glare
from glare.operations import cluster
from glare.operations.job import open_mission, read_inputs
from glare.operations.workers import PortableJob, dask_mapper
from glare.orbit.cache import Cache
from glare.pipeline.ensemble import ensemble
from glare.sources import Sources

SHORT = {"orbit": ORBITS / "2016-10-27.opm", "days": 22, "precise_days": 0.5}


def test_an_ensemble_on_a_cluster_that_loses_a_worker_gives_the_local_numbers(tmp_path, cache):
    file = write_mission(tmp_path, **SHORT)
    local = glare.ensemble(file, members=4, seed=3, workers=1, cache=cache)
    with dask_cluster(tmp_path) as running, ExitStack() as stack:
        address, workers = running.address, {name: running.worker(name) for name in "ab"}
        watcher = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        watcher.wait_for_workers(2, timeout=120)
        doomed = next(at for at, worker in watcher.scheduler_info()["workers"].items() if worker["name"] == "a")
        remote = stack.enter_context(ThreadPoolExecutor(1)).submit(
            glare.ensemble, file, members=4, seed=3, scheduler=address, cache=cache
        )
        eventually(lambda: remote.done() or watcher.processing()[doomed], "the first worker to be busy")
        assert not remote.done()
        workers["a"].kill()
        run = remote.result(timeout=300)

    for name in ("ensemble", "ensemble_members"):
        pd.testing.assert_frame_equal(run[name], local[name], check_exact=True)
    [row] = run["ensemble"].itertuples()
    assert run["ensemble_members"].entry_utc.nunique() == 4
    assert (row.probability, row.entry_p05_utc < row.entry_p50_utc < row.entry_p95_utc) == (1, True)


def test_failed_satellites_do_not_stop_a_fleet(tmp_path, cache, command):
    files = [
        write_mission(tmp_path, "broken.toml", name="broken", orbit=write(tmp_path / "empty.opm", "")),
        write_mission(
            tmp_path,
            "falling.toml",
            name="falling",
            orbit=keplerian("2024-01-01T00:00:00", 170),
            days=5,
            precise_days=0,
        ),
        write_mission(tmp_path, "one.toml", name="one", **SHORT | {"days": 23}),
        write_mission(tmp_path, "twin.toml", name="one", **SHORT),
        write_mission(tmp_path, "two.toml", name="two", **SHORT),
    ]
    outcome = command("leop", *files, "--out", "fleet", "--workers", 2)
    assert outcome.status == 2
    assert all(said in outcome.err for said in ("empty.opm", "decays on", "also that of"))
    assert sorted(path.name for path in (tmp_path / "fleet").iterdir()) == ["one", "two"]
    pd.testing.assert_frame_equal(
        glare.open_run("fleet/one/prediction").passages, glare.leop(files[2], cache=cache).passages
    )


def test_a_portable_job_needs_none_of_the_clients_files(tmp_path, cache):
    kernel = shutil.copy(Sources.of().kernel, tmp_path / "mine.bsp")
    portable = PortableJob.of(read_inputs(*open_mission(write_mission(tmp_path, data={"kernel": "mine.bsp"}), cache)))
    kernel.unlink()
    assert portable.unpacked().cache.sources.kernel.read_bytes() == Sources.of().kernel.read_bytes()
    with pytest.raises(glare.InputError, match="another version"):
        PortableJob(portable.job, portable.own_files, "0" * 64).unpacked()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="only Linux confines a process to some cores")
def test_confined_to_one_core_it_starts_one_worker_and_shows_nothing_of_dasks_log(tmp_path):
    script = """
import logging, os, glare
from glare.operations.workers import dask_mapper

def count_workers(_):
    from distributed import get_client
    return len(get_client().nthreads())

if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    glare.read_orbit("orbit.opm")
    assert not logging.root.handlers
    logging.basicConfig()
    counts = dict(dask_mapper()(count_workers, range(4))).values()
    print(*counts, logging.getLogger("distributed").getEffectiveLevel() < logging.ERROR)
"""
    shutil.copy(SHORT["orbit"], "orbit.opm")
    done = subprocess.run([sys.executable, write(tmp_path / "one.py", script)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1 1 1 1 True\n", "")


def test_ctrl_c_stops_the_workers_quietly_and_leaves_no_scratch(tmp_path):
    script = """
import signal, time
from pathlib import Path

def hold(seconds):
    from glare.operations.workers import _scratch
    Path(_scratch().name, f"held {seconds}").touch()
    time.sleep(seconds)

if __name__ == "__main__":
    from glare.operations.workers import dask_mapper
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell makes its background jobs ignore it
    try:
        list(dask_mapper(workers=2)(hold, [600, 0]))
    except KeyboardInterrupt:
        print("interrupted")
"""
    (scratch := tmp_path / "scratch").mkdir()
    command, log = [sys.executable, write(tmp_path / "hold.py", script)], tmp_path / "log"
    with background(command, log, env=ENVIRONMENT | {"TMPDIR": str(scratch)}) as process:
        eventually(lambda: len(list(scratch.rglob("held *"))) == 2, "one worker to be busy, and one idle")
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.wait(120), log.read_text()) == (0, "interrupted\n")
        eventually(lambda: not any(map(is_alive, children)), "the workers to end")
    assert not list(scratch.rglob("held *"))


def test_a_cluster_with_no_worker_left_is_waited_for_aloud_and_then_given_up(tmp_path, caplog, monkeypatch):
    def hold(gate):
        import time

        gate.with_suffix(".reached").touch()
        while not gate.exists():
            time.sleep(0.05)
        return gate.name

    def held_at(name):
        with Client(running.address, timeout=120, set_as_default=False) as watcher:
            watcher.wait_for_workers(1, timeout=120)  # or a slow start would already be warned of
        outcomes = pool.submit(dict, dask_mapper(running.address)(hold, [tmp_path / name]))
        eventually((tmp_path / f"{name}.reached").exists, "the work to start")
        caplog.clear()
        return outcomes

    with ThreadPoolExecutor(1) as pool, dask_cluster(tmp_path) as running:
        first, outcomes = running.worker("first"), held_at("replaced")
        first.kill()
        eventually(lambda: "has no worker. Waiting 120 s" in caplog.text, "the warning")
        (tmp_path / "replaced").touch()
        second = running.worker("second")
        assert outcomes.result(timeout=300) == {0: "replaced"}

        outcomes = held_at("abandoned")
        monkeypatch.setattr(cluster, "NO_WORKER_S", 1)
        second.kill()
        with pytest.raises(glare.PassingFault, match="has had no worker for 1 s"):
            raise outcomes.result(timeout=300)[0]

        monkeypatch.setattr(cluster, "NO_WORKER_S", 120)
        caplog.clear()
        outcomes = pool.submit(dict, dask_mapper(running.address)(str, [1, 2]))
        eventually(lambda: "has no worker" in caplog.text, "the warning")
        running.scheduler.kill()
        assert ["was lost" in str(fault) for fault in outcomes.result(timeout=300).values()] == [True, True]


def test_an_ensemble_on_a_lost_cluster_fails_with_the_clusters_own_message(tmp_path, cache):
    fault = glare.PassingFault("The cluster has had no worker.")
    with pytest.raises(glare.PassingFault) as raised:
        ensemble(write_mission(tmp_path, **SHORT), lambda *_: enumerate([fault] * 2), members=2, cache=cache)
    assert raised.value is fault


def test_a_process_outlives_its_workers_folder(tmp_path, cache):
    kernel = write(tmp_path / "own.bsp", Sources.of().kernel.read_bytes() + bytes(1024))
    job = read_inputs(*open_mission(write_mission(tmp_path, **SHORT), cache))
    portable = PortableJob.of(replace(job, cache=Cache(cache, replace(Sources.of(), kernel=kernel))))
    shutil.rmtree(portable.unpacked().cache.folder)  # as a cluster of threads does when it closes
    assert portable.unpacked().cache.sources.kernel.read_bytes() == kernel.read_bytes()

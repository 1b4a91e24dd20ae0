import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest
from builders import ORBITS, keplerian, write, write_mission
from distributed import Client
from processes import background, eventually, free_port

import glare
from glare.pipeline.stages.job import open_mission, read_inputs
from glare.pipeline.stages.workers import Parcel
from glare.sources import Sources

SHORT = {"orbit": ORBITS / "2016-10-27.opm", "days": 22, "precise_days": 0.5}


def test_an_ensemble_on_a_cluster_that_loses_a_worker_gives_the_local_numbers(tmp_path, cache):
    file, address = write_mission(tmp_path, **SHORT), f"tcp://127.0.0.1:{free_port()}"
    local = glare.ensemble(file, members=8, seed=3, workers=1, cache=cache)
    with ExitStack() as stack:

        def start(name, *arguments):
            (tmp_path / name).mkdir()
            command = ["dask", *arguments, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            return stack.enter_context(background(command, tmp_path / f"{name}.log", cwd=tmp_path / name))

        start("scheduler", "scheduler", "--host", address)
        workers = {
            name: start(name, "worker", address, "--name", name, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")
            for name in "ab"
        }
        watcher = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        watcher.wait_for_workers(2, timeout=120)
        doomed = next(at for at, worker in watcher.scheduler_info()["workers"].items() if worker["name"] == "a")
        remote = stack.enter_context(ThreadPoolExecutor(1)).submit(
            glare.ensemble, file, members=8, seed=3, scheduler=address, cache=cache
        )
        eventually(lambda: remote.done() or watcher.processing()[doomed], "the first worker to be busy")
        assert not remote.done()
        workers["a"].kill()
        run = remote.result(timeout=300)

    for name in ("ensemble", "ensemble_members"):
        pd.testing.assert_frame_equal(run[name], local[name], check_exact=True)
    [row] = run["ensemble"].itertuples()
    assert run["ensemble_members"].entry_utc.nunique() == 8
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


def test_a_parcel_needs_none_of_the_clients_files(tmp_path, cache):
    kernel = shutil.copy(Sources.of().kernel, tmp_path / "mine.bsp")
    parcel = Parcel.of(read_inputs(*open_mission(write_mission(tmp_path, data={"kernel": "mine.bsp"}), cache)))
    kernel.unlink()
    assert parcel.unpacked().cache.sources.kernel.read_bytes() == Sources.of().kernel.read_bytes()
    with pytest.raises(glare.InputError, match="another version"):
        Parcel(parcel.job, parcel.own_files, "0" * 64).unpacked()

"""Publishing under faults: kills, races and a full disk."""

import itertools
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from builders import MISSION, write
from processes import eventually

from glare.errors import InputError
from glare.runs.exports import csv_bytes
from glare.runs.store import Store, open_run, parquet_bytes
from glare.runs.verify import verify

PATIENCE_S = 600  # only keeps a broken test from hanging
FILES = {"a.txt": b"a" * 100, "inner/b.txt": b"b" * 5000}
PUBLISHER = """
import os, resource, signal, sys
from pathlib import Path
from glare.runs.store import Store

store, mode, count = Store(Path(sys.argv[1]), "prediction"), sys.argv[2], int(sys.argv[3])
steps = iter(range(count, -1, -1))

def die_at_step(event, arguments):
    if (event == "open" or event.startswith(("os.", "shutil."))) and event != "os.kill" and next(steps) == 0:
        os.kill(os.getpid(), signal.SIGKILL)

if mode == "kill":
    sys.addaudithook(die_at_step)
if mode == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (count, count))
for _ in range(count if mode == "race" else 1):
    store.publish({"a.txt": b"a" * 100, "inner/b.txt": b"b" * 5000}, {})
"""
# The command line, which kills itself when it has written a run's tables and is about to write its manifest.
KILLED_COMMAND = """
import os, signal, sys
from glare.__main__ import main

def die_before_the_manifest(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".staging/manifest.json"):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_before_the_manifest)
main()
"""


def publisher(store, mode, count):
    return subprocess.Popen(
        [sys.executable, "-c", PUBLISHER, store.root, mode, str(count)], stderr=subprocess.PIPE, text=True
    )


def assert_whole(store):
    assert not any(verify(store.root).values())


@pytest.fixture
def store(tmp_path):
    made = Store(tmp_path / "out", "prediction")
    made.publish(FILES, {})
    return made


def test_a_kill_at_each_step_leaves_latest_whole(tmp_path):
    moved = []
    for step in itertools.count():
        store = Store(tmp_path / str(step), "prediction")
        before, process = store.publish(FILES, {}), publisher(store, "kill", step)
        _, errors = process.communicate(timeout=PATIENCE_S)
        assert_whole(store)
        if process.returncode == 0:
            break
        assert process.returncode == -9, errors
        moved.append(store.latest() != before)
        assert store.publish(FILES, {}) == store.latest()  # nothing that the kill left is in the way
        assert_whole(store)
        assert before.folder.is_dir()
    assert len(moved) > 12
    assert moved == sorted(moved)
    assert 1 <= sum(moved) <= 3  # the link moves last, but for a flush and the lock's release


def test_racing_runs_are_all_kept(store):
    racers = [publisher(store, "race", 15) for _ in range(3)]
    said = [line for racer in racers for line in racer.communicate(timeout=PATIENCE_S)[1].splitlines()]
    assert [line for line in said if not line.startswith("Another run is using")] == []
    assert_whole(store)
    assert [int(run.manifest["run"][:4]) for run in store.history()] == list(range(46, 0, -1))


def test_a_wait_for_the_lock_says_why(store, caplog, monkeypatch):
    monkeypatch.setattr("glare.runs.store._SILENT_WAIT_S", 0)
    with ThreadPoolExecutor(1) as pool:
        with store.locked():
            waiting = pool.submit(Store(store.root, "prediction").publish, FILES, {})
            eventually(lambda: "Another run is using" in caplog.text, "the warning")
        assert waiting.result() == store.latest()


def test_a_full_disk_leaves_latest_as_it_was(store):
    before = store.latest()
    assert "PassingFault" in publisher(store, "full", 1000).communicate(timeout=PATIENCE_S)[1]
    assert store.latest() == before
    assert sorted(path.name for path in store.root.iterdir()) == [".lock", "latest", "runs"]
    assert_whole(store)


def test_a_whole_run_killed_as_it_publishes(leop, tmp_path, cache):
    out = shutil.copytree(leop.folder.parent.parent, tmp_path / "out", symlinks=True)
    before = open_run(out)
    arguments = "leop", MISSION, "--out", out, "--cache", cache
    ended = subprocess.run([sys.executable, "-c", KILLED_COMMAND, *arguments], capture_output=True, text=True)
    assert ended.returncode == -9, ended.stderr
    assert list(out.glob(".staging/*.parquet"))
    assert open_run(out) == before
    assert not any(verify(out).values())


def test_verify_finds_each_kind_of_damage(leop, tmp_path, command):
    out = shutil.copytree(leop.folder.parent.parent, tmp_path / "out", symlinks=True)
    assert command("verify", out).status == 0
    run = open_run(out).folder
    write(run / "inf.parquet", (run / "inf.parquet").read_bytes()[:-1] + b"x")
    (run / "slew_windows.parquet").unlink()
    write(run / "notes.txt", "stray")
    Store(out, "prediction").publish(
        {"moon_passages.parquet": parquet_bytes(pa.table({"passage_id": ["one"]}), {})}, {}
    )
    outcome = command("verify", out)
    assert outcome.status == 2
    for said in (
        "inf.parquet: it does not match",
        "slew_windows.parquet: it cannot be read",
        "notes.txt",
        "column passage_id",
    ):
        assert said in outcome.err
    shutil.rmtree(open_run(out).folder)
    assert "leads to no run" in command("verify", out).err


def test_a_run_of_a_later_format_is_refused(store):
    manifest = store.latest().folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        open_run(store.root).read("a.txt")


def test_an_output_folder_must_be_a_folder_of_its_own(store, tmp_path):
    with pytest.raises(InputError, match="holds prediction runs"):
        Store(store.root, "tcg")
    with pytest.raises(InputError, match="is a file"):
        Store(write(tmp_path / "file", "x") / "out", "tcg")


def test_text_never_becomes_a_formula():
    table = pa.table({"name": ["=1+1", "@x", " -2", "a;+b", "plain-name"], "value": [-1.5] * 5})
    assert csv_bytes(table).decode().split("\r\n")[1:6] == [
        "'=1+1,-1.5",
        "'@x,-1.5",
        "' -2,-1.5",
        "a;'+b,-1.5",
        "plain-name,-1.5",
    ]


def test_files_may_hold_the_name_of_their_run(tmp_path):
    run = Store(tmp_path, "prediction").publish(lambda name: {"name.txt": name.encode()}, {})
    assert run.read("name.txt").decode() == run.folder.name

"""`glare prune` removes old runs' files and stale cache entries, and nothing that is needed or is not glare's."""

import hashlib
import os
import shutil
import time
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest
from builders import DAY, MISSION, ORBITS, write, write_mission

import glare
from glare.orbit.cache import Cache
from glare.orbit.reference import orekit_folder
from glare.runs.revocations import set_revoked
from glare.runs.store import Store
from glare.runs.verify import verify

FILES = {"a.txt": b"a" * 1000, "inner/b.txt": b"b" * 500}
STATE = {"format": "OPM", "position_m": [7e6, 0, 0], "velocity_m_s": [0, 0, 7546]}
FIRST_DAY = date.fromordinal(30 * 24_600)  # the start of a period of 30 days


def filled(kind, days, **more):
    """An output folder with a run for an orbit of each of these days."""
    store = Store(Path("outputs/sat") / kind, kind)
    for day in days:
        start, end = (f"{FIRST_DAY + timedelta(day + later)}T00:00:00Z" for later in (0, 14))
        span = {"start_utc": start, "end_utc": end}
        store.publish(FILES, {"orbit": STATE | {"epoch_utc": start}, "span": span, **more})
    return store


def whole(store):
    return sorted(int(run.folder.name[:4]) for run in store.runs() if not run.pruned)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def aged(path, days):
    os.utime(path, (time.time() - days * DAY,) * 2)
    return path


def test_the_newest_and_one_prediction_a_month_stay_whole_and_the_history_stays_long(command, tmp_path):
    store = filled("prediction", range(0, 100, 10))
    before, rehearsed = contents(tmp_path), command("prune", "--keep", 2, "--dry-run").out
    assert contents(tmp_path) == before

    outcome = command("prune", "--keep", 2)
    assert (outcome.status, outcome.err, whole(store)) == (0, "", [1, 4, 7, 9, 10])
    assert outcome.out == rehearsed.replace("Would remove", "Removed").replace(" Nothing was changed.", "")
    assert f"Removed from runs/{store.runs()[-2].folder.name}: 2 files, 1.5 kB" in outcome.out
    assert "Removed 7.5 kB in all" in outcome.out
    assert sorted(path.name for path in store.runs()[-2].folder.iterdir()) == ["manifest.json", "pruned.txt"]
    assert "nothing to remove" in command("prune", "--keep", 2).out

    filled("prediction", [100, 110])
    assert glare.prune(keep=2).removed.sum() == 1
    assert whole(store) == [1, 4, 7, 10, 11, 12]
    command("prune", "outputs/sat/prediction", "--keep", 1, "--every-days", 0)
    assert whole(store) == [12]
    assert [int(run.manifest["run"][:4]) for run in store.history()] == list(range(12, 0, -1))
    assert "11 run(s) were pruned" in command("verify", store.root).out


def test_plans_that_are_or_may_be_on_board_stay_whole_whatever_follows_them(command):
    store = filled("tcg", [0, 100, 200, 207, 214, 221, 228])
    for run in store.runs()[:2]:
        set_revoked(run, True)
    filled("tcg", [230] * 3, trial=True)
    revocations = contents(store.root / "revocations")
    assert command("prune", "--keep", 1).status == 0
    assert whole(store) == [2, 3, 4, 5, 6, 7, 10]  # 6 and 7 are revoked, which can be undone
    assert contents(store.root / "revocations") == revocations
    assert filled("tcg", [235]).latest().folder.name.startswith("0011-")


def test_what_glare_did_not_write_is_left(command, tmp_path):
    store = filled("ensemble", range(5))
    _, linked, unreadable, edited, added = (run.folder for run in store.runs())
    write(added / "inner/notes.txt", "mine")
    write(edited / "a.txt", "mine")
    shutil.rmtree(edited / "inner")
    (edited / "inner").symlink_to(shutil.copytree(added / "inner", tmp_path / "archive"))
    write(unreadable / "manifest.json", "{")
    linked.symlink_to(linked.rename(tmp_path / "moved"))
    shutil.copytree(added, store.root / "runs/my copy")
    before = contents(tmp_path)

    outcome = command("prune", "--keep", 1)
    assert before.keys() - contents(tmp_path).keys() == {added / "a.txt", added / "inner/b.txt"}
    assert (outcome.status, outcome.err.count("warning: ")) == (0, 4)


@pytest.mark.parametrize("damage", [lambda run: write(run / "a.txt", "damaged"), shutil.rmtree])
def test_nothing_goes_while_the_latest_run_is_damaged(command, damage):
    store, other = filled("prediction", range(3)), filled("ensemble", range(3))
    damage(store.latest().folder)
    assert "Nothing is pruned in outputs/sat/prediction" in command("prune", "--keep", 1, "--every-days", 0).err
    assert (whole(store)[:2], whole(other)) == ([1, 2], [3])


def test_a_pruning_that_is_cut_short_leaves_a_sound_folder_and_is_finished_by_the_next(monkeypatch):
    def unlink(file):
        os.remove(file)  # noqa: PTH107
        raise KeyboardInterrupt

    store = filled("ensemble", range(2))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", unlink)
        glare.prune(keep=1)
    assert not any(verify(store.root).values())
    assert glare.prune(keep=1).size_bytes.sum() == 500


def test_the_cache_loses_only_its_own_entries_that_are_not_used(command, tmp_path):
    cache = Cache(tmp_path / "ephemeris_cache")
    for recipe in ("used", "stale"):
        cache.put("orbits", recipe, recipe.encode())
    folder, reference = cache.folder / "orbits", orekit_folder(cache)
    released = write(folder / ("a" * 32), hashlib.sha256().digest() + b"PK...")
    partial = write(folder / ".partial-abcd1234", "half")
    mine = [write(path, "mine" * 20) for path in (folder / ("b" * 32), folder / "notes.txt", cache.folder / ".gitkeep")]
    mine.append(shutil.copytree(reference, reference.with_name("c" * 32), copy_function=os.link))
    write(mine[-1] / "my-field.gfc", "mine")
    for path in cache.folder.rglob("*"):
        aged(path, 15)
    assert cache.get("orbits", "used") == b"used"

    assert "from orbits: 3 entries unused for 14 days or more" in command("prune").out
    assert (cache.get("orbits", "used"), cache.get("orbits", "stale")) == (b"used", None)
    assert [path.exists() for path in (released, partial, reference, *mine)] == [False] * 3 + [True] * 4

    reference = orekit_folder(cache)  # which a run may be reading at this moment
    command("prune", "--cache-days", 0)
    assert (cache.get("orbits", "used"), reference.exists()) == (None, True)


def test_bad_requests_remove_nothing(command, tmp_path):
    assert "name their output folder" in command("prune").err
    store = filled("ensemble", range(3))
    for said, arguments in {
        "--keep 0": ("--keep", 0),
        "--every-days -1": ("--every-days", -1),
        "--cache-days nan": ("--cache-days", "nan"),
        "absent holds no runs": ("outputs", "absent", "--keep", 1),
        "--cache absent": ("--cache", "absent", "--keep", 1),
    }.items():
        outcome = command("prune", *arguments)
        assert (outcome.status, said in outcome.err) == (2, True)
    assert whole(store) == [1, 2, 3]


def test_later_runs_are_the_same_after_a_pruning_and_a_pruned_run_says_so(tmp_path, cache, command, march, interface):
    mission, april = write_mission(tmp_path, orbit=ORBITS / "2017-03-06.opm", days=70, precise_days=1), "2017-04-03.opm"
    first, _ = (glare.leop(mission, cache=cache, out="pruned/prediction") for _ in range(2))
    shutil.copytree(march.folder.parents[1], "pruned/tcg", symlinks=True)
    shutil.copytree("pruned", "kept", symlinks=True)
    assert glare.prune("pruned", keep=1, every_days=0).removed.sum() == 1

    runs = [glare.update(mission, ORBITS / april, out=f"{name}/prediction", cache=cache) for name in ("pruned", "kept")]
    for table in runs[1].tables:
        pd.testing.assert_frame_equal(runs[0][table], runs[1][table])
    plan = glare.tcg(MISSION, interface, ORBITS / april, days=1, out="pruned/tcg", cache=cache)
    assert plan.manifest["previous"] == march.manifest["run"]

    pruned = glare.open_run(first.folder)
    assert (pruned.tables, pruned.manifest, "pruned>" in repr(pruned)) == ([], first.manifest, True)
    for arguments in (("report", first.folder), ("diff", first.folder, "pruned/prediction")):
        outcome = command(*arguments)
        assert (outcome.status, "this run was pruned" in outcome.err) == (2, True)
    assert command("verify", "pruned/prediction").status == 0

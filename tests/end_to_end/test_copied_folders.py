"""Output folders whose `latest` link did not survive a copy."""

import shlex
import shutil
import subprocess

import pytest
from builders import MISSION, ORBITS, write, write_mission

import glare
from glare.errors import InputError
from glare.runs.store import Store, open_run
from glare.runs.verify import verify


def lost(source, target):
    """As `rsync -r` and most archives leave it."""
    return shutil.copytree(source, target, ignore=shutil.ignore_patterns("latest", ".*"))


def followed(source, target):
    """As `scp -r` and `cp -rL` leave it."""
    return shutil.copytree(source, target)


def as_text(source, target):
    """As git leaves it on a disk that has no links."""
    write(lost(source, target) / "latest", str((source / "latest").readlink()))
    return target


def as_empty_folder(source, target):
    (lost(source, target) / "latest").mkdir()
    return target


def latest_alone(source, target):
    return shutil.copytree(source / "latest", target / "latest").parent


def names(runs):
    return [run.manifest["run"] for run in runs]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def original(tmp_path):
    store = Store(tmp_path / "original", "prediction")
    for text in (b"first", b"second"):
        store.publish({"inner/a.txt": text}, {"warnings": []})
    return store


@pytest.mark.parametrize("copy", [lost, followed, as_text, as_empty_folder, latest_alone])
def test_a_copy_is_read_as_it_is_and_mended_by_the_next_run(original, tmp_path, copy):
    root = copy(original.root, tmp_path / "copy")
    before = contents(root)
    assert open_run(root).read("inner/a.txt") == b"second"
    assert Store(root, "prediction").latest().read("inner/a.txt") == b"second"
    with pytest.raises(InputError, match=r"holds prediction runs"):
        Store(root, "tcg")
    assert contents(root) == before

    store = Store(root, "prediction")
    third = store.publish({}, {"warnings": []})
    assert third.manifest["run"].startswith("0003-")
    assert "in a copy" in third.manifest["warnings"][0]
    assert names(store.history())[1:] == names(original.history())[: 1 if copy is latest_alone else 2]
    assert sorted(path.name for path in root.iterdir()) == [".lock", "latest", "runs"]
    assert (root / "latest").is_symlink()
    assert not any(verify(root).values())
    assert store.publish({}, {"warnings": []}).manifest["warnings"] == []


@pytest.mark.parametrize("damaged", ["inner/a.txt", "manifest.json"])
def test_a_damaged_copy_of_latest_fails_verification_and_is_never_built_on(original, tmp_path, command, damaged):
    root = followed(original.root, tmp_path / "copy")
    assert command("verify", root).status == 0
    write(root / "latest" / damaged, "damaged")
    outcome = command("verify", root)
    assert (outcome.status, f"latest/{damaged}" in outcome.err) == (2, True)

    store = Store(root, "prediction")
    assert store.latest().read("inner/a.txt") == b"second"
    assert "latest.copy-1" in store.publish({}, {}).manifest["warnings"][-1]
    assert (root / "latest.copy-1" / damaged).read_text() == "damaged"


def test_verify_compares_the_copys_manifest_with_the_runs(original, tmp_path):
    manifest = followed(original.root, tmp_path / "copy") / "latest/manifest.json"
    write(manifest, manifest.read_text().replace('"previous": "0001', '"previous": "0009'))
    assert "it differs from" in verify(tmp_path / "copy")[manifest.parent][0]


def test_verify_says_how_to_restore_a_lost_link(original, tmp_path, command):
    outcome = command("verify", lost(original.root, tmp_path / "my copy"))
    assert outcome.status == 2
    subprocess.run(shlex.split(outcome.err.split("so does: ")[1]), check=True)
    assert command("verify", tmp_path / "my copy").status == 0


def test_a_trial_never_stands_in_for_a_lost_link(original, tmp_path):
    latest = original.latest().folder.name
    original.publish({}, {"trial": True})
    assert open_run(lost(original.root, tmp_path / "copy")).folder.name == latest


def test_an_older_run_never_stands_in_for_one_that_is_missing(original):
    shutil.rmtree(original.latest().folder)
    with pytest.raises(InputError, match=r"0002-.*Restore the run"):
        list(original.history())


def test_a_link_that_is_out_of_date_is_pointed_out(original):
    second, first = original.history()
    (original.root / "latest").unlink()
    (original.root / "latest").symlink_to(f"runs/{first.folder.name}")
    assert f"not the newer {second.folder.name}" in original.publish({}, {}).manifest["warnings"][0]


def test_a_users_own_latest_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    write(tmp_path / "out/latest", "mine")
    with pytest.raises(InputError, match="in the way"):
        Store(tmp_path / "out", "prediction")


@pytest.mark.parametrize("copy", [lost, followed])
def test_update_and_tcg_carry_on_from_a_copy(tmp_path, cache, command, march, interface, copy):
    mission = write_mission(tmp_path, orbit=ORBITS / "2017-03-06.opm", days=70, precise_days=1)
    first, april = glare.leop(mission, cache=cache), ORBITS / "2017-04-03.opm"
    outcome = command("update", mission, "--orbit", april, "--out", copy(first.folder.parents[1], tmp_path / "copy"))
    assert (outcome.status, "in a copy" in outcome.err) == (0, True)
    second = glare.open_run("copy")
    assert second.manifest["previous"] == first.manifest["run"]
    assert "carried" in set(second["drift"].status)

    plans = copy(march.folder.parents[1], tmp_path / "plans")
    copied = copy(interface.parents[2], tmp_path / "prediction") / "latest" / interface.name
    plan = glare.tcg(MISSION, copied, april, days=1, out=plans, cache=cache)
    assert plan.manifest["previous"] == march.manifest["run"]
    assert not any("No earlier plan" in warning for warning in plan.warnings)
    assert [command("verify", folder).status for folder in ("copy", "plans")] == [0, 0]

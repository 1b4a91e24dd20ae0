"""A full disk, and little memory."""

import errno
import os
import resource
from contextlib import contextmanager
from pathlib import Path

import pytest

import glare
from glare.operations import cluster
from glare.runs import report
from glare.runs.store import Store
from glare.runs.verify import verify


@contextmanager
def no_space():
    """No file can be written to. Python ignores the signal that this limit sends, and so gets an error."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def store():
    made = Store(Path("outputs/sat/mount"), "mount")
    for _ in range(3):
        made.publish({"a.txt": b"a" * 1000, "inner/b.txt": b"b" * 500}, {})
    return made


@pytest.mark.parametrize("has_inodes", [True, False])
def test_prune_frees_a_full_disk_at_its_first_try(store, monkeypatch, has_inodes):
    def creating_nothing(path, flags, *more, opened=os.open, **options):
        if flags & os.O_CREAT and not os.path.lexists(path):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return opened(path, flags, *more, **options)

    (store.root / ".lock").unlink(missing_ok=True)
    with monkeypatch.context() as patch, no_space():
        if not has_inodes:
            patch.setattr(os, "open", creating_nothing)
        freed = glare.prune(keep=1).size_bytes.sum()
    assert freed == 3000
    assert [run.pruned for run in store.runs()] == [False, True, True]
    assert sum(file.stat().st_size for file in store.root.glob("runs/**/*.txt")) == 1500
    assert not any(verify(store.root).values())


def test_a_report_that_cannot_be_written_leaves_the_last_one_and_nothing_else(store, monkeypatch):
    monkeypatch.setattr(report, "render", lambda *_: "the new page")
    (store.root / "report.html").write_text("the last page")
    before = sorted(store.root.iterdir())
    with pytest.raises(glare.PassingFault, match="Free some space"), no_space():
        report.write_report(store.root)
    assert sorted(store.root.iterdir()) == before
    assert (store.root / "report.html").read_text() == "the last page"


@pytest.mark.parametrize(("gigabytes", "asked", "count"), [(1, None, 1), (4, None, 4), (500, None, 64), (1, 3, 3)])
def test_workers_are_counted_by_memory_as_well_as_cores(monkeypatch, gigabytes, asked, count):
    monkeypatch.setattr("dask.system.CPU_COUNT", 64)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", gigabytes * 10**9)
    assert cluster.local_options(asked, 100)["n_workers"] == count

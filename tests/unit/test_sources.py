"""The hashes of the reference data, which key the cache."""

import hashlib
import os
from dataclasses import replace

import pytest
from builders import write

from glare import sources
from glare.sources import Sources


def kernel_hash(path):
    return replace(Sources.of(), kernel=path).described["kernel"]["sha256"]


@pytest.mark.parametrize(("settled_s", "readings"), [(-1, 1), (3600, 2)], ids=["settled", "just written"])
def test_a_file_is_hashed_again_unless_it_is_known_to_be_unchanged(tmp_path, monkeypatch, settled_s, readings):
    path, read, real = write(tmp_path / "own.bsp", b"first"), [], sources.sha256_of
    monkeypatch.setattr(sources, "_SETTLED_S", settled_s)
    monkeypatch.setattr(sources, "sha256_of", lambda each: read.append(each) or real(each))
    assert kernel_hash(path) == kernel_hash(path) == hashlib.sha256(b"first").hexdigest()
    assert read.count(path) == readings

    before, other = path.stat(), write(tmp_path / "other", b"other")
    os.utime(other, ns=(before.st_atime_ns, before.st_mtime_ns))
    other.replace(path)
    assert kernel_hash(path) == hashlib.sha256(b"other").hexdigest()

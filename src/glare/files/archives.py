"""Packed files, recognised by content: gzip, bzip2, xz, zip and tar, one inside another too.

What a file unpacks to is counted in a first pass that keeps nothing, so the size limit is met before memory is spent.
"""

import bz2
import copy
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from glare.errors import InputError

MAX_BYTES = 200_000_000  # packed or unpacked: a file is read whole into memory

_CHUNK_BYTES = 16_384  # zipfile unpacks all that it is asked to read of an LZMA member, at up to 7000 to 1
_MAX_DEPTH = 4  # of archives in archives, as one can hold itself
_MAX_MEMBERS = 20_000
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, NotImplementedError)


@dataclass(frozen=True)
class Member:
    """A file taken out of any archives that held it."""

    source: str  # the user's file and the path inside it, for messages
    name: str
    content: bytes
    is_workbook: bool = False


def members(content: bytes, source: str) -> list[Member]:
    """The files in an archive, or the file itself if it is none."""
    pending, found, room = [(Member(source, PurePosixPath(source).name, content), 0)], [], MAX_BYTES
    while pending:
        member, depth = pending.pop(0)
        with _refusing_damage(member.source):
            parts, is_workbook = _parts(member)
            if parts is None:
                found.append(Member(member.source, member.name, member.content, is_workbook))
                continue
            if depth == _MAX_DEPTH or len(parts) > _MAX_MEMBERS:
                raise InputError(f"{source}: the archive holds too many files, or archives. Unpack the one you need.")
            room += len(member.content) if depth else 0
            for _, opened in parts:
                room -= _size(opened, room, source)
            if is_workbook:
                found.append(Member(member.source, member.name, member.content, True))
                continue
            for name, opened in parts:
                place = f"{member.source}, {name}" if name else member.source
                with opened() as stream:
                    pending.append((Member(place, PurePosixPath(name).name or member.name, stream.read()), depth + 1))
    if not found:
        raise InputError(f"{source}: the archive is empty. Pack the file again.")
    return found


def only_member(content: bytes, source: str) -> Member:
    found = members(content, source)
    if len(found) > 1:
        names = ", ".join(member.name for member in found[:5])
        raise InputError(f"{source}: the archive holds {len(found)} files ({names}). Unpack the one that you need.")
    return found[0]


def too_large(source: str) -> InputError:
    return InputError(
        f"{source}: it unpacks to more than the limit of {MAX_BYTES / 1e6:.0f} MB. "
        "Cut it down to the dates that you need."
    )


def _parts(member: Member) -> tuple[list[tuple[str, Callable[[], Any]]] | None, bool]:
    """The name and the opener of each file inside, or None if it is no archive; and whether it is a workbook."""
    content = member.content
    for mark, opener in _STREAMS.items():
        if re.match(mark, content):
            return [("", partial(_opened_stream, opener, content))], False
    if content.startswith(_ZIP):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if any(entry.flag_bits & 1 for entry in archive.infolist()):
            raise InputError(f"{member.source}: the archive needs a password. Unpack it first.")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise too_large(member.source)
        is_workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
        files = [entry for entry in archive.infolist() if is_workbook or _is_wanted(entry.filename)]
        return [(entry.filename, partial(_opened_in_zip, archive, entry)) for entry in files], is_workbook
    if content[257:262] == b"ustar":
        tape = tarfile.TarFile(fileobj=io.BytesIO(content))
        kept = [entry for entry in tape if entry.isfile() and _is_wanted(entry.name)]
        return [(entry.name, partial(tape.extractfile, entry)) for entry in kept], False
    return None, content.startswith(_OLD_EXCEL)


def _is_wanted(name: str) -> bool:
    """Not a folder, nor one of the hidden files that macOS packs beside each real one."""
    return not name.endswith("/") and not PurePosixPath(name).name.startswith(".") and "__MACOSX" not in name


def _opened_stream(opener: Callable[[Any], Any], content: bytes) -> Any:
    return opener(io.BytesIO(content))


def _opened_in_zip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Any:
    if entry.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(entry)
    # zipfile sets no bound on what a read of bzip2 unpacks to, so it hands the packed bytes over to bz2.
    packed = copy.copy(entry)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, entry.compress_size
    del packed.CRC
    return bz2.open(archive.open(packed))


def _size(opened: Callable[[], Any], room: int, source: str) -> int:
    size = 0
    with opened() as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            if size > room:
                raise too_large(source)
    return size


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InputError(f"{source}: the archive stops before its end, so it is truncated. Fetch it again.") from None
    except _DAMAGE as error:
        raise InputError(f"{source}: the archive cannot be unpacked ({error}). Fetch or pack it again.") from None

"""Published runs: immutable folders under `runs/`, and a `latest` link that moves in one step.

A run is built aside, flushed to disk, moved into `runs/`, and only then linked. A kill or a full disk at any point
leaves `latest` on a whole run. Only pruning changes a run, and it leaves the manifest.
"""

import hashlib
import io
import json
import logging
import os
import re
import shlex
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout
from pydantic import ValidationError

from glare import interrupts
from glare.errors import InputError, PassingFault
from glare.runs.calendars import revised
from glare.runs.kinds import kind_named, layouts
from glare.runs.latest import MANIFEST as MANIFEST
from glare.runs.latest import latest_folder, mend_link, run_folders
from glare.runs.manifest import Manifest, Span
from glare.runs.schemas import FORMAT_VERSION

PRUNED = "pruned.txt"  # marks a run whose files were removed on purpose
_CALENDAR = "unavailability.ics"
_LOCK_WAIT_S = 3600
_SILENT_WAIT_S = 5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """A published run."""

    folder: Path

    @cached_property
    def manifest(self) -> Manifest:
        path = self.folder / MANIFEST
        try:
            written = json.loads(path.read_bytes())
            check_format_version(written["format_version"], path)
            return Manifest.of(written)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = str(error)
        raise InputError(f"{path}: the manifest is missing or damaged ({cause}). Restore the run from a copy.")

    @property
    def kind(self) -> str:
        """Such as `prediction`, `tcg` or `fleet`."""
        return self.manifest.kind

    @property
    def pruned(self) -> bool:
        """Whether only the manifest is left."""
        return (self.folder / PRUNED).exists()

    @property
    def table_names(self) -> list[str]:
        return [name.removesuffix(".parquet") for name in self.manifest.files if name.endswith(".parquet")]

    def read(self, name: str) -> bytes:
        """A file's content, once it has matched its hash."""
        path = self.folder / name
        if self.pruned:
            raise InputError(
                f"{self.folder}: this run was pruned, and only its manifest is left. Name a run that is whole, such "
                "as the latest, or replace this one's folder with a copy."
            )
        if name not in self.manifest.files:
            raise InputError(
                f"{self.folder}: this {self.kind} run has no {name}. Its tables are {', '.join(self.table_names)}."
            )
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: it cannot be read ({error.strerror}). Restore the run from a copy.") from None
        if hashlib.sha256(content).hexdigest() != self.manifest.files[name].sha256:
            raise InputError(f"{path}: it does not match its SHA-256 in the manifest. Restore the run from a copy.")
        return content

    def table(self, name: str) -> pa.Table:
        """With nulls in any column that was added after the run was stored."""
        table = read_parquet(self.read(f"{name}.parquet"))
        if name not in layouts():
            return table
        layout = layouts()[name]
        for index, field in enumerate(layout.schema):
            if field.name in layout.added and field.name not in table.column_names:
                table = table.add_column(min(index, table.num_columns), field, pa.nulls(table.num_rows, field.type))
        return table


@dataclass(frozen=True)
class Unchanged:
    """What a use returns when it has nothing new to publish."""

    latest: Run
    note: str  # why
    warnings: list[str]
    refused_orbits: list[str]
    alerts: tuple[str, ...] = ()  # a person must look, though there is no new run

    @property
    def folder(self) -> Path:
        return self.latest.folder


_published: ContextVar[list[Run]] = ContextVar("published")


@contextmanager
def publications() -> Iterator[list[Run]]:
    """The runs that this thread publishes meanwhile. Each is listed before an interrupt can follow its publication."""
    runs: list[Run] = []
    token = _published.set(runs)
    try:
        yield runs
    finally:
        _published.reset(token)


def interruption_notice(published: list[Run]) -> str:
    """The line that tells the user what an interrupted command has published, if anything."""
    if not published:
        return interrupts.NOTHING_PUBLISHED
    run = published[-1]
    if len(published) > 1:
        return f"Interrupted, but {len(published)} runs are published. The last is {run.folder}."
    if run.manifest.trial:
        return f"Interrupted, but {run.folder} is published, as a trial."
    notice = f"Interrupted, but {run.folder} is published, and `latest` links to it."
    if kind_named(run.kind).is_plan and run.manifest.standing != "study":
        notice += f" This plan is taken as on board unless you revoke it: glare revoke {shlex.quote(str(run.folder))}"
    return notice


def check_format_version(version: object, path: Path) -> None:
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path}: format version {version} is unknown to this glare, which reads version {FORMAT_VERSION}. "
            "Upgrade glare."
        )


def open_run(path: Path) -> Run:
    """A run's own folder, or the latest run of an output folder."""
    if path.name == "latest" and not path.is_dir() and latest_folder(path.parent):
        path = path.parent
    if folder := path if (path / MANIFEST).is_file() else latest_folder(path):
        return Run(folder.resolve())
    inner = sorted((root for root in output_folders(path) if root != path), key=lambda root: len(root.parts))
    remedy = f"Name one of: {', '.join(map(str, inner[:5]))}" if inner else "Name a run, or the --out folder of one"
    raise InputError(f"{path}: there is no {MANIFEST} here, and no latest run. {remedy}.")


def output_folders(path: Path) -> list[Path]:
    """The output folder itself, or those up to four levels under it, as the folder of a fleet's mission has them."""
    if run_folders(path):
        return [path]
    return sorted(root for depth in range(1, 5) for root in path.glob("*/" * depth) if run_folders(root))


class Store:
    """One output folder, for one kind of run."""

    def __init__(self, root: Path, kind: str) -> None:
        self.root, self.kind = root, kind_named(kind).name
        self._lock = FileLock(root / ".lock", timeout=_LOCK_WAIT_S, thread_local=False)
        nearest = next(folder for folder in (root, *root.absolute().parents) if os.path.lexists(folder))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"--out {root} cannot be written, as {nearest} is a file or is read-only. Name a folder.")
        if (root / "latest").exists() and not (root / "latest").is_symlink() and self.latest() is None:
            raise InputError(f"{root / 'latest'} is in the way, and is no run. Move it, or name another --out.")
        runs = filter(None, (self.latest(), *self.runs()))
        if (other := next(filter(None, map(_kind_of, runs)), kind)) not in (kind, *kind_named(kind).takes_over_from):
            raise InputError(f"--out {root} holds {other} runs, not {kind} runs. Name a folder of its own.")

    def latest(self) -> Run | None:
        folder = latest_folder(self.root)
        return Run(folder.resolve()) if folder else None

    def runs(self) -> list[Run]:
        """Every run, the newest first: the pruned ones too, and those that `latest` never led to."""
        return [Run(folder.resolve()) for folder in run_folders(self.root)]

    def history(self) -> Iterator[Run]:
        """From the latest run back, through each run's predecessor, whether or not it is pruned."""
        run = self.latest()
        while run is not None:
            yield run
            folder = self.root / "runs" / run.manifest.previous if run.manifest.previous else None
            run = Run(folder.resolve()) if folder and folder.is_dir() else None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other runs out. The system frees the lock of a run that is killed."""
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire(timeout=_SILENT_WAIT_S)
            except Timeout:
                _log.warning("Another run is using %s. Waiting up to an hour for it to end.", self.root)
                self._lock.acquire()
        except Timeout:
            raise PassingFault(
                f"{self.root}: another run has held it for an hour. End that run, and try again."
            ) from None
        except OSError as error:
            raise self._unwritten(error) from None
        try:
            yield
        finally:
            self._lock.release()

    def publish(
        self, files: Mapping[str, bytes] | Callable[[str], Mapping[str, bytes]], manifest: Mapping[str, Any]
    ) -> Run:
        """`files` may be a function of the run's name, which is known only under the lock."""
        with self.locked():
            staging, runs = self.root / ".staging", self.root / "runs"
            try:
                shutil.rmtree(staging, ignore_errors=True)  # what a killed run left
                runs.mkdir(exist_ok=True)
                with interrupts.deferred():
                    mended = mend_link(self.root)
                if mended:
                    manifest = {**manifest, "warnings": [*manifest.get("warnings", ()), *mended]}
                numbers = (int(found[0]) for folder in runs.iterdir() if (found := re.match(r"\d+", folder.name)))
                now, previous = datetime.now(UTC), self.latest()
                name = f"{max(numbers, default=0) + 1:04}-{now:%Y%m%dT%H%M%SZ}"
                files = self._with_revised_calendar(files(name) if callable(files) else files, manifest)
                listed = {
                    key: {"sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)} for key, data in files.items()
                }
                head = {
                    "format_version": FORMAT_VERSION,
                    "kind": self.kind,
                    "run": name,
                    "created_utc": f"{now:%Y-%m-%dT%H:%M:%SZ}",
                }
                whole = {**head, "previous": previous and previous.folder.name, **manifest, "files": listed}
                _write_folder(
                    staging, {**files, MANIFEST: json.dumps(whole, indent=1, allow_nan=False).encode() + b"\n"}
                )
                self._move_in(staging, Run(runs / name), trial=bool(manifest.get("trial")))
            except OSError as error:
                shutil.rmtree(staging, ignore_errors=True)
                raise self._unwritten(error) from None
            _flush(self.root)
        return Run(runs / name)

    def _move_in(self, staging: Path, run: Run, *, trial: bool) -> None:
        """An interrupt comes before all of this or after it, so whether the run is published is never in doubt."""
        link, published = self.root / ".latest", False
        try:
            with interrupts.deferred():
                staging.rename(run.folder)
                _flush(run.folder.parent)
                if not trial:  # whoever uplinks `latest` must never get a trial
                    link.unlink(missing_ok=True)
                    link.symlink_to(Path("runs") / run.folder.name, target_is_directory=True)
                    link.replace(self.root / "latest")
                _published.get([]).append(run)
                published = True
        except KeyboardInterrupt as interrupt:
            if published:
                interrupt.add_note(interruption_notice([run]))  # for a caller of the API, who sees the traceback
            raise

    def _with_revised_calendar(self, files: Mapping[str, bytes], manifest: Mapping[str, Any]) -> Mapping[str, bytes]:
        """The calendar counts on from those before it, so it can be finished only under the lock."""
        if _CALENDAR not in files:
            return files
        span, earlier = Span.model_validate(manifest["span"]), map(_calendar_of, self.runs())
        calendar = revised(files[_CALENDAR], earlier, (span.start_utc, span.end_utc), datetime.now(UTC))
        return {**files, _CALENDAR: calendar}

    def _unwritten(self, error: OSError) -> PassingFault:
        return PassingFault(
            f"{self.root}: the run cannot be written ({error.strerror}). `latest` is as it was. Free some space or "
            "mend the disk, and run it again."
        )


class ParquetPieces:
    """A Parquet file that is written a piece at a time, so that its whole table is never in memory."""

    def __init__(self, schema: pa.Schema, metadata: Mapping[str, str]) -> None:
        self._buffer = io.BytesIO()
        stamped = schema.with_metadata({"format_version": str(FORMAT_VERSION), **metadata})
        texts = [field.name for field in schema if field.type == pa.string()]
        self._writer = pq.ParquetWriter(self._buffer, stamped, use_dictionary=texts)

    def add(self, piece: pa.Table) -> None:
        self._writer.write_table(piece)

    def finished(self) -> bytes:
        self._writer.close()
        return self._buffer.getvalue()


def parquet_bytes(table: pa.Table, metadata: Mapping[str, str]) -> bytes:
    file = ParquetPieces(table.schema, metadata)
    file.add(table)
    return file.finished()


def _calendar_of(run: Run) -> bytes | None:
    try:
        return run.read(_CALENDAR)
    except InputError:
        return None


def read_parquet(content: bytes) -> pa.Table:
    """On this thread, from a copy that Arrow owns.

    One of Arrow's threads may let go of the bytes after the read has returned. If they are Python's, it waits for the
    GIL, and an interpreter that exits meanwhile aborts.
    """
    copy = pa.BufferOutputStream()
    copy.write(content)
    return pq.ParquetFile(copy.getvalue(), pre_buffer=False).read(use_threads=False)


def _kind_of(run: Run) -> str | None:
    try:
        return run.kind
    except InputError:
        return None  # a damaged run must not keep a new one from being published


def _write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    for parent in {(folder / name).parent for name in files}:
        _flush(parent)


def _flush(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)

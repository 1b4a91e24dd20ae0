"""Frees disk space, and keeps whatever a later run needs.

A pruned run keeps its folder and its manifest, so the history of orbits stays whole and no run number comes twice. A
file is removed only once it is known for glare's own: in a run by its hash, and in the cache by its name and its head.
"""

import os
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from glare.errors import InputError, PassingFault
from glare.operations.record import Record
from glare.orbit.cache import DEFAULT_CACHE, is_entry
from glare.runs.kinds import kind_named
from glare.runs.latest import latest_folder, run_folders
from glare.runs.store import PRUNED, Run, Store, output_folders
from glare.sky import DAY_S
from glare.sources import sha256_of

_DEFAULT_FOLDER = Path("outputs")
_IN_USE_S = 3600  # for so long, a run may still be reading reference data, or writing an entry
_REFERENCE_FILES = re.compile(
    r"tai-utc\.dat|finals2000A\.all|egm96\.gfc|lnxp1970\.421|space-weather\.txt|\.partial-\w{8}"
)


@dataclass(frozen=True)
class Policy:
    keep: int  # of the newest runs of each folder, and as many trials
    every_days: int  # one older prediction is kept in each such period of orbit epochs; 0 for none
    cache_days: float  # since an entry's last use
    dry_run: bool

    def __post_init__(self) -> None:
        least = {"--keep": (self.keep, 1), "--every-days": (self.every_days, 0), "--cache-days": (self.cache_days, 0)}
        for flag, (value, limit) in least.items():
            if not value >= limit:
                raise InputError(f"{flag} {value:g} is out of range. Give {limit} or more.")


@dataclass(frozen=True)
class Verdict:
    """What becomes of one run, or of one entry of the cache."""

    folder: Path  # the output folder, or the cache
    path: Path
    removed: bool
    reason: str
    size_bytes: int = 0  # of what is removed
    doubtful: bool = False  # it is left as it is, for a reason that a person should read


def prune(folders: Sequence[Path], cache: Path | None, policy: Policy) -> Iterator[list[Verdict]]:
    """The verdicts on each output folder, and then on each cache, once they are carried out.

    Without `cache`, those in the working folder and in the named ones are meant.
    """
    for folder in folders:
        if not output_folders(folder):
            raise InputError(f"{folder} holds no runs. Name an output folder, which has runs/ in it, or one above it.")
    if cache and not cache.is_dir():
        raise InputError(f"--cache {cache} is not a folder. Name the cache that the runs use.")
    found = (root for folder in folders or [_DEFAULT_FOLDER] for root in output_folders(folder))
    roots = _distinct(found)
    caches = _distinct([cache] if cache else (folder / DEFAULT_CACHE for folder in (Path(), *folders)))
    if not roots:
        nothing = f"There are no runs in {_DEFAULT_FOLDER}/ here. To prune runs, name their output folder."
        if not caches:
            raise InputError(nothing)
        yield [Verdict(_DEFAULT_FOLDER, _DEFAULT_FOLDER, False, nothing, doubtful=True)]
    for root in roots:
        try:
            verdicts = _prune_runs(root, policy)
        except InputError as error:
            verdicts = [Verdict(root, root, False, f"Nothing is pruned in {root}. {error}", doubtful=True)]
        if verdicts:
            yield verdicts
    yield from filter(None, (list(_prune_cache(each, policy)) for each in caches))


def _distinct(folders: Iterable[Path]) -> list[Path]:
    return list({folder.resolve(): folder for folder in folders if folder.is_dir()}.values())


def _prune_runs(root: Path, policy: Policy) -> list[Verdict]:
    store = Store(root, Run(latest_folder(root) or run_folders(root)[0]).kind)
    with nullcontext() if policy.dry_run else _locked(store):
        verdicts, runs = [], []
        for folder in run_folders(root):
            try:
                if folder.is_symlink():
                    raise InputError(f"{folder} is a link, to a place that glare does not keep.")
                if (run := Run(folder)).kind == store.kind:
                    runs.append(run)
            except InputError as error:
                verdicts.append(Verdict(root, folder, False, str(error), doubtful=True))
        reasons = _reasons_to_keep(store, [run for run in runs if not run.pruned], policy)
        for run in reversed(runs):
            if reason := reasons.get(run.folder.name):
                verdicts.append(Verdict(root, run.folder, False, reason))
            else:
                verdicts += _empty(root, run, policy)
    return verdicts


@contextmanager
def _locked(store: Store) -> Iterator[None]:
    """A full disk may have no room for the lock's file. If there is no such file, no run holds the lock."""
    with ExitStack() as held:
        try:
            held.enter_context(store.locked())
        except PassingFault:
            if (store.root / ".lock").exists():
                raise
        yield


def _reasons_to_keep(store: Store, runs: list[Run], policy: Policy) -> dict[str, str]:
    """By name, of whole runs given the newest first. A later reason replaces an earlier one."""
    trials = [run for run in runs if run.manifest.trial]
    others = [run for run in runs if not run.manifest.trial]
    reasons: dict[str, str] = {}
    if kind_named(store.kind).is_scored and policy.every_days:
        # The first of each period, so that the choice stays the same from one pruning to the next.
        firsts = {_epoch_day(run) // policy.every_days: run for run in others}
        reason = f"for scoring, one in each {policy.every_days} days (--every-days)"
        reasons |= {run.folder.name: reason for run in firsts.values()}
    newest = (*trials[: policy.keep], *others[: policy.keep])
    reasons |= {run.folder.name: f"among the newest {policy.keep} (--keep)" for run in newest}
    if kind_named(store.kind).is_plan:
        reasons |= dict.fromkeys(Record(store).needed(), "on board, or could be again after a revocation")
    if latest := store.latest():
        for name in latest.manifest.files:
            latest.read(name)  # if it is damaged, an older run may be all that there is to go back to
        names = [run.folder.name for run in others]
        if latest.folder.name in names:
            reasons |= dict.fromkeys(names[: names.index(latest.folder.name)], "newer than the latest")
        reasons[latest.folder.name] = "the latest"
    return reasons


def _epoch_day(run: Run) -> int:
    return run.manifest.orbit.epoch_utc.toordinal()


def _empty(root: Path, run: Run, policy: Policy) -> list[Verdict]:
    """Removes a run's files. The mark comes first, so a kill leaves a pruned run, which the next pruning finishes."""
    own: list[Path] = []
    changed: list[Path] = []
    inside = run.folder.resolve()
    for name, entry in run.manifest.files.items():
        file = run.folder / name
        if file.is_file():
            is_own = file.resolve() == inside / name and file.resolve().is_relative_to(inside)
            (own if is_own and sha256_of(file) == entry.sha256 else changed).append(file)
    if run.pruned and not own:
        return []
    size = sum(file.stat().st_size for file in own)
    if not policy.dry_run:
        mark, own_left = run.folder / PRUNED, own
        try:
            mark.touch()  # an empty file takes no space, which a full disk does not have
        except OSError:
            if not own:
                raise
            own[0].rename(mark)  # nor does this need an inode
            os.truncate(mark, 0)
            own_left = own[1:]
        for file in own_left:
            file.unlink()
        with suppress(OSError):  # the mark serves without its words
            mark.write_text(
                f"glare prune removed this run's files on {datetime.now(UTC):%Y-%m-%d}. Later runs read its manifest.\n"
                "To restore the run, put them back from a copy, and delete this file.\n"
            )
        for folder in {file.parent for file in own} - {run.folder}:
            with suppress(OSError):  # something else is in it
                folder.rmdir()
    return [
        Verdict(root, run.folder, True, f"{len(own)} files", size),
        *(
            Verdict(root, file, False, f"{file} is not as glare wrote it, and is left.", doubtful=True)
            for file in changed
        ),
    ]


def _prune_cache(cache: Path, policy: Policy) -> Iterator[Verdict]:
    now, stale = time.time(), f"unused for {policy.cache_days:g} days or more"
    for path in sorted(cache.glob("*/*")):
        with suppress(FileNotFoundError):  # another process has just replaced it
            if path.is_symlink() or path.parent.is_symlink():
                continue
            if is_entry(path):
                files, limit_s = [path], policy.cache_days * DAY_S
            elif files := _leftovers(path):
                limit_s = max(policy.cache_days * DAY_S, _IN_USE_S)
            else:
                continue
            if now - path.stat().st_mtime < limit_s:
                yield Verdict(cache, path, False, "used lately (--cache-days)")
                continue
            size = sum(file.stat().st_size for file in files)
            if not policy.dry_run:
                _remove(path)
            yield Verdict(cache, path, True, stale, size)


def _leftovers(path: Path) -> list[Path]:
    """The files of a folder of reference data, or a file that a killed run did not finish."""
    if path.is_file():
        return [path] if re.fullmatch(r"\.partial-\w{8}", path.name) else []
    if path.parent.name != "reference" or not re.fullmatch(r"\.?[0-9a-f]{32}", path.name) or not path.is_dir():
        return []
    files = list(path.iterdir())
    return files if all(file.is_file() and _REFERENCE_FILES.fullmatch(file.name) for file in files) else []


def _remove(path: Path) -> None:
    if not path.is_dir():
        path.unlink()
        return
    # Out of the way in one step: Orekit would do silently without some of these files.
    aside = path.rename(path.with_name(f".{path.name.lstrip('.')}"))
    for file in aside.iterdir():
        file.unlink()
    aside.rmdir()

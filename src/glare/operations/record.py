"""The one record of what is on board: an output folder's plans, less trials, studies and those that were revoked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from glare.attitude.on_board import SAME_S, Content, OnBoard, Uplinked
from glare.errors import InputError
from glare.files.now import now
from glare.mission import Mission
from glare.orbit.state import DESIGN_ORBIT
from glare.runs.latest import MANIFEST, run_folders
from glare.runs.manifest import Standing
from glare.runs.revocations import is_revoked, read_index, record_faults
from glare.runs.store import Run, Store
from glare.sky import DAY_S, Clock

_MEMORY_DAYS = 30  # how far before its start a plan looks: for sessions that were flown, and for the idle time
_KEPT_PLANS = 3  # so that the last two can still be revoked after a pruning


@dataclass(frozen=True)
class Entry:
    """What a plan's manifest says of its place in the record."""

    run: Run
    standing: Standing
    may_be_uplinked: bool  # whether its start was still ahead when it was published
    start: datetime
    end: datetime
    from_run: str | None
    declared: bool | None  # None for a run that does not say

    @classmethod
    def of(cls, run: Run) -> Self:
        """Raises `InputError` for a manifest that is missing or damaged."""
        manifest = run.manifest
        span, hand_over, standing = manifest.span, manifest.hand_over, manifest.standing
        is_design, may_be_uplinked = manifest.orbit.state_taken == DESIGN_ORBIT, standing == "live"
        has_commands = any(name.startswith("telecommands/") for name in manifest.files)
        if standing is None:  # an earlier release's, which only the machine's clock dates
            is_ahead = (hand_over or span).start_utc > manifest.created_utc
            standing = "study" if is_design and not has_commands else "live" if is_ahead else "replay"
            may_be_uplinked = is_ahead or manifest.created_utc > now()
        # The first release's telecommand plans do not say whether their state was declared.
        declared = bool(hand_over.declared) if hand_over else None if has_commands else False
        from_run = hand_over.from_run if hand_over else None
        return cls(run, standing, may_be_uplinked, span.start_utc, span.end_utc, from_run, declared)

    @property
    def name(self) -> str:
        return self.run.folder.name


@dataclass(frozen=True)
class Record:
    store: Store

    def opened_for(self, mission: Mission, is_declared: bool) -> Run | None:
        """The last plan on board. A record that is damaged is refused, unless a declared state overrules it."""
        root = self.store.root
        if not is_declared and (faults := record_faults(root)):
            raise InputError(" ".join(faults))
        newest = next((each for each in map(_readable, self.published()) if each), None)
        if newest and (name := newest.run.manifest.mission.name) != mission.name and newest.standing != "study":
            raise InputError(f'{root}: it holds the plans of "{name}". Name another --out.')
        return next((entry.run for entry in self.entries(skip_damaged=is_declared)), None)

    def published(self) -> Iterator[Run]:
        """Each run that `latest` has led to, the newest first, even if it is damaged, revoked or a study."""
        run, runs = self.store.latest(), self.store.root / "runs"
        while run is not None:
            yield run
            if entry := _readable(run):
                previous = entry.run.manifest.previous
            else:
                older = (Run(folder) for folder in run_folders(self.store.root) if folder.name < run.folder.name)
                previous = next((each.folder.name for each in older if not is_trial(each)), None)
            run = Run((runs / previous).resolve()) if previous else None

    def entries(self, skip_damaged: bool = False) -> Iterator[Entry]:
        """The plans that are taken as uplinked, the newest first."""
        for run in (run for run in self.published() if not is_revoked(run)):
            try:
                if (entry := Entry.of(run)).standing != "study":
                    yield entry
            except InputError as error:
                if not skip_damaged:
                    raise _unknown(run, error) from None

    @property
    def has_been_live(self) -> bool:
        index, entries = read_index(self.store.root), map(_readable, self.published())
        return bool(index and index.has_been_live) or any(each and each.standing == "live" for each in entries)

    def on_board(self, since: float, clock: Clock, read: Callable[[Run], Content]) -> OnBoard[Content]:
        """The plans that bear on the time from an instant on. `read` gives what each has put on board."""
        plans: list[Uplinked[Content]] = []
        try:
            for entry in self.entries():
                try:
                    content = read(entry.run)
                except InputError as error:
                    raise _unknown(entry.run, error) from None
                start, end = clock.time_of(entry.start), clock.time_of(entry.end)
                declared, doubt = self._origin(entry)
                plans.append(Uplinked(entry.name, start, end, declared, content, doubt))
                if declared or start < since - _MEMORY_DAYS * DAY_S:
                    break
        except InputError:
            if not any(plan.start < since - SAME_S for plan in plans):  # or that plan was replaced, and can be spared
                raise
        return OnBoard(plans)

    def needed(self) -> set[str]:
        """The runs that a later plan may read, should a revocation be made or undone."""
        needed: set[str] = set()
        newest, standing = None, 0
        for run in self.published():
            entry = _readable(run)
            if entry is None and not is_revoked(run) and not standing:
                raise _unknown(run, InputError(f"{run.folder / MANIFEST}: it is missing or damaged."))
            if entry is None or entry.standing == "study":
                continue
            if not is_revoked(run) or not standing:
                needed.add(entry.name)
            standing, newest = standing + (not is_revoked(run)), newest or entry.start
            if standing >= _KEPT_PLANS and entry.start < newest - timedelta(days=2 * _MEMORY_DAYS):
                break
        return needed

    def _origin(self, entry: Entry) -> tuple[bool | None, str | None]:
        """Whether nothing is known before a plan's start, and any doubt that the satellite flies it.

        A plan that was built on a declared state carries that declaration, even once the plan that made it is revoked.
        """
        doubt = None
        if not entry.may_be_uplinked:
            doubt = f"Plan {entry.name} is a replay, whose start was past when it was made, so it cannot be on board."
        source: Entry | None = entry
        while source and not source.declared and source.from_run:
            run = Run(self.store.root.resolve() / "runs" / source.from_run)
            if not is_revoked(run):
                return entry.declared, doubt
            source = _readable(run)
        if source is None or source is entry or not source.declared:
            return entry.declared, doubt
        if entry.start - source.start > timedelta(seconds=1):
            doubt = doubt or f"Plan {entry.name} takes over from plan {entry.from_run}, which was never uplinked."
        return True, doubt


def is_trial(run: Run) -> bool:
    try:
        return bool(run.manifest.trial)
    except InputError:
        return False


def _readable(run: Run) -> Entry | None:
    try:
        return Entry.of(run)
    except InputError:
        return None


def _unknown(run: Run, error: InputError) -> InputError:
    return InputError(
        f"What is on board is not known, as plan {run.folder.name} cannot be read. {error} If it was never uplinked, "
        f"run `glare revoke {run.folder}`. Otherwise, declare the satellite's state with --initial-law."
    )

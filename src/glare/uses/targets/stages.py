"""From a target list to its run. The list is searched in pieces, and each is written as soon as it is ready."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from glare.errors import GlareError, PassingFault
from glare.events.visibility import Request
from glare.mission import Mission
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import flight_along, propagate
from glare.operations.job import Job, open_mission, read_inputs
from glare.operations.publishing import publish, store_of, table_metadata
from glare.operations.runner import Front, Mapper
from glare.operations.workers import Opaque, PortableJob
from glare.orbit.ephemeris import Ephemeris
from glare.runs.kinds import layouts
from glare.runs.store import ParquetPieces, Run
from glare.scene import Flight
from glare.sensors.aiming import payload_of, secondary_axis_of
from glare.sensors.model import Sensor
from glare.uses.targets import Options
from glare.uses.targets.lists import read_list
from glare.uses.targets.pieces import Search

Tables: TypeAlias = dict[str, pa.Table]

_PIECE_SAMPLES = 600_000  # targets times instants, which take about 100 MB while they are searched
_PIECES_IN_A_STAGE = 24  # about five seconds between two lines of progress
_PIECES_IN_A_TASK = 4
_THREADS = 2
_NAMED = 5  # targets that are never observable, in the warnings


@dataclass(frozen=True, eq=False)
class WorkerTask:
    job: PortableJob
    ephemeris: bytes
    sensor: str | None
    rolls: bool
    pieces: Sequence[Sequence[Request]]


def targets(options: Options, front: Front) -> Run:
    run = front.run
    mapper = front.mapper("Targets", "Search some targets", options.scheduler, None) if options.scheduler else None
    mission, cache = open_mission(options.mission, options.cache, options.days)
    payload = payload_of(mission, options.sensor)
    if options.rolls:
        secondary_axis_of(mission, payload)
    store = store_of(mission, "targets", options.out)
    listed = read_list(options.file, mission.stations)
    job = run("Read the orbit", read_inputs, mission, cache, options.orbit)
    flight = run("Propagate", propagate, job)
    job = cut_at_decay(job, flight)

    search = Search.of(job, flight, options.sensor, options.rolls)
    size = min(
        _PIECE_SAMPLES // len(search.observatory.backdrop.scene.times), -(-len(listed.requests) // (2 * _THREADS))
    )
    pieces = _groups(listed.requests, max(size, 1))
    results = _on_workers(mapper, job, flight, options, pieces) if mapper else _in_stages(front, search, pieces)
    found = general_findings(job, flight) | decay_findings(job, flight) | kept_flight(job, flight)
    found |= Findings(warnings=listed.warnings + _mission_warnings(mission, payload, options.rolls))
    found |= _written(results, table_metadata(job, flight.side))
    firm_until = job.clock.iso(min(flight.ephemeris.firm_stop, job.stop))
    found |= Findings(figures={"payload": payload.name, "firm_until_utc": firm_until})
    if options.rolls and found.figures["firm_windows"] < found.figures["windows"]:
        counts = f"{found.figures['firm_windows']:,} of the {found.figures['windows']:,} windows"
        found |= Findings(
            warnings=[f"Rolls are given for the {counts} that are firm. The orbit is firm until {firm_until}."]
        )
    return run("Publish", publish, job, found, store, target_list={"file": listed.file, "sha256": listed.sha256})


def search_pieces(search: Search, pieces: Opaque) -> list[Tables]:
    search.observatory.prepare()
    with ThreadPoolExecutor(_THREADS) as pool:
        try:
            return list(pool.map(search.tables, pieces.content))
        finally:
            pool.shutdown(cancel_futures=True)  # so that an interrupt does not wait for the rest


def search_on_worker(task: WorkerTask) -> list[Tables]:
    job = task.job.unpacked()
    search = Search.of(job, flight_along(job, Ephemeris.from_bytes(task.ephemeris)), task.sensor, task.rolls)
    return [search.tables(piece) for piece in task.pieces]


def _groups(items: Sequence[Any], size: int) -> list[Sequence[Any]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def _in_stages(front: Front, search: Search, pieces: list[Sequence[Request]]) -> Iterator[Tables]:
    done, total = 0, sum(map(len, pieces))
    for group in _groups(pieces, _PIECES_IN_A_STAGE):
        first, done = done + 1, done + sum(map(len, group))
        title = "Search the targets" if done - first + 1 == total else f"Targets {first} to {done} of {total}"
        yield from front.run(title, search_pieces, search, Opaque(group))


def _on_workers(
    mapper: Mapper, job: Job, flight: Flight, options: Options, pieces: list[Sequence[Request]]
) -> Iterator[Tables]:
    """In the order of the list, whatever the order in which the workers end."""
    shared = PortableJob.of(job), flight.ephemeris.to_bytes(), options.sensor, options.rolls
    size = min(_PIECES_IN_A_TASK, -(-len(pieces) // _PIECES_IN_A_TASK))
    waiting, due = {}, 0
    for index, outcome in mapper(search_on_worker, [WorkerTask(*shared, group) for group in _groups(pieces, size)]):
        if isinstance(outcome, GlareError):
            raise outcome
        if isinstance(outcome, BaseException):
            raise PassingFault(f"A worker failed on its share of the targets ({outcome!r}). Run it again.")
        waiting[index] = outcome
        while due in waiting:
            yield from waiting.pop(due)
            due += 1


def _written(results: Iterator[Tables], metadata: dict[str, str]) -> Findings:
    writers: dict[str, ParquetPieces] = {}
    never, figures = [], {"targets": 0, "windows": 0, "firm_windows": 0}
    for tables in results:
        for name, table in tables.items():
            if name not in writers:
                writers[name] = ParquetPieces(layouts()[name].schema, metadata)
            writers[name].add(table)
        summary = tables["target_summary"]
        never += summary.filter(summary["reason"].is_valid()).select(["target", "reason"]).to_pylist()
        figures["targets"] += summary.num_rows
        figures["windows"] += tables["target_windows"].num_rows
        figures["firm_windows"] += pc.sum(tables["target_windows"]["firm"]).as_py() or 0
    warnings = [f"{row['target']} is never observable. {row['reason']}" for row in never[:_NAMED]]
    if len(never) > _NAMED:
        warnings.append(f"{len(never) - _NAMED} more are never observable. The report and target_summary say why.")
    files = {f"{name}.parquet": writer.finished() for name, writer in writers.items()}
    return Findings(files=files, figures=figures | {"never_observable": len(never)}, warnings=warnings)


def _mission_warnings(mission: Mission, payload: Sensor, rolls: bool) -> list[str]:
    warnings = []
    if not payload.keep_outs:
        warnings.append(
            "No payload has a limit, so the Sun, the Moon and the Earth hide no sky target. To give limits, add "
            '[[sensors]] with role = "payload".'
        )
    if fields := [each for each in payload.keep_outs if each.field]:
        warnings.append(
            f"The field of {payload.name} is taken as the cone of {fields[0].reach_deg:.2f}° round it, at any roll."
        )
    if rolls and not (mission.trackers or any(each.role == "protect" for each in mission.sensors)):
        warnings.append("There is no tracker and no sensor to protect, so every roll is clear.")
    return warnings

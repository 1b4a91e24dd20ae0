"""The consumer's side: from the interface file and the latest orbit to proved telecommands."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from glare.errors import NeedsAttention
from glare.guidance.encoding import encode
from glare.guidance.proof import Proof, prove
from glare.guidance.replay import parse, replay
from glare.pipeline.stages import ledger
from glare.pipeline.stages.findings import Findings, general_findings, kept_flight
from glare.pipeline.stages.flying import propagate
from glare.pipeline.stages.job import open_mission
from glare.pipeline.stages.publishing import publish, store_of
from glare.pipeline.stages.runner import Runner, plainly
from glare.pipeline.tcg.drafting import Draft, draft_plan
from glare.pipeline.tcg.order import DEFAULT_DAYS as DEFAULT_DAYS
from glare.pipeline.tcg.order import Options as Options
from glare.pipeline.tcg.order import Order, check_interface, first_instant, read_order
from glare.pipeline.tcg.tables import plan_findings
from glare.products.store import Run
from glare.sources import sha256_of

_NO_MORE_COVER_S = 3600  # a pause's end moves by less from one orbit to the next


def tcg(
    mission_file: Path,
    interface: Path | None,
    orbit: Path,
    *,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
    **options: Any,
) -> Run:
    """`plan`, with the fields of `Options` as keywords. Users' copies of the flow call this."""
    return plan(mission_file, Options(interface, orbit, **options), out=out, cache=cache, run=run)


def plan(
    mission_file: Path, options: Options, *, out: Path | None = None, cache: Path | None = None, run: Runner = plainly
) -> Run:
    mission, opened = open_mission(mission_file, cache)
    store = store_of(mission, "tcg", out)
    # Held throughout, so that what is on board cannot change under the gate or the proof.
    with store.locked():
        last = ledger.last_uplinked(store, mission)
        order = run("Read the inputs", read_order, mission, opened, options, last)
        flight = run("Propagate", propagate, order.job)
        first, warnings = first_instant(order, flight)
        warnings += order.warnings + run("Check the interface file", check_interface, order, flight)
        if last and (edits := ledger.edited_keys(last, mission)):
            warnings.append(f"The mission file differs from that of the plan on board: {'; '.join(edits)}.")
        try:
            draft = run("Plan", draft_plan, order, flight, first, store)
            if order.job.ends_clear and _ends_in_moon_pause(draft):  # of which the interface file did not tell
                order = replace(order, job=replace(order.job, ends_clear=False))
                flight = run("Propagate further", propagate, order.job)
                draft = run("Plan again", draft_plan, order, flight, first, store)
            files = run("Write the telecommands", encode, draft.plan, draft.craft)
            proof = run("Replay and prove", prove_files, files, draft, order.keep_out_deg)
        except NeedsAttention as failure:
            raise NeedsAttention(" ".join([str(failure), "No telecommand is published.", *warnings])) from None
        job = replace(order.job, start=draft.plan.steps[0].start, stop=draft.plan.steps[-1].end)
        found = general_findings(job, flight) | kept_flight(replace(job, attitude=None), flight)
        found |= Findings(files=files, figures={"strategy": options.strategy}, warnings=warnings + draft.warnings)
        found |= run("Tabulate the plan", plan_findings, job, flight, draft.plan, proof, order.keep_out_deg)
        found |= _cover_findings(order, job.stop, last)
        return run("Publish", publish, job, found, store, **_record(order, draft, first))


def prove_files(files: dict[str, bytes], draft: Draft, keep_out_deg: float) -> Proof:
    return prove(replay(parse(files.values())), draft.craft, keep_out_deg, draft.hand_over.flown)


def _ends_in_moon_pause(draft: Draft) -> bool:
    return any(pause.cause == "moon" and pause.auxiliary_end is None for pause in draft.plan.pauses)


def _cover_findings(order: Order, end: float, last: Run | None) -> Findings:
    """An alert for a run that leaves the satellite covered no longer than it was, as a stale orbit does.

    Two plans that reach further and further ahead may still run on to the end of one long session.
    """
    if last is None or order.options.initial_law:
        return Findings()
    clock, until = order.job.clock, last.manifest["span"]["end_utc"]
    covered, asked = clock.time_of(until), clock.time_of(last.manifest.get("hand_over", {}).get("horizon_utc", until))
    if end > covered + _NO_MORE_COVER_S or (end > covered - _NO_MORE_COVER_S and order.stop > asked + _NO_MORE_COVER_S):
        return Findings()
    note = (
        f"This plan extends no cover: it ends at {clock.iso(end)}, and the one on board at {until[:19]}Z. If it was "
        "meant to, give a newer orbit, or more --days."
    )
    return Findings(warnings=[note]) if order.options.trial else Findings(alerts=[note])


def _record(order: Order, draft: Draft, start: float) -> dict[str, Any]:
    """What a plan adds to the manifest."""
    options, interface, clock = order.options, order.interface, order.job.clock
    declared = {"law": options.initial_law, "phase_deg": options.initial_phase_deg or 0}
    return {
        "interface": {"file": interface.source, "sha256": interface.sha256, **interface.metadata},
        "scenario": options.scenario and {"file": str(options.scenario), "sha256": sha256_of(options.scenario)},
        "refused_orbits": order.refused_orbits,
        "trial": options.trial,
        "hand_over": {
            "start_utc": clock.iso(start, "us"),
            "horizon_utc": clock.iso(order.stop, "us"),
            "from_run": draft.hand_over.plan and draft.hand_over.plan.name,
            "declared": declared if options.initial_law else None,
        },
    }

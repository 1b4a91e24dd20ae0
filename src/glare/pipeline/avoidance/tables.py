"""The tables and alerts of a proved avoidance plan. Its margins and outages are the proof's, not the planner's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glare.attitude.avoidance_proof import Evidence
from glare.pipeline.avoidance.drafting import Draft, payload_times
from glare.pipeline.stages.findings import Findings
from glare.pipeline.stages.job import Job
from glare.products.tables import from_columns, from_rows

_MOST_ALERTS = 8  # further outages are counted in one alert, and listed in their table
_CAUSES = {
    "offset": "It would take an offset of {offset:.1f}°, over max_offset_deg.",
    "geometry": "No fixed offset of any size clears all of it{about}.",
    "slew": "An offset of {offset:.1f}° would clear it, but no slew within the rate and the torque is safe.",
    "payload": "An offset of {offset:.1f}° would clear it, but that conflicts with the payload's nominal time {name}.",
}


def findings(job: Job, draft: Draft, evidence: Evidence) -> Findings:
    clock, spans, ephemeris = job.clock, draft.spans, draft.avoider.flight.ephemeris
    span_s = float(draft.avoider.span.durations.sum())
    axes = np.reshape([each.turn_deg / max(each.offset_deg, 1e-12) for each in draft.excursions], (-1, 3))
    manoeuvres = from_columns(
        "manoeuvres",
        clock,
        start=spans.starts,
        end=spans.ends,
        offset_deg=[each.offset_deg for each in draft.excursions],
        least_margin_deg=evidence.least_margins_deg,
        hold_start=np.maximum([each.hold_start for each in draft.excursions], spans.starts),
        hold_end=np.minimum([each.hold_end for each in draft.excursions], spans.ends),
        **{f"axis_{name}": axes[:, index] for index, name in enumerate("xyz")},
        outages=[len(draft.outages.overlapping(*each)) for each in spans],
        peak_rate_deg_s=evidence.peak_rates_deg_s,
        peak_torque_fraction=evidence.peak_torque_fractions,
        firm=ephemeris.is_firm(spans.ends),
    )
    rows = []
    for start, end in evidence.blind:
        left = next((each for each in draft.left if each.start < end and start < each.end), None)
        is_short = end - start <= draft.avoider.limits.max_outage_s
        cause, offset_deg = ("short", None) if is_short or left is None else (left.cause, left.offset_deg)
        rows.append({"start": start, "end": end, "duration_s": end - start, "cause": cause, "offset_deg": offset_deg})
    series = {name: getattr(evidence, name) for name in ("offset_deg", "before_deg", "after_deg")}
    tables = {
        "manoeuvres": manoeuvres,
        "outages_left": from_rows("outages_left", clock, rows),
        "avoidance_margins": from_columns("avoidance_margins", clock, time=evidence.times, **series),
    }
    figures = {
        "blind_share_before": float(draft.outages.durations.sum()) / span_s,
        "blind_share": float(evidence.blind.durations.sum()) / span_s,
        "off_nominal_s": float(spans.durations.sum()),
    }
    return Findings(tables, figures=figures, warnings=draft.warnings, alerts=list(_alerts(job, draft, rows)))


def _alerts(job: Job, draft: Draft, rows: list[dict[str, Any]]) -> Iterator[str]:
    left, reserved, clock = [row for row in rows if row["cause"] != "short"], payload_times(job), job.clock
    about = " about the allowed axis" if draft.avoider.limits.axis else ""
    for row in left[:_MOST_ALERTS]:
        gaps = {name: max(start - row["end"], row["start"] - end) for name, (start, end) in reserved.items()}
        why = _CAUSES[row["cause"]].format(
            offset=row["offset_deg"], about=about, name=min(gaps, key=gaps.__getitem__, default="")
        )
        yield f"The outage from {clock.iso(row['start'])} to {clock.iso(row['end'])} is left. {why}"
    if len(left) > _MOST_ALERTS:
        most = max((row["offset_deg"] or 0 for row in left), default=0)
        yield (
            f"{len(left) - _MOST_ALERTS} more outages are left: see outages_left.parquet."
            + (f" The largest offset that any needs is {most:.1f}°." if most else "")
        )

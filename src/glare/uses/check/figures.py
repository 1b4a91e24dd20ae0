"""The figures of a checked attitude: its violations and each sensor's windows on one time axis, and the sky."""

import pyarrow.compute as pc

from glare.runs.flights import stored_flight
from glare.runs.report import body_sky
from glare.runs.report.drawing import (
    BODY_COLOURS,
    BODY_NAMES,
    GREY,
    RED,
    Picture,
    Section,
    day_of,
    days,
    inline,
    lanes,
    shortened,
)
from glare.runs.store import Run
from glare.sensors.policy import sensors_of

_MOST_LANES = 30


def sections(run: Run) -> list[Section]:
    start, stop = day_of(run.manifest.span.start_utc), day_of(run.manifest.span.end_utc)
    violations, rows, pictures = run.table("violations"), {}, []
    for cause in dict.fromkeys(violations["cause"].to_pylist()):
        part = violations.filter(pc.field("cause") == cause)
        rows[f"Violation: {cause}"] = days(part, "start_utc"), days(part, "end_utc"), GREY if cause == "gap" else RED
    if "exclusion_windows" in run.table_names:
        windows = run.table("exclusion_windows")
        for name, body in sorted(set(zip(windows["tracker"].to_pylist(), windows["body"].to_pylist(), strict=True))):
            part = windows.filter((pc.field("tracker") == name) & (pc.field("body") == body))
            rows[f"{shortened(name)}: {BODY_NAMES[body]}"] = (
                days(part, "entry_utc"),
                days(part, "exit_utc"),
                BODY_COLOURS[body],
            )
    if rows:
        caption = "The violations, and every window in which a body is within a sensor's limit."
        pictures.append(Picture(caption, inline(lanes(dict(list(rows.items())[:_MOST_LANES]), start, stop))))
    sensors, flown = sensors_of(run.manifest.mission.parsed), stored_flight(run)
    if sensors.members and flown and len(flown.attitude_span):
        pictures.append(body_sky.picture(flown, sensors))
    lead = "A tracker's window is a violation only if it leaves too few trackers clear. A payload's never is."
    return [Section("Sensors", lead, pictures)] if pictures else []

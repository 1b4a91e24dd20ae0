"""A prediction in a few words, and what else its kind of run offers."""

from collections.abc import Iterator
from datetime import datetime

import pyarrow.compute as pc

from glare.runs.calendar_entries import BLIND, CalendarEntry, entries_by_orbit, unavailability_entries
from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import MINUTE, Listing, as_text, duration, listings
from glare.runs.store import Run
from glare.runs.task_headlines import task_headlines
from glare.runs.wording import blind_label, body_axis, checked_headlines, lost_headlines, share, span
from glare.uses.predict.event_drift import EVENT_DRIFT, changes_listing, drift_headlines
from glare.uses.predict.tables import LAYOUTS, SCORE_DATES, SCORE_SUMMARY, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    return checked_headlines(run) + _prediction_headlines(run) + _accuracy_headlines(run) + _drift_headlines(run)


def _drift_headlines(run: Run) -> list[tuple[str, str]]:
    is_shown = EVENT_DRIFT in run.table_names and not run.manifest.mission.parsed.has_passages
    return drift_headlines(run.table(EVENT_DRIFT)) if is_shown else []


def _accuracy_headlines(run: Run) -> list[tuple[str, str]]:
    figures, fit, found = run.manifest.figures, run.manifest.fit, []
    if "decay_utc" in figures:
        date = as_text(datetime.fromisoformat(figures["decay_utc"]), MINUTE)
        found.append(("Decay", f"{date} UTC (sigma {figures['decay_sigma_s'] / 86_400:.1f} days)"))
    if "firm_until_utc" in figures:
        found.append(("Firm until", f"{as_text(datetime.fromisoformat(figures['firm_until_utc']), MINUTE)} UTC"))
    if fit and fit.evidence:
        found.append(("Drag scale", f"{fit.drag_scale:.2f} ± {fit.drag_scale_sigma:.2f} (from {fit.evidence})"))
    return found


def _blind_headlines(run: Run) -> list[tuple[str, str]]:
    blind, part = run.table("blind_time"), run.manifest.figures.get("blind_share")
    if not blind.num_rows:
        return [
            (blind_label(run), "never"),
            ("Next blind time", f"none in the {'time checked' if checked_headlines(run) else 'span'}"),
        ]
    if part is None:
        whole = run.manifest.span.end_utc - run.manifest.orbit.epoch_utc
        part = pc.sum(blind["duration_s"]).as_py() / whole.total_seconds()
    [first], longest = blind.slice(0, 1).to_pylist(), duration(pc.max(blind["duration_s"]).as_py())
    count = f"once, for {longest}" if blind.num_rows == 1 else f"{blind.num_rows} times, for up to {longest}"
    return [
        (blind_label(run), f"{share(part)} of the time ({count})"),
        ("Next blind time", span(first["start_utc"], first["end_utc"])),
        *lost_headlines(run),
    ]


def _pause_headlines(run: Run) -> list[tuple[str, str]]:
    epoch, seasons = run.manifest.orbit.epoch_utc, run.table("eclipse_seasons").to_pylist()
    pauses, found = run.table("unavailability").to_pylist(), []
    for question, rows in (
        ("Next Moon pause", [row for row in pauses if row["cause"] == "moon"]),
        ("Next eclipse season", [row for row in seasons if row["shadow"] == "penumbra"]),
    ):
        ahead = [span(row["start_utc"], row["end_utc"]) for row in rows if row["end_utc"] > epoch]
        found.append((question, ahead[0] if ahead else "none listed in the span"))
    available = run.manifest.figures["available_share"]
    found.append(("Left for science", f"{available:.1%} of the mission, outside the unavailability slots"))
    passages, misses = (run.table(name).num_rows for name in ("moon_passages", "near_misses"))
    return [*found, ("Passages", f"{passages} (and {misses} near miss{'' if misses == 1 else 'es'})")]


def _prediction_headlines(run: Run) -> list[tuple[str, str]]:
    figures, mission = run.manifest.figures, run.manifest.mission.parsed
    found = (_blind_headlines(run) if mission.trackers else []) + task_headlines(run)
    if "moon_shadows" in run.table_names and (shadows := run.table("moon_shadows").num_rows):
        shadow = [("In the Moon's shadow", f"{'once' if shadows == 1 else f'{shadows} times'} after the epoch")]
    else:
        shadow = []
    if mission.has_passages:
        return [*found[:1], *task_headlines(run), *_pause_headlines(run), *shadow]
    if mission.regions:
        found.append(("Region passes", str(run.table("region_passes").num_rows)))
    if mission.stations:
        found.append(("Station passes", str(run.table("station_passes").num_rows)))
    if "slew_90_deg_s" in figures:
        found.append(("Slowest 90° slew", f"{figures['slew_90_deg_s']:.0f} s"))
    if mission.attitude.law == "inertial":
        for target, column in (("orbit normal", "axis_to_normal_deg"), ("Sun", "axis_to_sun_deg")):
            ends = pc.min_max(run.table("pointing")[column]).as_py()
            found.append(
                (f"{body_axis(mission.attitude.axis)} to the {target}", f"{ends['min']:.2f}° to {ends['max']:.2f}°")
            )
    if "precession_period_days" in figures:
        found.append(("Precession of the plane", f"one turn in {figures['precession_period_days']:.1f} days"))
    return [*found, ("Eclipse transitions", str(figures["eclipse_transitions"])), *shadow]


def _calendar(run: Run) -> Iterator[CalendarEntry]:
    slots, events = run.table("unavailability"), run.table("orbit_events")
    yield from unavailability_entries(slots.filter(pc.not_equal(slots["cause"], "blind")), events)
    yield from entries_by_orbit(run.table("blind_time"), "start_utc", "end_utc", events, lambda _: BLIND)
    passes = run.table("station_passes")
    yield from entries_by_orbit(passes, "rise_utc", "set_utc", events, lambda row: f"pass over {row['station']}")
    if "region_passes" in run.table_names:
        visits, shadows = run.table("region_passes"), run.table("moon_shadows")
        yield from entries_by_orbit(visits, "entry_utc", "exit_utc", events, lambda row: f"in {row['region']}")
        yield from entries_by_orbit(shadows, "entry_utc", "exit_utc", events, lambda _: "the Moon's shadow")


def _listings(run: Run, most: int) -> list[Listing]:
    """The report's tables. The unavailability is left out where it only repeats the blind time."""
    is_blind_time = set(run.table("unavailability")["cause"].to_pylist()) == {"blind"}
    changes = [changes_listing(run.table(EVENT_DRIFT), most)] if EVENT_DRIFT in run.table_names else []
    own = listings(run, (name for name in VIEWS if name != "unavailability" or not is_blind_time), most)
    return [each for each in changes if each.total] + own


def _not_shown(run: Run) -> tuple[str, ...]:
    of_pauses = ("moon_passages", "near_misses", "moon_tracks", "slew_windows", "inf")
    return () if run.manifest.mission.parsed.has_passages else of_pauses


KIND = Kind(
    "prediction",
    "Prediction",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("tracker_summary", "moon_passages", "near_misses", "drift", "activities", "blind_by_activity"),
    artifacts={"moon_passages": "passages", "drift": "drift"},
    sections=on_demand("glare.uses.predict.figures:sections"),
    listings=_listings,
    calendar=_calendar,
    with_attitude=on_demand("glare.operations.timeline:with_stored_timeline"),
    derived={"Dates": SCORE_DATES, "Summary": SCORE_SUMMARY},
    not_shown=_not_shown,
    is_scored=True,
)

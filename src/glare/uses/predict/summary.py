"""A run in a few words: what the terminal, the report and Prefect's artifacts all open with."""

from datetime import datetime

import pyarrow.compute as pc

from glare.runs.listings import MINUTE, as_text
from glare.runs.proof_headlines import check_headlines, proof_headlines, standing_headlines
from glare.runs.store import Run
from glare.runs.wording import blind_label, duration, share, span
from glare.uses.avoid.summary import avoid_headlines, mount_headlines
from glare.uses.fleet.summary import fleet_headlines
from glare.uses.rehearse.summary import rehearsal_headlines


def headlines(run: Run) -> list[tuple[str, str]]:
    """What an operator asks first, as questions and answers."""
    figures = run.manifest["figures"]
    if run.kind == "ensemble":
        return [
            ("Members", str(figures["members"])),
            ("Marginal passages", str(sum(p < 1 for p in run.table("ensemble")["probability"].to_pylist()))),
        ]
    if run.kind == "mount":
        return mount_headlines(run)
    if run.kind == "avoid":
        return [*standing_headlines(run), *avoid_headlines(run), *proof_headlines(run)]
    if run.kind == "check":
        return check_headlines(run)
    if run.kind == "rehearsal":
        return rehearsal_headlines(run)
    if run.kind == "fleet":
        return fleet_headlines(run)
    if run.kind == "tcg":
        return _plan_headlines(run)
    return _prediction_headlines(run) + _trust_headlines(run)


def _trust_headlines(run: Run) -> list[tuple[str, str]]:
    figures, fit, found = run.manifest["figures"], run.manifest.get("fit") or {}, []
    if "decay_utc" in figures:
        date = as_text(datetime.fromisoformat(figures["decay_utc"]), MINUTE)
        found.append(("Decay", f"{date} UTC (sigma {figures['decay_sigma_s'] / 86_400:.1f} days)"))
    if "firm_until_utc" in figures:
        found.append(("Firm until", f"{as_text(datetime.fromisoformat(figures['firm_until_utc']), MINUTE)} UTC"))
    if fit.get("evidence"):
        found.append(
            ("Drag scale", f"{fit['drag_scale']:.2f} ± {fit['drag_scale_sigma']:.2f} (from {fit['evidence']})")
        )
    return found


def _plan_headlines(run: Run) -> list[tuple[str, str]]:
    figures = run.manifest["figures"]
    start, end = (datetime.fromisoformat(run.manifest["span"][key]) for key in ("start_utc", "end_utc"))
    step = "not known, as the hand-over is not checked"
    if figures["largest_step_deg"] is not None:
        checks = run.table("checks").to_pylist() if "checks" in run.table_names else []
        is_unchecked = any(row["check"] == "hand-over" and row["result"] == "not made" for row in checks)
        step = f"{figures['largest_step_deg']:.3f}°" + (" (after the hand-over, which is not checked)" * is_unchecked)
    pause, pauses = "none in this plan", run.table("pauses").to_pylist()
    if pauses and pauses[0]["science_resume_utc"]:
        pause = span(pauses[0]["science_end_utc"], pauses[0]["science_resume_utc"])
    elif pauses:
        pause = f"from {as_text(pauses[0]['science_end_utc'], MINUTE)} UTC until after this plan"
    moon = f"{figures['nearest_moon_deg']:.2f}°, proved against {figures['keep_out_deg']:g}°"
    if set(run.table("timeline")["mode"].to_pylist()) == {"auxiliary"}:
        moon = "no tracker is in the loop"
    return [
        *standing_headlines(run),
        ("Covers", span(start, end)),
        ("Next pause", pause),
        ("Left for science", f"{figures['available_share']:.1%} of the plan"),
        ("Nearest Moon", moon),
        ("Peak torque", f"{figures['peak_torque_fraction']:.1%} of its limit"),
        ("Largest attitude step", step),
        *proof_headlines(run),
    ]


def _blind_headlines(run: Run) -> list[tuple[str, str]]:
    blind, part = run.table("blind_time"), run.manifest["figures"].get("blind_share")
    if not blind.num_rows:
        return [(blind_label(run), "never"), ("Next blind time", "none in the span")]
    if part is None:
        epoch, end = run.manifest["orbit"]["epoch_utc"], run.manifest["span"]["end_utc"]
        whole = datetime.fromisoformat(end) - datetime.fromisoformat(epoch)
        part = pc.sum(blind["duration_s"]).as_py() / whole.total_seconds()
    [first], longest = blind.slice(0, 1).to_pylist(), duration(pc.max(blind["duration_s"]).as_py())
    count = f"once, for {longest}" if blind.num_rows == 1 else f"{blind.num_rows} times, for up to {longest}"
    return [
        (blind_label(run), f"{share(part)} of the time ({count})"),
        ("Next blind time", span(first["start_utc"], first["end_utc"])),
    ]


def _pause_headlines(run: Run) -> list[tuple[str, str]]:
    epoch, seasons = (
        datetime.fromisoformat(run.manifest["orbit"]["epoch_utc"]),
        run.table("eclipse_seasons").to_pylist(),
    )
    pauses, found = run.table("unavailability").to_pylist(), []
    for question, rows in (
        ("Next Moon pause", [row for row in pauses if row["cause"] == "moon"]),
        ("Next eclipse season", [row for row in seasons if row["shadow"] == "penumbra"]),
    ):
        ahead = [span(row["start_utc"], row["end_utc"]) for row in rows if row["end_utc"] > epoch]
        found.append((question, ahead[0] if ahead else "none listed in the span"))
    found.append(("Left for science", f"{run.manifest['figures']['available_share']:.1%} of the mission"))
    passages, misses = (run.table(name).num_rows for name in ("moon_passages", "near_misses"))
    return [*found, ("Passages", f"{passages} (and {misses} near miss{'' if misses == 1 else 'es'})")]


def _prediction_headlines(run: Run) -> list[tuple[str, str]]:
    figures, parameters = run.manifest["figures"], run.manifest["mission"]["parameters"]
    found = _blind_headlines(run) if parameters["trackers"] else []
    if "moon_shadows" in run.table_names and (shadows := run.table("moon_shadows").num_rows):
        shadow = [("In the Moon's shadow", "once" if shadows == 1 else f"{shadows} times")]
    else:
        shadow = []
    if "return_extension_deg" in parameters.get("moon", {}):
        return [*found[:1], *_pause_headlines(run), *shadow]
    if parameters.get("regions"):
        found.append(("Region passes", str(run.table("region_passes").num_rows)))
    if parameters["stations"]:
        found.append(("Station passes", str(run.table("station_passes").num_rows)))
    if "slew_90_deg_s" in figures:
        found.append(("Slowest 90° slew", f"{figures['slew_90_deg_s']:.0f} s"))
    if parameters["attitude"]["law"] == "inertial":
        for target, column in (("orbit normal", "axis_to_normal_deg"), ("Sun", "axis_to_sun_deg")):
            ends = pc.min_max(run.table("pointing")[column]).as_py()
            found.append((f"Axis to the {target}", f"{ends['min']:.2f}° to {ends['max']:.2f}°"))
    if "precession_period_days" in figures:
        found.append(("Precession of the plane", f"one turn in {figures['precession_period_days']:.1f} days"))
    return [*found, ("Eclipse transitions", str(figures["eclipse_transitions"])), *shadow]

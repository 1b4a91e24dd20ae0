"""`glare calibrate`: what 30 days of three heads at 1 Hz cost, and how a fit to GRACE's flags predicts later ones.

With the argument `cost` or `grace`, only that part is run.
"""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from measure import ROOT, SHARED, judge
from measure import glare as command

import glare

IMAGER = ROOT / "examples" / "imager" / "mission.toml"
TRUE = {"sun_exclusion_deg": 41, "moon_exclusion_deg": 14, "earth_exclusion_deg": 31, "reacquire_s": 25}
HALF = pd.Timedelta(hours=6)


def cost(scratch: Path) -> bool:
    """The flags are those of the imager with other limits, and with 2% of dropouts."""
    text = IMAGER.read_text(encoding="utf-8").replace("\nsun_exclusion_deg", "\nreacquire_s = 0\nsun_exclusion_deg")
    for key, value in TRUE.items():
        text = re.sub(rf"(?m)^{key} = \d+", f"{key} = {value}", text)
    (scratch / "true.toml").write_text(text, encoding="utf-8")
    command("leop", scratch / "true.toml", "--out", scratch / "true", "--cache", scratch / "cache")
    windows = pd.read_parquet(scratch / "true/latest/exclusion_windows.parquet")
    dates = np.datetime64("2026-04-01T00:00:00") + np.arange(30 * 86_400)
    columns, random = {"utc": np.datetime_as_string(dates, timezone="UTC")}, np.random.default_rng(1)
    for head, own in windows.groupby("tracker"):
        entries, exits = (np.sort(own[edge].dt.tz_localize(None).to_numpy()) for edge in ("entry_utc", "exit_utc"))
        is_clear = np.searchsorted(entries, dates, "right") == np.searchsorted(exits, dates)
        columns[head] = (is_clear & (random.random(len(dates)) > 0.02)).astype(np.int8)
    pyarrow.csv.write_csv(pa.table(columns), scratch / "flags.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    del columns  # a child process starts with its parent's peak of memory

    predicted = command("leop", IMAGER, "--out", scratch / "leop", "--cache", scratch / "cold")
    fitted = command(
        "calibrate",
        IMAGER,
        "--telemetry",
        scratch / "flags.csv",
        "--out",
        scratch / "fit",
        "--cache",
        scratch / "colder",
    )
    values = pd.read_parquet(scratch / "fit/latest/calibration.parquet").query("evidence == 'fitted' and key in @TRUE")
    errors, is_delay = (values.value - values.key.map(TRUE)).abs(), values.key == "reacquire_s"
    print(*fitted.output.splitlines()[:7], sep="\n")
    print(f"With empty caches, the prediction takes {predicted.seconds:.1f} s and the fit {fitted.seconds:.1f} s.")
    return all(
        [
            judge("Calibration over prediction", fitted.seconds / predicted.seconds, 3),
            judge("Peak memory", fitted.peak_gb, 2, " GB"),
            judge(f"Worst of {(~is_delay).sum()} fitted angles", errors[~is_delay].max(), 0.3, "°"),
            judge(f"Worst of {is_delay.sum()} fitted delays", errors[is_delay].max(), 1, " s"),
        ]
    )


def grace(scratch: Path) -> bool:
    """Each file is fitted on its first six hours. The mission file, and then the pasted tables, score the other six."""
    missions = sorted((SHARED / "grace").glob("*.toml"))
    if not missions:
        print(f"GRACE is skipped, as {SHARED / 'grace'} is absent.")
        return True
    heads, edges, where = [], [], {"out": scratch / "grace", "cache": scratch / "cache"}
    for mission in missions:
        flags = pd.read_csv(mission.with_suffix(".csv"))
        is_early = pd.to_datetime(flags.utc) < pd.to_datetime(flags.utc[0]) + HALF
        flags[is_early].to_csv(scratch / "early.csv", index=False)
        flags[~is_early].to_csv(scratch / "late.csv", index=False)
        fit = glare.calibrate(mission, scratch / "early.csv", **where)
        tables = (fit.folder / "trackers.toml").read_text(encoding="utf-8")
        pasted = scratch / "pasted.toml"
        pasted.write_text(mission.read_text(encoding="utf-8").partition("[[trackers]]")[0] + tables, encoding="utf-8")
        found = fit["calibration"].query("evidence != 'none'")
        print(f"\n{mission.stem}\n{found.to_string(index=False, float_format='{:.2f}'.format)}", *fit.alerts, sep="\n")
        for limits, file in (("guessed", mission), ("fitted", pasted)):
            score = glare.calibrate(file, scratch / "late.csv", **where)
            heads.append(score["outage_summary"].assign(day=mission.stem, limits=limits))
            for edge in ("entry", "exit"):
                seen = score["outages"].dropna(subset=f"{edge}_error_s")
                error_s = seen[f"{edge}_error_s"].abs()
                edges.append(seen.assign(limits=limits, error_s=error_s, sigmas=error_s / seen[f"{edge}_sigma_s"]))
    scores = pd.concat(heads)
    shown = ["disagreeing_share", "median_error_s", "rms_sigmas"]
    by_head = scores.pivot(index=["day", "tracker"], columns="limits", values=shown)
    print(f"\n{by_head.to_string(float_format='{:.3f}'.format)}\n")
    shares = {
        limits: np.average(own.disagreeing_share, weights=own.samples) for limits, own in scores.groupby("limits")
    }
    for limits, own in pd.concat(edges).groupby("limits"):
        print(
            f"With the {limits} limits, {shares[limits]:.2%} of the later samples disagree. {len(own)} edges: median "
            f"error {own.error_s.median():.1f} s, or {own.sigmas.median():.2f} sigmas; RMS "
            f"{np.sqrt((own.sigmas**2).mean()):.2f} sigmas; {(own.sigmas <= 2).mean():.0%} within 2 sigmas."
        )
    return judge("Later samples that disagree", 100 * shares["fitted"], 2.5, "%")


with TemporaryDirectory() as name:
    kept = [part(Path(name)) for part in (cost, grace) if part.__name__ in sys.argv[1:] or not sys.argv[1:]]
sys.exit(not all(kept))

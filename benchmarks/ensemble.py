"""The cheap sigmas against a 100-member ensemble's, and what that ensemble costs on one Dask worker and on two."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measure import MISSION, Cost, glare, judge, orekit_alone


def ensemble(workers: int, scratch: Path) -> Cost:
    """With an empty cache."""
    folders = "--out", scratch / "ensemble", "--cache", scratch / f"cache-{workers}"
    return glare("ensemble", MISSION, "--members", 100, "--workers", workers, *folders)


with TemporaryDirectory() as name:
    scratch = Path(name)
    glare("leop", MISSION, "--out", scratch / "leop", "--cache", scratch / "cache")
    one, two = ensemble(1, scratch), ensemble(2, scratch)
    baseline_s, _ = orekit_alone(MISSION, scratch / "baseline")
    cheap = pd.read_parquet(scratch / "leop/latest/moon_passages.parquet").set_index("passage_id").filter(like="sigma")
    full = pd.read_parquet(scratch / "ensemble/latest/ensemble.parquet").set_index("passage_id")

ratios = cheap / full.loc[cheap.index, cheap.columns]
print("Cheap sigma over the ensemble's:", ratios.describe().loc[["min", "50%", "max"]].T.round(2), sep="\n")
print(f"100 members take {one.seconds:.0f} s on one worker and {two.seconds:.0f} s on two. Orekit: {baseline_s:.1f} s.")
kept = [
    judge("Largest difference of a sigma", 100 * (ratios - 1).abs().max(axis=None), 30, "%"),
    judge("Two workers, over the baseline", two.seconds / baseline_s, 2.5),
    judge("Speed-up", one.seconds / two.seconds, 1.1, at_least=True),
]
sys.exit(not all(kept))

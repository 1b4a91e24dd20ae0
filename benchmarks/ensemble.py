"""The cheap sigmas against a 100-member ensemble's, and the speed-up from one Dask worker to two."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measure import MISSION, glare, judge

with TemporaryDirectory() as name:
    scratch = Path(name)
    glare("leop", MISSION, "--out", scratch / "leop", "--cache", scratch / "cache")
    one, two = (
        glare(
            "ensemble",
            MISSION,
            "--members",
            100,
            "--workers",
            workers,
            "--out",
            scratch / "ensemble",
            "--cache",
            scratch / "cache",
        )
        for workers in (1, 2)
    )
    cheap = pd.read_parquet(scratch / "leop/latest/moon_passages.parquet").set_index("passage_id").filter(like="sigma")
    full = pd.read_parquet(scratch / "ensemble/latest/ensemble.parquet").set_index("passage_id")

ratios = cheap / full.loc[cheap.index, cheap.columns]
print("Cheap sigma over the ensemble's:", ratios.describe().loc[["min", "50%", "max"]].T.round(2), sep="\n")
print(f"100 members take {one.seconds:.0f} s on one worker and {two.seconds:.0f} s on two.")
kept = judge("Largest difference of a sigma", 100 * (ratios - 1).abs().max(axis=None), 30, "%")
sys.exit(not (judge("Speed-up", one.seconds / two.seconds, 1.1, at_least=True) and kept))

"""`make bench`: whole `glare` processes against a bare Orekit propagation of the same two years."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from fit_cost import measure_fit
from measure import EXAMPLE, MISSION, Cost, glare, judge, orekit_alone

ROUNDS = 3  # each has a baseline of its own, so that a machine whose speed drifts moves both sides of a ratio


def main(scratch: Path) -> bool:
    def leop(cache: str, *more: object) -> Cost:
        return glare("leop", MISSION, "--out", scratch / "prediction", "--cache", scratch / cache, *more)

    def tcg(name: str, strategy: str) -> Cost:
        interface, orbit = scratch / "prediction/latest/moon_passages.parquet", EXAMPLE / "orbits/2017-03-06.opm"
        folders = "--out", scratch / name / "out", "--cache", scratch / name / "cache"
        return glare("tcg", MISSION, "--interface", interface, "--orbit", orbit, "--strategy", strategy, *folders)

    rounds, peak_gb = [], 0.0
    for number in range(ROUNDS):
        cold, warm = leop(f"cache-{number}"), leop(f"cache-{number}")
        baseline_s, _ = orekit_alone(MISSION, scratch / "baseline")
        costs = {"cold": cold, "warm": warm} | {name: tcg(f"{name}-{number}", name) for name in ("cnes", "optimal")}
        print(
            f"baseline {baseline_s:.1f} s, "
            + ", ".join(f"{name} {cost.seconds:.1f} s" for name, cost in costs.items()),
            flush=True,
        )
        rounds.append({name: cost.seconds / baseline_s for name, cost in costs.items()})
        peak_gb = max(peak_gb, cold.peak_gb, warm.peak_gb)
    ratios = {name: median(each[name] for each in rounds) for name in rounds[0]}
    two_years, twenty_years = leop("cache-2-years"), leop("cache-20-years", "--days", 7350)

    kept = [
        judge("leop, empty cache, over the baseline", ratios["cold"], 0.30),
        judge("leop, full cache, over the baseline", ratios["warm"], 0.10),
        judge("leop, peak memory", peak_gb, 1.5, " GB"),
        judge("tcg cnes, two weeks, empty cache, over the baseline", ratios["cnes"], 0.28),
        judge("tcg optimal, two weeks, empty cache, over the baseline", ratios["optimal"], 0.28),
        judge("20 years over 2 years", twenty_years.seconds / two_years.seconds, 12),
        judge("20 years, peak memory", twenty_years.peak_gb, 3, " GB"),
        measure_fit(scratch, ROUNDS),
    ]
    print(f"cold {ratios['cold']:.3f} warm {ratios['warm']:.3f}")
    return all(kept)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        sys.exit(not main(Path(folder)))

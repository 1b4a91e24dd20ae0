"""Predictions against what MICROSCOPE flew. Files named as arguments, such as its TLEs, are measured too."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measure import EXAMPLE, MISSION

import glare


def reference(name: str) -> pd.DataFrame:
    table = pd.read_csv(EXAMPLE / "reference" / f"{name}.csv")
    return table.assign(
        **{column: pd.to_datetime(table[column]).dt.as_unit("us") for column in table if column.endswith("utc")}
    )


def worst_s(ours: pd.Series, theirs: pd.Series) -> float:
    return float(abs(ours.to_numpy() - theirs.to_numpy()).max() / pd.Timedelta(seconds=1))


def show_passages(label: str, run: glare.Result) -> None:
    flown = reference("flown_passages").query("cone_deg == 20")
    both = pd.merge_asof(
        flown,
        run.passages.assign(ours=run.passages.entry_utc),
        on="entry_utc",
        direction="nearest",
        tolerance=pd.Timedelta(days=3),
        suffixes=("", "_ours"),
    ).dropna()
    errors = (
        pd.concat([both.ours - both.entry_utc, both.exit_utc_ours - both.exit_utc]).dt.total_seconds().abs().to_numpy()
    )
    sigmas = pd.concat([both.entry_sigma_s, both.exit_sigma_s]).to_numpy()
    paol = max((both[f"{edge}_paol_deg_ours"] - both[f"{edge}_paol_deg"]).abs().max() for edge in ("entry", "exit"))
    print(
        f"{label}: {len(both)} flown passages within {errors.max():.0f} s, {paol:.3f}° and "
        f"{(errors / sigmas).max():.2f} sigma"
    )


with TemporaryDirectory() as name:
    folders = {"out": Path(name) / "out", "cache": Path(name) / "cache"}
    leop = glare.leop(MISSION, **folders)
    show_passages("LEOP orbit", leop)
    print(
        f"Largest sigma of its {len(leop.passages)} passages: "
        f"{leop.passages[['entry_sigma_s', 'exit_sigma_s']].max(axis=None):.0f} s"
    )
    ours, flown = leop["eclipse_seasons"].head(2), reference("flown_eclipse_seasons")
    print(
        f"Eclipse season: starts within {worst_s(ours.start_utc, flown.start_utc):.0f} s, ends within "
        f"{worst_s(ours.end_utc, flown.end_utc):.0f} s, longest within "
        f"{(ours.longest_s - flown.longest_s).abs().max():.1f} s"
    )

    october = glare.leop(MISSION, orbit=EXAMPLE / "orbits/2016-10-27.opm", days=25, **folders)
    edges = october["exclusion_windows"][["entry_utc", "exit_utc"]].stack().sort_values()
    print(f"CNES's {len(edges)} tracker events: within {worst_s(edges, reference('cnes_tracker_events').utc):.0f} s")
    theirs = reference("cnes_ascending_nodes")
    nodes = october["orbit_events"].query("event == 'ascending_node'")[::14].head(len(theirs))
    longitude = abs(nodes.longitude_deg.to_numpy() - theirs.longitude_deg.to_numpy()).max()
    print(f"CNES's nodes: within {worst_s(nodes.utc, theirs.utc):.2f} s and {longitude:.3f}°")

    interface = leop.folder / "moon_passages.parquet"
    for pause in reference("flown_pauses").itertuples():
        lengths = []
        for strategy in ("cnes", "optimal"):
            out, orbit = Path(name) / f"{strategy}-{pause.Index}", EXAMPLE / "orbits" / pause.planning_orbit
            [plan] = glare.tcg(MISSION, interface, orbit, strategy=strategy, out=out, cache=folders["cache"])[
                "pauses"
            ].itertuples()
            lengths.append(
                f"{strategy} {(plan.science_resume_utc - plan.science_end_utc) / pd.Timedelta(hours=1):.1f} h at "
                f"{plan.min_separation_deg:.2f}°"
            )
        [slot] = leop["unavailability"].query(f"passage_id == {plan.passage_id}").itertuples()
        offsets = (slot.start_utc - pause.science_end_utc, slot.end_utc - pause.science_resume_utc)
        shifts = " and ".join(f"{offset / pd.Timedelta(hours=1):+.1f} h" for offset in offsets)
        print(
            f"Pause of {pause.science_end_utc:%B %Y}: flown {pause.hours} h, {', '.join(lengths)}; the slot's ends "
            f"are off by {shifts}"
        )

    for file in sys.argv[1:]:
        run = glare.leop(MISSION, orbit=file, days=370, **folders)
        show_passages(f"{run.manifest['orbit']['format']} of {run.manifest['orbit']['epoch_utc'][:10]}", run)

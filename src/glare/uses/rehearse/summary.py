"""A rehearsal in a few words."""

from glare.runs.kinds import Kind, on_demand
from glare.runs.store import Run
from glare.uses.rehearse.tables import ASSUMED, DESIGNED, LAYOUTS, VIEWS, origins


def headlines(run: Run) -> list[tuple[str, str]]:
    figures = run.manifest.figures
    missed, sources = run.table("rehearsal_summary")["missed"].to_pylist(), origins(run.table("rehearsal_inputs"))
    lines = [
        ("Members", f"{figures['members']}, from seed {figures['seed']}"),
        ("Met by every member", f"{missed.count(0)} of {len(missed)} requirements"),
    ]
    if run.manifest.plan:
        lines.append(("Plan", run.manifest.plan.run))
    if figures.get("gas_days"):
        lines.append(("Gas", f"{figures['gas_g']:.0f} g, at which rate the tanks last {figures['gas_days']:.0f} days"))
    if "mean_field_t" in figures:
        x, y, z = (1e6 * part for part in figures["mean_field_t"])
        lines.append(("First day's mean field", f"{x:.2f}, {y:.2f}, {z:.2f} µT (node, 90° on, normal)"))
    if "whirl_pole_per_s" in figures:
        free, damped = figures["whirl_uncontrolled_per_s"], figures["whirl_controlled_per_s"]
        lines.append(("Growth of the whirl", f"{free:.2e}/s without its controller, and {damped:.2e}/s with it"))
    if figures.get("xy_rejection_flown"):
        lines.append(("XY rejection in time", f"{figures['xy_rejection_flown']:,.0f}, without noise"))
    lines.append(("Assumed values", f"{sources.count(ASSUMED)} of {len(sources)}, listed in the report"))
    if DESIGNED in sources or "rehearsal_loops.parquet" in run.manifest.files:
        lines.append(("Designed gains", "show that a limit can be met, and are no validation against the flight"))
    return lines


KIND = Kind(
    "rehearsal",
    "Rehearsal",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=tuple(VIEWS),
    sections=on_demand("glare.uses.rehearse.figures:sections"),
    no_orbit=(
        "a rehearsal has an attitude for each member, and keeps no orbit. Use its attitude.aem, which is member 0's, "
        "or name a prediction or a plan."
    ),
)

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
    lines.append(("Assumed values", f"{sources.count(ASSUMED)} of {len(sources)}, listed in the report"))
    if DESIGNED in sources:
        caution = "A limit that they meet can be met; that is no validation against the flight."
        lines.append(("Designed values", f"{sources.count(DESIGNED)}. {caution}"))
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

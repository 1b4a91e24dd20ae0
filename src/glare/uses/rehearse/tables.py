"""The tables of a rehearsal."""

from glare.runs.layout import layout
from glare.runs.listings import View

ASSUMED = "assumed"

LAYOUTS = {
    "rehearsal": layout(
        "the result of one member for one requirement",
        member="int64: The member's number, from 0",
        requirement="string: The requirement's name",
        value="The value that the member reached",
        limit="The required limit",
        unit="string: Unit of the value and of the limit",
        met="bool: Whether the value is within the limit",
    ),
    "rehearsal_summary": layout(
        "one requirement, summarised over all the members",
        requirement="string: The requirement's name",
        meaning="string: What is measured",
        unit="string: Unit of the limit and of the values",
        bound="string: `at most` or `at least`",
        limit="The required limit",
        median="Median value over the members",
        worst="Worst value of any member; infinite if that member never converged or recovered",
        worst_member="int64: Number of the member with the worst value",
        missed="int64: Number of members that miss the limit",
    ),
    "rehearsal_envelope": layout(
        "one short time bin of a chart of the pointing error",
        chart="string: The chart's name, which says what is simulated and measured",
        utc="Start of the bin; null if each member starts at a different date",
        elapsed_s="Time since the start of the chart",
        least_deg="Smallest error of any member in the bin",
        median_deg="Median, over the members, of each one's largest error in the bin",
        greatest_deg="Largest error of any member in the bin",
        limit_deg="Highest limit that applies in the bin; null if none does",
    ),
    "rehearsal_cover": layout(
        "one of the keys of `[auxiliary]` by which a plan allows for an imperfect controller",
        key="string: `depointing_deg`, `recovery_s` or `hold_s`",
        planned="The value that the plan was made with",
        needed="The smallest value that is enough for every member, rounded up; infinite if a member never recovers",
        needed_pod_lost="The value needed with one pod of thrusters lost",
        covers="bool: Whether `planned` is at least `needed`",
        covers_pod_lost="bool: Whether `planned` is at least `needed_pod_lost`",
    ),
    "rehearsal_gas": layout(
        "the gas spent on one kind of activity over the whole plan",
        use="string: `science`, `other transitions`, `pauses`, their `total`, or `pauses with a pod lost`",
        hours="Total duration of that activity",
        least_g="Smallest consumption of any member",
        median_g="Median consumption over the members",
        greatest_g="Largest consumption of any member",
    ),
    "rehearsal_drift": layout(
        "one simulation of a spinning body: under a single source of torque, under all of them, or for one of "
        "`dynamics.spin.cases`",
        run="string: The source of torque, `all`, or the label of the case",
        days="Duration of the simulation",
        torque_n_m="Mean magnitude of the daily mean torque, for member 0",
        path_deg=(
            "Length of the path that member 0's spin axis follows. This would be the drift if the torque never "
            "changed direction"
        ),
        peak_drift_deg="Largest angle between member 0's spin axis and its initial direction",
        drift_deg="Angle between member 0's initial and final spin axes",
        median_drift_deg="Median of that angle over the members",
        greatest_drift_deg="Largest value of that angle for any member",
        to_normal_deg="Largest angle between the spin axis and the orbit normal, for any member at any date",
        spin_change_percent="Change in the spin rate by the end, for the member in which it is largest",
    ),
    "rehearsal_inputs": layout(
        "one input value of the rehearsal",
        key="string: The key in the mission file. It is under `[dynamics]` unless it starts with `spacecraft`",
        value="string: The value, as JSON",
        source=f"string: The publication that `dynamics.published` gives for the value, or `{ASSUMED}`",
    ),
}


def rounded(value: float) -> float:
    """To four figures, so that the format `g` writes 10510 and not 1.051e+04."""
    return float(f"{value:.4g}")


# For the terminal and the report: a table's title, and each column's header, name or function of the row, and format.
VIEWS: dict[str, View] = {
    "rehearsal_summary": (
        "Requirements",
        [
            ("Requirement", "requirement", ""),
            ("Unit", "unit", ""),
            ("Must be", "bound", ""),
            ("Limit", "limit", "g"),
            ("Median", lambda row: rounded(row["median"]), "g"),
            ("Worst", lambda row: rounded(row["worst"]), "g"),
            ("In member", "worst_member", "d"),
            ("Members that miss", "missed", "d"),
        ],
    ),
    "rehearsal_cover": (
        "What the plan allows for the controller",
        [
            ("Auxiliary key", "key", ""),
            ("Planned", "planned", "g"),
            ("Needed", "needed", "g"),
            ("Covered", "covers", ""),
            ("Needed with a pod lost", "needed_pod_lost", "g"),
            ("Covered then", "covers_pod_lost", ""),
        ],
    ),
    "rehearsal_gas": (
        "Gas",
        [
            ("Use", "use", ""),
            ("Length (h)", "hours", ".1f"),
            ("Least (g)", "least_g", ".1f"),
            ("Median (g)", "median_g", ".1f"),
            ("Greatest (g)", "greatest_g", ".1f"),
        ],
    ),
    "rehearsal_drift": (
        "Torques and drifts",
        [
            ("Run", "run", ""),
            ("Days", "days", ".0f"),
            ("Torque (N m)", "torque_n_m", ".2e"),
            ("Path (°)", "path_deg", ".2f"),
            ("Peak (°)", "peak_drift_deg", ".2f"),
            ("Drift (°)", "drift_deg", ".2f"),
            ("Worst member (°)", "greatest_drift_deg", ".2f"),
            ("To the normal (°)", "to_normal_deg", ".2f"),
            ("Spin change (%)", "spin_change_percent", "z.3f"),
        ],
    ),
}

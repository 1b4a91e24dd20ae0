"""The tables of a rehearsal."""

from glare.runs.layout import layout
from glare.runs.listings import View

ASSUMED = "assumed"

LAYOUTS = {
    "rehearsal": layout(
        "a requirement in one member",
        member="int64: From 0",
        requirement="string: Its name",
        value="What the member gave",
        limit="What is allowed",
        unit="string: Of both",
        met="bool: Whether the value keeps to the limit",
    ),
    "rehearsal_summary": layout(
        "a requirement, over all the members",
        requirement="string: Its name",
        meaning="string: What is measured",
        unit="string: Of the limit and the values",
        bound="string: `at most` or `at least`",
        limit="What is allowed",
        median="The median member's value",
        worst="The worst member's; infinite for a time that never came",
        worst_member="int64: Its number",
        missed="int64: How many members miss the limit",
    ),
    "rehearsal_envelope": layout(
        "a short stretch of one chart of the pointing error",
        chart="string: What is flown and measured",
        utc="The stretch's start; null where each member starts at its own date",
        elapsed_s="From the chart's start",
        least_deg="The least error of any member in the stretch",
        median_deg="The median of the members' greatest errors in it",
        greatest_deg="The greatest error of any member in it",
        limit_deg="The highest limit in it; null where none applies",
    ),
    "rehearsal_cover": layout(
        "a key of `[auxiliary]` that stands for the controller in a plan",
        key="string: `depointing_deg`, `recovery_s` or `hold_s`",
        planned="The value that the plan was made with",
        needed="The least that covers every member, rounded up; infinite if one never recovers",
        needed_pod_lost="The same with a pod lost",
        covers="bool: Whether `planned` reaches `needed`",
        covers_pod_lost="bool: Whether it reaches `needed_pod_lost`",
    ),
    "rehearsal_gas": layout(
        "a use of gas over the whole plan",
        use="string: `science`, `other transitions`, `pauses`, their `total`, or `pauses with a pod lost`",
        hours="How long it lasts",
        least_g="The least of any member",
        median_g="The median member's",
        greatest_g="The greatest of any member",
    ),
    "rehearsal_drift": layout(
        "a run of a spinning body: under one source of torque, under all, or as one of `dynamics.spin.cases`",
        run="string: The source, `all`, or the case's label",
        days="Its length",
        torque_n_m="Mean size of the daily mean torque, for member 0",
        path_deg="The length of its axis's path: the drift if the torque never changed direction",
        peak_drift_deg="The furthest that its axis gets from the first",
        drift_deg="From its first axis to its last",
        median_drift_deg="The same for the median member",
        greatest_drift_deg="The same for the member that drifts most",
        to_normal_deg="The greatest angle from the axis to the orbit normal, of any member at any date",
        spin_change_percent="The last change of the spin rate, for the member in which it is largest",
    ),
    "rehearsal_inputs": layout(
        "a value that the rehearsal rests on",
        key="string: Its key, under `[dynamics]` unless it opens with `spacecraft`",
        value="string: As JSON",
        source=f"string: Its reference in `dynamics.published`, or `{ASSUMED}`",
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

"""The tables of a rehearsal."""

import pyarrow as pa

from glare.runs.layout import layout
from glare.runs.listings import View

PUBLISHED, DESIGNED, ASSUMED = "published", "designed", "assumed"
NOT_VALIDATED = (
    "Where a gain was designed for a requirement, meeting it is evidence that it can be met, not a validation against "
    "the flight."
)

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
        source=(
            "string: The publication that `dynamics.published` gives for the value, the method that "
            f"`dynamics.designed` gives, or `{ASSUMED}`"
        ),
        origin=f"string: `{PUBLISHED}`, `{DESIGNED}` or `{ASSUMED}`",
        added=["origin"],
    ),
    "rehearsal_design": layout(
        "one gain that `--design` derived, and that the rehearsal then flew",
        key="string: The key under `[dynamics]`",
        given="string: The mission file's value, as JSON",
        designed="string: The designed value, as JSON",
        method="string: How it was derived",
    ),
    "rehearsal_loops": layout(
        "one linear control loop of the nominal satellite, opened at its actuator while the others stay closed",
        loop="string: The loop's name",
        stable="bool: Whether the closed loop is stable. If it is not, its margins are 0",
        crossover_rad_s="Highest frequency at which the loop's gain is 1",
        phase_margin_deg="Smallest phase margin at any crossover, with every delay and lag included",
        gain_margin_db="Smallest rise or fall of the gain that makes the loop unstable; null if none does",
        delay_margin_s="Smallest further delay that makes the loop unstable",
        band_from_hz="Start of the band in which a rejection is required; null if none is",
        band_to_hz="End of that band",
        rejection_db="Largest share of a disturbance that the loop leaves in that band",
        limit_db="The required limit on that share",
        controller="string: The parameters that glare designed for this loop, as JSON; null if they are mission keys",
    ),
    "rehearsal_sessions": layout(
        "one science session of a plan, or one stretch of the science mode between sessions",
        session="string: The scenario's name for it, or else its law and its start",
        start_utc="Its start",
        kind="string: `inertial` or `spinning`",
        orbits="Its length",
        flown_orbits="How much of it was simulated in closed loop, settling included",
        not_flown="string: Why none of it was; null if some was",
        signal_hz="Frequency at which the Earth's gravity turns in body axes",
        signal_m_s2="Largest residual at that frequency, on any axis of any member; null if too short to measure",
        linear_db="The drag-free loop's rejection at that frequency, from its frequency response",
        least_flown_db="The same as measured in time, for the member in which it is lowest",
        greatest_flown_db="The same, for the member in which it is highest",
        thrust_n="Most that any member asks of one thruster",
        saturated="int64: Number of members that ask for more than a thruster gives",
        fell_back="int64: Number of members that then leave the science mode, in the simulated part",
        median_g="Median gas consumption over the whole session",
        greatest_g="Largest gas consumption of any member",
    ),
    "rehearsal_spectra": layout(
        "one frequency of the amplitude spectral density of a residual, for member 0",
        chart="string: The chart's name, which says what is simulated and measured",
        unit="string: Unit of the densities and of the limit",
        frequency_hz="The frequency",
        x="Density on the X axis",
        y="Density on the Y axis",
        z="Density on the Z axis",
        limit="Lowest limit of any axis at that frequency; null if none applies",
    ),
    "rehearsal_navigation": layout(
        "the errors that the on-board propagator reaches in a GNSS outage of one length",
        outage_orbits="Time since the last fix",
        median_position_m="Largest error of the on-board position up to then, as the median over the members",
        greatest_position_m="The same, for the worst member",
        target_deg="Largest error of the on-board target attitude, for any member",
        field_deg="Largest error in the direction of the target field, which is what the compass law follows",
    ),
    "rehearsal_impulse": layout(
        "one use of the drag-free thrusters of a spinning body, over the whole mission",
        use="string: `drag and sunlight`, `spin rate and noise` or `total`",
        median_n_s="Impulse of the busiest thruster, as the median over the members",
        greatest_n_s="The same, for the worst member",
        all_median_n_s="Impulse of all the thrusters together, as the median over the members",
        all_greatest_n_s="The same, for the worst member",
    ),
    "rehearsal_phases": layout(
        "one phase of a mode that has several",
        mode="string: The mode's table under `[dynamics]`",
        phase="string: The phase's name",
        least_s="Earliest start of the phase in any member, from the start of the mode",
        median_s="Median start over the members",
        greatest_s="Latest start; infinite if a member never reaches the phase",
    ),
    "rehearsal_responses": layout(
        "the response of one linear loop at one frequency",
        loop="string: The loop's name",
        frequency_hz="The frequency",
        gain_db="Gain of the open loop",
        phase_deg="Phase of the open loop, from −360° to 0°",
        rejection_db="Share of a disturbance that the closed loop leaves",
    ),
}


def origins(inputs: pa.Table) -> list[str]:
    """Of each row of `rehearsal_inputs`. An older run has only the source, and no designed value."""
    return [row["origin"] or (ASSUMED if row["source"] == ASSUMED else PUBLISHED) for row in inputs.to_pylist()]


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
    "rehearsal_design": (
        "Designed gains, to write in the mission file",
        [("Key", "key", ""), ("Given", "given", ""), ("Designed", "designed", "")],
    ),
    "rehearsal_loops": (
        "Linear loops",
        [
            ("Loop", "loop", ""),
            ("Stable", "stable", ""),
            ("Crossover (rad/s)", "crossover_rad_s", ".3g"),
            ("Phase margin (°)", "phase_margin_deg", ".1f"),
            ("Gain margin (dB)", "gain_margin_db", ".1f"),
            ("Delay margin (s)", "delay_margin_s", ".3g"),
            ("Rejection (dB)", "rejection_db", ".1f"),
            ("Limit (dB)", "limit_db", ".1f"),
        ],
    ),
    "rehearsal_sessions": (
        "Science sessions",
        [
            ("Session", "session", ""),
            ("Kind", "kind", ""),
            ("Orbits", "orbits", ".1f"),
            ("Flown", "flown_orbits", ".1f"),
            ("At the signal (m/s²)", "signal_m_s2", ".1e"),
            ("Linear (dB)", "linear_db", ".1f"),
            ("Flown, from (dB)", "least_flown_db", ".1f"),
            ("To (dB)", "greatest_flown_db", ".1f"),
            ("Thrust (µN)", lambda row: 1e6 * row["thrust_n"], ".0f"),
            ("Gas (g)", "median_g", ".1f"),
        ],
    ),
    "rehearsal_navigation": (
        "The on-board orbit in a GNSS outage",
        [
            ("Orbits", "outage_orbits", ".1f"),
            ("Position error, median (m)", "median_position_m", ".0f"),
            ("Worst (m)", "greatest_position_m", ".0f"),
            ("Target attitude (°)", "target_deg", ".3f"),
            ("Target field (°)", "field_deg", ".3f"),
        ],
    ),
    "rehearsal_impulse": (
        "Impulse over the mission",
        [
            ("Use", "use", ""),
            ("Busiest thruster, median (N s)", "median_n_s", ".0f"),
            ("Worst (N s)", "greatest_n_s", ".0f"),
            ("All thrusters, median (N s)", "all_median_n_s", ".0f"),
            ("Worst (N s)", "all_greatest_n_s", ".0f"),
        ],
    ),
    "rehearsal_phases": (
        "When each phase starts",
        [
            ("Mode", "mode", ""),
            ("Phase", "phase", ""),
            ("Earliest (s)", "least_s", ".0f"),
            ("Median (s)", "median_s", ".0f"),
            ("Latest (s)", "greatest_s", ".0f"),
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

"""Which parts of a span an attitude file lets glare check, and what a run says of the others."""

import numpy as np

from glare.errors import InputError
from glare.formats.identity import Labels, as_words, designator
from glare.geometry.intervals import Intervals
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_columns

_LISTED = 3  # stretches that a warning names


def checked_span(job: Job, start: float | None = None) -> tuple[Intervals, Findings]:
    """When the attitude is known, and the findings about its file. By default it starts with the job's events."""
    start = job.first if start is None else start
    clock, span = job.clock, Intervals.of(start, job.stop)
    if job.attitude is None:
        return span, Findings()
    file, coverage = job.mission.attitude.file, job.attitude.coverage
    if not len(checked := span & coverage):
        first, last = clock.iso(coverage.starts[0]), clock.iso(coverage.ends[-1])
        raise InputError(
            f"{file}: its attitude is known from {first} to {last}, outside the run, which is from "
            f"{clock.iso(start)} to {clock.iso(job.stop)}. Give one for those dates."
        )
    return checked, file_findings(job, span)


def file_findings(job: Job, span: Intervals) -> Findings:
    """The warnings about the job's attitude file, and the table of the stretches that it leaves in doubt."""
    assert job.attitude
    history, file = job.attitude, job.mission.attitude.file
    unchecked = span - history.coverage
    unchecked = unchecked[unchecked.durations > 1e-3]
    untold = unchecked & Intervals.of(*history.untold.T[:2])
    absent, rough = unchecked - untold, Intervals.of(*history.rough.T[:2]) & span & history.coverage
    warnings = [*history.warnings, *filter(None, [other_satellite(job)])]
    checked = span & history.coverage
    reached = Intervals.of(checked.starts[:1], checked.ends[-1:])
    if len(checked) and ((absent - reached).durations > 1).any():
        warnings.append(
            f"{file}: in the span, it runs {_listed(job, reached)}. No sensor is checked outside those dates."
        )
    if len(inner := absent & reached):
        warnings.append(
            f"{file}: it has {len(inner)} gap(s), the first {_listed(job, inner)}. No sensor is checked in them."
        )
    if len(untold):
        warnings.append(
            f"{file}: its rows are too far apart to tell how the body turns {_listed(job, untold)}. No sensor is "
            "checked in such a gap. Export the attitude with a shorter step, or with its rates. If the body does turn "
            'evenly from row to row, write interpolation = "linear" under [attitude_file].'
        )
    owners, errors_deg = rough.index(history.rough[:, :2].mean(axis=1)), np.zeros(len(rough))
    np.maximum.at(errors_deg, owners[owners >= 0], history.rough[owners >= 0, 2])
    if len(rough):
        warnings.append(
            f"{file}: between its rows, the attitude is known only to about {max(errors_deg.max(), 0.02):.2f}° "
            f"{_listed(job, rough)}. Dates there are not checked to the second. A shorter step would mend that."
        )
    stretches = {"no attitude": absent, "rows too far apart": untold, "rough": rough}
    table = from_columns(
        "attitude_gaps",
        job.clock,
        start=np.concatenate([each.starts for each in stretches.values()]),
        end=np.concatenate([each.ends for each in stretches.values()]),
        cause=[cause for cause, each in stretches.items() for _ in each],
        error_deg=np.r_[np.full(len(absent) + len(untold), np.nan), errors_deg],
    )
    figures: dict[str, object] = {"checked_s": float(checked.durations.sum()), "checked_stretches": len(checked)}
    if len(checked):
        figures |= {
            "checked_from_utc": job.clock.iso(checked.starts[0]),
            "checked_to_utc": job.clock.iso(checked.ends[-1]),
        }
    return Findings({"attitude_gaps": table.sort_by("start_utc")}, figures=figures, warnings=warnings)


def other_satellite(job: Job) -> str | None:
    """A warning if the attitude file names another satellite than the orbit does. Designators count before names."""
    assert job.attitude
    state, mission, theirs = job.state, job.mission, job.attitude.labels
    ours = Labels.of(state.object_name or mission.satellite, state.object_id, state.catalogue_number)
    if designator(ours.designator) and designator(theirs.designator):
        differs = ours.designator != theirs.designator
    else:
        names = [
            as_words(name).replace(" ", "") for name in (ours.proper_name, mission.satellite, mission.name) if name
        ]
        other = theirs.proper_name.replace(" ", "")
        differs = bool(ours.proper_name and other) and not any(name in other or other in name for name in names)
    if not differs:
        return None
    return (
        f"{mission.attitude.file}: it is the attitude of {theirs}, and the orbit is that of {ours}. Give the right "
        "file. If they are one satellite, give it one name in both."
    )


def _listed(job: Job, stretches: Intervals) -> str:
    named = ", ".join(f"from {job.clock.iso(start)} to {job.clock.iso(end)}" for start, end in stretches[:_LISTED])
    more = len(stretches) - _LISTED
    return named + (f", and in {more} more stretches, which attitude_gaps.parquet lists" if more > 0 else "")

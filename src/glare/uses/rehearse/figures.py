"""The figures of a rehearsal."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from markupsafe import Markup
from matplotlib.figure import Figure

from glare.runs.report.drawing import BLUE, RED, SKY, WIDTH_IN, Picture, Section, date_axis, days, inline
from glare.runs.store import Run
from glare.uses.rehearse.loop_figures import label_decades, loop_sections
from glare.uses.rehearse.tables import ASSUMED, DESIGNED, NOT_VALIDATED, PUBLISHED, origins, rounded

_LOG_RANGE = 50  # between the limits of one chart and its greatest error
_LEAST_DEG = 1e-3


def sections(run: Run) -> list[Section]:
    envelope, found = run.table("rehearsal_envelope"), []
    pictures = [
        Picture(chart, inline(_envelope(envelope.filter(pc.equal(envelope["chart"], chart)))))
        for chart in dict.fromkeys(envelope["chart"].to_pylist())
    ]
    if pictures:
        lead = "The band holds every member at every instant. The line is the median of the members' peaks."
        found.append(Section("Pointing error against its limit", lead, pictures))
    found += loop_sections(run)
    verdicts = (
        (
            row["requirement"],
            row["meaning"],
            f"{rounded(row['worst']):g} {row['unit']}",
            f"missed by {row['missed']}" if row["missed"] else "met",
        )
        for row in run.table("rehearsal_summary").to_pylist()
    )
    listed = _table(("Requirement", "Meaning", "Worst member", "Verdict"), verdicts)
    found.append(Section("What each requirement measures", NOT_VALIDATED, [], key=listed))
    table = run.table("rehearsal_inputs")
    inputs = [
        (row["key"], row["value"], origin, "" if origin == ASSUMED else row["source"])
        for row, origin in zip(table.to_pylist(), origins(table), strict=True)
    ]
    inputs.sort(key=lambda row: (PUBLISHED, DESIGNED, ASSUMED).index(row[2]))
    listed = _table(("Key", "Value", "Origin", "Source or method"), inputs)
    lead = "A value is an assumption unless the mission file names its source. The results are only as good as these."
    return [*found, Section("Published, designed and assumed values", lead, [], key=listed)]


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """Only the second column wraps."""
    head = Markup().join(Markup("<th>{}</th>").format(header) for header in headers)
    line = Markup(
        '<tr><td>{}</td><td style="white-space: normal">{}</td>' + "<td>{}</td>" * (len(headers) - 2) + "</tr>"
    )
    body = Markup().join(line.format(*row) for row in rows)
    return Markup(
        '<div style="overflow-x: auto"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    ).format(head, body)


def _envelope(rows: pa.Table) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 2.9), layout="constrained")
    axes, is_dated = figure.subplots(), rows["utc"].null_count == 0
    along = days(rows, "utc") if is_dated else rows["elapsed_s"].to_numpy()
    least, median, greatest, limit = (
        rows[f"{name}_deg"].to_numpy() for name in ("least", "median", "greatest", "limit")
    )
    axes.fill_between(along, least, greatest, color=SKY, alpha=0.5, linewidth=0, label="All members")
    axes.plot(along, median, color=BLUE, label="Median")
    axes.plot(along, limit, color=RED, linestyle="--", drawstyle="steps-post", label="Limit")
    limits = limit[np.isfinite(limit)]
    levels = np.r_[limits, greatest.max()]
    if len(limits) and levels.max() > _LOG_RANGE * levels.min() > 0:
        axes.set_yscale("log")
        label_decades(axes.yaxis)
    axes.set_ylim(bottom=min(_LEAST_DEG, greatest.max() / _LOG_RANGE) if axes.get_yscale() == "log" else 0)
    if is_dated:
        date_axis(axes, along[0], along[-1])
    else:
        axes.set_xlim(along[0], along[-1])
    axes.set(xlabel="UTC" if is_dated else "Seconds from the start", ylabel="Angle (°)")
    axes.grid(True)
    figure.legend(loc="outside upper right", ncols=3)
    return figure

"""How the earlier predictions of an output folder fared against its later orbits."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from glare.runs.listings import listing
from glare.runs.report.drawing import BLUE, GREY, ORANGE, WIDTH_IN, Picture, Section, inline
from glare.uses.predict.score import KINDS, Score
from glare.uses.predict.tables import SCORE_VIEW

_MOST_POINTS = 1500
_TITLES = {
    "node": "Ascending nodes",
    "passage": "Moon entries and exits",
    "outage": "Outages",
    "pass": "Station passes",
}


def score_sections(score: Score) -> Iterator[Section]:
    if score.dates.num_rows:
        caption = "Each date of an earlier run, against the later orbit that showed it."
        lead = " ".join([score.verdict, *score.notes])
        yield Section(
            "Earlier predictions",
            lead,
            [Picture(caption, inline(score_figure(score.dates)))],
            listings=[listing(SCORE_VIEW, score.summary)],
        )


def score_figure(dates: pa.Table) -> Figure:
    kinds = {_TITLES[kind]: dates.filter(pc.field("event").isin(events)) for kind, events in KINDS.items()}
    kinds = {title: table for title, table in kinds.items() if table.num_rows}
    figure = Figure(figsize=(WIDTH_IN, 5.4), layout="constrained")
    panels = figure.subplots(2, len(kinds), sharex="col", squeeze=False)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    for (seconds, in_sigmas), (title, table) in zip(panels.T, kinds.items(), strict=True):
        shown = table.take(np.arange(0, table.num_rows, table.num_rows // _MOST_POINTS + 1))
        leads, errors_s, sigmas_s, scores = (
            shown[key].to_numpy() for key in ("lead_days", "error_s", "sigma_s", "sigmas")
        )
        seconds.loglog(leads, sigmas_s, "_", color=ORANGE, label="Sigma")
        seconds.loglog(leads, np.maximum(np.abs(errors_s), 0.01), ".", color=BLUE, markersize=4, label="Error")
        seconds.set(title=title, ylabel="Seconds")
        seconds.legend(loc="upper left", ncols=2)
        in_sigmas.axhspan(-3, 3, color=GREY, alpha=0.12, linewidth=0)
        in_sigmas.axhline(0, color=GREY, linewidth=0.8)
        in_sigmas.semilogx(leads, scores, ".", color=BLUE, markersize=4)
        in_sigmas.set(xlabel="Days ahead", ylabel="Error in sigmas (late is positive)")
        in_sigmas.set_xlim(10 ** np.floor(np.log10(leads.min())), 10 ** np.ceil(np.log10(leads.max()) + 1e-3))
        low, high = seconds.get_ylim()
        seconds.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high) + 0.3))
        for axis in (in_sigmas.xaxis, seconds.yaxis):
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(NullFormatter())
        for axes in (seconds, in_sigmas):
            axes.grid()
    return figure

"""When each tracker is blind over the whole span, as date against argument of latitude."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from glare.geometry.vectors import Flags, Floats
from glare.runs.report.drawing import BODY_COLOURS, BODY_NAMES, WIDTH_IN, Picture, date_axis, days, inline, shortened
from glare.runs.store import Run
from glare.runs.wording import blind_label

_ROWS = 180  # of 2° each
_MOST_COLUMNS = 1200
_PANELS_IN_A_FIGURE = 5
_MOST_TRACKERS = 24
_ECLIPSE, _MIXED = "#e5e7eb", "#111827"


@dataclass(frozen=True, eq=False)
class _Canvas:
    """A column is an orbit, or a few. A cell is painted if a window touches it, however briefly."""

    dates: Floats
    turns: Floats  # orbits since the node before the first date
    orbits: int
    group: int

    @classmethod
    def of(cls, events: pa.Table, start: float, stop: float) -> Self:
        dates = days(events, "utc")
        turns = np.maximum.accumulate(events["orbit_number"].to_numpy() + events["aol_deg"].to_numpy() / 360)
        pace = (turns[-1] - turns[0]) / (dates[-1] - dates[0])
        first, last = turns[0] - pace * max(dates[0] - start, 0), turns[-1] + pace * max(stop - dates[-1], 0)
        dates, turns = np.r_[min(start, dates[0]), dates, max(stop, dates[-1])], np.r_[first, turns, last]
        turns -= np.floor(turns[0])
        return cls(dates, turns, int(turns[-1]) + 1, int(turns[-1]) // _MOST_COLUMNS + 1)

    def touched(self, starts: Floats, ends: Floats) -> Flags:
        columns = -(-self.orbits // self.group)
        marks = np.zeros(columns * self.group * _ROWS + 1, np.int16)
        for edges, shift, change in ((starts, 0, 1), (ends, 1, -1)):
            np.add.at(marks, (np.interp(edges, self.dates, self.turns) * _ROWS).astype(int) + shift, change)
        covered = np.cumsum(marks[:-1], dtype=np.int16) > 0
        return np.asarray(covered.reshape(columns, self.group, _ROWS).any(axis=1).T)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        period = (self.dates[-1] - self.dates[0]) / (self.turns[-1] - self.turns[0])
        first = self.dates[0] - period * self.turns[0]
        return first, first + period * -(-self.orbits // self.group) * self.group, 0, 360


def pictures(run: Run, start: float, stop: float, eclipses: tuple[Floats, Floats]) -> Iterator[Picture]:
    events, windows = run.table("orbit_events"), run.table("exclusion_windows")
    mission = run.manifest.mission.parsed
    trackers = [tracker.name for tracker in mission.trackers]
    names = trackers + [sensor.name for sensor in mission.sensors]
    if not windows.num_rows or len(np.unique(days(events, "utc"))) < 2:
        return
    canvas, blind = _Canvas.of(events, start, stop), run.table("blind_time")
    shade = canvas.touched(*eclipses)

    def layers(table: pa.Table) -> dict[str, Flags]:
        parts = {body: table.filter(pc.equal(table["body"], body)) for body in ("earth", "moon", "sun")}
        return {body: canvas.touched(days(part, "entry_utc"), days(part, "exit_utc")) for body, part in parts.items()}

    panels = [
        (shortened(name), _painted(shade, layers(windows.filter(pc.equal(windows["tracker"], name)))))
        for name in names[:_MOST_TRACKERS]
    ]
    together = canvas.touched(days(blind, "start_utc"), days(blind, "end_utc"))
    causes = layers(windows.filter(pc.is_in(windows["tracker"], pa.array(trackers, pa.string()))))
    image = _painted(shade, {body: cells & together for body, cells in causes.items()})
    is_mixed = together & (np.sum(list(causes.values()), axis=0) > 1)
    image[is_mixed] = _colour(_MIXED)
    if len(trackers) > 1:
        panels.append((blind_label(run), image))

    keys = {BODY_NAMES[body]: BODY_COLOURS[body] for body, cells in layers(windows).items() if cells.any()}
    if len(trackers) > 1 and is_mixed.any():
        keys["Several bodies"] = _MIXED
    if shade.any():
        keys["Eclipse"] = _ECLIPSE
    caption = (
        f"When each head is blind. A column is {'one orbit' if canvas.group == 1 else f'{canvas.group} orbits'}, from "
        "the ascending node upwards, and even the shortest window is drawn. The Sun is drawn over the Moon, and both "
        "over the Earth."
    )
    if len(names) > _MOST_TRACKERS:
        caption += f" Only the first {_MOST_TRACKERS} of the {len(names)} heads have a panel."
    for first in range(0, len(panels), _PANELS_IN_A_FIGURE):
        figure = _figure(panels[first : first + _PANELS_IN_A_FIGURE], keys, canvas, start, stop)
        yield Picture("Continued." if first else caption, inline(figure))


def _colour(name: str) -> NDArray[np.uint8]:
    return np.asarray(np.round(255 * to_rgba_array(name)[0, :3]), np.uint8)


def _painted(shade: Flags, layers: dict[str, Flags]) -> NDArray[np.uint8]:
    image = np.full((*shade.shape, 3), 255, np.uint8)
    image[shade] = _colour(_ECLIPSE)
    for body, cells in layers.items():
        image[cells] = _colour(BODY_COLOURS[body])
    return image


def _figure(
    panels: list[tuple[str, NDArray[np.uint8]]], keys: dict[str, str], canvas: _Canvas, start: float, stop: float
) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 0.8 + 1.7 * len(panels)), layout="constrained")
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False).ravel()
    for axes, (title, image) in zip(all_axes, panels, strict=True):
        axes.imshow(image, origin="lower", extent=canvas.extent, aspect="auto", interpolation="none")
        axes.set(yticks=range(0, 361, 90), ylabel="AOL (°)")
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
        date_axis(axes, start, stop)
    handles = [Patch(color=colour) for colour in keys.values()]
    figure.legend(handles, list(keys), loc="outside upper right", ncols=len(keys))
    return figure

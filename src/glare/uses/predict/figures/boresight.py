"""Each passage as the trackers see it, after figures 4 to 6 of the Moon-glare paper."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from glare.geometry.vectors import Floats
from glare.runs.report.drawing import BLUE, GREEN, GREY, ORANGE, RED, WIDTH_IN, Picture, Section, inline
from glare.runs.store import Run

_POINTS_IN_ALL = 120_000  # of the looping tracks, which keeps the longest mission's page under 5 MB
_STYLES: dict[str, dict[str, Any]] = {
    "Virtual mission cone": {"color": RED},
    "Extended cone": {"color": RED, "linestyle": "--", "linewidth": 0.8},
    "Moon from the Earth's centre": {"color": "black", "linewidth": 0.9},
    "Moon from the satellite": {"color": BLUE, "linewidth": 0.6},
    "Withdrawal slot": {"color": ORANGE, "linewidth": 3, "solid_capstyle": "butt"},
    "Return slot": {"color": GREEN, "linewidth": 3, "solid_capstyle": "butt"},
}
_LEAD = (
    "The view along the boresight in the inertial science attitude, with the ascending node to the right. The "
    "distance from the centre is the angle from the cone's axis, and the bearing is the p-AOL. A slot is drawn where "
    "the tilted boresight points at those AOLs, and its dot is where the slew starts. Parallax makes the loops, one "
    "for each orbit; beyond the firm horizon their size is right, but not their phase."
)


def sections(run: Run) -> Iterator[Section]:
    passages, tracks, slots = (run.table(name) for name in ("moon_passages", "moon_tracks", "slew_windows"))
    if not passages.num_rows:
        return
    stride, pictures = tracks.num_rows // _POINTS_IN_ALL + 1, []
    for passage in passages.to_pylist():
        own = pc.field("passage_id") == passage["passage_id"]
        figure = Figure(figsize=(3.4, 3.4))
        draw_passage(figure.add_axes((0, 0, 1, 1)), run, passage, tracks.filter(own), slots.filter(own), stride)
        entry, exit_ = (passage[edge] + timedelta(seconds=30) for edge in ("entry_utc", "exit_utc"))
        caption = (
            f"Passage {passage['passage_id']}, closest {passage['min_separation_deg']:.1f}°\n"
            f"{entry:%Y-%m-%d %H:%M} to {exit_:%m-%d %H:%M}"
        )
        pictures.append(Picture(caption, inline(figure)))
    key = Figure(figsize=(WIDTH_IN, 0.55))
    key.legend([Line2D([], [], **style) for style in _STYLES.values()], list(_STYLES), loc="center", ncols=3)
    yield Section("Passages, along the boresight", _LEAD, pictures, tiled=True, key=inline(key))


def draw_passage(axes: Any, run: Run, passage: dict[str, Any], track: pa.Table, slots: pa.Table, stride: int) -> None:
    mission, side = run.manifest.mission.parsed, run.manifest.figures["inf_side"]
    assert mission.moon and mission.moon.return_extension_deg is not None
    cone = mission.moon.cone_deg
    extended = cone + mission.moon.return_extension_deg

    def place(radius: Floats | float, bearing_deg: Floats | float) -> tuple[Any, Any]:
        # Looking along -X, the orbital motion is anticlockwise when X is the normal.
        return radius * np.cos(np.radians(bearing_deg)), side * radius * np.sin(np.radians(bearing_deg))

    circle = np.linspace(0, 360, 73)
    axes.fill(*place(cone, circle), color=RED, alpha=0.07, linewidth=0)
    axes.plot(*place(cone, circle), **_STYLES["Virtual mission cone"])
    axes.plot(*place(extended, circle), **_STYLES["Extended cone"])
    axes.plot(0, 0, "+", color=GREY)
    for label, prefix, step in (("the satellite", "seen_", stride), ("the Earth's centre", "", 1)):
        separation_deg, bearing_deg = (
            track[prefix + name].to_numpy()[::step] for name in ("separation_deg", "paol_deg")
        )
        axes.plot(*place(separation_deg, bearing_deg), **_STYLES[f"Moon from {label}"])

    tilt = mission.auxiliary.tilt_deg if mission.auxiliary else 0
    for slot in slots.to_pylist():
        style, radius = (
            _STYLES[f"{slot['transition'].capitalize()} slot"],
            tilt + (0.7 if slot["transition"] == "return" else -0.7),
        )
        arc = slot["aol_start_deg"] + np.linspace(0, (slot["aol_end_deg"] - slot["aol_start_deg"]) % 360, 25)
        axes.plot(*place(radius, arc), **style)
        axes.plot(*place(radius, arc[0]), "o", color=style["color"], markersize=6)

    reach = 1.22 * extended
    for name, marker, corner in (("entry", "o", -1), ("exit", "s", 1)):
        paol_deg = passage[f"{name}_paol_deg"]
        x, y = place(cone, paol_deg)
        other_x, _ = place(cone, passage[f"{'exit' if name == 'entry' else 'entry'}_paol_deg"])
        corner = int(np.sign(x - other_x)) or corner
        axes.plot(x, y, marker, color="black", markersize=5)
        axes.annotate(
            f"{name.capitalize()} {paol_deg:.1f}°",
            (x, y),
            (0.97 * corner * reach, 0.93 * reach * (1 if y > 0 else -1)),
            ha="right" if corner > 0 else "left",
            va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.6},
        )
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()

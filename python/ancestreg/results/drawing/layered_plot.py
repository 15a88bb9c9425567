"""Draw the tables of `layout.py` with Matplotlib."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from .canvas import INK, NODE, canvas, name_ticks
from .fonts import fonts_for
from .layout import CELL, COLOURS, node_scale

LINES: dict[str, Any] = {"solid": "-", "dashed": (0, (4, 2.5)), "link": (0, (1, 2))}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
CAPTION = "#555555"


def size_of(layout: dict[str, Any]) -> tuple[float, float]:
    """In inches."""
    n_caption_lines = len(layout["caption"].splitlines())
    texts = 0.45 + 0.17 * n_caption_lines + 0.2 * layout["title"].count("\n")
    if "cells" in layout:
        return 9.5, 8 + texts
    reach, depth = _extent(layout)
    return max(2 * CELL[0] * reach, 6.2), CELL[1] * (depth + 1) + texts


def _extent(layout: dict[str, Any]) -> tuple[float, float]:
    rightmost = max([*layout["nodes"]["x"].abs(), *layout["paths"]["x"].abs(), 1.6])
    return rightmost + 0.6, -min([*layout["nodes"]["y"], *layout["paths"]["y"], 0])


def plot_layout(layout: dict[str, Any], names: Sequence[Hashable], ax: Axes | None = None) -> Figure:
    with fonts_for(names):
        figure, ax = canvas(ax, size_of(layout))
        ax.set_title(layout["title"], fontsize=11, parse_math=False)
        (_draw_matrix if "cells" in layout else _draw_layers)(ax, layout)
    return figure


def _draw_layers(ax: Axes, layout: dict[str, Any]) -> None:
    reach, depth = _extent(layout)
    ax.set(xlim=(-reach, reach), ylim=(-depth - 0.5, 0.5), xticks=[], yticks=[], frame_on=False)
    ax.set_xlabel(layout["caption"], fontsize=8.5, color=CAPTION, parse_math=False)
    for x, y, label in layout["nodes"].itertuples(index=False):
        ax.text(
            x,
            y,
            label,
            fontsize=9.5 * node_scale(label),
            bbox={"boxstyle": "round", "facecolor": NODE, "edgecolor": INK},
            **CENTRED,
        )
    for _, way in layout["paths"].groupby("edge"):
        points, first = way[["x", "y"]].to_numpy(float), way.iloc[0]
        look = {"color": COLOURS[first["kind"]], "linewidth": 0.8 + 2 * first["size"]}
        ax.plot(*points.T, linestyle=LINES[first["line"]], solid_capstyle="butt", **look)
        if first["line"] != "link":
            last_leg = points[-1] - points[-2]
            # The head apart, so that a dashed arrow has a whole one.
            direction = last_leg / np.linalg.norm(last_leg)
            tip = Path([points[-1] - 0.02 * direction, points[-1] + 0.05 * direction])
            ax.add_patch(FancyArrowPatch(path=tip, arrowstyle="-|>", mutation_scale=13, **look))
    for x, y, label, kind in layout["labels"].itertuples(index=False):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, label, fontsize=8.5, color=COLOURS[kind], linespacing=1, bbox=box, **CENTRED)


def _draw_matrix(ax: Axes, layout: dict[str, Any]) -> None:
    cells, series = layout["cells"], layout["series"]
    values = np.full((len(series), len(series)), np.nan)
    values[cells["y"].to_numpy(int), cells["x"].to_numpy(int)] = cells["size"]
    colours = LinearSegmentedColormap.from_list("signs", ["#f0a060", "white", "#6db3e0"])
    ax.imshow(values, cmap=colours, vmin=-1, vmax=1, interpolation="nearest", aspect="auto")
    for x, y, _, label in cells.itertuples(index=False) if len(series) <= 60 else ():
        ax.text(x, y, label, fontsize=6.5 if len(series) <= 40 else 5, **CENTRED)
    name_ticks(ax, series, series)
    ax.set_xlabel(f"cause\n{layout['caption']}", fontsize=8.5, parse_math=False)

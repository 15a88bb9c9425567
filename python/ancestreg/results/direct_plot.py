"""A graph of direct effects, drawn with Matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from .fonts import fonts_for
from .graph import Graph
from .graph_layout import MOST_WITH_SIZES, direct_layout
from .graph_plots import FAINT, INK, NODE, name_ticks

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {"raises": "#0072B2", "lowers": "#D55E00", "both": "#555555"}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}


def plot_direct(graph: Graph) -> Figure:
    layout = direct_layout(graph)
    with fonts_for(graph.names):
        figure, ax = plt.subplots(layout="constrained")
        nothing = "" if graph.solution.edges.any() else ": none found"
        ax.set_title(f"Direct effects (level {graph.requested_alpha:g}){nothing}", fontsize=11)
        (_draw_matrix if "cells" in layout else _draw_layers)(figure, ax, **layout)
    return figure


def _draw_layers(figure: Figure, ax: Axes, nodes: Any, labels: Any, paths: Any) -> None:
    reach, depth = max([*nodes["x"], *paths["x"], 1]) + 0.6, -nodes["y"].min()
    figure.set_size_inches(2.5 * reach, 0.68 * (depth + 1) + 0.8)
    ax.set(xlim=(-reach, reach), ylim=(-depth - 0.5, 0.5))
    ax.axis("off")
    for x, y, label in nodes.itertuples(index=False):
        ax.text(x, y, label, fontsize=9.5, bbox={"boxstyle": "round", "facecolor": NODE, "edgecolor": INK}, **CENTRED)
    for _, way in paths.groupby("edge"):
        look = {"color": COLOURS[way["kind"].iloc[0]], "linewidth": 0.8 + 2 * way["size"].iloc[0], "mutation_scale": 13}
        arrow = FancyArrowPatch(path=Path(way[["x", "y"]].to_numpy(float)), arrowstyle="->", **look)
        ax.add_patch(arrow)
    for x, y, label, kind in labels.itertuples(index=False):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, label, fontsize=8.5, color=COLOURS[kind], linespacing=1, bbox=box, **CENTRED)
    if len(labels):
        figure.supxlabel("Numbers: the change for each unit of the cause", fontsize=8.5, color=FAINT)


def _draw_matrix(figure: Figure, ax: Axes, cells: Any, series: list[str]) -> None:
    figure.set_size_inches(9.5, 8.5)
    values = np.full((len(series), len(series)), np.nan)
    values[cells["y"], cells["x"]] = cells["size"]
    colours = LinearSegmentedColormap.from_list("signs", ["#f0a060", "white", "#6db3e0"])
    image = ax.imshow(values, cmap=colours, vmin=-1, vmax=1, interpolation="nearest", aspect="auto")
    for x, y, _, label in cells.itertuples(index=False):
        ax.text(x, y, label, fontsize=6.5, **CENTRED)
    name_ticks(ax, series, series)
    figure.colorbar(image, shrink=0.5, label="standardised effect")
    what = "size for each unit, and lag," if len(series) <= MOST_WITH_SIZES else "lag"
    if any(cells["label"]):
        figure.supxlabel(f"Cells: the {what} of each pair's largest effect", fontsize=8.5, color=FAINT)

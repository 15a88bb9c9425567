"""Graphs drawn with Matplotlib."""

import textwrap
from collections.abc import Hashable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..arrays import Floats
from ..findings.graph import PlainGraph
from ..phrases import p_text, printable
from .text import TITLES

MOST_AS_ARROWS = 15
MOST_LABELLED_EDGES = 6
MOST_INFERRED = 20
MOST_TICKS = 50
INK, FAINT, NODE, INFERRED = "#1f4e79", "#8c8c8c", "#eaf1f8", "#b9cde2"
BEND = 0.15


def plot_graphs(graphs: Sequence[PlainGraph]) -> Figure:
    count = len(graphs[0].names)
    side = 4.5 if count <= 6 else 6.5 if count <= MOST_AS_ARROWS else 7.5
    size = (side * len(graphs), 2.6 if count == 2 else side + 0.6)
    figure, axes = plt.subplots(1, len(graphs), figsize=size, squeeze=False, layout="constrained")
    for graph, ax in zip(graphs, axes[0], strict=True):
        nothing = "" if graph.solution.edges.any() else ": none found"
        ax.set_title(f"{TITLES[graph.kind]} (level {graph.requested_alpha:g}){nothing}", fontsize=11)
        (_draw_arrows if count <= MOST_AS_ARROWS else _draw_matrix)(ax, graph)
    if count <= MOST_AS_ARROWS:
        keys: list[Any] = [Line2D([], [], color=INK), Line2D([], [], color=FAINT, linestyle="--")]
    else:
        keys = [Patch(color=INK), Patch(color=INFERRED)]
    labels = [
        "significant (numbers: adjusted p-values)" if count <= 6 else "significant",
        "follows from the other edges",
    ]
    figure.legend(keys, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def draw_nodes(ax: Axes, names: Sequence[Hashable]) -> list[Any]:
    """The names on a circle, or side by side if there are two."""
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names) - (np.pi / 2 if len(names) > 2 else 0)
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.2, 1.2) if len(names) > 2 else (-0.55, 0.55), aspect="equal")
    ax.axis("off")
    box = {"boxstyle": "round,pad=0.4", "facecolor": NODE, "edgecolor": INK}
    style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box, "parse_math": False, "zorder": 3}
    return [
        ax.text(np.cos(angle), np.sin(angle), _label(name), fontsize=10 if len(names) <= 8 else 8.5, **style)
        for name, angle in zip(names, angles, strict=True)
    ]


def draw_arrow(ax: Axes, cause: Any, effect: Any, style: str, bend: float, label: str | None) -> None:
    start, end = np.array(cause.get_position()), np.array(effect.get_position())
    colour = INK if style == "-" else FAINT
    arrow = {
        "arrowstyle": "-|>",
        "color": colour,
        "linestyle": style,
        "linewidth": 1.4 if style == "-" else 1.0,
        "mutation_scale": 16,
        "connectionstyle": f"arc3,rad={bend}",
        "patchA": cause.get_bbox_patch(),
        "patchB": effect.get_bbox_patch(),
    }
    # Drawn after the nodes, whose boxes have no size before that.
    ax.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=arrow, zorder=5 if style == "-" else 4)
    if label:
        # Off the middle, where the diagonals of a circle cross.
        x, y = _point_on_arc(start, end, bend, 0.5 if abs(start[1] - end[1]) < 1e-9 else 0.38)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, label, fontsize=8.5, color=colour, ha="center", va="center", bbox=box, zorder=6)


def _point_on_arc(start: Floats, end: Floats, bend: float, share: float) -> Floats:
    across = np.array([end[1] - start[1], start[0] - end[0]])
    return start + share * (end - start) + 2 * share * (1 - share) * bend * across


def _label(name: Hashable) -> str:
    return "\n".join(textwrap.wrap(printable(name), 14, max_lines=3, placeholder="..."))


def _draw_arrows(ax: Axes, graph: PlainGraph) -> None:
    nodes, solution = draw_nodes(ax, graph.names), graph.solution
    labelled = solution.direct.sum() <= MOST_LABELLED_EDGES and len(nodes) <= 6
    inferred = solution.edges.sum() - solution.direct.sum()
    drawn = solution.edges if inferred <= MOST_INFERRED else solution.direct
    if inferred > MOST_INFERRED:
        note = f"{inferred} edges that follow from these are not drawn"
        ax.text(0.5, 0, note, transform=ax.transAxes, ha="center", va="top", fontsize=9, color=FAINT)
    for effect, cause in np.argwhere(drawn):
        direct = solution.direct[effect, cause]
        label = p_text(solution.evidence.adjusted[effect, cause]) if direct and labelled else None
        draw_arrow(ax, nodes[cause], nodes[effect], "-" if direct else "--", BEND * drawn[cause, effect], label)


def _draw_matrix(ax: Axes, graph: PlainGraph) -> None:
    cells = graph.solution.edges.astype(int) + graph.solution.direct
    colours = ListedColormap(["white", INFERRED, INK])
    ax.imshow(cells[graph.target_positions], cmap=colours, vmin=0, vmax=2, interpolation="nearest", aspect="auto")
    ax.set(xlabel="cause", ylabel="effect")
    for axis, series in ((ax.xaxis, np.arange(len(graph.names))), (ax.yaxis, graph.target_positions)):
        ticks = range(0, len(series), -(-len(series) // MOST_TICKS))
        labels = [printable(graph.names[series[i]])[:24] for i in ticks]
        axis.set_ticks(ticks, labels, fontsize=7.5, parse_math=False, rotation=90 if axis is ax.xaxis else 0)
        if len(series) <= MOST_TICKS:
            axis.set_ticks(np.arange(len(series)) + 0.5, minor=True)
    ax.grid(which="minor", color="#e3e3e3", linewidth=0.5)
    ax.tick_params(which="minor", length=0)

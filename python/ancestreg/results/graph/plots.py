"""Graphs drawn with Matplotlib."""

from collections.abc import Hashable, Sequence
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...base.arrays import Floats
from ...base.phrases import p_text
from ..drawing.canvas import fonts_for, name_ticks
from ..drawing.layout import FAINT, INFERRED, INK, NODE, node_label, node_scale, short
from .content import GraphContent
from .formats import TITLES

MOST_AS_ARROWS = 15
MOST_LABELLED_EDGES = 6
MOST_INFERRED = 20
BEND = 0.15
# More names than this stand outside the circle, like rays.
MOST_IN_BOXES = 8
# Where a label may stand along its arrow, the best first; and the room that it needs.
LABEL_SHARES = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)
LABEL_ROOM = np.array([0.42, 0.14])


def plot_graphs(graphs: Sequence[GraphContent], ax: Axes | None = None) -> Figure:
    with fonts_for(graphs[0].names):
        if ax is None:
            return _plot_graphs(graphs)
        _draw_graph(ax, graphs[0])
    return cast(Figure, ax.figure.figure)


def _draw_graph(ax: Axes, graph: GraphContent) -> None:
    nothing = "" if graph.solution.edges.any() else ": none found" if graph.tested else ": not tested"
    ax.set_title(f"{TITLES[graph.kind]} (level {graph.requested_alpha:g}){nothing}", fontsize=11)
    (_draw_arrows if len(graph.names) <= MOST_AS_ARROWS else _draw_matrix)(ax, graph)


def _plot_graphs(graphs: Sequence[GraphContent]) -> Figure:
    count = len(graphs[0].names)
    side = 4.5 if count <= 6 else 6.5 if count <= MOST_AS_ARROWS else 7.5
    size = (side * len(graphs), 2.6 if count == 2 else side + 0.6)
    figure, axes = plt.subplots(1, len(graphs), figsize=size, squeeze=False, layout="constrained")
    for graph, ax in zip(graphs, axes[0], strict=True):
        _draw_graph(ax, graph)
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
    turn = np.pi / 2 if len(names) > 2 else 0
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names) - turn
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.2, 1.2) if len(names) > 2 else (-0.55, 0.55), aspect="equal")
    ax.axis("off")
    box = {"boxstyle": "round,pad=0.4", "facecolor": NODE, "edgecolor": INK}
    style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box, "parse_math": False, "zorder": 3}
    if len(names) > MOST_IN_BOXES:
        ax.set(xlim=(-1.65, 1.65), ylim=(-1.65, 1.65))
        for name, angle in zip(names, angles, strict=True):
            left = np.cos(angle) < -1e-9
            ray = {
                "rotation": np.degrees(angle) + 180 * left,
                "rotation_mode": "anchor",
                "ha": "right" if left else "left",
            }
            ax.text(
                1.09 * np.cos(angle),
                1.09 * np.sin(angle),
                node_label(name),
                fontsize=8.5,
                **style | ray | {"bbox": None},
            )
        style["bbox"] = box | {"boxstyle": "circle"}
        return [ax.text(np.cos(angle), np.sin(angle), " ", fontsize=7, **style) for angle in angles]
    labels = [node_label(name, 3) for name in names]
    return [
        ax.text(np.cos(angle), np.sin(angle), label, fontsize=10 * node_scale(label), **style)
        for label, angle in zip(labels, angles, strict=True)
    ]


def draw_arrow(
    ax: Axes, cause: Any, effect: Any, style: str, bend: float, label: str | None, share: float = 0.5
) -> None:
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
        x, y = _point_on_arc(start, end, bend, share)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, label, fontsize=8.5, color=colour, ha="center", va="center", bbox=box, zorder=6)


def _point_on_arc(start: Floats, end: Floats, bend: float, share: float) -> Floats:
    across = np.array([end[1] - start[1], start[0] - end[0]])
    bulge = 2 * share * (1 - share) * bend
    return start + share * (end - start) + bulge * across


def _draw_arrows(ax: Axes, graph: GraphContent) -> None:
    nodes, solution = draw_nodes(ax, graph.names), graph.solution
    labelled = solution.direct.sum() <= MOST_LABELLED_EDGES and len(nodes) <= 6
    inferred = solution.edges.sum() - solution.direct.sum()
    drawn = solution.edges if inferred <= MOST_INFERRED else solution.direct
    if inferred > MOST_INFERRED:
        note = f"{inferred} edges that follow from these are not drawn"
        ax.text(0.5, 0, note, transform=ax.transAxes, ha="center", va="top", fontsize=9, color=FAINT)
    places = np.array([node.get_position() for node in nodes])
    # A name's box is up to three labels high, and nearly two wide.
    taken = [place + LABEL_ROOM * (across, up) for place in places for across in (-0.35, 0.35) for up in (-0.9, 0, 0.9)]
    for effect, cause in np.argwhere(drawn):
        direct, bend, share = solution.direct[effect, cause], BEND * drawn[cause, effect], 0.5
        label = p_text(solution.evidence.adjusted[effect, cause]) if direct and labelled else None
        if label:
            points = np.array([_point_on_arc(places[cause], places[effect], bend, one) for one in LABEL_SHARES])
            room = (np.abs(points[:, None] - taken) / LABEL_ROOM).max(axis=2).min(axis=1)
            best = int(np.minimum(room, 1.3).argmax())
            share, label = LABEL_SHARES[best], label if room[best] >= 1 else None
            taken += [points[best]] * bool(label)
        draw_arrow(ax, nodes[cause], nodes[effect], "-" if direct else "--", bend, label, share)


def _draw_matrix(ax: Axes, graph: GraphContent) -> None:
    cells = graph.solution.edges.astype(int) + graph.solution.direct
    colours = ListedColormap(["white", INFERRED, INK])
    ax.imshow(cells[graph.target_positions], cmap=colours, vmin=0, vmax=2, interpolation="nearest", aspect="auto")
    names = [short(name, 24) for name in graph.names]
    name_ticks(ax, names, [names[i] for i in graph.target_positions])

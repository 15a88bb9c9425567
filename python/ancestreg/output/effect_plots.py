"""Effects drawn with Matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ..findings.effects import PlainEffects
from ..findings.graph import PlainGraph
from .fonts import fonts_for
from .layout import MOST_WITH_SIZES, direct_layout, short
from .plots import FAINT, INFERRED, INK, NODE, name_ticks

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {"raises": "#0072B2", "lowers": "#D55E00", "both": "#555555"}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}


def plot_direct(graph: PlainGraph) -> Figure:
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


def plot_responses(result: PlainEffects, causes: list[int], effects: list[int]) -> Figure:
    columns, steps = result.response_columns, np.arange(result.horizon + 1)
    size = (max(2.1 * len(causes) + 0.6, 6.5), 1.55 * len(effects) + 1.2)
    with fonts_for(result.names):
        figure, axes = plt.subplots(
            len(effects), len(causes), figsize=size, sharex=True, squeeze=False, layout="constrained"
        )
        for row, effect in zip(axes, effects, strict=True):
            for ax, cause in zip(row, causes, strict=True):
                one = {name: column[:, effect, cause] for name, column in columns.items()}
                ax.axhline(0, color="black", linewidth=0.6)
                ax.fill_between(steps, one["lower"], one["upper"], color=INFERRED, linewidth=2)
                ax.plot(steps, one["implied"], color=FAINT, linestyle="--", linewidth=1)
                ax.plot(steps, one["estimate"], color=INK, marker=".", markersize=3)
                ax.plot(
                    steps[~one["settled"]], one["estimate"][~one["settled"]], "x", color=COLOURS["lowers"], markersize=5
                )
                ax.tick_params(labelsize=8)
                ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
                ax.yaxis.set_major_formatter("{x:.3g}")
            row[0].set_ylabel(short(result.names[effect], 16, 2), parse_math=False, fontsize=9.5)
        for ax, bottom, cause in zip(axes[0], axes[-1], causes, strict=True):
            ax.set_title(f"shock to\n{short(result.names[cause], 20, 2)}", parse_math=False, fontsize=9.5)
            bottom.set_xlabel("steps later", fontsize=9)
        count = len(result.names)
        part = (
            "" if len(causes) == len(effects) == count else f" ({len(causes)} × {len(effects)} of the {count} series)"
        )
        figure.suptitle(f"Responses to a shock of one unit{part}", fontsize=11)
        keys: dict[str, Any] = {
            "estimate": Line2D([], [], color=INK),
            f"{100 * (1 - result.alpha):g}% interval": Patch(color=INFERRED),
            "fitted model": Line2D([], [], color=FAINT, linestyle="--"),
        }
        if not columns["settled"][:, effects][..., causes].all():
            keys["not settled"] = Line2D([], [], color=COLOURS["lowers"], marker="x", linestyle="")
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure

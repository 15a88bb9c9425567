"""The paper's figures, drawn with Matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..base.phrases import p_text
from ..results.graph.formats import TITLES
from ..results.graph.plots import draw_arrow, draw_nodes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#000000", "#D55E00", "#009E73", "#0072B2", "#CC79A7")
KINDS = {
    "instantaneous": "instantaneous ancestor",
    "lagged_direct": "lagged ancestor",
    "lagged_via_instantaneous": "lagged, instantaneous step first",
    "non_ancestor": "no ancestor",
}
LEVEL = 0.05
ANCHOR = 100_000  # the number of rows at which the √T lines meet the points


def draw_figure(name: str, data: pd.DataFrame, title: str, caption: str) -> Figure:
    rows = data["dataset"].nunique() if name == "real_data" else data["d"].nunique() if "d" in data else 1
    below = 0.16 * (caption.count("\n") + 1) + 0.1
    height = (1.9 if name == "real_data" else 3.9) * rows + 0.5 + below
    figure, axes = plt.subplots(rows, 2, figsize=(11, height), squeeze=False, layout="constrained")
    figure.suptitle(title)
    figure.supxlabel(caption, fontsize=8, x=0.01, ha="left")
    if name == "real_data":
        for ax, ((dataset, graph), panel) in zip(
            axes.flat, data.groupby(["dataset", "graph"], sort=False), strict=True
        ):
            _draw_pair(ax, panel)
            ax.set_title(f"{dataset}: {TITLES[graph].lower()}", fontsize=10)
        return figure
    if name == "target":
        _draw_z_values(axes[0, 0], data[data["panel"] == "z"])
        _draw_curves(axes[0, 1], data[data["panel"] == "curve"])
    else:
        for ax, ((d, graph), panel) in zip(axes.flat, data.groupby(["d", "graph"]), strict=True):
            _draw_curves(ax, panel)
            ax.set_title(f"{TITLES[graph]}, d = {d}", fontsize=10)
    keys = [Line2D([], [], color=_colour(n), label=f"T = {int(n):,}") for n in sorted(data["n"].unique())]
    keys.append(Line2D([], [], color="grey", marker="P", linestyle="", label=f"level {LEVEL}"))
    if (data["method"] == "lingam").any():
        keys.append(Line2D([], [], color="grey", marker="^", linestyle="", label="LiNGAM"))
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    return figure


def _colour(n: Any) -> str:
    return COLOURS[(round(np.log10(n)) - 2) % len(COLOURS)]


def _draw_curves(ax: Axes, data: pd.DataFrame) -> None:
    ax.axvline(LEVEL, color="grey", linestyle=":")
    for (method, n), curve in data.groupby(["method", "n"]):
        mark = curve[np.isclose(curve["alpha"], LEVEL)]
        if method != "lingam":
            ax.plot(curve["fwer"], curve["power"], color=_colour(n), linewidth=1.2)
        ax.plot(mark["fwer"], mark["power"], "^" if method == "lingam" else "P", color=_colour(n), markersize=7)
    ax.set(xlabel="Family-wise error rate", ylabel="Share of ancestors found", ylim=(-0.02, 1.03))
    ax.set_xlim(left=-0.01)
    ax.grid(alpha=0.25)


def _draw_z_values(ax: Axes, data: pd.DataFrame) -> None:
    ax.axhline(np.sqrt(2 / np.pi), color="grey", linestyle=":")
    for (kind, label), colour, marker in zip(KINDS.items(), COLOURS, "o^sx", strict=False):
        points = data[data["kind"] == kind].set_index("n")["mean_abs_z"]
        ax.plot(points, marker, color=colour, label=label)
        if kind != "non_ancestor":
            anchor = ANCHOR if ANCHOR in points.index else points.index.max()
            ax.plot(points.index, points[anchor] * np.sqrt(points.index / anchor), "--", color=colour, linewidth=0.8)
    ax.set(
        xscale="log", yscale="log", xlabel="T (dashed: growth as √T; dotted: √(2/π))", ylabel="Mean absolute z-value"
    )
    ax.set_ylim(bottom=0.5)
    ax.legend(frameon=False, fontsize=9)


def _draw_pair(ax: Axes, data: pd.DataFrame) -> None:
    names = list(data["cause"])
    nodes = dict(zip(names, draw_nodes(ax, names), strict=True))
    for edge in data.to_dict("records"):
        draw_arrow(
            ax,
            nodes[edge["cause"]],
            nodes[edge["effect"]],
            "-" if edge["significant"] else ":",
            0.25,
            p_text(edge["p_value"]),
        )
    ax.set_aspect("auto")

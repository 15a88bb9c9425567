"""The paper's figures: its experiments, the tables that they give, and their Matplotlib form.

The simulations run at a quick size or at the paper's. As in the paper there is no intercept, and a curve's parameter
is the level after Holm's correction. The R package draws the same tables with ggplot2.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .. import datasets
from ..ancestor_regression import ancestor_regression
from ..base.arguments import one_of, switch, whole_number
from ..base.errors import DataError
from ..base.phrases import listed, p_text
from ..data.reading.reader import read_series
from ..results.drawing.layout import Arrow, as_network
from ..results.graph import TITLES
from ..svar.simulation import paper_models, random_svar
from .result import Study
from .study import study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_TITLES = {
    "target": "Ancestors of x4 among six series",
    "network": "Networks of six series",
    "hidden": "Networks of six series, one of them hidden",
    "large": "Networks of 10 and 50 series",
    "large_hidden": "Networks of 10 and 50 series, one of them hidden",
    "real_data": "The paper's data",
}
NAMES = tuple(FIGURE_TITLES)


def figure_data(
    name: str,
    *,
    full: bool = False,
    dairy: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    runs: int | None = None,
) -> pd.DataFrame:
    """The table behind one of the paper's figures.

    Parameters
    ----------
    name
        "target", "network", "hidden", "large", "large_hidden" or "real_data".
    full
        The paper's size, 1000 models and up to a million rows, in place of a quick one. It takes minutes for six
        series and hours for 50.
    dairy
        A file of the butter and cheddar prices, which adds their panel to "real_data".
    seed, n_jobs, checkpoint, progress
        As in `study`.
    runs
        At most this many models are run at each size, for a quick look.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.figure_data("real_data")["dataset"].nunique()
    3
    """
    if one_of(name, "name", NAMES) == "real_data":
        return p_value_table(paper_data(dairy))
    sizes = FULL if switch(full, "full") else QUICK
    if runs is not None:
        if (most := whole_number(runs, "runs")) < 1:
            raise ValueError("runs must be 1 or more, or be left out.")
        sizes = {key: {n: min(models, most) for n, models in by_n.items()} for key, by_n in sizes.items()}
    return Experiment(sizes, whole_number(seed, "seed"), n_jobs, checkpoint, progress).table(name)


def paper_figure(
    name: str,
    *,
    full: bool = False,
    dairy: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    data: pd.DataFrame | None = None,
    runs: int | None = None,
) -> "Figure":
    """One of the paper's figures. The arguments are `figure_data`'s; with its table as `data`, nothing is run.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.paper_figure("real_data").savefig("real_data.png")
    """

    if data is None:
        data = figure_data(
            name, full=full, dairy=dairy, seed=seed, n_jobs=n_jobs, checkpoint=checkpoint, progress=progress, runs=runs
        )
    return draw_figure(name, data, *figure_words(name, data))


def figure_words(name: str, data: pd.DataFrame) -> tuple[str, str]:
    """The title, and a caption that states the size."""
    title = FIGURE_TITLES[one_of(name, "name", NAMES)]
    if name == "real_data":
        return (
            title,
            f"{LAGS} lags, no intercept. P-values are not adjusted; "
            "a dotted arrow is not significant at 0.05 after Holm.",
        )
    sizes = data.assign(d=data.get("d", 6)).groupby(["d", "method", "n"], sort=False)["runs"].first()
    is_quick = sizes.max() < max(FULL[6, "ols"].values())
    lines = ["Quick size; the paper has 1000 models and T up to 1e6. Models run:" if is_quick else "Models run:"]
    for d, of_d in sizes.groupby("d"):
        parts = []
        for method, runs in of_d.groupby("method", sort=False):
            at = (
                runs.reset_index()
                .groupby("runs", sort=False)["n"]
                .agg(lambda n: listed(f"1e{len(str(int(size))) - 1}" for size in n))
            )
            counts = "; ".join(f"{int(count)} at T = {where}" for count, where in at.items())
            parts.append(f"d = {int(d)}, {'LiNGAM' if method == 'lingam' else 'ancestor regression'}: {counts}.")
        lines += parts
    return title, "\n".join(lines)


# For each number of series and method: how many models are run at each number of rows.
Sizes: TypeAlias = Mapping[tuple[int, str], Mapping[int, int]]

QUICK: Sizes = {
    (6, "ols"): {100: 200, 1000: 200, 10_000: 200, 100_000: 200},
    (6, "lingam"): {100: 200, 1000: 200, 10_000: 200, 100_000: 50},
    (10, "ols"): {100: 100, 1000: 100, 10_000: 100, 100_000: 100},
    (10, "lingam"): {100: 100, 1000: 100, 10_000: 100, 100_000: 20},
    (50, "ols"): {1000: 40, 10_000: 40, 100_000: 20},
    (50, "lingam"): {1000: 20, 10_000: 10},
}
_ALL = {10**power: 1000 for power in range(2, 7)}
# One LiNGAM fit of 50 series and a million rows takes minutes, so it alone has fewer runs than in the paper.
FULL: Sizes = {
    (6, "ols"): _ALL,
    (6, "lingam"): _ALL | {10**6: 100},
    (10, "ols"): _ALL,
    (10, "lingam"): _ALL | {10**6: 100},
    (50, "ols"): {n: models for n, models in _ALL.items() if n > 100},
    (50, "lingam"): {1000: 1000, 10_000: 1000, 100_000: 100, 10**6: 10},
}
TARGET = "x4"
# The numbers of series, and how many of them are hidden.
SIMULATED = {
    "target": ((6,), 0),
    "network": ((6,), 0),
    "hidden": ((6,), 1),
    "large": ((10, 50), 0),
    "large_hidden": ((10, 50), 1),
}
LAGS = 6


@dataclass(frozen=True)
class Experiment:
    sizes: Sizes
    seed: int = 0
    n_jobs: int | None = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool = True

    def table(self, name: str) -> pd.DataFrame:
        dimensions, hidden = SIMULATED[name]
        if name == "target":
            studies = self._studies(6, "ols", hidden)
            curves = pd.concat([part.curves() for part in studies]).query("graph == 'target'")
            z_values = pd.concat([part.z_table() for part in studies])
            runs = curves.groupby("n")["runs"].first()
            z_values = z_values.assign(panel="z", runs=z_values["n"].map(runs))
            return pd.concat([z_values, curves.drop(columns="graph").assign(panel="curve")], ignore_index=True)
        parts = [
            part.curves(None if method == "ols" else [0.05]).assign(d=d)
            for d in dimensions
            for method in ("ols", "lingam")
            for part in self._studies(d, method, hidden)
        ]
        return pd.concat(parts).query("graph != 'target'").reset_index(drop=True)

    def _studies(self, d: int, method: str, hidden: int) -> list[Study]:
        sizes = self.sizes[d, method]
        most = max(sizes.values())
        models = paper_models() if d == 6 else [random_svar(d, seed=[self.seed, d, i]) for i in range(most)]
        folder = None if self.checkpoint is None else Path(self.checkpoint)
        return [
            study(
                models[:count],
                n,
                methods=method,
                hidden=hidden,
                seed=self.seed,
                n_jobs=self.n_jobs,
                intercept=False,
                target=TARGET if d == 6 and not hidden else None,
                checkpoint=folder and folder / f"d{d}-hidden{hidden}-{method}-n{n}-models{count}",
                progress=self.progress,
            )
            for n, count in sizes.items()
        ]


def paper_data(dairy: str | os.PathLike[str] | None = None) -> dict[str, pd.DataFrame]:
    """The dairy prices are not public, so they are among the data only if the user has the file."""
    data = {
        "Old Faithful": datasets.geyser(),
        "Old Faithful, shifted": datasets.geyser(shifted=True),
        "Gas furnace": datasets.gas_furnace(),
    }
    if dairy is not None:
        data["Dairy"] = read_series(dairy, quiet=True)
        if data["Dairy"].shape[1] != 2:
            raise DataError(
                f"The dairy file must hold two series, the prices of butter and cheddar, not {data['Dairy'].shape[1]}."
            )
    return data


def p_value_table(data: dict[str, pd.DataFrame], intercept: bool = False) -> pd.DataFrame:
    """Both directions in both graphs, for data sets of two series. The p-values are not adjusted, as in the paper."""
    rows = []
    for title, series in data.items():
        fit = ancestor_regression(series, LAGS, intercept=intercept, checks=False)
        for graph in (fit.instantaneous_graph(), fit.summary_graph()):
            for cause, effect in (fit.names, fit.names[::-1]):
                rows.append(
                    (title, graph.kind, cause, effect, graph.p_values[cause][effect], graph.adjacency[cause][effect])
                )
    return pd.DataFrame(rows, columns=["dataset", "graph", "cause", "effect", "p_value", "significant"])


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


def draw_figure(name: str, data: pd.DataFrame, title: str, caption: str) -> "Figure":
    import matplotlib.pyplot as plt
    from matplotlib.lines import Line2D

    from ..results.drawing.plots import plot_layouts

    rows = data["dataset"].nunique() if name == "real_data" else data["d"].nunique() if "d" in data else 1
    below = 0.16 * (caption.count("\n") + 1) + 0.1
    height = (1.9 if name == "real_data" else 3.9) * rows + 0.5 + below
    figure, axes = plt.subplots(rows, 2, figsize=(11, height), squeeze=False, layout="constrained")
    figure.suptitle(title)
    figure.supxlabel(caption, fontsize=8, x=0.01, ha="left")
    if name == "real_data":
        for ax, ((dataset, graph), pair) in zip(axes.flat, data.groupby(["dataset", "graph"], sort=False), strict=True):
            plot_layouts(_pair_layout(pair, f"{dataset}: {TITLES[graph].lower()}"), ax=ax)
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


def _draw_curves(ax: "Axes", data: pd.DataFrame) -> None:
    ax.axvline(LEVEL, color="grey", linestyle=":")
    for (method, n), curve in data.groupby(["method", "n"]):
        mark = curve[np.isclose(curve["alpha"], LEVEL)]
        if method != "lingam":
            ax.plot(curve["fwer"], curve["power"], color=_colour(n), linewidth=1.2)
        ax.plot(mark["fwer"], mark["power"], "^" if method == "lingam" else "P", color=_colour(n), markersize=7)
    ax.set(xlabel="Family-wise error rate", ylabel="Share of ancestors found", ylim=(-0.02, 1.03))
    ax.set_xlim(left=-0.01)
    ax.grid(alpha=0.25)


def _draw_z_values(ax: "Axes", data: pd.DataFrame) -> None:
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


def _pair_layout(data: pd.DataFrame, title: str) -> dict[str, Any]:
    """Both edges between two series. One that is not significant is dashed."""
    arrows = [
        Arrow(1 - cause, cause, p_text(p_value), "", 0.3, *(("raises", "solid") if is_found else ("both", "dashed")))
        for cause, (p_value, is_found) in enumerate(zip(data["p_value"], data["significant"], strict=True))
    ]
    return as_network(list(data["cause"]), arrows) | {"title": title, "caption": ""}

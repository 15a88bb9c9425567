"""What the plots of effects show in both languages: the graph, and the stacks of the largest sources.

Responses, variance shares and histories, drawn with Matplotlib.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...analysis.decomposition import baseline_name
from ...base.phrases import signed
from ..drawing.layout import FAINT, INFERRED, INK, Arrow, kind_of_size, laid_out, short
from ..drawing.plots import COLOURS, canvas, fonts_for
from ..graph import direct_arrows, direct_layout
from ..words import duration, later_axis, response_title
from .content import INTERVAL, EffectsContent, is_order_unreliable, significant_slopes, stored

MOST_SOURCES = 7
# Okabe and Ito's colours, and grey for the rest.
SOURCE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def effects_layout(effects: EffectsContent) -> dict[str, Any]:
    """The direct graph, and the pairs that only all lags together show."""
    graph = effects.direct_graph()
    if effects.total_columns is None or effects.lasting_columns is None:
        return direct_layout(graph)
    arrows, caption = direct_arrows(graph), ["Numbers: the largest change for each unit of the cause."]
    if is_order_unreliable(effects):
        assert graph.sizes is not None
        lagged = effects.total_columns["lagged_p_value"] < effects.alpha
        arrows = [one if lagged[one.effect, one.cause] else replace(one, line="dashed") for one in arrows]
        caption += ["Dashed: a check fails, so the direction is unreliable."] * any(
            one.line == "dashed" for one in arrows
        )
    spread = (effects.total_columns["lagged_p_value"] < effects.alpha) & ~graph.solution.edges
    for effect, cause in np.argwhere(spread).tolist():
        estimate, lower, upper = (
            effects.lasting_columns[name][-1, effect, cause] for name in ("estimate", "lower", "upper")
        )
        kind = kind_of_size(estimate) if lower * upper > 0 else "both"
        arrows.append(
            Arrow(
                effect,
                cause,
                f"{signed(estimate)} lasting",
                "L",
                float(np.copysign(0.3, estimate)),
                kind,
            )
        )
    if spread.any():
        caption.append(
            f"Lasting: the move within {duration(effects.horizon, effects.step)}, if the cause is held one unit higher."
        )
    title = f"Effects (level {effects.alpha:g})" + ": none found" * (not arrows)
    return laid_out(effects.names, arrows, title, "\n".join(caption) * bool(arrows))


def largest_sources(parts: np.ndarray, names: list[Hashable]) -> tuple[np.ndarray, list[str]]:
    """`parts` has the sources on its last axis."""
    if len(names) <= MOST_SOURCES + 1:
        return parts, [short(name, 24) for name in names]
    sizes = np.abs(parts).reshape(-1, len(names)).mean(axis=0)
    kept = np.sort(np.argsort(-sizes)[:MOST_SOURCES])
    rest = np.delete(parts, kept, axis=-1).sum(axis=-1, keepdims=True)
    labels = [*(short(names[i], 24) for i in kept), "all others"]
    return np.concatenate([parts[..., kept], rest], axis=-1), labels


def stacked_history(
    history: pd.DataFrame, series: Hashable, names: list[Hashable]
) -> tuple[pd.Index, np.ndarray, list[str]]:
    """The times, time × source, and the sources' names. Recordings stand one after another, by their rows."""
    is_its_own = history["series"].astype(str) == str(series)
    rows = history[is_its_own & (history["source"] != baseline_name(names))]
    parts = rows["value"].to_numpy().reshape(-1, len(names))
    times = pd.Index(rows["time"][:: len(names)], name="time")
    if "recording" in rows or times.dtype.kind not in "fiuM":
        times = pd.RangeIndex(len(parts), name="row")
    return times, *largest_sources(parts, names)


MOST_SHARE_PANELS = 12
MOST_SLOPES = 30


def of_method(columns: dict[str, Any], method: str) -> dict[str, Any]:
    """The columns to draw. Those of the model alone have no `implied`, and a projection alone has it missing."""
    has_projection = "implied" in columns and np.isfinite(columns["estimate"]).any()
    if method == "projection":
        if not has_projection:
            raise ValueError(
                'Only the responses to a shock, outside a panel, have local projections. Use method="model".'
            )
        return {name: columns[name] for name in (*INTERVAL, "settled")} | {"implied": columns["implied"] * np.nan}
    if "implied" not in columns or (method == "both" and has_projection):
        return columns
    own = {"estimate": "implied", "lower": "implied_lower", "upper": "implied_upper", "settled": "settled"}
    return {name: stored(columns.get(source), "interval for the model") for name, source in own.items()}


def _draw_response(ax: Axes, path: dict[str, Any]) -> None:
    """Where there is no local projection, the band is the fitted model's."""
    steps = np.arange(len(path["estimate"]))
    ax.axhline(0, color="black", linewidth=0.6)
    if "implied_lower" in path and np.isnan(path["estimate"]).any():
        beyond = steps >= np.isfinite(path["estimate"]).sum() - 1
        ax.fill_between(
            steps, path["implied_lower"], path["implied_upper"], beyond.tolist(), color="#e0e0e0", linewidth=2
        )
    ax.fill_between(steps, path["lower"], path["upper"], color=INFERRED, linewidth=2)
    if "implied" in path:
        ax.plot(steps, path["implied"], color=FAINT, linestyle="--", linewidth=1)
    ax.plot(steps, path["estimate"], color=INK, marker=".", markersize=3)
    is_open = ~path["settled"]
    ax.plot(steps[is_open], path["estimate"][is_open], "x", color=COLOURS["lowers"], markersize=5)
    ax.tick_params(labelsize=8)
    _step_ticks(ax, 0, len(steps) - 1)
    ax.yaxis.set_major_locator(MaxNLocator(4, min_n_ticks=2))
    ax.yaxis.set_major_formatter("{x:.3g}")


def _step_ticks(ax: Axes, first: int, last: int) -> None:
    if first == last:
        ax.set_xlim(first - 0.2, first + 1.2)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=2))


def plot_responses(
    result: EffectsContent,
    columns: dict[str, Any],
    causes: list[int],
    effects: list[int],
    kind: str,
    scale: str,
    ax: Axes | None,
) -> Figure:
    sizes = result.shocks if scale == "sd" else np.ones(len(result.names))

    def path(effect: int, cause: int) -> dict[str, Any]:
        found = {name: column[:, effect, cause] for name, column in columns.items()}
        return {name: values if name == "settled" else values * sizes[cause] for name, values in found.items()}

    with fonts_for(result.names):
        if ax is not None:
            figure, axes = canvas(ax, (0, 0))[0], np.array([[ax]])
        else:
            width = max(2.1 * len(causes) + 0.6, 6.5)
            size = (width, max(1.55 * len(effects), 2.2) + 1.2)
            figure, axes = plt.subplots(
                len(effects), len(causes), figsize=size, sharex=True, squeeze=False, layout="constrained"
            )
            figure.suptitle(response_title(kind, scale) + _part(result, causes, effects), fontsize=11)
            _add_legend(figure, result, {name: column[:, effects][..., causes] for name, column in columns.items()})
        for row, effect in zip(axes, effects, strict=True):
            for panel, cause in zip(row, causes, strict=True):
                _draw_response(panel, path(effect, cause))
            row[0].set_ylabel(short(result.names[effect], 16, 2), parse_math=False, fontsize=9.5)
        for top, bottom, cause in zip(axes[0], axes[-1], causes, strict=True):
            change = "change in" if kind == "lasting" else "shock to"
            top.set_title(f"{change}\n{short(result.names[cause], 20, 2)}", parse_math=False, fontsize=9.5)
            bottom.set_xlabel(later_axis(result.step), fontsize=9)
    return figure


def _part(result: EffectsContent, causes: list[int], effects: list[int]) -> str:
    count = len(result.names)
    is_whole = len(causes) == count and len(effects) >= count - len(result.inputs)
    return "" if is_whole else f" ({len(causes)} × {len(effects)} of the {count} series)"


def _add_legend(figure: Figure, result: EffectsContent, shown: dict[str, Any]) -> None:
    interval = f"{100 * (1 - result.alpha):g}% interval"
    keys: dict[str, Any] = {}
    solid = "local projection" if "implied" in shown else "fitted model"
    keys |= {solid: Line2D([], [], color=INK), interval: Patch(color=INFERRED)}
    if "implied" in shown and not np.isnan(shown["implied"]).all():
        keys["fitted model"] = Line2D([], [], color=FAINT, linestyle="--")
        if np.isnan(shown["estimate"]).any():
            keys[f"its {interval}"] = Patch(color="#e0e0e0")
    if not shown["settled"][np.isfinite(shown["estimate"])].all():
        keys["depends on the causal order"] = Line2D([], [], color=COLOURS["lowers"], marker="x", linestyle="")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 3), frameon=False, fontsize=8.5)


def _source_legend(target: Any, labels: list[str], **place: Any) -> None:
    keys = [Patch(color=colour) for colour in SOURCE_COLOURS[: len(labels)]]
    # Matplotlib hides a label that begins with an underscore, so the texts are set afterwards.
    legend = target.legend(keys, ["?"] * len(labels), title="shocks to", frameon=False, fontsize=9, **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def plot_variance_shares(result: EffectsContent) -> Figure:
    shown = [series for series in range(len(result.names)) if series not in result.input_positions][:MOST_SHARE_PANELS]
    shares, labels = largest_sources(result.share_columns["share"][:, shown], result.names)
    n_columns = min(len(shown), 3)
    n_rows = -(-len(shown) // n_columns)
    with fonts_for(result.names):
        size = (max(2.6 * n_columns, 4) + 2, 2.1 * n_rows + 0.9)
        figure, axes = plt.subplots(n_rows, n_columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
        for ax, series, of_series in zip(axes.flat, shown, shares.swapaxes(0, 1), strict=False):
            bottoms = of_series.cumsum(axis=1) - of_series
            for share, bottom, colour in zip(of_series.T, bottoms.T, SOURCE_COLOURS, strict=False):
                ax.bar(np.arange(1, len(share) + 1), share, 0.9, bottom, color=colour)
            ax.set_title(short(result.names[series], 26, 2), parse_math=False, fontsize=9.5)
            ax.set(ylim=(0, 1), xlim=(0.4, result.horizon + 0.6))
            ax.yaxis.set_major_formatter("{x:.0%}")
            _step_ticks(ax, 1, result.horizon)
        for ax in axes.flat[len(shown) :]:
            ax.remove()
        figure.suptitle("Whose shocks make the error of a forecast", fontsize=11)
        figure.supxlabel(later_axis(result.step), fontsize=9)
        _source_legend(figure, labels, loc="outside right center")
    return figure


def plot_history(history: pd.DataFrame, series: Hashable, names: list[Hashable], ax: Axes | None) -> Figure:
    times, parts, labels = stacked_history(history, series, names)
    with fonts_for(names):
        figure, ax = canvas(ax, (9, 3.8))
        # What raises the series is stacked upwards, and what lowers it downwards.
        for one_way in (np.maximum(parts, 0), np.minimum(parts, 0)):
            ax.stackplot(times, one_way.T, colors=SOURCE_COLOURS[: len(labels)], linewidth=0, step="mid")
        ax.plot(times, parts.sum(axis=1), color="black", linewidth=0.7 if len(times) < 1000 else 0.3)
        ax.set_title(f"{short(series, 40)} less its baseline, and what made it", parse_math=False, fontsize=11)
        ax.set_xlabel(str(times.name))
        ax.margins(x=0)
        _source_legend(ax, labels, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_spread(result: EffectsContent, ax: Axes | None) -> Figure:
    slopes = significant_slopes(result.panel_slopes, result.names, result.alpha).head(MOST_SLOPES)
    rows = np.arange(len(slopes))
    with fonts_for(result.names):
        figure, ax = canvas(ax, (7.5, 1.8 + 0.36 * len(slopes)))
        ax.axvline(0, color="black", linewidth=0.6)
        if result.panel_slopes and not result.panel_slopes.why_no_spread:
            keys = ["cause", "effect", "lag"]
            own = result.by_recording.merge(slopes[keys].assign(row=rows), on=keys)
            jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(own))
            ax.plot(
                own["estimate"], own["row"] + jitter, ".", color=SOURCE_COLOURS[1], markersize=3, label="a recording"
            )
        ax.hlines(rows, slopes["lower"], slopes["upper"], color=INK, linewidth=2.5, zorder=3)
        ax.plot(
            slopes["estimate"],
            rows,
            "o",
            color=INK,
            label=f"the average, with its {100 * (1 - result.alpha):g}% interval",
        )
        ax.set_yticks(rows, [short(label, 44) for label in slopes["label"]], parse_math=False)
        ax.set(ylim=(max(len(slopes), 1) - 0.4, -0.6), xlabel="slope, given the past of all series")
        ax.set_title(
            "The lagged network, and how the recordings differ" if len(slopes) else "No slope is significant",
            fontsize=11,
        )
        ax.legend(loc="best", fontsize=8.5)
    return figure

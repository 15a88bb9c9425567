"""Draw layouts and sheets of panels with Matplotlib. A user's name is never parsed as mathematics."""

import textwrap
from dataclasses import replace
from datetime import timezone
from itertools import zip_longest
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .layout import COLOURS, DATA_COLOUR, FAINT, INK, NODE, PALETTE, Panel, Sheet, extent_of, node_scale, short, size_of

MOST_TICKS = 50


def canvas(ax: Axes | None, size: tuple[float, float], *grid: int) -> tuple[Figure, Any]:
    """The user's axes, or a new figure with a grid of so many rows and columns."""
    if ax is None:
        return plt.subplots(*grid, figsize=size, layout="constrained")
    return cast(Figure, ax.figure.figure), ax


def name_ticks(ax: Axes, causes: list[str], effects: list[str]) -> None:
    ax.set(xlabel="cause", ylabel="effect")
    for axis, series in ((ax.xaxis, causes), (ax.yaxis, effects)):
        ticks = range(0, len(series), -(-len(series) // MOST_TICKS))
        labels = [series[i] for i in ticks]
        axis.set_ticks(ticks, labels, fontsize=7.5, parse_math=False, rotation=90 if axis is ax.xaxis else 0)
        if len(series) <= MOST_TICKS:
            axis.set_ticks(np.arange(len(series)) + 0.5, minor=True)
    ax.grid(which="minor", color="#e3e3e3", linewidth=0.5)
    ax.tick_params(which="minor", length=0)


LINES: dict[str, Any] = {"solid": "-", "dashed": (0, (4, 2.5)), "link": (0, (1, 2))}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
UTC = timezone.utc  # the days are already those on the wall
CAPTION = "#555555"
SIZES = {"wide": (8.6, 2.8), "small": (2.6, 2.1), "usual": (4.3, 3.3)}  # of a panel, in inches


def plot_layouts(*layouts: dict[str, Any], ax: Axes | None = None, n_columns: int | None = None) -> Figure:
    """Side by side, or one on the user's axes."""
    n_columns, (width, height) = n_columns or len(layouts), np.max([size_of(layout) for layout in layouts], axis=0)
    n_rows = len(layouts) // n_columns
    figure, axes = canvas(ax, (width * n_columns, height * n_rows), n_rows, n_columns)
    for layout, own in zip(layouts, np.ravel(axes), strict=True):
        own.set_title(layout["title"], fontsize=11, parse_math=False)
        (_draw_matrix if "cells" in layout else _draw_layers)(own, layout)
    return figure


def _draw_layers(ax: Axes, layout: dict[str, Any]) -> None:
    reach, depth = extent_of(layout)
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


def plot_sheet(sheet: Sheet, ax: Axes | None = None) -> Figure:
    (n_rows, n_columns), is_wide = sheet.grid, sheet.panels[0].is_wide
    if ax is not None and len(sheet.panels) > 1:
        raise ValueError("ax takes one panel. Name one cause and one effect.")
    width, height = SIZES["wide" if is_wide else "small" if sheet.title and n_columns > 1 else "usual"]
    shares_a_legend = bool(sheet.title) and ax is None
    size = (max(width * n_columns, 6.5 * shares_a_legend), height * n_rows + 0.8 * shares_a_legend)
    figure, axes = canvas(ax, size, n_rows, n_columns)
    keys: dict[str, Any] = {}
    for own, panel in zip_longest(np.ravel(axes), sheet.panels):
        if panel is None:
            own.remove()
            continue
        keys |= (labelled := draw_panel(own, panel))
        note = textwrap.fill(panel.note, 110 if is_wide else 52)
        own.set_title(f"{panel.title}\n{note}".strip(), fontsize=10, parse_math=False)
        if not shares_a_legend:
            _add_legend(own, labelled, ncols=min(len(labelled), 5) if is_wide else 1 + (len(labelled) > 4))
    if shares_a_legend:
        figure.suptitle(sheet.title, fontsize=11, parse_math=False)
        _add_legend(figure, keys, loc="outside lower center", ncols=min(len(keys), 4), frameon=False)
    return figure


def _add_legend(target: Any, keys: dict[str, Any], **place: Any) -> None:
    if keys:
        # Matplotlib hides a label that begins with an underscore, so the texts are set afterwards.
        legend = target.legend(keys.values(), ["?"] * len(keys), fontsize=8, framealpha=0.85, **place)
        for text, label in zip(legend.get_texts(), keys, strict=True):
            text.set(text=label, parse_math=False)


def draw_panel(ax: Axes, panel: Panel) -> dict[str, Any]:
    """Without its title and its legend. Returns what was drawn, by its label."""
    if panel.axis == "date":
        # Matplotlib counts its days from a date that the user may set, and knows none before the year 1.
        origin = float(dates.date2num(np.datetime64("1970-01-01")))
        moved = [replace(line, x=line.x + origin) for line in panel.lines]
        panel = replace(panel, lines=moved, marks=[mark + origin for mark in panel.marks])
        ax.margins(x=0)
    if panel.shows_zero:
        ax.axhline(0, color=FAINT, linewidth=0.7)
    for mark in panel.marks:
        ax.axvline(mark, color=FAINT, linewidth=0.9, linestyle=":")
    labelled = {}
    for line in panel.lines:
        drawn: Any = None
        if line.lower is not None and line.upper is not None:
            look: dict[str, Any] = {"alpha": 1 if line.is_area else 0.22, "linewidth": 0 if len(line.x) > 1 else 6}
            drawn = ax.fill_between(line.x, line.lower, line.upper, color=line.colour, **look)
        if line.has_dots:
            size = 3.5 if line.colour == DATA_COLOUR else 9
            (drawn,) = ax.plot(line.x, line.y, ".", color=line.colour, markersize=size, alpha=0.6, markeredgewidth=0)
        elif not line.is_area:
            width, marker = 0.9 if line.colour == DATA_COLOUR else 1.4, "o" if len(line.x) <= 1 else ""
            (drawn,) = ax.plot(line.x, line.y, color=line.colour, linewidth=width, marker=marker)
        if line.label:
            labelled[line.label] = drawn
    _set_ticks(ax, panel)
    ax.set_xlabel(panel.x_label, parse_math=False)
    ax.set_ylabel(panel.y_label, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return labelled


def plot_slopes(slopes: pd.DataFrame, own: pd.DataFrame | None, alpha: float, ax: Axes | None) -> Figure:
    """A row for each of a panel's average `slopes`, with a dot for each recording's `own` one."""
    rows = np.arange(len(slopes))
    figure, ax = canvas(ax, (7.5, 1.8 + 0.36 * len(slopes)))
    ax.axvline(0, color="black", linewidth=0.6)
    if own is not None:
        keys = ["cause", "effect", "lag"]
        own = own.merge(slopes[keys].assign(row=rows), on=keys)
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(own))
        ax.plot(own["estimate"], own["row"] + jitter, ".", color=PALETTE[4], markersize=3, label="a recording")
    ax.hlines(rows, slopes["lower"], slopes["upper"], color=INK, linewidth=2.5, zorder=3)
    ax.plot(slopes["estimate"], rows, "o", color=INK, label=f"the average, with its {100 * (1 - alpha):g}% interval")
    ax.set_yticks(rows, [short(label, 44) for label in slopes["label"]], parse_math=False)
    ax.set(ylim=(max(len(slopes), 1) - 0.4, -0.6), xlabel="slope, given the past of all series")
    title = "The lagged network, and how the recordings differ" if len(slopes) else "No slope is significant"
    ax.set_title(title, fontsize=11)
    ax.legend(loc="best", fontsize=8.5)
    return figure


def _set_ticks(ax: Axes, panel: Panel) -> None:
    if panel.axis == "date":
        locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, UTC))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=panel.axis == "steps", steps=[1, 2, 5, 10]))

"""Draw layouts and panels with Matplotlib, as plots or as pictures within a web page."""

import math
import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timezone
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .canvas import canvas, fonts_for, name_ticks
from .layout import COLOURS, FAINT, INK, NODE, extent_of, node_scale, size_of
from .panels import DATA_COLOUR, Panel

LINES: dict[str, Any] = {"solid": "-", "dashed": (0, (4, 2.5)), "link": (0, (1, 2))}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
UTC = timezone.utc  # the days are already those on the wall
CAPTION = "#555555"
MOST_COLUMNS = 3
SIZE, WIDE_SIZE = (4.3, 3.3), (8.6, 2.8)  # inches


def plot_layout(layout: dict[str, Any], names: Sequence[Hashable], ax: Axes | None = None) -> Figure:
    with fonts_for(names):
        figure, ax = canvas(ax, size_of(layout))
        ax.set_title(layout["title"], fontsize=11, parse_math=False)
        (_draw_matrix if "cells" in layout else _draw_layers)(ax, layout)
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


def plot_panels(panels: Sequence[Panel]) -> Figure:
    is_wide = panels[0].is_wide
    n_columns = 1 if is_wide else 2 if len(panels) == 4 else min(len(panels), MOST_COLUMNS)
    n_rows, (width, height) = math.ceil(len(panels) / n_columns), WIDE_SIZE if is_wide else SIZE
    figure = plt.figure(figsize=(width * n_columns, height * n_rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        ax = figure.add_subplot(n_rows, n_columns, number)
        draw_panel(ax, panel)
        with fonts_for([panel.title, panel.note]):
            note = textwrap.fill(panel.note, 110 if is_wide else 52)
            ax.set_title(f"{panel.title}\n{note}".strip(), fontsize=10, parse_math=False)
    return figure


def draw_panel(ax: Axes, panel: Panel) -> None:
    """Without its title."""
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
        if line.lower is not None and line.upper is not None:
            ax.fill_between(line.x, line.lower, line.upper, color=line.colour, alpha=0.22, linewidth=0)
        if line.has_dots:
            (drawn,) = ax.plot(line.x, line.y, ".", color=line.colour, markersize=3.5, alpha=0.6, markeredgewidth=0)
        else:
            width, marker = 0.9 if line.colour == DATA_COLOUR else 1.4, "o" if len(line.x) <= 1 else ""
            (drawn,) = ax.plot(line.x, line.y, color=line.colour, linewidth=width, marker=marker)
        if line.label:
            labelled[line.label] = drawn
    _set_ticks(ax, panel)
    with fonts_for([panel.x_label, panel.y_label, *labelled]):
        ax.set_xlabel(panel.x_label, parse_math=False)
        ax.set_ylabel(panel.y_label, parse_math=False)
        if labelled:
            n_columns = len(labelled) if panel.is_wide else 1 + (len(labelled) > 4)
            legend = ax.legend(labelled.values(), labelled, fontsize=8, ncols=n_columns, framealpha=0.85)
            for text in legend.get_texts():
                text.set_parse_math(False)
    ax.spines[["top", "right"]].set_visible(False)


def _set_ticks(ax: Axes, panel: Panel) -> None:
    if panel.axis == "date":
        locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, UTC))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=panel.axis == "steps", steps=[1, 2, 5, 10]))

"""Draw panels with Matplotlib."""

import math
import textwrap
from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .canvas import FAINT
from .fonts import fonts_for
from .panels import DATA_COLOUR, Panel

MOST_COLUMNS = 3
SIZE, WIDE_SIZE = (4.3, 3.3), (8.6, 2.8)  # inches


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
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=panel.axis == "steps", steps=[1, 2, 5, 10]))

"""What all plots share: the figure, the colours, the ticks, and fonts for names such as Chinese ones.

Draw layouts and panels with Matplotlib, as plots or as pictures within a web page.
"""

import math
import textwrap
import threading
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timezone
from functools import lru_cache
from typing import Any, cast

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .layout import COLOURS, DATA_COLOUR, FAINT, INK, NODE, Panel, extent_of, node_scale, size_of

MOST_TICKS = 50
_LOCK = threading.RLock()


def canvas(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The user's axes, or a new figure."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")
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


@contextmanager
def fonts_for(names: Iterable[Hashable]) -> Iterator[None]:
    """Text that is made within it falls back on installed fonts that have the letters.

    Matplotlib's settings are shared by all threads, so only this one is changed, and only if a name needs it.
    """
    text = "".join(map(str, names))
    letters = frozenset(ord(letter) for letter in text if not letter.isascii() and letter.isprintable())
    if letters:
        letters -= _letters_of(font_manager.findfont(font_manager.FontProperties()))
    if not letters:
        yield
        return
    with _LOCK:
        families = list(matplotlib.rcParams["font.family"])
        matplotlib.rcParams["font.family"] = [*families, *_fallbacks(letters)]
        try:
            yield
        finally:
            matplotlib.rcParams["font.family"] = families


def _letters_of(path: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(path).get_charmap())


@lru_cache(maxsize=16)
def _fallbacks(letters: frozenset[int]) -> tuple[str, ...]:
    manager, found = font_manager.fontManager, []
    # Matplotlib's list is a cache, which lacks the fonts that were installed after it was made.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # a font that FreeType cannot open or scale
            manager.addfont(path)
    for font in sorted(manager.ttflist, key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name)):
        with suppress(OSError, RuntimeError):
            if letters and "Last Resort" not in font.name and (own := letters & _letters_of(font.fname)):
                found.append(font.name)
                letters -= own
    return tuple(found)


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

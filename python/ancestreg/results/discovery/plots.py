"""Draw the panels of `panels.py` with Matplotlib."""

import math
from collections.abc import Hashable, Sequence

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ..drawing.canvas import FAINT, INFERRED, INK
from ..drawing.fonts import fonts_for
from .panels import Panel

MOST_COLUMNS = 3


def plot_panels(panels: list[Panel], names: Sequence[Hashable]) -> Figure:
    n_columns = 2 if len(panels) == 4 else min(len(panels), MOST_COLUMNS)
    n_rows = math.ceil(len(panels) / n_columns)
    with fonts_for(names):
        figure = plt.figure(figsize=(4.2 * n_columns, 3.2 * n_rows), layout="constrained")
        for number, panel in enumerate(panels, 1):
            ax = figure.add_subplot(n_rows, n_columns, number)
            ax.axhline(0, color=FAINT, linewidth=0.7)
            ax.fill_between(panel["x"], panel["lower"], panel["upper"], color=INFERRED)
            ax.plot(panel["x"], panel["estimate"], color=INK, marker="o" if len(panel["x"]) == 1 else "")
            ax.set_title(f"{panel['title']}\n{panel['note']}", fontsize=10, parse_math=False)
            ax.set_xlabel(panel["x_label"], parse_math=False)
            ax.set_ylabel(panel["y_label"], parse_math=False)
            ax.spines[["top", "right"]].set_visible(False)
    return figure

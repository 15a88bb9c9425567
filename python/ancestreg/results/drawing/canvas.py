"""The figure, the colours and the ticks that the plots share."""

from typing import cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

MOST_TICKS = 50
INK, FAINT, NODE, INFERRED = "#1f4e79", "#8c8c8c", "#eaf1f8", "#b9cde2"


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

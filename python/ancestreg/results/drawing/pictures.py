"""Plots as pictures within a web page."""

import base64
import io
import threading
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .layered_plot import plot_layout, size_of
from .panel_plot import SIZE, draw_panel
from .panels import Panel

# Matplotlib's settings are shared by all threads.
_LOCK = threading.Lock()
WIDE_SIZE = (7.0, 2.5)  # inches; narrower than in a plot, so that it can be read on a phone


def panel_picture(panel: Panel) -> str:
    return _picture(WIDE_SIZE if panel.is_wide else (SIZE[0], SIZE[1] - 0.5), lambda ax: draw_panel(ax, panel))


def layout_picture(layout: dict[str, Any], names: list[Any]) -> str:
    return _picture(size_of(layout), lambda ax: plot_layout(layout, names, ax))


def _picture(size: tuple[float, float], draw: Callable[[Axes], object]) -> str:
    """The address of an SVG image that holds the picture itself. It is the same whatever style the user has set."""
    from matplotlib import style

    content = io.BytesIO()
    with _LOCK, style.context("default"), matplotlib.rc_context({"svg.hashsalt": "ancestreg", "svg.fonttype": "none"}):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(content, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()

"""The result of `discover`."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...base.files import text_or_file
from ..report.page import page, short_form
from ..stored import csv_text
from . import file as discovery_file
from . import text as discovery_text
from .content import DiscoveryContent
from .layout import discovery_layout
from .panels import curve_panels, data_panels, size_panels
from .report import discovery_report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Discovery(DiscoveryContent):
    """Which series cause which, how far each edge can be trusted, and how large it is.

    Of the data it holds only a few hundred points for each of its plots.

    Attributes
    ----------
    fit, effects
        The `Fit` and the `Effects` behind it.
    names, n_obs, notes
        As on a `Fit`.
    """

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(discovery_text.discovery_lines(self))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """One graph, with causes above effects: the grade in the line, the size on it, and links without arrows.

        For a panel it is the network of the average lagged slopes.
        """
        from ..drawing.plots import plot_layout

        return plot_layout(discovery_layout(self), self.names, ax)

    def plot_sizes(self, kind: str = "lasting") -> "Figure":
        """A panel for each driver, with its response to a "lasting" rise, or to a "pulse" of one time step."""
        from ..drawing.plots import plot_panels

        return plot_panels(size_panels(self, kind))

    def plot_curves(self) -> "Figure":
        """A panel for each curved edge, with the effect over the range of its cause and its partial residuals."""
        from ..drawing.plots import plot_panels

        return plot_panels(curve_panels(self))

    def plot_data(self) -> "Figure":
        """Each wanted outcome over time, with what its inputs explain."""
        from ..drawing.plots import plot_panels

        return plot_panels(data_panels(self))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(page(discovery_report(self)), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`edges` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.edges), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(discovery_file.json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return short_form(discovery_report(self), self.summary())

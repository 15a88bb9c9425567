"""The result of ancestor regression."""

import html
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..arguments import level
from ..files import text_or_file
from ..findings.fit import PlainFit, graph_of
from ..output import export, stored, text
from .graph import Graph

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(PlainFit):
    """The tests of every pair of series at every lag. It holds none of the data.

    Attributes
    ----------
    names, covariates
        The series, and the columns that were taken out of them.
    lags
        The order used.
    n_obs, n_rows
        The rows of the lag-0 regression, and of the data.
    notes
        What was done to the rows, and why some were not used.
    """

    def instantaneous_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at lag 0, free of cycles. `exclude` holds (cause, effect) pairs that are not to be tested."""
        return Graph(**vars(graph_of(self, "instantaneous", alpha, correction, exclude)))

    def summary_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at any lag. It may have cycles."""
        return Graph(**vars(graph_of(self, "summary", alpha, correction, exclude)))

    def summary(self, alpha: float = 0.05) -> str:
        """What `print` shows, at any level."""
        return "\n".join(text.fit_lines(self, level(alpha)))

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Both graphs: as arrows from cause to effect for up to 15 series, and as matrices for more."""
        from ..output.plots import plot_graphs

        return plot_graphs([self.instantaneous_graph(alpha), self.summary_graph(alpha)])

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`to_frame()` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(export.csv_text(self.to_frame()), path)

    def to_json(self, path: str | os.PathLike[str] | None = None, alpha: float = 0.05) -> str | None:
        """The whole result, with the edges at `alpha`. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(stored.json_text(self, level(alpha)), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

"""The result of ancestor regression."""

import html
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...base.arguments import level
from ...base.files import text_or_file
from ..stored import csv_text
from . import file as fit_file
from . import text as fit_text
from .content import FitContent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FitContent):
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

    def summary(self, alpha: float = 0.05) -> str:
        """What `print` shows, at any level."""
        return "\n".join(fit_text.fit_lines(self, level(alpha)))

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Both graphs: as arrows from cause to effect for up to 15 series, and as matrices for more."""
        from ..graph.plots import plot_graphs

        return plot_graphs([self.instantaneous_graph(alpha), self.summary_graph(alpha)])

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`to_frame()` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.to_frame()), path)

    def to_json(self, path: str | os.PathLike[str] | None = None, alpha: float = 0.05) -> str | None:
        """The whole result, with the edges at `alpha`. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(fit_file.json_text(self, level(alpha)), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

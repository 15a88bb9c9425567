"""The result of `discover`."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..basics.arguments import one_of
from ..basics.arrays import Floats, Ints
from ..basics.files import text_or_file
from ..basics.labels import name_index
from ..graphs.solve import Evidence, Solution
from . import discovery_file, discovery_text, export, report
from .discovery_layout import discovery_layout
from .discovery_text import ranked_edges, undirected_links
from .discovery_words import GRADES, REASONS
from .effects import Effects
from .facts import Facts
from .fit import Fit, link_table
from .graph import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Discovery(Facts):
    """Which series cause which, how far each edge can be trusted, and how large it is. It holds none of the data.

    Attributes
    ----------
    fit, effects
        The `Fit` and the `Effects` behind it.
    names, n_obs, notes
        As on a `Fit`.
    """

    fit: Fit
    effects: Effects
    grade: Ints  # effect × cause; 0 for no edge
    reason: np.ndarray  # the keys of `REASONS`
    adjusted_p_values: Floats
    call: str
    longest_delay: int = 0  # for which the residuals were searched

    @property
    def lags(self) -> int:
        return self.fit.lags

    @property
    def horizon(self) -> int:
        return self.effects.horizon

    @property
    def alpha(self) -> float:
        return self.effects.alpha

    @property
    def inputs(self) -> list[Hashable]:
        return self.effects.inputs

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each pair found, the best evidence first.

        `reason` says why the `evidence` is not higher. `lag` is the first lag at which the cause acts. `size`,
        `lower`, `upper` and `settled` are the move at the horizon, if the cause is held one unit higher.
        """
        effect, cause, lag = ranked_edges(self).T
        names, lasting = name_index(self.names, ""), self.effects.lasting_columns
        assert lasting is not None
        return pd.DataFrame(
            {
                "cause": names[cause],
                "effect": names[effect],
                "evidence": pd.Series([GRADES[grade] for grade in self.grade[effect, cause]], dtype=str),
                "reason": pd.Series([REASONS[key] for key in self.reason[effect, cause]], dtype=str),
                "p_value": self.adjusted_p_values[effect, cause],
                "lag": lag,
                "size": lasting["estimate"][-1, effect, cause],
                **{name: lasting[name][-1, effect, cause] for name in ("lower", "upper", "settled")},
            }
        )

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a step, in no known direction: `first`, `second`, `correlation`."""
        return link_table(undirected_links(self), name_index(self.names, ""))

    def graph(self, evidence: str = "moderate") -> Graph:
        """The edges with at least that evidence, and those that follow from them."""
        least = list(GRADES.values()).index(one_of(evidence, "evidence", list(GRADES.values()))) + 1
        chosen = self.grade >= least
        p_values = np.where(chosen, self.adjusted_p_values, 1)
        solution = Solution(Evidence(p_values, p_values, acyclic=False), self.alpha, chosen, self.alpha)
        return Graph("summary", self.names, np.arange(len(self.names)), solution, corrected=True)

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(discovery_text.discovery_lines(self))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """One graph, with causes above effects: the grade in the line, the size on it, and links without arrows."""
        from .layered_plot import plot_layout

        return plot_layout(discovery_layout(self), self.names, ax)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(report.page(self), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`edges` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(export.csv_text(self.edges), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(discovery_file.json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return report.short_form(self)

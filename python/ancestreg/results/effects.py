"""The result of `causal_effects`."""

import html
import os
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..basics.arguments import level, positions_of, switch
from ..basics.arrays import Floats
from ..basics.files import text_or_file
from ..basics.labels import long_table, name_index
from ..graphs.solve import Evidence, Solution
from ..simulation.svar import SVAR
from . import effects_file, export
from .effects_file import DIRECT, RESPONSES
from .effects_text import effect_lines
from .facts import Facts
from .graph import Graph, Sizes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MOST_PANELS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Effects(Facts):
    """How much each series moves each other one: directly, and over time. It holds none of the data.

    `names`, `lags`, `n_obs`, `notes` and `diagnostics` are as on a `Fit`.
    """

    alpha: float
    order_positions: list[int] | None  # None if no effect within a step is claimed
    order_given: bool
    shocks: Floats
    direct_columns: dict[str, Any]  # each as lag × effect × cause
    response_columns: dict[str, Any]  # each as horizon × effect × cause
    shares: Floats

    @property
    def lags(self) -> int:
        return len(self.direct_columns["estimate"]) - 1

    @property
    def horizon(self) -> int:
        return len(self.shares)

    @property
    def order(self) -> list[Hashable] | None:
        """The best order within a step, causes first; None with `instantaneous=False`."""
        return None if self.order_positions is None else [self.names[i] for i in self.order_positions]

    @property
    def shock_sizes(self) -> pd.Series:
        """The standard deviation of each series' shock."""
        return pd.Series(self.shocks, name_index(self.names, "series"), name="shock_size", copy=True)

    @property
    def direct(self) -> pd.DataFrame:
        """One row for each cause, effect and lag, in the data's units. docs/effects.md describes the columns."""
        table = long_table({name: self.direct_columns[name] for name in DIRECT}, self.names, "lag")
        itself = np.eye(len(self.names), dtype=bool)[..., None] & (np.arange(self.lags + 1) == 0)
        return table[~itself.ravel()].reset_index(drop=True)

    @property
    def responses(self) -> pd.DataFrame:
        """To a shock of one unit, from the horizon 0. `implied` is the fitted model's smooth curve."""
        return long_table({name: self.response_columns[name] for name in RESPONSES}, self.names, "horizon")

    @property
    def variance_shares(self) -> pd.DataFrame:
        """Each shock's `share` of the variance of a forecast's error, from the horizon 1, in the best order."""
        return long_table({"share": self.shares}, self.names, "horizon", 1)

    def direct_graph(self, alpha: float | None = None, *, robustness: float = 0) -> Graph:
        """The pairs with a significant direct effect at some lag that is at least this robust. It is not closed."""
        alpha, columns, count = self.alpha if alpha is None else level(alpha), self.direct_columns, len(self.names)
        if not (isinstance(robustness, Real) and 0 <= robustness <= 1):
            raise ValueError(f"robustness must be a share from 0 to 1, such as 0.1, not {robustness!r}.")
        counted = (columns["robustness"] >= robustness) & ~np.eye(count, dtype=bool)
        p_values, adjusted = (np.where(counted, columns[name], 1) for name in ("p_value", "adjusted_p_value"))
        evidence = Evidence(p_values.min(axis=0), adjusted.min(axis=0), acyclic=False)
        solution = Solution(evidence, alpha, *evidence.edges(alpha), closed=False)
        sizes = Sizes(adjusted < alpha, columns["estimate"], columns["standardised"])
        return Graph("direct", self.names, np.arange(count), solution, True, sizes)

    def to_svar(self, *, pruned: bool = False) -> SVAR:
        """The fitted model in the best order, with its shock sizes.

        In it nearly every pair has some small effect. With `pruned`, those that are not significant are 0, so that a
        `study` has false edges to count.
        """
        kept = (self.direct_columns["adjusted_p_value"] < self.alpha) | (not switch(pruned, "pruned"))
        return SVAR(np.where(kept, self.direct_columns["estimate"], 0), names=self.names, shock_sizes=self.shocks)

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(effect_lines(self))

    def plot(self) -> "Figure":
        """The direct graph, with each effect's sign, size and lag."""
        return self.direct_graph().plot()

    def plot_responses(self, causes: Any = None, effects: Any = None) -> "Figure":
        """A grid of responses with their bands. Unless they are named, it has at most six causes and six effects."""
        from .effects_plots import plot_responses

        chosen = [
            default if wanted is None else positions_of(wanted, self.names, role)
            for wanted, default, role in zip((causes, effects), shown_series(self), ("cause", "effect"), strict=True)
        ]
        if not all(chosen):
            raise ValueError("causes and effects must each name at least one series, or be left out.")
        return plot_responses(self, *chosen)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`direct` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(export.csv_text(self.direct), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(effects_file.json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


def shown_series(effects: Effects) -> tuple[list[int], list[int]]:
    """The causes and the effects of a grid of responses, unless the user chooses: those of the strongest edges."""
    everyone = effects.order_positions or list(range(len(effects.names)))
    effect, cause = effects.direct_graph().solution.edge_pairs().T
    causes, targets = (list(dict.fromkeys([*side.tolist(), *everyone]))[:MOST_PANELS] for side in (cause, effect))
    return sorted(causes, key=everyone.index), sorted(targets, key=everyone.index)

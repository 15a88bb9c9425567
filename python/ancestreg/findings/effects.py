"""Direct effects and responses, and their tables."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import level
from ..arrays import Floats
from ..graphs.solve import Evidence, Solution
from ..labels import long_table, name_index
from .facts import Facts
from .graph import PlainGraph, Sizes

DIRECT = ("estimate", "lower", "upper", "p_value", "adjusted_p_value", "standardised", "robustness", "settled")
RESPONSES = ("estimate", "lower", "upper", "implied", "settled")


@dataclass(frozen=True, repr=False, eq=False)
class PlainEffects(Facts):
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


def direct_graph_of(effects: PlainEffects, alpha: float | None = None, robustness: float = 0) -> PlainGraph:
    alpha, columns, count = effects.alpha if alpha is None else level(alpha), effects.direct_columns, len(effects.names)
    if not (isinstance(robustness, Real) and 0 <= robustness <= 1):
        raise ValueError(f"robustness must be a share from 0 to 1, such as 0.1, not {robustness!r}.")
    counted = (columns["robustness"] >= robustness) & ~np.eye(count, dtype=bool)
    p_values, adjusted = (np.where(counted, columns[name], 1) for name in ("p_value", "adjusted_p_value"))
    evidence = Evidence(p_values.min(axis=0), adjusted.min(axis=0), acyclic=False)
    solution = Solution(evidence, alpha, *evidence.edges(alpha), closed=False)
    sizes = Sizes(adjusted < alpha, columns["estimate"], columns["standardised"])
    return PlainGraph("direct", effects.names, np.arange(count), solution, True, sizes)

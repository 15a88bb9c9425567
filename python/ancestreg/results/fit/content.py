"""What a fit holds, and the tables that follow from it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import level, position_of
from ...base.arrays import Floats, Ints
from ...base.labels import lag_table, name_index
from ...base.p_values import critical_value, two_sided_p
from ...base.phrases import quoted
from ...errors import DataError
from ...paper.graphs import target_evidence
from ...svar.table import TESTS
from ..facts import Facts
from ..graph.content import undirected
from ..graph.p_tables import Tests
from ..graph.result import Graph


@dataclass(frozen=True, repr=False, eq=False)
class FitContent(Facts):
    """The fields and the tables of a `Fit`."""

    target_positions: Ints
    z: Floats  # lag × target × cause
    p: Floats
    test: str
    f: float | str | None  # the power, or "function"; None for the tests that have no f
    correlated: list[tuple[int, int, float]] = field(default_factory=list)  # positions, and the partial correlation

    @property
    def lags(self) -> int:
        return len(self.p) - 1

    @property
    def targets(self) -> list[Hashable]:
        return [self.names[i] for i in self.target_positions]

    @property
    def p_values(self) -> pd.DataFrame:
        """Index `effect`, columns (`lag`, `cause`); not corrected. `fit.p_values[0]` is the matrix of lag 0."""
        table = lag_table(self.p, self.targets, self.names)
        if TESTS[self.test].screened:
            table.attrs["screened"] = TESTS[self.test].screened
        return table

    @property
    def z_values(self) -> pd.DataFrame:
        """Shaped like `p_values`. For the tests other than "ols", the two-sided normal quantile of the p-value."""
        return lag_table(self.z, self.targets, self.names)

    @cached_property
    def model_p_value(self) -> float:
        """The level at which the instantaneous graph has no cycle, started from 1. A small one rejects the model."""
        return self.instantaneous_graph(1.0).alpha

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a time step but have no instantaneous edge: `first`, `second`, `correlation`.

        The correlation is the partial one of their innovations, given the other series. Its 95% interval from `lower`
        to `upper` and its unadjusted `p_value` are by Fisher's z, for independent rows. Those of `discover` need less.
        """
        table = link_table(undirected(self.correlated, self.instantaneous_graph()), name_index(self.names, ""))
        fisher_z = np.arctanh(table["correlation"].to_numpy())
        error = 1 / np.sqrt(max(self.n_obs - len(self.names) * (self.lags + 1) - 1, 1))
        margin = critical_value(0.05) * error
        p_value = two_sided_p(fisher_z / error)
        return table.assign(lower=np.tanh(fisher_z - margin), upper=np.tanh(fisher_z + margin), p_value=p_value)

    def to_frame(self) -> pd.DataFrame:
        """One row for each test: `cause`, `effect`, `lag`, `z_value`, `p_value`. Self-pairs at lag 0 are no tests."""
        return self._rows(np.arange(len(self.target_positions)))

    def ancestors(self, target: Hashable, alpha: float = 0.05) -> pd.DataFrame:
        """The significant tests of one target, its own lags included, after Holm's correction over all of them."""
        if self.names[position_of(target, self.names, "target")] not in self.targets:
            raise DataError(f"The causes of {quoted(target)} were not tested. Fit again with it among the targets.")
        alpha, row = level(alpha), self.targets.index(target)
        own = int(self.target_positions[row])
        adjusted = np.delete(target_evidence(self.p[:, row], own, TESTS[self.test].screened), own)
        tests = self._rows(np.array([row])).assign(adjusted_p_value=adjusted)
        return tests[adjusted < alpha].reset_index(drop=True)

    @property
    def _tests(self) -> Tests:
        return Tests(self.p, self.names, self.target_positions, TESTS[self.test].screened)

    def _rows(self, rows: Ints) -> pd.DataFrame:
        place, lag, cause = np.indices((len(rows), self.lags + 1, len(self.names))).reshape(3, -1)
        tested = (lag > 0) | (cause != self.target_positions[rows[place]])
        row, lag, cause = rows[place[tested]], lag[tested], cause[tested]
        names = name_index(self.names, "")
        values = {"z_value": self.z[lag, row, cause], "p_value": self.p[lag, row, cause]}
        return pd.DataFrame({"cause": names[cause], "effect": names[self.target_positions[row]], "lag": lag, **values})

    def instantaneous_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at lag 0, free of cycles. `exclude` holds (cause, effect) pairs that are not to be tested."""
        graph = self._tests.graph("instantaneous", alpha, correction, exclude)
        return replace(graph, tested=not TESTS[self.test].first_lag)

    def summary_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at any lag. It may have cycles."""
        return self._tests.graph("summary", alpha, correction, exclude)


def link_table(links: list[tuple[int, int, float]], names: pd.Index) -> pd.DataFrame:
    first, second = np.array([link[:2] for link in links], dtype=int).reshape(-1, 2).T
    correlations = np.array([link[2] for link in links])
    return pd.DataFrame({"first": names[first], "second": names[second], "correlation": correlations})

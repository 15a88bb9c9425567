"""The tests of every pair of series at every lag, and their tables."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import level, position_of
from ..arrays import Floats, Ints
from ..checks.check import Check
from ..errors import DataError
from ..graphs.solve import target_evidence
from ..inference.table import TESTS
from ..kernel.lag_order import CRITERIA
from ..labels import lag_table, name_index
from ..phrases import quoted
from .graph import PlainGraph, Tests


@dataclass(frozen=True, repr=False, eq=False)
class PlainFit:
    names: list[Hashable]
    target_positions: Ints
    z: Floats  # lag × target × cause
    p: Floats
    test: str
    f: float | str | None  # the power, or "function"; None for the tests that have no f
    intercept: bool
    n_rows: int
    n_obs: int
    covariates: list[Hashable] = field(default_factory=list)
    trend: bool = False
    seasons: int | None = None
    criterion: str | None = None
    criteria: Floats | None = None  # order × criterion
    notes: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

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

    @property
    def lag_selection(self) -> pd.DataFrame | None:
        """The information criteria by order, if the order was chosen by one."""
        if self.criteria is None:
            return None
        return pd.DataFrame(self.criteria, columns=list(CRITERIA), copy=True).rename_axis("lags")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """One row for each check of the assumptions: `check`, `passed` and `detail`."""
        rows = [(check.name, check.passed, check.detail) for check in self.checks]
        return pd.DataFrame(rows, columns=["check", "passed", "detail"]).astype({"passed": bool})

    @cached_property
    def model_p_value(self) -> float:
        """The level at which the instantaneous graph has no cycle, started from 1. A small one rejects the model."""
        return graph_of(self, "instantaneous", 1.0).alpha

    def to_frame(self) -> pd.DataFrame:
        """One row for each test: `cause`, `effect`, `lag`, `z_value`, `p_value`. Self-pairs at lag 0 are no tests."""
        return self._rows(np.arange(len(self.target_positions)))

    def ancestors(self, target: Hashable, alpha: float = 0.05) -> pd.DataFrame:
        """The significant tests of one target, its own lags included, after Holm's correction over all of them."""
        if self.names[position_of(target, self.names, "target")] not in self.targets:
            raise DataError(f"The causes of {quoted(target)} were not tested. Fit again with it among the targets.")
        alpha, row = level(alpha), self.targets.index(target)
        own = int(self.target_positions[row])
        adjusted = np.delete(target_evidence(self.p[:, row], own), own)
        tests = self._rows(np.array([row])).assign(adjusted_p_value=adjusted)
        return tests[adjusted < alpha].reset_index(drop=True)

    def _rows(self, rows: Ints) -> pd.DataFrame:
        place, lag, cause = np.indices((len(rows), self.lags + 1, len(self.names))).reshape(3, -1)
        tested = (lag > 0) | (cause != self.target_positions[rows[place]])
        row, lag, cause = rows[place[tested]], lag[tested], cause[tested]
        names = name_index(self.names, "")
        values = {"z_value": self.z[lag, row, cause], "p_value": self.p[lag, row, cause]}
        return pd.DataFrame({"cause": names[cause], "effect": names[self.target_positions[row]], "lag": lag, **values})


def graph_of(
    fit: PlainFit, kind: str, alpha: float, correction: str | None = "holm", exclude: Iterable[Any] | None = ()
) -> PlainGraph:
    tests = Tests(fit.p, fit.names, fit.target_positions, TESTS[fit.test].screened)
    return tests.graph(kind, alpha, correction, exclude)

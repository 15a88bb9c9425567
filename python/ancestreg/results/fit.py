"""The result of ancestor regression."""

import html
import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arguments import level, position_of
from ..arrays import Floats, Ints
from ..errors import DataError
from ..files import write_text
from ..graphs.labels import lag_table, name_index
from ..graphs.solve import target_evidence
from ..kernel.lag_order import CRITERIA
from ..phrases import quoted
from . import export, text
from .checks import Check
from .graph import Graph, Tests

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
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
        if self._tests.screened:
            table.attrs["screened"] = True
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
        return self.instantaneous_graph(1.0).alpha

    @property
    def _tests(self) -> Tests:
        return Tests(self.p, self.names, self.target_positions, screened=self.test != "ols")

    def instantaneous_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at lag 0, free of cycles. `exclude` holds (cause, effect) pairs that are not to be tested."""
        return self._tests.graph("instantaneous", alpha, correction, exclude)

    def summary_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at any lag. It may have cycles."""
        return self._tests.graph("summary", alpha, correction, exclude)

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

    def summary(self, alpha: float = 0.05) -> str:
        """What `print` shows, at any level."""
        return "\n".join(text.fit_lines(self, level(alpha)))

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Both graphs: as arrows from cause to effect for up to 15 series, and as matrices for more."""
        from .plots import plot_graphs

        return plot_graphs([self.instantaneous_graph(alpha), self.summary_graph(alpha)])

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`to_frame()` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return _deliver(export.csv_text(self.to_frame()), path)

    def to_json(self, path: str | os.PathLike[str] | None = None, alpha: float = 0.05) -> str | None:
        """The whole result, with the edges at `alpha`. It is returned, or written to `path` for `read_fit`."""
        from .stored import json_text

        return _deliver(json_text(self, level(alpha)), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def _rows(self, rows: Ints) -> pd.DataFrame:
        place, lag, cause = np.indices((len(rows), self.lags + 1, len(self.names))).reshape(3, -1)
        tested = (lag > 0) | (cause != self.target_positions[rows[place]])
        row, lag, cause = rows[place[tested]], lag[tested], cause[tested]
        names = name_index(self.names, "")
        values = {"z_value": self.z[lag, row, cause], "p_value": self.p[lag, row, cause]}
        return pd.DataFrame({"cause": names[cause], "effect": names[self.target_positions[row]], "lag": lag, **values})


def _deliver(content: str, path: str | os.PathLike[str] | None) -> str | None:
    if path is None:
        return content
    write_text(path, content)
    return None

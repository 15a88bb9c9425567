"""Graphs from the p-values of all tests: those of a fit, or a user's own table of them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import level, pairs_named, positions_of
from ...base.arrays import Floats, Ints
from ...base.phrases import quoted
from ...errors import DataError
from ...paper.graphs import Screened, Solution, instantaneous_evidence, summary_evidence
from .result import Graph


@dataclass(frozen=True, eq=False)
class Tests:
    """The p-values that graphs are made from."""

    __test__ = False

    p_values: Floats  # lag × target × cause
    names: list[Hashable]
    targets: Ints
    screened: Screened

    def graph(
        self, kind: str, alpha: float, correction: str | None = "holm", exclude: Iterable[Any] | None = ()
    ) -> Graph:
        alpha = level(alpha)
        if correction not in ("holm", None):
            raise ValueError(f"correction must be 'holm', or None (NULL in R) for no correction, not {correction!r}.")
        options: dict[str, Any] = {"correct": correction is not None, "excluded": pairs_named(exclude, self.names)}
        evidence_of = instantaneous_evidence if kind == "instantaneous" else summary_evidence
        evidence = evidence_of(self.p_values, self.targets, screened=self.screened, **options)
        solution = Solution(evidence, alpha, *evidence.edges(alpha))
        return Graph(kind, self.names, self.targets, solution, correction is not None, excluded=options["excluded"])


def instantaneous_graph(
    p_values: pd.DataFrame, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
) -> Graph:
    """The paper's Algorithm 2 on a table shaped like `fit.p_values`, or on its part for lag 0.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(shifted=True), lags=6)
    >>> ar.instantaneous_graph(fit.p_values).edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    return tests_of(p_values).graph("instantaneous", alpha, correction, exclude)


def summary_graph(
    p_values: pd.DataFrame, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
) -> Graph:
    """The paper's Algorithm 3 on a table shaped like `fit.p_values`.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(), lags=6)
    >>> ar.summary_graph(fit.p_values, alpha=0.01).edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    return tests_of(p_values).graph("summary", alpha, correction, exclude)


def tests_of(table: pd.DataFrame) -> Tests:
    shape = "It needs the effects as its index and (lag, cause) as its columns, as fit.p_values has."
    if not isinstance(table, pd.DataFrame) or table.empty or table.columns.nlevels > 2:
        raise DataError(f"The p-values must be a DataFrame. {shape}")
    columns = list(table.columns) if table.columns.nlevels == 2 else [(0, name) for name in table.columns]
    lags, names = {lag for lag, _ in columns}, list(dict.fromkeys(name for _, name in columns))
    place = {column: i for i, column in enumerate(columns)}
    all_lags = set(range(len(lags)))
    has_each_once = len(place) == len(columns) == len(lags) * len(names)
    if lags != all_lags or not has_each_once:
        raise DataError(f"The table of p-values must have each cause once at each lag from 0 on. {shape}")
    targets = np.array(positions_of(list(table.index), names, "effect"))
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError("The table of p-values holds text. It must hold numbers from 0 to 1.") from None
    places_by_lag = [[place[lag, name] for name in names] for lag in range(len(lags))]
    values = values[:, places_by_lag].transpose(1, 0, 2)  # lag × effect × cause
    values[:, np.arange(len(targets)), targets] = 1  # self-pairs are not used, so they may be missing
    invalid = ~((values >= 0) & (values <= 1))
    if invalid.any():
        lag, row, cause = np.argwhere(invalid)[0]
        raise DataError(
            f"The p-value of {quoted(names[cause])} on {quoted(table.index[row])} at lag {lag} is "
            f"{values[lag, row, cause]}. "
            "It must be from 0 to 1; put a pair that was not tested in exclude, with the p-value 1."
        )
    screened = table.attrs.get("screened")
    return Tests(values, names, targets, "everywhere" if screened == "everywhere" else bool(screened))

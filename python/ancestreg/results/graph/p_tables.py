"""Graphs from a user's own table of p-values."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...basics.arguments import positions_of
from ...basics.phrases import quoted
from ...errors import DataError
from .result import Graph
from .tests import Tests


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

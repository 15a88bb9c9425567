"""The paper's analyses of real data."""

import os

import pandas as pd

from .. import datasets
from ..ancestor_regression import ancestor_regression
from ..errors import DataError
from ..reading.reader import read_series

LAGS = 6


def paper_data(dairy: str | os.PathLike[str] | None = None) -> dict[str, pd.DataFrame]:
    """The dairy prices are not public, so they are among the data only if the user has the file."""
    data = {
        "Old Faithful": datasets.geyser(),
        "Old Faithful, shifted": datasets.geyser(shifted=True),
        "Gas furnace": datasets.gas_furnace(),
    }
    if dairy is not None:
        data["Dairy"] = read_series(dairy, quiet=True)
        if data["Dairy"].shape[1] != 2:
            raise DataError(
                f"The dairy file must hold two series, the prices of butter and cheddar, not {data['Dairy'].shape[1]}."
            )
    return data


def p_value_table(data: dict[str, pd.DataFrame], intercept: bool = False) -> pd.DataFrame:
    """Both directions in both graphs, for data sets of two series. The p-values are not adjusted, as in the paper."""
    rows = []
    for title, series in data.items():
        fit = ancestor_regression(series, LAGS, intercept=intercept, checks=False)
        for graph in (fit.instantaneous_graph(), fit.summary_graph()):
            for cause, effect in (fit.names, fit.names[::-1]):
                rows.append(
                    (title, graph.kind, cause, effect, graph.p_values[cause][effect], graph.adjacency[cause][effect])
                )
    return pd.DataFrame(rows, columns=["dataset", "graph", "cause", "effect", "p_value", "significant"])

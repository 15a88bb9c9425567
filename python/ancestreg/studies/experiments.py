"""The paper's experiments: its simulations, at a quick size or at the paper's, and its analyses of real data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from .. import datasets
from ..ancestor_regression import ancestor_regression
from ..data.reading.reader import read_series
from ..errors import DataError
from ..svar.paper_models import paper_models, random_svar
from .result import Study
from .study import study

# For each number of series and method: how many models are run at each number of rows.
Sizes: TypeAlias = Mapping[tuple[int, str], Mapping[int, int]]

QUICK: Sizes = {
    (6, "ols"): {100: 200, 1000: 200, 10_000: 200, 100_000: 200},
    (6, "lingam"): {100: 200, 1000: 200, 10_000: 200, 100_000: 50},
    (10, "ols"): {100: 100, 1000: 100, 10_000: 100, 100_000: 100},
    (10, "lingam"): {100: 100, 1000: 100, 10_000: 100, 100_000: 20},
    (50, "ols"): {1000: 40, 10_000: 40, 100_000: 20},
    (50, "lingam"): {1000: 20, 10_000: 10},
}
_ALL = {10**power: 1000 for power in range(2, 7)}
# One LiNGAM fit of 50 series and a million rows takes minutes, so it alone has fewer runs than in the paper.
FULL: Sizes = {
    (6, "ols"): _ALL,
    (6, "lingam"): _ALL | {10**6: 100},
    (10, "ols"): _ALL,
    (10, "lingam"): _ALL | {10**6: 100},
    (50, "ols"): {n: models for n, models in _ALL.items() if n > 100},
    (50, "lingam"): {1000: 1000, 10_000: 1000, 100_000: 100, 10**6: 10},
}
TARGET = "x4"
# The numbers of series, and how many of them are hidden.
SIMULATED = {
    "target": ((6,), 0),
    "network": ((6,), 0),
    "hidden": ((6,), 1),
    "large": ((10, 50), 0),
    "large_hidden": ((10, 50), 1),
}
LAGS = 6


@dataclass(frozen=True)
class Experiment:
    sizes: Sizes
    seed: int = 0
    n_jobs: int | None = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool = True

    def table(self, name: str) -> pd.DataFrame:
        dimensions, hidden = SIMULATED[name]
        if name == "target":
            studies = self._studies(6, "ols", hidden)
            curves = pd.concat([part.curves() for part in studies]).query("graph == 'target'")
            z_values = pd.concat([part.z_table() for part in studies])
            runs = curves.groupby("n")["runs"].first()
            z_values = z_values.assign(panel="z", runs=z_values["n"].map(runs))
            return pd.concat([z_values, curves.drop(columns="graph").assign(panel="curve")], ignore_index=True)
        parts = [
            part.curves(None if method == "ols" else [0.05]).assign(d=d)
            for d in dimensions
            for method in ("ols", "lingam")
            for part in self._studies(d, method, hidden)
        ]
        return pd.concat(parts).query("graph != 'target'").reset_index(drop=True)

    def _studies(self, d: int, method: str, hidden: int) -> list[Study]:
        sizes = self.sizes[d, method]
        most = max(sizes.values())
        models = paper_models() if d == 6 else [random_svar(d, seed=[self.seed, d, i]) for i in range(most)]
        folder = None if self.checkpoint is None else Path(self.checkpoint)
        return [
            study(
                models[:count],
                n,
                methods=method,
                hidden=hidden,
                seed=self.seed,
                n_jobs=self.n_jobs,
                intercept=False,
                target=TARGET if d == 6 and not hidden else None,
                checkpoint=folder and folder / f"d{d}-hidden{hidden}-{method}-n{n}-models{count}",
                progress=self.progress,
            )
            for n, count in sizes.items()
        ]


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

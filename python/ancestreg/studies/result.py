"""The result of a study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.arguments import level, one_or_many
from .runs import KINDS, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GRAPHS = ("instantaneous", "summary", "target")
# Dense where the error rate moves, and down to where only p-values of 0 are left, which hidden series produce.
CURVE_LEVELS = (
    *(10.0**-power for power in (300, 200, 150, 100, 70, 50, 40, 30, 25, 20, 16, 13, 10, 8, 7, 6, 5, 4)),
    *(0.0003, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15),
    *(tenths / 10 for tenths in range(2, 11)),
)


class Study:
    """Error rates and power, from `study`.

    `fwer` is the share of runs with a false edge. `power` is the share of true ancestor pairs found, pooled over the
    runs; it is missing if there are none. LiNGAM has no level, and only an instantaneous graph.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = sorted(records, key=lambda record: (record["n"], record["model"], record["repeat"]))
        groups: dict[tuple[str, str, int], list[Record]] = {}
        for record in self.records:
            for score in record["scores"]:
                where = {"model": record["model"], "repeat": record["repeat"]}
                groups.setdefault((score["method"], score["graph"], record["n"]), []).append(score | where)
        methods = list(dict.fromkeys(key[0] for key in groups))
        rank = {(method, graph, n): (methods.index(method), GRAPHS.index(graph), n) for method, graph, n in groups}
        self._groups = {key: groups[key] for key in sorted(groups, key=rank.__getitem__)}

    def __repr__(self) -> str:
        return "Error rate (fwer) and power at level 0.05\n" + self.table().to_string(index=False, float_format="%.3f")

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns `method`, `graph`, `n`, `runs`, `fwer` and `power` at one level."""
        return self.curves([level(alpha)]).drop(columns="alpha")

    def curves(self, alphas: Sequence[float] | None = None) -> pd.DataFrame:
        """The table at many levels, with the column `alpha`. Cycles are resolved at each level."""
        levels = np.array(CURVE_LEVELS if alphas is None else [level(alpha) for alpha in one_or_many(alphas)])
        rows: list[tuple[Any, ...]] = []
        for key, scores in self._groups.items():
            false = np.sort([score["false"] for score in scores])
            true = np.sort(np.concatenate([score["true"] for score in scores]))
            fwer = np.searchsorted(false, levels) / len(false)
            power = np.searchsorted(true, levels) / (len(true) or np.nan)
            rows += [(*key, len(scores), *point) for point in zip(levels, fwer, power, strict=True)]
        return pd.DataFrame(rows, columns=["method", "graph", "n", "runs", "alpha", "fwer", "power"])

    def by_run(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row for each run, method and graph, for standard errors that cluster by run. Models count from 1."""
        alpha = level(alpha)
        rows = [
            (
                *key,
                run["model"] + 1,
                run["repeat"] + 1,
                run["false"] < alpha,
                sum(p < alpha for p in run["true"]),
                len(run["true"]),
            )
            for key, scores in self._groups.items()
            for run in scores
        ]
        return pd.DataFrame(rows, columns=["method", "graph", "n", "model", "run", "false_edge", "found", "true"])

    def plot(self, alpha: float = 0.05) -> "Figure":
        """The power and the error rate against the number of rows."""
        import matplotlib.pyplot as plt

        table, styles = self.table(alpha), {"instantaneous": "o-", "summary": "s--", "target": "^:"}
        figure, (power, error) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        methods = list(table["method"].unique())
        for (method, graph), rows in table.groupby(["method", "graph"], sort=False):
            colour = f"C{methods.index(method)}"
            power.plot(rows["n"], rows["power"], styles[graph], color=colour, label=f"{method}, {graph}")
            error.plot(rows["n"], rows["fwer"], styles[graph], color=colour)
        error.axhline(alpha, color="grey", linestyle=":")
        power.set(xscale="log", xlabel="Rows", ylabel="Power", ylim=(0, 1.03))
        error.set(xscale="log", xlabel="Rows", ylabel=f"Family-wise error rate (level {alpha:g})", ylim=(0, None))
        figure.legend(loc="outside right center", frameon=False)
        return figure

    def z_table(self) -> pd.DataFrame:
        """The mean absolute z-value of the study's `target`, by kind of pair."""
        rows = []
        for (method, graph, n), scores in self._groups.items():
            for place, kind in enumerate(KINDS if graph == "target" else ()):
                values = pd.Series(np.concatenate([score["abs_z"][place] for score in scores]))
                rows.append((method, kind, n, len(values), values.mean(), values.sem()))
        if not rows:
            raise ValueError("This study kept no z-values. Run it with a target, such as target='x4'.")
        return pd.DataFrame(rows, columns=["method", "kind", "n", "count", "mean_abs_z", "standard_error"])

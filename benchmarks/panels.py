"""The error rate of `discover` on panels, for benchmarks/results/error-rates.md."""

import argparse
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from benchmarks.report import markdown, publish

RECORDINGS = (20, 100, 500, 2000)
ROWS = (4, 8, 15, 30, 120)
BURN_IN = 60
LARGE = 4000  # rows; a larger panel gets a fifth of the runs


class Cell(NamedTuple):
    n_recordings: int
    n_rows: int
    own_lag: float
    slopes_differ: bool
    has_dropout: bool


def simulated(cell: Cell, seed: int) -> pd.DataFrame:
    """Two series whose shocks correlate at 0.7. On average over the recordings, neither Granger-causes the other.

    The first series has the cell's own lag, and the second has 0.2. Where the slopes differ, each is moved by a
    uniform draw with a standard deviation of 0.1, or of 0.04 for an own lag of 0.9. With dropout, each recording ends
    at a random time in its second half.
    """
    rng = np.random.default_rng([seed, cell.n_recordings, cell.n_rows])
    slopes = np.tile(np.diag([cell.own_lag, 0.2]), (cell.n_recordings, 1, 1))
    if cell.slopes_differ:
        reach = np.array([[0.17 if cell.own_lag < 0.8 else 0.07, 0], [0.17, 0.17]])
        slopes += rng.uniform(-1, 1, slopes.shape) * reach
    shocks = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], (BURN_IN + cell.n_rows, cell.n_recordings))
    for time in range(1, len(shocks)):
        shocks[time] += np.einsum("rjk,rk->rj", slopes, shocks[time - 1])
    values = shocks[BURN_IN:] + rng.normal(size=(cell.n_recordings, 2))
    if cell.has_dropout:
        last = rng.integers(cell.n_rows // 2, cell.n_rows + 1, cell.n_recordings)
        values[np.arange(cell.n_rows)[:, None] > last] = np.nan
    times, ids = np.indices(values.shape[:2])
    columns = {"id": ids, "t": times, "a": values[..., 0], "b": values[..., 1]}
    return pd.DataFrame({name: column.T.ravel() for name, column in columns.items()})


def rates(cell: Cell, n_runs: int) -> dict[str, float]:
    """The shares of the runs with a false edge above weak, with a silent one, with a warning, and with one lag."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    outcomes = []
    if cell.n_recordings * cell.n_rows > LARGE:
        n_runs //= 5
    for seed in range(n_runs):
        found = ar.discover(simulated(cell, seed), groups="id", time="t", progress=False)
        is_false = bool((found.edges["evidence"] != "weak").any())
        warns = any(check.voids for check in found._record.checks)
        outcomes.append({"false": is_false, "silent": is_false and not warns, "warns": warns, "lag": found.lags == 1})
    result = pd.DataFrame(outcomes).mean().to_dict()
    print(cell, result, flush=True)
    return cell._asdict() | result


def summary(table: pd.DataFrame, n_runs: int) -> str:
    rows = []
    for (n_recordings, n_rows), cells in table.groupby(["n_recordings", "n_rows"]):
        quiet = cells[cells["warns"] < 0.5]
        rows.append(
            [
                f"{n_recordings} × {n_rows}",
                f"{len(quiet)} of {len(cells)}",
                f"{quiet['false'].max():.3f}",
                f"{cells['silent'].max():.3f}",
                f"{cells['lag'].min():.2f}",
            ]
        )
    titles = [
        "Recordings × rows",
        "Cells without a warning",
        "Their worst FWER",
        "Worst silent FWER",
        "Least share with one lag",
    ]
    runs = f"Each cell has {n_runs} runs, or {n_runs // 5} if its panel has over {LARGE:,} rows."
    return f"{markdown(titles, rows)}\n\n{runs}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=150)
    parser.add_argument("--most-rows", type=int, default=60_000, help="leave out panels with more rows in all")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    grid = product(RECORDINGS, ROWS, (0.5, 0.9), (False, True), (False, True))
    cells = [Cell(*one) for one in grid if one[0] * one[1] <= options.most_rows]
    table = pd.DataFrame(Parallel(options.jobs)(delayed(rates)(cell, options.runs) for cell in cells))
    publish("error-rates.md", "panels", summary(table, options.runs))


if __name__ == "__main__":
    main()

"""How often `discover` finds an edge's delay to the lag, for benchmarks/results/error-rates.md."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ancestreg as ar
from benchmarks.report import markdown, publish, share


def simulated(delay: int, n_rows: int, size: float, correlation: float, seed: int) -> pd.DataFrame:
    shocks = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n_rows + 100)
    cause = lfilter([1], [1, -0.5], shocks[:, 0])
    effect = lfilter([1], [1, -0.4], size * np.roll(cause, delay) + shocks[:, 1])
    return pd.DataFrame({"a": cause[100:], "b": effect[100:]})


def found_and_right(delay: int, n_rows: int, size: float, correlation: float, n_runs: int) -> str:
    lags = []
    for seed in range(n_runs):
        edges = ar.discover(simulated(delay, n_rows, size, correlation, seed)).edges
        lags += list(edges.query("cause == 'a' and evidence != 'weak'")["lag"])
    return f"{share(len(lags) / n_runs)}, {share(np.mean(np.equal(lags, delay)))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    n_runs = parser.parse_args().runs
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rows = [
        [
            n_rows,
            size,
            correlation,
            *(found_and_right(delay, n_rows, size, correlation, n_runs) for delay in (1, 5, 15)),
        ]
        for (n_rows, size), correlation in product([(300, 0.6), (2000, 0.2)], (0, 0.5))
    ]
    titles = ["Rows", "Coefficient", "Correlation of the shocks", "Delay 1", "Delay 5", "Delay 15"]
    publish("error-rates.md", "delays", markdown(titles, rows))


if __name__ == "__main__":
    main()

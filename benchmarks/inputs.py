"""The error rate, the coverage and the delays of the edges out of inputs, for benchmarks/results/error-rates.md."""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from benchmarks.report import markdown, publish, share
from tests.made_up.tables import delayed as lagged
from tests.made_up.tables import memory

NOISES = ("normal", "lognormal", "t3", "rain-like inputs", "shared volatility", "a root of 0.97", "random walks")
NOISES += ("a tenth of the values missing", "a panel of ten", "a curved effect")
OWN_LAGS = {"a root of 0.97": 0.97, "random walks": 1.0}


def simulated(kind: str, n_rows: int, seed: int) -> tuple[pd.DataFrame, float]:
    """The input a acts on c one step later, and there is no other edge. Also c's own lag."""
    rng, own_lag = np.random.default_rng([seed, n_rows]), OWN_LAGS.get(kind, 0.5)
    noise = rng.standard_t(3, (n_rows, 4)) if kind == "t3" else rng.normal(size=(n_rows, 4))
    if kind == "lognormal":
        noise = np.exp(noise) / 2
    if kind == "shared volatility":
        noise *= np.exp(memory(0.25 * rng.normal(size=(n_rows, 1)), 0.95))
    inputs = memory(noise[:, :2], own_lag)
    if kind == "rain-like inputs":
        inputs = 2 * rng.exponential(size=(n_rows, 2)) * (rng.random((n_rows, 2)) < 0.2)
    drive = 2 * np.maximum(inputs[:, 0], 0) if kind == "a curved effect" else inputs[:, 0]
    outcome = memory(0.6 * lagged(drive, 1) + noise[:, 2], min(own_lag, 0.5))
    unmoved = memory(noise[:, 3], own_lag)
    data = pd.DataFrame({"a": inputs[:, 0], "b": inputs[:, 1], "c": outcome, "d": unmoved})
    if kind == "a tenth of the values missing":
        data = data.mask(rng.random(data.shape) < 0.1)
    if kind == "a panel of ten":
        unit = np.arange(n_rows) * 10 // n_rows
        data = (data + rng.normal(size=(10, 4))[unit]).assign(unit=unit)
    return data, min(own_lag, 0.5)


def true_size(own_lag: float, horizon: float) -> float:
    return float(0.6 * (1 - own_lag**horizon) / (1 - own_lag))


def outcome(kind: str, n_rows: int, seed: int) -> tuple[float, ...]:
    """Whether there is a false edge; and of the true one, whether it is found, covered and called curved."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    data, own_lag = simulated(kind, n_rows, seed)
    edges = ar.discover(data, inputs=["a", "b"], groups="unit" if "unit" in data else None).edges.query(
        "evidence != 'weak'"
    )
    is_true = (edges["cause"] == "a") & (edges["effect"] == "c")
    if not is_true.any():
        return len(edges) > 0, False, np.nan, np.nan
    edge = edges[is_true].iloc[0]
    return len(edges) > 1, True, edge["lower"] <= true_size(own_lag, 12) <= edge["upper"], edge["curved"]


def covered_slopes(seed: int) -> list[bool]:
    """The effect has the slopes −0.6, 0 and 0.6 between the input's terciles.

    A range's truth is its line through that.
    """
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    noise = np.random.default_rng(seed).normal(size=(1000, 2))
    cause = memory(noise[:, 0])
    low, high = np.quantile(cause, [1 / 3, 2 / 3])
    curve = np.maximum(low - cause, 0) + np.maximum(cause - high, 0)
    curves = ar.discover(
        pd.DataFrame({"a": cause, "b": memory(0.6 * lagged(curve, 1) + noise[:, 1])}), inputs="a"
    ).curves
    covers = []
    for row in curves.itertuples():
        is_within = (cause >= row.start) & (cause <= row.end)
        slope = np.polyfit(cause[is_within], curve[is_within], 1)[0]
        covers.append(row.lower <= slope * true_size(0.5, row.horizon) <= row.upper)
    return covers


def has_its_delay(delay: int, seed: int) -> bool:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    noise = np.random.default_rng(seed).normal(size=(2000, 2))
    cause = memory(noise[:, 0], 0.8)
    data = pd.DataFrame({"a": cause, "b": memory(0.4 * lagged(cause, delay) + noise[:, 1], 0.4)})
    # The delay comes from the regression alone, so the VAR need not reach it.
    return list(ar.discover(data, inputs="a", lags=1).edges["lag"]) == [delay]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    parallel, fewer_seeds, rows = Parallel(options.jobs), range(options.runs // 5), []
    right = [
        np.mean(parallel(delayed(has_its_delay)(delay, seed) for seed in fewer_seeds)) for delay in (1, 5, 15, 30, 48)
    ]
    slopes = np.concatenate(parallel(delayed(covered_slopes)(seed) for seed in fewer_seeds))
    words = (
        f"In {len(fewer_seeds)} runs of 2000 rows, delays of 1, 5, 15, 30 and 48 are found to the step in "
        f"{', '.join(f'{one:.0%}' for one in right)} of the runs. The intervals of a curve's slopes cover "
        f"{slopes.mean():.0%} of the true ones."
    )
    print(words, flush=True)
    for kind in NOISES:
        for n_rows in (150, 1000):
            outcomes = parallel(delayed(outcome)(kind, n_rows, seed) for seed in range(options.runs))
            rows.append(
                [kind, n_rows, *(share(rate, 3) for rate in np.nanmean(np.array(outcomes, dtype=float), axis=0))]
            )
            print(rows[-1], flush=True)
    titles = ["Noise", "Rows", "FWER", "Power", "Coverage of the size", "Called curved"]
    publish("error-rates.md", "inputs", f"{markdown(titles, rows)}\n\n{words}")


if __name__ == "__main__":
    main()

"""Whether `by` tells effects apart at its level, and how often the check for a changing effect fails."""

import argparse
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

from benchmarks.report import markdown, publish, share
from benchmarks.sizes import drivers_of, exponential

RESPONSE = exponential(2, 1)
# The noise's own lag, and its spread in the second group.
NOISES = {"persistent": (0.9, 1), "three times the spread in one group": (0.3, 3)}


def simulated(gains: tuple[float, float], noise: str, n_rows: int, seed: int) -> pd.DataFrame:
    """The groups take turns in stretches of 5 rows in one run, and of 50 in the next."""
    rng, (memory, spread) = np.random.default_rng([seed, n_rows]), NOISES[noise]
    values, group = lfilter([1], [1, -0.5], rng.normal(size=n_rows)), np.arange(n_rows) // (5, 50)[seed % 2] % 2
    response = np.convolve(np.array(gains)[group] * values, RESPONSE)[:n_rows]
    shocks = 0.5 * rng.normal(size=n_rows) * np.where(group, spread, 1)
    return pd.DataFrame({"x": values, "y": response + group + lfilter([1], [1, -memory], shocks), "group": group})


def judged(gains: tuple[float, float], noise: str, n_rows: int, seed: int) -> list[bool]:
    """Whether the effects are said to differ, whether each size covers, and whether the check fails without `by`."""
    data = simulated(gains, noise, n_rows, seed)
    found = drivers_of(data, inputs="x", by="group")
    drivers = found.drivers.drop_duplicates("group")
    truths = np.array(gains) * RESPONSE[: drivers["horizon"].iloc[0] + 1].sum()
    covers = (drivers["lower"] <= truths) & (truths <= drivers["upper"])
    checks = drivers_of(data, inputs=["x", "group"])._record.checks if gains[0] == gains[1] else []
    fails = any(check.name == "changing effect" and not check.passed for check in checks)
    return [found.differences["p_value"].item() < 0.05, *covers, fails]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    n_runs, rows = parser.parse_args().runs, []
    for (gains, n_rows), noise in product((((1, 1), 300), ((1, 1), 2000), ((2, 0.5), 1500)), NOISES):
        results = Parallel(-1)(delayed(judged)(gains, noise, n_rows, seed) for seed in range(n_runs))
        shares = [share(value, 3) for value in np.mean(results, axis=0)]
        rows.append([f"{gains[0]} and {gains[1]}", n_rows, noise, *shares[:3], shares[3] * (gains[0] == gains[1])])
    titles = ["Gains", "Rows", "Noise", "Said to differ", "The first covers", "The second covers", "The check fails"]
    publish("sizes.md", "groups", f"{markdown(titles, rows)}\n\nEach row has {n_runs} runs.")


if __name__ == "__main__":
    main()

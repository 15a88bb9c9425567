"""Rebuild the tables of single null p-values (docs/tests.md) and of how often the checks warn (docs/checks.md)."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from benchmarks.error_rates import SEED
from benchmarks.report import markdown, publish

RUNS = {1000: 1000, 10_000: 1000, 100_000: 300}
NULLS = [("independence", "paper"), ("independence", "lognormal"), ("robust", "paper"), ("robust", "shared_volatility")]
LEVELS = (0.01, 0.05, 0.25)


def null_p_values(model: ar.SVAR, number: int, n: int, test: str, noise: str) -> list[np.ndarray]:
    """Of the tested pairs: at lag 0 against a true edge, at lag 0 otherwise, at lag 1, and at lag 2."""
    p = ar.ancestor_regression(model.simulate(n, noise=noise, seed=[SEED, number, n]), 2, test=test, checks=False).p
    truth = np.array([model.ancestors(lag) for lag in range(3)])
    null = ~truth & (p < 1)
    return [p[0][null[0] & truth[0].T], p[0][null[0] & ~truth[0].T], p[1][null[1]], p[2][null[2]]]


def null_row(models: list[ar.SVAR], n: int, test: str, noise: str) -> list[str]:
    runs = Parallel(-1)(delayed(null_p_values)(model, i, n, test, noise) for i, model in enumerate(models[: RUNS[n]]))
    kinds = [np.concatenate(kind) for kind in zip(*runs, strict=True)]
    cells = [" · ".join(f"{(p < level).mean():.3f}".lstrip("0") for level in LEVELS) for p in kinds]
    return [f"`{test}`", noise, f"{n:,}", *cells]


def with_noise(noise: str) -> Callable[[ar.SVAR, int], pd.DataFrame]:
    return lambda model, seed: model.simulate(1000, noise=noise, seed=seed)


def with_a_random_walk(model: ar.SVAR, seed: int) -> pd.DataFrame:
    data = model.simulate(1000, seed=seed)
    return data.assign(x3=data["x3"].cumsum())


def with_a_second_lag(model: ar.SVAR, seed: int) -> pd.DataFrame:
    second = np.diag([0.5, 0, 0, 0, 0, 0])
    return ar.SVAR([model.coefficients[0], model.coefficients[1] * 0.3, second]).simulate(1000, seed=seed)


def with_a_hidden_series(model: ar.SVAR, seed: int) -> pd.DataFrame:
    return model.simulate(1000, seed=seed).drop(columns=model.names[seed % 6])


SITUATIONS = {
    "The paper's noise": with_noise("paper"),
    "Normal noise": with_noise("normal"),
    "Exponential noise": with_noise("exponential"),
    "t₃ noise": with_noise("t3"),
    "Shared volatility": with_noise("shared_volatility"),
    "One series is a random walk": with_a_random_walk,
    "A second lag of 0.5 is left out": with_a_second_lag,
    "One series is hidden": with_a_hidden_series,
}


def share_warned(models: list[ar.SVAR], draw: Callable[[ar.SVAR, int], pd.DataFrame]) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for number, model in enumerate(models):
            ar.ancestor_regression(draw(model, SEED + number), 1)
    return f"{sum(item.category is ar.AssumptionWarning for item in caught) / len(models):.1%}"


def main() -> None:
    models = ar.paper_models()
    rows = [[title, share_warned(models, draw)] for title, draw in SITUATIONS.items()]
    publish("checks.md", "warnings", markdown(["Data", "Fits that warn"], rows))
    header = ["Test", "Noise", "T", "Lag 0, true edge reversed", "Lag 0, other pairs", "Lag 1", "Lag 2"]
    publish("tests.md", "nulls", markdown(header, [null_row(models, n, *case) for case in NULLS for n in RUNS]))


if __name__ == "__main__":
    main()

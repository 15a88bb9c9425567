"""The tables of single null p-values and of how often the checks warn, for benchmarks/results/error-rates.md."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from ancestreg.svar.simulation import draw_noise
from benchmarks.error_rates import SEED, TESTS, error_cell
from benchmarks.report import markdown, publish
from tests.made_up.noises import NOISES, joint_t7

Draw = Callable[[ar.SVAR, int], pd.DataFrame]

RUNS = {1000: 1000, 100_000: 300}
NULLS = [
    *((test, noise) for test in ("independence", "likelihood") for noise in ("paper", "lognormal")),
    ("likelihood", "normal"),
    ("robust", "paper"),
    ("robust", "shared_volatility"),
]
LEVELS = (0.01, 0.05, 0.25)
OF_THE_TABLE = ("missing code", "interpolation", "collinearity", "extreme rows", "seasons", "time order", "groups")


def null_p_values(model: ar.SVAR, number: int, n: int, test: str, noise: str) -> list[np.ndarray]:
    """Of the tested pairs: at lag 0 against a true edge, at lag 0 otherwise, at lag 1, and at lag 2."""
    p = ar.ancestor_regression(
        model.simulate(n, noise=noise, seed=[SEED, number, n]), 2, test=test, checks=False
    )._record.p
    truth = np.array([model.ancestors(lag) for lag in range(3)])
    tested = p < 1
    tested[0] |= tested[0].T  # "likelihood" leaves one direction of each tested pair at 1
    null = ~truth & tested
    return [p[0][null[0] & truth[0].T], p[0][null[0] & ~truth[0].T], p[1][null[1]], p[2][null[2]]]


def null_row(models: list[ar.SVAR], n: int, test: str, noise: str) -> list[str]:
    runs = Parallel(-1)(delayed(null_p_values)(model, i, n, test, noise) for i, model in enumerate(models[: RUNS[n]]))
    kinds = [np.concatenate(kind) for kind in zip(*runs, strict=True)]
    cells = [" · ".join(f"{(p < level).mean():.3f}".lstrip("0") for level in LEVELS) if len(p) else "" for p in kinds]
    cells = [cell + f" ({len(p)} pairs)" * (len(p) < 500) for cell, p in zip(cells, kinds, strict=True)]
    return [f"`{test}`", noise, f"{n:,}", *cells]


def with_noise(noise: Any) -> Draw:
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
    **{f"Noise: {name}": with_noise(noise) for name, noise in (NOISES | {"joint_t7": joint_t7}).items()},
    "One series is a random walk": with_a_random_walk,
    "A second lag of 0.5 is left out": with_a_second_lag,
    "One series is hidden": with_a_hidden_series,
}


def failed_checks(model: ar.SVAR, draw: Draw, seed: int) -> list[tuple[bool, bool, bool]]:
    """For each test: whether it warns, whether a check of the table does, and whether "robust" is advised."""
    data, found = draw(model, seed), []
    for test in TESTS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ar.AssumptionWarning)
            fit = ar.ancestor_regression(data, 1, test=test)
        failed = [check for check in fit._record.checks if check.voids]
        advised = fit.test == "robust" or any('test="robust"' in check.detail for check in failed)
        found.append((bool(failed), any(check.name in OF_THE_TABLE for check in failed), advised))
    return found


def warning_row(title: str, models: list[ar.SVAR], draw: Draw) -> list[str]:
    runs = Parallel(-1)(delayed(failed_checks)(model, draw, SEED + i) for i, model in enumerate(models))
    warns, of_the_table, advised = np.mean(runs, axis=0).T
    return [title, *(f"{rate:.1%}" for rate in (*warns, of_the_table[0], advised[0]))]


def errs_on_walks(n: int, number: int) -> list[bool]:
    data = draw_noise("paper", np.random.default_rng([SEED, number, n]), n, 6).cumsum(axis=0)
    return [len(ar.ancestor_regression(data, 1, test=test, checks=False).summary_graph().edges) > 0 for test in TESTS]


def walk_row(n: int, runs: int = 1000) -> list[str]:
    rates = np.mean(Parallel(-1)(delayed(errs_on_walks)(n, number) for number in range(runs)), axis=0)
    return [f"{n:,}", *(error_cell(rate, runs) for rate in rates)]


def main() -> None:
    models, tests = ar.paper_models(), [f"`{test}`" for test in TESTS]
    rows = [warning_row(title, models, draw) for title, draw in SITUATIONS.items()]
    publish("error-rates.md", "warnings", markdown(["Data", *tests, "Of the table", "Advice: `robust`"], rows))
    publish("error-rates.md", "walks", markdown(["T", *tests], map(walk_row, (100, 1000))))
    header = ["Test", "Noise", "T", "Lag 0, true edge reversed", "Lag 0, other pairs", "Lag 1", "Lag 2"]
    publish("error-rates.md", "nulls", markdown(header, [null_row(models, n, *case) for case in NULLS for n in RUNS]))


if __name__ == "__main__":
    main()

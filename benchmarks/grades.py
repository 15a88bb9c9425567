"""Rebuild the tables on `discover` in benchmarks/results/error-rates.md. About 30 minutes on two cores."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.paper.graphs import closure
from ancestreg.svar.simulation import draw_noise
from benchmarks.error_rates import SEED
from benchmarks.report import markdown, publish, share
from tests.made_up.models import HiddenCause, delayed_model, with_memory
from tests.made_up.noises import NOISES

Floats = NDArray[np.float64]
Maker = Callable[[ar.SVAR, int, Generator], Any]


def clean(model: ar.SVAR, n: int, rng: Generator, noise: Any = "paper") -> Floats:
    return model.simulate(n, noise=noise, seed=rng).to_numpy()


def plus(values: Floats, rng: Generator, *patterns: Floats) -> Floats:
    """Each pattern is added to all series, with 0.5 to 1.5 of their standard deviation and either sign."""
    shape = (len(patterns), values.shape[1])
    weights = rng.uniform(0.5, 1.5, shape) * rng.choice([-1, 1], shape) * values.std(axis=0)
    return np.asarray(values + np.transpose(patterns) @ weights)


def profile(period: int, n: int, rng: Generator) -> Floats:
    return rng.standard_normal(period)[np.arange(n) % period]


def week_and_year(model: ar.SVAR, n: int, rng: Generator) -> pd.DataFrame:
    values = plus(clean(model, n, rng), rng, profile(7, n, rng), np.sin(2 * np.pi * np.arange(n) / 365.25))
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=n))


def undated_period(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    return plus(clean(model, n, rng), rng, profile(12, n, rng))


def trend(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    return plus(clean(model, n, rng), rng, np.linspace(0, 4, n))


def shift(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    return plus(clean(model, n, rng), rng, 2.0 * (np.arange(n) > rng.uniform(0.2, 0.8) * n))


def months(model: ar.SVAR, _n: int, rng: Generator) -> pd.DataFrame:
    return pd.DataFrame(undated_period(model, 120, rng), pd.date_range("2010-01-01", periods=120, freq="MS"))


def walks(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    return draw_noise("paper", rng, n, len(model.names)).cumsum(axis=0)


def measured(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    values = clean(model, n, rng)
    return np.asarray(values + rng.standard_normal(values.shape) * rng.uniform(0, 0.8, 6) * values.std(axis=0))


def lagging_sensors(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    values = clean(model, n, rng).copy()
    for series, memory in zip(rng.choice(6, 3, replace=False), rng.uniform(0.3, 0.7, 3), strict=True):
        values[:, series] = lfilter([1 - memory], [1, -memory], values[:, series])
    return np.asarray(values + 0.2 * values.std(axis=0) * rng.standard_normal(values.shape))


def means_of_three(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    return np.asarray(clean(model, 3 * n, rng).reshape(n, 3, -1).mean(axis=1))


def common_factor(model: ar.SVAR, n: int, rng: Generator) -> Floats:
    values, factor = clean(model, n, rng), lfilter([0.6], [1, -0.8], rng.standard_normal(n))
    return np.asarray(values + np.outer(factor, rng.uniform(0.3, 1.2, 6) * values.std(axis=0)))


def staggered_cause(rng: Generator, n: int, d: int) -> Floats:
    noise, cause = draw_noise("paper", rng, n, d), draw_noise("laplace", rng, n, 1)[:, 0]
    for series in rng.choice(d, 3, replace=False):
        noise[:, series] += rng.uniform(0.5, 1) * np.roll(cause, rng.integers(3))
    return noise


TERMS: dict[str, Maker] = {
    "A weekly and a yearly cycle": week_and_year,
    "An undated period of 12": undated_period,
    "A trend": trend,
    "A shift in all series": shift,
    "120 months with seasons": months,
    "Independent random walks": walks,
}
BROKEN: dict[str, Maker] = {
    "Nothing": clean,
    "A hidden cause of three series": partial(clean, noise=HiddenCause("laplace")),
    "Measurement error": measured,
    "Three sensors lag": lagging_sensors,
    "Means of three steps": means_of_three,
    "The hidden cause has the autocorrelation 0.7": partial(clean, noise=HiddenCause("laplace", 0.7)),
    "A factor with the autocorrelation 0.8 in all series": common_factor,
    "The hidden cause hits its series 0 to 2 steps apart": partial(clean, noise=staggered_cause),
}


def one_run(family: str, maker: Maker, n: int, number: int) -> Floats:
    """For each set of edges: whether one is false, how many are true, and how many could be. Then the terms."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rng = np.random.default_rng([SEED, number])
    model = delayed_model(rng) if family == "delayed" else with_memory(ar.random_svar(6, seed=rng), rng)
    found, others = ar.discover(maker(model, n, rng), progress=False), ~np.eye(6, dtype=bool)
    truth = model.summary_ancestors().to_numpy() & others & (maker is not walks)
    chosen = [
        found._record.grade >= 3,
        found._record.grade >= 2,
        found._record.grade >= 1,
        (found._record.grade >= 1) & (found._record.reason != "direction"),
    ]
    graphs = [closure(edges) & others for edges in chosen]
    scores = [[(graph & ~truth).any(), (graph & truth).sum(), truth.sum()] for graph in graphs]
    return np.array([*scores, [bool(found._record.taken_out)] * 3], dtype=float)


def rates(family: str, maker: Maker, runs: int, n: int = 1000) -> dict[str, str]:
    means = np.mean(Parallel(-1)(delayed(one_run)(family, maker, n, number) for number in range(runs)), axis=0)
    cells = [share(fwer, 3) + (f" / {share(found / true)}" if true else "") for fwer, found, true in means[:-1]]
    named = dict(zip(("strong", "moderate", "all", "predicts", "terms"), [*cells, share(means[-1, 0], 3)], strict=True))
    print(family, maker, n, named, flush=True)
    return named


def table(makers: dict[str, Maker], runs: int) -> str:
    rows = []
    for title, maker in makers.items():
        mixed, later = (rates(family, maker, runs) for family in ("mixed", "delayed"))
        rows.append([title, mixed["moderate"], mixed["all"], later["moderate"], later["all"]])
        rows[-1].append(f"{mixed['terms']} · {later['terms']}")
    header = ["Data", "Mixed: from moderate", "Mixed: all", "Delayed: from moderate", "Delayed: all", "Terms"]
    return markdown(header, rows)


def broken_row(title: str, maker: Maker, runs: int) -> list[str]:
    mixed, later = (rates(family, maker, runs) for family in ("mixed", "delayed"))
    long = rates("delayed", maker, runs // 3, 10_000)
    return [title, mixed["predicts"], mixed["strong"], later["strong"], long["strong"]]


def main(runs: int) -> None:
    publish("error-rates.md", "terms", table(TERMS, runs))
    noises: dict[str, Maker] = {f"Noise: {name}": partial(clean, noise=noise) for name, noise in NOISES.items()}
    publish("error-rates.md", "grades", table(noises, runs))
    header = ["What is wrong", "Any lead: mixed", "Strong: mixed", "Strong: delayed", "Strong: delayed, T = 10,000"]
    publish("error-rates.md", "broken", markdown(header, [broken_row(*case, runs) for case in BROKEN.items()]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)

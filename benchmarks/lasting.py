"""Rebuild the tables on lasting changes and on panels in benchmarks/results/coverage.md.

About 8 minutes on two cores.
"""

import sys
import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

import ancestreg as ar
from benchmarks.coverage import covers
from benchmarks.error_rates import SEED
from benchmarks.report import markdown, publish, share

Floats = NDArray[np.float64]
HORIZONS = (1, 4, 12)
# Recordings, rows in each, the own lag, and the standard deviation of the slopes.
PANELS = [
    (20, 50, 0.8, 0.0),
    (100, 30, 0.7, 0.0),
    (40, 120, 0.8, 0.0),
    (20, 100, 0.4, 0.15),
    (40, 120, 0.4, 0.15),
    (100, 50, 0.4, 0.15),
    (12, 1000, 0.4, 0.0),
]


def true_lasting(now: Floats, lagged: Floats) -> Floats:
    """As horizon × effect × cause. The cause's own equation gives way to x[t] = 1."""
    count = len(now)
    moves = np.zeros((HORIZONS[-1] + 1, count, count))
    for cause, held in enumerate(np.eye(count)):
        is_free, state = (1 - held)[:, None], np.zeros(count)
        for move in moves:
            state = np.linalg.solve(np.eye(count) - is_free * now, (is_free * lagged) @ state + held)
            move[:, cause] = state
    return moves


def covered(columns: Any, truth: Floats, first: int = 0) -> list[Any]:
    """For each horizon, over the pairs of two series whose true value is not zero."""
    inside, others = covers(columns["lower"], columns["upper"], truth), ~np.eye(truth.shape[1], dtype=bool)
    return [inside[h - first][others & (np.abs(truth[h - first]) > 1e-9)] for h in HORIZONS]


def one_run(model: ar.SVAR, n: int, noise: str, number: int) -> list[Any]:
    found = ar.causal_effects(model.simulate(n, noise=noise, seed=[SEED, number, n]), 1, checks=False)
    count = len(model.names)
    responses = model.responses(HORIZONS[-1])["response"].to_numpy().reshape(count, count, -1).T
    variances = np.cumsum(responses[:-1] ** 2, axis=0)
    return [
        *covered(found._record.lasting_columns, true_lasting(*model.coefficients)),
        *covered(found._record.cumulative_columns, np.cumsum(responses, axis=0)),
        *covered(found._record.share_columns, variances / variances.sum(axis=2, keepdims=True), first=1),
    ]


def pooled(runs: list[list[Any]]) -> list[float]:
    return [float(np.concatenate(scores).mean()) for scores in zip(*runs, strict=True)]


def row(title: str, models: list[ar.SVAR], n: int, noise: str) -> list[str]:
    rates = pooled(Parallel(-1)(delayed(one_run)(model, n, noise, i) for i, model in enumerate(models)))
    cells = [title, f"{n:,}", *(" · ".join(share(rate, 3) for rate in rates[i : i + 3]) for i in (0, 3, 6))]
    print(cells, flush=True)
    return cells


def near_unit_root(model: ar.SVAR) -> ar.SVAR:
    """The same effects within a time step, and innovations that fade by 0.98 a step."""
    now = model.coefficients[0]
    return ar.SVAR([now, 0.98 * (np.eye(len(now)) - now)])


def one_panel(recordings: int, rows: int, own_lag: float, spread: float, number: int) -> list[Any]:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rng = np.random.default_rng([SEED, number])
    mean = own_lag * np.eye(3) + 0.3 * np.eye(3, k=-1)
    slopes = np.clip(mean + spread * rng.standard_normal((recordings, 3, 3)) * np.tri(3), -0.95, 0.95)
    values = rng.laplace(size=(100 + rows, recordings, 3))
    for time in range(1, len(values)):
        values[time] += np.einsum("rjk,rk->rj", slopes, values[time - 1])
    data = list((values[100:] + rng.normal(0, 3, (recordings, 3))).swapaxes(0, 1))

    scores, others = [], ~np.eye(3, dtype=bool)
    for panel in (False, True):
        found = ar.causal_effects(data, 1, order=["x1", "x2", "x3"], panel=panel, checks=False)
        direct = found._record.direct_columns
        fit = ar.ancestor_regression(data, 1, test="lagged", panel=panel, checks=not panel)
        is_false = fit.summary_graph().adjacency.to_numpy() & others & (mean @ mean == 0)
        scores += [
            covers(direct["lower"][1], direct["upper"][1], mean)[others],
            np.concatenate(covered(found._record.lasting_columns, true_lasting(0 * mean, mean))),
            [is_false.any()],
            [any(check.name == "recordings" and not check.passed for check in fit._record.checks)],
        ]
    return scores


def panel_row(design: tuple[int, int, float, float], runs: int) -> list[str]:
    rates = pooled(Parallel(-1)(delayed(one_panel)(*design, number) for number in range(runs)))
    compared = [f"{share(rates[i])} → {share(rates[i + 4], 3)}" for i in range(3)]
    cells = [f"{design[0]} × {design[1]}", *map(str, design[2:]), *compared, share(rates[3])]
    print(cells, flush=True)
    return cells


def main(runs: int) -> None:
    header = ["Recordings × rows", "Own lag", "Spread", "Cross effects", "Lasting", "FWER", "The check fails"]
    publish("coverage.md", "panels", markdown(header, [panel_row(design, runs) for design in PANELS]))
    paper = ar.paper_models()[:runs]
    rows = [row(f"{noise} noise", paper, n, noise) for noise in ("paper", "normal", "lognormal") for n in (300, 1000)]
    rows += [row("roots of 0.98", list(map(near_unit_root, paper)), n, "paper") for n in (300, 1000)]
    publish("coverage.md", "lasting", markdown(["Data", "T", "`lasting`", "`cumulative`", "Variance shares"], rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)

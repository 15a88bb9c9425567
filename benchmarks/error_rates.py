"""Rebuild the tables of error rate and power in benchmarks/results/error-rates.md, beside the peers. About 40
minutes on two cores.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ancestreg as ar
from ancestreg.paper.graphs import closure
from benchmarks.contenders import PEERS, run_method
from benchmarks.report import markdown, publish, share
from tests.made_up.models import HIDDEN, weak_model, with_memory
from tests.made_up.noises import NOISES

TESTS = ("ols", "independence", "robust", "lagged", "likelihood", "auto")
# No test was developed on this seed.
SEED = 20261221
PEER_RUNS, FEWEST_PEER_RUNS = 300, 10
PEER_BUDGET = {"seconds": 25, "limit": 60, "threads": 1}
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Scenario:
    title: str
    models: list[ar.SVAR]
    n: int = 1000
    noise: Any = "paper"
    hidden: int = 0


def of_order_three(model: ar.SVAR, rng: np.random.Generator) -> ar.SVAR:
    """Each lagged effect moves to the lag 1, 2 or 3, and all shrink until the model is stable."""
    now, lagged = model.coefficients
    spread = lagged * (rng.integers(3, size=lagged.shape) == np.arange(3)[:, None, None])
    while True:
        try:
            ar.SVAR([now, *spread / 0.95])
        except ValueError:
            spread *= 0.9
        else:
            return ar.SVAR([now, *spread])


def scenarios() -> list[Scenario]:
    models, rng = ar.paper_models(), np.random.default_rng(SEED)
    weak, remembering = [weak_model(rng) for _ in models], [with_memory(model, rng) for model in models]
    return [
        *(Scenario(f"Noise: {name}", models, noise=noise) for name, noise in NOISES.items()),
        *(Scenario(f"T = {n:,}", models, n) for n in (100, 300, 100_000)),
        Scenario("d = 12, T = 300", [ar.random_svar(12, seed=rng) for _ in range(200)], 300),
        Scenario("d = 20", [ar.random_svar(20, seed=rng) for _ in range(200)]),
        Scenario("Order 3", [of_order_three(model, rng) for model in models]),
        Scenario("Weak, T = 300", weak, 300),
        Scenario("Weak, normal noise", weak, noise="normal"),
        Scenario("A series is left out", models, hidden=1),
        *(Scenario(f"Hidden cause: {name}", remembering, noise=noise) for name, noise in HIDDEN.items()),
    ]


def error_cell(rate: float, runs: int) -> str:
    """Bold if it is more than two standard errors above the level."""
    return f"**{share(rate, 3)}**" if rate > 0.05 + 2 * (0.05 * 0.95 / runs) ** 0.5 else share(rate, 3)


def graphs_of(edges: Flags) -> Flags:
    return np.array([closure(edges[0]), closure(edges.any(axis=0))]) & ~np.eye(edges.shape[1], dtype=bool)


def simulated_rows(scenario: Scenario) -> tuple[list[str], ...]:
    """The scenario's row in each table: the error rate, and the power in both graphs."""
    rng, lags = np.random.default_rng(SEED), scenario.models[0].lags
    data, truths = [], []
    for model in scenario.models[: min(PEER_RUNS, 10**7 // scenario.n)]:
        seen = np.sort(rng.permutation(len(model.names))[scenario.hidden :])
        data.append(model.simulate(scenario.n, noise=scenario.noise, seed=rng).to_numpy()[:, seen])
        truths.append(graphs_of(model.coefficients != 0)[:, seen][:, :, seen])

    settings = {"methods": TESTS, "noise": scenario.noise, "hidden": scenario.hidden, "seed": SEED, "progress": False}
    table = ar.study(scenario.models, scenario.n, **settings).table()
    cells = [
        (error_cell(rows["fwer"].max(), len(scenario.models)), *map(share, rows["power"]))
        for _, rows in table.groupby("method", sort=False)
    ]
    runs = []
    with ThreadPoolExecutor() as pool:
        for fits in pool.map(partial(run_method, data=data, lags=lags, **PEER_BUDGET), PEERS):
            runs.append(str(len(fits)))
            if len(fits) < FEWEST_PEER_RUNS:
                cells.append(("", "", ""))
                continue
            found, truth = np.array([graphs_of(np.array(fit["edges"])) for fit in fits]), np.array(truths[: len(fits)])
            fwer = (found & ~truth).any(axis=(2, 3)).mean(axis=0)
            power = (found & truth).sum(axis=(0, 2, 3)) / truth.sum(axis=(0, 2, 3))
            cells.append((error_cell(fwer.max(), len(fits)), *map(share, power)))
    errors, now, ever = ([scenario.title, *column] for column in zip(*cells, strict=True))
    print(errors, now, ever, runs, flush=True)
    return [*errors, ", ".join(runs)], now, ever


def main() -> None:
    methods = [*(f"`{test}`" for test in TESTS), *PEERS]
    errors, now, ever = zip(*map(simulated_rows, scenarios()), strict=True)
    publish("error-rates.md", "errors", markdown(["Data", *methods, "The peers' runs"], errors))
    publish("error-rates.md", "instantaneous", markdown(["Data", *methods], now))
    publish("error-rates.md", "summary", markdown(["Data", *methods], ever))


if __name__ == "__main__":
    main()

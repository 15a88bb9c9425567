"""Rebuild the tables of error rate and power in docs/tests.md, beside the peers. About 20 minutes on two cores."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ancestreg as ar
from ancestreg.graphs.paths import closure
from ancestreg.phrases import counted
from benchmarks.contenders import PEERS, run_method
from benchmarks.noises import OTHER_NOISES
from benchmarks.report import duration, markdown, publish

TESTS = ("ols", "independence", "robust")
# No test was developed on this seed.
SEED = 20261221
PEER_RUNS = 300
PEER_BUDGET = {"seconds": 35, "limit": 140, "threads": 1}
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


def scenarios() -> dict[str, list[Scenario]]:
    models, rng = ar.paper_models(), np.random.default_rng(SEED)
    named = ("paper", "normal", "exponential", "t3", "lognormal", "shared_volatility")
    return {
        "noises": [Scenario(name, models, noise=name) for name in named]
        + [Scenario(name, models, noise=noise) for name, noise in OTHER_NOISES.items()],
        "designs": [
            Scenario("T = 300", models, 300),
            Scenario("T = 10,000", models, 10_000),
            Scenario("d = 20", [ar.random_svar(20, seed=rng) for _ in models]),
            Scenario("order 3", [of_order_three(model, rng) for model in models]),
            Scenario("independent rows", [ar.SVAR(model.coefficients[:1]) for model in models]),
            Scenario("a hidden series", models, hidden=1),
        ],
    }


def cell(fwer: list[float], power: list[float], seconds: float, runs: int | None = None) -> str:
    pairs = " · ".join(f"{error:.3f}/{found:.2f}".replace("0.", ".") for error, found in zip(fwer, power, strict=True))
    return f"{pairs}<br>{duration(seconds)}" + (f", {counted(runs, 'run')}" if runs else "")


def graphs_of(edges: Flags) -> Flags:
    return np.array([closure(edges[0]), closure(edges.any(axis=0))]) & ~np.eye(edges.shape[1], dtype=bool)


def simulated_row(scenario: Scenario) -> list[str]:
    rng, lags = np.random.default_rng(SEED), scenario.models[0].lags
    data, truths = [], []
    for model in scenario.models[:PEER_RUNS]:
        seen = np.sort(rng.permutation(len(model.names))[scenario.hidden :])
        data.append(model.simulate(scenario.n, noise=scenario.noise, seed=rng).to_numpy()[:, seen])
        truths.append(graphs_of(model.coefficients != 0)[:, seen][:, :, seen])

    settings = {"methods": TESTS, "noise": scenario.noise, "hidden": scenario.hidden, "seed": SEED, "progress": False}
    table = ar.study(scenario.models, scenario.n, **settings).table()
    row = [scenario.title]
    for test, rows in table.groupby("method", sort=False):
        times = []
        for values in data[:20]:
            start = time.perf_counter()
            ar.ancestor_regression(values, lags, test=test, checks=False).summary_graph()
            times.append(time.perf_counter() - start)
        row.append(cell(list(rows["fwer"]), list(rows["power"]), float(np.median(times))))
    with ThreadPoolExecutor() as pool:
        for fits in pool.map(partial(run_method, data=data, lags=lags, **PEER_BUDGET), PEERS):
            found, truth = np.array([graphs_of(np.array(fit["edges"])) for fit in fits]), np.array(truths[: len(fits)])
            fwer = (found & ~truth).any(axis=(2, 3)).mean(axis=0)
            power = (found & truth).sum(axis=(0, 2, 3)) / truth.sum(axis=(0, 2, 3))
            row.append(cell(list(fwer), list(power), float(np.median([fit["seconds"] for fit in fits])), len(fits)))
    print(row, flush=True)
    return row


def file_row(title: str, path: Path, pairs: NDArray[np.int64], lags: int) -> list[str]:
    """`pairs` holds the true (effect, cause) edges. Both graphs are scored against their closure."""
    data = ar.read_series(path, quiet=True).to_numpy()
    edges = np.zeros((1, data.shape[1], data.shape[1]), dtype=bool)
    edges[0, pairs[:, 0], pairs[:, 1]] = True
    truth, cells = graphs_of(edges)[1], []

    def counts(graphs: Flags) -> str:
        return " · ".join(f"{(graph & truth).sum()}/{(graph & ~truth).sum()}" for graph in graphs)

    for test in TESTS:
        fit = ar.ancestor_regression(data, lags, test=test, checks=False)
        graphs = [fit.instantaneous_graph().adjacency, fit.summary_graph().adjacency]
        cells.append(counts(np.array(graphs) & ~np.eye(len(truth), dtype=bool)))
    with ThreadPoolExecutor() as pool:
        for fits in pool.map(partial(run_method, data=[data], lags=lags, **PEER_BUDGET), PEERS):
            cells.append(counts(graphs_of(np.array(fits[0]["edges"]))) if fits else f"over {PEER_BUDGET['limit']} s")
    return [f"{title} ({truth.sum()} true pairs)", *cells]


def file_rows(folder: Path) -> list[list[str]]:
    def pairs(name: str) -> NDArray[np.int64]:
        return ar.read_series(folder / name, header=0, time=False, quiet=True).to_numpy(dtype=int)[:, :2]

    rows = [
        file_row(
            f"NetSim {number}",
            folder / f"netsim/timeseries{number}.csv",
            pairs(f"netsim/sim{number}_gt_processed.csv"),
            2,
        )
        for number in (1, 7)
    ]
    returns = folder / "finance/random-rels_20_1A_returns30007000_header.csv"
    return [*rows, file_row("Finance", returns, pairs("finance/random-rels_20_1A.csv")[:, ::-1], 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds netsim/ and finance/")
    folder = parser.parse_args().data
    methods = [*(f"`{test}`" for test in TESTS), *PEERS]
    if folder.is_dir():
        publish("tests.md", "files", markdown(["File", *methods], file_rows(folder)))
    else:
        print(f"{folder} is absent, so the table of files stays as it is.")
    for name, group in scenarios().items():
        publish("tests.md", name, markdown([name.capitalize()[:-1], *methods], map(simulated_row, group)))


if __name__ == "__main__":
    main()

"""Rebuild the tables of benchmarks/results/coverage.md: coverage, width and the direct graph.

About 10 minutes on two cores.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import ancestreg as ar
from benchmarks.contenders import run_method
from benchmarks.error_rates import SEED
from benchmarks.report import duration, markdown, publish, share
from tests.made_up.models import HIDDEN, weak_model, with_memory

RUNS, BOOTSTRAP_RUNS = 500, 20
HORIZONS = (0, 1, 4, 12)


def covers(lower: Any, upper: Any, truth: Any) -> Any:
    return (lower <= truth + 1e-12) & (truth - 1e-12 <= upper)


def one_run(model: ar.SVAR, n: int, noise: Any, number: int, instantaneous: bool) -> dict[Any, Any]:
    data, truth = model.simulate(n, noise=noise, seed=[SEED, number, n]), model.coefficients
    found = ar.causal_effects(data, 1, instantaneous=instantaneous, checks=False)
    direct, responses, others = (
        found._record.direct_columns,
        found._record.response_columns,
        ~np.eye(len(model.names), dtype=bool),
    )
    true_responses = model.responses(12)["response"].to_numpy().reshape(*others.shape, -1).T
    scores: dict[Any, Any] = {}
    if instantaneous:
        known = ar.causal_effects(data, 1, order=model.names, horizon=0, checks=False)._record.direct_columns
        scores["width"] = (direct["upper"] - direct["lower"])[truth != 0] / (known["upper"] - known["lower"])[
            truth != 0
        ]
    else:
        truth = np.array([0 * truth[0], np.round(true_responses[0] @ truth[1], 12)])
        true_responses = np.array([np.linalg.matrix_power(truth[1], horizon) for horizon in range(13)])
    for horizon in HORIZONS[not instantaneous :]:
        chosen = (np.abs(true_responses[horizon]) > 1e-12) & (others | (horizon > 0))
        scores[horizon] = covers(responses["lower"], responses["upper"], true_responses)[horizon][chosen]
    edges, true_edges = found.direct_graph().adjacency.to_numpy(), truth.any(axis=0) & others
    scores["direct"] = covers(direct["lower"], direct["upper"], truth)[truth != 0]
    return scores | {"false": [(edges & ~true_edges).any()], "power": edges[true_edges]}


def row(title: str, models: list[ar.SVAR], n: int, noise: Any, instantaneous: bool = True) -> list[str]:
    runs = Parallel(-1)(delayed(one_run)(model, n, noise, i, instantaneous) for i, model in enumerate(models))
    pooled = {key: np.concatenate([run[key] for run in runs]) for key in runs[0]}
    cells = [share(pooled[key].mean(), 3) if key in pooled else "" for key in ("direct", *HORIZONS)]
    width = f"{np.median(pooled['width']):.2f}" if instantaneous else ""
    cells = [title, f"{n:,}", *cells, width, share(pooled["false"].mean(), 3), share(pooled["power"].mean())]
    print(cells, flush=True)
    return cells


def bootstrap_row(noise: str) -> list[str]:
    models = ar.paper_models()[:BOOTSTRAP_RUNS]
    data = [model.simulate(300, noise=noise, seed=[SEED, i]).to_numpy() for i, model in enumerate(models)]
    truth = np.array([model.coefficients for model in models])
    theirs = run_method("VARLiNGAM bootstrap", data, 1, seconds=3000, limit=3000, threads=1)
    start = time.perf_counter()
    ours = [ar.causal_effects(values, 1, checks=False)._record.direct_columns for values in data]
    seconds = (time.perf_counter() - start) / len(data), float(np.mean([fit["seconds"] for fit in theirs]))
    ends = np.array([[one["lower"], one["upper"]] for one in ours]), np.array([fit["edges"] for fit in theirs])
    coverage = [share(covers(part[:, 0], part[:, 1], truth)[truth != 0].mean()) for part in ends]
    return [noise, *coverage, *map(duration, seconds)]


def main() -> None:
    rng, paper = np.random.default_rng(SEED), ar.paper_models()[:RUNS]
    families = {"Paper's": paper, "Weak": [weak_model(rng) for _ in paper]}
    rows = [
        row(f"{family} models, {noise} noise", models, n, noise)
        for family, models in families.items()
        for noise in ("paper", "normal", "lognormal")
        for n in (300, 1000)
    ]
    remembering = [with_memory(model, rng) for model in paper]
    for name in ("Laplace", "exponential", "normal"):
        rows.append(row(f"`instantaneous=False`, {name} hidden cause", remembering, 1000, HIDDEN[name], False))
    rows.append(row("`instantaneous=False`, shared volatility", paper, 1000, "shared_volatility", False))
    header = ["Data", "T", "Direct", *(f"h = {h}" for h in HORIZONS), "Width", "Graph: FWER", "Graph: power"]
    publish("coverage.md", "coverage", markdown(header, rows))
    header = ["Noise", "Coverage: ours", "Coverage: VARLiNGAM", "Time: ours", "Time: VARLiNGAM"]
    with ThreadPoolExecutor() as pool:
        publish("coverage.md", "bootstrap", markdown(header, pool.map(bootstrap_row, ("paper", "normal"))))


if __name__ == "__main__":
    main()

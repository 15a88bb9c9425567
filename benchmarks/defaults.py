"""What the defaults cost on clean data: how often they leave the paper's test, and how long they take."""

import warnings
from collections.abc import Callable
from timeit import repeat
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import ancestreg as ar
from ancestreg.paper.graphs import closure
from benchmarks.report import duration, markdown, publish, share

N_MODELS = 1000


def on_a_model(model: ar.SVAR, seed: int) -> tuple[bool, bool, bool]:
    """Whether the default equals the paper's test, and whether each of the two has a false edge."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    data = model.simulate(1000, seed=[43, seed])
    default, papers = ar.ancestor_regression(data, 1), ar.ancestor_regression(data, 1, test="ols")
    is_false = ~model.summary_ancestors().to_numpy() & ~np.eye(len(model.names), dtype=bool)
    has_false = [bool((fit.summary_graph().adjacency.to_numpy() & is_false).any()) for fit in (default, papers)]
    return default.p_values.equals(papers.p_values), has_false[0], has_false[1]


def agreement_table() -> str:
    runs = Parallel(-1)(delayed(on_a_model)(model, seed) for seed, model in enumerate(ar.paper_models()[:N_MODELS]))
    titles = ["Runs", "The default equals `ols`", "It has a false edge", "`ols` has one"]
    return markdown(titles, [[len(runs), *(share(one, 3) for one in np.mean(runs, axis=0))]])


def in_turn(*calls: Callable[[], Any], n_rounds: int = 9) -> list[float]:
    """The least time of each call. They take turns, so that a busy machine slows all alike."""
    times = [[repeat(call, number=1, repeat=1)[0] for call in calls] for _ in range(n_rounds)]
    return list(np.min(times, axis=0))


def cost_table() -> str:
    clean = ar.paper_models()[0].simulate(10**6, seed=1)
    default, papers = in_turn(
        lambda: ar.ancestor_regression(clean, 1), lambda: ar.ancestor_regression(clean, 1, test="ols")
    )
    rows = [["The default fit, (1e6, 6, 1)", duration(default), "`ols`", duration(papers), f"{default / papers:.2f}"]]
    for n_rows in (2000, 200_000):
        sound = clean[:n_rows] + 50
        spoilt = sound.copy()
        spoilt.iloc[::97, 0], spoilt.iloc[n_rows // 3, 1], spoilt.iloc[-300:-200] = -999, 500, spoilt.iloc[-300]
        mending, plain = in_turn(*(lambda data=data: ar.discover(data) for data in (spoilt, sound)), n_rounds=3)
        title = f"`discover` with codes, a wild value and a freeze, {n_rows:,} rows"
        rows.append([title, duration(mending), "without them", duration(plain), f"{mending / plain:.2f}"])
    return markdown(["Call", "Time", "Beside", "Time", "Ratio"], rows)


def directed(seed: int, test: str) -> tuple[int, int, bool]:
    """In 300 rows: the instantaneous ancestors that are found, their number, and whether there is a false one."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    model = ar.random_svar(6, seed=seed)
    fit = ar.ancestor_regression(model.simulate(300, seed=seed), 1, test=test)
    found, true = fit.instantaneous_graph().adjacency.to_numpy(bool), closure(model.coefficients[0] != 0)
    return int((found & true).sum()), int(true.sum()), bool((found & ~true).any())


def power_table() -> str:
    rows = []
    for test in ("ols", "auto"):
        found, true, is_wrong = np.mean([directed(seed, test) for seed in range(400)], axis=0)
        rows.append([f"`{test}`", share(found / true), share(is_wrong, 3)])
    return markdown(["Test", "Instantaneous ancestors found", "Runs with a false one"], rows)


def main() -> None:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    publish("defaults.md", "power", power_table())
    publish("defaults.md", "cost", cost_table())
    publish("defaults.md", "agreement", agreement_table())


if __name__ == "__main__":
    main()

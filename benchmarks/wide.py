"""How the time of `discover` grows with the series, the horizon, constant columns and inputs."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd

import ancestreg as ar
from benchmarks.report import markdown, publish


def seconds(job: Callable[[], object], turns: int = 2) -> float:
    """The least time of so many runs."""
    times = []
    for _ in range(turns):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def simulated(n_rows: int, n_series: int) -> pd.DataFrame:
    return ar.random_svar(n_series, seed=1).simulate(n_rows, seed=1)


def comparisons() -> dict[str, tuple[Callable[[], object], Callable[[], object]]]:
    """Each job, and the one that it is compared with."""
    discover = partial(ar.discover, progress=False)
    auto = partial(ar.ancestor_regression, lags="hqic", test="auto", progress=False)
    found = {}
    for shape in ((2000, 100), (20_000, 50), (2000, 200)):
        data = simulated(*shape)
        title = f"{shape[0]:,} rows of {shape[1]} series, against `auto` with HQIC"
        found[title] = (partial(discover, data), partial(auto, data))
    data = simulated(5000, 12)
    with_constants = data.assign(**{f"constant {number}": 1.0 for number in range(40)})
    long, wide, inputs = simulated(100_000, 5), simulated(10_000, 201), ["x1", "x2"]
    of_one_target = partial(discover, wide, inputs=list(wide)[:-1], targets="x201")
    return found | {
        "Two inputs, against none": (partial(discover, data, inputs=inputs), partial(discover, data)),
        "One target among 200 inputs, against 50 series; 10,000 rows": (
            of_one_target,
            partial(discover, simulated(10_000, 50)),
        ),
        "Inputs and a million rows of 5 series, against 100,000": (
            partial(discover, simulated(1_000_000, 5), inputs=inputs),
            partial(discover, long, inputs=inputs),
        ),
        "A horizon of 240, against 24": (partial(discover, data, horizon=240), partial(discover, data, horizon=24)),
        "40 constant columns, against none": (partial(discover, with_constants), partial(discover, data)),
    }


def main() -> None:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rows = [[title, f"{seconds(job) / seconds(base):.1f}"] for title, (job, base) in comparisons().items()]
    publish("speed.md", "wide", markdown(["`discover` with", "Takes so many times as long"], rows))


if __name__ == "__main__":
    main()

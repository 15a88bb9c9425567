"""How the time and the memory of `discover` and `what_changed` grow, as ratios within one run."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ancestreg as ar
from benchmarks.report import duration, markdown, publish
from benchmarks.wide import seconds

Job = Callable[[], object]
INPUTS = ["x0", "x1", "x2"]


def table(n_rows: int, count: int) -> pd.DataFrame:
    """The first three series act on the last, each with a delay of its own, and the others are unrelated."""
    noise = np.random.default_rng(0).normal(size=(n_rows, count))
    values = lfilter([1], [1, -0.5], noise, axis=0)
    for delay in range(3):
        values[:, -1] += lfilter([0] * delay + [0.4], [1, -0.5], values[:, delay])
    return pd.DataFrame(values).add_prefix("x")


def peak_megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def discovering(n_rows: int, count: int, **arguments: object) -> Job:
    return partial(ar.discover, table(n_rows, count), progress=False, **arguments)


def comparing(n_rows: int, count: int, **arguments: object) -> Job:
    """The window has the last 15% of the rows."""
    return partial(ar.what_changed, table(n_rows, count), start=round(0.85 * n_rows), **arguments)


def comparisons() -> dict[str, tuple[Job, Job]]:
    found = {}
    for n_rows, count in ((2000, 4), (2000, 6), (100_000, 4), (100_000, 6)):
        pair = (discovering(n_rows, count, inputs=INPUTS), discovering(n_rows, count))
        found[f"Three inputs against none, at ({n_rows:,}, {count})"] = pair
    with_inputs = partial(discovering, count=4, inputs=INPUTS)
    found["20,000 rows against 2000, with inputs"] = (with_inputs(20_000), with_inputs(2000))
    found["A million rows against 100,000, with inputs"] = (with_inputs(1_000_000), with_inputs(100_000))
    for short in (12, 100):
        pair = (with_inputs(2000, horizon=10 * short), with_inputs(2000, horizon=short))
        found[f"The horizon {10 * short} against {short}, with inputs"] = pair
    for n_rows, count in ((2000, 6), (100_000, 6), (2000, 100)):
        pair = (comparing(n_rows, count), discovering(n_rows, count))
        found[f"`what_changed` against `discover`, at ({n_rows:,}, {count})"] = pair
    pair = (comparing(2000, 6, inputs=INPUTS), discovering(2000, 6, inputs=INPUTS))
    found["`what_changed` against `discover`, at (2,000, 6) with inputs"] = pair
    found["`what_changed` on a million rows against 100,000"] = (comparing(1_000_000, 6), comparing(100_000, 6))
    for n_rows, count in ((2000, 90), (15_000, 50)):
        of_auto = partial(ar.ancestor_regression, table(n_rows, count), 1, test="auto", progress=False)
        found[f'`discover` against the test "auto", at ({n_rows:,}, {count})'] = (discovering(n_rows, count), of_auto)
    if find_spec("lingam"):
        from lingam import VARLiNGAM

        for count in (6, 20):
            of_peer = partial(VARLiNGAM().fit, table(1000, count))
            found[f"`discover` against VARLiNGAM, at (1,000, {count})"] = (discovering(1000, count), of_peer)
    return found


def main() -> None:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rows = []
    for title, jobs in comparisons().items():
        first, second = (seconds(job, turns=3) for job in jobs)
        rows.append([title, duration(first), duration(second), f"{first / second:.1f}"])
    publish("speed.md", "scaling", markdown(["Comparison", "The first", "The second", "Ratio"], rows))
    peaks = [[f"{n:,}", f"{peak_megabytes(discovering(n, 4, inputs=INPUTS)):.0f} MB"] for n in (100_000, 1_000_000)]
    publish("speed.md", "scaling memory", markdown(["Rows", "Peak memory beside the data"], peaks))


if __name__ == "__main__":
    main()

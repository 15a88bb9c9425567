"""Times side by side with the last release, for benchmarks/results/speed.md.

Each version of each job has a process of its own. The two take turns, so that a busy machine slows both alike.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ancestreg as ar

ROOT = Path(__file__).parents[1]


def with_inputs(
    n_rows: int, n_inputs: int, n_outcomes: int, names_them: bool = True, by: str | None = None
) -> Callable[[], object]:
    """Two inputs act on each outcome, each with a delay and a tail."""
    rng = np.random.default_rng(0)
    inputs = lfilter([1], [1, -0.7], rng.normal(size=(n_rows, n_inputs)), axis=0)
    outcomes = lfilter([1], [1, -0.6], rng.normal(size=(n_rows, n_outcomes)), axis=0)
    for outcome in outcomes.T:
        for cause in rng.choice(n_inputs, 2, replace=False):
            outcome += lfilter([0] * rng.integers(3) + [0.4], [1, -rng.uniform(0.3, 0.8)], inputs[:, cause])
    data = pd.DataFrame(np.hstack([inputs, outcomes]), pd.date_range("2020", periods=n_rows, freq="h")).add_prefix("x")
    return partial(ar.discover, data, inputs=list(data)[:n_inputs] if names_them else None, by=by, progress=False)


def of_the_paper(call: str, n_rows: int, n_series: int) -> Callable[[], object]:
    values = ar.random_svar(n_series, seed=1).simulate(n_rows, seed=1).to_numpy()
    if call == "ols":
        return lambda: ar.ancestor_regression(values, 1, test="ols", progress=False).summary_graph()
    return partial(ar.discover, values, progress=False)


def with_controls(n_rows: int, n_controls: int) -> Callable[[], object]:
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n_rows, 1)) + rng.normal(size=(n_rows, n_controls + 1))).add_prefix("x")
    return partial(ar.what_changed, data, start=n_rows * 24 // 25, controls=list(data)[1:], progress=False)


JOBS: dict[str, Callable[[], Callable[[], object]]] = {
    "8760 rows, 5 inputs, 20 outcomes": partial(with_inputs, 8760, 5, 20),
    "2000 rows, 50 inputs, 1 outcome": partial(with_inputs, 2000, 50, 1),
    "500 rows, 10 inputs, 10 outcomes": partial(with_inputs, 500, 10, 10),
    "2000 rows, 3 inputs, 3 outcomes": partial(with_inputs, 2000, 3, 3),
    "The same, without naming the inputs": partial(with_inputs, 2000, 3, 3, False),
    "100,000 rows, 3 inputs, 3 outcomes": partial(with_inputs, 100_000, 3, 3),
    "Those rows, without naming the inputs": partial(with_inputs, 100_000, 3, 3, False),
    "20,000 rows, 2 inputs, 1 outcome": partial(with_inputs, 20_000, 2, 1),
    "The same, by 12 months": partial(with_inputs, 20_000, 2, 1, by="month"),
    "`ols` at (1e3, 6, 1)": partial(of_the_paper, "ols", 1000, 6),
    "`ols` at (1e6, 6, 1)": partial(of_the_paper, "ols", 10**6, 6),
    "`discover` at (1e3, 6)": partial(of_the_paper, "discover", 1000, 6),
    "`discover` at (1e3, 20)": partial(of_the_paper, "discover", 1000, 20),
    "`what_changed`, 5000 rows, 30 controls": partial(with_controls, 5000, 30),
    "`what_changed`, 5000 rows, 300 controls": partial(with_controls, 5000, 300),
    "`what_changed`, 50,000 rows, 30 controls": partial(with_controls, 50_000, 30),
}


def serve(title: str) -> None:
    """For each line of the input, make the call. Print its time, and the peak memory of the whole process in MB."""
    warnings.simplefilter("ignore")
    with_inputs(200, 2, 1)()  # so that all is imported
    call = JOBS[title]()
    for _ in sys.stdin:
        began = time.perf_counter()
        call()
        print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, flush=True)


def in_turns(title: str, versions: list[Path]) -> np.ndarray:
    """As turn × version × (seconds, MB). There are at least four turns, and more within five seconds."""
    command, turns = [sys.executable, "-m", "benchmarks.release", "--serve", title], []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(path / "python")}, **pipes)
            )
            for path in versions
        ]
        while len(turns) < 4 or np.sum(turns, axis=(0, 1))[0] < 5:
            turns.append([one_call(worker) for worker in workers])
    return np.array(turns)


def one_call(worker: subprocess.Popen) -> list[float]:
    print(file=worker.stdin, flush=True)
    return [float(number) for number in worker.stdout.readline().split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="24bf445", help="a commit")
    parser.add_argument("--only", nargs="+", help="parts of the jobs' titles; the table is then printed alone")
    parser.add_argument("--serve", choices=JOBS, help=argparse.SUPPRESS)
    options, rows = parser.parse_args(), []
    if options.serve:
        serve(options.serve)
        return
    from benchmarks.report import duration, markdown, publish  # which needs the present package

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.release, "python"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for title in (title for title in JOBS if any(part in title for part in options.only or [""])):
            turns = in_turns(title, [Path(folder), ROOT])
            before, now = np.median(turns[:, :, 0], axis=0)
            rows.append([title, duration(before), duration(now), f"{before / now:.2f}", f"{turns[-1, 1, 1]:.0f} MB"])
    table = markdown(["Job", "The last release", "Now", "Times as fast", "The process's peak now"], rows)
    if options.only:
        print(table)
    else:
        publish("speed.md", "release", table)


if __name__ == "__main__":
    main()

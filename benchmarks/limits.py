"""Single jobs at the edge of what one machine does, each beside a yardstick from the same run."""

import multiprocessing
import tempfile
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ancestreg as ar
from ancestreg.base import threads
from ancestreg.svar.simulation import draw_noise
from benchmarks.report import duration
from benchmarks.worker import effects, megabytes, ours

MAPPED_ROWS, MAPPED_SERIES, PIECE = 50_000_000, 10, 1_000_000


def timed(job: Callable[[], object], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def beside(title: str, seconds: float, yardstick: str, its_seconds: float) -> list[str]:
    return [title, duration(seconds), f"{seconds / its_seconds:.2g} × {yardstick}"]


def simulated(n: int, d: int) -> np.ndarray:
    return ar.random_svar(d, seed=1).simulate(n, seed=1).to_numpy()


def fit_of_file(path: Path) -> tuple[float, float]:
    """The seconds, and the most private memory that the whole process held. This runs in a new process."""
    warnings.simplefilter("ignore")
    peak, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], megabytes("RssAnon"))

    threading.Thread(target=watch).start()
    seconds = timed(partial(ar.ancestor_regression, path, 1, progress=False), 3)
    done.set()
    return seconds, peak[0]


def file_rows() -> Iterator[list[str]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    piece = simulated(PIECE, MAPPED_SERIES)
    table = pa.table({f"x{i}": column for i, column in enumerate(piece.T)})
    for kind in ("npy", "parquet"):
        costs = []
        for rows in (MAPPED_ROWS // 10, MAPPED_ROWS):
            with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
                path = Path(folder, f"series.{kind}")
                if kind == "npy":
                    mapped = np.lib.format.open_memmap(path, "w+", float, (rows, MAPPED_SERIES))
                    mapped.reshape(-1, *piece.shape)[:] = piece
                    mapped.flush()
                else:
                    with pq.ParquetWriter(path, table.schema) as writer:
                        for _ in range(rows // PIECE):
                            writer.write_table(table)
                costs.append(pool.apply(fit_of_file, [path]))
        title = f"A 4 GB {'memory map' if kind == 'npy' else 'Parquet file'}, (5e7, 10, 1)"
        row = beside(title, costs[1][0], "a tenth of the rows", costs[0][0])
        yield [row[0], f"{row[1]}, {costs[1][1]:.0f} MB private in all", row[2]]


def allocated(job: Callable[[], object]) -> float:
    threads._idle.clear()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def limit_rows() -> Iterator[list[str]]:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    rng = np.random.default_rng(0)
    yield from file_rows()

    x = simulated(10**5, 500)
    lagged = np.hstack([x[1:], x[:-1]])
    floor = timed(lambda: lagged.T @ lagged, 5)
    yield beside("Fit and both graphs, (1e5, 500, 1)", timed(partial(ours, x, 1), 5), "the Gram floor", floor)

    x = simulated(10**4, 200) + rng.laplace(size=(10**4, 1))
    fit, fitting = ar.ancestor_regression(x, 1, test="ols"), timed(partial(ar.ancestor_regression, x, 1, test="ols"))
    title = "`model_p_value` with a hidden factor, (1e4, 200, 1)"
    yield beside(title, timed(lambda: replace(fit).model_p_value), "the fit", fitting)

    table = pd.DataFrame(rng.random((1000, 1000)) ** 8)
    title = "Instantaneous graph of 1000 series, all on cycles"
    yield [title, duration(timed(lambda: ar.instantaneous_graph(table).adjacency, 3)), ""]

    x = simulated(10**6, 10)
    independence, ols = (timed(partial(ours, x[: 10**5], 2, test=test), 21) for test in ("independence", "ols"))
    yield beside("`independence`, (1e5, 10, 2)", independence, "`ols`", ols)
    short, long = (allocated(partial(ours, part, 2, test="independence", checks=False)) for part in (x[: 10**5], x))
    yield ["Its arrays at ten times the rows", f"{long:.0f} MB", f"{long / short:.2g} × those at 1e5 rows"]

    x = simulated(10**6, 6)
    for title, job in (("`auto`", partial(ours, test="auto")), ("effects", effects)):
        short, long = (allocated(partial(job, part, 1)) for part in (x[: 2 * 10**5], x))
        yield [f"The arrays of {title}, (1e6, 6, 1)", f"{long:.0f} MB", f"{long / short:.2g} × those at 2e5 rows"]

    drawing = timed(partial(draw_noise, "paper", rng, 10**6, 6))
    simulating = timed(partial(ar.paper_models()[0].simulate, 10**6))
    yield beside("Simulating 1e6 rows of 6 series", simulating, "drawing their noise", drawing)

"""Spread batches of runs over cores, or over an executor."""

import gc
import os
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from functools import cache
from itertools import groupby
from typing import Any

from ..svar.simulation import BURN_IN
from .runs import Record, Run, StudySettings, run_batch

# Simulated numbers in a batch: enough to outweigh sending it, and few enough that a kill loses little.
BATCH_SIZE = 2_000_000
IDLE_SECONDS = 300  # after which a worker ends

_pools: dict[int, Any] = {}


def batches_of(runs: Sequence[Run]) -> list[list[Run]]:
    batches = []
    for n, same_size in groupby(runs, key=lambda run: run.n):
        group = list(same_size)
        size = max(BATCH_SIZE // ((n + BURN_IN) * len(group[0].model.names)), 1)
        batches += [group[start : start + size] for start in range(0, len(group), size)]
    return batches


def finished_batches(
    settings: StudySettings, batches: list[list[Run]], n_jobs: int, executor: Any
) -> Iterator[list[Record]]:
    """Each batch's records, as soon as it is done."""
    from joblib import effective_n_jobs

    if executor is not None:
        # A Dask client's own futures are not those of concurrent.futures.
        pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        yield from _as_they_finish([pool.submit(run_batch, settings, batch) for batch in batches])
    elif len(batches) <= 1 or (n_workers := effective_n_jobs(n_jobs)) == 1:
        yield from (run_batch(settings, batch) for batch in batches)
    else:
        try:
            pool = _pool(n_workers)
            yield from _as_they_finish([pool.submit(_run_for, os.getpid(), settings, batch) for batch in batches])
        except BaseException:
            stop_workers()
            raise


def _as_they_finish(futures: list[Any]) -> Iterator[list[Record]]:
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def _pool(n_workers: int) -> Any:
    """It is kept between studies, as its start takes longer than a small one.

    joblib's `Parallel` would leave folders that only Python's shutdown clears, which R never runs.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    if n_workers not in _pools:
        _pools[n_workers] = ProcessPoolExecutor(n_workers, timeout=IDLE_SECONDS)
    return _pools[n_workers]


def _run_for(parent: int, settings: StudySettings, batch: list[Run]) -> list[Record]:
    _end_with(parent)
    return run_batch(settings, batch)


@cache
def _end_with(parent: int) -> None:
    """After a kill of their parent, the workers would stay for five minutes and hold its output open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def stop_workers() -> None:
    """R must ask for this, as it never shuts Python down."""
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=True)
    gc.collect()  # or the locks of their queues would be reported as leaked

"""Spread batches of runs over cores, or over an executor."""

import importlib.util
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from itertools import groupby
from typing import Any

from ..simulation.svar import BURN_IN
from .runs import Record, Run, Settings, run_batch

# Simulated numbers in a batch: enough to outweigh sending it, and few enough that a kill loses little.
BATCH_SIZE = 2_000_000


def batches_of(runs: Sequence[Run]) -> list[list[Run]]:
    batches = []
    for n, same_size in groupby(runs, key=lambda run: run.n):
        group = list(same_size)
        size = max(BATCH_SIZE // ((n + BURN_IN) * len(group[0].model.names)), 1)
        batches += [group[start : start + size] for start in range(0, len(group), size)]
    return batches


def finished_batches(
    settings: Settings, batches: list[list[Run]], n_jobs: int, executor: Any
) -> Iterator[list[Record]]:
    """Each batch's records, as soon as it is done."""
    if executor is not None:
        # A Dask client's own futures are not those of concurrent.futures.
        pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        futures = [pool.submit(run_batch, settings, batch) for batch in batches]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            for future in futures:
                future.cancel()
    elif n_jobs == 1 or len(batches) <= 1 or (n_jobs == -1 and not importlib.util.find_spec("joblib")):
        for batch in batches:
            yield run_batch(settings, batch)
    else:
        from joblib import Parallel, delayed

        parallel = Parallel(n_jobs=n_jobs, return_as="generator_unordered", batch_size=1)
        yield from parallel(delayed(run_batch)(settings, batch) for batch in batches)

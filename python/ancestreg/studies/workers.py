"""Spread batches of runs over cores, or over an executor."""

import gc
import importlib.util
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from functools import cache
from itertools import groupby
from typing import Any

from ..simulation.svar import BURN_IN
from .runs import Record, Run, StudySettings, run_batch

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
    settings: StudySettings, batches: list[list[Run]], n_jobs: int, executor: Any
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
        yield from parallel(delayed(_run_for)(os.getpid(), settings, batch) for batch in batches)


def _run_for(parent: int, settings: StudySettings, batch: list[Run]) -> list[Record]:
    _end_with(parent)
    return run_batch(settings, batch)


@cache
def _end_with(parent: int) -> None:
    """After a kill of their parent, joblib's workers would stay for five minutes and hold its output open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def stop_workers() -> None:
    """End the processes that joblib keeps between studies. R must ask for this, as it never shuts Python down."""
    if "joblib" in sys.modules:
        from joblib.externals.loky import get_reusable_executor

        executor = get_reusable_executor(reuse=True)
        # joblib's own class of executor also removes its temporary folders, which would be reported as leaked.
        getattr(executor, "terminate", executor.shutdown)()
        gc.collect()  # and so would the locks of its queues

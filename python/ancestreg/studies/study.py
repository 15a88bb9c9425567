"""The public entry to simulation studies, which spreads batches of runs over cores or over an executor.

Every run has a random stream of its own, so the numbers do not depend on the workers, nor on where a checkpoint
resumes.
"""

import gc
import os
import threading
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from functools import cache
from itertools import groupby
from typing import Any

from ..analysis.choices import CHOICES
from ..base.arguments import one_of, one_or_many, position_of, switch, whole_number
from ..base.arrays import AT_A_TIME
from ..base.progress import SECONDS_BETWEEN, showing_progress, stage, still_working
from ..svar.simulation import BURN_IN, SVAR, Noise, check_noise
from ..svar.table import TESTS
from .checkpoint import Checkpoint, describe
from .result import Study
from .runs import PIECES, Record, Run, StudySettings, run_batch

RUNS_OF_ONE_MODEL = 200


def study(
    models: SVAR | Iterable[SVAR],
    n: int | Iterable[int],
    *,
    methods: str | Iterable[str] = ("ols",),
    noise: Noise = "paper",
    hidden: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    executor: Any = None,
    runs: int | None = None,
    lags: int | None = None,
    intercept: bool = True,
    target: Hashable | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Study:
    """Measure the error rate and the power on data simulated from known models.

    Every run has a random stream of its own, so the numbers do not depend on the workers or on the language.

    Parameters
    ----------
    models
        A list of models, or one model.
    n
        The number of rows, or several.
    methods
        Any of the tests of `ancestor_regression`, and "lingam". All see the same data.
    noise
        As in `SVAR.simulate`.
    hidden
        How many series, drawn at random, the methods do not see. Paths through them count as true.
    n_jobs
        The number of processes; all cores by default.
    executor
        A `concurrent.futures` executor or a Dask client, to use in place of local processes.
    runs
        The runs for each model and each n: by default 1 for a list of models, and 200 for one model.
    lags, intercept
        How the data are fitted; by default with each model's own order.
    target
        A series whose own tests are scored too, as the graph "target", with their z-values.
    checkpoint
        A folder that keeps the finished runs. The same call then resumes where it was stopped.
    progress
        Whether a study that takes a while shows a progress bar.

    Examples
    --------
    >>> import ancestreg as ar
    >>> model = ar.SVAR([[[0, 0], [0.8, 0]], [[0.5, 0], [0, 0.5]]])
    >>> result = ar.study(model, 1000, methods="likelihood", noise="uniform", runs=20, n_jobs=1)
    >>> result.table()["power"].tolist()
    [1.0, 1.0]
    """
    chosen = one_or_many(models)
    if not chosen or not all(isinstance(model, SVAR) for model in chosen):
        raise ValueError("models must be an SVAR or a list of them, as paper_models() and random_svar() give.")
    sizes = sorted({whole_number(size, "n", 1) for size in one_or_many(n)})
    names = tuple(dict.fromkeys(one_of(name, "A method", (*CHOICES, "lingam")) for name in one_or_many(methods)))
    if not sizes or not names:
        raise ValueError("A study needs at least one n and one method.")
    if "lingam" in names and sizes[0] < 3 * PIECES:
        raise ValueError(f"LiNGAM prunes on {PIECES} pieces of the rows, so n must be at least {3 * PIECES}.")
    settings = StudySettings(
        methods=names,
        noise=check_noise(noise),
        hidden=whole_number(hidden, "hidden"),
        seed=whole_number(seed, "seed"),
        lags=None if lags is None else whole_number(lags, "lags"),
        intercept=switch(intercept, "intercept"),
        target=None if target is None else str(target),
    )
    for model in chosen:
        if len(model.names) - settings.hidden < 2:
            raise ValueError(
                f"With {settings.hidden} of {len(model.names)} series hidden no pair is left. Two must be seen."
            )
        for name in names:
            if name in TESTS and (model.lags if settings.lags is None else settings.lags) < TESTS[name].first_lag:
                raise ValueError(f'The method "{name}" needs a lag. Set lags to 1 or more.')
        if target is not None:
            position_of(target, model.names, "target")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}.")
    default_runs = RUNS_OF_ONE_MODEL if isinstance(models, SVAR) else 1
    repeats = default_runs if runs is None else whole_number(runs, "runs", 1)
    jobs = -1 if n_jobs is None or n_jobs == -1 else whole_number(n_jobs, "n_jobs", 1)

    store = None if checkpoint is None else Checkpoint(checkpoint, describe(chosen, sizes, repeats, settings))
    done = {(record["n"], record["model"], record["repeat"]): record for record in (store.load() if store else [])}
    planned = [
        Run(model, i, repeat, size) for size in sizes for i, model in enumerate(chosen) for repeat in range(repeats)
    ]
    missing = [run for run in planned if run.key not in done]
    records = list(done.values())
    with showing_progress(progress), stage("Study", len(missing), "runs") as advance:
        for batch in finished_batches(settings, batches_of(missing), jobs, executor):
            if store:
                store.save(batch)
            records += batch
            advance(len(batch))
    return Study(records)


IDLE_SECONDS = 300  # after which a worker ends

_pools: dict[int, Any] = {}


def batches_of(runs: Sequence[Run]) -> list[list[Run]]:
    batches = []
    for n, same_size in groupby(runs, key=lambda run: run.n):
        group = list(same_size)
        size = max(AT_A_TIME // ((n + BURN_IN) * len(group[0].model.names)), 1)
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
    waiting = set(futures)
    try:
        while waiting:
            done, waiting = wait(waiting, SECONDS_BETWEEN / 2, FIRST_COMPLETED)
            still_working()
            yield from (future.result() for future in done)
    finally:
        for future in waiting:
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

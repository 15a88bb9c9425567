"""Threads for the spans of a pass.

The kernel takes as many threads as the BLAS is allowed, so `OMP_NUM_THREADS` and threadpoolctl's limits govern it too.
While they run, the BLAS has one thread: the elementwise work is then shared out as well as the products.

Each thread reuses its buffers from block to block, as fresh memory would cost as much as the arithmetic on it.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .arrays import Floats
from .progress import SECONDS_BETWEEN, still_working

Outcome = TypeVar("Outcome")

# Beyond this the threads mostly wait for the interpreter, and each holds about 12 MB.
MOST_THREADS = 6
# What may stay allocated between fits.
MOST_KEPT_BYTES = 100 * 2**20
CACHE_LINE = 64  # bytes


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """The BLAS limit is global, so fits that overlap in time share it: the first sets it and the last lifts it."""

    lock = threading.Lock()
    holders = 0
    threads = 1
    limiter: Any = None


@contextmanager
def single_threaded_blas() -> Iterator[int]:
    """Limit the BLAS to one thread. Yields the number that it had, or that of the cores if it has none of its own."""
    blas = _blas()
    with _Limit.lock:
        if not _Limit.holders:
            _Limit.threads = min((one.num_threads or 1 for one in blas.lib_controllers), default=os.cpu_count() or 1)
            _Limit.limiter = blas.limit(limits=1)
            _let_go(blas)
        _Limit.holders += 1
    try:
        yield _Limit.threads
    finally:
        with _Limit.lock:
            _Limit.holders -= 1
            if not _Limit.holders:
                _Limit.limiter.restore_original_limits()
                _let_go(blas)


def _let_go(blas: Any) -> None:
    """From version 3.8, threadpoolctl keeps OpenBLAS's limit for the thread that set it, until a `with` block ends."""
    with blas.limit(limits=None):
        pass


_alone = threading.local()


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the calling thread's fits on one core, as a worker among others must."""
    before, _alone.active = getattr(_alone, "active", False), True
    try:
        with single_threaded_blas():
            yield
    finally:
        _alone.active = before


def run_in_order(tasks: Iterable[Callable[[], Outcome]], most_threads: int) -> Iterator[Outcome]:
    """The tasks' results in their order. Only a few tasks are drawn ahead, so memory does not grow with them."""
    if most_threads == 1 or getattr(_alone, "active", False):
        yield from _one_by_one(tasks)
        return
    with single_threaded_blas() as allowed:
        threads = min(allowed, most_threads, MOST_THREADS)
        if threads <= 1:
            yield from _one_by_one(tasks)
            return
        with ThreadPoolExecutor(threads) as pool:
            waiting: deque[Future[Outcome]] = deque()
            for task in tasks:
                waiting.append(pool.submit(task))
                if len(waiting) > threads + 1:
                    yield _result_of(waiting.popleft())
            while waiting:
                yield _result_of(waiting.popleft())


def _one_by_one(tasks: Iterable[Callable[[], Outcome]]) -> Iterator[Outcome]:
    for task in tasks:
        still_working()
        yield task()


def _result_of(future: Future[Outcome]) -> Outcome:
    still_working()
    while not (future.done() or wait([future], SECONDS_BETWEEN / 2).done):
        still_working()
    return future.result()


class Workspace:
    def __init__(self) -> None:
        self.buffers: dict[str, Floats] = {}

    def take(self, name: str, *shape: int) -> Floats:
        """A contiguous array with any content. It is valid until the name is taken again."""
        size = math.prod(shape)
        if name not in self.buffers or self.buffers[name].size < size:
            # The last block of a pass may be a quarter longer. Vector loads want to start on a line of the cache.
            fresh = np.empty(size + size // 4 + 8)
            self.buffers[name] = fresh[-fresh.ctypes.data % CACHE_LINE // 8 :]
        return self.buffers[name][:size].reshape(shape)


_idle: deque[Workspace] = deque()


@contextmanager
def borrowed_workspace() -> Iterator[Workspace]:
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    yield workspace
    _idle.append(workspace)


def trim_workspaces() -> None:
    """After a pass, give back the memory if it is much."""
    # Copies of both, because another thread's pass may change them meanwhile.
    if (
        sum(buffer.nbytes for workspace in _idle.copy() for buffer in list(workspace.buffers.values()))
        > MOST_KEPT_BYTES
    ):
        _idle.clear()

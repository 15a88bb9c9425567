"""Buffers that are reused from block to block. Fresh memory would cost as much as the arithmetic on it."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..basics.arrays import Floats

# What may stay allocated between fits.
MOST_KEPT_BYTES = 100 * 2**20
CACHE_LINE = 64  # bytes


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

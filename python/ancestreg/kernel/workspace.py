"""Buffers that are reused from block to block. Fresh memory would cost as much as the arithmetic on it."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays import Floats

# What may stay allocated between fits.
MOST_KEPT = 4
LARGEST_KEPT = 24 * 2**20


class Workspace:
    def __init__(self) -> None:
        self.buffers: dict[str, Floats] = {}

    def take(self, name: str, *shape: int) -> Floats:
        """A contiguous array with any content. It is valid until the name is taken again."""
        size = math.prod(shape)
        if name not in self.buffers or self.buffers[name].size < size:
            self.buffers[name] = np.empty(size + size // 4)  # the last block of a pass may be that much longer
        return self.buffers[name][:size].reshape(shape)


_idle: deque[Workspace] = deque(maxlen=MOST_KEPT)


@contextmanager
def borrowed_workspace() -> Iterator[Workspace]:
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    yield workspace
    if sum(buffer.nbytes for buffer in workspace.buffers.values()) <= LARGEST_KEPT:
        _idle.append(workspace)

"""Passes over data that Dask holds: each chunk with a few rows of its neighbours, then a tree of sums."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import DataError
from .passes import Change, Job, Sums, add_to, sum_span
from .rows import Layout, overlaps
from .threads import one_core, trim_workspaces

BRANCHING = 8


class DaskSource:
    """Chunks of consecutive rows, as `dask.delayed` arrays of known lengths."""

    def __init__(self, chunks: Sequence[Any], lengths: Sequence[int], layout: Layout) -> None:
        self.chunks, self.layout = chunks, layout
        self.edges = np.cumsum([0, *lengths])

    def total(self, job: Job) -> Sums:
        from dask import delayed

        shared = delayed(_Opaque(job, self.layout), traverse=False)
        level = []
        for chunk, start, stop in zip(self.chunks, self.edges.tolist(), self.edges[1:].tolist(), strict=False):
            if stop > start:
                before = self._pieces(max(start - job.overlap, 0), start)
                level.append(delayed(_sum_chunk)(shared, before, chunk, start, stop))
        while len(level) > 1:
            level = [delayed(_merge)(*level[i : i + BRANCHING]) for i in range(0, len(level), BRANCHING)]
        total: Sums = level[0].compute()
        return total

    def read(self, ranges: Sequence[tuple[int, int]]) -> NDArray[Any]:
        from dask import compute

        return np.concatenate(compute(*(piece for start, stop in ranges for piece in self._pieces(start, stop))))

    def changed(self, change: Change) -> "DaskSource":
        from dask import delayed

        shared = delayed(lambda: change)()  # as one task, so that Dask does not take it apart
        chunks = [
            delayed(_change)(shared, chunk, start)
            for chunk, start in zip(self.chunks, self.edges.tolist(), strict=False)
        ]
        return DaskSource(chunks, np.diff(self.edges).tolist(), self.layout)

    def _pieces(self, start: int, stop: int) -> list[Any]:
        from dask import delayed

        cut: Callable[..., Any] = delayed(_cut)
        return [cut(self.chunks[part], low, high) for part, low, high in overlaps(self.edges, start, stop)]


class _Opaque:
    """Keeps Dask from taking the dataclasses inside apart."""

    def __init__(self, job: Job, layout: Layout) -> None:
        self.job, self.layout = job, layout


def _cut(chunk: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    # A copy, so that the chunk can be freed.
    return np.array(_plain(chunk[start:stop]))


def _change(change: Change, chunk: NDArray[Any], start: int) -> NDArray[Any]:
    return change(_plain(chunk), start)


def _plain(chunk: NDArray[Any]) -> NDArray[Any]:
    return np.ma.filled(chunk.astype(float), np.nan) if isinstance(chunk, np.ma.MaskedArray) else np.asarray(chunk)


def _sum_chunk(shared: _Opaque, before: list[NDArray[Any]], chunk: NDArray[Any], start: int, stop: int) -> Sums:
    job, layout, chunk = shared.job, shared.layout, _plain(chunk)
    if len(chunk) != stop - start:
        raise DataError(
            f"A Dask chunk has {len(chunk):,} rows where {stop - start:,} were expected. "
            "The data are read more than once and must not change: call .persist() on them first."
        )
    # Only the head of the chunk is copied, to join it to the rows before it.
    head = min(max(job.overlap, 1), len(chunk))
    with one_core():
        total = sum_span(job, layout, np.concatenate([*before, chunk[:head]]), start, start + head)
        if head < len(chunk):
            add_to(total, sum_span(job, layout, chunk[head - job.overlap :], start + head, stop))
    trim_workspaces()
    return total


def _merge(*parts: Sums) -> Sums:
    # Dask may need the parts again after the loss of a worker, so they stay as they are.
    total: Sums = {}
    for part in parts:
        add_to(total, copy.deepcopy(part))
    return total

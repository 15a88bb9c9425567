"""A pass: hand every block to a function, and add up what it returns.

A statistic is written as a `Job`, which says what window it needs and what sums a block gives. A `Source` runs it
wherever the data lie. So gaps, recordings, memory maps, Parquet files and Dask need no statistics of their own.

    LocalSource    cuts the rows into spans, and hands those to threads
    DaskSource     gives each chunk the last rows of those before it, and adds the sums in a tree

Each span begins with the rows that its first window reaches back to, so each window is counted once. The sums are
added in an order that the data's shape alone decides, so the number of threads changes no bit.

`Source.changed` applies a function to the rows as they are read. That is how logarithms are taken, and terms taken
out, without a copy of the data.
"""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .blocks import Block, Layout, Rows, Window, make_block, overlaps
from .errors import DataError
from .progress import stage
from .threads import borrowed_workspace, one_core, run_in_order, trim_workspaces

# Each value supports `+=` with another under the same key.
Sums: TypeAlias = dict[Hashable, Any]

# From consecutive rows and the number of the first, to new values for them.
Change: TypeAlias = Callable[[NDArray[Any], int], NDArray[Any]]

BLOCKS_IN_SPAN = 4


@dataclass(frozen=True)
class Job:
    """What a pass computes."""

    window: Window
    sums: Callable[[Block], Sums]
    lead_in: int = 0  # windows before its own that a block must also hold
    any_thread: bool = True  # False where users' code runs: an R function must stay on the main thread

    @property
    def overlap(self) -> int:
        return self.window.slots - 1 + self.lead_in


class Source(Protocol):
    """Data that can run a pass, wherever they lie."""

    layout: Layout

    def total(self, job: Job) -> Sums: ...

    def read(self, ranges: Sequence[tuple[int, int]]) -> NDArray[Any]: ...

    def changed(self, change: Change) -> "Source": ...


def add_to(total: Sums, part: Sums) -> Sums:
    for key, value in part.items():
        if key in total:
            total[key] += value
        else:
            total[key] = value
    return total


def _cut(start: int, stop: int, length: int) -> list[tuple[int, int]]:
    """Ranges of the given length. The last one takes in a small rest."""
    starts = range(start, max(stop - length // 4, start + 1), length)
    return list(zip(starts, [*starts[1:], stop], strict=True))


def sum_span(job: Job, layout: Layout, values: NDArray[Any], start: int, stop: int) -> Sums:
    """The sums for the rows `start` … `stop` − 1. `values` holds them and the `job.overlap` rows before them."""
    first_row = max(start - job.overlap, 0)
    if stop == layout.n_rows:
        stop += job.window.slots - 1  # the windows that hang over the end
    total: Sums = {}
    # Overflow shows in the totals, where it can be blamed on a column.
    with np.errstate(over="ignore", invalid="ignore"), borrowed_workspace() as workspace:
        for low, high in _cut(start, stop, job.window.block_length):
            block = make_block(job.window, layout, values, first_row, low - job.lead_in, high, workspace)
            add_to(total, job.sums(block))
    return total


class LocalSource:
    """Rows on this machine: in memory, in a memory map or in a file.

    Spans are cut and added in an order that the data's shape alone decides, so the threads do not change the sums.
    """

    def __init__(self, rows: Rows, layout: Layout) -> None:
        self.rows, self.layout = rows, layout

    def total(self, job: Job) -> Sums:
        spans = _cut(0, self.layout.n_rows, BLOCKS_IN_SPAN * job.window.block_length)
        # Read here and in order, which is the only way that a Parquet file can be read in pieces.
        work = (
            partial(sum_span, job, self.layout, np.asarray(self.rows[max(start - job.overlap, 0) : stop]), start, stop)
            for start, stop in spans
        )
        total: Sums = {}
        parts = run_in_order(work, len(spans) if job.any_thread else 1)
        with stage("Pass", self.layout.n_rows, "rows") as advance:
            for part, (start, stop) in zip(parts, spans, strict=True):
                add_to(total, part)
                advance(stop - start)
        trim_workspaces()
        return total

    def read(self, ranges: Sequence[tuple[int, int]]) -> NDArray[Any]:
        pieces = [np.asarray(self.rows[start:stop]) for start, stop in ranges]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def changed(self, change: Change) -> "LocalSource":
        return LocalSource(_ChangedRows(self.rows, change), self.layout)


class _ChangedRows:
    def __init__(self, rows: Rows, change: Change) -> None:
        self.rows, self.change, self.shape = rows, change, rows.shape

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        return self.change(np.asarray(self.rows[rows]), rows.start)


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
        with stage("Pass", self.layout.n_rows, "rows") as advance:
            total: Sums = level[0].compute()
            advance(self.layout.n_rows)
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

        cut: Callable[..., Any] = delayed(_rows_of)
        return [cut(self.chunks[part], low, high) for part, low, high in overlaps(self.edges, start, stop)]


class _Opaque:
    """Keeps Dask from taking the dataclasses inside apart."""

    def __init__(self, job: Job, layout: Layout) -> None:
        self.job, self.layout = job, layout


def _rows_of(chunk: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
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

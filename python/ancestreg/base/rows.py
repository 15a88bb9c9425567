"""Where rows come from, and which of them follow each other in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints


class Rows(Protocol):
    """A table of numbers that hands out consecutive rows."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...


class ColumnRows:
    """Columns that lie apart in memory, as those of a data frame do. Only the rows asked for are copied."""

    def __init__(self, columns: Sequence[NDArray[Any]], n_rows: int, order: Ints | None = None) -> None:
        self.columns, self.order = columns, order
        self.shape: tuple[int, ...] = (n_rows, len(columns))

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        chosen = rows if self.order is None else self.order[rows]
        return np.array([column[chosen] for column in self.columns], dtype=float).T


class JoinedRows:
    """Several tables, one below the other, without a copy of the whole."""

    def __init__(self, parts: Sequence[Rows]) -> None:
        self.parts = parts
        self.edges = np.cumsum([0, *(part.shape[0] for part in parts)])
        self.shape: tuple[int, ...] = (int(self.edges[-1]), parts[0].shape[1])

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.shape[0])
        pieces = [self.parts[part][low:high] for part, low, high in overlaps(self.edges, start, stop)]
        return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty((0, self.shape[1])), *pieces])


def overlaps(edges: Ints, start: int, stop: int) -> list[tuple[int, int, int]]:
    """For parts that begin at `edges`: each part that holds rows from `start` to `stop`, and the range within it."""
    first = max(int(np.searchsorted(edges, start, side="right")) - 1, 0)
    last = min(int(np.searchsorted(edges, stop, side="left")), len(edges) - 1)
    ranges = []
    for part in range(first, last):
        begin, end = int(edges[part]), int(edges[part + 1])
        low, high = int(max(start, begin)), int(min(stop, end))
        if high > low:
            ranges.append((part, low - begin, high - begin))
    return ranges


@dataclass(frozen=True)
class Layout:
    """The rows, cut into stretches of consecutive times. A new recording or a skipped time starts a new stretch."""

    n_rows: int
    starts: Ints  # the first row of each stretch
    recording: Ints  # the recording of each stretch, from 0, never falling
    position: Ints  # the time of each stretch's first row, in steps
    # Its positions are the rows' places in the calendar, where these differ from the steps: a holiday is no gap.
    calendar: "Layout | None" = None

    @classmethod
    def unbroken(cls, n_rows: int) -> "Layout":
        zero = np.zeros(1, dtype=np.int64)
        return cls(n_rows, zero, zero, zero)

    @classmethod
    def of_rows(cls, recording: Ints, position: Ints) -> "Layout":
        """From the recording and the time step of every row."""
        breaks = (np.diff(recording) != 0) | (np.diff(position) != 1)
        starts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
        return cls(len(position), starts, recording[starts], position[starts])

    @classmethod
    def of_numbers(cls, numbers: Ints) -> "Layout":
        """A number for every row, kept in little room if most follow each other."""
        return cls.of_rows(np.zeros(len(numbers), dtype=np.int64), numbers)

    def part(self, rows: Ints) -> "Layout":
        """Of some of the rows, in their order."""
        stretch = self.stretch_of(rows)
        starts = np.flatnonzero(np.concatenate([[True], (np.diff(stretch) != 0) | (np.diff(rows) != 1)]))
        return Layout(len(rows), starts, *self.locate(rows[starts]), self.calendar and self.calendar.part(rows))

    def cut_at(self, positions: Sequence[int]) -> "Layout":
        """With a new stretch wherever a recording reaches one of the positions."""
        offsets = np.array(positions, dtype=np.int64)[:, None] - self.position
        is_inside = (offsets > 0) & (offsets < np.diff(self.starts, append=self.n_rows))
        starts = np.union1d(self.starts, (self.starts + offsets)[is_inside])
        return Layout(self.n_rows, starts, *self.locate(starts), self.calendar)

    def in_calendar(self, rows: Ints) -> Ints:
        return (self.calendar or self).locate(rows)[1]

    @property
    def first_rows(self) -> Ints:
        """Of each recording."""
        return self.starts[np.searchsorted(self.recording, np.arange(self.n_recordings))]

    @property
    def last_position(self) -> int:
        return int((self.position + np.diff(self.starts, append=self.n_rows)).max()) - 1

    @classmethod
    def joined(cls, recordings: Sequence["Layout"]) -> "Layout":
        rows = np.cumsum([0, *(part.n_rows for part in recordings)])
        numbers = np.cumsum([0, *(part.n_recordings for part in recordings)])
        return cls(
            int(rows[-1]),
            np.concatenate([part.starts + rows[i] for i, part in enumerate(recordings)]),
            np.concatenate([part.recording + numbers[i] for i, part in enumerate(recordings)]),
            np.concatenate([part.position for part in recordings]),
        )

    @property
    def n_recordings(self) -> int:
        return int(self.recording[-1]) + 1

    def stretch_of(self, rows: Ints) -> Ints:
        """The stretch of each row. Rows beyond either end count to the nearest one."""
        return np.maximum(np.searchsorted(self.starts, rows, side="right") - 1, 0)

    def locate(self, rows: Ints) -> tuple[Ints, Ints]:
        """The recording and the time step of each row."""
        stretch = self.stretch_of(rows)
        return self.recording[stretch], self.position[stretch] + rows - self.starts[stretch]

"""Blocks of windows: the one form in which every pass sees the data.

A `Layout` cuts the rows into stretches of consecutive times. A new recording, a skipped time or a level shift starts a
new stretch, and no lag reaches from one into another.

The window of the time s holds the rows s − behind … s + ahead, each in a slot. Its stack is the column

    1,  the deterministic terms at s,  the covariates slot by slot,  the series slot by slot,

with the oldest slot first. Every regression of the package is one of some entries of the stack on others.

A `Block` has the windows of consecutive times. Its slots are shifted views of one array, so a row is stored once
however many windows hold it. A window's depth is the largest τ for which the rows s − behind … s + τ are all there, or
−1. The rows that are missing are zero, so sums may run over all windows, and subtract the partial ones afterwards.

The data are shifted to near 0 as they are read, and scaled by a power of two if their squares could overflow. Neither
changes a digit of a slope.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .arrays import PIECE, Flags, Floats, Ints
from .errors import InfiniteValue
from .threads import CACHE_LINE, Workspace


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


# Numbers in a block's stack. Smaller blocks fit a faster cache, but threads then queue for the interpreter.
BLOCK_SIZE = 500_000
LEAST_WINDOWS = 2048


@dataclass(frozen=True)
class Terms:
    """What the first stage regresses on, apart from the lag order. In the data, covariates follow the series."""

    n_series: int
    n_covariates: int = 0
    intercept: bool = True
    trend: bool = False
    seasons: int = 1
    waves: tuple[float, ...] = ()  # frequencies, in cycles a step; each has a cosine and a sine
    shifts: tuple[int, ...] = ()  # the positions from which the levels are new; a stretch starts at each
    # The share of the rows' degrees of freedom that is left after means were taken out beforehand.
    kept_share: float = 1.0
    own_trends: bool = False  # whether each recording's own line was taken out beforehand

    @cached_property
    def n_adjustments(self) -> int:
        """The columns of the waves and the shifts. At the frequency ½ the sine is zero."""
        return 2 * len(self.waves) - self.waves.count(0.5) + len(self.shifts)

    @property
    def n_deterministic(self) -> int:
        return self.trend + self.seasons - 1 + self.n_adjustments

    def effective_rows(self, n: Any) -> Any:
        """For the tests whose formulas do not count the regressors of the first stage."""
        return n * self.kept_share - self.n_adjustments

    def bare(self) -> "Terms":
        """Without any deterministic term but the constant."""
        return Terms(self.n_series, self.n_covariates, self.intercept)


def wave_columns(frequencies: Sequence[float], position: Ints) -> Floats:
    """cos(2π·f·t) and sin(2π·f·t) for each frequency f, as column × row."""
    angles = 2 * np.pi * (np.multiply.outer(frequencies, position) % 1)
    has_sine = np.asarray(frequencies) != 0.5
    return np.concatenate([np.cos(angles), np.sin(angles[has_sine])])


@dataclass(frozen=True)
class Window:
    """The shape of a window, and the shift and scale that bring the data near 0 and 1."""

    terms: Terms
    behind: int
    ahead: int
    centre: Floats
    scale: Floats
    complete: bool = False  # whether an earlier pass has shown that no value is missing
    load: int = 0  # the numbers that a pass keeps for each window, if they are more than the stack's
    origin: int | None = None  # the position at which the trend is zero; by default that of the first row

    @cached_property
    def scaled(self) -> bool:
        return bool((self.scale != 1).any())

    @cached_property
    def slots(self) -> int:
        return self.behind + self.ahead + 1

    @cached_property
    def first_covariate(self) -> int:
        return 1 + self.terms.n_deterministic

    @cached_property
    def first_series(self) -> int:
        return self.first_covariate + self.slots * self.terms.n_covariates

    @cached_property
    def height(self) -> int:
        return self.first_series + self.slots * self.terms.n_series

    @cached_property
    def block_length(self) -> int:
        load = max(self.height, self.load)
        wanted = max(BLOCK_SIZE // load, min(LEAST_WINDOWS, 10 * BLOCK_SIZE // load))
        return max(wanted // PIECE, 1) * PIECE

    def series(self, first: int, last: int) -> Ints:
        """The stack's rows for the series at the times s + first … s + last."""
        return self._range(self.first_series, self.terms.n_series, first, last)

    def covariates(self, first: int, last: int) -> Ints:
        return self._range(self.first_covariate, self.terms.n_covariates, first, last)

    def past(self, lead: int) -> Ints:
        """The regressors of the first stage for the series at s + `lead`, apart from the constant.

        The series come last.
        """
        known = [np.arange(1, self.first_covariate), self.covariates(-self.behind, lead)]
        return np.concatenate([*known, self.series(-self.behind, -1)])

    def _range(self, origin: int, count: int, first: int, last: int) -> Ints:
        first_slot = self.behind + first
        end_slot = self.behind + last + 1
        return np.arange(origin + first_slot * count, origin + end_slot * count)

    def origin_of(self, row: int) -> tuple[int, int] | None:
        """The data column and the slot that a row of the stack holds; None for a deterministic term."""
        if row >= self.first_series:
            slot, column = divmod(row - self.first_series, self.terms.n_series)
            return column, slot
        if row >= self.first_covariate:
            slot, column = divmod(row - self.first_covariate, self.terms.n_covariates)
            return self.terms.n_series + column, slot
        return None

    @cached_property
    def shift(self) -> Floats:
        """What was subtracted from each row of the stack, in the stack's units."""
        series, covariates = np.split(self.centre * self.scale, [self.terms.n_series])
        return np.concatenate([np.zeros(self.first_covariate), *[covariates] * self.slots, *[series] * self.slots])


@dataclass
class Block:
    """The windows of consecutive times. The slots are shifted views of one array; the stack is copied on demand."""

    window: Window
    start: int  # the newest row of the first window
    length: int  # the number of windows
    buffer: Floats  # the deterministic terms above the data, with some room after each row
    depth: Ints | None  # the largest τ with all rows s − behind … s + τ there, or −1; None if every window is complete
    recording: Ints  # of each window, or a single number for all
    stretch: Ints | None  # of each window; None if all lie in one
    n_missing: int  # rows with a missing value, each counted in one block
    totals: Floats | None  # of `data` over time, if the search for missing values has left them
    workspace: Workspace

    @property
    def deterministic(self) -> Floats:
        """The stack's first rows."""
        return self.buffer[: self.window.first_covariate, : self.length]

    @property
    def data(self) -> Floats:
        """Column × time, shifted and scaled."""
        return self.buffer[self.window.first_covariate :, : self.length + self.window.slots - 1]

    @property
    def ones(self) -> Floats:
        return np.asarray(self.deterministic[0])

    @property
    def slots(self) -> Floats:
        """Slot × column × window."""
        rows = self.buffer[self.window.first_covariate :]
        shape, strides = (self.window.slots, len(rows), self.length), (rows.itemsize, *rows.strides)
        return np.ndarray(shape, rows.dtype, rows, strides=strides)

    def usable(self, lead: int) -> Flags:
        """The windows that are complete up to the lead."""
        return np.ones(self.length, dtype=bool) if self.depth is None else self.depth >= lead

    def slot_sums(self) -> Floats:
        """The sums over the windows, as slot × column. From slot to slot one time enters and one leaves."""
        totals = self.data.sum(axis=1) if self.totals is None else self.totals
        leaving, entering = self.data[:, : self.window.slots - 1], self.data[:, self.length :]
        return np.cumsum([totals - entering.sum(axis=1), *(entering - leaving).T], axis=0)

    def stack(self, series_slots: int | None = None) -> Floats:
        """The stack, or its top down to the given number of slots of the series. Do not write to it."""
        window, count = self.window, self.window.terms.n_series
        if series_slots == 1 and not window.terms.n_covariates:
            return self.buffer[:, : self.length]
        slots = self.slots
        series = slots[:series_slots, :count]
        out = self.workspace.take("stack", window.first_series + len(series) * count, self.length)
        out[: window.first_covariate] = self.deterministic
        if window.terms.n_covariates:
            out[window.first_covariate : window.first_series].reshape(window.slots, -1, self.length)[:] = slots[
                :, count:
            ]
        out[window.first_series :].reshape(series.shape)[:] = series
        return out


def make_block(
    window: Window, layout: Layout, values: NDArray[Any], first_row: int, start: int, stop: int, workspace: Workspace
) -> Block:
    """The windows whose newest rows are `start` … `stop` − 1, from `values`, which begin at the row `first_row`."""
    low, length = start - window.slots + 1, stop - start
    # Every row starts on a line of the cache.
    pitch = stop - low + (low - stop) % (CACHE_LINE // 8)
    buffer = workspace.take("data", window.first_covariate + len(window.centre), pitch)
    deterministic, data = buffer[: window.first_covariate, :length], buffer[window.first_covariate :, : stop - low]
    real_low = max(low, 0)
    real_high = max(min(stop, layout.n_rows), real_low)
    inside = slice(real_low - low, real_high - low)
    raw = values[real_low - first_row : real_high - first_row]
    _prefetch(raw)
    np.subtract(raw.T, window.centre[:, None], out=data[:, inside])
    if window.scaled:
        data[:, inside] *= window.scale[:, None]

    first, last = (0, 0) if len(layout.starts) == 1 else layout.stretch_of(np.array([low, stop - 1]))
    recording = layout.recording[first : first + 1]
    depth, stretch, totals, n_missing = None, None, None, 0
    if (
        first != last
        or len(raw) < data.shape[1]
        or not (window.complete or np.isfinite(totals := data.sum(axis=1)).all())
    ):
        present = np.zeros(data.shape[1], dtype=bool)
        present[inside] = window.complete or _complete_rows(raw, real_low)
        n_missing = int(np.count_nonzero(~present[max(inside.start, start - low) : inside.stop]))
        data[:, np.flatnonzero(~present)], totals = 0, None
        stretch = None if first == last else layout.stretch_of(np.arange(low, stop))
        depth = _depth(window, present, stretch)
        if stretch is not None:
            stretch = stretch[window.behind : window.behind + length]
            recording = recording if layout.recording[last] == recording[0] else layout.recording[stretch]

    deterministic[0] = 1
    if window.first_covariate > 1:
        deterministic_terms(window, layout, np.arange(start, stop) - window.ahead, deterministic[1:])
    return Block(window, start, length, buffer, depth, recording, stretch, n_missing, totals, workspace)


def _prefetch(raw: NDArray[Any]) -> None:
    """Draw long rows into the cache in their own order. Read by columns, they would stall at every line."""
    if raw.flags.c_contiguous and raw.strides[0] > 2 * CACHE_LINE:
        raw.ravel()[:: CACHE_LINE // raw.itemsize].sum()


def _complete_rows(raw: NDArray[Any], first_row: int) -> NDArray[np.bool_]:
    finite = np.isfinite(raw)
    if finite.all():
        return np.ones(len(raw), dtype=bool)
    if np.isinf(raw).any():
        row, column = np.argwhere(np.isinf(raw))[0]
        raise InfiniteValue(first_row + int(row), int(column))
    return np.asarray(finite.all(axis=1))


def _depth(window: Window, present: NDArray[np.bool_], stretch: Ints | None) -> Ints:
    """For each window, how many rows after s are there without a break, up to `ahead`; −1 if one up to s lacks."""
    index = np.arange(len(present))
    ends_here = np.ones(len(present), dtype=bool)
    ends_here[:-1] = ~present[1:]
    if stretch is not None:
        ends_here[:-1] |= stretch[1:] != stretch[:-1]
    run_end = np.minimum.accumulate(np.where(ends_here, index, len(present))[::-1])[::-1]
    following = np.where(present, run_end - index, -1)[: len(present) - window.slots + 1]
    return np.maximum(np.minimum(following - window.behind, window.ahead), -1)


def deterministic_terms(window: Window, layout: Layout, rows: Ints, out: Floats) -> None:
    """With the constant, these span the same space at every lead, so their values at s serve all regressions."""
    terms = window.terms
    _, position = layout.locate(rows)
    in_calendar = layout.in_calendar(rows)
    trend, seasons, shifts, waves = np.split(out, np.cumsum([terms.trend, terms.seasons - 1, len(terms.shifts)]))
    trend[:] = position - (layout.position[0] if window.origin is None else window.origin)
    seasons[:] = in_calendar % terms.seasons == np.arange(1, terms.seasons)[:, None]
    shifts[:] = position >= np.array(terms.shifts)[:, None]
    if terms.waves:
        waves[:] = wave_columns(terms.waves, in_calendar)

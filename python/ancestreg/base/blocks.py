"""Blocks of windows: the one form in which every pass sees the data.

A window is centred on a time s and holds the rows s − behind … s + ahead. A block stacks the windows of consecutive
times as its columns, so that each regression is a product of row ranges of that stack:

    constant | trend, seasons, shifts and waves | covariates, oldest slot first | series, oldest slot first

Missing rows, and those beyond either end of the data, are zero. `depth` tells how far ahead a window is complete.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Ints
from .faults import InfiniteValue
from .products import PIECE
from .rows import Layout
from .threads import CACHE_LINE, Workspace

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

"""The regression to which groups of terms are offered one after another, and the search for level shifts.

Each series is regressed on a few lags of all series, and on the terms that were kept so far. The lags take up its
memory, so that a wandering level does not pass for a term. A group of k further columns has

    F = (the squares that it explains / k) / (the squares left / their degrees of freedom),

and is kept if that is significant in any series, after Bonferroni's correction over the series.

A level shift is a step, 0 before a time and 1 from it on. Every time is tried, as in the tests for a break at an
unknown date (Andrews 1993). One is taken only where two series jump together, as a step of one series alone makes no
false edge. It may be that series' own shock, which the tests need.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.blocks import Layout, Window
from ...base.errors import DataError
from ...base.least_squares import orthonormal_basis
from ...base.passes import LocalSource, Source
from ...base.phrases import quoted
from ...base.sample import Windows, collect_windows
from ..tables.series import CheckedSeries
from ..times.dates import like
from ..times.timeline import time_text

# A group is kept if its test, in any series, is below this after Bonferroni's correction over the series. Some
# twenty groups are offered, so at most about 4% of tables get a needless one.
LEVEL = 0.002
# Longer data are judged on their first rows and on stretches of the rest. A term too weak to show there does no harm.
FIRST_ROWS, STRETCHES, STRETCH_LENGTH = 16_384, 32, 512
GOLDEN_RATIO = (5**0.5 - 1) / 2


def term_p_values(explained: Floats, left: Floats, n_columns: int, degrees: float) -> Floats:
    """The one test for a term, in each series: F = (the squares it explains / its columns) / (those left / degrees)."""
    n_columns = max(n_columns, 1)  # a term that the others span explains nothing
    f_values = (
        np.maximum(explained, 0) / n_columns / (np.maximum(left, 1e-12 * explained + 1e-300) / np.maximum(degrees, 1))
    )
    return np.asarray(fdtrc(n_columns, degrees, f_values))


def sampled_windows(source: Source, window: Window, low: int, high: int, is_dated: bool = True) -> Windows | None:
    """Of the rows from `low` to `high`, or of a bounded number of them. Their `rows` are those of the source.

    The calendar's terms need whole years. Rows without dates have none, and a third as many of them suffice.
    """
    n_rows = high - low
    n_first, length = (FIRST_ROWS, STRETCH_LENGTH) if is_dated else (FIRST_ROWS // 4, STRETCH_LENGTH // 2)
    ranges = [(low, high)]
    if n_rows > 3 * FIRST_ROWS:
        # Unevenly spaced, so that no period fits between the stretches.
        room = (n_rows - n_first) / STRETCHES
        shares = np.arange(1, STRETCHES + 1) * GOLDEN_RATIO % 1
        shares[-1] = 1
        earliest = low + n_first + room * np.arange(STRETCHES)
        starts = (earliest + shares * (room - length)).astype(int).tolist()
        ranges = [(low, low + n_first), *((start, start + length) for start in starts)]
    rows = np.concatenate([np.arange(*one) for one in ranges])
    values = np.asarray(source.read(ranges), dtype=float)
    # An infinite value is refused later, with its row.
    sample = LocalSource(np.where(np.isinf(values), np.nan, values), source.layout.part(rows))
    windows = collect_windows(sample, window)
    return windows and replace(windows, rows=rows[windows.rows])


@dataclass(frozen=True)
class Regression:
    windows: Windows
    basis: Floats  # window × regressor, orthonormal
    residuals: Floats  # window × series
    series: Ints  # those that have residuals
    added: tuple[Floats, ...] = ()  # the columns of the terms that were kept

    @classmethod
    def of(cls, windows: Windows) -> "Regression":
        basis = orthonormal_basis(np.concatenate([windows.known, windows.lags], axis=1))
        residuals = windows.now - basis @ (basis.T @ windows.now)
        # A series without noise of its own is refused later. Here it must not decide.
        has_noise = (residuals**2).sum(axis=0) > 1e-12 * (windows.now**2).sum(axis=0)
        return cls(windows, basis, residuals[:, has_noise], np.flatnonzero(has_noise))

    @property
    def degrees(self) -> int:
        last_recording = int(self.windows.recording[-1])
        return len(self.basis) - self.basis.shape[1] - last_recording - 1

    @property
    def terms(self) -> Floats:
        """An orthonormal basis of the regressors without the lags."""
        return orthonormal_basis(np.concatenate([self.windows.known, *map(self.windows.centred, self.added)], axis=1))

    @property
    def log_determinant(self) -> float:
        """Of the residuals' scatter: the lower, the higher the normal likelihood."""
        return float(np.linalg.slogdet(self.residuals.T @ self.residuals)[1])

    def new_directions(self, columns: Floats) -> Floats:
        """An orthonormal basis of what the regressors leave of the columns, which are window × column."""
        centred = self.windows.centred(columns)
        return orthonormal_basis(centred - self.basis @ (self.basis.T @ centred), np.linalg.norm(columns, axis=0))

    def extended(self, directions: Floats, columns: Floats) -> "Regression":
        residuals = self.residuals - directions @ (directions.T @ self.residuals)
        has_noise = (residuals**2).sum(axis=0) > 1e-12 * (self.residuals**2).sum(axis=0)
        basis = np.concatenate([self.basis, directions], axis=1)
        return Regression(self.windows, basis, residuals[:, has_noise], self.series[has_noise], (*self.added, columns))

    def only(self, is_wanted: Flags) -> "Regression":
        """With the residuals of some of the series."""
        kept = is_wanted[self.series]
        return replace(self, residuals=self.residuals[:, kept], series=self.series[kept])

    def with_columns(self, columns: Floats) -> "Regression":
        return self.extended(self.new_directions(columns), columns)

    def p_value(self, directions: Floats) -> float:
        """The least over the series, times their number, of `term_p_values`.

        Where the volatility changes, the explained squares are divided by their own expected value, Σ leverage·e².
        """
        size = directions.shape[1]
        degrees = self.degrees - size
        # The terms may not use up the rows.
        if not size or degrees < len(self.basis) / 3 or not self.residuals.size:
            return 1.0
        squares = self.residuals**2
        explained = ((directions.T @ self.residuals) ** 2).sum(axis=0)
        leverage = (directions**2).sum(axis=1)
        inflation = np.maximum(leverage @ squares / (size * squares.mean(axis=0)), 1)
        p_values = term_p_values(explained / inflation, squares.sum(axis=0) - explained, size, degrees)
        return float(p_values.min()) * len(p_values)

    def offer(self, columns: Floats) -> "Regression | None":
        """With the columns, if the data call for them."""
        directions = self.new_directions(columns)
        return self.extended(directions, columns) if self.p_value(directions) < LEVEL else None


def by_position(position: Ints, values: Floats) -> Floats:
    """The sums of window × column over the recordings, as position from the first × column."""
    return np.array([np.bincount(position - position.min(), column) for column in values.T], dtype=float).T


MOST_SHIFTS = 3  # more steps would follow any wandering level
LEAST_SQUARED_Z = 16  # four standard errors in two series at once, as every time is tried
# A level holds for at least this share of the windows, and this many of them. A shorter one is a run of outliers.
SHORTEST_SHARE, SHORTEST = 0.03, 10


def next_shift(
    regression: Regression, with_trend: Regression | None, position: Ints, lags: int, earlier: Sequence[int] = ()
) -> int | None:
    """A step that the data call for beside the trend, or one that explains more than the trend does."""
    judge = with_trend or regression
    shift = best_shift(judge, position, earlier)
    if shift is None and with_trend and (instead := best_shift(regression, position, earlier)) is not None:
        with_step = regression.with_columns(step_columns(instead, position, 0))
        if with_step.log_determinant < with_trend.log_determinant:
            shift, judge = instead, regression
    return None if shift is None else sharpened(shift, judge, position, lags)


def squared_z_values(regression: Regression, position: Ints, earlier: Sequence[int]) -> tuple[Ints, Floats]:
    """For a step at each position: its squared z-value in each series, as candidate × series.

    With the step d, z² = (Σ d·e)² / (σ²·|d⊥|²), where d⊥ is what the regressors leave of d. All are sums from the
    position on. σ² is at least the mean of e² on the shorter side, so that a volatile stretch is no shift.
    """
    order = np.argsort(position, kind="stable")
    n = len(order)

    def from_here_on(values: Floats) -> Floats:
        return np.cumsum(values[order][::-1], axis=0)[::-1]

    recording = regression.windows.recording
    sizes = np.bincount(recording)
    # The step's part in a recording's constant grows by (2m − 1)/size with the m-th of its windows.
    n_later_in_recording = np.cumsum(sizes)[recording] - np.arange(n)
    in_constants = from_here_on((2 * n_later_in_recording - 1) / sizes[recording])
    n_after = np.arange(n, 0, -1)
    length_squared = n_after - in_constants - (from_here_on(regression.basis) ** 2).sum(axis=1)

    squares = regression.residuals**2
    after = from_here_on(squares)
    shorter_side = np.where((n_after < n / 2)[:, None], after, after[0] - after)
    n_shorter = np.maximum(np.minimum(n_after, n - n_after), 1)
    variance = np.maximum(after[0] / regression.degrees, shorter_side / n_shorter[:, None])

    edges = [0, n, *np.searchsorted(position[order], earlier)]
    to_nearest_edge = np.abs(np.subtract.outer(np.arange(n), edges)).min(axis=1)
    is_first_of_its_time = np.diff(position[order], prepend=position.min()) > 0
    holds_long_enough = to_nearest_edge >= max(SHORTEST_SHARE * n, SHORTEST)
    is_candidate = is_first_of_its_time & holds_long_enough & (length_squared > 1e-6)
    sums = from_here_on(regression.residuals)[is_candidate]
    return position[order][is_candidate], sums**2 / (variance[is_candidate] * length_squared[is_candidate, None])


def best_shift(regression: Regression, position: Ints, earlier: Sequence[int]) -> int | None:
    """Where the second-largest squared z-value among the series is highest, if that is above 16."""
    if regression.residuals.shape[1] < 2 or regression.degrees < len(position) / 2:
        return None
    candidates, squared_z = squared_z_values(regression, position, earlier)
    second_largest = np.sort(squared_z, axis=1)[:, -2]
    if not len(candidates) or second_largest.max() <= LEAST_SQUARED_Z:
        return None
    return int(candidates[second_largest.argmax()])


def step_columns(shift: int, position: Ints, lags: int) -> Floats:
    """The step, and a pulse for each of the windows whose lags still have the old level; as window × column."""
    return (position[:, None] >= shift + np.arange(lags + 1)).astype(float)


def sharpened(shift: int, regression: Regression, position: Ints, lags: int) -> int:
    """The lags absorb most of a step, and blur its time. Its first row is a pulse that they cannot absorb."""
    is_near = np.abs(position - shift) <= 3 * lags + 10
    near = np.unique(position[is_near])[1:]
    whitening = np.linalg.pinv(np.linalg.qr(regression.residuals, mode="r"))

    def explained(candidate: int) -> float:
        directions = regression.new_directions(step_columns(candidate, position, 1))
        return float(((directions.T @ regression.residuals @ whitening) ** 2).sum())

    return int(max(near.tolist(), key=explained, default=shift))


def time_at(position: int, series: CheckedSeries) -> Any:
    """Without a time or numbers as row labels, it is the position itself."""
    has_numbers_as_labels = pd.api.types.is_numeric_dtype(series.times(np.arange(1)).dtype)
    if series.timeline.time_at is None and not has_numbers_as_labels:
        return position
    return label_at(position, series)


def label_at(position: int, series: CheckedSeries) -> Any:
    return series.times(np.array([_first_row(series.source.layout, position)]))[0]


def _first_row(layout: Layout, position: int) -> int:
    """Of those at the position, or else at the next that has one."""
    last_positions = layout.position + np.diff(layout.starts, append=layout.n_rows) - 1
    earliest = np.where(last_positions >= position, np.maximum(layout.position, position), np.inf)
    stretch = int(earliest.argmin())
    return int(layout.starts[stretch] + earliest[stretch] - layout.position[stretch])


def shift_positions(times: Sequence[Any], series: CheckedSeries, skips_outside: bool = False) -> list[int]:
    """For each time, the first position whose time is not before it."""
    if not times:
        return []
    layout = series.source.layout
    positions = range(int(layout.position.min()), layout.last_position + 1)
    first, last = time_at(positions[0], series), time_at(positions[-1], series)
    found = set()
    for time in times:
        try:
            wanted = like(time, first)
            is_inside = first < wanted <= last
        except (TypeError, ValueError):
            raise ValueError(
                f'shifts must be "auto", or times like those of the data ({time_text(first)}), not {time!r}.'
            ) from None
        if is_inside:
            found.add(positions[bisect_left(positions, wanted, key=lambda position: time_at(position, series))])
        elif not skips_outside:
            raise DataError(
                f"The shift at {quoted(time_text(wanted))} is outside the data, which run from {time_text(first)} "
                f"to {time_text(last)}. Give the first time that has the new level."
            )
    return sorted(found)

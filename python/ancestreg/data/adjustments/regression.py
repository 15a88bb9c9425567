"""The regression of each series on a few lags, to which groups of terms are offered one after another."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.blocks import Window
from ...base.least_squares import orthonormal_basis
from ...base.passes import LocalSource, Source
from ...base.sample import Windows, collect_windows

# A group is kept if its test, in any series, is below this after Bonferroni's correction over the series. Some
# twenty groups are offered, so at most about 4% of tables get a needless one.
LEVEL = 0.002
# Longer data are judged on their first rows and on stretches of the rest. A term too weak to show there does no harm.
FIRST_ROWS, STRETCHES, STRETCH_LENGTH = 16_384, 32, 512
GOLDEN_RATIO = (5**0.5 - 1) / 2


def sampled_windows(source: Source, window: Window, low: int, high: int) -> Windows | None:
    """Of the rows from `low` to `high`, or of a bounded number of them. Their `rows` are those of the source."""
    n_rows = high - low
    ranges = [(low, high)]
    if n_rows > 3 * FIRST_ROWS:
        # Unevenly spaced, so that no period fits between the stretches.
        room = (n_rows - FIRST_ROWS) / STRETCHES
        shares = np.arange(1, STRETCHES + 1) * GOLDEN_RATIO % 1
        shares[-1] = 1
        earliest = low + FIRST_ROWS + room * np.arange(STRETCHES)
        starts = (earliest + shares * (room - STRETCH_LENGTH)).astype(int).tolist()
        ranges = [(low, low + FIRST_ROWS), *((start, start + STRETCH_LENGTH) for start in starts)]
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
        """The least over the series, times their number, of the test F = (explained / k) / (left / degrees).

        Where the volatility changes, the explained squares are divided by their own expected value, Σ leverage·e².
        """
        size = directions.shape[1]
        degrees = self.degrees - size
        # The terms may not use up the rows.
        if not size or degrees < len(self.basis) / 3 or not self.residuals.size:
            return 1.0
        squares = self.residuals**2
        explained = ((directions.T @ self.residuals) ** 2).sum(axis=0)
        left = np.maximum(squares.sum(axis=0) - explained, 1e-12 * explained)
        leverage = (directions**2).sum(axis=1)
        inflation = np.maximum(leverage @ squares / (size * squares.mean(axis=0)), 1)
        f_values = explained / size / (left / degrees) / inflation
        return float(fdtrc(size, degrees, f_values.max())) * len(f_values)

    def offer(self, columns: Floats) -> "Regression | None":
        """With the columns, if the data call for them."""
        directions = self.new_directions(columns)
        return self.extended(directions, columns) if self.p_value(directions) < LEVEL else None


def by_position(position: Ints, values: Floats) -> Floats:
    """The sums of window × column over the recordings, as position from the first × column."""
    return np.array([np.bincount(position - position.min(), column) for column in values.T], dtype=float).T

"""The rows on a regular grid of time steps, a bounded number at a time. It is the one reader of an outcome's model.

A filter needs a value at every step, so a regressor's gaps get their expected values: what the other regressors
predict, and what its neighbours in time say of the rest. An outcome is never filled in.

The shapes of long data are chosen on two stretches. That only makes the search quicker: the fit has all rows.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.arrays import MOST_HELD, ROWS_AT_A_TIME, Flags, Floats, Ints
from ..base.passes import Source
from ..data.tables.series import Groups
from .shapes import TimeSteps

# A longer absence counts as this many steps, so that a slip in one date cannot fill the memory.
LONGEST_ABSENCE = 400
# Shapes are chosen on so many stretches of so many rows, if the data are longer than all of them and one more.
STRETCHES, STRETCH_LENGTH = 2, 4096
ROWS_IN_A_CHUNK = 16_384


@dataclass(frozen=True)
class Grid:
    """An absent time is a step whose values are all missing."""

    values: Floats  # step × column, standardised
    steps: TimeSteps
    rows: Ints  # of each step; for an absent one, the row before it
    is_row: Flags
    group: Ints  # −1 where it is missing
    regressors: Sequence[int]  # the columns of the inputs, the covariates and the groups' dummies
    _kept: dict[Hashable, Floats] = field(default_factory=dict)

    def kept(self, key: Hashable, columns: Callable[[], Floats]) -> Floats:
        """The outcomes share their inputs, so these are filtered once, as far as the memory allows."""
        if (found := self._kept.get(key)) is None:
            found = columns()
            if sum(one.size for one in list(self._kept.values())) + found.size < MOST_HELD / 2:
                self._kept[key] = found
        return found

    @cached_property
    def filled(self) -> Floats:
        """A filter needs a value at every step, so the regressors' gaps get their expected values."""
        values = self.values.copy()
        values[:, self.regressors] = filled(values[:, self.regressors], self.steps.recording)
        return values


@dataclass(frozen=True)
class GridSource:
    source: Source
    centre: Floats
    spread: Floats
    regressors: Sequence[int]
    groups: Groups | None = None

    @property
    def n_groups(self) -> int:
        return len(self.groups.labels) if self.groups else 1

    @property
    def dummies(self) -> range:
        """The columns that a grid has for the groups after the first. They follow those of the data."""
        return range(len(self.centre), len(self.centre) + self.n_groups - 1)

    def column(self, place: int) -> Floats:
        """Of all rows, standardised."""
        n_rows = self.source.layout.n_rows
        ranges = [(low, min(low + ROWS_AT_A_TIME, n_rows)) for low in range(0, n_rows, ROWS_AT_A_TIME)]
        values = np.concatenate([np.asarray(self.source.read([one])[:, place], dtype=float) for one in ranges])
        return np.asarray((values - self.centre[place]) / self.spread[place])

    def grid(self, ranges: Sequence[tuple[int, int]]) -> Grid:
        """Where rows are skipped between two ranges, a new recording begins."""
        rows = np.concatenate([np.arange(*one) for one in ranges])
        recording, position = self.source.layout.locate(rows)
        follows = (np.diff(recording) == 0) & (np.diff(rows) == 1)
        n_steps = np.append(np.where(follows, np.clip(np.diff(position), 1, LONGEST_ABSENCE), 1), 1)
        place = np.cumsum(n_steps) - n_steps
        count = int(n_steps.sum())
        first_step = np.maximum.accumulate(np.where(np.append(False, follows), 0, place))
        age = np.arange(count) - np.repeat(first_step, n_steps)

        group = self.groups.of_rows[rows] if self.groups else np.zeros(len(rows), dtype=int)
        values, is_row = np.full((count, self.dummies.stop), np.nan), np.zeros(count, dtype=bool)
        standardised = (np.asarray(self.source.read(ranges), dtype=float) - self.centre) / self.spread
        dummies = np.where(group[:, None] < 0, np.nan, group[:, None] == np.arange(1, self.n_groups))
        values[place], is_row[place] = np.hstack([standardised, dummies]), True
        rows, group = np.repeat(rows, n_steps), np.repeat(group, n_steps)
        return Grid(values, TimeSteps(age), rows, is_row, group, [*self.regressors, *self.dummies])

    @cached_property
    def is_short(self) -> bool:
        return self.source.layout.n_rows <= (STRETCHES + 1) * STRETCH_LENGTH

    @cached_property
    def sample(self) -> Grid:
        """All rows of short data. Of long data, the stretches in which the regressors change most in each group."""
        n_rows = self.source.layout.n_rows
        if self.is_short:
            return self.grid([(0, n_rows)])
        ranges = [(low, min(low + STRETCH_LENGTH, n_rows)) for low in range(0, n_rows, STRETCH_LENGTH)]
        activity = np.array([self._activity(self.grid([(max(low - 1, 0), high)])) for low, high in ranges])
        shares = activity / np.maximum(activity.sum(axis=0), 1e-300)
        chosen: list[int] = []
        for _ in range(STRETCHES):
            # The root lets an input or a group that the sample still lacks count most.
            merit = np.sqrt(shares + shares[chosen].sum(axis=0)).sum(axis=1)
            merit[chosen] = -1
            chosen.append(int(merit.argmax()))
        return self.grid([ranges[place] for place in sorted(chosen)])

    def _activity(self, grid: Grid) -> Floats:
        """For each group and regressor: the sum of its changes, each weighted by the share of known values."""
        changes = np.nan_to_num(np.abs(np.diff(grid.values[:, self.regressors], axis=0)))
        is_member = grid.group[1:, None] == np.arange(self.n_groups)
        known_share = np.isfinite(grid.values[1:]).mean(axis=1, keepdims=True)
        return np.asarray(((is_member * known_share**4).T @ changes).ravel())

    def chunks(self, n_earlier: int) -> Iterator[tuple[Grid, int]]:
        """Grids that reach so many rows back before their own, each with the first of its own rows."""
        if self.is_short:
            yield self.sample, 0
            return
        n_rows, length = self.source.layout.n_rows, max(ROWS_IN_A_CHUNK, n_earlier)
        for low in range(0, n_rows, length):
            yield self.grid([(max(low - n_earlier, 0), min(low + length, n_rows))]), low


# A regression on the other columns needs so many complete rows for each of them.
ROWS_PER_COLUMN = 10
LARGEST_CORRELATION = 1 - 1e-6


def filled(values: Floats, recording: Ints) -> Floats:
    """Each gap gets what the other columns predict, and what its neighbours in time say of the rest."""
    is_known = np.isfinite(values)
    has_gaps = np.flatnonzero(~is_known.all(axis=0))
    by_time = values.copy()
    for column in has_gaps:
        by_time[:, column] = _bridged(values[:, column], recording)
    is_complete = is_known.all(axis=1)
    if not len(has_gaps) or values.shape[1] == 1 or is_complete.sum() < ROWS_PER_COLUMN * values.shape[1]:
        return by_time

    # With the precision Ω, the regression of column j on the others has the residuals (Ω·x)ⱼ / Ωⱼⱼ.
    covariance = np.cov(values[is_complete].T)
    precision = np.linalg.inv(covariance + 1e-8 * np.eye(len(covariance)))
    found = by_time.copy()
    for column in has_gaps:
        residuals = by_time @ precision[column] / precision[column, column]
        predicted = by_time[:, column] - residuals
        rest = _bridged(np.where(is_known[:, column], residuals, np.nan), recording)
        found[:, column] = np.where(is_known[:, column], values[:, column], predicted + rest)
    return found


def _bridged(values: Floats, recording: Ints) -> Floats:
    """The expected value of an autoregression with the coefficient ρ, between two known deviations from its mean.

    One that is i steps before and one that is j steps after give (ρⁱ(1 − ρ²ʲ)·a + ρʲ(1 − ρ²ⁱ)·b) / (1 − ρ²ⁱρ²ʲ).
    """
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.zeros(len(values))
    mean = values[is_known].mean()
    deviations = np.where(is_known, values - mean, 0)
    is_pair = is_known[1:] & is_known[:-1]
    earlier, later = deviations[:-1][is_pair], deviations[1:][is_pair]
    correlation = 2 * (earlier @ later) / max(earlier @ earlier + later @ later, 1e-300)
    correlation = float(np.clip(correlation, 0, LARGEST_CORRELATION))

    gaps = np.flatnonzero(~is_known)
    weights, neighbours = [], []
    for nearest in nearest_known(is_known):
        place = np.clip(nearest[gaps], 0, len(values) - 1)
        counts = is_known[place] & (recording[place] == recording[gaps])
        weights.append(np.where(counts, correlation ** np.abs(place - gaps), 0))
        neighbours.append(deviations[place])
    before, after = weights
    from_before = before * (1 - after**2) * neighbours[0]
    from_after = after * (1 - before**2) * neighbours[1]
    found = values.copy()
    found[gaps] = mean + (from_before + from_after) / (1 - (before * after) ** 2)
    return found


def nearest_known(is_known: Flags) -> tuple[Ints, Ints]:
    """For each place, the last known one up to it and the first from it on. Where there is none, it lies outside."""
    places = np.arange(len(is_known))
    before = np.maximum.accumulate(np.where(is_known, places, -1))
    after = np.minimum.accumulate(np.where(is_known, places, len(places))[::-1])[::-1]
    return before, after

"""The model of one outcome, and its columns on any grid. It is Box and Jenkins' (1970) transfer function model:

    y[t] = terms + Σ over the regressors of (response * curve(regressor))[t] + noise[t]

A regressor is an input, a covariate or a group's dummy. What is held fixed gets a response and a curve as an input
does, or its slow effect would go to the inputs that resemble it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints, quantiles_of_rows
from ..base.blocks import wave_columns
from ..base.least_squares import orthonormal_basis
from ..data.adjustments.calendar_terms import Calendar, columns_of, is_calendar_term
from ..data.adjustments.request import Adjustment
from .grid import Grid
from .noise import NoisePast
from .shapes import (
    LONGEST_LAG,
    SMOOTHERS,
    Dictionary,
    Filter,
    Shape,
    Span,
    TimeSteps,
    span_filters,
)


def side_by_side(columns: Sequence[Floats]) -> Floats:
    """With each step's values next to each other in memory, as the whitening wants them."""
    joined = np.empty((len(columns[0]), sum(one.shape[1] for one in columns)))
    return np.concatenate(columns, axis=1, out=joined)


# The terms would take an on/off input out if they explain this share of its variance.
MOST_EXPLAINED = 0.9


@dataclass(frozen=True)
class TermColumns:
    calendar: Calendar
    record: list[Adjustment]

    def __call__(self, rows: Ints) -> Floats:
        """As row × term."""
        layout = self.calendar.layout
        position, in_calendar = layout.locate(rows)[1], layout.in_calendar(rows)
        columns: list[Floats] = [np.zeros((len(rows), 0))]
        for one in self.record:
            if one.kind == "trend":
                columns.append((position[:, None] - layout.position[0]) / layout.n_rows)
            elif one.position is not None:
                columns.append(np.asarray(position[:, None] >= one.position, dtype=float))
            elif one.frequencies:
                columns.append(wave_columns(one.frequencies, in_calendar).T)
            elif one.kind == "cycle":
                seasons = np.arange(1, int(one.period or 1))
                columns.append(np.asarray(in_calendar[:, None] % (len(seasons) + 1) == seasons, dtype=float))
        if further := [one for one in self.record if is_calendar_term(one)]:
            columns.append(columns_of(further, self.calendar.moments(rows)).toarray())
        return np.concatenate(columns, axis=1)

    def sparing(self, on_off: Floats, rows: Ints) -> tuple["TermColumns", list[Adjustment]]:
        """Without the terms that overlap with an input of few values, if all together explain it; and those terms.

        A valve on a timer is a seasonality, and a law is a level shift. A period of the calendar keeps its first wave,
        as an outcome may follow the day for many reasons. The input's effect then rests on its sharp edges.
        """
        known = np.flatnonzero(np.isfinite(on_off))
        centred = on_off[known] - on_off[known].mean()

        def explained(record: list[Adjustment]) -> float:
            columns = replace(self, record=record)(rows[known])
            basis = orthonormal_basis(columns - columns.mean(axis=0), np.linalg.norm(columns, axis=0))
            return float(((basis.T @ centred) ** 2).sum() / max(centred @ centred, 1e-300))

        if not self.record or explained(self.record) <= MOST_EXPLAINED:
            return self, []
        # The terms are let back in, the least overlapping first, as long as they leave half of the input.
        kept: list[Adjustment] = []
        for one in sorted(self.record, key=lambda one: explained([one])):
            is_its_harmonic = one.kind == "cycle" and not one.name and explained([one]) > 0.002
            if not is_its_harmonic and explained([*kept, one]) <= (MOST_EXPLAINED if one.kind == "trend" else 0.5):
                kept.append(one)
        left_out = [one for one in self.record if one not in kept]
        periods = [one for one in left_out if one.kind == "cycle" and one.name and one.period]
        waves = [replace(one, frequencies=(1 / (one.period or 1),)) for one in periods]
        return replace(self, record=kept + waves), left_out


# Before its first row, an input counts as resting at the mean of this share of its recording.
EARLY_SHARE = 0.05
# An input with at most so many values has its knots at these, so that each step between two gets a size.
MOST_LEVELS = 8
FEWEST_VARYING = 5  # rows; with fewer, a robust error means nothing
# An input with fewer changes, such as a law, gets only simple shapes. A rich one could pass for any trend.
FEW_CHANGES = 6
# The lags at which a curve is tested.
HINGE_FILTERS = (Filter(0), Filter(1), Filter(2, 7))


@dataclass(frozen=True)
class Transfer:
    """How one regressor acts. It is split into parts, which add up to it and each have their own coefficients.

    There is a part for each range between the knots, in each group. If the groups share the curve, there is a line for
    each group, and then a part for each range after the first.
    """

    column: int
    shape: Shape = field(default_factory=Shape)
    knots: tuple[float, ...] = ()  # standardised
    n_groups: int = 1
    shares_its_curve: bool = False
    factors: tuple[float, ...] = ()  # for each group, while a shape is sought for an effect that differs in its sign
    starts_at_rest: bool = False  # whether nothing is left of the values before the data
    # The shapes that the data leave plausible, each with its penalty. The first is `shape`. None if it was not
    # searched.
    plausible: tuple[tuple[Shape, float], ...] = ()
    inflation: float = 1  # of its coefficients' variances, by a volatility that it shares with the noise

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return list(pairwise((-np.inf, *self.knots, np.inf)))

    @property
    def n_parts(self) -> int:
        return self.n_groups + len(self.knots) if self.shares_its_curve else self.n_groups * len(self.ranges)

    @property
    def slopes(self) -> Floats:
        """The weights of the parts that give the slope in each group and range, as group × range × part."""
        identity = np.eye(self.n_parts)
        if not self.shares_its_curve:
            return identity.reshape(self.n_groups, -1, self.n_parts)
        of_ranges = np.vstack([np.zeros(self.n_parts), identity[self.n_groups :]])
        return identity[: self.n_groups, None] + of_ranges

    def by_range(self, values: Floats) -> Floats:
        """How far each value lies from the mean within each range, as value × range."""
        return np.column_stack([np.clip(values, *ends) - np.clip(0, *ends) for ends in self.ranges])

    def parts(self, grid: Grid) -> Floats:
        """As step × part."""
        by_range = self.by_range(grid.filled[:, self.column])
        if self.n_groups == 1:
            return by_range * np.array(self.factors)[grid.group, None] if self.factors else by_range
        is_member = grid.group[:, None] == np.arange(self.n_groups)
        in_cells = (is_member[:, :, None] * by_range[:, None]).reshape(len(by_range), -1)
        return np.asarray(in_cells @ self.slopes.reshape(-1, self.n_parts) if self.shares_its_curve else in_cells)

    def filtered(self, grid: Grid, filters: Sequence[Filter]) -> Floats:
        """As step × (part, filter)."""
        key = (self.column, self.knots, self.n_groups, self.shares_its_curve, self.factors, tuple(filters))
        return grid.kept(key, lambda: filtered_from_rest(self.parts(grid), filters, grid.steps))

    def in_dictionary(self, grid: Grid, dictionary: Dictionary) -> Floats:
        """As step × (part, filter), and then the start columns."""

        def found() -> Floats:
            parts = self.parts(grid)
            resting = _resting(parts, grid.steps)
            filtered = dictionary.filtered(parts - resting, grid.steps)
            filtered[:, :, :-1] += resting[:, :, None]
            filtered[:, :, -1] += resting * (grid.steps.age[:, None] + 1 - dictionary.n_lags)
            return side_by_side([*filtered.swapaxes(0, 1), self.start_columns(grid, dictionary.starts)])

        return grid.kept((self.column, self.knots, self.factors, self.starts_at_rest, dictionary), found)

    def columns(self, grid: Grid) -> Floats:
        filtered, starts = self.filtered(grid, self.shape.filters), self.starts_of(self.shape)
        return side_by_side([filtered, self.start_columns(grid, starts)]) if starts else filtered

    def starts_of(self, shape: Shape) -> list[Filter]:
        return shape.starts if shape.integrates or not self.starts_at_rest else []

    def start_columns(self, grid: Grid, tails: Sequence[Filter]) -> Floats:
        """What the unknown values before a recording leave behind in each tail, as step × tail.

        Among several recordings, it is the larger the further the input starts from its mean. A running sum drifts
        instead, as the value at which it would stand still is unknown.
        """
        age, found = grid.steps.age, np.zeros((len(grid.rows), len(tails)))
        weight: Any = float(not self.starts_at_rest)
        if weight and tails and len(grid.steps.firsts) > 1:
            values = grid.filled[:, [self.column]]
            weight = (_resting(values, grid.steps) - grid.steps.means(values, np.ones(len(values))))[:, 0]
        for column, tail in zip(found.T, tails, strict=True):
            if tail.time_constant == np.inf:
                column[:] = age
            elif not self.starts_at_rest:
                column[:] = weight * np.exp(-np.minimum(age / tail.time_constant, 50))
                column *= np.cos(tail.angle * age - tail.order * np.pi / 2) if tail.angle else 1
        return found


def _resting(values: Floats, steps: TimeSteps) -> Floats:
    """As step × column, or as one row for one recording. An input that is held at first rests at that value."""
    if len(steps.firsts) == 1:
        is_held = (values[0] == values[min(len(values) - 1, 2)]).all()
        return values[: 1 if is_held else max(int(EARLY_SHARE * len(values)), 1)].mean(axis=0, keepdims=True)
    lengths = np.diff(steps.firsts, append=len(values))
    n_early = np.maximum(EARLY_SHARE * lengths, 1).astype(int)
    early = np.flatnonzero(steps.age < n_early[steps.recording])
    means = np.add.reduceat(values[early], np.cumsum(n_early) - n_early) / n_early[:, None]
    first, third = values[steps.firsts], values[steps.firsts + np.minimum(lengths - 1, 2)]
    resting = np.where((first == third).all(axis=1, keepdims=True), first, means)
    return np.asarray(resting[steps.recording])


def filtered_from_rest(values: Floats, filters: Sequence[Filter], steps: TimeSteps) -> Floats:
    """As step × (column, filter). A running sum is that since the first step."""
    resting = _resting(values, steps)
    filtered = steps.filtered(values - resting, filters)
    filtered += resting[:, :, None] * [one.gain for one in filters]
    for place, one in enumerate(filters):
        if one.time_constant == np.inf:
            filtered[:, :, place] += (steps.age[:, None] - one.start) * resting
    return np.ascontiguousarray(filtered).reshape(len(values), -1)


def levels_of(values: Floats) -> Floats | None:
    """Of an input with few values: those that enough rows have."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return levels[counts >= FEWEST_VARYING] if len(levels) <= MOST_LEVELS else None


def first_knots(grid: Grid, column: int) -> tuple[float, ...]:
    """At which a curve is tested: the inner levels, or the terciles. For rain, those of the values above the floor."""

    def found() -> Floats:
        known = grid.values[np.isfinite(grid.values[:, column]), column]
        if (levels := levels_of(known)) is not None:
            return levels[1:-1]
        above_floor = known[known > known.min()]
        rests_on_its_floor = len(above_floor) < 0.7 * len(known)
        terciles = np.unique(np.quantile(above_floor if rests_on_its_floor else known, [1 / 3, 2 / 3]))
        is_inside = (known.min() < terciles) & (terciles < known.max())
        has_enough_rows = len(known) >= 150
        return np.asarray(terciles[is_inside & has_enough_rows])

    return tuple(grid.kept(("knots", column), found).tolist())


def hinges(grid: Grid, column: int, knots: Sequence[float], filters: Sequence[Filter]) -> Floats:
    """The excess over each knot, as step × (knot, filter)."""
    return filtered_from_rest(np.maximum(grid.filled[:, [column]] - np.array(knots), 0), filters, grid.steps)


def n_changes(grid: Grid, column: int) -> int:
    def found() -> Floats:
        is_known = np.isfinite(grid.values[:, column])
        is_within = np.diff(grid.steps.recording[is_known]) == 0
        return np.array(np.count_nonzero(np.diff(grid.values[is_known, column])[is_within]), dtype=float)

    return int(grid.kept(("changes", column), found))


def is_mostly_still(grid: Grid, column: int) -> bool:
    """As rain or a promotion is, perhaps but for a gauge's slight noise.

    A volatile input has few large values too, but the noise may be large just then.
    """
    if n_changes(grid, column) < 0.6 * len(grid.rows):
        return True
    values = grid.values[:, column]
    least, low, high, most = quantiles_of_rows(values[np.isfinite(values)], 0, 0.1, 0.9, 1)
    return bool(high - low < 0.05 * (most - least))


def wanders(grid: Grid, column: int) -> bool:
    """Whether a few swings make up most of its variance, as those of a trend or of a single step do."""

    def found() -> Floats:
        values = grid.filled[:, column]
        means = [part.mean() for part in np.array_split(values, min(8, len(values)))]
        return np.array([np.var(means), values.var()])

    of_swings, whole = grid.kept(("swings", column), found)
    return bool(of_swings > 0.5 * whole)


@dataclass(frozen=True)
class Probes:
    """The fixed columns with which an input is tested, whatever its shape: its lags up to `last`, and its hinges."""

    column: int
    last: int
    knots: tuple[float, ...]

    @cached_property
    def filters(self) -> list[Filter]:
        return span_filters(self.last) + [one for one in SMOOTHERS if one.time_constant <= self.last]

    @cached_property
    def of_hinges(self) -> list[Filter]:
        return [one for one in HINGE_FILTERS if one.start + one.length - 1 <= self.last]

    @property
    def width(self) -> int:
        return len(self.filters) + len(self.knots) * len(self.of_hinges)

    @cached_property
    def tests(self) -> list[tuple[Ints, float]]:
        """The columns of each test, and its share of the level.

        All spans together see any response. A single filter sees its own kind with more power.
        """
        n_spans = len(span_filters(self.last))
        alone = [0, 1][:n_spans] + list(range(n_spans, len(self.filters)))
        tests = [(np.arange(n_spans), 0.3), *zip(np.array(alone)[:, None], (0.2, 0.1, 0.15, 0.1), strict=False)]
        tests += [(np.arange(len(self.filters), self.width), 0.15)] * bool(self.knots)
        whole = sum(share for _, share in tests)
        return [(columns, share / whole) for columns, share in tests]

    def on(self, grid: Grid) -> Floats:
        def found() -> Floats:
            lines = filtered_from_rest(grid.filled[:, [self.column]], self.filters, grid.steps)
            return np.hstack([lines, hinges(grid, self.column, self.knots, self.of_hinges)]) if self.knots else lines

        return grid.kept(self, found)


@dataclass(frozen=True)
class OutcomeModel:
    outcome: int
    transfers: tuple[Transfer, ...]
    terms: TermColumns
    noise_spans: tuple[Span, ...] = ((1, 1),)
    noise: Floats = field(default_factory=lambda: np.zeros(0))  # the coefficients of the first spans
    spikes: tuple[int, ...] = ()  # the rows in which the outcome alone is far off, which count as gaps

    @property
    def memory(self) -> int:
        """The number of earlier rows on which a row's whitened columns depend."""
        shapes = [shape for one in self.transfers for shape in (one.shape, *dict(one.plausible))]
        return max([LONGEST_LAG, *(2 * shape.length for shape in shapes)]) + self.noise_spans[-1][1]

    def is_known(self, grid: Grid) -> Flags:
        """A row needs its outcome, its group, and each regressor at its delay."""
        has_value = np.isfinite(grid.values) & (grid.group >= 0)[:, None]
        is_known = has_value[:, self.outcome] & ~np.isin(grid.rows, self.spikes)
        for one in self.transfers:
            is_known &= grid.steps.delayed(has_value[:, one.column], one.shape.delay)
        return np.asarray(is_known)

    def past(self, grid: Grid) -> NoisePast:
        return NoisePast(grid.steps, self.is_known(grid), self.noise_spans)

    def values(self, grid: Grid) -> Floats:
        """Of the outcome, as one column."""
        return np.nan_to_num(grid.values[:, [self.outcome]])

    def with_transfer(self, place: int, transfer: Transfer) -> "OutcomeModel":
        return replace(self, transfers=(*self.transfers[:place], transfer, *self.transfers[place + 1 :]))

"""The noise of an outcome: an autoregression on the means over spans of lags that double.

A long memory then costs few coefficients, and a gap costs only its own row and the next.

The model of one outcome, and its columns on any grid.

y[t] = calendar terms + covariates + Σ over the inputs of (response * input)[t] + noise[t]
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from .distributed_lags import LONGEST_LAG, ROWS_PER_LAG, Span, TermColumns, doubling_spans
from .grid import Grid
from .shapes import Filter, Shape, TimeSteps

ROWS_FOR_FOUR_SINGLE_LAGS = 400


def noise_spans(n_rows: int, recording_length: float) -> tuple[Span, ...]:
    n_single = 4 if n_rows >= ROWS_FOR_FOUR_SINGLE_LAGS else 2
    longest = min(LONGEST_LAG, n_rows // ROWS_PER_LAG, recording_length / 4)
    return tuple(span for span in doubling_spans(1, LONGEST_LAG, n_single) if span[1] <= max(longest, 2))


@dataclass(frozen=True)
class NoisePast:
    """Which known steps lie in each span before each step."""

    steps: TimeSteps
    is_known: Flags
    spans: tuple[Span, ...]

    @cached_property
    def used(self) -> Ints:
        """The known steps that follow a known one."""
        return np.flatnonzero(self.is_known & self.steps.delayed(self.is_known, 1))

    @cached_property
    def _bounds(self) -> tuple[Ints, Ints]:
        """As used step × span: how many known steps lie before the span's start, and before its end.

        A span without any known step takes the place of the span before it. So a constant stays a constant.
        """
        n_known_before = np.append(0, np.cumsum(self.is_known))
        first_step = self.used - self.steps.age[self.used]
        starts, stops = np.empty((2, len(self.used), len(self.spans)), dtype=np.int64)
        for place, (first, last) in enumerate(self.spans):
            start = n_known_before[np.maximum(self.used - last, first_step)]
            stop = n_known_before[np.maximum(self.used - first + 1, first_step)]
            starts[:, place] = np.where(stop > start, start, starts[:, place - 1])
            stops[:, place] = np.where(stop > start, stop, stops[:, place - 1])
        return starts, stops

    def _running_totals(self, columns: Floats) -> Floats:
        totals = np.zeros((np.count_nonzero(self.is_known) + 1, columns.shape[1]))
        np.cumsum(columns if self.is_known.all() else columns[self.is_known], axis=0, out=totals[1:])
        return totals

    def span_means(self, values: Floats) -> Floats:
        """Of one series, as used step × span."""
        (starts, stops), totals = self._bounds, self._running_totals(values[:, None])[:, 0]
        return np.asarray((totals[stops] - totals[starts]) / (stops - starts))

    def whitened(self, columns: Floats, coefficients: Floats) -> Floats:
        """x[t] − Σⱼ φⱼ·(the mean of x over span j), as used step × column."""
        from scipy.sparse import csr_matrix

        if not len(coefficients):
            return columns[self.used]
        starts, stops = (bound[:, : len(coefficients)] for bound in self._bounds)
        weights = coefficients / (stops - starts)
        totals = self._running_totals(columns)
        row_starts = np.arange(len(self.used) + 1) * 2 * len(coefficients)
        entries = (np.hstack([-weights, weights]).ravel(), np.hstack([stops, starts]).ravel(), row_starts)
        white = csr_matrix(entries, shape=(len(self.used), len(totals))) @ totals
        white += columns[self.used]
        return np.asarray(white)

    def centred(self, white: Floats) -> Floats:
        """Columns of the used steps, less each recording's means."""
        recording = self.steps.recording[self.used]
        if recording[0] == recording[-1]:
            return np.asarray(white - white.mean(axis=0))
        firsts = np.flatnonzero(np.diff(recording, prepend=-1))
        counts = np.diff(firsts, append=len(white))
        return np.asarray(white - np.repeat(np.add.reduceat(white, firsts) / counts[:, None], counts, axis=0))

    @cached_property
    def degrees(self) -> int:
        """Of the used steps, less a constant for each recording."""
        return len(self.used) - len(np.unique(self.steps.recording[self.used]))

    def autoregression(self, noise: Floats) -> Floats:
        """The coefficients φ by least squares. AIC chooses how many spans get one.

        In T rows, a constant and slow regressors bias their sum ρ by about −ρ·(2 + 6ρ) / T, which would make a
        wandering level look steady. That is added back, as far as ρ = 1.
        """
        centred = noise - self.steps.means(noise[:, None], self.is_known.astype(float))[:, 0]
        past, present = self.span_means(centred), centred[self.used]
        products, with_present = past.T @ past, past.T @ present
        products += (1e-12 * products.diagonal().max() + 1e-300) * np.eye(len(products))
        explained = np.cumsum(np.linalg.solve(np.linalg.cholesky(products), with_present) ** 2)
        squares = np.maximum(present @ present - explained, 1e-300)
        aic = len(present) * np.log(squares) + 2 * np.arange(len(squares))
        count = int(aic.argmin()) + 1
        coefficients = np.linalg.solve(products[:count, :count], with_present[:count])
        memory, length = max(coefficients.sum(), 0), len(present) / len(self.steps.firsts)
        coefficients[0] += np.clip((2 + 6 * memory) / length * memory, 0, max(1 - memory, 0))
        return coefficients


# Before its first row, an input counts as resting at the mean of this share of its recording.
EARLY_SHARE = 0.05
FEWEST_VARYING = 5  # with fewer rows, a robust error means nothing


@dataclass(frozen=True)
class Transfer:
    """How one input acts. It is split into a part for each group and each range between its knots."""

    column: int
    shape: Shape = field(default_factory=Shape)
    knots: tuple[float, ...] = ()  # standardised
    n_groups: int = 1
    starts_at_rest: bool = False  # whether nothing is left of the values before the data
    # The shapes that the data leave plausible, each with its penalty. The first is `shape`.
    plausible: tuple[tuple[Shape, float], ...] = ()

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return list(pairwise((-np.inf, *self.knots, np.inf)))

    @property
    def n_parts(self) -> int:
        return self.n_groups * len(self.ranges)

    def parts(self, grid: Grid) -> Floats:
        """As step × (group, range). The parts add up to the input, whose mean is zero."""
        values = grid.filled[:, self.column]
        by_range = np.column_stack([np.clip(values, *ends) - np.clip(0, *ends) for ends in self.ranges])
        if self.n_groups == 1:
            return by_range
        is_member = grid.group[:, None] == np.arange(self.n_groups)
        return np.asarray((is_member[:, :, None] * by_range[:, None]).reshape(len(values), -1))

    def varying(self, grid: Grid) -> Flags:
        """For each part, whether enough rows of its group differ from their median to give it a size."""
        parts = self.parts(grid).reshape(len(grid.rows), self.n_groups, -1)
        is_known = np.isfinite(grid.values[:, self.column])
        own = [parts[is_known & (grid.group == group), group] for group in range(self.n_groups)]
        counts = [(one != np.median(one, axis=0)).sum(axis=0) if len(one) else one.sum(axis=0) for one in own]
        return np.concatenate(counts) >= FEWEST_VARYING

    def columns(self, grid: Grid) -> Floats:
        start = [self.shape.slowest] if self.shape.slowest else []
        filtered = filtered_from_rest(self.parts(grid), self.shape.filters, grid.steps)
        return np.concatenate([filtered, self.start_columns(grid, start)], axis=1)

    def start_columns(self, grid: Grid, time_constants: Sequence[float]) -> Floats:
        """What the unknown values before a recording leave behind in a tail, as step × time constant.

        Among several recordings, it is the larger the further the input starts from its mean.
        """
        decays = np.exp(-grid.steps.age[:, None] / np.array(time_constants, dtype=float)) * (not self.starts_at_rest)
        if len(grid.steps.firsts) == 1 or not len(time_constants):
            return decays
        values = grid.filled[:, [self.column]]
        return np.asarray(decays * (_resting(values, grid.steps) - grid.steps.means(values, np.ones(len(values)))))


def _resting(values: Floats, steps: TimeSteps) -> Floats:
    """An input that is held at first, as before a step test, rests at that value."""
    lengths = np.diff(steps.firsts, append=len(values))
    is_early = steps.age < np.maximum(EARLY_SHARE * lengths, 1).astype(int)[steps.recording]
    first, third = values[steps.firsts], values[steps.firsts + np.minimum(lengths - 1, 2)]
    is_held = (first == third).all(axis=1, keepdims=True)
    return np.where(is_held[steps.recording], first[steps.recording], steps.means(values, is_early.astype(float)))


def filtered_from_rest(values: Floats, filters: Sequence[Filter], steps: TimeSteps) -> Floats:
    """As step × (column, filter)."""
    resting = _resting(values, steps)
    filtered = np.add(steps.filtered(values - resting, filters), resting[:, :, None], order="C")
    return filtered.reshape(len(values), -1)


@dataclass(frozen=True)
class OutcomeModel:
    outcome: int
    transfers: tuple[Transfer, ...]
    terms: TermColumns
    covariates: Sequence[int] = ()
    covariate_filters: Sequence[Filter] = (Filter(0),)
    n_constants: int = 1  # one for each group
    noise_spans: tuple[Span, ...] = ((1, 1),)
    noise: Floats = field(default_factory=lambda: np.zeros(0))  # the coefficients of the first spans

    @property
    def memory(self) -> int:
        """The number of earlier rows on which a row's whitened columns depend."""
        shapes = [shape for one in self.transfers for shape in (one.shape, *dict(one.plausible))]
        return 2 * max((shape.length for shape in shapes), default=0) + self.noise_spans[-1][1]

    def is_known(self, grid: Grid) -> Flags:
        """A row needs its outcome, its group, its covariates, and each input at its delay."""
        has_value = np.isfinite(grid.values)
        is_known = has_value[:, [self.outcome, *self.covariates]].all(axis=1) & (grid.group >= 0)
        for one in self.transfers:
            is_known &= grid.steps.delayed(has_value[:, one.column] & (grid.group >= 0), one.shape.delay)
        return np.asarray(is_known)

    def past(self, grid: Grid) -> NoisePast:
        return NoisePast(grid.steps, self.is_known(grid), self.noise_spans)

    def values(self, grid: Grid) -> Floats:
        """Of the outcome, as one column."""
        return np.nan_to_num(grid.values[:, [self.outcome]])

    def given_columns(self, grid: Grid) -> Floats:
        """The groups' constants and the covariates."""
        constants = grid.group[:, None] == np.arange(1, self.n_constants)
        covariates = filtered_from_rest(grid.filled[:, list(self.covariates)], self.covariate_filters, grid.steps)
        return np.concatenate([constants, covariates], axis=1)

    def other_columns(self, grid: Grid) -> Floats:
        """All regressors but the inputs."""
        return np.concatenate([self.terms(grid.rows), self.given_columns(grid)], axis=1)

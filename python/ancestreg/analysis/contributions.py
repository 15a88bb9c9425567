"""What each input adds to an outcome: at each time, and in all.

With the step response S, its increments h[l] = S[l] − S[l − 1], and d for the input's distance from its reference,

    c[t] = Σₗ h[l]·d[t − l],        the total = Σₜ w[t]·c[t] = Σₗ S[l]·(r[l] − r[l + 1]),    r[l] = Σₜ w[t]·d[t − l].

The weight w is 1 where the outcome is known. Each range of a curve, and each group, has its own d and S. So a total is
a weighted sum of the step response, mostly of its end, and its bounds are the same sum of the bounds of S.

For a logged outcome y, the part in its own units is y·(1 − exp(−c)), which is the attributable number of Gasparrini
and Leone (2014). Its bounds are linearised, with w = y·exp(−c).

Before the data an input counts as at its reference. The interval also holds the total had it been at its mean. And it
allows for the error of a balance point, which is known no better than the lines that meet there.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ..base.arrays import Floats, Ints
from ..base.sample import draw_sample
from ..data.tables.series import CheckedSeries
from ..outcome.grid import Grid, GridSource
from ..outcome.model import levels_of
from .findings import Contribution, Estimate, Pair

KNOT_SPACING = 0.07  # half of the distance between the knots that are tried, in the input's standard deviations


@dataclass(frozen=True)
class WholeResponse:
    """Of each part, as far as it moves: part × (lower, estimate, upper) × step."""

    quantiles: Floats
    integrates: bool = False

    @classmethod
    def of(cls, estimate: Estimate) -> "WholeResponse":
        paths = np.array([[part.lower, part.estimate, part.upper] for part in estimate.parts])
        return cls(paths[..., : estimate.horizon + 1])


@dataclass(frozen=True)
class Rows:
    """The data as they were given, on a grid of time steps."""

    series: CheckedSeries
    inputs: list[int]

    @cached_property
    def source(self) -> GridSource:
        values = draw_sample(self.series.source, len(self.series.columns), 0).values
        centre, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        return GridSource(self.series.source, centre, np.where(spread > 0, spread, 1), self.inputs, self.series.groups)

    def values(self, grid: Grid, column: int) -> Floats:
        return np.asarray(self.source.centre[column] + self.source.spread[column] * grid.filled[:, column])

    def is_logged(self, column: int) -> bool:
        return self.series.names[column] in self.series.logged

    def distances(self, grid: Grid, cause: int, estimate: Estimate, reference: float) -> Floats:
        """From the reference, as part × step."""
        values, found = self.values(grid, cause), []
        knots = {part.end: float(part.end or 0) for part in estimate.ranges[:-1]}
        for part in estimate.parts:
            start, end = knots.get(part.start, -np.inf), knots.get(part.end, np.inf)
            found.append(np.clip(values, start, end) - np.clip(reference, start, end))
            if self.series.groups and part.group is not None:
                found[-1] *= grid.group == self.series.groups.labels.index(part.group)
        return np.array(found)

    def paths(self, grid: Grid, cause: int, estimate: Estimate) -> Floats:
        """c, as part × step."""
        own = estimate.contribution
        assert own is not None
        distances = self.distances(grid, cause, estimate, own.reference)
        steps = _extended(own.steps, own.integrates, int(grid.steps.age.max()) + 1)
        return _Lags(grid, steps.shape[-1]).convolved(distances, np.diff(steps, prepend=0))

    def in_own_units(self, grid: Grid, outcome: int, parts: Floats) -> Floats:
        return -np.exp(self.values(grid, outcome)) * np.expm1(-parts) if self.is_logged(outcome) else parts


def _extended(steps: Floats, integrates: bool, length: int) -> Floats:
    if not integrates or not 1 < steps.shape[-1] < length:
        return steps[..., :length]
    further = np.arange(1, length - steps.shape[-1] + 1)
    return np.concatenate([steps, steps[..., -1:] + np.diff(steps[..., -2:]) * further], axis=-1)


@dataclass(frozen=True)
class _Lags:
    """Sums over so many lags, by Fourier's transform. Zeros keep the recordings apart."""

    grid: Grid
    count: int

    @cached_property
    def _places(self) -> Ints:
        return np.asarray(np.arange(len(self.grid.rows)) + self.count * self.grid.steps.recording)

    @cached_property
    def _length(self) -> int:
        return int(fft.next_fast_len(int(self._places[-1]) + self.count + 1, real=True))

    def _transform(self, values: Floats) -> Floats:
        spaced = np.zeros((len(values), self._length))
        spaced[:, self._places] = values
        return np.asarray(fft.rfft(spaced))

    def convolved(self, values: Floats, increments: Floats) -> Floats:
        product = self._transform(values) * fft.rfft(increments, self._length)
        return np.asarray(fft.irfft(product, self._length)[:, self._places])

    def correlated(self, values: Floats, weights: Floats) -> Floats:
        """r[l] = Σₜ weights[t]·values[t − l]."""
        if len(self.grid.steps.firsts) == 1 and (weights == 1).all():
            return np.cumsum(values, axis=1)[:, : -self.count - 1 : -1]
        product = self._transform(weights) * self._transform(values).conj()
        return np.asarray(fft.irfft(product, self._length)[:, : self.count])


def reference_of(values: Floats, estimate: Estimate) -> tuple[float, bool]:
    """Zero if that is the least of the known values. Else the knot at which a U or a threshold is least. Else the mean.

    A slope that is not significant counts as flat. Of its two ends, the one nearer to most rows is known better.
    """
    if abs(values.min()) <= 1e-9 * values.std():
        return 0.0, True
    if estimate.ranges:
        slopes = np.array([part.estimate[estimate.horizon] for part in estimate.ranges])
        is_clear = np.array([part.is_significant[estimate.horizon] for part in estimate.ranges])
        bounds = np.array([estimate.ranges[0].start, *(part.end for part in estimate.ranges)], dtype=float)
        heights = np.append(0, np.cumsum(slopes * is_clear * np.diff(bounds)))
        least = bounds[1:-1][(heights == heights.min())[1:-1]]
        if len(least) and is_clear.any():
            return float(least[np.abs(least - np.median(values)).argmin()]), True
    return float(values.mean()), False


def with_contributions(
    rows: Rows, estimates: Mapping[Pair, Estimate], wholes: Mapping[Pair, WholeResponse]
) -> dict[Pair, Estimate]:
    """Of the pairs out of inputs. One pass over the rows serves all."""
    source, found = rows.source, dict(estimates)
    wholes = {
        pair: wholes.get(pair) or WholeResponse.of(own) for pair, own in estimates.items() if pair[1] in rows.inputs
    }
    if not wholes:
        return found
    has_a_balance_point = set()
    for cause in rows.inputs:
        values = source.centre[cause] + source.spread[cause] * source.column(cause)
        values = values[np.isfinite(values)]
        for pair in (pair for pair in wholes if pair[1] == cause):
            reference, is_natural = reference_of(values, found[pair])
            steps, integrates = wholes[pair].quantiles[:, 1], wholes[pair].integrates
            found[pair] = replace(
                found[pair], contribution=Contribution(reference, is_natural, np.zeros(0), 0, steps, integrates)
            )
            if is_natural and reference and levels_of(values) is None:
                has_a_balance_point.add(pair)
    sums: dict[Pair, Floats] = {}
    for grid, first_row in source.chunks(max(one.quantiles.shape[2] for one in wholes.values())):
        for pair, whole in wholes.items():
            sums[pair] = sums.get(pair, 0) + _sums(rows, grid, first_row, pair, found[pair], whole)
    for pair, (total, below, above, left_over, n_rows, outcome_sum) in sums.items():
        if pair in has_a_balance_point:
            slopes = np.abs(wholes[pair].quantiles[:, 1, -1])
            per_row = np.hypot((above - below).sum() / 2 / n_rows.sum(), KNOT_SPACING * source.spread[pair[1]] * slopes)
            below, above = -np.hypot(below, n_rows * per_row), np.hypot(above, n_rows * per_row)
        totals = total[:, None] + np.column_stack(
            [below + np.minimum(left_over, 0), 0 * total, above + np.maximum(left_over, 0)]
        )
        if wholes[pair].integrates and not source.is_short:  # a chunk does not know all that has been added before it
            totals *= np.nan
        own = found[pair].contribution
        assert own is not None
        found[pair] = replace(found[pair], contribution=replace(own, totals=totals, outcome_sum=float(outcome_sum[0])))
    return found


def _sums(rows: Rows, grid: Grid, first_row: int, pair: Pair, estimate: Estimate, whole: WholeResponse) -> Floats:
    """For each part: the total, its margins, what earlier values would add, its rows' weight, and the outcome's sum."""
    assert estimate.contribution is not None
    outcome, cause = pair
    values = rows.values(grid, outcome)
    counts = np.isfinite(values) & (grid.rows >= first_row)
    values = np.where(counts, np.exp(values) if rows.is_logged(outcome) else values, 0)
    distances = rows.distances(grid, cause, estimate, estimate.contribution.reference)
    quantiles = _extended(whole.quantiles, whole.integrates, int(grid.steps.age.max()) + 1)
    lower, steps, upper = quantiles.swapaxes(0, 1)
    weights = counts[None].astype(float)
    if rows.is_logged(outcome):
        weights = values * np.exp(-rows.paths(grid, cause, estimate))
    of_steps = -np.diff(_Lags(grid, steps.shape[1]).correlated(distances, weights), append=0)
    total = (values - weights).sum(axis=1) if rows.is_logged(outcome) else (of_steps * steps).sum(axis=1)
    ends = of_steps * np.array([lower - steps, upper - steps])
    early = np.flatnonzero(grid.steps.age < steps.shape[1] * (not whole.integrates))
    left_over = distances.mean(axis=1) * (weights[:, early] * (steps[:, -1:] - steps[:, grid.steps.age[early]])).sum(
        axis=1
    )
    margins = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
    return np.array(
        [total, *margins, left_over, (weights * (distances != 0)).sum(axis=1), np.full(len(total), values.sum())]
    )


def parts_at(rows: Rows, estimates: Mapping[Pair, Estimate], wanted: Ints) -> Iterator[Floats]:
    """Each pair's contribution in the outcome's units, at these rows, as pair × row; a few rows at a time."""
    reach = max(own.contribution.steps.shape[1] for own in estimates.values() if own.contribution)
    for grid, first_row in rows.source.chunks(reach):
        is_wanted = grid.is_row & (grid.rows >= first_row) & np.isin(grid.rows, wanted)
        if is_wanted.any():
            parts = [
                rows.in_own_units(grid, pair[0], rows.paths(grid, pair[1], own)) for pair, own in estimates.items()
            ]
            yield np.array([own.sum(axis=0)[is_wanted] for own in parts])

"""The regressors of a distributed-lag model, made from a few rows at a time.

The kernel's windows lose a row wherever any series has a gap. Here a mean over lags needs only half of its values, and
the series that are not in an equation do not matter, so the rows are read as they are.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.gaps import with_short_gaps_filled
from ..base.passes import Source

Span = tuple[int, int]  # the first and the last lag, both included
NUMBERS_READ, NUMBERS_IN_A_CHUNK = 2_000_000, 1_500_000


def doubling_spans(first: int, last: int, single_up_to: int = 2) -> tuple[Span, ...]:
    """Single lags, and then spans that double: 0, 1, 2, 3–4, 5–8, 9–16 and so on."""
    spans = [(lag, lag) for lag in range(first, min(single_up_to, last) + 1)]
    end = single_up_to
    while end < last:
        spans.append((end + 1, 2 * end))
        end *= 2
    return tuple(spans)


def lag_polynomial(spans: tuple[Span, ...], length: int) -> Floats:
    """From the coefficients of the spans' means to those of single lags, as span × lag. Each is shared out evenly."""
    shares = np.zeros((len(spans), length))
    for row, (first, last) in zip(shares, spans, strict=True):
        row[first : last + 1] = 1 / (last - first + 1)
    return shares


@dataclass(frozen=True)
class LagMeans:
    """The means of one column over some spans of lags."""

    column: int
    spans: tuple[Span, ...]
    knot: float | None = None  # with one, they are the means of the hinge max(column − knot, 0)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, after the earlier ones that their lags need."""

    values: Floats  # row × column, standardised
    times: Ints  # they rise by one from step to step, and by more than any lag between recordings
    rows: Ints  # the chunk's own, which are the last of these
    recording: Ints  # of its own rows
    terms: Floats  # own row × term
    _means: dict[LagMeans, Floats] = field(default_factory=dict)
    _bounds: dict[int, Ints] = field(default_factory=dict)

    def present(self, column: int) -> Floats:
        return self.values[-len(self.rows) :, column]

    def _n_before(self, lag: int) -> Ints:
        """For each own row, the number of rows that are more than this lag earlier."""
        if lag not in self._bounds:
            self._bounds[lag] = np.searchsorted(self.times, self.times[-len(self.rows) :] - lag)
        return self._bounds[lag]

    def means(self, regressors: LagMeans) -> Floats:
        """As span × own row. A mean is missing unless half of its values are there."""
        if regressors not in self._means:
            self._means[regressors] = self._computed(regressors)
        return self._means[regressors]

    def _computed(self, regressors: LagMeans) -> Floats:
        values = self.values[:, regressors.column]
        if regressors.knot is not None:
            values = np.maximum(values - regressors.knot, 0)
        is_known = np.isfinite(values)
        totals = np.append(0, np.cumsum(np.where(is_known, values, 0)))
        counts = np.append(0, np.cumsum(is_known))
        means = np.empty((len(regressors.spans), len(self.rows)))
        for mean, (first, last) in zip(means, regressors.spans, strict=True):
            start, stop = self._n_before(last), self._n_before(first - 1)
            n_known = counts[stop] - counts[start]
            has_half = 2 * n_known >= last - first + 1
            mean[:] = np.where(has_half, (totals[stop] - totals[start]) / np.maximum(n_known, 1), np.nan)
        return means


@dataclass(frozen=True)
class LagTable:
    source: Source
    centre: Floats
    spread: Floats
    terms_at: Callable[[Ints], Floats]  # the deterministic terms of some rows, as row × term
    inputs: Sequence[int] = ()

    @cached_property
    def n_terms(self) -> int:
        return int(self.terms_at(np.arange(1)).shape[1])

    def chunks(self, longest_lag: int, n_regressors: int) -> Iterator[Chunk]:
        layout = self.source.layout
        length = max(NUMBERS_IN_A_CHUNK // (n_regressors + self.n_terms), 1024)
        rows_read = max(NUMBERS_READ // len(self.centre) // length, 1) * length
        for low in range(0, layout.n_rows, rows_read):
            first, high = max(low - longest_lag, 0), min(low + rows_read, layout.n_rows)
            values = (np.asarray(self.source.read([(first, high)]), dtype=float) - self.centre) / self.spread
            recording, position = layout.locate(np.arange(first, high))
            values[:, self.inputs] = with_short_gaps_filled(values[:, self.inputs], recording)
            steps = np.where(np.diff(recording) == 0, np.maximum(np.diff(position), 1), longest_lag + 1)
            times = np.append(0, np.cumsum(steps))
            for start in range(low, high, length):
                rows = np.arange(start, min(start + length, high))
                held = slice(max(start - longest_lag - first, 0), rows[-1] + 1 - first)
                yield Chunk(values[held], times[held], rows, recording[rows - first], self.terms_at(rows))

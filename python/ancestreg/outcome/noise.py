"""An outcome's noise: its autoregression, the whitening of columns with it, and its own spikes and jumps.

The noise is an autoregression on the means over spans of lags that double. A long memory then costs few coefficients,
and a gap costs only its own row and the next. Subtracting that autoregression from every column whitens it.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from .shapes import LONGEST_LAG, ROWS_PER_LAG, Span, TimeSteps, doubling_spans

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
    _matrices: dict[bytes, Any] = field(default_factory=dict)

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
        """Over the known steps, after a row of zeros.

        NumPy would add down one column at a time. Whole rows are far quicker, so these are added within blocks first.
        """
        known = columns if self.is_known.all() else columns[self.is_known]
        totals = np.zeros((len(known) // 32 * 32 + 32, columns.shape[1]))
        totals[1 : len(known) + 1] = known
        if columns.shape[1] < 8 or totals.size < 20_000:
            return np.cumsum(totals, axis=0)[: len(known) + 1]
        blocks = totals.reshape(-1, 32, columns.shape[1])
        for row in range(1, 32):
            blocks[:, row] += blocks[:, row - 1]
        blocks[1:] += np.cumsum(blocks[:-1, -1], axis=0)[:, None]
        return totals[: len(known) + 1]

    def span_means(self, values: Floats) -> Floats:
        """Of one series, as used step × span."""
        totals = np.zeros(len(values) + 1)
        known = values[self.is_known]
        known.cumsum(out=totals[1 : len(known) + 1])
        starts, stops = self._bounds
        return np.asarray((totals[stops] - totals[starts]) / (stops - starts))

    def whitening(self, coefficients: Floats) -> Any:
        """The sparse matrix that takes the running totals of a column to its whitened values."""
        from scipy.sparse import csr_matrix

        key = coefficients.tobytes()
        if key not in self._matrices:
            starts, stops = (bound[:, : len(coefficients)] for bound in self._bounds)
            # Each span ends where the one before begins, unless it has taken that one's place.
            weights = coefficients / (stops - starts)
            for place in range(len(coefficients) - 1, 0, -1):
                is_a_copy = starts[:, place] == starts[:, place - 1]
                weights[is_a_copy, place - 1] += weights[is_a_copy, place]
                weights[is_a_copy, place] = 0
            ones = np.ones((len(self.used), 1))
            entries = np.diff(np.hstack([ones, -weights]), prepend=0, append=0)
            places = np.hstack([stops[:, :1] + 1, stops[:, :1], starts])
            row_starts = np.arange(len(self.used) + 1) * entries.shape[1]
            shape = (len(self.used), np.count_nonzero(self.is_known) + 1)
            self._matrices.clear()
            self._matrices[key] = csr_matrix((entries.ravel(), places.ravel(), row_starts), shape)
        return self._matrices[key]

    def whitened(self, columns: Floats, coefficients: Floats) -> Floats:
        """x[t] − Σⱼ φⱼ·(the mean of x over span j), as used step × column."""
        if len(coefficients) > 1:
            return np.asarray(self.whitening(coefficients) @ self._running_totals(columns))
        white = columns[:-1] * -coefficients.sum()
        white += columns[1:]
        return white if len(white) == len(self.used) else white[self.used - 1]

    def centred(self, white: Floats) -> Floats:
        """Columns of the used steps, less each recording's means. They are changed in place."""
        if len(self._firsts) == 1:
            white -= np.full(len(white), 1 / len(white)) @ white
        else:
            counts = np.diff(self._firsts, append=len(white))
            white -= np.repeat(np.add.reduceat(white, self._firsts) / counts[:, None], counts, axis=0)
        return white

    @cached_property
    def _firsts(self) -> Ints:
        """Of each recording, among the used steps."""
        return np.flatnonzero(np.diff(self.steps.recording[self.used], prepend=-1))

    @cached_property
    def degrees(self) -> int:
        """Of the used steps, less a constant for each recording."""
        return len(self.used) - len(self._firsts)

    def autoregression(self, noise: Floats) -> Floats:
        centred = noise - self.steps.means(noise[:, None], self.is_known.astype(float))[:, 0]
        columns = np.column_stack([self.span_means(centred), centred[self.used]])
        return self.coefficients(columns.T @ columns)

    def coefficients(self, products: Floats) -> Floats:
        """φ by least squares, from the products of the spans' means and the noise. AIC chooses how many spans get one.

        In T rows, a constant and slow regressors bias their sum ρ by about −ρ·(2 + 6ρ) / T, which would make a
        wandering level look steady. That is added back, as far as ρ = 1.
        """
        from scipy.linalg import lapack

        ridge = 1e-12 * products.diagonal()[:-1].max() + 1e-300
        root, _ = lapack.dpotrf(products[:-1, :-1] + ridge * np.eye(len(products) - 1))
        rotated, _ = lapack.dtrtrs(root, products[-1, :-1], trans=True)
        squares = np.maximum(products[-1, -1] - (rotated**2).cumsum(), 1e-300)
        aic = len(self.used) * np.log(squares) + 2 * np.arange(len(squares))
        count = int(aic.argmin()) + 1
        coefficients, _ = lapack.dtrtrs(root[:count, :count], rotated[:count])
        memory, length = max(coefficients.sum(), 0), len(self.used) / len(self.steps.firsts)
        bias = (2 + 6 * memory) / length * memory
        coefficients[0] += min(bias, max(1 - memory, 0))
        return np.asarray(coefficients)

    def z_of_spikes_and_jumps(self, white: Floats, coefficients: Floats) -> Floats:
        """|Σ v·e| / |v| at each known step, for the whitened residuals e and the whitened pattern v of each.

        A spike has v = π, with π = (1, −φ) by lag. A jump's v is the running sum of π, which ends at g = Σ π. The
        constant takes up a part of that. So with m known steps before a jump and n in all,

            |v|² ≈ Σ (v − g)² + g² + g²·m·(1 − m / n).

        The sums for all times at once come from the transposed whitening.
        """
        of_spikes = _sums_from_each(self.whitening(coefficients).T @ white)[1:]
        lengths = [last - first + 1 for first, last in self.spans[: len(coefficients)]]
        pattern = np.append(1, -np.repeat(coefficients / lengths, lengths))
        gain, n_before = pattern.sum(), np.arange(len(of_spikes))
        passing = ((pattern.cumsum() - gain) ** 2).sum() + gain**2
        lasting = gain**2 * n_before * (1 - n_before / len(n_before))
        of_jumps = _sums_from_each(of_spikes)
        return np.abs([of_spikes / np.linalg.norm(pattern), of_jumps / np.sqrt(passing + lasting)])


def _sums_from_each(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]

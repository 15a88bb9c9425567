"""The noise of an outcome: an autoregression on the means over spans of lags that double.

A long memory then costs few coefficients, and a gap costs only its own row and the next.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from .filters import TimeSteps
from .lag_design import Span, doubling_spans
from .lag_model import LONGEST_LAG, ROWS_PER_LAG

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

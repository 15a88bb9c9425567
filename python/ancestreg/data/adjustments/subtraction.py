"""Fit the calendar terms on all rows, in one pass, and subtract them from the series.

The first stage could not hold them: it has each term at one time only, and the eve of a holiday does not tell the
holiday. So they are fitted beforehand, by generalised least squares. For x = D·β + y, with y[t] = Σ φᵢ·y[t − i] +
noise,

    x[t] − Σ φᵢ·x[t − i]  is regressed on  D[t] − Σ φᵢ·D[t − i],

beside the other terms. Ordinary least squares would put some of a wandering level into β, and so into all years.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.blocks import Block, Window
from ...base.least_squares import inverse_root
from ...base.passes import Job, Source, Sums
from .calendar_terms import Calendar, columns_of
from .request import Adjustment

ROWS_AT_A_TIME = 50_000


@dataclass(frozen=True)
class Subtraction:
    calendar: Calendar
    terms: Sequence[Adjustment]
    coefficients: Floats  # term's column × series

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for low in range(0, len(changed), ROWS_AT_A_TIME):
            part = changed[low : low + ROWS_AT_A_TIME]
            moments = self.calendar.moments(start + low + np.arange(len(part)))
            part[:, : self.coefficients.shape[1]] -= columns_of(self.terms, moments) @ self.coefficients
        return changed


@dataclass(frozen=True)
class _TermSums:
    """The products among the stack's rows and the terms at each time of a window, and their totals by recording."""

    calendar: Calendar
    terms: Sequence[Adjustment]

    def __call__(self, block: Block) -> Sums:
        from scipy.sparse import csr_matrix, hstack

        complete = np.flatnonzero(block.usable(0))
        if not len(complete):
            return {}
        newest = block.start + complete
        first = newest[0] - block.window.behind
        columns = columns_of(self.terms, self.calendar.moments(np.arange(first, newest[-1] + 1)))
        oldest_first = range(-block.window.behind, 1)
        terms = hstack([columns[newest + offset - first] for offset in oldest_first], format="csr")
        stack = np.ascontiguousarray(block.stack()[:, complete].T)
        recording = np.broadcast_to(block.recording, block.length)[complete]
        shape = (self.calendar.layout.n_recordings, len(complete))
        members = csr_matrix((np.ones(len(complete)), (recording, np.arange(len(complete)))), shape)
        return {
            "stack": stack.T @ stack,
            "mixed": terms.T @ stack,
            "terms": terms.T @ terms,
            "stack totals": members @ stack,
            "term totals": members @ terms,
        }


def fitted_terms(
    source: Source, window: Window, calendar: Calendar, terms: Sequence[Adjustment]
) -> tuple[Floats, float]:
    """β as term's column × series, and the share of the degrees of freedom that it leaves."""
    sums = source.total(Job(replace(window, ahead=0), _TermSums(calendar, terms)))
    gram = _without_other_terms(sums, window.first_series)
    count, n_slots = window.terms.n_series, window.behind + 1
    of_series, of_terms = slice(count * n_slots), slice(count * n_slots, None)
    width = len(sums["mixed"]) // n_slots
    sizes = sums["terms"].diagonal()

    # φ comes from what the terms at all times of the window leave of the series.
    explained = inverse_root(gram[of_terms, of_terms], sizes).T @ gram[of_terms, of_series]
    left = gram[of_series, of_series] - explained.T @ explained
    among_terms = gram[of_terms, of_terms].reshape(n_slots, width, n_slots, width)
    coefficients, n_terms = np.zeros((width, count)), 0
    for series in range(count):
        own = left[series::count, series::count]
        memory = np.linalg.lstsq(own[:-1, :-1], own[:-1, -1], rcond=1e-10)[0]
        weights = np.append(-memory, 1)
        filtered = np.tensordot(weights, among_terms.swapaxes(2, 3) @ weights, axes=1)
        with_series = weights @ (gram[of_terms, of_series][:, series::count] @ weights).reshape(n_slots, width)
        root = inverse_root(filtered, sizes[-width:])
        coefficients[:, series] = root @ (root.T @ with_series) / window.scale[series]
        n_terms = max(n_terms, root.shape[1])
    n_windows = sums["stack"][0, 0]
    return coefficients, float(1 - n_terms / n_windows)


def _without_other_terms(sums: Sums, first_series: int) -> Floats:
    """The products of (series, terms), less the recordings' constants, the waves, the trend and the covariates."""
    stack_totals, term_totals = sums["stack totals"], sums["term totals"]
    per_window = 1 / np.maximum(stack_totals[:, :1], 1)
    of_stack = sums["stack"] - stack_totals.T @ (stack_totals * per_window)
    mixed = sums["mixed"] - term_totals.T @ (stack_totals * per_window)
    of_terms = (sums["terms"] - term_totals.T @ term_totals.multiply(per_window)).toarray()
    gram = np.block([[of_stack, mixed.T], [mixed, of_terms]])
    others, wanted = slice(first_series), slice(first_series, None)
    explained = inverse_root(gram[others, others], sums["stack"].diagonal()[others]).T @ gram[others, wanted]
    return np.asarray(gram[wanted, wanted] - explained.T @ explained)

"""The lag order p: how many rows it needs, the largest that the data allow, and the information criteria.

The paper takes p as known. A criterion chooses the p that minimises

    log det Σ̂(p) + penalty · (the number of coefficients) / n,

where Σ̂(p) is the covariance of the innovations with p lags. The penalty is 2 for AIC, log n for BIC, and 2·log log n
for HQIC (Lütkepohl 2005, New Introduction to Multiple Time Series Analysis, section 4.3). All orders are compared on
the same n rows, which are those that the largest leaves. By default the largest is Schwert's (1989) 12·(T/100)^¼.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.blocks import Block, Terms, Window
from ..base.errors import TooFewRows
from ..base.passes import Job, Source, Sums
from .moments import Moments, Scatter, factorise, solve_accurately, triangle_of

WIDE_WINDOW = 600  # columns
CRITERIA = ("aic", "bic", "hqic")
MOST_BY_DEFAULT = 24
COLUMNS_BY_DEFAULT = 2000


def n_regressors(terms: Terms, behind: int, ahead: int, n_recordings: int) -> int:
    constants = n_recordings if terms.intercept else 0
    return terms.n_series * behind + terms.n_covariates * (behind + ahead + 1) + terms.n_deterministic + constants


def rows_needed(terms: Terms, behind: int, ahead: int, n_recordings: int) -> int:
    """The first stage must leave innovations of full rank, and the second stage one degree of freedom."""
    return max(n_regressors(terms, behind, ahead, n_recordings), 1) + terms.n_series + 1


def checked_moments(source: Source, window: Window) -> Moments:
    """The first pass, or `TooFewRows`."""
    usable = source.layout.n_rows - window.slots + 1
    needed = rows_needed(window.terms, window.behind, window.ahead, 1)
    recordings = 1
    if usable >= needed:
        moments = Moments(source, window)
        usable = int(moments.counts[-1].sum())
        recordings = int(np.count_nonzero(moments.counts[-1]))
        needed = rows_needed(window.terms, window.behind, window.ahead, recordings)
        if usable >= needed:
            return moments
    raise TooFewRows(
        window.behind, max(usable, 0), needed, largest_order(source, window, window.behind - 1), recordings
    )


def largest_order(source: Source, window: Window, limit: int) -> int | None:
    """The largest lag order up to `limit` at which a fit has enough rows; None if there is none."""
    low, high = -1, min(limit, source.layout.n_rows // (window.terms.n_series + 2))
    order = high
    while low < high:
        counts = _complete_windows(source, window, order, order)
        if sum(counts.values()) >= rows_needed(window.terms, order, order, len(counts)):
            low = order
        else:
            high = order - 1
        order = (low + high + 1) // 2
    return low if low >= 0 else None


def _complete_windows(source: Source, window: Window, behind: int, ahead: int) -> Sums:
    """Their number in each recording. Only their depth is wanted, so the deterministic terms can go."""
    bare = replace(window, terms=window.terms.bare(), behind=behind, ahead=ahead)
    return source.total(Job(bare, _CompleteWindows(ahead)))


class _CompleteWindows:
    def __init__(self, depth: int) -> None:
        self.depth = depth

    def __call__(self, block: Block) -> Sums:
        recording = np.broadcast_to(block.recording, block.length)
        complete = recording if block.depth is None else recording[block.depth == self.depth]
        numbers, counts = np.unique(complete, return_counts=True)
        return dict(zip(numbers.tolist(), counts.tolist(), strict=True))


def longest_lead(horizon: int, moments: Moments) -> int:
    """The largest lead up to `horizon` for which enough rows are followed by so many others."""
    source, window = moments.source, moments.window

    def is_too_long(ahead: int) -> bool:
        if ahead + window.behind >= source.layout.n_rows:
            return True
        counts = _complete_windows(source, window, window.behind, ahead)
        # With few rows to spare the products lose their digits, and QR factors of a wide window take minutes.
        margin = 3 if ahead * len(window.centre) > WIDE_WINDOW else 1
        return sum(counts.values()) < margin * rows_needed(window.terms, window.behind, ahead, len(counts))

    if horizon <= window.ahead or not is_too_long(horizon):
        return horizon
    return bisect_left(range(horizon), True, window.ahead, key=is_too_long) - 1


def default_max_lags(source: Source, window: Window) -> int:
    """Schwert's rule, within bounds on the cost, and with two rows or more for each coefficient."""
    n_rows, n_columns = source.layout.n_rows, len(window.centre)
    schwert = round(12 * (n_rows / 100) ** 0.25)
    limit = min(schwert, MOST_BY_DEFAULT, max(min(COLUMNS_BY_DEFAULT, n_rows // 3) // n_columns, 1))
    return largest_order(source, window, limit) or 0


def information_criteria(source: Source, window: Window) -> Floats:
    """Order × criterion, for the orders 0 … `window.behind`. The window looks no row ahead."""
    return solve_accurately(checked_moments(source, window), lambda scatters: _criteria(window, scatters))


def _criteria(window: Window, scatters: Iterator[Scatter]) -> Floats:
    """log det Σ̂(p) + penalty · parameters / n, with the penalties 2 (AIC), log n (BIC) and 2·log log n (HQIC)."""
    scatter, count = next(scatters), window.terms.n_series
    # With the regressors in the order of their lag, one factor holds the residuals of every order.
    by_lag = [np.concatenate([np.arange(1, window.first_covariate), window.covariates(0, 0)])]
    for lag in range(1, window.behind + 1):
        by_lag.append(np.concatenate([window.covariates(-lag, -lag), window.series(-lag, -lag)]))
    columns, root = factorise(window, scatter, np.concatenate([*by_lag, window.series(0, 0)]))
    n_regressors = np.cumsum([np.isin(group, columns).sum() for group in by_lag])

    n = scatter.counts.sum()
    residual_roots = [triangle_of(root[first:, -count:]) for first in n_regressors]
    diagonals = np.abs([residual_root.diagonal() for residual_root in residual_roots]) / window.scale[:count]
    log_det = 2 * np.log(diagonals).sum(axis=1) - count * np.log(n)
    n_constants = window.terms.intercept * np.count_nonzero(scatter.counts)
    parameters = count * (n_regressors + n_constants)
    penalties = np.array([2, np.log(n), 2 * np.log(np.log(n))])
    return np.asarray(log_det[:, None] + parameters[:, None] * penalties / n)

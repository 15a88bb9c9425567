"""How many rows a lag order needs, and the largest order that the data allow."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from .blocks import Block, Terms, Window
from .faults import TooFewRows
from .moments import Moments
from .passes import Job, Source, Sums

WIDE_WINDOW = 600  # columns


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

"""Whether the recordings have trends or seasons of their own, which the shared terms leave in."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ..basics.arrays import Floats
from ..basics.phrases import quoted
from ..kernel.blocks import wave_columns
from ..kernel.first_stage import FirstStage
from ..kernel.least_squares import residuals_of
from ..kernel.sample import Windows, collect_windows
from .check import Check

LEVEL = 0.002
FEWEST_WINDOWS = 10
MOST_LAGGED_COLUMNS = 100
# A trend for each random walk explains this much more than one for each white noise does (Dickey and Fuller 1979).
EXCESS_OF_A_RANDOM_WALK = 2.25
# The bound is approximate, and terms that barely exceed it make no false edge.
MARGIN = 1.15


def own_terms(first_stage: FirstStage, names: list[Hashable], periods: Iterable[float]) -> list[Check]:
    """Give each recording a trend of its own, and then a wave of its own for each of the `periods`."""
    window, layout = first_stage.innovations.window, first_stage.sample.source.layout
    lags = min(window.behind, max(MOST_LAGGED_COLUMNS // len(names), 1))
    windows = collect_windows(first_stage.sample.source, replace(window, behind=lags, ahead=0, complete=False))
    if windows is None or windows.recording[-1] == 0:
        return []
    usual_length = len(windows.rows) / (windows.recording[-1] + 1)
    if usual_length < FEWEST_WINDOWS:
        return []

    offers = {"trend": layout.locate(windows.rows)[1][:, None].astype(float)}
    for period in periods:
        if usual_length >= 0.9 * period:
            waves = wave_columns([1 / period], layout.in_calendar(windows.rows)).T
            offers[f"seasonality of {period:,.4g} steps"] = waves
    for what, columns in offers.items():
        excess = _excess(windows, windows.centred(columns), LEVEL / len(offers) / len(names))
        if excess.max() > 1:
            detail = (
                f"The recordings differ in the {what} of {quoted(names[excess.argmax()])}, and only what they share "
                "can be taken out. The rest makes false edges. Take it out of each recording's series first, or "
                "analyse each recording alone."
            )
            return [Check("own trends and seasons", False, detail, voids=True)]
    return []


def _excess(windows: Windows, columns: Floats, level: float) -> Floats:
    """For each series: the F statistic of the recordings' own terms, as a multiple of what chance can give.

    Under the null hypothesis F is about Δ·χ²ₖ/k, for k terms in all. Δ is 1 for long recordings without memory. In a
    recording of T rows with the own lag ρ, the term also takes up some of that memory: Δ ≈ 1 + 3·(1 + ρ)/((1 − ρ)·T).
    """
    count, n_recordings = windows.now.shape[1], windows.recording[-1] + 1
    shared = np.concatenate([columns, windows.known, windows.lags, windows.now], axis=1)
    own, n_terms = _without_own(shared, columns, windows)
    shared_squares = _residual_squares(shared[:, :-count], windows.now)
    own_squares = _residual_squares(own[:, columns.shape[1] : -count], own[:, -count:])
    n_regressors = windows.known.shape[1] + windows.lags.shape[1]
    degrees = len(shared) - n_recordings - n_terms - n_regressors
    n_terms -= columns.shape[1]
    if degrees < len(shared) / 4 or n_terms < 1:
        return np.zeros(count)
    f_values = (shared_squares - own_squares) / n_terms / np.maximum(own_squares / degrees, 1e-12 * shared_squares)

    length = len(shared) / n_recordings
    before, now = own[:, -2 * count : -count], own[:, -count:]
    estimated_lag = (before * now).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-300)
    # A constant and a trend bias the estimate of ρ by about −(2 + 4ρ)/T.
    own_lag = np.clip((estimated_lag * length + 2) / (length - 4), 0, 0.99)
    inflation = 1 + np.minimum(3 * (1 + own_lag) / ((1 - own_lag) * length), EXCESS_OF_A_RANDOM_WALK)
    return np.asarray(f_values / (MARGIN * inflation * chdtri(n_terms, level) / n_terms))


def _without_own(values: Floats, columns: Floats, windows: Windows) -> tuple[Floats, int]:
    """What a regression on the columns within each recording leaves of the values, and the number of its terms."""
    first_windows = np.flatnonzero(np.diff(windows.recording, prepend=-1))

    def sums_by_recording(terms: Floats) -> Floats:
        return np.asarray(np.add.reduceat(terms, first_windows))

    rest, n_terms = np.concatenate([columns, values], axis=1), 0
    for _ in range(columns.shape[1]):
        column, rest = rest[:, :1], rest[:, 1:]
        squares = sums_by_recording(column**2)
        varies = squares > 1e-9
        slopes = sums_by_recording(column * rest) / np.where(varies, squares, np.inf)
        rest = rest - column * slopes[windows.recording]
        n_terms += int(varies.sum())
    # Rounding must not stand in for a shared term that the own ones span.
    is_spanned = np.linalg.norm(rest, axis=0) < 1e-7 * np.linalg.norm(values, axis=0)
    return np.where(is_spanned, 0, rest), n_terms


def _residual_squares(regressors: Floats, series: Floats) -> Floats:
    return np.asarray((residuals_of(series, regressors) ** 2).sum(axis=0))

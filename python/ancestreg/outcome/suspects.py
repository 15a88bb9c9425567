"""In which series an incident started.

A series that only follows the others keeps its usual innovations, and the one in which the trouble starts does not.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from .grid import nearest_known

LAGS = 2
WIDTHS = (1, 4, 16, 64)  # a spike shows in single rows, and a small lasting shift in long means
MOST_NORMAL = 2000  # the latest rows, which say most of the state before the incident
FIRST_MOVE = 24  # a series that was constant has no scale, so any move counts as so many standard deviations
LEAST_SPREAD = 0.05  # of the innovations, so that a smooth series does not win by its rounding
CLEARLY_OUT = 1.5  # of a single row
# A score is unusual above this limit, and above those of so many normal stretches. A limit of 1.5 flagged a fifth of
# the calm windows of the benchmark.
LEAST_LIMIT, N_STRETCHES = 2.5, 4


@dataclass(frozen=True)
class Suspect:
    series: int
    score: float
    direction: str
    first_row: int | None  # of the window
    is_unusual: bool


@dataclass(frozen=True)
class Course:
    """Some points of one series for the plots: the last normal rows, and the window."""

    series: int
    times: Floats
    values: Floats
    normal_range: Floats


@dataclass(frozen=True)
class Suspects:
    """Each array has an entry for each series."""

    scores: Floats  # 1 is the normal extreme
    directions: Floats  # the sign of the move
    first_rows: Ints  # of the window; −1 for a series that never left its normal range
    limit: float  # above which a score is unusual


def _standardised(normal: Floats, window: Floats) -> tuple[Floats, Flags]:
    """All rows, with each gap holding the last value; and which series were constant."""
    values = np.concatenate([normal, window])
    is_known = np.isfinite(values)
    for column in np.flatnonzero(~is_known.all(axis=0)):
        before, after = nearest_known(is_known[:, column])
        was_known = is_known[: len(normal), column].any()
        values[:, column] = values[np.where(before < 0, after, before), column] if was_known else 0
    was_constant = np.ptp(values[: len(normal)], axis=0) == 0
    values -= np.where(was_constant, values[0], values[: len(normal)].mean(axis=0))
    values[:, was_constant] = FIRST_MOVE * np.sign(values[:, was_constant])
    return values / np.where(was_constant, 1, values[: len(normal)].std(axis=0)), was_constant


def _innovations(values: Floats, was_constant: Flags, n_normal: int) -> Floats:
    """Of a VAR that is fitted to the normal rows: first each series' own lags, then the others' with a strong ridge."""
    present = values[LAGS:]
    past = np.stack([values[LAGS - lag : -lag] for lag in range(1, LAGS + 1)], axis=2)
    own_past = past[:n_normal].transpose(1, 2, 0)
    gram = own_past @ own_past.transpose(0, 2, 1) + n_normal / 1000 * np.eye(LAGS)
    own_slopes = np.linalg.solve(gram, own_past @ present[:n_normal].T[..., None])[..., 0]
    rest = present - np.einsum("tsl,sl->ts", past, own_slopes)

    past = past.reshape(len(past), -1)
    ridge = max(n_normal / 20, past.shape[1])
    gram = past[:n_normal].T @ past[:n_normal] + ridge * np.eye(past.shape[1])
    found = rest - past @ np.linalg.solve(gram, past[:n_normal].T @ rest[:n_normal])
    return np.asarray(found / np.where(was_constant, 1, np.maximum(found[:n_normal].std(axis=0), LEAST_SPREAD)))


def _surprises(values: Floats, was_constant: Flags, n_window: int, n_leading: int = 0) -> Floats:
    """For each row of the window: how far the innovations' level or spread is out, where 1 is the normal extreme."""
    n_normal = len(values) - n_window - n_leading - LAGS
    found = np.delete(_innovations(values, was_constant, n_normal), n_normal + np.arange(n_leading), axis=0)
    spread = np.abs(found) - np.abs(found[:n_normal]).mean(axis=0)
    greatest = np.zeros((found.shape[1], n_window))
    for signal in (found, spread):
        totals = np.concatenate([np.zeros((found.shape[1], 1)), np.cumsum(signal.T, axis=1)], axis=1)
        for width in (width for width in WIDTHS if width == 1 or (width <= n_window and 6 * width < n_normal)):
            means = np.abs(totals[:, width:] - totals[:, :-width]) / width
            rank = round(0.995 * (n_normal - width))
            extreme = np.maximum(np.partition(means[:, :-n_window], rank, axis=1)[:, [rank]], width**-0.5)
            greatest = np.maximum(greatest, means[:, -n_window:] / extreme)
    return greatest.T


def _usual_limit(normal: Floats, n_window: int) -> float:
    """The greatest score in some late stretches of the normal rows, each judged by the rows before it."""
    length, greatest = max(min(n_window, len(normal) // (2 * N_STRETCHES)), 1), LEAST_LIMIT
    for start in (len(normal) - length * np.arange(1, N_STRETCHES + 1)).clip(LAGS + 2):
        values, was_constant = _standardised(normal[:start], normal[start : start + length])
        scores = _surprises(values, was_constant, length).mean(axis=0)
        greatest = max(greatest, scores.max())
    return float(greatest)


def suspects_of(normal: Floats, window: Floats, n_leading: int = 0) -> Suspects:
    """Both are as row × series. The score is the mean surprise in the window.

    A window that does not follow the normal rows begins with some leading ones, which only serve as its past.
    """
    normal, n_window = normal[-MOST_NORMAL:], len(window) - n_leading
    values, was_constant = _standardised(normal, window)
    surprises = _surprises(values, was_constant, n_window, n_leading)
    is_out = surprises > CLEARLY_OUT
    directions = np.sign(values[-n_window:].mean(axis=0))
    first_rows = np.where(is_out.any(axis=0), is_out.argmax(axis=0), -1)
    return Suspects(surprises.mean(axis=0), directions, first_rows, _usual_limit(normal, n_window))

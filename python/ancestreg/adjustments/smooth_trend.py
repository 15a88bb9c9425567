"""Whether the series have curved trends, which a random walk must not be mistaken for."""

import numpy as np
from scipy.special import fdtrc

from ..kernel.least_squares import orthonormal_basis
from .calendar_terms import CalendarTimes, columns_of
from .regression import LEVEL, Regression
from .request import Adjustment

# Around eight smooth terms, a random walk of n rows has an estimated root within about 50/n of 1, and rarely 80/n.
LEAST_DISTANCE = 90
LARGEST_ROOT = 0.8
# The curve must have this many times the variance of what is left around it.
LEAST_DOMINANCE = 1


def has_curved_trends(regression: Regression, term: Adjustment, moments: CalendarTimes) -> bool:
    """It takes two series, each with a significant curve that dominates it, and with a short memory around the curve.

    One curve alone makes no false edge. A series with a long memory wanders along a curve of its own accord.
    """
    windows = regression.windows
    n_windows, count = windows.now.shape
    directions = regression.new_directions(columns_of([term], moments).toarray())
    degrees = regression.degrees - directions.shape[1]
    if regression.residuals.shape[1] < count or not directions.size or degrees < n_windows / 2:
        return False
    explained = ((directions.T @ regression.residuals) ** 2).sum(axis=0)
    left = (regression.residuals**2).sum(axis=0) - explained
    f_values = explained / directions.shape[1] / (left / degrees)
    is_significant = fdtrc(directions.shape[1], degrees, f_values) < LEVEL

    terms = regression.terms
    curve = windows.centred(columns_of([term], moments).toarray())
    curve = orthonormal_basis(curve - terms @ (terms.T @ curve), np.linalg.norm(curve, axis=0))
    basis = np.concatenate([terms, curve], axis=1)
    now, before = (values - basis @ (basis.T @ values) for values in (windows.now, windows.lags[:, -count:]))
    root = (now * before).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-300)
    has_short_memory = (root < LARGEST_ROOT) & (n_windows * (1 - root) > LEAST_DISTANCE)
    dominates = ((curve.T @ windows.now) ** 2).sum(axis=0) > LEAST_DOMINANCE * (now**2).sum(axis=0)
    return bool(np.count_nonzero(is_significant & has_short_memory & dominates) >= 2)

"""Which controls can be relied on, and how many controls become one regressor.

Pooled controls are a synthetic control (Abadie, Diamond and Hainmueller 2010): a mean whose weights are not negative
and add up to 1. Each control is first put in units of its own normal swings, and the mean then gets a free slope. So
the controls need not be of the target's size.
"""

import warnings

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from .level import MOST_STEPS

MOST_MISSING = 0.1  # of the window, or of the normal rows
FAR = 5  # standard deviations from the other controls
MOST_WEIGHTED = 24  # controls that get a weight of their own, beside the mean of all
N_FOLDS = 6
STIFFNESS = 1000  # the weight of the equation that says that the weights add up to 1


def robust_spread(values: Floats) -> float:
    """The median absolute deviation, scaled to be the standard deviation of normal values."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def with_many_gaps(controls: Floats, normal: Ints, window: Ints) -> Flags:
    """Unless all have them."""
    shares = np.maximum(*(np.isnan(controls[rows]).mean(axis=0) for rows in (normal, window)))
    return np.asarray(shares > shares.min() + MOST_MISSING)


def leaving_the_others(controls: Floats, normal: Ints, window: Ints) -> Flags:
    """The standardised controls whose mean distance from the median of all is far out in the window.

    It is judged by their own distances in the normal rows, or by the other controls' in the window, whichever are
    greater. Of two controls that part, both are flagged.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a row may have no control at all
        usual, now = (
            controls[rows] - np.nanmedian(controls[rows], axis=1, keepdims=True)
            for rows in (normal[:: 1 + len(normal) // 1000], window[:: 1 + len(window) // 1000])
        )
        distances = np.nan_to_num(np.nanmean(now, axis=0))
        of_others = robust_spread(distances) if len(distances) > 2 else 0
        return np.asarray(np.abs(distances) > FAR * np.fmax(np.nanstd(usual, axis=0), max(of_others, 1e-6)))


def pooled(outcome: Floats, controls: Floats, normal: Ints) -> Floats:
    """All are standardised. A normal row has the weights that the other folds give, so its fit is not flattered."""
    rows = normal[np.isfinite(outcome[normal] + controls[normal].sum(axis=1))]
    if len(rows) < N_FOLDS:
        return np.asarray(controls.mean(axis=1))
    table = np.column_stack([controls[rows], controls[rows].mean(axis=1), outcome[rows]])
    firsts = np.arange(0, len(rows), -(-len(rows) // MOST_STEPS))
    means = np.add.reduceat(table, firsts) / np.diff(firsts, append=len(rows))[:, None]
    found = controls @ _weights(means)
    fold = np.arange(len(means)) * N_FOLDS // len(means)
    of_rows = np.repeat(fold, np.diff(firsts, append=len(rows)))
    for number in range(N_FOLDS):
        found[rows[of_rows == number]] = controls[rows[of_rows == number]] @ _weights(means[fold != number])
    return found


def _weights(table: Floats) -> Floats:
    """The columns are the controls, their mean, and the outcome."""
    from scipy.optimize import nnls

    n_controls, centred = table.shape[1] - 2, table - table.mean(axis=0)
    nearest = np.argsort(((centred[:, :-2] - centred[:, -1:]) ** 2).sum(axis=0), kind="stable")
    chosen = np.append(nearest[:MOST_WEIGHTED], n_controls)
    with_the_sum = np.vstack([centred[:, chosen], np.full(len(chosen), STIFFNESS)])
    weights = np.zeros(n_controls + 1)
    weights[chosen] = nnls(with_the_sum, np.append(centred[:, -1], STIFFNESS), maxiter=10_000)[0]
    return np.asarray(weights[:-1] + weights[-1] / n_controls)

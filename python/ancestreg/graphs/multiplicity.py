"""Corrections for many tests."""

import numpy as np

from ..arrays import Flags, Floats


def holm(p_values: Floats, tested: Flags) -> Floats:
    """Holm's adjusted p-values among the `tested` entries; 1 elsewhere."""
    values = p_values[tested]
    order = np.argsort(values)
    steps = np.empty(len(values))
    steps[order] = np.minimum(np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1)), 1)
    adjusted = np.ones(p_values.shape)
    adjusted[tested] = steps
    return adjusted


def combine_lags(p_values: Floats) -> Floats:
    """One p-value from those along the first axis, valid under any dependence (the paper's Algorithm 3)."""
    count = len(p_values)
    ranks = np.arange(1, count + 1)
    scaled = np.sort(p_values, axis=0) * count / ranks[:, None, None]
    return np.asarray(np.minimum(scaled.min(axis=0) * (1 / ranks).sum(), 1))

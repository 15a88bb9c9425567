"""Corrections for many tests."""

import numpy as np

from ..basics.arrays import Flags, Floats, Ints


def holm(p_values: Floats, tested: Flags) -> Floats:
    """Holm's adjusted p-values among the `tested` entries; 1 elsewhere."""
    values = p_values[tested]
    order = np.argsort(values)
    steps = np.empty(len(values))
    steps[order] = np.minimum(np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1)), 1)
    adjusted = np.ones(p_values.shape)
    adjusted[tested] = steps
    return adjusted


def combine_lags(p_values: Floats, counts: Ints) -> Floats:
    """One p-value from the `counts` smallest along the first axis, valid under any dependence (Algorithm 3)."""
    ranks = np.arange(1, len(p_values) + 1)
    scaled = np.where(ranks[:, None, None] <= counts, np.sort(p_values, axis=0) * counts / ranks[:, None, None], 1)
    harmonic = np.array([1.0, *((1 / ranks[:count]).sum() for count in ranks)])
    return np.asarray(np.minimum(scaled.min(axis=0) * harmonic[counts], 1))

"""Corrections for many tests."""

import numpy as np

from ..basics.arrays import Flags, Floats, Ints


def holm(p_values: Floats, tested: Flags) -> Floats:
    """Among the m `tested` entries, the i-th smallest becomes min(1, max over j ≤ i of (m − j + 1)·p₍ⱼ₎).

    The others get 1.
    """
    values = p_values[tested]
    order = np.argsort(values)
    n_remaining = np.arange(len(values), 0, -1)
    in_place = np.empty(len(values))
    in_place[order] = np.minimum(np.maximum.accumulate(values[order] * n_remaining), 1)
    adjusted = np.ones(p_values.shape)
    adjusted[tested] = in_place
    return adjusted


def combine_lags(p_values: Floats, counts: Ints) -> Floats:
    """min(1, minᵢ(r/i · p₍ᵢ₎) · Σᵢ 1/i) over the r = `counts` smallest along the first axis (Algorithm 3).

    It is valid under any dependence.
    """
    ranks = np.arange(1, len(p_values) + 1)
    scaled = np.where(ranks[:, None, None] <= counts, np.sort(p_values, axis=0) * counts / ranks[:, None, None], 1)
    harmonic = np.array([1.0, *((1 / ranks[:count]).sum() for count in ranks)])
    return np.asarray(np.minimum(scaled.min(axis=0) * harmonic[counts], 1))

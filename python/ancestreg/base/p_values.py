"""Critical values and p-values of Student's t and its mixtures, and the corrections for many tests.

With infinitely many degrees of freedom, Student's t is the normal distribution.
"""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .arrays import Flags, Floats

BISECTIONS = 40
FEWEST_CLUSTERS = 10  # or blocks of a jackknife; with fewer, a standard error is too rough


def critical_value(alpha: float, degrees: float = np.inf) -> float:
    lower_quantile = ndtri(alpha / 2) if np.isinf(degrees) else stdtrit(degrees, alpha / 2)
    return float(-lower_quantile)


def two_sided_p(z: Floats, degrees: float = np.inf) -> Floats:
    lower_end = -np.abs(z)
    tail = ndtr(lower_end) if np.isinf(degrees) else stdtr(degrees, lower_end)
    return np.asarray(2 * tail)


def mixture_quantiles(weights: Floats, centres: Floats, scales: Floats, alpha: float, degrees: float) -> Floats:
    """The quantiles α/2, ½ and 1 − α/2 of mixtures whose components count along the first axis, by bisection.

    Each component is the normal distribution that has the interval of Student's t with these `degrees`.
    """
    widened = np.maximum(scales * critical_value(alpha, degrees) / critical_value(alpha), 1e-100)
    # The upper quantile is minus the lower one of the mirrored mixture, because 1 − α/2 may round to 1.
    shares, sides = np.array([alpha / 2, 0.5, alpha / 2])[:, None], np.array([1, 1, -1])[:, None]
    mirrored = sides[:, None] * centres
    of_components = mirrored + ndtri(shares)[:, None] * widened
    low, high = of_components.min(axis=1), of_components.max(axis=1)
    for _ in range(BISECTIONS if len(weights) > 1 else 0):
        middle = (low + high) / 2
        below = weights.reshape(len(weights), -1) * ndtr((middle[:, None] - mirrored) / widened)
        is_too_low = below.sum(axis=1) < shares
        low, high = np.where(is_too_low, middle, low), np.where(is_too_low, high, middle)
    middle = sides * (low + high) / 2
    # A component that is exactly zero is a step in the mixture, which the bisection only comes near.
    return np.asarray(np.where((low <= 1e-90) & (high >= -1e-90), 0, middle))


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

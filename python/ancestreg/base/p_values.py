"""Critical values and p-values of Student's t and its mixtures, and the corrections for many tests.

With infinitely many degrees of freedom, Student's t is the normal distribution.
"""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .arrays import Flags, Floats

MOST_ITERATIONS = 60
FEWEST_CLUSTERS = 10  # or blocks of a jackknife; with fewer, a standard error is too rough


def critical_value(alpha: float, degrees: float = np.inf) -> float:
    lower_quantile = ndtri(alpha / 2) if np.isinf(degrees) else stdtrit(degrees, alpha / 2)
    return float(-lower_quantile)


def two_sided_p(z: Floats, degrees: float = np.inf) -> Floats:
    lower_end = -np.abs(z)
    tail = ndtr(lower_end) if np.isinf(degrees) else stdtr(degrees, lower_end)
    return np.asarray(2 * tail)


def mixture_quantiles(weights: Floats, centres: Floats, scales: Floats, alpha: float, degrees: float) -> Floats:
    """The quantiles α/2, ½ and 1 − α/2 of mixtures whose components count along the first axis.

    Each component is the normal distribution that has the interval of Student's t with these `degrees`.
    """
    widened = np.maximum(scales * (critical_value(alpha, degrees) / critical_value(alpha)), 1e-100)
    # The upper quantile is minus the lower one of the mirrored mixture, because 1 − α/2 may round to 1.
    probits, sides = ndtri([[alpha / 2], [0.5], [alpha / 2]]), np.array([[1], [1], [-1]])
    mirrored = sides[:, None] * centres
    quantiles = mirrored[:, 0] + probits * widened[0]
    if len(weights) > 1:
        quantiles = _mixture_quantiles(weights.reshape(len(weights), -1), mirrored, widened, probits)
    return np.asarray(np.where(np.abs(quantiles) <= 1e-90, 0, sides * quantiles))


def _mixture_quantiles(weights: Floats, centres: Floats, scales: Floats, probits: Floats) -> Floats:
    """Newton's method for Φ⁻¹(F(x)) = `probits`, which is nearly linear. Where it leaves its bounds, it bisects."""
    of_components = centres + probits[:, None] * scales
    low, high = of_components.min(axis=1), of_components.max(axis=1)
    tolerance = 1e-12 * np.maximum(high, -low) + 1e-95
    # A component that is exactly zero is a step of F, which Newton's method cannot find. So both its sides are tried.
    for side in (-1e-91, 1e-91) if scales.min() <= 1e-100 else ():
        is_too_low = ndtri((weights * ndtr((side - centres) / scales)).sum(axis=1)) < probits
        low, high = np.where(is_too_low, np.maximum(low, side), low), np.where(is_too_low, high, np.minimum(high, side))
    guess, last_step = (weights * of_components).sum(axis=1).clip(low, high), 2 * (high - low)
    with np.errstate(all="ignore"):
        for _ in range(MOST_ITERATIONS):
            z = (guess[:, None] - centres) / scales
            probit = ndtri((weights * ndtr(z)).sum(axis=1))
            slope = (weights / scales * np.exp((probit[:, None] ** 2 - z**2) / 2)).sum(axis=1)
            low, high = np.where(probit < probits, guess, low), np.where(probit < probits, high, guess)
            step = (probits - probit) / slope
            is_safe = (
                (low <= guess + step) & (guess + step <= high) & (np.abs(step) <= np.maximum(last_step / 2, tolerance))
            )
            step = np.where(is_safe, step, (low + high) / 2 - guess)
            guess, last_step = guess + step, np.abs(step)
            if (last_step <= tolerance).all():
                break
    return np.asarray(guess)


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

"""Two-sided tails of Student's t. With infinitely many degrees of freedom it is the normal distribution."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .arrays import Floats


def critical_value(alpha: float, degrees: float = np.inf) -> float:
    lower_quantile = ndtri(alpha / 2) if np.isinf(degrees) else stdtrit(degrees, alpha / 2)
    return float(-lower_quantile)


def two_sided_p(z: Floats, degrees: float = np.inf) -> Floats:
    lower_end = -np.abs(z)
    tail = ndtr(lower_end) if np.isinf(degrees) else stdtr(degrees, lower_end)
    return np.asarray(2 * tail)

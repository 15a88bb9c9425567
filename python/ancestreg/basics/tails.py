"""Two-sided tails of Student's t. With infinitely many degrees of freedom it is the normal distribution."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .arrays import Floats


def critical_value(alpha: float, degrees: float = np.inf) -> float:
    return float(-ndtri(alpha / 2) if np.isinf(degrees) else -stdtrit(degrees, alpha / 2))


def two_sided_p(z: Floats, degrees: float = np.inf) -> Floats:
    return np.asarray(2 * (ndtr(-np.abs(z)) if np.isinf(degrees) else stdtr(degrees, -np.abs(z))))

"""The stability of a vector autoregression."""

import numpy as np

from ..basics.arrays import Floats


def root_moduli(transition: Floats) -> Floats:
    """Of the companion matrix's eigenvalues, from the coefficients as effect × (lag, cause)."""
    count, size = transition.shape
    if not size:
        return np.zeros(0)
    companion = np.eye(size, k=-count)
    companion[:count] = transition
    return np.abs(np.linalg.eigvals(companion))


def largest_root(transition: Floats) -> float:
    return float(root_moduli(transition).max(initial=0))

"""The stability of a vector autoregression."""

import numpy as np

from ..basics.arrays import Floats


def largest_root(transition: Floats) -> float:
    """The spectral radius of the companion matrix, from the coefficients as effect × (lag, cause)."""
    count, size = transition.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=-count)
    companion[:count] = transition
    return float(np.abs(np.linalg.eigvals(companion)).max())

"""Which pairs are tested at lag 0 by the tests other than the paper's: those whose innovations are correlated."""

import math

import numpy as np

from ..arrays import Flags, Floats

SCREEN = 1.2


def correlated(vectors: Floats, n: int) -> Flags:
    """For series that are given as unit vectors on the whitened innovations of `n` rows."""
    return (np.abs(vectors @ vectors.T) > SCREEN * math.sqrt(math.log(n) / n)) & ~np.eye(len(vectors), dtype=bool)

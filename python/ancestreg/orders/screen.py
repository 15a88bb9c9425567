"""Which pairs are tested at lag 0 by the tests other than the paper's: those whose innovations are correlated."""

import math

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Flags, Floats
from ..kernel.innovations import Lead

SCREEN = 1.2
LINK_LEVEL, LEAST_LINK = 0.01, 0.1


def correlated(vectors: Floats, n: int) -> Flags:
    """For series that are given as unit vectors on the whitened innovations of `n` rows."""
    return (np.abs(vectors @ vectors.T) > SCREEN * math.sqrt(math.log(n) / n)) & ~np.eye(len(vectors), dtype=bool)


def clear_links(first: Lead) -> list[tuple[int, int, float]]:
    """The pairs that are clearly correlated given the others, with that correlation.

    They must be correlated on their own too, or two causes of one effect would count.
    """
    count = len(first.partial)
    partial = -first.partial @ first.partial.T
    z = -ndtri(LINK_LEVEL / (count * (count - 1)))
    clear = np.abs(partial) > max(math.tanh(z / math.sqrt(max(first.n - count - 1, 1))), LEAST_LINK)
    ones, others = np.nonzero(clear & correlated(first.marginal, first.n))
    return [(i, j, float(partial[i, j])) for i, j in zip(ones.tolist(), others.tolist(), strict=True) if i < j]

"""Which pairs are tested at lag 0 by the tests other than the paper's: those whose innovations are correlated."""

import math

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Flags, Floats
from ..kernel.innovations import Lead

SCREEN = 1.2
LINK_LEVEL, LEAST_LINK = 0.01, 0.1


def correlated(vectors: Floats, n: int) -> Flags:
    """|r|·√n > 1.2·√log n, for series that are given as unit vectors on the whitened innovations of `n` rows."""
    threshold = SCREEN * math.sqrt(math.log(n) / n)
    return (np.abs(vectors @ vectors.T) > threshold) & ~np.eye(len(vectors), dtype=bool)


def clear_links(first: Lead) -> list[tuple[int, int, float]]:
    """The pairs whose partial correlation is clear, with that correlation.

    Clear means at least 0.1, and significant by Fisher's z = atanh(r)·√(n − d − 1) after Bonferroni's correction. The
    two must be correlated on their own too, or two causes of one effect would count.
    """
    count = len(first.partial)
    partial_correlation = -first.partial @ first.partial.T
    critical_z = -ndtri(LINK_LEVEL / (count * (count - 1)))
    critical_r = math.tanh(critical_z / math.sqrt(max(first.n - count - 1, 1)))
    is_clear = np.abs(partial_correlation) > max(critical_r, LEAST_LINK)
    pairs = np.argwhere(np.triu(is_clear & correlated(first.marginal, first.n)))
    return [(i, j, float(partial_correlation[i, j])) for i, j in pairs.tolist()]

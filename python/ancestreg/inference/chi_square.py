"""From scores to χ² statistics and to the logarithms of p-values, for "independence" and "robust"."""

import math
from typing import TypeAlias

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from ..basics.arrays import Floats
from .scores import Reverse, Scores

# The share of the level that goes to the terms that need no skewness; the rest goes to all terms together.
MAIN_SHARE = 0.7
RIDGE = 0.1
# A p-value of exactly 1 marks a pair that was not tested.
LOG_BELOW_ONE = -1e-15

# A statistic of two scores: that of the first alone, and that of both.
Forms: TypeAlias = Floats


def forward_covariances(scores: Scores) -> tuple[Floats, Floats]:
    """Of the scores z·tanh(y) and z·b(y), as triples: the product form, and the sandwich."""
    return _with_ridge(scores.forward_product, scores), _with_ridge(scores.forward_sandwich, scores)


def reverse_covariances(scores: Scores, slopes: Floats) -> tuple[Floats, Floats]:
    """The same for y·tanh(z) and y·b(z) at lag 0. As z is estimated, y·g(z) varies as y·(g(z) − slope·z) does."""
    i, j = [0, 0, 1], [0, 1, 1]

    def of(moments: Reverse) -> Floats:
        with_z, square = moments.with_z, moments.z_square
        triple = moments.triple - slopes[i] * with_z[j] - slopes[j] * with_z[i] + slopes[i] * slopes[j] * square
        return _with_ridge(triple, scores)[:, :1]

    return of(scores.reverse_plain), of(scores.reverse_weighted)


def _with_ridge(triple: Floats, scores: Scores) -> Floats:
    """Add the variance that the errors of estimation bring in the second order.

    It is negligible unless the noise takes nearly two values. Both features are then one and the same, and those errors
    alone would decide. They enter through the skewness of y and each feature's curvature.
    """
    of_tanh, of_bump = ((RIDGE + weight * scores.y_skewness**2) / scores.degrees for weight in (0.5, 2))
    return np.array(np.broadcast_arrays(triple[0] + of_tanh, triple[1], triple[2] + of_bump))


def forms(means: Floats, triple: Floats, n: Floats) -> Forms:
    variance, covariance, other = triple
    first = means[0] ** 2 / variance
    second = (means[1] - covariance / variance * means[0]) ** 2 / (other - covariance**2 / variance)
    return np.asarray(n * np.stack([first, first + second]))


def log_tail(statistic: Floats, degrees: int) -> Floats:
    """The logarithm of the χ² tail, also where the tail itself underflows."""
    half = np.maximum(statistic, 1) / 2
    far = (degrees / 2 - 1) * np.log(half) - half - math.lgamma(degrees / 2) + np.log1p((degrees / 2 - 1) / (half + 1))
    return np.where(statistic < 1300, np.log(chdtrc(degrees, np.clip(statistic, 0, 1300))), far)


def split_level(statistics: Forms, main_degrees: int, all_degrees: int) -> Floats:
    """The weighted Bonferroni combination of the main terms' test and the test of all terms."""
    main = log_tail(statistics[0], main_degrees) - math.log(MAIN_SHARE)
    return np.minimum(np.minimum(main, log_tail(statistics[1], all_degrees) - math.log(1 - MAIN_SHARE)), LOG_BELOW_ONE)


def z_and_p_values(log_p: Floats) -> tuple[Floats, Floats]:
    return np.abs(ndtri_exp(log_p - math.log(2))), np.exp(log_p)

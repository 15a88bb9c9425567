"""From scores to χ² statistics and to the logarithms of p-values, for "independence" and "robust"."""

import math
from typing import TypeAlias

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from ..base.arrays import Floats
from .scores import Reverse, Scores

# The share of the level that goes to the terms that need no skewness; the rest goes to all terms together.
MAIN_SHARE = 0.7
RIDGE = 0.1
UNDERFLOW = 1300  # of the tail of a χ² statistic
# A p-value of exactly 1 marks a pair that was not tested.
LOG_BELOW_ONE = -1e-15

# A statistic of two scores: that of the first alone, and that of both.
Forms: TypeAlias = Floats


def forward_covariances(scores: Scores) -> tuple[Floats, Floats]:
    """Of the scores z·tanh(y) and z·b(y), as triples: the product form, and the sandwich."""
    return _with_ridge(scores.forward_product, scores), _with_ridge(scores.forward_sandwich, scores)


def reverse_covariances(scores: Scores, slopes: Floats) -> tuple[Floats, Floats]:
    """The same for y·tanh(z) and y·b(z) at lag 0. As z is estimated, y·g(z) varies as y·(g(z) − m·z) does, m = mean g′.

    E[(gᵢ − mᵢz)(gⱼ − mⱼz)] = E[gᵢgⱼ] − mᵢ·E[gⱼz] − mⱼ·E[gᵢz] + mᵢmⱼ·E[z²]
    """
    i, j = [0, 0, 1], [0, 1, 1]  # the entries of a triple

    def covariance(moments: Reverse) -> Floats:
        triple = moments.triple - slopes[i] * moments.with_z[j] - slopes[j] * moments.with_z[i]
        triple = triple + slopes[i] * slopes[j] * moments.z_square
        return _with_ridge(triple, scores)[:, :1]

    return covariance(scores.reverse_plain), covariance(scores.reverse_weighted)


def _with_ridge(triple: Floats, scores: Scores) -> Floats:
    """Add the variance that the errors of estimation bring in the second order.

    It is negligible unless the noise takes nearly two values. Both features are then one and the same, and those errors
    alone would decide. They enter through the skewness of y and each feature's curvature.
    """
    of_tanh = (RIDGE + 0.5 * scores.y_skewness**2) / scores.degrees
    of_bump = (RIDGE + 2 * scores.y_skewness**2) / scores.degrees
    return np.array(np.broadcast_arrays(triple[0] + of_tanh, triple[1], triple[2] + of_bump))


def forms(means: Floats, triple: Floats, n: Floats) -> Forms:
    """n·m₁²/V₁₁, and n·mᵀV⁻¹m. The second adds what the other score says given the first."""
    first_variance, covariance, second_variance = triple
    of_first = means[0] ** 2 / first_variance
    mean_given_first = means[1] - covariance / first_variance * means[0]
    variance_given_first = second_variance - covariance**2 / first_variance
    of_both = of_first + mean_given_first**2 / variance_given_first
    return np.asarray(n * np.stack([of_first, of_both]))


def log_tail(statistic: Floats, degrees: int) -> Floats:
    """The logarithm of the χ² tail, also where the tail itself underflows.

    There, with x = statistic/2 and a = degrees/2, the tail is about xᵃ⁻¹·e⁻ˣ/Γ(a) · (1 + (a − 1)/(x + 1)).
    """
    x, a = np.maximum(statistic, 1) / 2, degrees / 2
    log_density = (a - 1) * np.log(x) - x - math.lgamma(a)
    far = log_density + np.log1p((a - 1) / (x + 1))
    near = np.log(chdtrc(degrees, np.clip(statistic, 0, UNDERFLOW)))
    return np.where(statistic < UNDERFLOW, near, far)


def split_level(statistics: Forms, main_degrees: int, all_degrees: int) -> Floats:
    """log min(p of the main terms / 0.7, p of all terms / 0.3): a weighted Bonferroni test."""
    of_main = log_tail(statistics[0], main_degrees) - math.log(MAIN_SHARE)
    of_all = log_tail(statistics[1], all_degrees) - math.log(1 - MAIN_SHARE)
    return np.minimum(np.minimum(of_main, of_all), LOG_BELOW_ONE)


def z_and_p_values(log_p: Floats) -> tuple[Floats, Floats]:
    return np.abs(ndtri_exp(log_p - math.log(2))), np.exp(log_p)

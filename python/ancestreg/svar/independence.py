"""The test "independence". It rests on simulations, not on a published proof; docs/method.md derives it.

Null hypothesis: series k is no τ-ancestor of series j. Then z and y (see `scores`) are independent, so the means of
z·tanh(y), z·b(y) and b(z)·b(y), each taken after the linear parts, are zero; at lag 0 also those of y·tanh(z) and
y·b(z). Their covariance is the product form that independence implies.
"""

import numpy as np

from ..base.arrays import Floats
from ..paper.first_stage import FirstStage
from ..paper.outcome import Outcome, Request
from .chi_square import RIDGE, forms, forward_covariances, reverse_covariances, split_level
from .scores import Scores
from .second_round import two_rounds


def independence_test(first_stage: FirstStage, request: Request) -> Outcome:
    return two_rounds(first_stage.source, first_stage.innovations, independence_log_p, request.targets)


def independence_log_p(scores: Scores) -> Floats:
    """The logarithms of the p-values, as lag × effect × cause. The χ² statistics of the three kinds of score add up.

    At lag 0 the main terms are z·tanh(y), y·tanh(z) and b(z)·b(y), of five in all. Later, z·tanh(y) is, of three.
    """
    n = scores.degrees
    product, sandwich = forward_covariances(scores)
    forward = _tempered(forms(scores.forward, product, n), forms(scores.forward, sandwich, n))
    product, sandwich = reverse_covariances(scores, scores.reverse_plain.slopes)
    reverse = _tempered(forms(scores.reverse, product, n[:1]), forms(scores.reverse, sandwich, n[:1]))
    bumps = _bumps(scores)

    now = split_level(forward[:, :1] + bumps[:1] + reverse, main_degrees=3, all_degrees=5)
    main_terms, all_terms = forward[0, 1:], forward[1, 1:] + bumps[1:]
    later = split_level(np.stack([main_terms, all_terms]), main_degrees=1, all_degrees=3)
    return np.concatenate([now, later])


def _bumps(scores: Scores) -> Floats:
    """n · mean(b(z)·b(y))² / its variance. On skewed, nearly discrete noise the errors of estimation dominate that."""
    n = scores.degrees
    y_variance, z_variance = scores.forward_product[2], scores.left_variance
    # Both factors carry a share of the error of the first stage, and the product of the two shares does not average
    # out.
    shared_error = 2 * scores.regressors / n * (4 * scores.y_bump * scores.z_bump) ** 2
    y_error = (scores.y_skewness**2 + RIDGE) / n
    z_error = (scores.z_skewness**2 + RIDGE) / n
    of_estimation = shared_error + y_error * z_variance + z_error * y_variance + y_error * z_error
    squared_sum = n * scores.bumps**2
    product = squared_sum / (y_variance * z_variance + of_estimation)
    sandwich = squared_sum / (scores.bumps_sandwich + of_estimation)
    return _tempered(product, sandwich)


def _tempered(product: Floats, sandwich: Floats) -> Floats:
    """Shrink a statistic that a few rows carry, from the normal tail to the Poisson tail.

    If outliers of z and y meet in N rows where μ are expected, the product form gives (N − μ)²/μ, the sandwich
    (N − μ)²/N, and the likelihood ratio 2(N log(N/μ) − N + μ). The ratio of the first two estimates N/μ.
    """
    excess = np.maximum(product / np.maximum(sandwich, 1e-300) - 1, 1e-4)
    deviance = (1 + excess) * np.log1p(excess) - excess
    return np.asarray(product * 2 * deviance / excess**2)

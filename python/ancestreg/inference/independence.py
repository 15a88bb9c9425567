"""The test "independence". It rests on simulations, not on a published proof; docs/tests.md derives it.

Null hypothesis: series k is no τ-ancestor of series j. Then z and y (see `scores`) are independent, so the means of
z·tanh(y), z·b(y) and b(z)·b(y), each taken after the linear parts, are zero; at lag 0 also those of y·tanh(z) and
y·b(z). Their covariance is the product form that independence implies.
"""

import numpy as np

from ..basics.arrays import Floats
from ..kernel.step_one import StepOne
from .chi_square import RIDGE, forms, forward_covariances, reverse_covariances, split_level
from .outcome import Outcome, Request
from .scores import Scores
from .second_round import two_rounds


def independence_test(step: StepOne, request: Request) -> Outcome:
    return two_rounds(step.source, step.innovations, independence_log_p, request.targets)


def independence_log_p(scores: Scores) -> Floats:
    """The logarithms of the p-values, as lag × effect × cause."""
    n, slopes = scores.degrees, scores.reverse_plain.slopes
    forward = _tempered(*(forms(scores.forward, triple, n) for triple in forward_covariances(scores)))
    reverse = _tempered(*(forms(scores.reverse, triple, n[:1]) for triple in reverse_covariances(scores, slopes)))
    bumps = _bumps(scores)
    now = split_level(forward[:, :1] + bumps[:1] + reverse, 3, 5)
    forward[1] += bumps
    return np.concatenate([now, split_level(forward[:, 1:], 1, 3)])


def _bumps(scores: Scores) -> Floats:
    """The statistic of b(z)·b(y). On skewed, nearly discrete noise the errors of estimation dominate it."""
    n, right, left = scores.degrees, scores.forward_product[2], scores.left_variance
    # Both factors carry a share of the error of step 1, and the product of the two shares does not average out.
    shared_error = 2 * scores.regressors / n * (4 * scores.y_bump * scores.z_bump) ** 2
    of_y, of_z = (scores.y_skewness**2 + RIDGE) / n, (scores.z_skewness**2 + RIDGE) / n
    added = shared_error + of_y * left + of_z * right + of_y * of_z
    return _tempered(*(n * scores.bumps**2 / (variance + added) for variance in (right * left, scores.bumps_sandwich)))


def _tempered(product: Floats, sandwich: Floats) -> Floats:
    """Shrink a statistic that a few rows carry, from the normal tail to the Poisson tail.

    If outliers of z and y meet in N rows where μ are expected, the product form gives (N − μ)²/μ, the sandwich
    (N − μ)²/N, and the likelihood ratio 2(N log(N/μ) − N + μ). The ratio of the first two estimates N/μ.
    """
    excess = np.maximum(product / np.maximum(sandwich, 1e-300) - 1, 1e-4)
    return np.asarray(product * 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2)

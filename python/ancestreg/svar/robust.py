"""The test "robust". It rests on simulations, not on a published proof; docs/method.md derives it.

Null hypothesis: series k is no τ-ancestor of series j, and the noise may share a changing volatility. Then z and y (see
`scores`) are dependent, but each has the mean zero given the other. So the means of z·tanh(y) and z·b(y) are zero, and
at lag 0 those of y·tanh(z) and y·b(z). Their covariance is the sandwich.
"""

import numpy as np

from ..base.arrays import Floats
from ..paper.first_stage import FirstStage
from ..paper.outcome import Outcome, Request
from .chi_square import forms, forward_covariances, reverse_covariances, split_level
from .scores import Scores
from .second_round import two_rounds
from .volatility import scale_by_volatility


def robust_test(first_stage: FirstStage, request: Request) -> Outcome:
    return two_rounds(
        first_stage.source,
        scale_by_volatility(first_stage.source, first_stage.innovations),
        robust_log_p,
        request.targets,
    )


def robust_log_p(scores: Scores) -> Floats:
    """The logarithms of the p-values, as lag × effect × cause."""
    n, slopes = scores.degrees, scores.reverse_weighted.slopes / scores.y_weight
    forward_product, forward_sandwich = forward_covariances(scores)
    reverse_product, reverse_sandwich = reverse_covariances(scores, slopes)
    # Where outliers happen not to meet, the sandwich is too small, so the product form is a floor under it.
    product = forms(scores.forward, forward_product, n)
    later = np.minimum(product, forms(scores.forward, forward_sandwich, n))[:, 1:]
    now = np.minimum(
        product[:, :1] + forms(scores.reverse, reverse_product, n[:1]),
        _joint_forms(scores, forward_sandwich[:, :1], reverse_sandwich, slopes),
    )
    return np.concatenate([split_level(now, 2, 4), split_level(later, 1, 2)])


def _joint_forms(scores: Scores, forward: Floats, reverse: Floats, slopes: Floats) -> Floats:
    """n·mᵀV⁻¹m of both tanh scores, and of all four. Shared volatility correlates forward and reverse ones."""
    # The forward score's feature, then the reverse score's.
    (tanh_tanh, tanh_bump), (bump_tanh, bump_bump) = scores.between_with_z - slopes * scores.between_z_square
    # In the order z·tanh(y), y·tanh(z), z·b(y), y·b(z).
    rows = [
        [forward[0], tanh_tanh, forward[1], tanh_bump],
        [tanh_tanh, reverse[0], bump_tanh, reverse[1]],
        [forward[1], bump_tanh, forward[2], bump_bump],
        [tanh_bump, reverse[1], bump_bump, reverse[2]],
    ]
    covariance = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    means = np.stack([scores.forward[0, :1], scores.reverse[0], scores.forward[1, :1], scores.reverse[1]], axis=-1)
    statistics = []
    for size in (2, 4):
        chosen = means[..., :size]
        solved = np.linalg.solve(covariance[..., :size, :size], chosen[..., None])[..., 0]
        statistics.append((solved * chosen).sum(axis=-1))
    return scores.degrees[:1] * np.array(statistics)

"""Whether an input's effect is the same in some groups of the rows, by a regression on a few fixed columns."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from ..basics.arrays import Floats, Ints
from ..kernel.least_squares import LARGEST_LEVERAGE, orthonormal_basis, wald
from .search import Search

LEAST_SHARE = 0.01  # of an input's variation that a group must have to count


def _p_value(differences: Floats, covariance: Floats, degrees: float, is_clustered: bool) -> float:
    """Wald's W for q differences, with W / q as Fisher's F. With few clusters, Hotelling's factor (d − q + 1) / d."""
    statistic, count = wald(differences, covariance) if len(differences) else (0.0, 0)
    left = degrees - count + 1 if is_clustered else degrees
    return float(fdtrc(count, left, statistic / count * left / degrees)) if count and left >= 1 else 1.0


def _contrasts(places: Ints, count: int) -> Floats:
    """Each later group's coefficients less the first group's. `places` is as group × coefficient."""
    identity = np.eye(count)
    return np.asarray((identity[places[1:]] - identity[places[:1]]).reshape(-1, count))


@dataclass(frozen=True)
class Split:
    """The sum of each group's coefficients. A group in which the input hardly varies is left out."""

    groups: Ints
    sizes: Floats
    covariance: Floats
    p_value: float  # for all coefficients being the same in all groups


def split(search: Search, others: Floats, columns: Floats, group: Ints, is_clustered: bool = False) -> Split | None:
    """Regress the outcome on the `columns` within each group, on the groups' constants, and on the `others`.

    `others` is a basis of whitened regressors. The covariance is HC3's, or is clustered by recording.
    """
    count = columns.shape[1]
    is_member = group[:, None] == np.arange(group.max() + 1)
    by_group = [columns[own, 0] for own in is_member.T]
    variation = np.array([len(values) * values.var() if len(values) else 0 for values in by_group])
    groups = np.flatnonzero(variation > LEAST_SHARE * variation.sum())
    if len(groups) < 2:
        return None
    parts = (is_member[:, groups, None] * columns[:, None]).reshape(len(group), -1)
    elsewhere = ~is_member[:, groups].any(axis=1, keepdims=True) * columns
    constants = search.white(np.concatenate([is_member, elsewhere], axis=1))
    further = orthonormal_basis(constants - others @ (others.T @ constants), np.linalg.norm(constants, axis=0) + 1e-3)
    basis = np.concatenate([others, further], axis=1)

    white = search.white(np.concatenate([parts, search.outcome], axis=1))
    white -= basis @ (basis.T @ white)
    design, outcome = white[:, :-1], white[:, -1]
    weights = design @ np.linalg.pinv(design.T @ design, rcond=1e-10, hermitian=True)
    slopes = outcome @ weights
    recording = search.grid.steps.recording[search.past.used]
    of_the_constants = 1 / np.bincount(recording)[recording]
    leverage = np.minimum((weights * design).sum(axis=1) + (basis**2).sum(axis=1) + of_the_constants, LARGEST_LEVERAGE)
    influence = weights * ((outcome - design @ slopes) / (1 - leverage))[:, None]
    degrees = search.past.degrees - basis.shape[1] - len(slopes)
    if is_clustered:
        influence = np.add.reduceat(influence, np.flatnonzero(np.diff(recording, prepend=-1)))
        degrees = len(influence) - len(groups)
        influence *= np.sqrt(len(influence) / max(degrees, 1))
    covariance = influence.T @ influence

    contrasts = _contrasts(np.arange(len(slopes)).reshape(-1, count), len(slopes))
    p_value = _p_value(contrasts @ slopes, contrasts @ covariance @ contrasts.T, max(degrees, 1), is_clustered)
    sums = np.kron(np.eye(len(groups)), np.ones(count))
    return Split(groups, sums @ slopes, sums @ covariance @ sums.T, p_value)


def p_differs(search: Search, others: Floats, tried: list[Floats], group: Ints, is_clustered: bool) -> float:
    """Over several sets of columns, with Bonferroni's correction."""
    splits = [split(search, others, columns, group, is_clustered) for columns in tried]
    return min(len(tried) * min(one.p_value if one else 1.0 for one in splits), 1.0)

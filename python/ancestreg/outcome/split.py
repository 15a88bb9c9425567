"""Whether an input's effect is the same in some groups of the rows, by a regression on a few fixed columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LARGEST_LEVERAGE, orthonormal_basis, wald
from .filters import Filter, TimeSteps
from .fit import OutcomeFit
from .model import filtered_from_rest
from .search import Search

LEAST_SHARE = 0.01  # of an input's variation that a group must have to count


def _p_value(differences: Floats, covariance: Floats, degrees: float, is_clustered: bool) -> float:
    """Wald's W for q differences, with W / q as Fisher's F. With few clusters, Hotelling's factor (d − q + 1) / d."""
    statistic, count = wald(differences, covariance) if len(differences) else (0.0, 0)
    left = degrees - count + 1 if is_clustered else degrees
    if count and left >= 1:
        f_statistic = statistic / count * left / degrees
        return float(fdtrc(count, left, f_statistic))
    return 1.0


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


@dataclass(frozen=True)
class GroupColumns:
    """An input's filtered columns, split by the group that a row has at the time of the cause."""

    group: Ints  # of each step
    whole: Floats  # step × column
    parts: Floats  # step × group × column; they lack the groups' means

    @classmethod
    def of(cls, values: Floats, filters: Sequence[Filter], steps: TimeSteps, group: Ints) -> "GroupColumns":
        """`values` has the input, or its part in each range of a curve."""
        is_member = group[:, None] == np.arange(group.max() + 1)
        means = is_member.T @ values / np.maximum(is_member.sum(axis=0), 1)[:, None]
        within = (is_member[:, :, None] * (values[:, None] - means)).reshape(len(values), -1)
        parts = filtered_from_rest(within, filters, steps).reshape(*is_member.shape, -1)
        return cls(group, filtered_from_rest(values, filters, steps), parts)

    def first(self, count: int) -> "GroupColumns":
        return GroupColumns(self.group, self.whole[:, :count], self.parts[:, :, :count])

    @classmethod
    def of_the_response(cls, fit: OutcomeFit, place: int, group: Ints) -> "GroupColumns":
        """One column, which is an input's fitted response, so that each group gets a factor for it."""
        grid, transfer = fit.rows.sample, fit.model.transfers[place]
        filters = [*transfer.shape.filters, *transfer.shape.derivatives]
        columns = cls.of(transfer.parts(grid), filters, grid.steps, group)
        weights = np.linalg.lstsq(columns.whole, fit.sampled_explained[:, [place]], rcond=1e-10)[0]
        return cls(group, columns.whole @ weights, columns.parts @ weights)


def split(search: Search, others: Floats, columns: GroupColumns, is_clustered: bool = False) -> Split | None:
    """Regress the outcome on each group's `columns`, on the groups' constants, and on the `others`.

    `others` is a basis of whitened regressors. The covariance is HC3's, or is clustered by recording.
    """
    n_steps, n_groups, count = columns.parts.shape
    is_member = columns.group[:, None] == np.arange(n_groups)
    variation = (columns.parts[:, :, 0] ** 2).sum(axis=0)
    groups = np.flatnonzero(variation > LEAST_SHARE * variation.sum())
    if len(groups) < 2:
        return None
    parts = columns.parts[:, groups].reshape(n_steps, -1)
    elsewhere = columns.whole - columns.parts[:, groups].sum(axis=1)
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


def p_differs(search: Search, others: Floats, tried: list[GroupColumns], is_clustered: bool) -> float:
    """Over several sets of columns, with Bonferroni's correction."""
    splits = [split(search, others, columns, is_clustered) for columns in tried]
    return min(len(tried) * min(one.p_value if one else 1.0 for one in splits), 1.0)

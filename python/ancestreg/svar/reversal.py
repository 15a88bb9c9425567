"""Time reversal (Haufe et al. 2013; Winkler et al. 2016).

An edge that measurement error or a common factor has made is as strong, or stronger, with time running backwards.
Null hypothesis: a pair's strength does not exceed all of that with time reversed, that of the opposite pair, and 0.1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import stdtr

from ..base.arrays import Floats
from .jackknife import JackknifeScatters, jackknife

LEAST_STRENGTH = 0.1


@dataclass(frozen=True)
class Reversal:
    margins: Floats  # (against time reversed, against the opposite pair, against 0.1) × effect × cause
    p_values: Floats  # the same shape; one-sided, for the margin being above zero

    @property
    def strengths(self) -> Floats:
        return np.asarray(self.margins[2] + LEAST_STRENGTH)


def strength(precision: Floats, count: int) -> Floats:
    """√log(the effect's residual variance without the cause's lags / with them), as replicate × effect × cause.

    `precision` is the inverse scatter of (lags, x). Its last block is the inverse of the innovations' scatter Σ. From
    it follow the slopes b, and the inverse M of the lags' own scatter. Leaving out the lags k of a cause adds
    bₖᵀ·(Mₖₖ)⁻¹·bₖ to the residual squares.
    """
    lagged, now = slice(precision.shape[1] - count), slice(-count, None)
    innovations = np.linalg.inv(precision[:, now, now])
    slopes = -precision[:, lagged, now] @ innovations
    of_lags = precision[:, lagged, lagged] + slopes @ precision[:, now, lagged]
    added = np.empty(innovations.shape)
    for cause in range(count):
        its_lags = slice(cause, None, count)
        solved = np.linalg.solve(of_lags[:, its_lags, its_lags], slopes[:, its_lags])
        added[:, :, cause] = (slopes[:, its_lags] * solved).sum(axis=1)
    residual_squares = np.einsum("rjj->rj", innovations)[..., None]
    return np.sqrt(np.log1p(np.maximum(added, 0) / residual_squares))


def reversal(blocks: JackknifeScatters, count: int) -> Reversal:
    """The same scatter gives both directions: backwards, the oldest row is regressed on those after it."""
    lengths = np.linalg.norm(blocks.root, axis=0)
    inverse_roots = np.array([lapack.dtrtri(root / lengths)[0] for root in blocks.roots()])
    precision = inverse_roots @ inverse_roots.swapaxes(1, 2)
    newest_first = np.arange(len(lengths)).reshape(-1, count)[::-1].ravel()
    forwards = strength(precision, count)
    backwards = strength(precision[:, newest_first][:, :, newest_first], count)
    replicates = np.stack([forwards - backwards, forwards - forwards.swapaxes(1, 2), forwards - LEAST_STRENGTH], axis=1)
    margins, errors = jackknife(replicates)
    return Reversal(margins, stdtr(blocks.degrees, -margins / np.maximum(errors, 1e-12)))

"""The joint test of all of a cause's lags. It finds an effect that is spread over them, and clear at none.

Null hypothesis: series k does not help to predict series j. Then its first p coefficients are zero in the regression
with p + 1 lags. The extra lag keeps Wald's test valid near a unit root (Toda and Yamamoto 1995).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from ..basics.arrays import Floats
from ..kernel.blocks import Block
from ..kernel.first_stage import FirstStage
from ..kernel.hc3 import symmetric_places, weights_and_residuals
from ..kernel.passes import Job, Sums
from ..kernel.products import pair_products
from ..kernel.projections import rare_events, solve_leads
from ..kernel.regressions import Regressions, Solved


@dataclass(frozen=True)
class _CovarianceSums:
    """Σₜ wₐ·w_b·e² / (1 − h)² for the lags a ≤ b of each cause, and each effect."""

    solved: Solved

    def __call__(self, block: Block) -> Sums:
        rows = self.solved.basis.rows(block, block.stack(block.window.behind + 1))
        (weights,), (residuals,) = weights_and_residuals(self.solved, rows, slice(1))
        count, lags = len(residuals), block.window.behind
        squares = np.square(residuals, out=residuals)
        out = block.workspace.take("lag pairs", lags * (lags + 1) // 2, block.length)
        return {"hc3": np.array([squares @ pair_products(weights[cause::count], out).T for cause in range(count)])}


def joint_p_values(first_stage: FirstStage) -> Floats:
    """As effect × cause. W = bᵀV⁻¹b with HC3's V, and W/p has the F distribution.

    For a series of rare events HC3 can be far too small, so the classical test must agree.
    """
    window = first_stage.moments.window
    count, lags = window.terms.n_series, window.behind
    everyone = np.arange(count)
    wanted = Regressions(1, np.ones((1, count), dtype=bool), np.arange(count * lags)[None], everyone[None])
    (solved,) = solve_leads(first_stage.moments, [wanted])
    load = 3 * count * lags + lags * lags
    sums = first_stage.source.total(Job(replace(window, load=load), _CovarianceSums(solved)))

    # The axes are cause × effect × lag (× lag).
    estimates = solved.estimates[0].reshape(count, lags, count).transpose(2, 0, 1)
    hc3 = sums["hc3"][..., symmetric_places(lags, 2)]
    weights = solved.whitened_weights.reshape(lags, count, -1).swapaxes(0, 1)
    classical = (weights @ weights.swapaxes(1, 2))[:, None] * solved.residual_variances[0][:, None, None]
    wald = _wald(estimates, hc3 + 1e-9 * classical)
    rare = rare_events(first_stage)
    wald = np.where(rare[:, None] | rare, np.minimum(wald, _wald(estimates, classical)), wald)
    kept_share = window.terms.kept_share
    return np.asarray(fdtrc(lags, max(solved.degrees[0] * kept_share, 1), wald.T * kept_share / lags))


def _wald(estimates: Floats, covariances: Floats) -> Floats:
    solved = np.linalg.solve(covariances, estimates[..., None])[..., 0]
    return np.maximum((solved * estimates).sum(axis=-1), 0)

"""What time order shows: the tests of Granger causality, and the reversal of time.

The test "lagged" is a lag-augmented local projection (Montiel Olea and Plagborg-Møller 2021):

    x[s + τ, j] = b·x[s] + (the p rows before s) + error.

If series k is no τ-ancestor of series j, then bₖ is zero, however the shocks of one time depend on each other. Its
standard error is HC3. The p rows before s are one more than the model needs, which keeps the test valid at a unit
root.

The joint test finds an effect that is spread over the lags, and significant at none. Its null hypothesis is that k
does not Granger-cause j. Then its first p coefficients are zero in the regression with p + 1 lags, and Wald's test of
them has the usual distribution at a unit root too (Toda and Yamamoto 1995). Series that are integrated twice need two
extra lags, so there only the first p − 1 are tested.

In a panel, both hypotheses are about the average over the recordings. The estimates are corrected for the recordings'
constants, and their errors are clustered by recording.

Measurement error and common factors make Granger causality too. Such an edge is as strong, or stronger, with time
running backwards (Haufe et al. 2013; Winkler et al. 2016). A pair's strength is

    √log(the effect's residual variance without the cause's lags / that with them).

`reversal` tests whether it exceeds the strength with time reversed, that of the opposite pair, and 0.1. The three
tests are one-sided, with the jackknife's errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.special import fdtrc, ndtr, ndtri, stdtr

from ..base.arrays import Floats, Ints, pair_products
from ..base.blocks import Block
from ..base.p_values import two_sided_p
from ..base.passes import Job, Sums
from ..paper.first_stage import FirstStage
from ..paper.second_stage import Outcome, Request
from .granger import is_twice_integrated
from .hc3 import symmetric_places, weights_and_residuals
from .jackknife import JackknifeScatters, jackknife
from .projections import project, rare_events, solve_leads, z_values
from .reduced_forms import ReducedForms, propagate
from .regressions import Regressions, Solved


def lagged_test(first_stage: FirstStage, request: Request) -> Outcome:
    """The test "likelihood" takes its lags from this one, so the z-values are kept."""
    key = ("lagged", request.targets.tobytes())
    if key not in first_stage.kept:
        first_stage.kept[key] = _z_values(first_stage, request)
    z = first_stage.kept[key].copy()
    return Outcome(z, 2 * ndtr(-np.abs(z)))


def _z_values(first_stage: FirstStage, request: Request) -> Floats:
    window = first_stage.moments.window
    count = window.terms.n_series
    z = np.zeros((window.behind + 1, len(request.targets), count))
    all_present, all_causes = np.ones((1, count), dtype=bool), np.arange(count)[None]
    wanted = [Regressions(lag, all_present, all_causes, request.targets[None]) for lag in range(1, window.behind + 1)]
    for lag, found in enumerate(project(first_stage.moments, wanted, rare_events(first_stage)) if wanted else (), 1):
        z[lag] = z_values(found.estimates, found.errors)[0]
    return z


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
    if lags > 1 and is_twice_integrated(first_stage.sample, count):
        lags -= 1
        estimates, hc3, classical = estimates[..., :-1], hc3[..., :-1, :-1], classical[..., :-1, :-1]
    wald = _wald(estimates, hc3 + 1e-9 * classical)
    rare = rare_events(first_stage)
    wald = np.where(rare[:, None] | rare, np.minimum(wald, _wald(estimates, classical)), wald)
    kept_share = window.terms.kept_share
    return np.asarray(fdtrc(lags, max(solved.degrees[0] * kept_share, 1), wald.T * kept_share / lags))


def _wald(estimates: Floats, covariances: Floats) -> Floats:
    solved = np.linalg.solve(covariances, estimates[..., None])[..., 0]
    return np.maximum((solved * estimates).sum(axis=-1), 0)


def panel_test(forms: ReducedForms, targets: Ints) -> Outcome:
    """At lag τ: the model's response of j to k, the other series being as they were, over its standard error."""
    count = len(forms.per_unit)
    responses = propagate(forms.transition, np.tile(np.eye(count), (len(forms.transition), 1, 1)), forms.lags)
    t_values = z_values(*jackknife(responses))[:, targets]
    p_values = two_sided_p(t_values, forms.degrees)
    p_values[0] = 1
    return Outcome(np.copysign(ndtri(np.maximum(p_values, 1e-300) / 2), t_values), p_values)


def panel_joint_p_values(forms: ReducedForms) -> Floats:
    """As effect × cause. Hotelling's (K − p)/(p·(K − 1)) · bᵀV⁻¹b is F, for K blocks and the jackknife's V.

    With few blocks for the lags, it is Bonferroni's correction of the single tests.
    """
    count, lags, n_blocks = len(forms.per_unit), forms.lags, forms.degrees + 1
    coefficients = forms.transition.reshape(-1, count, lags, count).swapaxes(2, 3)
    if n_blocks < 2 * lags:
        single = two_sided_p(z_values(*jackknife(coefficients)), forms.degrees)
        return np.minimum(single.min(axis=2) * lags, 1)
    estimates, left_out = coefficients[0], coefficients[1:]
    deviations = left_out - left_out.mean(axis=0)
    covariance = np.einsum("rjka,rjkb->jkab", deviations, deviations) * (n_blocks - 1) / n_blocks
    wald = np.einsum("jka,jkab,jkb->jk", estimates, np.linalg.pinv(covariance, hermitian=True), estimates)
    degrees = n_blocks - lags
    f_values = np.maximum(wald, 0) * degrees / (lags * (n_blocks - 1))
    return np.asarray(fdtrc(lags, degrees, f_values))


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

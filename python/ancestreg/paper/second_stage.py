"""The second stage of the paper's Algorithm 1: its test, which is called "ols".

    for τ = 0 … p, and each target j:
        s^{j,τ}  ← the z-values of OLS(f(ξ^τ[t, j]) ~ 1 + ξ[t − τ])         `_regress`, `ols_test`
        p_k^{j,τ} ← 2·(1 − Φ(|s_k^{j,τ}|))   for k = 1 … d                  `ols_test`

Null hypothesis: series k is no τ-ancestor of series j. The part of ξₖ that the other innovations do not explain is
then independent of ξ^τ[t, j], so its coefficient is zero whatever the function f is (Theorem 1). Its z-value is
asymptotically standard normal (Theorem 3). For an ancestor the coefficient is as a rule not zero if τ > 0, or if the
shocks are not normal and f is not linear.

f is sign(x)·|x|³ by default. With n rows, the z-value of the cause k is

    z = bₖ / (σ̂·√(ξᵀξ)⁻¹ₖₖ),    σ̂² = the residual squares / (n − d − 1).

All targets and all τ take one pass over the rows, which sums f, f² and f·ξ. The scatter ξᵀξ is known from the first
stage.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Floats, Ints, Transform, cross, row_products
from ..base.blocks import Block
from ..base.errors import HugeValue, LinearTransform, NonFiniteTransform
from ..base.passes import Job, Source, Sums
from .first_stage import FirstStage, Innovations, blank_partial, select


@dataclass(frozen=True)
class Request:
    targets: Ints
    f: Transform = 3


@dataclass(frozen=True)
class Outcome:
    z_values: Floats  # lag × target × cause
    p_values: Floats
    order: list[int] | None = None  # the best causal order, if the test finds one


# If less than this share of the squares of f is left over, subtracting the fit from them has lost too many digits.
REFINE_BELOW = 1e-6
LINEAR_BELOW = 1e-24


@dataclass(frozen=True)
class _OlsSums:
    innovations: Innovations
    targets: Ints
    f: Transform
    known_fit: tuple[Floats, Floats] | None = None  # slopes and constants to subtract from f before summing

    def __call__(self, block: Block) -> Sums:
        residuals = self.innovations.residuals(block)
        response = self._transform(select(residuals, self.targets), block)
        flat = response.reshape(-1, block.length)
        if self.known_fit is not None:
            flat -= self.known_fit[0] @ residuals[0] + self.known_fit[1][:, None]
            blank_partial(response, block.depth)
        return {
            "cross": cross(flat, residuals[0]),
            "sum": np.dot(flat, block.ones),
            "squares": row_products(flat, flat),
        }

    def _transform(self, residuals: Floats, block: Block) -> Floats:
        out = block.workspace.take("response", *residuals.shape)
        if callable(self.f):
            out[:] = 0
            unscaled = residuals / self.innovations.window.scale[self.targets, None]
            for lead, part in enumerate(unscaled):
                complete = slice(None) if block.depth is None else block.depth >= lead
                chosen = part[:, complete]
                if chosen.size:
                    with np.errstate(all="ignore"):
                        out[lead][:, complete] = np.reshape(self.f(chosen.flatten()), chosen.shape)
        elif self.f == 3:
            np.multiply(residuals, residuals, out=out)
            out *= residuals
        else:
            # A power commutes with scaling, so the size of the data cannot make it overflow.
            size = np.array([np.hypot(lead.residual_sd, lead.residual_mean) for lead in self.innovations.leads])
            np.abs(residuals, out=out)
            out /= size[:, self.targets, None]
            out **= self.f
            out *= np.sign(residuals)
        return out


@dataclass(frozen=True)
class _StepTwo:
    """The regressions of f on a constant and the innovations. The first two axes are lead × target."""

    slopes: Floats
    f_mean: Floats
    residual_squares: Floats
    f_squares: Floats


def _regress(source: Source, unit: _OlsSums) -> _StepTwo:
    """c = Wᵀξᵀf gives the slopes W·c and the explained squares cᵀc.

    W is the whitener, and ξ are the centred innovations.
    """
    leads, targets = unit.innovations.leads, unit.targets
    shape = (len(leads), len(targets))
    n = np.array([lead.n for lead in leads])[:, None]
    mean = np.array([lead.mean for lead in leads])
    whitener = np.array([lead.whitener for lead in leads])

    sums = source.total(Job(unit.innovations.window, unit, any_thread=not callable(unit.f)))
    f_sum, f_squares = sums["sum"].reshape(shape), sums["squares"].reshape(shape)
    if not np.isfinite(f_squares).all():
        column = int(targets[np.argwhere(~np.isfinite(f_squares))[0, 1]])
        raise HugeValue(column) if unit.f == 3 else NonFiniteTransform(column)
    with_innovations = sums["cross"].reshape(*shape, -1)
    centred_cross = with_innovations - f_sum[..., None] * mean[:, None]
    whitened_cross = centred_cross @ whitener
    residual_squares = f_squares - f_sum * (f_sum / n) - (whitened_cross**2).sum(axis=2)
    return _StepTwo(whitened_cross @ whitener.transpose(0, 2, 1), f_sum / n, residual_squares, f_squares)


def _refined(source: Source, unit: _OlsSums, rough: _StepTwo) -> _StepTwo:
    """Regress once more what the rough fit leaves, which loses no digits."""
    mean = np.array([lead.mean for lead in unit.innovations.leads])
    constants = rough.f_mean - (rough.slopes * mean[:, None]).sum(axis=2)
    rest = _regress(source, replace(unit, known_fit=(rough.slopes.reshape(-1, mean.shape[1]), constants.ravel())))
    is_linear = rest.residual_squares <= LINEAR_BELOW * rough.f_squares
    if is_linear.any():
        raise LinearTransform(int(unit.targets[np.argwhere(is_linear)[0, 1]]))
    return replace(rough, slopes=rough.slopes + rest.slopes, residual_squares=rest.residual_squares)


def ols_test(first_stage: FirstStage, request: Request) -> Outcome:
    """z = slope / (σ̂·√(ξᵀξ)⁻¹ₖₖ), with σ̂² = the residual squares / (n − d − 1), as lag × target × cause."""
    leads, terms = first_stage.innovations.leads, first_stage.innovations.window.terms
    unit = _OlsSums(first_stage.innovations, request.targets, request.f)
    fit = _regress(first_stage.source, unit)
    if (fit.residual_squares <= REFINE_BELOW * fit.f_squares).any():
        fit = _refined(first_stage.source, unit, fit)

    n = np.array([lead.n for lead in leads])[:, None]
    sigma = np.sqrt(fit.residual_squares / (terms.effective_rows(n) - terms.n_series - 1))
    # The whitener times its transpose is (ξᵀξ)⁻¹.
    root_of_inverse = np.linalg.norm([lead.whitener for lead in leads], axis=2)
    z = fit.slopes / sigma[..., None] / root_of_inverse[:, None]
    return Outcome(z, 2 * ndtr(-np.abs(z)))

"""The paper's test (Schultheiss, Ulmer and Bühlmann 2025, Algorithm 1).

Null hypothesis: series k is no τ-ancestor of series j. Then the least-squares coefficient of ξₖ[s] in the regression of
f(ξ^τ[s + τ, j]) on a constant and all of ξ[s] is zero, and its z-value is asymptotically standard normal.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..basics.arrays import Floats, Ints, Transform
from ..kernel.blocks import Block
from ..kernel.faults import HugeValue, LinearTransform, NonFiniteTransform
from ..kernel.innovations import Innovations, blank_partial, select
from ..kernel.passes import Job, Sums
from ..kernel.products import cross, row_products
from ..kernel.step_one import StepOne
from .outcome import Outcome, Request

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
                whole = slice(None) if block.depth is None else block.depth >= lead
                chosen = part[:, whole]
                if chosen.size:
                    with np.errstate(all="ignore"):
                        out[lead][:, whole] = np.reshape(self.f(chosen.flatten()), chosen.shape)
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


def ols_test(step: StepOne, request: Request) -> Outcome:
    source, innovations, targets, f = step.source, step.innovations, request.targets, request.f
    leads, shape = innovations.leads, (len(innovations.leads), len(targets))
    n = np.array([lead.n for lead in leads])[:, None]
    mean = np.array([lead.mean for lead in leads])
    whitener = np.array([lead.whitener for lead in leads])

    def regress(unit: _OlsSums) -> tuple[Floats, Floats, Floats, Floats]:
        sums = source.total(Job(innovations.window, unit, any_thread=not callable(f)))
        total, squares = sums["sum"].reshape(shape), sums["squares"].reshape(shape)
        if not np.isfinite(squares).all():
            column = int(targets[np.argwhere(~np.isfinite(squares))[0, 1]])
            raise HugeValue(column) if f == 3 else NonFiniteTransform(column)
        projected = (sums["cross"].reshape(*shape, -1) - total[..., None] * mean[:, None]) @ whitener
        left = squares - total * (total / n) - (projected**2).sum(axis=2)
        return projected @ whitener.transpose(0, 2, 1), total / n, left, squares

    unit = _OlsSums(innovations, targets, f)
    slopes, level, left, squares = regress(unit)
    if (left <= REFINE_BELOW * squares).any():
        constants = level - (slopes * mean[:, None]).sum(axis=2)
        rest, _, left, _ = regress(replace(unit, known_fit=(slopes.reshape(-1, mean.shape[1]), constants.ravel())))
        slopes = slopes + rest
        linear = left <= LINEAR_BELOW * squares
        if linear.any():
            raise LinearTransform(int(targets[np.argwhere(linear)[0, 1]]))

    sigma = np.sqrt(left / (n * innovations.window.terms.kept_share - mean.shape[1] - 1))
    z = slopes / sigma[..., None] / np.linalg.norm(whitener, axis=2)[:, None]
    return Outcome(z, 2 * ndtr(-np.abs(z)))

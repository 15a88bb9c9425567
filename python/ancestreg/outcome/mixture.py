"""An input's response under its plausible shapes. It is their mixture, in which each has the weight exp(−score / 3)."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, row_products
from ..base.p_values import critical_value, mixture_quantiles
from .shapes import Filter, Shape, step_responses

DELAY_LEVEL, LEADING_SHARE = 0.01, 0.5
# Of a longer response, so many steps are worked out and the others are interpolated.
MOST_STEPS = 160


@dataclass(frozen=True)
class ShapeFit:
    """The coefficients of one input's filters under one shape, as (part, filter), in standard deviations."""

    filters: list[Filter]
    coefficients: Floats
    robust: Floats  # HC3's covariance; in a panel, that clustered by recording
    classical: Floats
    squares: float  # of the residuals

    def step_response(self, weights: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """For a weighted sum of the parts: the estimate, and the greater of its two standard errors.

        `steps` has the filters' own step responses, as horizon × filter.
        """
        jacobian = (weights[:, None] * steps[:, None]).reshape(len(steps), len(self.coefficients))
        robust, classical = (row_products(jacobian @ one, jacobian) for one in (self.robust, self.classical))
        return jacobian @ self.coefficients, np.sqrt(np.maximum(robust, np.maximum(classical, 0)))


@dataclass(frozen=True)
class Mixture:
    """One input's fits under its plausible shapes, with their weights."""

    fits: list[ShapeFit]
    weights: Floats
    length: int
    best: Shape
    plain: ShapeFit  # of the best shape, without its derivatives
    early: ShapeFit  # with the `n_early` lags before the delay too
    n_early: int
    degrees: float

    def with_dependent_errors(self, noise: Floats) -> "Mixture":
        """Without a noise model, residuals with the autocorrelation ρ raise the variances by (1 + ρ) / (1 − ρ)."""
        known = noise[np.isfinite(noise)]
        estimated = known[1:] @ known[:-1] / (known @ known)
        largest = 1 - 2 / len(known)  # at which all rows count as about one
        correlation = np.clip(estimated, 0, largest)
        factor = (1 + correlation) / (1 - correlation)
        fits = [replace(fit, robust=factor * fit.robust, classical=factor * fit.classical) for fit in self.fits]
        return replace(self, fits=fits)

    def delay(self, parts: Floats) -> int:
        """The first step from the best shape's delay on at which the response of one of the parts is significant.

        An earlier step counts too if its response, with one standard error more, is half of that.
        """
        last = max([self.best.delay + len(self.best.filters), *self.best.further])
        steps = step_responses(self.plain.filters, last)
        critical = critical_value(DELAY_LEVEL / len(parts), self.degrees)
        responses = [self.plain.step_response(weights, steps) for weights in parts]
        sizes = np.abs([estimate for estimate, _ in responses])
        errors = np.array([error for _, error in responses])
        is_significant = sizes > critical * errors
        if not is_significant.any():
            return self.best.delay
        step = int(is_significant.any(axis=0).argmax())
        part = int(is_significant[:, step].argmax())
        return int((sizes[part] + errors[part] >= LEADING_SHARE * sizes[part, step]).argmax())

    def step_responses(self, parts: Floats, horizon: int, alpha: float) -> Floats:
        """The mixture's quantiles α/2, ½ and 1 − α/2, as weighted sum of the parts × quantile × horizon from 0.

        Before the delay the shapes say that nothing happens. There the interval comes from the fit with those lags.
        """
        integrates = any(one.time_constant == np.inf for fit in self.fits for one in fit.filters)
        settled = horizon if integrates else min(horizon, 2 * self.length)
        at = np.arange(min(settled, self.n_early + MOST_STEPS // 2) + 1)
        if at[-1] < settled:
            ever_sparser = np.geomspace(at[-1] + 1, settled + 1, MOST_STEPS // 2)
            at = np.union1d(at, ever_sparser.round().astype(int) - 1)
        of_shapes, found = [step_responses(fit.filters, settled)[at] for fit in self.fits], []
        for weights in parts:
            responses = [fit.step_response(weights, steps) for fit, steps in zip(self.fits, of_shapes, strict=True)]
            estimates, errors = np.array(responses).swapaxes(0, 1)
            quantiles = mixture_quantiles(self.weights, estimates, errors, alpha, self.degrees)
            lower, median, upper = (np.interp(np.arange(horizon + 1), at, one) for one in quantiles)
            if n_early := min(self.n_early, horizon + 1):
                estimate, error = self.early.step_response(weights, step_responses(self.early.filters, n_early - 1))
                margin = critical_value(alpha, self.degrees) * error
                lower[:n_early] = np.minimum(lower[:n_early], estimate - margin)
                upper[:n_early] = np.maximum(upper[:n_early], estimate + margin)
            found.append([lower, median, upper])
        return np.array(found)

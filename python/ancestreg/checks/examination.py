"""All checks of one fit."""

from collections.abc import Hashable

from ..arrays import Transform
from ..graphs.solve import Solution
from ..inference.table import Departure, Test
from ..kernel.step_one import StepOne
from .autocorrelation import autocorrelation
from .check import Check
from .hidden import cycles
from .residuals import Residuals
from .rows import enough_rows
from .shape import non_normality, shape, tails
from .stationarity import centring, stationarity
from .volatility import VOLATILITY_LAGS, volatility


def check_assumptions(step: StepOne, names: list[Hashable], test: Test, f: Transform, now: Solution) -> list[Check]:
    innovations, residuals = step.innovations, Residuals.of(step, names)
    checks = [enough_rows(innovations)]
    if not innovations.window.terms.intercept:
        checks.append(centring(innovations, names))
    if residuals.n > 2 * VOLATILITY_LAGS and residuals.squares.any(axis=1).all():
        skewness, kurtosis = shape(residuals)
        checks += [
            stationarity(innovations, residuals, step.sample),
            autocorrelation(residuals, innovations.window.behind),
            volatility(residuals, Departure.VOLATILITY in test.tolerates),
            tails(skewness, kurtosis, names, Departure.TAILS not in test.tolerates and not callable(f) and f > 1),
            non_normality(skewness, kurtosis, residuals.n, bool(now.direct.any())),
        ]
    else:
        checks.append(Check("innovations", False, "Too few of the sampled rows are complete to check the innovations."))
    return [*checks, cycles(now.conflict_pairs(), names)]

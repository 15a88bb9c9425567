"""From rows to p-values: step 1, then one of the tests. Arrays in, arrays out."""

from dataclasses import dataclass

from .arrays import Floats, Ints
from .inference.chi_square import z_and_p_values
from .inference.independence import independence_test
from .inference.ols import Transform, ols_test
from .inference.robust import robust_test
from .inference.volatility import scale_by_volatility
from .kernel.blocks import Terms, Window
from .kernel.capacity import checked_moments
from .kernel.innovations import Innovations, fit_innovations
from .kernel.passes import LocalSource, Source
from .kernel.rows import Layout
from .kernel.sample import Sample, draw_sample
from .refinement import two_rounds

# Each test with its usual number of passes over the rows, that of step 1 included.
PASSES = {"ols": 2, "independence": 5, "robust": 7}
TESTS = tuple(PASSES)


@dataclass(frozen=True)
class Estimate:
    z_values: Floats  # lag × target × cause
    p_values: Floats
    innovations: Innovations
    n_missing: int


def estimate(
    source: Source, sample: Sample, terms: Terms, lags: int, targets: Ints, test: str, f: Transform
) -> Estimate:
    moments = checked_moments(source, Window(terms, lags, lags, sample.centre, sample.scale))
    innovations = fit_innovations(moments)
    z_values, p_values = run_test(source, innovations, targets, test, f)
    return Estimate(z_values, p_values, innovations, moments.n_missing)


def run_test(source: Source, innovations: Innovations, targets: Ints, test: str, f: Transform) -> tuple[Floats, Floats]:
    """The z-values and p-values, as lag × target × cause."""
    if test == "ols":
        return ols_test(source, innovations, targets, f)
    if test == "independence":
        log_p = two_rounds(source, innovations, independence_test)
    else:
        log_p = two_rounds(source, scale_by_volatility(source, innovations), robust_test)
    # The second round learns from all series, so a target's p-values do not depend on which others are targets.
    return z_and_p_values(log_p[:, targets])


def innovations_of_array(values: Floats, lags: int, intercept: bool) -> tuple[Source, Innovations]:
    """Step 1 for an unbroken array, such as a simulation gives."""
    source, count = LocalSource(values, Layout.unbroken(len(values))), values.shape[1]
    sample = draw_sample(source, count, lags)
    window = Window(Terms(count, intercept=intercept), lags, lags, sample.centre, sample.scale)
    return source, fit_innovations(checked_moments(source, window))

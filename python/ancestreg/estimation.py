"""From rows to p-values: step 1, then one of the tests. Arrays in, arrays out."""

from dataclasses import dataclass

from .arrays import Floats, Ints
from .inference.ols import Transform, ols_test
from .kernel.blocks import Terms, Window
from .kernel.capacity import checked_moments
from .kernel.innovations import Innovations, fit_innovations
from .kernel.passes import LocalSource, Source
from .kernel.rows import Layout
from .kernel.sample import Sample, draw_sample

TESTS = ("ols", "independence", "robust")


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
    return ols_test(source, innovations, targets, f)


def innovations_of_array(values: Floats, lags: int, intercept: bool) -> tuple[Source, Innovations]:
    """Step 1 for an unbroken array, such as a simulation gives."""
    source, count = LocalSource(values, Layout.unbroken(len(values))), values.shape[1]
    sample = draw_sample(source, count, lags)
    window = Window(Terms(count, intercept=intercept), lags, lags, sample.centre, sample.scale)
    return source, fit_innovations(checked_moments(source, window))

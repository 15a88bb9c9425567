"""The distribution of the innovations: its tails, its distance from the normal one, and its volatility.

The paper's test takes cubes, and so needs light tails. Effects within a time step can only be directed if the shocks
are not normal, which Jarque and Bera's (1987) statistic measures.

All tests of lag 0 but "robust" take the shocks to be independent, in their sizes too. A size here is min(|ξ|, 3), less
its mean and its linear part. Volatility shows as autocorrelation of the sizes, as in the test of McLeod and Li (1983).
A shared volatility also shows as a correlation between the sizes of different series at one time.
"""

from collections.abc import Hashable

import numpy as np
from scipy.special import chdtrc

from ...base.arrays import Floats, row_products
from ...base.phrases import quoted
from ...svar.table import Departure
from .check import LEAST_SIZE, LEVEL, Check, SampledInnovations, Violation, is_significant, lagged_products

# Between the paper's noise (t7, Laplace), where the cube holds its level, and exponential or t3 noise, where it fails.
MOST_SKEWNESS = 1.2
MOST_KURTOSIS = 9
VOLATILITY_LAGS = 5  # a week of trading days; the mean over several lags shows a slow volatility better than one
# The first keeps outliers from deciding. The second does so for the errors of estimation, on noise of two values.
LARGEST_SIZE, LEAST_VARIANCE = 3, 0.04


def shape(residuals: SampledInnovations) -> tuple[Floats, Floats]:
    """The skewness m₃/m₂^1.5 and the excess kurtosis m₄/m₂² − 3 of each series."""
    values, squares = residuals.values, residuals.squares
    variance = (squares @ residuals.weight).astype(float) / residuals.n
    third, fourth = row_products(squares, values) / residuals.n, row_products(squares, squares) / residuals.n
    return third / variance**1.5, fourth / variance**2 - 3


def tails(skewness: Floats, kurtosis: Floats, names: list[Hashable], unbounded: bool) -> Check | Violation:
    excess = np.maximum(np.abs(skewness) / MOST_SKEWNESS, kurtosis / MOST_KURTOSIS)
    worst = int(excess.argmax())
    found = (
        f"{quoted(names[worst])} has the skewness {skewness[worst]:.2f} and the excess kurtosis {kurtosis[worst]:.1f}"
    )
    if unbounded and excess[worst] > 1:
        return Violation(
            "tails", f"The tails or the skew are too heavy for a power such as the cube: {found}.", Departure.TAILS
        )
    verdict = "Light enough for this test" if excess[worst] <= 1 else "Heavy or skewed, which is allowed for"
    return Check("tails", True, f"{verdict}: at the most, {found}.")


def non_normality(skewness: Floats, kurtosis: Floats, n: float, directed: bool) -> Check:
    """Jarque and Bera's n·(skewness²/6 + kurtosis²/24), which is χ² with two degrees of freedom for normal noise."""
    jarque_bera = n * (skewness**2 / 6 + kurtosis**2 / 24)
    count = int((chdtrc(2, jarque_bera) * len(skewness) < LEVEL).sum())
    if count:
        return Check(
            "non-normality", True, f"The innovations of {count} of {len(skewness)} series are significantly non-normal."
        )
    if directed:
        return Check("non-normality", True, "The innovations are far enough from normal to show instantaneous effects.")
    detail = (
        "The innovations are so near normal that instantaneous effects cannot be found; the p-values stay valid. "
        "Rely on the lagged effects, or use more rows."
    )
    return Check("non-normality", False, detail)


def centred_sizes(values: Floats, residuals: SampledInnovations) -> Floats:
    """Centred. On skewed noise a size has a linear part, which the errors of estimation would make look dependent."""
    sizes = np.minimum(np.abs(values), LARGEST_SIZE)
    sizes -= (sizes @ residuals.weight / residuals.n)[:, None]
    sizes -= (row_products(sizes, values) / residuals.n)[:, None] * values
    sizes *= residuals.weight
    return sizes


def volatility(residuals: SampledInnovations) -> Check | Violation:
    """Whether large innovations follow each other: in one series, or in the mean size of all.

    r is the mean autocorrelation of the sizes over five lags, and z = r·√(5n).
    """
    sizes = centred_sizes(residuals.values, residuals)
    sizes = np.concatenate([sizes, sizes.mean(axis=0, keepdims=True)])
    least = np.append(np.ones(len(residuals.names)), 1 / len(residuals.names)) * LEAST_VARIANCE
    variance = row_products(sizes, sizes) + least * residuals.n
    correlation = lagged_products(sizes, VOLATILITY_LAGS).mean(axis=0) / variance
    worst = int(correlation.argmax())
    z_values = correlation * np.sqrt(VOLATILITY_LAGS * residuals.n)
    if correlation[worst] < LEAST_SIZE or not is_significant(z_values):
        return Check("volatility", True, "Large innovations do not cluster in time.")
    where = "the series together" if worst == len(residuals.names) else quoted(residuals.names[worst])
    found = (
        f"Volatility clusters in {where}: the innovations' sizes have an autocorrelation of {correlation[worst]:.2f}."
    )
    return Violation("volatility", found, Departure.VOLATILITY)


def shared_volatility(residuals: SampledInnovations) -> Check | Violation:
    """Whether the innovations are large at the same times, with or without memory.

    Of two series, one is no instantaneous ancestor of the other, and its own part is then independent of the other's
    innovation. So of the two correlations of their sizes, one is zero. A shared volatility raises both, in every pair.
    """
    count = len(residuals.names)
    sizes = centred_sizes(np.concatenate([residuals.partial, residuals.values]), residuals)
    spread = np.sqrt(row_products(sizes, sizes) + LEAST_VARIANCE * residuals.n)
    # A median over more pairs varies less.
    least_z = max(2.8 / (count - 1) ** 0.5, 1.2)
    correlation = _typical(sizes[:count] @ sizes[count:].T / spread[:count, None] / spread[count:])
    if correlation < max(LEAST_SIZE, least_z / residuals.n**0.5):
        return Check("shared volatility", True, "The innovations are not large at the same times.")
    found = (
        f"The innovations are large at the same times: in a typical pair their sizes correlate at {correlation:.2f}."
    )
    return Violation("shared volatility", found, Departure.VOLATILITY)


def _typical(both_ways: Floats) -> float:
    """The median over the pairs of the lesser of their two entries."""
    count, lesser = len(both_ways), np.minimum(both_ways, both_ways.T)
    lesser.flat[:: count + 1] = np.inf
    return float(np.sort(lesser, axis=None)[count * (count - 1) // 2])

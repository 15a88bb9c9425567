"""The shape of the innovations: too far from normal for the cube, or too near to direct anything."""

from collections.abc import Hashable

import numpy as np
from scipy.special import chdtrc

from ..basics.arrays import Floats
from ..basics.phrases import quoted
from ..inference.table import Departure
from ..kernel.products import row_products
from .check import Check, Violation
from .residuals import LEVEL, SampledInnovations

# Between the paper's noise (t7, Laplace), where the cube holds its level, and exponential or t3 noise, where it fails.
MOST_SKEWNESS = 1.2
MOST_KURTOSIS = 9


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
            "non-normality", True, f"The innovations of {count} of {len(skewness)} series are clearly not normal."
        )
    if directed:
        return Check("non-normality", True, "The innovations are far enough from normal to show instantaneous effects.")
    detail = (
        "The innovations are so near normal that instantaneous effects cannot be found; the p-values stay valid. "
        "Rely on the lagged effects, or use more rows."
    )
    return Check("non-normality", False, detail)

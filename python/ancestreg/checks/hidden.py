"""Signs of a hidden common cause."""

from collections.abc import Hashable

import numpy as np

from ..basics.arrays import Ints
from ..basics.phrases import argument, counted, names_listed
from ..inference.table import Departure
from ..kernel.first_stage import Lead
from .check import Check, Violation

# Of the paper's models with 4 to 50 series, 99% stay under 0.4. Returns of one market are above 0.6.
COMMON_CORRELATION = 0.5
FEWEST_FOR_FACTOR = 4
MEASURED = "If that cause was measured, add it to the series or to the covariates."


def common_factor(first: Lead) -> list[Check]:
    """No test tolerates it, because a cause that moves all series is usually autocorrelated or acts with a delay."""
    count = len(first.marginal)
    if count < FEWEST_FOR_FACTOR:
        return []
    low = np.sort(np.abs(first.marginal @ first.marginal.T), axis=None)[count * (count - 1) // 10]
    if low < COMMON_CORRELATION or low * first.n**0.5 < 4:
        return [Check("common factor", True, "The series do not all move together.")]
    detail = (
        f"All series move together: nine in ten pairs of innovations correlate at {low:.2f} or more, a sign of a "
        "hidden common cause such as a market or the weather. If it was measured, name it in "
        f"{argument('covariates')}; otherwise trust only strong lagged effects."
    )
    return [Check("common factor", False, detail, voids=True)]


def cycles(conflicts: Ints, names: list[Hashable], explained_by: Departure) -> Check | Violation:
    """`explained_by` holds the departures found that void the test, and so make cycles of their own."""
    if not len(conflicts):
        return Check("cycles", True, "No cycle had to be broken in the instantaneous graph.")
    found = (
        f"Cycles among {names_listed(names[i] for i in np.unique(conflicts))} had to be broken by dropping "
        f"{counted(len(conflicts), 'significant edge')}"
    )
    for departure, words in ((Departure.VOLATILITY, "the volatility"), (Departure.TAILS, "the heavy tails")):
        if departure in explained_by:
            return Violation("cycles", f"{found}, which {words} can explain.", departure)
    return Violation("cycles", f"{found}, a sign of a hidden common cause.", Departure.HIDDEN_CAUSE, MEASURED)

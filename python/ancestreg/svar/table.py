"""The tests, one row each, with the departures from the model that each tolerates.

    ols             the paper's; light tails only
    likelihood      skewed, heavy-tailed and discrete noise, and unit roots; the most power, for up to 20 linked series
    independence    the same noise, for any number of series
    robust          also a changing or shared volatility
    lagged          also confounders without autocorrelation, and unit roots; it directs nothing within a time step

Python, R, the command, `study` and the tests of the level all read this table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto

from ..paper.first_stage import FirstStage
from ..paper.graphs import Screened
from ..paper.second_stage import Outcome, Request, ols_test
from .independence import independence_test, robust_test
from .lagged import lagged_test
from .orders import likelihood_test


class Departure(Flag):
    """The departures from the model that some tests tolerate. No test tolerates any other violation."""

    NONE = 0
    TAILS = auto()
    VOLATILITY = auto()
    HIDDEN_CAUSE = auto()
    UNIT_ROOT = auto()


@dataclass(frozen=True)
class Test:
    __test__ = False

    run: Callable[[FirstStage, Request], Outcome]
    tolerates: Departure = Departure.NONE
    screened: Screened = False
    first_lag: int = 0
    takes_f: bool = False
    words: str = ""  # for the heading of a printed fit


_SIMULATED = "This test rests on simulations, not on a published proof."

TESTS = {
    "ols": Test(ols_test, takes_f=True),
    "independence": Test(independence_test, Departure.TAILS, screened=True, words=_SIMULATED),
    "robust": Test(robust_test, Departure.TAILS | Departure.VOLATILITY, screened=True, words=_SIMULATED),
    "lagged": Test(lagged_test, ~Departure.NONE, "everywhere", first_lag=1),
    "likelihood": Test(likelihood_test, Departure.TAILS | Departure.UNIT_ROOT, "everywhere", words=_SIMULATED),
}

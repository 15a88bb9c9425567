"""What one check finds, what that means for a method, and the innovations as the checks see them.

A `Check` has passed or failed whatever the method. A failed one may name its repair, which analysis/mending.py
applies: a `Mend` changes the table, a `SecondFit` shows whether the answer rests on the fault, and a `Void` names the
claims that no fit can support.

A `Violation` is a departure that some methods tolerate, as the test "robust" does a changing volatility. `judge` turns
it into a check once the method is known.

Most statistics are self-normalised sums,

    z = |Σ a[t]| / √Σ a[t]²,

for terms a[t] that have the mean zero under the model. Such a z has tails no heavier than the normal's, also under
heavy tails and a changing volatility (de la Peña, Lai and Shao 2009).
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...base.arrays import Floats, row_products
from ...data.tables.series import CheckedSeries
from ...paper.first_stage import FirstStage
from ...svar.table import Departure

LOST_ROWS = "lost rows"
# The claims that rest on a check, where these are not all claims.
_OF_TIME_ORDER = ("autocorrelation", "longer delay", "common factor")
# The order in which to mend failures. Each may cause the later ones, and any other check comes before them all.
_LATER_STEPS = (
    "logarithms",
    "smoothing",
    "feedback",
    "collinearity",
    "interpolation",
    LOST_ROWS,
    "rows",
    "shared shocks",
    "common factor",
    "special days",
    "seasons",
    "stationarity",
    "longer delay",
    "autocorrelation",
    "changing effect",
    "inputs",
    "controls",
)


@dataclass(frozen=True)
class Mend:
    """A change of the table, and the arguments that it amounts to. One that is not proved only makes a second fit."""

    note: str  # what was done
    names: Sequence[Hashable] = ()  # the series that it concerns
    change: Callable[[CheckedSeries], CheckedSeries] = lambda series: series
    arguments: Mapping[str, Any] = field(default_factory=dict)
    is_proved: bool = True
    only_for_time_order: bool = False  # whether that second fit has no say in the sizes, nor in the edges of inputs


@dataclass(frozen=True)
class SecondFit:
    """The fields of `Settings` that the check's message would have the user change, and those of its `arguments`."""

    how: str  # as in "without those rows"
    settings: Mapping[str, Any] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    pairs: Sequence[tuple[Hashable, Hashable]] | None = None  # as (effect, cause), if only these are in doubt
    concerns_inputs: bool = False  # whether an edge out of an input may rest on the fault too
    is_advice: bool = False  # whether the first answer stands even if the second differs
    compares_sizes: bool = True


@dataclass(frozen=True)
class Void:
    pairs: Sequence[tuple[Hashable, Hashable]]  # as (effect, cause)
    why: str  # completes "No size can be given: "


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str  # what was found and, if the check failed, the remedy
    voids: bool = False  # whether the error rate can no longer be trusted
    repair: Mend | SecondFit | Void | None = field(default=None, compare=False)  # a result does not keep it

    @property
    def breaks_the_model(self) -> bool:
        """Lost rows get a warning too, but they only cost power."""
        return self.voids and self.name != LOST_ROWS

    @property
    def concerns_time_order(self) -> bool:
        """Whether only the edges rest on it whose direction rests on the VAR's lags."""
        return self.name in _OF_TIME_ORDER

    @property
    def needs_action(self) -> bool:
        """Logarithms that fit better change all sizes, even where no assumption is violated."""
        return self.voids or (not self.passed and self.name == "logarithms")


def failures_in_order(checks: list[Check]) -> list[Check]:
    """The next step first, and the notes last."""

    def rank(check: Check) -> tuple[bool, int]:
        return not check.needs_action, _LATER_STEPS.index(check.name) if check.name in _LATER_STEPS else -1

    return sorted((check for check in checks if not check.passed), key=rank)


@dataclass(frozen=True)
class Violation:
    """A departure from the model that some methods tolerate. Its remedy is another method, so it is added later."""

    name: str
    found: str
    departure: Departure
    also: str = ""  # a remedy that is no other method


@dataclass(frozen=True)
class Method:
    """What the checks need to know of a test, or of an estimate of effects."""

    tolerates: Departure
    allows: str  # the sentence for a departure that it tolerates
    remedies: Mapping[Departure, str]  # the first that tolerates all departures found is recommended


def judge(results: list[Check | Violation], method: Method) -> list[Check]:
    """All failures get the same remedy, as one that mends a single failure may not help."""
    found = departures(results) & reduce(or_, method.remedies)
    mended, words = next(remedy for remedy in method.remedies.items() if found in remedy[0])

    def judged(violation: Violation) -> Check:
        if violation.departure in method.tolerates:
            but = ", unless the cause is autocorrelated" * (violation.departure is Departure.HIDDEN_CAUSE)
            return Check(violation.name, True, f"{violation.found} {method.allows}{but}.")
        remedy = words * (violation.departure in mended)
        return Check(
            violation.name, False, " ".join(filter(None, [violation.found, remedy, violation.also])), voids=True
        )

    return [judged(result) if isinstance(result, Violation) else result for result in results]


def departures(results: list[Check | Violation]) -> Departure:
    found = Departure.NONE
    for result in results:
        if isinstance(result, Violation):
            found |= result.departure
    return found


# A check fails if its statistic is significant, and also large enough to matter. It raises a false alarm on at most
# the first share of data sets; or on the second, if its failure changes the lags, the terms or the test.
LEVEL, STRICT_LEVEL = 0.01, 0.002
# In a million rows the slightest departure is significant. So what is found must make up this share of a variance,
# or be a correlation of this size.
LEAST_SIZE = 0.02


@dataclass(frozen=True)
class SampledInnovations:
    """Standardised innovations as series × time. Rows without any are zero."""

    values: Floats
    squares: Floats
    partial: Floats  # the part of each that the others do not explain, standardised
    weight: Floats  # 1 where a row has innovations, else 0
    n: float
    names: list[Hashable]

    @classmethod
    def of(cls, first_stage: FirstStage, names: list[Hashable]) -> "SampledInnovations":
        # Single precision is ample for these statistics, and twice as quick.
        values, weight = (part.astype(np.float32) for part in first_stage.sampled)
        values *= weight
        first = first_stage.innovations.leads[0]
        whitening = first.whitener.T * (first.residual_sd * first.n**0.5)
        partial = (first.partial @ whitening).astype(np.float32) @ values
        return cls(values, values * values, partial, weight, float(weight.sum()), names)

    def with_shuffled(self, series: list[int]) -> "SampledInnovations":
        """A planned input, or what is left of a series without noise, has patterns that harm no test.

        Shuffled, it fails no check for them.
        """
        values, rows = self.values.copy(), np.flatnonzero(self.weight)
        cells = np.ix_(np.array(series, dtype=int), rows)
        values[cells] = np.random.default_rng(0).permutation(values[cells], axis=1)
        return replace(self, values=values, squares=values * values)


def self_normalised(sums: Floats, squares: Floats) -> Floats:
    """Sums over the root of their own squares are near normal even under heavy tails and changing volatility."""
    return np.abs(sums) / np.sqrt(np.maximum(squares, 1e-30))


def is_significant(z_values: Floats, level: float = LEVEL) -> bool:
    """Two-sided, after Bonferroni's correction over all of them."""
    least_p = 2 * ndtr(-float(z_values.max()))
    return bool(least_p * z_values.size < level)


def lagged_products(values: Floats, lags: int) -> Floats:
    """Σₜ v[t]·v[t − h] for h = 1 … `lags`, as h × series."""
    return np.array([row_products(values[:, lag:], values[:, :-lag]) for lag in range(1, lags + 1)])

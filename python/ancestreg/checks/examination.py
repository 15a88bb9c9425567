"""The checks of one data set. Those that need no test are done once, so that they can choose the test."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Floats
from ..graphs.solve import Solution
from ..inference.table import Departure
from ..kernel.sample import Sample
from ..kernel.step_one import StepOne
from .autocorrelation import autocorrelation
from .check import Check, Finding, departures
from .extremes import extreme_rows
from .hidden import common_factor, cycles
from .residuals import SampledInnovations
from .rows import enough_rows
from .seasons import seasonal_cycle
from .shape import non_normality, shape, tails
from .shocks import dependent_shocks
from .stationarity import centring, stationarity
from .values import codes, far_values, filled_in, near_copy
from .volatility import VOLATILITY_LAGS, shared_volatility, volatility


@dataclass(frozen=True)
class Examination:
    step: StepOne
    names: list[Hashable]
    criterion: str | None = None

    @property
    def lags(self) -> int:
        return self.step.innovations.window.behind

    @cached_property
    def _residuals(self) -> SampledInnovations | None:
        residuals = SampledInnovations.of(self.step, self.names)
        enough = residuals.n > max(2 * VOLATILITY_LAGS, len(self.names) + 2) and residuals.squares.any(axis=1).all()
        return residuals if enough else None

    @cached_property
    def _shape(self) -> tuple[Floats, Floats]:
        assert self._residuals is not None
        return shape(self._residuals)

    @cached_property
    def general(self) -> list[Check | Finding]:
        innovations, residuals = self.step.innovations, self._residuals
        window, first = innovations.window, innovations.leads[0]
        results: list[Check | Finding] = [enough_rows(innovations)]
        if not window.terms.intercept:
            results.append(centring(innovations, self.names))
        if residuals is None:
            results.append(
                Check("innovations", False, "Too few of the sampled rows are complete to check the innovations.")
            )
        else:
            results += [
                stationarity(innovations, residuals, self.step.sample),
                autocorrelation(residuals, window.behind, self.criterion, window.terms.seasons > 1),
                volatility(residuals),
                shared_volatility(residuals),
            ]
        return results + common_factor(first)

    def of_the_table(self, sample: Sample, columns: list[Hashable], describe_row: Callable[[int], str]) -> list[Check]:
        """What is wrong with the table whatever the test. `sample` has the values before any means were taken out."""
        step, residuals, count = self.step, self._residuals, len(self.names)
        values = np.ascontiguousarray(sample.values.T)
        # If the sample has less than its share of the variance, large values lie between its pieces.
        missed = (
            len(sample.rows) < step.source.layout.n_rows
            and residuals is not None
            and residuals.squares.sum(axis=1).min() < 0.9 * residuals.n
        )
        with np.errstate(all="ignore"):
            found = codes(values, columns)
            if missed and not found:
                found = codes(np.concatenate([values[:count], far_values(step)], axis=1), self.names)
            coded = bool(found)
            found += filled_in(values[:count], self.names) + ([] if coded else near_copy(step, values, self.names))
        if residuals is not None:
            found += [] if coded else extreme_rows(residuals.values, residuals.partial, sample.rows, describe_row)
            found += seasonal_cycle(residuals, step.sample, step.innovations.window.terms.seasons)
        return found

    def tails(self, unbounded: bool) -> list[Check | Finding]:
        return [] if self._residuals is None else [tails(*self._shape, self.names, unbounded)]

    def non_normality(self, directed: bool) -> list[Check | Finding]:
        return [] if self._residuals is None else [non_normality(*self._shape, self._residuals.n, directed)]

    def shocks(self, order: list[int] | None, tolerates: Departure) -> list[Check | Finding]:
        """Under a volatility that voids the order, its shocks say nothing."""
        volatile = Departure.VOLATILITY in departures(self.general)
        if order is None or self._residuals is None or (volatile and Departure.VOLATILITY not in tolerates):
            return []
        return [dependent_shocks(self.step, order, self.names, volatile)]

    def cycles(self, now: Solution, explained_by: Departure) -> Check | Finding:
        return cycles(now.conflict_pairs(), self.names, explained_by)

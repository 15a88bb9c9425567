"""The VAR that the first stage has fitted, with its tests and its checks. Each is computed when it is first wanted."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats
from ..base.errors import DataError
from ..base.phrases import setting
from ..base.sample import Sample
from ..data.adjustments.request import AdjustmentRequest
from ..data.tables.series import CheckedSeries
from ..paper.first_stage import FirstStage
from ..paper.graphs import Solution
from ..paper.lag_order import n_regressors
from ..paper.second_stage import Outcome, Request
from ..svar.granger import ClassicalVar, is_twice_integrated
from ..svar.jackknife import JackknifeScatters, jackknife_scatters
from ..svar.lagged import joint_p_values, panel_joint_p_values, panel_test
from ..svar.projections import rare_events
from ..svar.reduced_forms import (
    InstrumentedMoments,
    ReducedForms,
    instrumented_forms,
    instrumented_moments,
    is_short,
    largest_root,
    reduced_forms,
)
from ..svar.table import TESTS, Departure
from .arguments import LagOrder
from .checks.check import STRICT_LEVEL, Check, SampledInnovations, SecondFit, Violation, departures
from .checks.computed import near_copy
from .checks.hidden_causes import common_factor, cycles, dependent_shocks, extreme_rows, few_days
from .checks.lags import DelayScan, autocorrelation, centring, scan_delays, stationarity
from .checks.noise import VOLATILITY_LAGS, non_normality, shape, shared_volatility, tails, volatility
from .checks.recordings import enough_rows, of_panel, own_terms, pooled
from .checks.seasons import fundamentals_of, seasonal_spread, seasonality_left


@dataclass(frozen=True)
class FittedVar:
    first_stage: FirstStage
    names: list[Hashable]
    criterion: str | None = None
    panel: bool = False
    periods: dict[str, float] = field(default_factory=dict)  # of the calendar, in steps
    request: AdjustmentRequest = field(default_factory=AdjustmentRequest)
    tries_aic: bool = False  # whether AIC is tried anyway if autocorrelation is left, so that it is no remedy
    has_a_curved_trend: bool = False  # that was taken out beforehand
    exogenous: list[int] = field(default_factory=list)  # the series whose own patterns harm no test

    @property
    def lags(self) -> int:
        return self.first_stage.innovations.window.behind

    @cached_property
    def scatters(self) -> JackknifeScatters:
        scatters = jackknife_scatters(self.first_stage.moments, self.panel)
        if scatters.degrees < 1:
            raise DataError(
                "Only one recording or stretch has complete rows, so no error can be estimated. Use fewer lags."
            )
        return scatters

    @cached_property
    def _is_short_panel(self) -> bool:
        innovations = self.first_stage.innovations
        if not (self.panel and self.lags):
            return False
        root, has_lines = largest_root(innovations.transition), innovations.window.terms.own_trends
        return is_short(innovations.n_recordings, innovations.leads[0].n, root, has_lines)

    @cached_property
    def instrumented(self) -> InstrumentedMoments | None:
        """Of a panel whose recordings are short, if several of them have the three windows that instruments need."""
        if not self._is_short_panel:
            return None
        moments = instrumented_moments(self.first_stage.source, self.first_stage.innovations.window)
        return moments if len(moments.scatters) > 1 else None

    @cached_property
    def reduced_forms(self) -> ReducedForms:
        return self.forms_with(inputs=None)

    def forms_with(self, inputs: Flags | None, inputs_act_at_once: bool = True) -> ReducedForms:
        """The reduced form in which each of the inputs depends on its own past alone."""
        scale = self.first_stage.innovations.window.scale[: len(self.names)]
        if self.instrumented:
            forms = instrumented_forms(self.instrumented, scale, inputs, inputs_act_at_once)
        else:
            forms = reduced_forms(self.scatters, scale, inputs, inputs_act_at_once)
        n_recordings, n_clusters = self.first_stage.innovations.n_recordings, forms.degrees + 1
        # A few recordings may be too short for any cluster, which pools none.
        is_pooled = self.panel and n_recordings > 1.25 * n_clusters
        return forms.allowing_for_pooling() if is_pooled else forms

    @property
    def panel_note(self) -> str:
        if not self.panel:
            return ""
        if self.instrumented:
            return "The errors are clustered by recording. As these are short, instrumental variables give the slopes."
        return "The errors are clustered by recording, and the bias from their constants is corrected."

    @cached_property
    def delay_scan(self) -> DelayScan:
        if self.residuals is None or self.panel:
            return DelayScan(self.lags)
        scan = partial(scan_delays, self.residuals, self.first_stage.sample.source.layout, self.lags)
        found = scan()
        if not found.delay or not self.lags:
            return found
        # A pair that is significant within the lags is not missing, whatever else it does later.
        return scan(skipped=self.joint_p_values < STRICT_LEVEL / len(self.names) ** 2)

    @cached_property
    def joint_p_values(self) -> Floats:
        """As effect × cause, for all lags from 1 together."""
        return panel_joint_p_values(self.reduced_forms) if self.panel else joint_p_values(self.first_stage)

    @cached_property
    def classical(self) -> ClassicalVar:
        innovations = self.first_stage.innovations
        n_used = n_regressors(innovations.window.terms, self.lags, 0, innovations.n_recordings)
        degrees = round(innovations.leads[0].n * innovations.window.terms.kept_share - n_used)
        return ClassicalVar(self.scatters.root, len(self.names), max(degrees, 1))

    @cached_property
    def granger_p_values(self) -> Floats:
        """Those of the F test where the checks allow it, but never below a fifth of the robust ones."""
        is_plain = self.residuals and not (
            self.panel or departures(self.general) or rare_events(self.first_stage).any()
        )
        robust = self.joint_p_values
        return np.maximum(self.classical.p_values, robust / 5) if is_plain else self.with_error_correction(robust)

    def with_error_correction(self, p_values: Floats) -> Floats:
        """Beside a unit root, that test gets 30% of the level. Its errors are classical, so all else must be plain."""
        innovations = self.first_stage.innovations
        terms = innovations.window.terms
        if departures(self.general) != Departure.UNIT_ROOT or innovations.n_recordings > 1 or not terms.intercept:
            return p_values
        if is_twice_integrated(self.first_stage.sample, len(self.names)) or self.has_a_curved_trend:
            return p_values
        of_levels = self.classical.error_correction(terms.trend + len(terms.shifts) + terms.n_covariates)
        return np.minimum(np.minimum(p_values / 0.7, of_levels / 0.3), 1)

    def outcome(self, test: str, request: Request) -> Outcome:
        """Kept, because the checks, the choice of a test and the grades ask for the same ones."""
        key = (test, tuple(request.targets), id(request.f) if TESTS[test].takes_f else None)
        if key not in self._outcomes:
            is_of_a_panel = self.panel and test == "lagged"
            outcome = (
                panel_test(self.reduced_forms, request.targets)
                if is_of_a_panel
                else TESTS[test].run(self.first_stage, request)
            )
            self._outcomes[key] = outcome
        return self._outcomes[key]

    @cached_property
    def _outcomes(self) -> dict[Any, Outcome]:
        return {}

    @cached_property
    def residuals(self) -> SampledInnovations | None:
        residuals = SampledInnovations.of(self.first_stage, self.names)
        if self.exogenous:
            residuals = residuals.with_shuffled(self.exogenous)
        fewest_rows = max(2 * VOLATILITY_LAGS, len(self.names) + 2)
        enough = residuals.n > fewest_rows and residuals.squares.any(axis=1).all()
        return residuals if enough else None

    @cached_property
    def _shape(self) -> tuple[Floats, Floats]:
        assert self.residuals is not None
        return shape(self.residuals)

    @cached_property
    def general(self) -> list[Check | Violation]:
        innovations, residuals = self.first_stage.innovations, self.residuals
        window, first = innovations.window, innovations.leads[0]
        results: list[Check | Violation] = [enough_rows(innovations, self.panel)]
        if not window.terms.intercept:
            results.append(centring(innovations, self.names))
        if residuals is None:
            results.append(
                Check("innovations", False, "Too few of the sampled rows are complete to check the innovations.")
            )
        else:
            results += [
                stationarity(innovations, residuals, self.first_stage.sample, self.request),
                self.autocorrelation,
                volatility(residuals),
                shared_volatility(residuals),
                *seasonal_spread(residuals, self.first_stage.sample, window.terms),
            ]
        if innovations.n_recordings > 1 and window.behind and window.terms.intercept:
            keeps_bias = self._is_short_panel and not self.instrumented
            results.append(
                of_panel(self.first_stage, keeps_bias) if self.panel else pooled(self.first_stage, residuals)
            )
            periods = [*self.periods.values(), *(1 / one for one in fundamentals_of(window.terms))]
            results += own_terms(self.first_stage.sample, window, self.names, dict.fromkeys(periods))
        return results + common_factor(first)

    @cached_property
    def autocorrelation(self) -> Check:
        assert self.residuals is not None
        innovations, terms = self.first_stage.innovations, self.first_stage.innovations.window.terms
        is_seasonal = self.request.has_waves or terms.seasons > 1
        constants_per_row = (innovations.n_recordings - 1) * terms.intercept / innovations.leads[0].n
        return autocorrelation(self.residuals, self.lags, self._remedy_by_lags, is_seasonal, constants_per_row)

    def _remedy_by_lags(self, lag: int) -> tuple[str, SecondFit | None]:
        """For autocorrelation at this lag. It never asks for lags that the rows would not allow."""
        innovations, wanted = self.first_stage.innovations, max(lag, self.lags + 1)
        n_more = len(self.names) * (wanted - self.lags)
        if not enough_rows(innovations, self.panel, n_more).passed:
            return "The rows are too few for the lags that would take it out, so use fewer series or more rows", None
        # A lag order that the user gave stands.
        repair = SecondFit(f"with {wanted} lags", {"lag_order": LagOrder(wanted, None)}) if self.criterion else None
        if self.criterion == "aic" or self.tries_aic:
            return f"Use more lags (try {setting('lags', wanted)})", repair
        return f"Use more lags ({setting('lags', 'aic')} chooses)", repair

    @property
    def has_a_common_factor(self) -> bool:
        return any(check.voids for check in common_factor(self.first_stage.innovations.leads[0]))

    def of_the_table(self, series: CheckedSeries, raw: Sample) -> list[Check]:
        """What the fit shows to be wrong with the table, whatever the test. `raw` has the values as they were given."""
        first_stage, residuals, sample = self.first_stage, self.residuals, self.first_stage.sample
        with np.errstate(all="ignore"):
            found = near_copy(first_stage, raw.values, self.names)
        if residuals is None:
            return found
        found += extreme_rows(residuals.values, residuals.partial, sample.rows, series.describe_row)
        found += few_days(first_stage, residuals, raw.values, lambda: self.joint_p_values < 0.05, series.describe_row)
        terms = first_stage.innovations.window.terms
        return found + seasonality_left(residuals, sample, terms, self.periods, self.request)

    def tails(self, unbounded: bool) -> list[Check | Violation]:
        return [] if self.residuals is None else [tails(*self._shape, self.names, unbounded)]

    def non_normality(self, directed: bool) -> list[Check | Violation]:
        return [] if self.residuals is None else [non_normality(*self._shape, self.residuals.n, directed)]

    def shocks(
        self, order: list[int] | None, tolerates: Departure, skipped: Flags | None = None
    ) -> list[Check | Violation]:
        """A volatility that the test does not tolerate may have spoilt its order, whose shocks then say nothing."""
        volatile = Departure.VOLATILITY in departures(self.general)
        if order is None or self.residuals is None or (volatile and Departure.VOLATILITY not in tolerates):
            return []
        return [dependent_shocks(self.first_stage, order, self.names, volatile, skipped)]

    def cycles(self, now: Solution, explained_by: Departure) -> Check | Violation:
        return cycles(now.conflict_pairs(), self.names, explained_by)

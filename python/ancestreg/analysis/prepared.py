"""The checked series with their terms taken out, a sample of their rows, and the criteria for the lags.

Every analysis but `what_changed` begins here. The steps come in a fixed order:

1. Mend the table, refuse what is too large, and draw the sample.
2. Take out each time's mean across the recordings, and each recording's own line, if those are wanted.
3. Choose the seasonality, the trend and the level shifts, and take them out.
4. Work out the information criteria of all lag orders.

Within `preparing`, the faults of the numerical parts become errors with names, and the BLAS has one thread.
"""

import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.blocks import Layout, Terms, Window
from ..base.errors import AssumptionWarning, DataError
from ..base.means import Keys, without_means, without_own_lines
from ..base.p_values import FEWEST_CLUSTERS
from ..base.passes import Source
from ..base.phrases import argument, argument_with, counted, listed, names_listed, quoted
from ..base.sample import Sample, complete_rows_of, constant_columns, draw_sample
from ..base.threads import single_threaded_blas
from ..data.adjustments.calendar_terms import SMOOTH_TREND
from ..data.adjustments.choice import Adjusted, adjusted, held_if_small, with_terms
from ..data.tables.averages import advice_on_clocks
from ..data.tables.series import CheckedSeries, Naming, check_design, explaining, missing_values, with_gaps
from ..data.times.names import clock_columns, is_progression
from ..data.times.timeline import Caveat, shared_times
from ..paper.first_stage import FirstStage
from ..paper.lag_order import checked_moments, default_max_lags, information_criteria
from .arguments import Knowledge, LagOrder, Settings
from .checks.check import LOST_ROWS, Check, SecondFit, failures_in_order
from .checks.inputs import feedback
from .checks.lags import DelayScan, longer_delay
from .checks.recordings import of_shared_shocks, shared_shocks
from .checks.seasons import growing_spread
from .checks.values import unmeasured
from .fitted_var import FittedVar
from .mending import mended, what_was_mended
from .records import Facts

BROKEN_MODEL = "The data break the model, so the error rate cannot be trusted."
LEAST_INCOMPLETE = 0.1  # the share of the rows from which gaps are blamed for a loss
# The kinds of the notes that a print leaves out or puts first.
ROWS_USED, LAG_LIMIT, CHOICE_OF_TEST, MENDED = "rows used", "lag limit", "choice of test", "mended"


@dataclass(frozen=True)
class Prepared:
    series: CheckedSeries
    terms: Terms
    sample: Sample
    naming: Naming
    criteria: Floats | None
    raw: Sample  # before any means were taken out
    caveats: list[Caveat]
    panel: bool
    adjusted: Adjusted
    settings: Settings
    given: CheckedSeries  # before anything was taken out
    unadjusted: Source  # with only the time effects and the recordings' own lines taken out
    share_kept_by_time_effects: float

    @property
    def largest_order_tried(self) -> int | None:
        return None if self.criteria is None else len(self.criteria) - 1

    def table_checks(self, var: FittedVar, checks: bool, scan: DelayScan | None = None) -> list[Check]:
        """Those of the time are done even without `checks`. With no lag, the order of the rows does not matter."""
        harmless = ("time order", "uneven times") if self.settings.lag_order.most == 0 else ()
        found = [Check(name, False, detail, voids=True) for name, detail in self.caveats if name not in harmless]
        if not checks:
            return found
        of_the_fit = var.of_the_table(self.series, self.raw) + self._shared_shocks(var)
        unmended = list(self.settings.unmended)
        # If the sample has under nine tenths of its share of the variance, large values lie between its stretches.
        if (
            not self.settings.mends
            and var.residuals
            and var.residuals.squares.sum(axis=1).min() < 0.9 * var.residuals.n
        ):
            unmended = unmended or unmeasured(self.given, self.raw, self.settings.inputs, has_a_step=True)
        # A fault of the values also shows in the fit, under another name or the same.
        repeated = {check.name for check in unmended}
        if repeated & {"missing code", "wild values"}:
            repeated |= {"collinearity", "extreme rows", "special days"}
        elif "fixed sum" in repeated:
            repeated.add("collinearity")
        found += unmended + [check for check in of_the_fit if check.name not in repeated]
        found += self._lost_rows(var)
        lags_are_chosen = self.criteria is not None
        if var.residuals and (lags_are_chosen or self.settings.is_discovery):
            found += longer_delay(
                scan or var.delay_scan, var.residuals, self.largest_order_tried or var.lags, lags_are_chosen
            )
        return found + self._growth(var.exogenous)

    def _shared_shocks(self, var: FittedVar) -> list[Check]:
        if self.series.source.layout.n_recordings < 2 or self.settings.arguments.time_effects or not var.residuals:
            return []
        has_innovations = var.residuals.weight > 0
        rows, innovations = var.first_stage.sample.rows[has_innovations], var.residuals.values[:, has_innovations]
        repair = SecondFit("without each time's mean", arguments={"time_effects": True})
        found, _ = shared_shocks(self.series, rows, innovations)
        return of_shared_shocks(found, repair if self.settings.may_set_time_effects else None)

    def feedback(self, var: FittedVar, knowledge: Knowledge) -> list[Check]:
        is_smoothed = any(check.name == "smoothing" for check in self.settings.unmended)
        return feedback(var, knowledge.inputs, knowledge.tested & knowledge.inputs, is_smoothed)

    def _lost_rows(self, var: FittedVar) -> list[Check]:
        """Rows without any value do not count, as nothing was there to lose."""
        is_missing = np.isnan(self.raw.values)
        is_empty = is_missing[:, : len(self.series.names)].all(axis=1)
        n_with_values = self.series.source.layout.n_rows * (1 - is_empty.mean())
        n_used = var.first_stage.innovations.leads[0].n
        if n_used > n_with_values / 2 or is_missing[~is_empty].any(axis=1).mean() < LEAST_INCOMPLETE:
            return []
        detail = (
            f"Only {n_used:,} of about {n_with_values:,.0f} rows with values could be used, so edges may be missed. "
            f"{advice_on_clocks(self.series, self.raw) or self.naming.missing() + 'Or use fewer lags.'}"
        )
        return [Check(LOST_ROWS, False, detail, voids=True)]

    def _growth(self, inputs: list[int]) -> list[Check]:
        names = self.series.names
        is_offered = np.array(
            [name not in self.series.logged and place not in inputs for place, name in enumerate(names)]
        )
        is_seasonal = bool(self.terms.waves) or self.terms.seasons > 1
        levels = self.raw.values[:, : len(names)].T
        return growing_spread(
            levels, names, self.series.logged, is_offered, is_seasonal, may_be_a_note=self.settings.is_discovery
        )

    def with_lags(self, lags: int, criterion: str | None) -> FittedVar:
        return FittedVar(
            first_stage=FirstStage.of(self.series.source, self.sample, self.terms, lags),
            names=self.series.names,
            criterion=criterion,
            panel=self.panel,
            periods=self.series.timeline.clock.periods,
            request=self.settings.request,
            tries_aic=self.settings.is_discovery and self.criteria is not None,
            has_a_curved_trend=any(one.kind == SMOOTH_TREND for one in self.adjusted.record),
            exogenous=[place for place, name in enumerate(self.series.names) if name in self.settings.noiseless],
        )

    def facts(self, var: FittedVar, checks: list[Check], *own_notes: str, of_the_test: str = "") -> Facts:
        layout, clock = self.series.source.layout, self.series.timeline.clock
        n_obs, n_missing = var.first_stage.innovations.leads[0].n, var.first_stage.moments.n_missing
        repairs, of_repairs = what_was_mended(self.settings)
        notes = [(ROWS_USED, _rows_used(layout, n_obs, n_missing))] + [(MENDED, of_repairs)] * bool(repairs)
        notes += [("", note) for note in self.series.timeline.notes]
        if self.settings.arguments.time_effects and not self.settings.may_set_time_effects:
            notes.append(("", "Each time's mean across the recordings was taken out."))
        if var.lags and var.lags == self.largest_order_tried and not self.panel:
            advice = f"A {argument('max_lags')} above {var.lags} may find a better one."
            notes.append((LAG_LIMIT, f"The chosen lag order is the largest that was tried. {advice}"))
        notes += [(CHOICE_OF_TEST, of_the_test)] if of_the_test else []
        notes += [("", note) for note in own_notes if note]
        return Facts(
            names=self.series.names,
            intercept=self.terms.intercept,
            n_rows=layout.n_rows,
            n_obs=n_obs,
            covariates=self.series.covariates,
            trend=self.terms.trend,
            seasons=self.terms.seasons if self.terms.seasons > 1 else None,
            criterion=var.criterion,
            panel=self.panel,
            log=self.series.logged,
            taken_out=self.adjusted.record + repairs,
            step=(clock.count, clock.unit),
            criteria=self.criteria,
            notes=[note for _, note in notes],
            note_kinds=[kind for kind, _ in notes],
            checks=checks,
        )


@contextmanager
def preparing(data: Any, settings: Settings, horizon: int = 0) -> Iterator[Prepared]:
    """Within it, the kernel's faults become errors with names."""
    with single_threaded_blas():
        given, of_the_table = mended(data, settings)
        if settings.is_discovery and (constants := _constant_series(given)):
            given, of_the_table = mended(data, without_columns(settings, constants))
        if of_the_table.left_out_rows is not None:
            given = with_gaps(given, dict.fromkeys(range(len(given.names)), of_the_table.left_out_rows))
        with preparing_series(given, of_the_table, horizon) as prepared:
            yield prepared


@contextmanager
def preparing_series(given: CheckedSeries, settings: Settings, horizon: int = 0) -> Iterator[Prepared]:
    source, n_columns, n_series = given.source, len(given.columns), len(given.names)
    request, lag_order = settings.request, settings.lag_order
    terms = Terms(n_series, n_columns - n_series, settings.intercept, bool(request.trend), request.seasons)
    check_design(n_columns, source.layout.n_rows, lag_order.most or 0, terms.seasons, horizon)
    panel = _is_panel(settings.panel, source.layout.n_recordings) and settings.intercept
    with ExitStack() as stack:
        # An idle BLAS thread that spins would take a core from the kernel's, and a busy one would change the last bits.
        stack.enter_context(single_threaded_blas())
        with explaining(Naming(given.columns, given.describe_row)):
            raw = draw_sample(source, n_columns, lag_order.most or 0)
        caveats = given.timeline.caveats + _clocks(given, raw)
        naming = _naming(given, raw, settings)
        stack.enter_context(explaining(naming))

        series, sample, time_effects = given, raw, settings.arguments.time_effects
        if settings.noiseless:
            series = dithered(given, settings.noiseless)
            sample = draw_sample(series.source, n_columns, lag_order.most or 0)
        if time_effects or (terms.seasons > 1 and source.layout.calendar):
            series, terms, more_caveats = _without_means(series, raw, terms, time_effects)
            sample, caveats = draw_sample(series.source, n_columns, lag_order.most or 0), caveats + more_caveats
            _refuse_emptied(series, raw, sample)
        if own_trends := settings.arguments.own_trends:
            series = replace(series, source=held_if_small(without_own_lines(series.source, sample), n_columns))
            sample, terms = draw_sample(series.source, n_columns, lag_order.most or 0), replace(terms, own_trends=True)
        unadjusted, kept_share = series.source if time_effects or own_trends else source, terms.kept_share
        series, sample, taken_out = _with_terms_taken_out(series, sample, terms, settings)
        terms = taken_out.terms
        if panel:
            sample = complete_rows_of(sample)
        naming = replace(naming, n_terms=terms.n_deterministic)
        stack.enter_context(explaining(naming))
        criteria = _criteria(series.source, sample, terms, lag_order, naming) if lag_order.criterion else None
        yield Prepared(
            series=series,
            terms=terms,
            sample=sample,
            naming=naming,
            criteria=criteria,
            raw=raw,
            caveats=caveats,
            panel=panel,
            adjusted=taken_out,
            settings=settings,
            given=given,
            unadjusted=unadjusted,
            share_kept_by_time_effects=kept_share,
        )


def without_columns(settings: Settings, constants: list[Any]) -> Settings:
    arguments = replace(settings.arguments, constants=(*settings.arguments.constants, *constants))
    return replace(settings, arguments=arguments)


def _with_terms_taken_out(
    series: CheckedSeries, sample: Sample, terms: Terms, settings: Settings
) -> tuple[CheckedSeries, Sample, Adjusted]:
    """Those that were stored, that were asked for, or that the data choose."""
    if settings.stored_terms:
        taken_out = with_terms(series, sample, terms, settings.stored_terms)
    else:
        taken_out = adjusted(series, sample, terms, settings.request)
    if taken_out.source is not series.source:
        series = replace(series, source=taken_out.source)
        sample = draw_sample(series.source, len(series.columns), settings.lag_order.most or 0)
    return series, sample, taken_out


def _naming(series: CheckedSeries, raw: Sample, settings: Settings) -> Naming:
    def details(name: str) -> str:
        checks = unmeasured(series, raw, settings.inputs, has_a_step=True, scans=False)
        return " ".join(check.detail for check in checks if check.name == name)

    return Naming(
        series.columns,
        series.describe_row,
        settings.intercept,
        missing=lambda: f"{what_was_mended(settings)[1]} {missing_values(series.columns, raw.values)}".lstrip(),
        clocks=lambda: advice_on_clocks(series, raw),
        codes=lambda: details("missing code"),
        frozen=lambda: details("frozen values"),
    )


def _constant_series(series: CheckedSeries) -> list[Hashable]:
    with explaining(Naming(series.columns, series.describe_row)):
        sample = draw_sample(series.source, len(series.columns), 0)
        is_constant = constant_columns(series.source, sample)
    return list(compress(series.names, is_constant))


def _is_panel(panel: bool | None, n_recordings: int) -> bool:
    if panel and n_recordings < 2:
        raise DataError(
            f"panel needs several recordings, and the data are one. Name their column in {argument('groups')}, or "
            "pass a list."
        )
    return n_recordings >= FEWEST_CLUSTERS if panel is None else panel


def _without_means(
    series: CheckedSeries, sample: Sample, terms: Terms, time_effects: bool
) -> tuple[CheckedSeries, Terms, list[Caveat]]:
    """The first stage has the seasons of one time only. They tell those of its neighbours, but not across a holiday."""
    if not time_effects:
        assert series.source.layout.calendar is not None
        # The seasons are among the terms too, and count there.
        source, _ = without_means(series.source, sample, Keys(series.source.layout.calendar, terms.seasons), 1)
        return replace(series, source=source), terms, []
    keys, caveats = shared_times(series.timeline)
    source, kept_share = without_means(series.source, sample, keys, 2)
    return replace(series, source=source), replace(terms, kept_share=kept_share), caveats


def _refuse_emptied(series: CheckedSeries, raw: Sample, sample: Sample) -> None:
    complete = np.isfinite(sample.values).all(axis=1)
    for column, name in enumerate(series.names if complete.any() else ()):
        if np.ptp(sample.values[complete, column]) < 1e-9 * np.ptp(raw.values[complete, column]):
            raise DataError(
                f"Column {quoted(name)} depends on the time or the season alone, so nothing is left of it once their "
                f"means are taken out. Name it in {argument('drop')}."
            )


def _criteria(source: Source, sample: Sample, terms: Terms, order: LagOrder, naming: Naming) -> Floats:
    window = Window(terms, order.most or 0, 0, sample.centre, sample.scale)
    if order.most is None:
        window = replace(window, behind=default_max_lags(source, window))
        if not window.behind:  # no choice is no finding, so this is refused as one lag is
            checked_moments(source, replace(window, behind=1, ahead=1))
    with explaining(replace(naming, argument="max_lags")):
        return information_criteria(source, window)


def warn_of(checks: list[Check]) -> None:
    """At the line that called the public function."""
    if failed := [check.detail for check in failures_in_order(checks) if check.voids]:
        warning = AssumptionWarning("\n- ".join([BROKEN_MODEL, *failed]))
        warning.is_of_checks = True
        warnings.warn(warning, stacklevel=3)


def _clocks(series: CheckedSeries, sample: Sample) -> list[Caveat]:
    """The series that look like a time. One that does nothing but count is refused."""
    names = series.names
    suspects = clock_columns(names, sample.values[:, : len(names)])
    for column in suspects:
        if is_progression(sample.values[:, column], sample.rows):
            name = quoted(names[column])
            raise DataError(
                f"Column {name} changes by the same step in every row, "
                "so it is a row counter or a time stamp and not a "
                f"series. Name it in {argument('time')} ({argument_with('time', names[column])}), or in "
                f"{argument('drop')}."
            )
    detail = (
        f"{names_listed(names[column] for column in suspects)} looks like a row counter or a time stamp, but was "
        f"analysed as a series. Name it in {argument('time')}, or in {argument('drop')}."
    )
    return [("time column", detail)] if suspects else []


def _rows_used(layout: Layout, n_obs: int, n_missing: int) -> str:
    has_several = layout.n_recordings > 1
    reasons = [counted(n_missing, "has a missing value", "have a missing value")] if n_missing else []
    if n_as_lags := layout.n_rows - n_obs - n_missing:
        where = "at the start of a recording" if has_several else "at the start"
        if n_missing or len(layout.starts) > layout.n_recordings:
            where += " or after a gap"
        reasons.append(f"{n_as_lags:,} {where} only {'serves' if n_as_lags == 1 else 'serve'} as lags")
    in_recordings = f" in {layout.n_recordings:,} recordings" if has_several else ""
    used = f"{n_obs:,} of {layout.n_rows:,} rows{in_recordings} were used"
    return f"{used}: {listed(reasons)}." if reasons else f"{used}."


DITHER = 0.01  # of a series' standard deviation


@dataclass(frozen=True)
class _Dither:
    sizes: dict[int, float]  # by column

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for column, size in self.sizes.items():
            # Philox can start at any row, so every pass sees the same numbers. It gives four for each count.
            uniform = np.random.Generator(np.random.Philox(key=column, counter=start)).random(4 * len(changed))[::4]
            changed[:, column] += size * np.sqrt(12) * (uniform - 0.5)
        return changed


def dithered(series: CheckedSeries, names: Sequence[Hashable]) -> CheckedSeries:
    """An input such as a valve on a timer follows from the time alone, and a VAR needs noise in every series.

    With a little noise added, the VAR can still hold it fixed for the other series. Its own edges never see that noise.
    """
    spreads = np.nanstd(draw_sample(series.source, len(series.columns), 0).values, axis=0)
    sizes = {place: DITHER * float(spreads[place]) for place, name in enumerate(series.names) if name in names}
    return replace(series, source=series.source.changed(_Dither(sizes)))

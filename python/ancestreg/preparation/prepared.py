"""The checked series with their terms, a sample of their rows, and the criteria for the lags."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from ..adjustments.choice import adjusted, with_terms
from ..adjustments.request import Adjustment
from ..basics.arrays import Floats
from ..basics.phrases import counted, listed, names_listed, quoted
from ..basics.progress import pass_bar
from ..checks.check import Check
from ..checks.delays import longer_delay
from ..checks.examination import Examination
from ..checks.recordings import FEWEST_FOR_A_PANEL
from ..checks.values import coded_columns, codes
from ..checks.wild_values import frozen_stretch
from ..data.dispatch import checked_series
from ..data.refusals import Naming, explaining, missing_values
from ..data.series import CheckedSeries, check_design
from ..errors import AssumptionWarning, DataError
from ..kernel.blocks import Terms, Window
from ..kernel.capacity import checked_moments
from ..kernel.constants import constant_columns
from ..kernel.lag_order import CRITERIA, default_max_lags, information_criteria
from ..kernel.means import Keys, without_means
from ..kernel.passes import LocalSource, Source
from ..kernel.sample import Sample, complete_rows_of, draw_sample
from ..kernel.step_one import StepOne
from ..kernel.threads import single_threaded_blas
from ..times.counters import clock_columns, is_progression
from ..times.time_effects import shared_times
from ..times.timeline import Caveat
from .panel_lags import panel_with_lags
from .settings import LagOrder, Settings

PROGRESS_FROM = 20_000_000


@dataclass(frozen=True)
class Prepared:
    series: CheckedSeries
    terms: Terms
    order: LagOrder
    sample: Sample
    naming: Naming
    criteria: Floats | None
    raw: Sample  # before any means were taken out
    caveats: list[Caveat]
    panel: bool
    adjustments: list[Adjustment]
    settings: Settings
    given: CheckedSeries  # before anything was taken out

    def table_checks(self, examination: Examination, checks: bool, scans: bool = False) -> list[Check]:
        """Those of the time are done even without `checks`. With no lag, the order of the rows does not matter.

        Delays beyond the lags are looked for if a criterion chose the lags, or with `scans`.
        """
        caveats = [
            (name, detail)
            for name, detail in self.caveats
            if self.order.most != 0 or name not in ("time order", "uneven times")
        ]
        found = [Check(name, False, detail, voids=True) for name, detail in caveats]
        if not checks:
            return found
        found += examination.of_the_table(self.raw, self.series.columns, self.series.describe_row)
        if examination.residuals and (scans or self.criteria is not None):
            most_lags = examination.lags if self.criteria is None else len(self.criteria) - 1
            found += longer_delay(examination.delay_scan, examination.residuals, most_lags, self.criteria is not None)
        return found

    def examine(self, least_lags: int = 0, criterion: str | None = None) -> Examination:
        """Step 1, with the best lag order from `least_lags` on if a criterion chooses it."""
        lags, criterion = self.order.most or 0, criterion or self.order.criterion
        if self.criteria is not None and criterion:
            values = self.criteria[least_lags:, CRITERIA.index(criterion)]
            lags = least_lags + (int(values.argmin()) if len(values) else 0)
            if self.panel and lags > 1:
                return panel_with_lags(partial(self.with_lags, criterion=criterion), lags)
        return self.with_lags(lags, criterion)

    def with_lags(self, lags: int, criterion: str | None) -> Examination:
        step = StepOne.of(self.series.source, self.sample, self.terms, lags)
        return Examination(
            step, self.series.names, criterion, self.panel, self.series.timeline.clock.periods, self.settings.request
        )

    def facts(self, examination: Examination, *notes: str) -> dict[str, Any]:
        """The fields that all results have."""
        step, clock = examination.step, self.series.timeline.clock
        layout, n_obs = self.series.source.layout, step.innovations.leads[0].n
        used = _rows_used(layout.n_rows, n_obs, step.moments.n_missing, layout.n_recordings, len(layout.starts))
        lags, at_edge = step.innovations.window.behind, ""
        if self.criteria is not None and not self.panel and lags == len(self.criteria) - 1 > 0:
            at_edge = f"The order chosen is the largest that was tried. A max_lags above {lags} may find a better one."
        return {
            "names": self.series.names,
            "intercept": self.terms.intercept,
            "n_rows": layout.n_rows,
            "n_obs": n_obs,
            "covariates": self.series.covariates,
            "trend": self.terms.trend,
            "seasons": self.terms.seasons if self.terms.seasons > 1 else None,
            "criterion": examination.criterion,
            "panel": self.panel,
            "taken_out": self.adjustments,
            "step": (clock.count, clock.unit),
            "criteria": self.criteria,
            "notes": [note for note in (used, *self.series.timeline.notes, at_edge, *notes) if note],
        }


@contextmanager
def prepared(data: Any, settings: Settings, passes: int | None, horizon: int = 0) -> Iterator[Prepared]:
    """Within it, the kernel's faults become errors with names. `passes` are those expected, or None for no bar."""
    arguments, order, request = settings.arguments, settings.order, settings.request
    series = checked_series(data, arguments)
    if settings.leaves_out_constants and (constants := _constant_series(series)):
        arguments = replace(arguments, constants=(*arguments.constants, *constants))
        series, settings = checked_series(data, arguments), replace(settings, arguments=arguments)
    given = series
    source, columns = series.source, series.columns
    terms = Terms(
        len(series.names), len(columns) - len(series.names), settings.intercept, bool(request.trend), request.seasons
    )
    check_design(len(columns), source.layout.n_rows, order.most or 0, terms.seasons, horizon)
    panel = _is_panel(settings.panel, source.layout.n_recordings) and settings.intercept
    with ExitStack() as stack:
        # An idle BLAS thread that spins would take a core from the kernel's, and a busy one would change the last bits.
        stack.enter_context(single_threaded_blas())
        # The effects take a regression for each series, so many series make a long job of few rows.
        work = source.layout.n_rows * len(columns) ** (2 if horizon or settings.leaves_out_constants else 1)
        if passes and work >= PROGRESS_FROM and isinstance(source, LocalSource):
            passes += 2 * (order.criterion is not None)
            source.advance = stack.enter_context(pass_bar(passes, source.layout.n_rows))
        raw = draw_sample(source, len(columns), order.most or 0)
        caveats = series.timeline.caveats + _clocks(series, raw)
        naming = Naming(
            columns,
            series.describe_row,
            terms.intercept,
            missing=lambda: missing_values(columns, raw.values),
            codes=lambda: _details(codes(coded_columns(raw.values.T, columns))),
            frozen=lambda: _details(frozen_stretch(raw.values.T[: len(series.names)], raw.rows, series.describe_row)),
        )
        stack.enter_context(explaining(naming))

        sample, adjustments = raw, list[Adjustment]()
        if arguments.time_effects or (terms.seasons > 1 and source.layout.calendar):
            series, terms, more = _without_means(series, raw, terms, arguments.time_effects)
            sample, caveats = draw_sample(series.source, len(columns), order.most or 0), caveats + more
            _refuse_emptied(series, raw, sample)
        if settings.stored_terms:
            terms = replace(terms, waves=settings.stored_terms.waves, shifts=settings.stored_terms.shifts)
            source = with_terms(series.source, sample, terms)
        else:
            source, terms, adjustments = adjusted(series, sample, terms, request)
        if source is not series.source:
            series = replace(series, source=source)
            sample = draw_sample(source, len(columns), order.most or 0)
        if panel:
            sample = complete_rows_of(sample)
        naming = replace(naming, n_terms=terms.n_deterministic)
        stack.enter_context(explaining(naming))
        criteria = _criteria(source, sample, terms, order, naming) if order.criterion else None
        yield Prepared(
            series, terms, order, sample, naming, criteria, raw, caveats, panel, adjustments, settings, given
        )


def _constant_series(series: CheckedSeries) -> list[Hashable]:
    sample = draw_sample(series.source, len(series.columns), 0)
    with explaining(Naming(series.columns, series.describe_row)):
        is_constant = constant_columns(series.source, sample)
    return list(compress(series.names, is_constant))


def _details(checks: list[Check]) -> str:
    return " ".join(check.detail for check in checks)


def _is_panel(panel: bool | None, n_recordings: int) -> bool:
    if panel and n_recordings < 2:
        raise DataError(
            "panel needs several recordings, and the data are one. Name their column in groups, or pass a list."
        )
    return n_recordings >= FEWEST_FOR_A_PANEL if panel is None else panel


def _without_means(
    series: CheckedSeries, sample: Sample, terms: Terms, time_effects: bool
) -> tuple[CheckedSeries, Terms, list[Caveat]]:
    """Step 1 has the seasons of one time only, which tell those of its neighbours unless a holiday lies between."""
    if not time_effects:
        assert series.source.layout.calendar is not None
        # The seasons are among the terms too, and count there.
        source, _ = without_means(series.source, sample, Keys(series.source.layout.calendar, terms.seasons), 1)
        return replace(series, source=source), terms, []
    keys, caveats = shared_times(series.timeline)
    source, kept_share = without_means(series.source, sample, keys, 2)
    notes = [*series.timeline.notes, "Each time's mean across the recordings was taken out."]
    series = replace(series, source=source, timeline=replace(series.timeline, notes=notes))
    return series, replace(terms, kept_share=kept_share), caveats


def _refuse_emptied(series: CheckedSeries, raw: Sample, sample: Sample) -> None:
    complete = np.isfinite(sample.values).all(axis=1)
    for column, name in enumerate(series.names if complete.any() else ()):
        if np.ptp(sample.values[complete, column]) < 1e-9 * np.ptp(raw.values[complete, column]):
            raise DataError(
                f"Column {quoted(name)} depends on the time or the season alone, so nothing is left of it once their "
                "means are taken out. Name it in drop."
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
    if failed := [check.detail for check in checks if check.voids]:
        message = "\n- ".join(["The data break the model, so the error rate cannot be trusted.", *failed])
        warnings.warn(message, AssumptionWarning, stacklevel=3)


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
                f"series. Name it in time (time={name}), or in drop."
            )
    detail = (
        f"{names_listed(names[column] for column in suspects)} looks like a row counter or a time stamp, but was "
        "analysed as a series. Name it in time, or in drop."
    )
    return [("time column", detail)] if suspects else []


def _rows_used(n_rows: int, n_obs: int, n_missing: int, n_recordings: int, n_stretches: int) -> str:
    reasons = [counted(n_missing, "has a missing value", "have a missing value")] if n_missing else []
    as_lags = n_rows - n_obs - n_missing
    if as_lags:
        where = "at the start" + " of a recording" * (n_recordings > 1)
        where += " or after a gap" * bool(n_missing or n_stretches > n_recordings)
        reasons.append(f"{as_lags:,} {where} only {'serves' if as_lags == 1 else 'serve'} as lags")
    used = (
        f"{n_obs:,} of {n_rows:,} rows"
        + (f" in {n_recordings:,} recordings" if n_recordings > 1 else "")
        + " were used"
    )
    return f"{used}: {listed(reasons)}." if reasons else f"{used}."

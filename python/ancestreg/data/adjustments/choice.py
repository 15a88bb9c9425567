"""From the user's request and the data to the terms of the first stage.

The terms are chosen in a fixed order, each with the earlier ones taken out: the seasonality, a line, level shifts, a
smooth trend, and the terms that follow the dates. The first three become columns of the first stage. The others are
fitted once and subtracted. Long data choose on a sample of their rows, and are then fitted on all.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import AT_A_TIME, Flags, Floats
from ...base.blocks import Layout, Terms, Window, wave_columns
from ...base.errors import DataError
from ...base.passes import LocalSource, Source
from ...base.phrases import argument, setting
from ...base.sample import Sample, on_off_series
from ..tables.series import CheckedSeries
from ..times.calendar import Clock, in_rows
from .calendar_choice import CalendarChoice, has_curved_trends
from .calendar_terms import SMOOTH_TREND, Calendar, Subtraction, columns_of, fitted_terms, is_calendar_term
from .regression import MOST_SHIFTS, Regression, label_at, next_shift, sampled_windows, shift_positions, step_columns
from .request import Adjustment, AdjustmentRequest
from .seasonality import SeasonalityChoice

# The terms are chosen before the lag order. Two lags take up most memory, if the rows suffice for their coefficients.
FEW_LAGS, ROWS_PER_LAG = 2, 10
FEWEST_FOR_A_CURVE = 30  # rows, which is nearly four for each of its eight terms


@dataclass(frozen=True)
class Adjusted:
    source: Source  # it has a new stretch at each level shift, and the calendar terms are subtracted
    terms: Terms  # what is left to the first stage
    record: list[Adjustment]
    coefficients: Floats | None = None  # of the calendar terms, as their column × series


def adjusted(series: CheckedSeries, sample: Sample, terms: Terms, request: AdjustmentRequest) -> Adjusted:
    source, layout = series.source, series.source.layout
    shifts = shift_positions(request.shifts or (), series)
    terms = replace(terms, shifts=tuple(shifts))
    source = _with_layout(source, layout.cut_at(shifts)) if shifts else source
    means = [Adjustment("cycle", terms.seasons, name=_name_of(terms.seasons, series))] if terms.seasons > 1 else []

    chosen = Adjusted(source, terms, [])
    if request.needs_the_data:
        chosen = _chosen(source, series, sample, terms, request)
    is_curved = any(one.kind == SMOOTH_TREND for one in chosen.record)
    trends = [Adjustment("trend")] if chosen.terms.trend and not is_curved else []
    level_shifts = [Adjustment("shift", time=label_at(shift, series), position=shift) for shift in chosen.terms.shifts]
    return replace(chosen, record=[*means, *chosen.record, *trends, *level_shifts])


def _chosen(
    source: Source, series: CheckedSeries, sample: Sample, terms: Terms, request: AdjustmentRequest
) -> Adjusted:
    """Seasonality first, then the trend, level shifts and the calendar.

    Each is judged with the earlier ones taken out.
    """
    layout, clock = source.layout, series.timeline.clock
    usual_stretch = int(np.median(np.diff(layout.starts, append=layout.n_rows)))
    affordable_lags = layout.n_rows // (ROWS_PER_LAG * len(sample.centre))
    lags = max(min(FEW_LAGS, affordable_lags, usual_stretch // 4), 1)
    window = Window(terms, lags, 0, sample.centre, sample.scale)
    windows = sampled_windows(source, window, 0, layout.n_rows, is_dated=bool(clock.periods))
    if windows is None:  # the fit refuses such data
        return Adjusted(source, terms, [])

    choice = _seasonality(Regression.of(windows), series, request)
    terms = replace(terms, waves=tuple(choice.waves))
    regression, terms = _trend_and_shifts(choice.regression, source, replace(window, terms=terms), request)
    if terms.shifts != window.terms.shifts:
        source = _with_layout(source, layout.cut_at(terms.shifts))
    record = [replace(one, period=in_rows(one.period, one.name)) for one in choice.record if one.period]

    calendar, coefficients = Calendar.of(series), None
    is_on_off = on_off_series(sample, terms.n_series)
    further = _further_terms(regression, is_on_off, calendar, clock, [one.name for one in record], request)
    if further:
        terms = replace(terms, trend=terms.trend or further[0].kind == SMOOTH_TREND)
        coefficients, kept_share = fitted_terms(source, replace(window, terms=terms), calendar, further)
        coefficients[:, is_on_off] = 0
        source = held_if_small(source.changed(Subtraction(calendar, further, coefficients)), len(sample.centre))
        terms = replace(terms, kept_share=terms.kept_share * kept_share)
    if terms.waves and layout.calendar is not None:
        source = _without_waves(source, terms.waves, window)
    return Adjusted(source, terms, record + further, coefficients)


def _seasonality(regression: Regression, series: CheckedSeries, request: AdjustmentRequest) -> SeasonalityChoice:
    clock = series.timeline.clock
    choice = SeasonalityChoice(regression, series.source.layout.in_calendar(regression.windows.rows))
    if request.periods is None:
        choice.add_calendar(clock.periods)
        choice.add_peaks()
    for period in request.periods or ():
        if period > 2 * choice.span:
            raise DataError(
                f"A period of {period:g} steps in seasons is far longer than the data. Leave it out, or set "
                f"{argument('trend')}."
            )
        period = clock.with_the_night(period)
        choice.add_period(period, _name_of(period, series), is_required=True)
    return choice


def _trend_and_shifts(
    regression: Regression, source: Source, window: Window, request: AdjustmentRequest
) -> tuple[Regression, Terms]:
    rows, terms = regression.windows.rows, window.terms
    position = source.layout.locate(rows)[1]
    shifts: list[int] = []
    while True:
        # A level shift looks like a trend until it is taken out, so the trend is offered anew after each.
        with_trend = regression.offer(position[:, None].astype(float)) if request.trend is None else None
        may_shift = request.shifts is None and len(shifts) < MOST_SHIFTS
        if not may_shift or (shift := next_shift(regression, with_trend, position, window.behind, shifts)) is None:
            break
        regression = regression.with_columns(step_columns(shift, position, window.behind))
        shifts.append(_between_stretches(shift, source, window, rows))
    if with_trend:
        regression, terms = with_trend, replace(terms, trend=True)
    if shifts:
        terms = replace(terms, shifts=tuple(sorted(set(shifts))))
    return regression, terms


def _further_terms(
    regression: Regression,
    is_on_off: Flags,
    calendar: Calendar,
    clock: Clock,
    found_periods: list[str],
    request: AdjustmentRequest,
) -> list[Adjustment]:
    """The smooth trend, and then the terms that follow the dates.

    An on/off series is often made from the calendar itself, so it has no say in these terms, and is left as it is.
    """
    layout = calendar.layout
    moments = calendar.moments(regression.windows.rows)
    last_rows = np.append(layout.first_rows[1:], layout.n_rows) - 1
    ends = calendar.moments(np.concatenate([layout.first_rows, last_rows])).days
    span = (float(ends.min()), float(ends.max()))
    smooth = Adjustment(SMOOTH_TREND, numbers=span)
    if request.smooth_trend and regression.degrees < FEWEST_FOR_A_CURVE:
        raise DataError(
            f"Too few rows for a smooth trend: its eight terms need {FEWEST_FOR_A_CURVE} rows beside the lags and the "
            f"other terms, and there are {max(regression.degrees, 0)}. Set {setting('trend', True)} for a line."
        )
    if not regression.residuals.size or span[0] == span[1]:
        return []
    found = []
    if request.smooth_trend or (request.trend is None and has_curved_trends(regression, smooth, moments)):
        found.append(smooth)
        regression = regression.with_columns(columns_of([smooth], moments).toarray())
    if request.periods is None and calendar.time_at is not None and not is_on_off[regression.series].all():
        choice = CalendarChoice(regression.only(~is_on_off), regression.only(is_on_off).residuals, moments, clock, span)
        choice.add_all(found_periods, knows_summer_time=layout.calendar is not None)
        found += choice.terms
    return found


def _between_stretches(shift: int, source: Source, window: Window, sampled_rows: Any) -> int:
    """In long data, a level shift near the edge of a sampled stretch is sought again among the rows around it."""
    layout = source.layout
    while (
        layout.n_recordings == 1
        and (np.diff(sampled_rows) > 1).any()
        and len(sampled_rows) < 0.7 * np.ptp(sampled_rows)
    ):
        place = int(np.searchsorted(layout.locate(sampled_rows)[1], shift))
        low, high = sampled_rows[np.clip([place - 600, place + 600], 0, len(sampled_rows) - 1)]
        windows = sampled_windows(source, replace(window, terms=window.terms.bare()), int(low), int(high) + 1)
        if windows is None or np.ptp(windows.rows) >= 0.5 * np.ptp(sampled_rows):
            break
        regression, position = Regression.of(windows), layout.locate(windows.rows)[1]
        if (nearer := next_shift(regression, None, position, window.behind)) is None:
            break
        shift, sampled_rows = nearer, windows.rows
    return shift


@dataclass(frozen=True)
class _WaveSubtraction:
    layout: Layout
    waves: tuple[float, ...]
    amplitudes: Floats  # wave's column × column of the data

    def __call__(self, values: Any, start: int) -> Floats:
        columns = wave_columns(self.waves, self.layout.in_calendar(start + np.arange(len(values))))
        return np.asarray(values - columns.T @ self.amplitudes)


def _without_waves(source: Source, waves: tuple[float, ...], window: Window) -> Source:
    """The first stage has the waves at one time only. They tell those of its neighbours, but not across a holiday."""
    bare = replace(window, terms=Terms(len(window.centre)), behind=0)
    windows = sampled_windows(source, bare, 0, source.layout.n_rows)
    assert windows is not None
    columns = windows.centred(wave_columns(waves, source.layout.in_calendar(windows.rows)).T)
    amplitudes = np.linalg.lstsq(columns, windows.now / window.scale, rcond=1e-8)[0]
    return source.changed(_WaveSubtraction(source.layout, waves, amplitudes))


@dataclass(frozen=True)
class StoredTerms:
    """What an earlier call has chosen, placed in the present data."""

    record: list[Adjustment]
    shifts: tuple[int, ...]
    coefficients: Floats | None
    first_position: int = 0  # of these rows among those that were fitted, where the data have no dates


def with_terms(series: CheckedSeries, sample: Sample, terms: Terms, stored: StoredTerms) -> Adjusted:
    waves = tuple(frequency for one in stored.record for frequency in one.frequencies)
    terms = replace(terms, waves=waves, shifts=stored.shifts)
    source = _with_layout(series.source, series.source.layout.cut_at(terms.shifts))
    if stored.coefficients is not None:
        calendar = Calendar.of(series)
        moved = replace(calendar.layout, position=calendar.layout.position + stored.first_position)
        further = [one for one in stored.record if is_calendar_term(one)]
        source = source.changed(Subtraction(replace(calendar, layout=moved), further, stored.coefficients))
    if terms.waves and source.layout.calendar is not None:
        source = _without_waves(source, terms.waves, Window(terms, 0, 0, sample.centre, sample.scale))
    return Adjusted(source, terms, stored.record, stored.coefficients)


def held_if_small(source: Source, n_columns: int) -> Source:
    """Small data are changed once, and not in every pass."""
    n_rows = source.layout.n_rows
    if not isinstance(source, LocalSource) or n_rows * n_columns > AT_A_TIME:
        return source
    return LocalSource(source.read([(0, n_rows)]), source.layout)


def _with_layout(source: Source, layout: Layout) -> Source:
    changed = copy.copy(source)
    changed.layout = layout
    return changed


def _name_of(period: float, series: CheckedSeries) -> str:
    near = (name for name, known in series.timeline.clock.periods.items() if abs(period / known - 1) < 0.005)
    return next(near, "")

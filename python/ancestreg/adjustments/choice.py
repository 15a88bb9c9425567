"""From the user's request and the data to the terms of the first stage."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.spelling import argument
from ..data.series import CheckedSeries
from ..errors import DataError
from ..kernel.blocks import Terms, Window, wave_columns
from ..kernel.passes import Source
from ..kernel.rows import Layout
from ..kernel.sample import Sample
from ..times.clock import in_rows
from .cycles import CycleChoice
from .regression import Regression, sampled_windows
from .request import Adjustment, AdjustmentRequest
from .shift_times import label_at, shift_positions
from .shifts import MOST_SHIFTS, next_shift, step_columns

FEW_LAGS, ROWS_PER_LAG = 2, 10


def adjusted(
    series: CheckedSeries, sample: Sample, terms: Terms, request: AdjustmentRequest
) -> tuple[Source, Terms, list[Adjustment]]:
    """The source has a new stretch at each shift."""
    source, layout = series.source, series.source.layout
    shifts = shift_positions(request.shifts or (), series)
    terms = replace(terms, shifts=tuple(shifts))
    source = _with_layout(source, layout.cut_at(shifts)) if shifts else source
    cycles = [Adjustment("cycle", terms.seasons, name=_name_of(terms.seasons, series))] if terms.seasons > 1 else []

    if request.needs_the_data:
        source, terms, found = _chosen(source, series, sample, terms, request)
        cycles += found
    trends = [Adjustment("trend")] if terms.trend else []
    level_shifts = [Adjustment("shift", time=label_at(shift, series), position=shift) for shift in terms.shifts]
    return source, terms, [*cycles, *trends, *level_shifts]


def _chosen(
    source: Source, series: CheckedSeries, sample: Sample, terms: Terms, request: AdjustmentRequest
) -> tuple[Source, Terms, list[Adjustment]]:
    """Cycles first, then the trend, then shifts. Each is judged with the earlier ones taken out."""
    layout, clock = source.layout, series.timeline.clock
    usual_stretch = int(np.median(np.diff(layout.starts, append=layout.n_rows)))
    lags = max(min(FEW_LAGS, layout.n_rows // (ROWS_PER_LAG * len(sample.centre)), usual_stretch // 4), 1)
    window = Window(terms, lags, 0, sample.centre, sample.scale)
    windows = sampled_windows(source, window, 0, layout.n_rows)
    if windows is None:  # the fit refuses such data
        return source, terms, []
    position = layout.locate(windows.rows)[1]

    choice = CycleChoice(Regression.of(windows), layout.in_calendar(windows.rows))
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
    regression, terms = choice.regression, replace(terms, waves=tuple(choice.waves))

    shifts: list[int] = []
    while True:
        # A step looks like a trend until it is taken out, so the trend is offered anew after each.
        with_trend = regression.offer(position[:, None].astype(float)) if request.trend is None else None
        may_shift = request.shifts is None and len(shifts) < MOST_SHIFTS
        if not may_shift or (shift := next_shift(regression, with_trend, position, lags, shifts)) is None:
            break
        regression = regression.extended(regression.new_directions(step_columns(shift, position, lags)))
        shifts.append(_between_stretches(shift, source, replace(window, terms=terms), windows.rows))
    if with_trend:
        terms = replace(terms, trend=True)
    if shifts:
        terms = replace(terms, shifts=tuple(sorted(set(shifts))))
        source = _with_layout(source, layout.cut_at(terms.shifts))
    if terms.waves and layout.calendar is not None:
        source = _without_waves(source, terms.waves, window)
    return source, terms, [replace(one, period=in_rows(one.period, one.name)) for one in choice.cycles if one.period]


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


def with_terms(source: Source, sample: Sample, terms: Terms) -> Source:
    """Ready for terms that an earlier call has chosen."""
    source = _with_layout(source, source.layout.cut_at(terms.shifts))
    if terms.waves and source.layout.calendar is not None:
        return _without_waves(source, terms.waves, Window(terms, 0, 0, sample.centre, sample.scale))
    return source


def _with_layout(source: Source, layout: Layout) -> Source:
    changed = copy.copy(source)
    changed.layout = layout
    return changed


def _name_of(period: float, series: CheckedSeries) -> str:
    near = (name for name, known in series.timeline.clock.periods.items() if abs(period / known - 1) < 0.005)
    return next(near, "")

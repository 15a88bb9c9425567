"""The rows of the window, and the normal rows from which the model learns.

The regressors of the targets: the calendar, the inputs' responses and the controls.

The normal rows choose them all.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many
from ..base.arrays import ROWS_AT_A_TIME, Flags, Floats, Ints
from ..base.blocks import Terms
from ..base.errors import DataError
from ..base.passes import LocalSource
from ..base.phrases import argument, counted, quoted
from ..base.sample import draw_sample
from ..data.adjustments.calendar_terms import DRIFT, SMOOTH_TREND, Calendar
from ..data.adjustments.choice import adjusted
from ..data.adjustments.request import Adjustment, AdjustmentRequest
from ..data.tables.series import CheckedSeries
from ..data.times.dates import like
from ..data.times.timeline import time_text
from .grid import GridSource
from .level import MOST_STEPS
from .model import OutcomeModel, Probes, TermColumns, Transfer, first_knots
from .search import Search, first_model
from .shapes import longest_lag

FEWEST_NORMAL = 12  # with fewer, the grid of noise models decides more than the data


@dataclass(frozen=True)
class Stretches:
    normal: range
    window: range

    def without_empty_ends(self, has_values: Flags) -> "Stretches":
        """Blank rows, such as those of the works before a retrofit, must not pass for a longer record."""
        known = self.normal.start + np.flatnonzero(has_values[self.normal.start : self.normal.stop])
        if len(known) < FEWEST_NORMAL:
            raise DataError(
                f"Too few normal rows: {len(known)} have a value, where at least {FEWEST_NORMAL} are needed. Give a "
                f"later {argument('start')}, or more rows in {argument('normal')}."
            )
        return Stretches(range(known[0], known[-1] + 1), self.window)


def stretches_of(series: CheckedSeries, start: Any, end: Any, normal: Any) -> Stretches:
    layout = series.source.layout
    if layout.n_recordings > 1:
        raise DataError(
            f"what_changed takes one recording, and the data have {layout.n_recordings:,}. Choose one, or put the "
            f"others side by side as columns and name them in {argument('controls')}."
        )
    times = series.times(np.arange(layout.n_rows))
    extent = f"The data run from {time_text(times[0])} to {time_text(times[-1])}"
    window = _rows_between(times, start, end, ("start", "end"))
    if window.start >= len(times) or (window.start == 0 and normal is None):
        raise DataError(
            f"The {argument('start')} {time_text(start)} is outside the data, or has no row before it. {extent}. Give "
            "the first time at which something may have changed."
        )
    if not window:
        raise DataError(
            f"The window has no rows: {argument('end')} ({time_text(end)}) must not lie before {argument('start')} "
            f"({time_text(start)}). {extent}."
        )
    learnt = range(window.start)
    if normal is not None:
        if len(ends := one_or_many(normal)) != 2:
            raise ValueError(f"{argument('normal')} must be two times, the first and the last to learn from.")
        learnt = _rows_between(times, ends[0], ends[1], ("normal", "normal"))
    if max(learnt.start, window.start) < min(learnt.stop, window.stop):
        raise DataError(
            f"The window overlaps the rows in {argument('normal')}, so the model would learn the change as normal. Let "
            f"them end before {time_text(times[window.start])}."
        )
    if len(learnt) < FEWEST_NORMAL:
        raise DataError(
            f"Too few normal rows: {counted(len(learnt), 'row')}, where at least {FEWEST_NORMAL} are needed. {extent}. "
            f"Give a later {argument('start')}, or more rows in {argument('normal')}."
        )
    return Stretches(learnt, window)


def _rows_between(times: pd.Index, first: Any, last: Any, names: Sequence[str]) -> range:
    """Both are included. Labels that do not rise must be found exactly."""
    is_ordered = times.dtype.kind in "Mmfiu" and times.is_monotonic_increasing

    def row(time: Any, name: str, is_last: bool) -> int:
        try:
            if not is_ordered:
                return times.tolist().index(tuple(time) if isinstance(time, list) else time) + is_last
            wanted = like(_end_of(time) if is_last and times.dtype.kind == "M" else time, times[0])
            if pd.isna(wanted):
                raise ValueError
            if times.dtype.kind == "f":  # such as 1983 + 1/12, whose last digit may differ from the data's
                wanted += (1 if is_last else -1) * 1e-4 * np.ptp(times) / len(times)
            return (bisect_right if is_last else bisect_left)(times, wanted)
        except (TypeError, ValueError):
            raise DataError(
                f"{argument(name)} must be a time like those of the data, such as {time_text(times[-1])}, not "
                f"{quoted(time)}."
            ) from None

    return range(row(first, names[0], False), len(times) if last is None else row(last, names[1], True))


def _end_of(time: Any) -> Any:
    """A text that names a year, a month or a day includes all of it."""
    names_a_period = isinstance(time, str) and re.fullmatch(r"\d{4}(-\d\d?){0,2}", time.strip())
    return pd.Period(time).end_time.floor("us") if names_a_period or isinstance(time, pd.Period) else time


ROWS_PER_REGRESSOR = 8  # with fewer, the controls are pooled into one
MOST_FOR_THE_CALENDAR = 12  # series that have a say in the terms
FEWEST_FOR_SHAPES = 40  # rows; with fewer, an input acts at once
STIFFNESS = 1000  # the weight of the equation that says that the controls' weights add up to 1


@dataclass(frozen=True)
class Design:
    """As row × column, with the place of the input that each column belongs to, or −1."""

    columns: Floats
    owners: Ints
    terms: list[Adjustment]


@dataclass(frozen=True)
class Regressors:
    series: CheckedSeries
    values: Floats  # of all rows that matter, standardised by the normal ones
    stretches: Stretches
    request: AdjustmentRequest
    targets: Sequence[int]
    inputs: Sequence[int]
    controls: Sequence[int]

    @cached_property
    def _normal(self) -> Ints:
        return np.arange(self.stretches.normal.start, self.stretches.normal.stop)

    def _varying(self, columns: Sequence[int]) -> list[int]:
        normal = self.values[self._normal][:, list(columns)]
        varies = np.fmax.reduce(normal) > np.fmin.reduce(normal)
        return [column for column, own in zip(columns, varies, strict=True) if own]

    def _source(self, values: Floats) -> LocalSource:
        return LocalSource(values, self.series.source.layout.part(np.arange(len(values))))

    def _normal_only(self, columns: Sequence[int] | slice) -> LocalSource:
        """Earlier rows are missing and not cut off, so that the calendar keeps its places."""
        values = self.values[: self.stretches.normal.stop, columns].copy()
        values[: self.stretches.normal.start] = np.nan
        return self._source(values)

    @cached_property
    def terms(self) -> TermColumns:
        """No trend, drift or curve is among them: these cannot be carried forward, and the noise allows for them."""
        varying = self._varying(self.targets)
        known_shares = np.isfinite(self.values[self._normal][:, varying]).mean(axis=0)
        by_share = np.argsort(-known_shares, kind="stable")[:MOST_FOR_THE_CALENDAR]
        chosen = [varying[place] for place in by_share if known_shares[place] > 0.9 * known_shares.max()]
        record = []
        if chosen:
            source, names = self._normal_only(chosen), [self.series.names[place] for place in chosen]
            own = replace(self.series, names=names, columns=names, covariates=[], source=source)
            request = replace(self.request, trend=bool(self.request.trend), smooth_trend=False)
            terms = Terms(len(chosen), 0, True, bool(request.trend), request.seasons)
            record = adjusted(own, draw_sample(source, len(chosen), 0), terms, request).record
        kept = [one for one in record if one.kind not in ("trend", SMOOTH_TREND, DRIFT)]
        return TermColumns(Calendar.of(self.series), kept)

    def of(self, target: int) -> Design:
        """Without inputs and pooled controls, it is the same for all targets."""
        inputs, terms = self._varying(self.inputs), self.terms
        blocks = [self.values[:, [column]] for column in inputs]
        if inputs and self._varying([target]) and self._n_complete([target, *inputs]) >= FEWEST_FOR_SHAPES:
            model = self._model(target, inputs)
            grid = GridSource(self._source(self.values), *self._unit, inputs).grid([(0, len(self.values))])
            blocks, terms = [one.columns(grid)[grid.is_row] for one in model.transfers], model.terms
            for block, column in zip(blocks, inputs, strict=True):
                block[np.isnan(self.values[:, column])] = np.nan
        given = self.values[:, [*range(len(self.series.names), self.values.shape[1])]]
        if not self.pools_controls:
            given = np.concatenate([given, self.values[:, self._varying(self.controls)]], axis=1)
        owners = [np.full(block.shape[1], column) for block, column in zip(blocks, inputs, strict=True)]
        columns = np.concatenate([*blocks, given], axis=1)
        return Design(columns, np.concatenate([*owners, np.full(given.shape[1], -1)]), terms.record)

    @property
    def _unit(self) -> tuple[Floats, Floats]:
        return np.zeros(self.values.shape[1]), np.ones(self.values.shape[1])

    def _n_complete(self, columns: list[int]) -> int:
        is_complete = np.asarray(np.isfinite(self.values[self._normal][:, columns]).all(axis=1))
        return int((is_complete[1:] & is_complete[:-1]).sum())

    def _model(self, target: int, inputs: list[int]) -> OutcomeModel:
        """The transfer functions of `discover`, with their search for delays, tails and curves."""
        controls = [] if self.pools_controls else self._varying(self.controls)
        rows = GridSource(self._normal_only(slice(None)), *self._unit, [*inputs, *controls])
        grid, longest = rows.sample, longest_lag(len(self._normal), len(self._normal))
        model = first_model(grid, target, inputs, self.terms)
        model = replace(model, transfers=(*model.transfers, *map(Transfer, controls)))
        probes = [Probes(column, longest, first_knots(grid, column)) for column in inputs]
        is_chosen = self.request.periods is None and self.request.seasons == 1
        model = Search(grid, model, longest).run(
            probes, inputs, may_drop=lambda term: is_chosen and term.kind != "shift"
        )
        return replace(model, transfers=model.transfers[: len(inputs)])

    @property
    def pools_controls(self) -> bool:
        return len(self._normal) < ROWS_PER_REGRESSOR * len(self.controls)

    def calendar(self, design: Design, outcomes: Floats, normal: Ints) -> tuple[Floats, Floats]:
        """The terms' columns that stay regressors, and the part of the outcomes that is taken as known.

        Long data fix the calendar well, and their rows are averaged later. So there it is fitted by least squares, and
        only the slow columns stay.
        """
        terms, rows = replace(self.terms, record=design.terms), np.arange(len(outcomes))
        if len(normal) <= MOST_STEPS or not terms.record:
            return terms(rows), np.zeros(outcomes.shape)
        fitted = normal[np.unique(np.linspace(0, len(normal) - 1, ROWS_AT_A_TIME).astype(int))]
        columns = terms(fitted)
        others = np.column_stack([design.columns[fitted], np.ones(len(fitted)), fitted / len(rows)])
        table = np.concatenate([columns, others], axis=1)
        slopes = np.linalg.lstsq(table.T @ table, table.T @ outcomes[fitted], rcond=1e-10)[0][: columns.shape[1]]
        is_slow = np.diff(columns, axis=0).var(axis=0) < 0.01 * columns.var(axis=0)
        is_slow &= is_slow.sum() * ROWS_PER_REGRESSOR <= MOST_STEPS
        parts = map(terms, np.split(rows, np.arange(ROWS_AT_A_TIME, len(rows), ROWS_AT_A_TIME)))
        both = np.concatenate([np.concatenate([part @ slopes, part[:, is_slow]], axis=1) for part in parts])
        return both[:, outcomes.shape[1] :], both[:, : outcomes.shape[1]]


def pooled(outcome: Floats, controls: Floats, normal: Ints) -> Floats:
    """The controls' mean, with the weights that fit best among those that are not negative and add up to 1."""
    from scipy.optimize import nnls

    rows = normal[np.isfinite(outcome[normal] + controls[normal].sum(axis=1))]
    if len(rows) < 2:
        return np.full(len(outcome), np.nan)
    centred = controls[rows] - controls[rows].mean(axis=0)
    # The tolerance of SciPy's solver is absolute, so the units are taken out.
    unit = np.abs(centred).max() or 1
    with_the_sum = np.vstack([centred / unit, np.full(controls.shape[1], STIFFNESS)])
    wanted = np.append((outcome[rows] - outcome[rows].mean()) / unit, STIFFNESS)
    weights = nnls(with_the_sum, wanted, maxiter=10_000)[0]
    return np.asarray(controls[:, weights > 0] @ weights[weights > 0])

"""The regressors of the targets: the calendar, the inputs' responses and the controls.

The normal rows choose them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.blocks import Terms
from ..base.passes import LocalSource
from ..base.sample import draw_sample
from ..data.adjustments.calendar_terms import DRIFT, SMOOTH_TREND, Calendar
from ..data.adjustments.choice import adjusted
from ..data.adjustments.request import Adjustment, AdjustmentRequest
from ..data.tables.series import CheckedSeries
from .forecast import MOST_STEPS
from .grid import GridSource
from .lag_model import longest_lag
from .lag_terms import TermColumns
from .model import OutcomeModel, Transfer
from .search import Search, Wanted
from .window import Stretches

ROWS_PER_REGRESSOR = 8  # with fewer, the controls are pooled into one
MOST_FOR_THE_CALENDAR = 12  # series that have a say in the terms
FEWEST_FOR_SHAPES = 40  # rows; with fewer, an input acts at once
ROWS_AT_A_TIME = 20_000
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
        model = OutcomeModel(target, tuple(map(Transfer, inputs)), self.terms, controls)
        longest = longest_lag(len(self._normal), len(self._normal), len(inputs))
        wanted = [Wanted(column, longest, curve_from=0) for column in inputs]
        is_chosen = self.request.periods is None and self.request.seasons == 1
        return Search(rows.sample, model).run(wanted, may_drop=lambda term: is_chosen and term.kind != "shift")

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

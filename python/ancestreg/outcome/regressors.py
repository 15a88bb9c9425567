"""The regressors of the targets of `what_changed`: the calendar, the inputs' responses and the controls.

The normal rows choose them all. The inputs and the covariates get the model that `discover` would give them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import ROWS_AT_A_TIME, Floats, Ints
from ..base.blocks import Terms
from ..base.passes import LocalSource
from ..base.sample import draw_sample
from ..data.adjustments.calendar_terms import DRIFT, SMOOTH_TREND, Calendar
from ..data.adjustments.choice import adjusted
from ..data.adjustments.request import Adjustment, AdjustmentRequest
from ..data.tables.series import CheckedSeries
from .controls import MOST_WEIGHTED, pooled
from .grid import GridSource, filled
from .level import MOST_STEPS
from .model import OutcomeModel, Probes, TermColumns, Transfer, first_knots
from .search import JUMP, Search, first_model
from .shapes import longest_lag
from .stretches import Stretches

ROWS_PER_REGRESSOR = 8  # with fewer, the controls are pooled into one
MOST_FOR_THE_CALENDAR = 12  # series that have a say in the terms
FEWEST_FOR_SHAPES = 40  # rows; with fewer, an input acts at once
OF_CONTROLS = -1


@dataclass(frozen=True)
class Design:
    """As row × column, with the place of the input or covariate that each column belongs to, or `OF_CONTROLS`."""

    columns: Floats
    owners: Ints
    terms: list[Adjustment]
    # For a window at the start of the data: the share of each owner's response that stems from unknown earlier values.
    unknown_shares: dict[int, float]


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

    def _normal_only(self, values: Floats) -> LocalSource:
        """Earlier rows are missing and not cut off, so that the calendar keeps its places."""
        values = values[: self.stretches.normal.stop].copy()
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
            source, names = self._normal_only(self.values[:, chosen]), [self.series.names[place] for place in chosen]
            own = replace(self.series, names=names, columns=names, covariates=[], source=source)
            request = replace(self.request, trend=bool(self.request.trend), smooth_trend=False)
            terms = Terms(len(chosen), 0, True, bool(request.trend), request.seasons)
            record = adjusted(own, draw_sample(source, len(chosen), 0), terms, request).record
        kept = [one for one in record if one.kind not in ("trend", SMOOTH_TREND, DRIFT)]
        return TermColumns(Calendar.of(self.series), kept)

    @cached_property
    def covariates(self) -> list[int]:
        return list(range(len(self.series.names), self.values.shape[1]))

    @cached_property
    def of_controls(self) -> Floats:
        """A gap gets its expected value, as long as half of the controls are known in that row."""
        values = self.values[:, self._varying(self.controls)]
        is_unknown = np.isnan(values).sum(axis=1) > values.shape[1] / 2
        values = filled(values, np.zeros(len(values), dtype=int))
        values[is_unknown] = np.nan
        return values

    @property
    def pools_controls(self) -> bool:
        count = self.of_controls.shape[1]
        return count > max(min(len(self._normal) // ROWS_PER_REGRESSOR, MOST_WEIGHTED), 1)

    @property
    def is_shared(self) -> bool:
        """Whether all targets have the same design."""
        return not (self.inputs or self.covariates or self.pools_controls)

    def of(self, target: int) -> Design:
        controls, given = self.of_controls, self._varying([*self.inputs, *self.covariates])
        if self.pools_controls:
            controls = pooled(self.values[:, target], controls, self._normal)[:, None]
        blocks, terms, unknown_shares = [self.values[:, [column]] for column in given], self.terms, {}
        if given and self._varying([target]) and self._n_complete([target, *given]) >= FEWEST_FOR_SHAPES:
            values = np.column_stack([self.values[:, [target, *given]], controls])
            model, window = self._model(values, given), self.stretches.window
            grid = _grid_source(self._source(values), values.shape[1]).grid([(0, len(values))])
            terms = replace(model.terms, record=[one for one in model.terms.record if one.kind != JUMP])
            for place, (transfer, column) in enumerate(zip(model.transfers, given, strict=False)):
                if window.start < self._normal[0] and not transfer.shape.integrates:
                    starts = replace(transfer, starts_at_rest=False).start_columns(grid, transfer.shape.starts)
                    unknown_shares[column] = np.abs(starts[grid.is_row][window]).mean(axis=0).max(initial=0)
                    transfer = replace(transfer, starts_at_rest=True)
                blocks[place] = transfer.columns(grid)[grid.is_row]
                blocks[place][np.isnan(self.values[:, column])] = np.nan
        owners = np.repeat([*given, OF_CONTROLS], [block.shape[1] for block in (*blocks, controls)])
        return Design(np.hstack([*blocks, controls]), owners, terms.record, unknown_shares)

    def _n_complete(self, columns: list[int]) -> int:
        is_complete = np.asarray(np.isfinite(self.values[self._normal][:, columns]).all(axis=1))
        return int((is_complete[1:] & is_complete[:-1]).sum())

    def _model(self, values: Floats, given: list[int]) -> OutcomeModel:
        """The columns are the target, the `given` ones, and the controls, which act at once."""
        grid = _grid_source(self._normal_only(values), values.shape[1]).sample
        longest, names = longest_lag(len(self._normal), len(self._normal)), self.series.columns
        places = dict(zip(given, range(1, len(given) + 1), strict=True))
        searched = [place for column, place in places.items() if names.count(names[column]) <= 2]
        model = first_model(grid, 0, list(places.values()), self.terms)
        of_controls = map(Transfer, range(len(given) + 1, values.shape[1]))
        model = replace(model, transfers=(*model.transfers, *of_controls))
        probes = [Probes(place, longest, first_knots(grid, place)) for place in searched]
        forced = [place for column, place in places.items() if column in self.inputs]
        is_chosen = self.request.periods is None and self.request.seasons == 1
        return Search(grid, model, longest).run(probes, forced, lambda term: is_chosen and term.kind != "shift")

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


def _grid_source(source: LocalSource, n_columns: int) -> GridSource:
    """Of standardised columns, of which the first is the target."""
    return GridSource(source, np.zeros(n_columns), np.ones(n_columns), range(1, n_columns))

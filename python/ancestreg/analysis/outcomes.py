"""Each outcome's model, with the tests of the edges out of inputs. docs/how-much.md describes the method.

One model tests and sizes. It is searched on a sample of the rows, and fitted on all. An edge that only all rows show,
or only the groups, has its shape searched afterwards.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.errors import DataError
from ..base.p_values import holm
from ..base.phrases import argument, counted, listed, quoted
from ..base.progress import stage
from ..base.sample import Sample, draw_sample, on_off_series
from ..base.threads import run_in_order
from ..data.adjustments.calendar_terms import SMOOTH_TREND, Calendar
from ..data.adjustments.request import Adjustment
from ..outcome.fit import OutcomeFit
from ..outcome.grid import GridSource
from ..outcome.input_fit import InputTest
from ..outcome.model import (
    FEW_CHANGES,
    FEWEST_VARYING,
    OutcomeModel,
    Probes,
    TermColumns,
    Transfer,
    first_knots,
    n_changes,
)
from ..outcome.scoring import CURVE_LEVEL
from ..outcome.search import MOST_PLAUSIBLE, MOST_SEARCHED, Search, first_model
from ..outcome.shapes import longest_lag, span_filters
from .arguments import Knowledge
from .findings import Pair
from .prepared import Prepared

Result = TypeVar("Result")
LEAST_SHARE = 0.25  # of alpha, so that many outcomes do not leave a single input without power
GROUPS_SHARE = 0.3  # of alpha, for the edges that only the groups show
_WORDS = {"cycle": "the seasonality", "shift": "a level shift", "trend": "the trend", SMOOTH_TREND: "the trend"}


def is_clustered(prepared: Prepared) -> bool:
    """In a panel; and where whole recordings make the groups, if each group has two or more of them on average."""
    groups, layout = prepared.given.groups, prepared.given.source.layout
    if prepared.panel or groups is None or layout.n_recordings < 2 * len(groups.labels):
        return prepared.panel
    known = np.flatnonzero(groups.of_rows >= 0)
    within_a_recording = np.diff(layout.locate(known)[0]) == 0
    return not np.diff(groups.of_rows[known])[within_a_recording].any()


class OutcomeModels:
    """The spans of the screening blur a sharp, long delay.

    So the pairs that a VAR with more lags `leads` are searched.
    """

    def __init__(self, prepared: Prepared, knowledge: Knowledge, lags: int = 0, leads: Flags | None = None) -> None:
        series, source = prepared.given, prepared.unadjusted
        self.prepared, self.knowledge, self.notes = prepared, knowledge, list[str]()
        self.inputs: list[int] = np.flatnonzero(knowledge.inputs).tolist()
        self.covariates = list(range(len(series.names), len(series.columns)))
        sample = draw_sample(source, len(series.columns), 0)
        centre, spread = np.nanmean(sample.values, axis=0), np.nanstd(sample.values, axis=0)
        self.rows = GridSource(
            source, centre, np.where(spread > 0, spread, 1), self.inputs + self.covariates, series.groups
        )
        wanted = np.flatnonzero(knowledge.targets & ~knowledge.inputs).tolist()
        has_regressors = np.isfinite(sample.values[:, self.rows.regressors]).all(axis=1, keepdims=True)
        n_rows = int((np.isfinite(sample.values[:, wanted]) & has_regressors).mean() * source.layout.n_rows)
        # The calendar terms that a timer cannot be told from, by its column.
        self.spared: dict[int, list[Adjustment]] = {}
        self.terms = self._terms(sample)
        self.last = self._longest_lag(n_rows)
        self.longest_delay = max(self.last, lags)
        self._leads = leads if leads is not None and lags > 4 else np.zeros_like(knowledge.excluded)
        self._pooled: dict[int, OutcomeModel] = {}
        self.fits = dict(zip(wanted, self.each("Models", wanted, self._fit_of), strict=True))

    def each(self, title: str, outcomes: list[int], work: Callable[[int], Result]) -> list[Result]:
        """No outcome depends on another, so the threads change no number."""
        _ = self.rows.sample.filled, self._probes, self._dummies
        found = []
        with stage(title, len(outcomes), "outcomes") as advance:
            # With few rows, threads would only wait for each other at the interpreter.
            n_threads = len(outcomes) if self.rows.source.layout.n_rows > 3000 else 1
            for fit in run_in_order((partial(work, outcome) for outcome in outcomes), n_threads):
                found.append(fit)
                advance(1)
        return found

    def _terms(self, sample: Sample) -> TermColumns:
        """Those of the VAR, less any that would take an input out.

        A trend could pass for an input that changes once, so beside such an input there is one unless it is off.
        """
        prepared, series = self.prepared, self.prepared.given
        terms = TermColumns(Calendar.of(series), prepared.adjusted.record)
        for on_off in np.flatnonzero(on_off_series(sample, len(series.names)) & self.knowledge.inputs).tolist():
            terms, left_out = terms.sparing(sample.values[:, on_off], sample.rows)
            if left_out:
                self.spared[on_off] = [one for one in left_out if one.name]
                kinds = listed(dict.fromkeys(_WORDS.get(one.kind, "the calendar") for one in left_out))
                self.notes.append(
                    f"The effect of {quoted(series.names[on_off])} overlaps with {kinds}, so its size includes "
                    "anything else that changes at just the same times."
                )
        changes_once = any(n_changes(self.rows.sample, column) == 1 for column in self.inputs)
        if changes_once and prepared.settings.request.trend is None and not prepared.terms.trend:
            return replace(terms, record=[*terms.record, Adjustment("trend")])
        return terms

    def _longest_lag(self, n_rows: int) -> int:
        """The coefficients of a test may use up two thirds of the rows. Beyond that its errors are far too small."""
        n_recordings = self.rows.source.layout.n_recordings
        n_terms = min(self.terms(np.arange(1)).shape[1], n_rows // 3)
        n_spare = 2 / 3 * (n_rows - n_recordings - n_terms) - len(self.rows.regressors) - 1
        if n_spare < 0:
            raise DataError(
                f"{counted(len(self.inputs), 'input')} are too many for {counted(n_rows, 'complete row')}, even "
                f"without any delay. Name fewer in {argument('inputs')}, and the others in {argument('drop')}."
            )
        last = longest_lag(n_rows, n_rows / n_recordings)
        if n_spare >= len(span_filters(last)):
            return last
        self.notes.append("The rows are so few for these inputs that no delay was tested.")
        return 0

    @cached_property
    def _dummies(self) -> list[int]:
        """Of many categories or groups. They get a fixed shape, as a search for each would take too long."""
        columns = self.prepared.given.columns
        of_categories = [place for place in self.covariates if columns.count(columns[place]) > 2]
        return of_categories + (self._of_groups if len(self._of_groups) > 2 else [])

    @cached_property
    def _of_groups(self) -> list[int]:
        """None if an input that never varies within a group would be lost in them."""
        all_vary = self.rows.groups and all(self._varies[column].any() for column in self.inputs)
        return list(self.rows.dummies) if all_vary else []

    @cached_property
    def _varies(self) -> dict[int, Flags]:
        """For each input, the groups within which it varies."""
        return {column: self.variation(Transfer(column))[:, 0] > 0 for column in self.inputs}

    def variation(self, transfer: Transfer) -> Floats:
        """As group × range, from all rows: how much that range's part varies with the input within that group.

        A line through any of these cells has their slopes, weighted by it. It is 0 where too few rows differ.
        """
        values = self.rows.column(transfer.column)
        group = self.rows.groups.of_rows if self.rows.groups else np.zeros(len(values), dtype=int)
        found = np.zeros((self.rows.n_groups, len(transfer.ranges)))
        for number, cells in enumerate(found):
            parts = transfer.by_range(values[(group == number) & np.isfinite(values)])
            if len(parts):
                n_varying = (parts != np.median(parts, axis=0)).sum(axis=0)
                parts -= parts.mean(axis=0)
                cells[:] = np.maximum(parts.sum(axis=1) @ parts, 0) * (
                    n_varying >= (FEWEST_VARYING if self.rows.groups else 1)
                )
        return found

    @cached_property
    def _probes(self) -> dict[int, Probes]:
        grid, columns = self.rows.sample, [*self.rows.regressors, *self._of_groups]
        return {
            one: Probes(one, self.last, first_knots(grid, one) if self.last else ())
            for one in columns
            if one not in self._dummies
        }

    def _may_drop(self, term: Adjustment) -> bool:
        """Never a line, nor what the user has asked for, nor the wave that stands beside a timer."""
        request = self.prepared.settings.request
        asked_for = {"trend": True, "smooth trend": request.smooth_trend, "shift": request.shifts is not None}
        is_beside_a_timer = any(term.name == one.name for terms in self.spared.values() for one in terms)
        return not (asked_for.get(term.kind, request.periods is not None) or is_beside_a_timer)

    def _fit_of(self, outcome: int, forced: dict[int, Floats | None] | None = None) -> OutcomeFit:
        """The `forced` inputs are searched, each with a factor for each group if its effect differs between them."""
        grid, forced = self.rows.sample, forced or {}
        model = self._pooled.get(outcome) or first_model(grid, outcome, list(self._probes), self.terms, self._dummies)
        for place, transfer in enumerate(model.transfers):
            if (factors := forced.get(transfer.column)) is not None:
                model = model.with_transfer(place, replace(transfer, factors=tuple(factors / np.abs(factors).max())))
        unseen = [one for one in self.inputs if 0 < n_changes(grid, one) < FEW_CHANGES or self._leads[outcome, one]]
        search = Search(grid, model, self.longest_delay)
        if len(search.past.used) < len(model.transfers) + 3:
            name = quoted(self.prepared.given.names[outcome])
            raise DataError(
                f"Too few rows have both {name} and all inputs in two rows running. Set {argument('every')}, or name "
                "fewer inputs."
            )
        self._pooled[outcome] = model = search.run(
            list(self._probes.values()), [*forced, *unseen[:MOST_SEARCHED]], self._may_drop
        )
        if self.rows.groups:
            model = replace(
                model, transfers=tuple(self._by_group(search, place) for place in range(len(model.transfers)))
            )
        return self.fitted(model)

    def _by_group(self, search: Search, place: int) -> Transfer:
        """An input that varies within fewer than two groups stays whole.

        Only a curve that turns round gets its own slopes in each group: a line in each is far more precise. The groups
        then share the curve, so that it is still held fixed for the other inputs.
        """
        transfer = replace(search.model.transfers[place], factors=())
        if transfer.column not in self.inputs or self._varies[transfer.column].sum() < 2:
            return transfer
        shares_its_curve = bool(transfer.knots) and not search.turns_round(place)
        return replace(transfer, n_groups=self.rows.n_groups, shares_its_curve=shares_its_curve)

    def fitted(self, model: OutcomeModel) -> OutcomeFit:
        # Each shape costs some columns in every row and every group.
        n_shapes = max((MOST_PLAUSIBLE if self.rows.is_short else 3) // self.rows.n_groups, 2)
        transfers = tuple(replace(one, plausible=one.plausible[:n_shapes]) for one in model.transfers)
        panel, kept_share = is_clustered(self.prepared), self.prepared.share_kept_by_time_effects
        probes = [self._probes[column] for column in self.inputs]
        return OutcomeFit(self.rows, replace(model, transfers=transfers), panel, kept_share, probes)

    def fit_of(self, outcome: int) -> OutcomeFit:
        """Also of an outcome that is no target."""
        return self.fits[outcome] if outcome in self.fits else self._fit_of(outcome)

    @property
    def tests(self) -> dict[Pair, InputTest]:
        pairs = ((outcome, column, test) for outcome, fit in self.fits.items() for column, test in fit.tests.items())
        return {(outcome, column): test for outcome, column, test in pairs if self.knowledge.tested[outcome, column]}

    @cached_property
    def p_values(self) -> Floats:
        """After Holm's correction, as effect × cause. An effect that differs between the groups is not zero in all."""
        knowledge = self.knowledge
        tested = knowledge.tested & knowledge.inputs
        of_effects, of_differences = np.ones((2, *tested.shape))
        for pair, test in self.tests.items():
            of_effects[pair], of_differences[pair] = test.p_value, 1 if test.p_differs is None else test.p_differs
        # The VAR's correction counts all pairs into the targets. The share of alpha that it does not use is left here.
        counted_by_the_var = knowledge.other_series & knowledge.targets[:, None]
        used_share = (knowledge.tested & ~knowledge.inputs).sum() / counted_by_the_var.sum()
        p_values = holm(of_effects, tested) / max(1 - used_share, LEAST_SHARE)
        if self.rows.groups:
            p_values = np.minimum(p_values / (1 - GROUPS_SHARE), holm(of_differences, tested) / GROUPS_SHARE)
        return np.minimum(p_values, 1)

    def search_the_edges(self, is_edge: Flags) -> None:
        """Those whose shape has not been searched yet, or only for all groups together. The verdicts stay."""
        _, tests, forced = self.p_values, self.tests, dict[int, dict[int, Floats | None]]()
        for (outcome, column), test in tests.items():
            transfer = next(one for one in self.fits[outcome].model.transfers if one.column == column)
            differs_most = test.p_differs is not None and test.p_differs < test.p_value and test.p_value > CURVE_LEVEL
            if is_edge[outcome, column] and (differs_most or not transfer.plausible):
                forced.setdefault(outcome, {})[column] = test.t_by_group if differs_most else None
        for outcome, fit in zip(
            forced, self.each("Models", list(forced), lambda one: self._fit_of(one, forced[one])), strict=True
        ):
            fit.tests, self.fits[outcome] = self.fits[outcome].tests, fit

    def most_relevant(self, n_inputs: int) -> Ints:
        """The positions of the series that are no inputs, and of so many inputs with the least p-values."""
        least = {cause: min(fit.tests[cause].p_value for fit in self.fits.values()) for cause in self.inputs}
        return np.union1d(np.flatnonzero(~self.knowledge.inputs), sorted(least, key=least.__getitem__)[:n_inputs])

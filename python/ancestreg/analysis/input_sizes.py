"""The sizes of the inputs' effects, from each outcome's transfer functions. docs/how-much.md describes the method.

An input's effect in groups of the rows: the edges that only groups show, and the search for effects that change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress, pairwise, product

import numpy as np
import pandas as pd

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import holm
from ..base.phrases import argument, names_listed, setting
from ..data.adjustments.request import Adjustment
from ..data.times.timeline import time_text
from ..outcome.distributed_lags import CURVE_LEVEL, HINGE_SPANS, TermColumns
from ..outcome.fit import GroupColumns, OutcomeFit, p_differs, split
from ..outcome.grid import Grid, GridSource
from ..outcome.model import OutcomeModel, Transfer
from ..outcome.search import FEW_CHANGES, ROWS_PER_FILTER, Search, Wanted, n_changes
from ..outcome.shapes import Filter, Shape
from .checks.inputs import Comparison
from .findings import FEWEST_IN_A_MEAN, MOST_PANELS, Estimate, Pair, Response, means_of
from .input_edges import InputEdges
from .prepared import Prepared

# Of the pairs without an edge, so many with the least p-values get a search for their shape, up to this delay.
MOST_SEARCHED, DELAY_WITHOUT_AN_EDGE = 24, 12
# The others get these shapes, with their penalties.
SIMPLE_SHAPES = ((Shape(), 4.0), (Shape(0, 2), 8.0), (Shape(0, 0, 1, 4.0), 8.0))
SHAPES_OF_LONG_DATA = 4  # each costs a few columns in every row
# A covariate is held fixed up to the lag 4, as in the tests of the edges.
COVARIATE_FILTERS = (Filter(0), Filter(1), Filter(2), Filter(3, 2))
POINTS_IN_A_CLOUD = 400  # enough to show a bend, and few enough to be stored with the result
# Noise whose coefficients add up to more than this can pass for a slow response. A fit without any noise model is then
# its rival, if it leaves less than these shares of the outcome's variance, and of what the other leaves.
WANDERING, RIVAL_SHARES = 0.95, (0.05, 0.25)


@dataclass(frozen=True)
class Horizons:
    given: int | None  # by the user
    default: int  # that of the table of edges
    least: int  # to which the responses must reach
    may_extend: bool = True


def first_model(
    rows: GridSource, outcome: int, inputs: list[int], covariates: list[int], terms: TermColumns
) -> OutcomeModel:
    """Each input acts at once, and a covariate has as many lags as the rows allow."""
    n_filters = len(rows.sample.rows) // (ROWS_PER_FILTER * max(len(covariates), 1))
    transfers = tuple(Transfer(column) for column in inputs)
    return OutcomeModel(outcome, transfers, terms, covariates, COVARIATE_FILTERS[: max(n_filters, 1)])


def with_constants(model: OutcomeModel, rows: GridSource) -> OutcomeModel:
    """A constant for each group, unless an input that never varies within a group would be lost in these."""
    if rows.groups is None:
        return model
    all_vary = all(replace(one, n_groups=rows.n_groups).varying(rows.sample).any() for one in model.transfers)
    return replace(model, n_constants=rows.n_groups if all_vary else 1)


def _turns_round(fit: OutcomeFit, place: int) -> bool:
    """Whether a curve's first effect is significantly negative in one range and positive in another."""
    mixture, ranges = fit.mixture(place), np.eye(fit.model.transfers[place].n_parts)
    lower, _, upper = mixture.step_responses(ranges, mixture.delay(ranges), CURVE_LEVEL)[:, :, -1].T
    return bool(lower.max() > 0 > upper.min())


def is_clustered(prepared: Prepared) -> bool:
    """In a panel; and where whole recordings make the groups, if each group has two or more of them on average."""
    groups, layout = prepared.given.groups, prepared.given.source.layout
    if prepared.panel or groups is None or layout.n_recordings < 2 * len(groups.labels):
        return prepared.panel
    known = np.flatnonzero(groups.of_rows >= 0)
    within_a_recording = np.diff(layout.locate(known)[0]) == 0
    return not np.diff(groups.of_rows[known])[within_a_recording].any()


class InputSizes:
    """The model of each wanted outcome, and the estimates that follow from them."""

    def __init__(self, prepared: Prepared, edges: InputEdges, is_edge: Flags, longest_delay: int) -> None:
        self.prepared, self.edges, self.is_edge, self.longest_delay = prepared, edges, is_edge, longest_delay
        table, lag_model = edges.table, edges.model
        self.covariates = list(lag_model.covariates)
        regressors = [*lag_model.inputs, *self.covariates]
        self.rows = GridSource(table.source, table.centre, table.spread, regressors, prepared.given.groups)
        ranked = sorted(edges.tests, key=lambda pair: (not is_edge[pair], edges.tests[pair].p_value))
        n_edges = sum(is_edge[pair] for pair in ranked)
        self._ranks = {pair: rank for rank, pair in enumerate(ranked)}
        self._searched = set(ranked[: n_edges + MOST_SEARCHED])
        self.fits: dict[int, OutcomeFit] = {}
        self._straightened: list[int] = []  # the inputs whose curve became a line in each group
        self._p_differs: dict[Pair, float] = {}
        self._n_curves = 0

    @property
    def notes(self) -> list[str]:
        if not self._straightened:
            return []
        curved = names_listed(self.prepared.series.names[cause] for cause in dict.fromkeys(self._straightened))
        return [f"The effect of {curved} is curved. Each group's size is that of a line through its own rows."]

    @cached_property
    def _terms(self) -> TermColumns:
        """A trend could pass for an input that changes once, so beside such an input there is one unless it is off."""
        terms, may_add_a_trend = self.edges.terms, self.prepared.settings.request.trend is None
        changes_once = any(n_changes(self.rows.sample, column) == 1 for column in self.edges.model.inputs)
        if changes_once and may_add_a_trend and not self.prepared.terms.trend:
            return replace(terms, record=[*terms.record, Adjustment("trend")])
        return terms

    def _may_drop(self, term: Adjustment) -> bool:
        """Never a line, nor what the user has asked for."""
        request = self.prepared.settings.request
        asked_for = {"trend": True, "smooth trend": request.smooth_trend, "shift": request.shifts is not None}
        return not asked_for.get(term.kind, request.periods is not None)

    def _wanted(self, pair: Pair) -> Wanted:
        """An outcome that is no target has no tests, so all its inputs are searched for a delay and a curve."""
        if pair not in self._ranks:
            is_searched = len(self.edges.model.inputs) <= MOST_SEARCHED
            return Wanted(pair[1], self.longest_delay, curve_from=0, is_searched=is_searched)
        if not self.is_edge[pair]:
            longest_delay = min(self.longest_delay, DELAY_WITHOUT_AN_EDGE)
            return Wanted(pair[1], longest_delay, is_searched=pair in self._searched, is_refined=False)
        first_blurred_lag = HINGE_SPANS[-1][0]
        return Wanted(pair[1], self.longest_delay, self.edges.tests[pair].is_curved, first_blurred_lag)

    def fit_of(self, outcome: int) -> OutcomeFit:
        if outcome not in self.fits:
            pairs = [(outcome, cause) for cause in self.edges.model.inputs]
            wanted = [self._wanted(pair) for pair in sorted(pairs, key=lambda pair: self._ranks.get(pair, np.inf))]
            model = first_model(self.rows, outcome, [one.column for one in wanted], self.covariates, self._terms)
            search = Search(self.rows.sample, with_constants(model, self.rows))
            chosen = search.run(wanted, self._may_drop)
            self.fits[outcome] = self._fitted(self._by_group(search, wanted) if self.rows.groups else chosen)
        return self.fits[outcome]

    def _by_group(self, pooled: Search, wanted: list[Wanted]) -> OutcomeModel:
        """The model with a part for each group. An input that varies within fewer than two groups stays whole.

        The test of the difference takes the shape of the pooled fit, as a shape that was chosen for the groups would
        favour a difference. Only a curve that turns round is kept: a line in each group is far more precise.
        """
        grid, model, transfers = self.rows.sample, pooled.model, []
        fit, wanted = self._fitted(model), list(wanted)
        for place, whole in enumerate(model.transfers):
            # One test is of a factor for the whole response, and the other of all its coefficients.
            tried = [GroupColumns.of_the_response(fit, place, grid.group)]
            if len(whole.shape.filters) > 1 and not (whole.knots or fit.panel):
                tried.append(GroupColumns.of(whole.parts(grid), whole.shape.filters, grid.steps, grid.group))
            self._p_differs[model.outcome, whole.column] = p_differs(pooled, pooled.others(place), tried, fit.panel)

            # A line would miss a curve that turns round, so that keeps the knots and the shape of the pooled fit.
            turns_round = bool(whole.knots) and _turns_round(fit, place)
            if whole.knots and not turns_round:
                self._straightened.append(whole.column)
            is_searched = wanted[place].is_searched and not turns_round
            wanted[place] = replace(wanted[place], is_curved=False, curve_from=np.inf, is_searched=is_searched)
            varies = Transfer(whole.column, n_groups=self.rows.n_groups).varying(grid).sum() > 1
            own = whole if turns_round else Transfer(whole.column)
            transfers.append(replace(own, n_groups=self.rows.n_groups if varies else 1))
        first = replace(model, transfers=tuple(transfers), terms=self._terms, noise=np.zeros(0))
        return Search(grid, first).run(wanted, self._may_drop)

    def _fitted(self, model: OutcomeModel) -> OutcomeFit:
        n_shapes = None if self.rows.is_short else SHAPES_OF_LONG_DATA
        transfers = tuple(replace(one, plausible=one.plausible[:n_shapes] or SIMPLE_SHAPES) for one in model.transfers)
        panel, kept_share = is_clustered(self.prepared), self.prepared.share_kept_by_time_effects
        return OutcomeFit(self.rows, replace(model, transfers=transfers), panel, kept_share)

    def _rival_of(self, fit: OutcomeFit) -> OutcomeFit | None:
        """In a step test the noise is smooth and small, and its model takes up the slow part of the response.

        The rival is the engineer's fit: first-order responses that start at rest, by ordinary least squares.
        """
        model = fit.model
        columns = [one.column for one in model.transfers]
        most_changes = len(self.rows.sample.rows) / ROWS_PER_FILTER
        is_a_step_test = all(n_changes(self.rows.sample, column) < most_changes for column in columns)
        if model.noise.sum() < WANDERING or not is_a_step_test or len(columns) > MOST_SEARCHED:
            return None
        asked_for = [one for one in model.terms.record if one.kind != "trend" or self.prepared.settings.request.trend]
        first = first_model(self.rows, model.outcome, columns, self.covariates, replace(model.terms, record=asked_for))
        first = replace(first, transfers=tuple(Transfer(column, starts_at_rest=True) for column in columns))
        search = Search(self.rows.sample, first, has_noise_model=False)
        rival = search.run([Wanted(column) for column in columns], may_drop=lambda _: False)
        variances = np.nanvar([self.rows.sample.values[:, model.outcome], fit.sampled_noise], axis=1)
        if (search.residuals()[search.past.used].var() > RIVAL_SHARES * variances).any():
            return None
        return self._fitted(rival)

    def estimates(self, horizons: Horizons, alpha: float) -> dict[Pair, Estimate]:
        found = {}
        for outcome in sorted({outcome for outcome, _ in self._ranks}):
            fit = self.fit_of(outcome)
            rival = None if any(one.n_parts > 1 for one in fit.model.transfers) else self._rival_of(fit)
            for place, transfer in enumerate(fit.model.transfers):
                if (outcome, transfer.column) in self._ranks:
                    found[outcome, transfer.column] = self._estimate(fit, rival, place, horizons, alpha)
            self.fits[outcome] = rival or fit
        return found

    def _estimate(
        self, fit: OutcomeFit, rival: OutcomeFit | None, place: int, horizons: Horizons, alpha: float
    ) -> Estimate:
        """With a rival, the size is the rival's, the interval holds those of both fits, and the end is unsure."""
        transfer, mixture = fit.model.transfers[place], fit.mixture(place)
        grid, outcome, cause = self.rows.sample, fit.model.outcome, transfer.column
        of_rival = rival and rival.mixture(place).with_dependent_errors(rival.sampled_noise)
        shown_by_data = min(
            max((of_rival or mixture).length, 2 * horizons.default), _longest_shown(grid, cause, mixture.best.delay)
        )
        reach = max(shown_by_data if horizons.may_extend else horizons.default, 1)

        is_shown = transfer.varying(grid) if transfer.n_groups > 1 else np.ones(transfer.n_parts, dtype=bool)
        parts, weights = np.eye(transfer.n_parts)[is_shown], _response_weights(transfer, grid, is_shown)
        per_unit = self.rows.spread[outcome] / self.rows.spread[cause]
        delay = mixture.delay(parts)
        last = max(reach, horizons.least, delay)
        quantiles = per_unit * (of_rival or mixture).step_responses(weights, last, alpha)

        shown = [Response(*one[:, : reach + 1]) for one in quantiles[-len(parts) :]]
        settling = [one.settling_horizon() for one in shown if one.is_significant.any()]
        settles_at, shows_its_end = min(horizons.default, reach), False
        if settling:
            settles_at = max(delay, *(horizon for horizon, _ in settling))
            shows_its_end = all(is_shown for _, is_shown in settling)
        horizon = settles_at if horizons.given is None else horizons.given
        if of_rival:
            own, shows_its_end = per_unit * mixture.step_responses(weights, last, alpha), False
            quantiles[:, 0] = np.minimum(quantiles[:, 0], own[:, 0])
            quantiles[:, 2] = np.maximum(quantiles[:, 2], own[:, 2])

        kept = quantiles[:, :, : max(horizon, horizons.least, delay) + 1]
        response = Response(*kept[0])
        estimate = Estimate(
            delay, horizon, shows_its_end and horizon >= settles_at, response, response.last_significant
        )
        if transfer.n_groups > 1:
            estimate = self._with_groups(estimate, outcome, transfer, is_shown, kept[-len(parts) :])
        return self._with_ranges(estimate, fit, transfer, kept[1:]) if transfer.knots else estimate

    def _ranges(self, transfer: Transfer) -> list[tuple[float, float]]:
        """From the input's least value over the knots to its largest, in its own units."""
        values = self.rows.sample.values[:, transfer.column]
        bounds = np.array([np.nanmin(values), *transfer.knots, np.nanmax(values)])
        return list(pairwise(self.in_units(bounds, transfer.column).tolist()))

    def _with_groups(
        self, estimate: Estimate, outcome: int, transfer: Transfer, is_shown: Flags, quantiles: Floats
    ) -> Estimate:
        assert self.rows.groups is not None
        cells = list(product(self.rows.groups.labels, self._ranges(transfer) if transfer.knots else [(None, None)]))
        groups = [
            replace(Response(*one), start=start, end=end, group=label)
            for one, (label, (start, end)) in zip(quantiles, compress(cells, is_shown), strict=True)
        ]
        # Without a significant common effect, the pooled shape means nothing, and fixed lags take its place.
        pair = outcome, transfer.column
        has_a_shape = self.edges.tests[pair].p_value < CURVE_LEVEL
        p_value = (self._p_differs if has_a_shape else self.edges.of_groups)[pair]
        return replace(estimate, groups=groups, p_differs=p_value)

    def _with_ranges(self, estimate: Estimate, fit: OutcomeFit, transfer: Transfer, quantiles: Floats) -> Estimate:
        ranges = [
            replace(Response(*one), start=start, end=end)
            for one, (start, end) in zip(quantiles, self._ranges(transfer), strict=False)
        ]
        outcomes, spread = self.rows.sample.values[:, fit.model.outcome], self.rows.spread[fit.model.outcome]
        effect_range = float(np.nanmax(outcomes) - np.nanmin(outcomes)) * spread
        curved = replace(estimate, ranges=ranges, effect_range=effect_range)
        self._n_curves += 1
        if self._n_curves > MOST_PANELS:
            return curved
        return replace(curved, cloud=self._cloud(fit, transfer.column, curved.values_to_draw()))

    def in_units(self, standardised: Floats, column: int) -> Floats:
        return np.asarray(self.rows.centre[column] + self.rows.spread[column] * standardised)

    def _cloud(self, fit: OutcomeFit, cause: int, drawn: Floats) -> Floats:
        """Evenly spread over the ranks of the cause, as far as it is drawn. Of several recordings, it has means."""
        values = self.in_units(self.rows.sample.values[:, cause], cause)
        noise = self.rows.spread[fit.model.outcome] * fit.sampled_noise
        known = np.flatnonzero(np.isfinite(noise) & (values >= drawn[0]) & (values <= drawn[-1]))
        by_rank = known[np.argsort(values[known], kind="stable")]
        if self.rows.source.layout.n_recordings == 1:
            places = np.linspace(0, len(known) - 1, min(POINTS_IN_A_CLOUD, len(known))).round().astype(int)
            return np.array([values, noise])[:, by_rank[places]]
        if len(known) < FEWEST_IN_A_MEAN:
            return np.zeros((2, 0))
        rows_in_a_point = max(FEWEST_IN_A_MEAN, -(-len(known) // POINTS_IN_A_CLOUD))
        return np.array([means_of(one[by_rank], rows_in_a_point) for one in (values, noise)])


def _longest_shown(grid: Grid, cause: int, delay: int) -> int:
    """No response is seen for longer than most of a recording, nor than the time since its input first changed."""
    steps, values = grid.steps, grid.filled[:, cause]
    lengths = np.diff(steps.firsts, append=len(values))
    changes = np.flatnonzero((np.diff(values) != 0) & (steps.age[1:] > 0)) + 1
    steps_after = (lengths[steps.recording[changes]] - steps.age[changes]).max(initial=1) - 1
    return int(max(min(0.8 * lengths.max(), steps_after), delay + 2))


def _response_weights(transfer: Transfer, grid: Grid, is_shown: Flags) -> Floats:
    """As response × part: that of a line through all rows, of each range over all groups, and of each part shown."""
    parts, n_ranges = np.eye(transfer.n_parts)[is_shown], len(transfer.ranges)
    if transfer.n_parts == 1:
        return parts
    of_the_line = np.maximum(_line_weights(transfer, grid), 1e-9) * is_shown
    is_in_range = np.arange(transfer.n_parts) % n_ranges == np.arange(n_ranges)[:, None]
    pooled = np.vstack([of_the_line, of_the_line * is_in_range])
    return np.vstack([pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1e-300), parts])


def _line_weights(transfer: Transfer, grid: Grid) -> Floats:
    """A straight line through all rows has the slope Σ wₚ·bₚ, for the parts' slopes b and w = cov(part, x) / var(x)."""
    parts = transfer.parts(grid)[grid.is_row]
    whole = parts.sum(axis=1)
    with_whole = (whole - whole.mean()) @ parts
    return np.asarray(with_whole / with_whole.sum())


GROUPS_SHARE = 0.3  # of alpha, for the edges that only the groups show
# No shape is known before the edge is, so the tests take the first one, three and all six of these filters.
FILTERS, TRIED = (Filter(0), Filter(1), Filter(2), Filter(3, 2), Filter(5, 4), Filter(9, 8)), (1, 3, 6)
ROWS_PER_COEFFICIENT = 8  # in the smallest group; with fewer, a robust test rejects too often
FEWEST_ROWS, TWO_YEARS = 90, pd.Timedelta(days=700)  # to look for a change at all, and for one with the seasons


def with_group_tests(edges: InputEdges, prepared: Prepared, tested: Flags) -> InputEdges:
    """An effect that differs between the groups is not zero in all of them, even if its average is."""
    groups, table, inputs = prepared.given.groups, edges.table, list(edges.model.inputs)
    if groups is None:
        return edges
    covariates = list(edges.model.covariates)
    rows = GridSource(table.source, table.centre, table.spread, [*inputs, *covariates], groups)
    grid, p_values = rows.sample, np.ones(tested.shape)
    fewest_rows = np.bincount(grid.group[grid.is_row & (grid.group >= 0)]).min()
    tried = [count for count in TRIED if count == 1 or count * ROWS_PER_COEFFICIENT <= fewest_rows]
    for outcome in sorted({outcome for outcome, _ in edges.tests}):
        search = Search(grid, with_constants(first_model(rows, outcome, inputs, covariates, edges.terms), rows))
        search.run([Wanted(column, is_searched=False) for column in inputs], may_drop=lambda _: False)
        for place, cause in enumerate(inputs):
            columns = GroupColumns.of(grid.filled[:, [cause]], FILTERS, grid.steps, grid.group)
            sets = [columns.first(count) for count in tried]
            p_values[outcome, cause] = p_differs(search, search.others(place), sets, is_clustered(prepared))
    either = np.minimum(edges.p_values / (1 - GROUPS_SHARE), holm(p_values, tested) / GROUPS_SHARE)
    return replace(
        edges, p_values=np.minimum(either, 1), of_groups={pair: float(p_values[pair]) for pair in edges.tests}
    )


def comparisons(sizes: InputSizes, estimates: dict[Pair, Estimate]) -> Iterator[Comparison]:
    """An edge keeps its response, and each group gets a factor for it. Any other pair gets its first three lags."""
    grid, names = sizes.rows.sample, sizes.prepared.given.names
    if sizes.prepared.given.groups or len(grid.rows) < FEWEST_ROWS or sizes.prepared.panel:
        return
    ways = list(_ways_to_split(sizes))
    for outcome in sorted({outcome for outcome, _ in estimates}):
        fit = sizes.fits[outcome]
        if not len(fit.model.noise):  # a step test, whose errors are no guide
            continue
        search = Search(grid, fit.model)
        for place, transfer in enumerate(fit.model.transfers[:MOST_SEARCHED]):
            cause = transfer.column
            if (outcome, cause) not in estimates or n_changes(grid, cause) < 2 * FEW_CHANGES:
                continue
            own, others = estimates[outcome, cause], search.others(place)
            if sizes.is_edge[outcome, cause]:
                columns_by = partial(GroupColumns.of_the_response, fit, place)
                unit = 1 if own.ranges else own.response.estimate[own.horizon]
            else:
                columns_by = partial(GroupColumns.of, grid.filled[:, [cause]], FILTERS[:3], grid.steps)
                unit = sizes.rows.spread[outcome] / sizes.rows.spread[cause]
            for group, labels, remedy in ways:
                if unit and (found := split(search, others, columns_by(group))):
                    in_units = replace(found, sizes=unit * found.sizes, covariance=unit**2 * found.covariance)
                    yield Comparison(names[cause], names[outcome], in_units, labels, remedy, bool(own.ranges))


def _ways_to_split(sizes: InputSizes) -> Iterator[tuple[Ints, list[str], str]]:
    """Each with the group of each step, the groups in words, and the `by` that makes them."""
    times = sizes.prepared.given.times(sizes.rows.sample.rows)
    if times.nlevels > 1 or not times.is_monotonic_increasing or times.dtype.kind not in "Mfiu":
        return
    yield _stretches(times, 2)
    if times.dtype.kind == "M" and times[-1] - times[0] >= TWO_YEARS:
        quarters = pd.DatetimeIndex(times).quarter.to_numpy() - 1
        yield quarters, [f"in quarter {number}" for number in range(1, 5)], setting("by", "quarter")
    yield _stretches(times, 4)


def _stretches(times: pd.Index, count: int) -> tuple[Ints, list[str], str]:
    firsts = len(times) * np.arange(1, count) // count
    texts = [time_text(time) for time in times[firsts]]
    cuts = ", ".join(f'"{text}"' if times.dtype.kind == "M" else text for text in texts)
    between = [f"from {first} until {second}" for first, second in pairwise(texts)]
    labels = [f"before {texts[0]}", *between, f"from {texts[-1]} on"]
    group = np.searchsorted(firsts, np.arange(len(times)), side="right")
    return group, labels, f"{argument('by')} to the list of times [{cuts}]"

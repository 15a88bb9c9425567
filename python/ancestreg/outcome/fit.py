"""Fit an outcome's chosen model on all rows: the tests of its edges, and each response under its plausible shapes.

The first pass gives the products of the whitened columns, and so every regression among them. The second gives the
sums that need residuals: the middle of the sandwich, and the scores of the tests.

**An edge** is tested with columns that were fixed beforehand, beside the other regressors in their chosen shapes. Let
e be the residuals without the input, and a what those regressors leave of the tested columns. The score statistic is

    S = (Σ a·e)ᵀ·(Σ a·aᵀ·e²)⁻¹·(Σ a·e),

with the sums of each recording in a panel (Wooldridge 1991). Unlike Wald's form, it keeps its level when the input and
the noise share a volatility. But it cannot exceed the number of rows in which the input moves. So an input that
consists of a few events gets Wald's test, with the less favourable of the robust and the classical covariance.

**A size** comes from the mixture of the plausible shapes, each with the weight exp(−score / 3).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import AT_A_TIME, MOST_HELD, Flags, Floats, Ints
from ..base.least_squares import (
    LARGEST_LEVERAGE,
    LEAST_SHARE,
    Products,
    add_by_recording,
    inverse_root,
    wald,
)
from ..base.p_values import critical_value, mixture_quantiles
from ..data.adjustments.regression import term_p_values
from .grid import Grid, GridSource
from .model import (
    FEW_CHANGES,
    OutcomeModel,
    Probes,
    Transfer,
    filtered_from_rest,
    is_mostly_still,
    levels_of,
    n_changes,
    side_by_side,
    wanders,
)
from .shapes import LONGEST_LAG, SMOOTHERS, Filter, Shape, span_filters, step_responses

# A shape has the weight exp(−score / 3). Bayes would have 2, but the scores take the estimated noise model as known.
TEMPERING = 3
DELAY_LEVEL, LEADING_SHARE = 0.01, 0.5
# Of a longer response, so many steps are worked out and the others are interpolated.
MOST_STEPS = 160
# An input with fewer effective rows, (Σ a²)² / Σ a⁴, consists of a few events.
FEW_EVENTS = 20
# A shape that was searched for counts as this many tests.
N_SHAPES = 10_000
# The filters with which the groups are compared, whatever the shape.
OF_GROUPS = (Filter(0), Filter(1), *SMOOTHERS)


@dataclass(frozen=True)
class _Columns:
    """All columns that one regressor needs: under any of its shapes, and for its tests if it is an input."""

    transfer: Transfer
    probes: Probes | None
    has_levels: bool

    @cached_property
    def shapes(self) -> dict[Shape, float]:
        """With their penalties, the best first."""
        return dict(self.transfer.plausible if self.probes else ()) or {self.transfer.shape: 0}

    @cached_property
    def early(self) -> list[Filter]:
        """The lags before the delay. They give the intervals for the steps before the effect."""
        delay = self.transfer.shape.delay
        return span_filters(delay - 1) if delay and self.probes else []

    @cached_property
    def of_groups(self) -> list[Filter]:
        if self.probes is None or self.transfer.n_groups == 1:
            return []
        return [one for one in OF_GROUPS if one in self.probes.filters]

    def derivatives(self, shape: Shape) -> list[Filter]:
        """Nothing was estimated of a shape that was not searched."""
        return shape.derivatives if self.transfer.plausible else []

    @cached_property
    def filters(self) -> list[Filter]:
        of_shapes = [one for shape in self.shapes for one in (*shape.filters, *self.derivatives(shape))]
        return list(dict.fromkeys([*of_shapes, *self.early, *self.of_groups]))

    @cached_property
    def starts(self) -> list[Filter]:
        return list(dict.fromkeys(one for shape in self.shapes for one in self.starts_of(shape)))

    def starts_of(self, shape: Shape) -> list[Filter]:
        return shape.starts if shape.integrates or not self.transfer.starts_at_rest else []

    @cached_property
    def jumps(self) -> list[tuple[Any, Filter]]:
        """A jump at a knot is the derivative by its place, so with these the intervals allow for its estimation."""
        knots = () if self.has_levels else self.transfer.knots
        return [(("jump", knot), self.transfer.shape.filters[0]) for knot in knots]

    @cached_property
    def keys(self) -> list[tuple[Any, Any]]:
        """One for each column: what is filtered, and by which filter."""
        keys: list[tuple[Any, Any]] = [(part, one) for part in range(self.transfer.n_parts) for one in self.filters]
        keys += [("start", one) for one in self.starts] + self.jumps
        return keys + [("probe", number) for number in range(self.probes.width if self.probes else 0)]

    def on(self, grid: Grid, with_probes: bool = True) -> list[Floats]:
        transfer = self.transfer
        found = [transfer.filtered(grid, self.filters), transfer.start_columns(grid, self.starts)]
        if self.jumps:
            is_above = grid.filled[:, [transfer.column]] > np.array(transfer.knots)
            found.append(filtered_from_rest(is_above.astype(float), transfer.shape.filters[:1], grid.steps))
        return [*found, self.probes.on(grid)] if self.probes and with_probes else found


@dataclass
class _ScoreTest:
    """`weights` turn the `used` columns into the tested ones and, last, the outcome; each less the null model's fit."""

    used: Ints
    weights: Floats
    products: Floats  # of what they make
    degrees: float  # that the null model leaves, as a share of the rows
    sums: Floats  # Σ a·aᵀ·e²; or in a panel, each recording's Σ a·e
    fourth_powers: float = 0  # Σ a⁴ of the first tested column

    def add(self, columns: Floats, recording: Ints | None) -> None:
        *_, residuals = left = self.weights.T @ columns[self.used]
        scores = left[:-1] * residuals
        if recording is None:
            self.sums += scores @ scores.T
        else:
            add_by_recording(self.sums, scores, recording)
        self.fourth_powers += float(left[0] ** 2 @ left[0] ** 2)


@dataclass(frozen=True)
class InputTest:
    p_value: float
    strength: float  # √log(the residual variance without the input's lags / that with them)
    p_differs: float | None  # for the same effect in all groups
    t_by_group: Floats | None  # of the filter in which the groups differ most


@dataclass(frozen=True)
class ShapeFit:
    """The coefficients of one input's filters under one shape, as (part, filter), in standard deviations."""

    filters: list[Filter]
    coefficients: Floats
    robust: Floats  # HC3's covariance; in a panel, that clustered by recording
    classical: Floats
    squares: float  # of the residuals

    def step_response(self, weights: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """For a weighted sum of the parts: the estimate, and the greater of its two standard errors.

        `steps` has the filters' own step responses, as horizon × filter.
        """
        jacobian = (weights[:, None] * steps[:, None]).reshape(len(steps), len(self.coefficients))
        robust, classical = (((jacobian @ one) * jacobian).sum(axis=1) for one in (self.robust, self.classical))
        return jacobian @ self.coefficients, np.sqrt(np.maximum(robust, np.maximum(classical, 0)))


class OutcomeFit:
    """The inputs are the regressors that have `probes`.

    `kept_share` is that of the degrees of freedom which means that were taken out beforehand have left.
    """

    def __init__(
        self,
        rows: GridSource,
        model: OutcomeModel,
        panel: bool = False,
        kept_share: float = 1,
        probes: Sequence[Probes] = (),
    ) -> None:
        self.rows, self.model, self.panel, self.kept_share = rows, model, panel, kept_share
        by_column, sample = {one.column: one for one in probes}, rows.sample
        self.inputs = [
            _Columns(
                one, by_column.get(one.column), bool(one.knots) and levels_of(sample.values[:, one.column]) is not None
            )
            for one in model.transfers
        ]
        keys = [(place, key) for place, one in enumerate(self.inputs) for key in one.keys]
        # Two trends explain each other. So the test of an input that wanders also holds the outcome's own past fixed.
        self._wandering = [
            place for place, one in enumerate(self.inputs) if one.probes and wanders(sample, one.transfer.column)
        ]
        is_guarded = self._wandering and rows.source.layout.n_recordings == 1
        self._own_past = len(keys) + np.arange(len(model.noise_spans) if is_guarded else 0)
        keys += [(-1, ("past", span)) for span in model.noise_spans[: len(self._own_past)]]
        self._place = {key: number for number, key in enumerate(keys)}
        self._sums = [number for number, (_, key) in enumerate(keys) if getattr(key[1], "time_constant", 0) == np.inf]
        self._n_terms = model.terms(sample.rows[:1]).shape[1]
        n_numbers = rows.source.layout.n_rows * (self._n_terms + len(keys))
        held = list(self._white_chunks()) if rows.is_short or n_numbers <= MOST_HELD else None
        self.products = Products.empty(self._n_terms + len(keys) + 1, rows.source.layout.n_recordings)
        for columns, recording, _ in held or self._white_chunks():
            self.products.add(columns, recording)
        # From here on the terms are taken out, so only the regressors' columns and the outcome are left.
        centred, own = self.products.centred, slice(self._n_terms, None)
        self._terms_root = self.products.root(np.arange(self._n_terms), least_share=1e-8)
        self._on_terms = self._terms_root.T @ centred[:, own]
        self._products = centred[own, own] - self._on_terms.T @ self._on_terms
        self._best = [self._columns(place, one.transfer.shape, True) for place, one in enumerate(self.inputs)]
        self._inverses: dict[bytes, Floats] = {}
        self._tested = [place for place, one in enumerate(self.inputs) if one.probes]
        self._of_edges = {
            place: self._score_test(self._without(place), self._unit(self._probes(place))) for place in self._tested
        }
        self._of_groups = {place: self._groups_test(place) for place in self._tested if self.inputs[place].of_groups}
        self._second_pass(held or self._white_chunks())
        self.tests = {model.transfers[place].column: self._test(place) for place in self._tested}
        self._inverses.clear()

    def _white_chunks(self) -> Iterator[tuple[Floats, Ints, Ints]]:
        """As column × row, with the outcome last; the rows' recordings; and the rows."""
        model, sums, carried = self.model, self._n_terms + np.array(self._sums, dtype=int), None
        for grid, first_row in self.rows.chunks(model.memory):
            past, terms = model.past(grid), grid.kept(tuple(model.terms.record), partial(model.terms, grid.rows))
            columns = side_by_side([terms, *(part for one in self.inputs for part in one.on(grid)), model.values(grid)])
            if carried is not None and len(sums):  # a running sum goes on from where the last chunk left it
                step = np.searchsorted(grid.rows, first_row - 1)
                columns[np.ix_(grid.steps.recording == grid.steps.recording[step], sums)] += (
                    carried - columns[step, sums]
                )
            carried = columns[-1, sums]
            white, rows = past.whitened(columns, model.noise), grid.rows[past.used]
            if len(self._own_past):
                white = np.hstack([white[:, :-1], past.span_means(columns[:, -1]), white[:, -1:]])
            own = slice(np.searchsorted(rows, first_row), None)
            yield white[own].T, self.rows.source.layout.locate(rows[own])[0], rows[own]

    def _columns(self, place: int, shape: Shape, is_widened: bool, filters: list[Filter] | None = None) -> Ints:
        """The filters' columns by part, and then the others that the shape needs."""
        own = self.inputs[place]
        filters = filters or shape.filters + (own.derivatives(shape) if is_widened else [])
        keys: list[Any] = [(part, one) for part in range(own.transfer.n_parts) for one in filters]
        keys += [("start", one) for one in own.starts_of(shape)] + (own.jumps if is_widened else [])
        return np.array([self._place[place, key] for key in keys])

    def _probes(self, place: int) -> Ints:
        probes = self.inputs[place].probes
        return np.array([self._place[place, ("probe", number)] for number in range(probes.width if probes else 0)])

    def _without(self, place: int) -> Floats:
        """The other regressors in their best shapes, as weights of the columns."""
        own_past = self._own_past if place in self._wandering else self._own_past[:0]
        return self._unit(np.concatenate([own_past, *self._best[:place], *self._best[place + 1 :]]))

    def _unit(self, columns: Ints) -> Floats:
        weights = np.zeros((len(self._products), len(columns)))
        weights[columns, np.arange(len(columns))] = 1
        return weights

    def _inverse(self, columns: Ints) -> Floats:
        """A slight ridge gives a coefficient that the data cannot tell from others a huge variance, and not none."""
        key = columns.tobytes()
        if key not in self._inverses:
            sizes = self.products.sizes[self._n_terms + columns] + 1e-9
            products = self._products[np.ix_(columns, columns)] + np.diag(LEAST_SHARE * sizes)
            self._inverses[key] = np.linalg.inv(products)
        return self._inverses[key]

    @cached_property
    def n_clusters(self) -> int:
        return int(np.count_nonzero(self.products.counts)) if self.panel else 0

    def _degrees(self, n_columns: int) -> float:
        n_regressors = self._terms_root.shape[1] + len(self.model.noise) + n_columns
        return max(self.products.degrees * self.kept_share - n_regressors, 1)

    @property
    def degrees(self) -> float:
        return self._degrees(sum(map(len, self._best)))

    @property
    def t_degrees(self) -> float:
        return max(self.n_clusters - self.rows.n_groups, 1) if self.panel else self.degrees

    def _score_test(self, null: Floats, tested: Floats) -> _ScoreTest:
        """Both are weights of the columns."""
        weights = np.hstack([tested, self._unit(np.array([len(self._products) - 1]))])
        used = np.flatnonzero(null.any(axis=1) | weights.any(axis=1))
        null, weights, products = null[used], weights[used], self._products[np.ix_(used, used)]
        sizes = self.products.sizes[self._n_terms + used]
        with_null, of_tested = null.T @ products, weights[:, :-1].T ** 2 @ sizes
        root = inverse_root(with_null @ null, null.T**2 @ sizes + 1e-9, LEAST_SHARE)
        weights -= null @ (root @ (root.T @ (with_null @ weights)))
        # What the null model spans is not tested, or rounding would stand in for it.
        weights[:, :-1] *= ((products @ weights[:, :-1]) * weights[:, :-1]).sum(axis=0) > 1e-9 * of_tested
        share = self._degrees(root.shape[1]) / max(self.products.counts.sum(), 1)
        n_sums = len(self.products.counts) if self.panel else tested.shape[1]
        return _ScoreTest(used, weights, weights.T @ products @ weights, share, np.zeros((n_sums, tested.shape[1])))

    def _groups_test(self, place: int) -> _ScoreTest:
        """The null model has one effect for all groups. Each fixed filter is tested by group, and so is that effect."""
        own = self.inputs[place]
        transfer, filters = own.transfer, list(dict.fromkeys([*own.transfer.shape.filters, *own.of_groups]))
        columns = self._columns(place, transfer.shape, False, filters)
        n_filtered = transfer.n_parts * len(filters)
        of_parts = self._unit(columns[:n_filtered]).reshape(-1, transfer.n_parts, len(filters))
        if transfer.shares_its_curve:
            by_group, of_curve = np.split(of_parts[:, :, None], [transfer.n_groups], axis=1)
        else:
            by_group, of_curve = of_parts.reshape(len(of_parts), transfer.n_groups, -1, len(filters)), of_parts[:, :0]
        pooled = by_group.sum(axis=1).reshape(len(of_parts), -1)
        null = np.hstack(
            [pooled, of_curve.reshape(len(of_parts), -1), self._unit(columns[n_filtered:]), self._without(place)]
        )
        slopes = np.linalg.lstsq(null.T @ self._products @ null, null.T @ self._products[:, -1], rcond=1e-10)[0]
        tested = [by_group[..., filters.index(one)].sum(axis=2) for one in own.of_groups]
        tested.append(by_group.reshape(*by_group.shape[:2], -1) @ slopes[: pooled.shape[1]])
        return self._score_test(null, np.hstack(tested))

    def _second_pass(self, chunks: Iterable[tuple[Floats, Ints, Ints]]) -> None:
        """The sandwich's middle is HC3's Σ z·zᵀ·e² / (1 − h)²; in a panel, the products of each recording's Σ z·e.

        Some evenly spread rows also keep their residual and each input's whitened response, for later checks.
        """
        best, count = np.concatenate(self._best), len(self._products) - 1
        inverse, means = self._inverse(best), self.products.means
        sums = np.zeros((len(means) if self.panel else count, count))
        responses = np.column_stack([self._response_weights(place) for place in self._tested] or [np.zeros(count + 1)])
        stride, kept = 1 + self.rows.source.layout.n_rows * responses.shape[1] // AT_A_TIME, []
        for columns, recording, rows in chunks:
            centred = columns - (means[recording].T if len(means) > 1 else means.T)
            terms = self._terms_root[: self._n_terms].T @ centred[: self._n_terms]
            left = centred[self._n_terms :] - self._on_terms.T @ terms if len(terms) else centred[self._n_terms :]
            left = np.ascontiguousarray(left)
            residuals = left[-1] - np.concatenate(self._slopes) @ left[best]
            for test in (*self._of_edges.values(), *self._of_groups.values()):
                test.add(left, recording if self.panel else None)
            kept.append(np.vstack([rows, residuals, responses.T @ left])[:, ::stride])
            if self.panel:
                add_by_recording(sums, left[:-1] * residuals, recording)
                continue
            leverage = 1 / self.products.counts[recording] + (terms**2).sum(axis=0)
            leverage += (left[best] * (inverse @ left[best])).sum(axis=0)
            influence = left[:-1] * (residuals / (1 - np.minimum(leverage, LARGEST_LEVERAGE)))
            sums += influence @ influence.T
        if self.panel:
            sums = sums.T @ sums * self.n_clusters / max(self.n_clusters - self.rows.n_groups, 1)
        self._middle = sums / self.kept_share
        rows, self.white_residuals, *of_inputs = np.hstack(kept)
        self.used_rows, self.white_responses = rows.astype(int), dict(zip(self._tested, of_inputs, strict=False))

    def _response_weights(self, place: int) -> Floats:
        """Its fitted response, if that was searched; and else its lag 0."""
        if not self.inputs[place].transfer.plausible:
            return self._unit(self._probes(place)[:1])[:, 0]
        return self._unit(self._best[place]) @ (self._slopes[place] * self._is_filtered(place))

    def _is_filtered(self, place: int) -> Flags:
        first = self._place[place, self.inputs[place].keys[0]]
        return np.array([self.inputs[place].keys[column - first][0] != "start" for column in self._best[place]])

    def _score_p_value(self, test: _ScoreTest, chosen: Ints) -> float:
        """For n independent sums and k tested columns, Hotelling's (S / k)·(n − k) / (n − S) has the F distribution."""
        total = test.products[chosen, -1]
        if self.panel:
            variance, count = test.sums[:, chosen].T @ test.sums[:, chosen] / self.kept_share, float(self.n_clusters)
        else:
            variance, count = test.sums[np.ix_(chosen, chosen)] / test.degrees, self.degrees
        statistic, n_tested = wald(total, variance)
        if not 0 < n_tested < count:
            return 1.0
        return float(
            fdtrc(n_tested, count - n_tested, statistic / n_tested * (count - n_tested) / max(count - statistic, 1e-9))
        )

    def _wald_p_value(self, fit: "ShapeFit") -> float:
        p_values = []
        for covariance, degrees in ((fit.robust, self.t_degrees), (fit.classical, self.degrees)):
            statistic, n_tested = wald(fit.coefficients, covariance)
            p_values.append(fdtrc(n_tested, degrees, statistic / n_tested) if n_tested else 1)
        return float(max(p_values))

    def _f_test(self, products: Floats, columns: Ints) -> float:
        explained, n_tested = wald(products[columns, -1], products[np.ix_(columns, columns)])
        left = np.array([products[-1, -1] - explained])
        return float(term_p_values(np.array([explained]), left, n_tested, max(self.degrees - n_tested, 1))[0])

    def _test(self, place: int) -> InputTest:
        """The tests of the probes share the level, by Bonferroni's inequality."""
        own, test = self.inputs[place], self._of_edges[place]
        assert own.probes is not None
        products = test.products
        is_sparse = not self.panel and is_mostly_still(self.rows.sample, own.transfer.column)
        has_few_events = is_sparse and products[0, 0] ** 2 < FEW_EVENTS * test.fourth_powers
        p_values = []
        for columns, share in own.probes.tests:
            if has_few_events:
                robust = self._wald_p_value(self._fit(place, self._probes(place)[columns], [], len(columns)))
                p_values.append(max(robust, self._f_test(products, columns)) / share)
            else:
                p_values.append(self._score_p_value(test, columns) / share)
        # The spans blur a sharp, long delay, and do not reach beyond the dead time of a step test.
        is_rare = n_changes(self.rows.sample, own.transfer.column) < FEW_CHANGES
        if own.transfer.plausible and (is_rare or own.transfer.shape.delay > 4) and own.transfer.n_groups == 1:
            of_shape = self._unit(self._columns(place, own.transfer.shape, False))
            classical = self._f_test(
                self._score_test(self._without(place), of_shape).products, np.arange(of_shape.shape[1])
            )
            robust = self._wald_p_value(self.shape_fit(place, own.transfer.shape, False))
            p_values.append(N_SHAPES * max(classical, robust))
        spans = own.probes.tests[0][0]
        explained = wald(products[spans, -1], products[np.ix_(spans, spans)])[0]
        share_left = np.clip(1 - explained / max(products[-1, -1], 1e-300), 1e-12, 1)
        strength = float(np.sqrt(-np.log(share_left)))
        return InputTest(min(*p_values, 1), strength, *self._difference(place))

    def _difference(self, place: int) -> tuple[float | None, Floats | None]:
        """The pooled response has half of the level if it was searched, and the fixed filters share the rest."""
        if (test := self._of_groups.get(place)) is None:
            return None, None
        by_test = np.arange(test.sums.shape[1]).reshape(-1, self.rows.n_groups)
        p_values = np.array([self._score_p_value(test, columns) for columns in by_test])
        n_fixed = len(by_test) - 1
        shares = (
            np.append(np.full(n_fixed, 0.5 / n_fixed), 0.5)
            if self.inputs[place].transfer.plausible
            else 1 / len(by_test)
        )
        clearest = by_test[p_values[:-1].argmin()]
        t_values = test.products[clearest, -1] / np.sqrt(test.products.diagonal()[clearest].clip(1e-300))
        return float(min((p_values / shares).min(), 1)), t_values

    def shape_fit(
        self, place: int, shape: Shape, is_widened: bool = True, extra: list[Filter] | None = None
    ) -> ShapeFit:
        """With the other regressors in their best shapes."""
        own = self.inputs[place]
        filters = list(dict.fromkeys([*shape.filters, *(own.derivatives(shape) if is_widened else ()), *(extra or ())]))
        return self._fit(
            place, self._columns(place, shape, is_widened, filters), filters, own.transfer.n_parts * len(filters)
        )

    def _fit(self, place: int, own_columns: Ints, filters: list[Filter], n_wanted: int) -> ShapeFit:
        columns = np.concatenate([own_columns, *self._best[:place], *self._best[place + 1 :]])
        inverse, with_outcome, own = self._inverse(columns), self._products[columns, -1], slice(n_wanted)
        slopes, total = inverse @ with_outcome, self._products[-1, -1]
        squares = max(total - slopes @ with_outcome, 1e-12 * total, 1e-300)
        robust = inverse[own] @ self._middle[np.ix_(columns, columns)] @ inverse[own].T
        classical = inverse[own, own] * squares / self._degrees(len(columns))
        return ShapeFit(filters, slopes[own], robust, classical, squares)

    def fixed_mixture(self, place: int, is_by_part: bool) -> "Mixture":
        """For an input without an edge. A shape that was searched for would flatter its own size.

        It has the spans of its probes; or for each of its parts, the filters with which the groups are compared.
        """
        own = self.inputs[place]
        assert own.probes is not None
        filters = own.of_groups if is_by_part else span_filters(own.probes.last)
        n_wanted = len(filters) * (own.transfer.n_parts if is_by_part else 1)
        columns = self._columns(place, Shape(), False, filters) if is_by_part else self._probes(place)[:n_wanted]
        fit = self._fit(place, columns, filters, n_wanted)
        return Mixture([fit], np.ones(1), LONGEST_LAG, Shape(), fit, fit, 0, self.t_degrees)

    @cached_property
    def _slopes(self) -> list[Floats]:
        """Of each regressor's columns in its best shape, with their derivatives."""
        best = np.concatenate(self._best)
        slopes = self._inverse(best) @ self._products[best, -1]
        return np.split(slopes, np.cumsum([len(columns) for columns in self._best])[:-1])

    def explained(self, grid: Grid) -> Floats:
        """What each regressor adds to the outcome, in standard deviations, as step × regressor.

        What the values before the data have left behind is not in it. The noise model can hide that, and then its
        coefficient is arbitrary. The drift of a running sum is in it.
        """
        found = []
        for place, (own, columns, slopes) in enumerate(zip(self.inputs, self._best, self._slopes, strict=True)):
            counts = self._is_filtered(place) | own.transfer.shape.integrates
            own_columns = np.hstack(own.on(grid, with_probes=False))[:, columns - self._place[place, own.keys[0]]]
            found.append(own_columns @ (slopes * counts))
        return np.column_stack(found)

    @cached_property
    def sampled_explained(self) -> Floats:
        return self.explained(self.rows.sample)

    @cached_property
    def _sampled_terms(self) -> tuple[Flags, Floats]:
        """The known steps, and on these an orthonormal basis of the terms and the starts."""
        grid, model = self.rows.sample, self.model
        is_known = model.is_known(grid)
        terms = grid.kept(tuple(model.terms.record), partial(model.terms, grid.rows))
        starts = [one.start_columns(grid, one.shape.starts) for one in model.transfers if one.plausible]
        columns = np.column_stack([terms, *starts])
        centred = (columns - grid.steps.means(columns, is_known.astype(float)))[is_known]
        products = centred.T @ centred
        return is_known, centred @ inverse_root(products, products.diagonal() + 1e-9, LEAST_SHARE)

    def without_terms(self, values: Floats) -> Floats:
        """What the constants, the terms and the starts leave of some sampled values; missing where they are unknown."""
        is_known, basis = self._sampled_terms
        centred = (values - self.rows.sample.steps.means(values[:, None], is_known.astype(float))[:, 0])[is_known]
        left = np.full(len(is_known), np.nan)
        left[is_known] = centred - basis @ (centred @ basis)
        return left

    def left_by(self, explained: Floats) -> Floats:
        return self.without_terms(self.model.values(self.rows.sample)[:, 0] - explained)

    @cached_property
    def sampled_noise(self) -> Floats:
        return self.left_by(self.sampled_explained.sum(axis=1))

    def mixture(self, place: int) -> "Mixture":
        own = self.inputs[place]
        plain = {shape: self.shape_fit(place, shape, is_widened=False) for shape in own.shapes}
        degrees = self.degrees / own.transfer.inflation
        scores = np.array([degrees * np.log(plain[shape].squares) + cost for shape, cost in own.shapes.items()])
        weights = np.exp((scores.min() - scores) / TEMPERING)
        best = list(own.shapes)[int(scores.argmin())]
        return Mixture(
            fits=[self.shape_fit(place, shape) for shape in own.shapes],
            weights=weights / weights.sum(),
            length=max(shape.length for shape in own.shapes),
            best=best,
            plain=plain[best],
            early=self.shape_fit(place, own.transfer.shape, extra=own.early),
            n_early=own.transfer.shape.delay,
            # Under a shared volatility, a robust error rests on the few rows in which that is high.
            degrees=min(self.t_degrees, max(self.degrees / own.transfer.inflation**3, 5)),
        )


@dataclass(frozen=True)
class Mixture:
    """One input's fits under its plausible shapes, with their weights."""

    fits: list[ShapeFit]
    weights: Floats
    length: int
    best: Shape
    plain: ShapeFit  # of the best shape, without its derivatives
    early: ShapeFit  # with the `n_early` lags before the delay too
    n_early: int
    degrees: float

    def with_dependent_errors(self, noise: Floats) -> "Mixture":
        """Without a noise model, residuals with the autocorrelation ρ raise the variances by (1 + ρ) / (1 − ρ)."""
        known = noise[np.isfinite(noise)]
        estimated = known[1:] @ known[:-1] / (known @ known)
        largest = 1 - 2 / len(known)  # at which all rows count as about one
        correlation = np.clip(estimated, 0, largest)
        factor = (1 + correlation) / (1 - correlation)
        fits = [replace(fit, robust=factor * fit.robust, classical=factor * fit.classical) for fit in self.fits]
        return replace(self, fits=fits)

    def delay(self, parts: Floats) -> int:
        """The first step from the best shape's delay on at which the response of one of the parts is significant.

        An earlier step counts too if its response, with one standard error more, is half of that.
        """
        last = max([self.best.delay + len(self.best.filters), *self.best.further])
        steps = step_responses(self.plain.filters, last)
        critical = critical_value(DELAY_LEVEL / len(parts), self.degrees)
        responses = [self.plain.step_response(weights, steps) for weights in parts]
        sizes = np.abs([estimate for estimate, _ in responses])
        errors = np.array([error for _, error in responses])
        is_significant = sizes > critical * errors
        if not is_significant.any():
            return self.best.delay
        step = int(is_significant.any(axis=0).argmax())
        part = int(is_significant[:, step].argmax())
        return int((sizes[part] + errors[part] >= LEADING_SHARE * sizes[part, step]).argmax())

    def step_responses(self, parts: Floats, horizon: int, alpha: float) -> Floats:
        """The mixture's quantiles α/2, ½ and 1 − α/2, as weighted sum of the parts × quantile × horizon from 0.

        Before the delay the shapes say that nothing happens. There the interval comes from the fit with those lags.
        """
        integrates = any(one.time_constant == np.inf for fit in self.fits for one in fit.filters)
        settled = horizon if integrates else min(horizon, 2 * self.length)
        near = np.arange(min(settled, self.n_early + MOST_STEPS // 2) + 1)
        far = np.geomspace(near[-1] + 1, settled + 1, MOST_STEPS // 2).round().astype(int) - 1
        at = np.union1d(near, far)
        of_shapes = [step_responses(fit.filters, settled)[at] for fit in self.fits]
        n_early = min(self.n_early, horizon + 1)
        before_the_delay = step_responses(self.early.filters, n_early)[:n_early]
        critical, found = critical_value(alpha, self.degrees), []
        for weights in parts:
            responses = [fit.step_response(weights, steps) for fit, steps in zip(self.fits, of_shapes, strict=True)]
            estimates, errors = np.array(responses).swapaxes(0, 1)
            quantiles = mixture_quantiles(self.weights, estimates, errors, alpha, self.degrees)
            lower, median, upper = (np.interp(np.arange(horizon + 1), at, one) for one in quantiles)
            estimate, error = self.early.step_response(weights, before_the_delay)
            lower[:n_early] = np.minimum(lower[:n_early], estimate - critical * error)
            upper[:n_early] = np.maximum(upper[:n_early], estimate + critical * error)
            found.append([lower, median, upper])
        return np.array(found)

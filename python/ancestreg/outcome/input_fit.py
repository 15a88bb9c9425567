"""One input beside the other regressors in their chosen shapes: the test of its edge, and its fit under each shape.

Those regressors are taken out of all of the input's columns once. Every regression is then one among these columns
alone (Frisch and Waugh 1933).

An edge is tested with columns that were fixed beforehand. Let e be the residuals without the input, and a what the
other regressors leave of the tested columns. The score statistic is

    S = (Σ a·e)ᵀ·(Σ a·aᵀ·e²)⁻¹·(Σ a·e),

with the sums of each recording in a panel (Wooldridge 1991). Unlike Wald's form, it keeps its level when the input and
the noise share a volatility. But it cannot exceed the number of rows in which the input moves. So an input that
consists of a few events gets Wald's test, with the less favourable of the robust and the classical covariance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Flags, Floats, Ints
from ..base.least_squares import LEAST_SHARE, add_by_recording, inverse_root, wald
from ..data.adjustments.regression import term_p_values
from .grid import Grid
from .mixture import Mixture, ShapeFit
from .model import FEW_CHANGES, Probes, Transfer, filtered_from_rest, is_mostly_still, n_changes
from .shapes import LONGEST_LAG, SMOOTHERS, Filter, Shape, span_filters

# A shape has the weight exp(−score / 3). Bayes would have 2, but the scores take the estimated noise model as known.
TEMPERING = 3
# An input with fewer effective rows, (Σ a²)² / Σ a⁴, consists of a few events.
FEW_EVENTS = 20
# A shape that was searched for counts as this many tests.
N_SHAPES = 10_000
# The filters with which the groups are compared, whatever the shape.
OF_GROUPS = (Filter(0), Filter(1), *SMOOTHERS)


@dataclass(frozen=True)
class RegressorColumns:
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
        return list(dict.fromkeys(one for shape in self.shapes for one in self.transfer.starts_of(shape)))

    @cached_property
    def jumps(self) -> list[tuple[Any, Filter]]:
        """A jump at a knot is the derivative by its place, so with these the intervals allow for its estimation."""
        knots = () if self.has_levels else self.transfer.knots
        return [(("jump", knot), self.transfer.shape.filters[0]) for knot in knots]

    @cached_property
    def places(self) -> dict[tuple[Any, Any], int]:
        """Of each column, by what is filtered and by which filter. The probes follow these."""
        keys: list[tuple[Any, Any]] = [(part, one) for part in range(self.transfer.n_parts) for one in self.filters]
        keys += [("start", one) for one in self.starts] + self.jumps
        return {key: place for place, key in enumerate(keys)}

    @property
    def width(self) -> int:
        return len(self.places) + (self.probes.width if self.probes else 0)

    def of_shape(self, shape: Shape, is_widened: bool, filters: list[Filter] | None = None) -> Ints:
        """The places of the filters' columns by part, and then of the others that the shape needs."""
        filters = filters or shape.filters + (self.derivatives(shape) if is_widened else [])
        keys: list[Any] = [(part, one) for part in range(self.transfer.n_parts) for one in filters]
        keys += [("start", one) for one in self.transfer.starts_of(shape)] + (self.jumps if is_widened else [])
        return np.array([self.places[key] for key in keys])

    @cached_property
    def best(self) -> Ints:
        return self.of_shape(self.transfer.shape, is_widened=True)

    @cached_property
    def is_filtered(self) -> Flags:
        """Of the `best` columns, those that are no starts."""
        return np.array([kind != "start" for kind, _ in self.places])[self.best]

    @cached_property
    def running_sums(self) -> list[int]:
        return [place for (_, one), place in self.places.items() if one.time_constant == np.inf]

    def on(self, grid: Grid, with_probes: bool = True) -> list[Floats]:
        transfer = self.transfer
        found = [transfer.filtered(grid, self.filters)]
        if self.starts:
            found.append(transfer.start_columns(grid, self.starts))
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
class Counts:
    """What a fit's degrees of freedom follow from."""

    n_rows: int
    n_recordings: int
    n_clusters: int  # the recordings with any rows in a panel, and else 0
    n_groups: int
    kept_share: float  # of the degrees of freedom, that means which were taken out beforehand have left
    spare: float  # the degrees of freedom that the constants, the terms and the noise leave
    n_best: int  # the columns of all regressors in their best shapes

    def degrees_beside(self, n_columns: int) -> float:
        return max(self.spare - n_columns, 1)

    @property
    def degrees(self) -> float:
        return self.degrees_beside(self.n_best)

    @property
    def t_degrees(self) -> float:
        return max(self.n_clusters - self.n_groups, 1) if self.n_clusters else self.degrees


class InputFit:
    """Its columns are the input's own, those of the outcome's past if that is held fixed, and last the outcome.

    `products` are theirs once the other regressors are taken out, which span `n_others` dimensions. `ridge` gives a
    coefficient that the data cannot tell from others a huge variance, and not none.
    """

    def __init__(
        self, columns: RegressorColumns, products: Floats, ridge: Floats, sizes: Floats, n_others: int, counts: Counts
    ) -> None:
        assert columns.probes is not None
        self.columns, self.transfer, self.probes, self.counts = columns, columns.transfer, columns.probes, counts
        self._products, self._ridged, self._sizes, self._n_others = products, products + ridge, sizes, n_others
        self._unit: Floats = np.eye(len(products))
        self._of_probes = np.arange(len(columns.places), columns.width)
        self._own_past = self._unit[:, columns.width : -1]
        self._of_edge = self._score_test(self._own_past, self._unit[:, self._of_probes])
        self._of_groups = self._groups_test() if columns.of_groups else None
        self._sums = np.zeros((counts.n_recordings if counts.n_clusters else columns.width, columns.width))

    def add(self, left: Floats, residuals: Floats, recording: Ints | None) -> None:
        """Some rows of its columns, less the other regressors. The `residuals` are over 1 − h, except in a panel."""
        for test in filter(None, (self._of_edge, self._of_groups)):
            test.add(left, recording)
        influence = left[: self.columns.width] * residuals
        if recording is None:
            self._sums += influence @ influence.T
        else:
            add_by_recording(self._sums, influence, recording)

    @cached_property
    def _middle(self) -> Floats:
        """Of the sandwich: HC3's Σ z·zᵀ·e² / (1 − h)²; in a panel, the products of each recording's Σ z·e."""
        counts = self.counts
        if not counts.n_clusters:
            return self._sums / counts.kept_share
        return self._sums.T @ self._sums * counts.n_clusters / counts.t_degrees / counts.kept_share

    def _score_test(self, null: Floats, tested: Floats) -> _ScoreTest:
        """Both are weights of the columns."""
        weights = np.hstack([tested, self._unit[:, -1:]])
        used = np.flatnonzero(null.any(axis=1) | weights.any(axis=1))
        null, weights, products, sizes = null[used], weights[used], self._products[used][:, used], self._sizes[used]
        of_tested, n_regressors = sizes @ weights[:, :-1] ** 2, self._n_others
        if null.size:
            with_null = null.T @ products
            root = inverse_root(with_null @ null, sizes @ null**2 + 1e-9, LEAST_SHARE)
            weights -= null @ (root @ (root.T @ (with_null @ weights)))
            n_regressors += root.shape[1]
        # What the null model spans is not tested, or rounding would stand in for it.
        squares_left = ((products @ weights[:, :-1]) * weights[:, :-1]).sum(axis=0)
        weights[:, :-1] *= squares_left > 1e-9 * of_tested
        share = self.counts.degrees_beside(n_regressors) / max(self.counts.n_rows, 1)
        n_sums = self.counts.n_recordings if self.counts.n_clusters else tested.shape[1]
        return _ScoreTest(used, weights, weights.T @ products @ weights, share, np.zeros((n_sums, tested.shape[1])))

    def _groups_test(self) -> _ScoreTest:
        """The null model has one effect for all groups. Each fixed filter is tested by group, and so is that effect."""
        transfer, of_groups = self.transfer, self.columns.of_groups
        filters = list(dict.fromkeys([*transfer.shape.filters, *of_groups]))
        columns = self._unit[:, self.columns.of_shape(transfer.shape, False, filters)]
        of_filters, of_starts = np.split(columns, [transfer.n_parts * len(filters)], axis=1)
        of_parts = of_filters.reshape(-1, transfer.n_parts, len(filters))
        n_by_group = transfer.n_groups if transfer.shares_its_curve else transfer.n_parts
        by_group = of_parts[:, :n_by_group].reshape(len(of_parts), transfer.n_groups, -1, len(filters))
        of_curve = of_parts[:, n_by_group:]
        pooled = by_group.sum(axis=1).reshape(len(of_parts), -1)
        null = np.hstack([pooled, of_curve.reshape(len(of_parts), -1), of_starts, self._own_past])
        slopes = np.linalg.lstsq(null.T @ self._products @ null, null.T @ self._products[:, -1], rcond=1e-10)[0]
        tested = [by_group[..., filters.index(one)].sum(axis=2) for one in of_groups]
        tested.append(by_group.reshape(*by_group.shape[:2], -1) @ slopes[: pooled.shape[1]])
        return self._score_test(null, np.hstack(tested))

    def _score_p_value(self, test: _ScoreTest, chosen: Ints) -> float:
        """For n independent sums and k tested columns, Hotelling's (S / k)·(n − k) / (n − S) has the F distribution."""
        counts = self.counts
        if counts.n_clusters:
            variance: Floats = test.sums[:, chosen].T @ test.sums[:, chosen] / counts.kept_share
        else:
            variance = test.sums[chosen[:, None], chosen] / test.degrees
        statistic, n_tested = wald(test.products[chosen, -1], variance)
        count = counts.n_clusters or counts.degrees
        if not 0 < n_tested < count:
            return 1.0
        f_value = statistic / n_tested * (count - n_tested) / max(count - statistic, 1e-9)
        return float(fdtrc(n_tested, count - n_tested, f_value))

    def _wald_p_value(self, fit: ShapeFit) -> float:
        p_values = []
        for covariance, degrees in ((fit.robust, self.counts.t_degrees), (fit.classical, self.counts.degrees)):
            statistic, n_tested = wald(fit.coefficients, covariance)
            p_values.append(fdtrc(n_tested, degrees, statistic / n_tested) if n_tested else 1)
        return float(max(p_values))

    def _f_test(self, products: Floats, columns: Ints) -> float:
        explained, n_tested = wald(products[columns, -1], products[columns[:, None], columns])
        left, degrees = (
            np.array([products[-1, -1] - explained]),
            self.counts.degrees_beside(self.counts.n_best + n_tested),
        )
        return float(term_p_values(np.array([explained]), left, n_tested, degrees)[0])

    def test(self, sample: Grid) -> InputTest:
        """The tests of the probes share the level, by Bonferroni's inequality."""
        transfer, products = self.transfer, self._of_edge.products
        has_few_rows = products[0, 0] ** 2 < FEW_EVENTS * self._of_edge.fourth_powers
        has_few_events = has_few_rows and not self.counts.n_clusters and is_mostly_still(sample, transfer.column)
        p_values = []
        for columns, share in self.probes.tests:
            if has_few_events:
                robust = self._wald_p_value(self._fit(self._of_probes[columns], [], len(columns)))
                p_values.append(max(robust, self._f_test(products, columns)) / share)
            else:
                p_values.append(self._score_p_value(self._of_edge, columns) / share)
        # The spans blur a sharp, long delay, and do not reach beyond the dead time of a step test.
        is_rare = n_changes(sample, transfer.column) < FEW_CHANGES
        if transfer.plausible and (is_rare or transfer.shape.delay > 4) and transfer.n_groups == 1:
            of_shape = self._unit[:, self.columns.of_shape(transfer.shape, False)]
            classical = self._f_test(self._score_test(self._own_past, of_shape).products, np.arange(of_shape.shape[1]))
            robust = self._wald_p_value(self.shape_fit(transfer.shape, False))
            p_values.append(N_SHAPES * max(classical, robust))
        spans = self.probes.tests[0][0]
        explained = wald(products[spans, -1], products[spans[:, None], spans])[0]
        share_left = min(max(1 - explained / max(products[-1, -1], 1e-300), 1e-12), 1)
        return InputTest(min(*p_values, 1), float(np.sqrt(-np.log(share_left))), *self._difference())

    def _difference(self) -> tuple[float | None, Floats | None]:
        """The pooled response has half of the level if it was searched, and the fixed filters share the rest."""
        if (test := self._of_groups) is None:
            return None, None
        by_test = np.arange(test.sums.shape[1]).reshape(-1, self.counts.n_groups)
        p_values = np.array([self._score_p_value(test, columns) for columns in by_test])
        shares = np.full(len(by_test), 1 / len(by_test))
        if self.transfer.plausible:
            shares[:-1], shares[-1] = 0.5 / (len(by_test) - 1), 0.5
        clearest = by_test[p_values[:-1].argmin()]
        t_values = test.products[clearest, -1] / np.sqrt(test.products.diagonal()[clearest].clip(1e-300))
        return float(min((p_values / shares).min(), 1)), t_values

    def shape_fit(self, shape: Shape, is_widened: bool = True, extra: list[Filter] | None = None) -> ShapeFit:
        derivatives = self.columns.derivatives(shape) if is_widened else []
        filters = list(dict.fromkeys([*shape.filters, *derivatives, *(extra or ())]))
        return self._fit(
            self.columns.of_shape(shape, is_widened, filters), filters, self.transfer.n_parts * len(filters)
        )

    def _fit(self, columns: Ints, filters: list[Filter], n_wanted: int) -> ShapeFit:
        block, own = (columns[:, None], columns), slice(n_wanted)
        inverse, with_outcome = np.linalg.inv(self._ridged[block]), self._ridged[columns, -1]
        slopes = inverse @ with_outcome
        squares = max(self._ridged[-1, -1] - slopes @ with_outcome, 1e-12 * self._sizes[-1], 1e-300)
        robust = inverse[own] @ self._middle[block] @ inverse[own].T
        n_columns = self.counts.n_best - len(self.columns.best) + len(columns)
        classical = inverse[own, own] * (squares / self.counts.degrees_beside(n_columns))
        return ShapeFit(filters, slopes[own], robust, classical, squares)

    def fixed_mixture(self, is_by_part: bool) -> Mixture:
        """For an input without an edge. A shape that was searched for would flatter its own size.

        It has the filters of its probes; or for each of its parts, those with which the groups are compared. The
        smoothers are among both, as a response that went on beyond the last span would bias the spans.
        """
        filters = self.columns.of_groups if is_by_part else self.probes.filters
        n_wanted = len(filters) * (self.transfer.n_parts if is_by_part else 1)
        columns = self.columns.of_shape(Shape(), False, filters) if is_by_part else self._of_probes[:n_wanted]
        fit = self._fit(columns, filters, n_wanted)
        return Mixture([fit], np.ones(1), LONGEST_LAG, Shape(), fit, fit, 0, self.counts.t_degrees)

    def mixture(self) -> Mixture:
        shapes, transfer, counts = self.columns.shapes, self.transfer, self.counts
        plain = [self.shape_fit(shape, is_widened=False) for shape in shapes]
        scores = counts.degrees / transfer.inflation * np.log([fit.squares for fit in plain]) + list(shapes.values())
        weights = np.exp((scores.min() - scores) / TEMPERING)
        return Mixture(
            fits=[self.shape_fit(shape) for shape in shapes],
            weights=weights / weights.sum(),
            length=max(shape.length for shape in shapes),
            best=list(shapes)[scores.argmin()],
            plain=plain[scores.argmin()],
            early=self.shape_fit(transfer.shape, extra=self.columns.early),
            n_early=transfer.shape.delay,
            # Under a shared volatility, a robust error rests on the few rows in which that is high.
            degrees=min(counts.t_degrees, max(counts.degrees / transfer.inflation**3, 5)),
        )

"""Choose an outcome's model by penalised likelihood: one input at a time, in turn with the noise.

A score is −2 log-likelihood plus the penalties below, so the least is the best.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LEAST_SHARE, inverse_root, wald
from ..data.adjustments.request import Adjustment
from .distributed_lags import CURVE_LEVEL, knots_of
from .grid import Grid
from .model import OutcomeModel, Transfer, filtered_from_rest, noise_spans
from .shapes import GRID_RATIO, MOST_FUNCTIONS, Catalogue, Dictionary, Family, Shape, shapes_at, shapes_by_delay

PENALTY = 4  # for each parameter: twice AIC's, as many shapes are tried
KNOT_PENALTY = 8  # for the search of a knot, beside its coefficients
# A drift of the noise can pass for a tail whose time constant exceeds this share of the rows. Each doubling pays.
SLOW_SHARE, SLOW_PENALTY = 1 / 60, 3
PLAUSIBLE, MOST_PLAUSIBLE = 12, 8  # so many shapes whose score is within this of the best enter the intervals
ROWS_PER_FILTER = 30
# An input with fewer changes, such as a law, gets only simple shapes. A rich one could pass for any trend.
FEW_CHANGES = 6
MOST_KNOTS, KNOTS_TRIED = 3, 32
# A range holds at least so many rows, and this share of them, so that no single heat wave gets one to itself.
FEWEST_IN_A_RANGE, LEAST_SHARE_IN_A_RANGE = 15, 0.025
ROUNDS = 3
RELATED = 0.2  # the correlation from which one input may stand in for another
TERM_LEVEL = 0.05
# While shapes are tried, a calendar term of more columns counts as one: its fitted values.
WIDE_TERM = 16


@dataclass(frozen=True)
class Wanted:
    """What the tests of the edges say of one input."""

    column: int
    longest_delay: int = 0
    is_curved: bool = False
    curve_from: float = np.inf  # from this delay on the tests could not see a curve, so the search looks for one
    is_searched: bool = True  # otherwise it keeps the shape and the knots that it has
    is_refined: bool = True  # whether it is searched again, once the other inputs have their shapes


def n_changes(grid: Grid, column: int) -> int:
    values = grid.values[:, column]
    is_known = np.isfinite(values)
    changes = (np.diff(values[is_known]) != 0) & (np.diff(grid.steps.recording[is_known]) == 0)
    return int(np.count_nonzero(changes))


@dataclass(frozen=True)
class _Partial:
    """The products of some whitened columns and the outcome, once all other regressors are taken out of them."""

    products: Floats
    with_outcome: Floats
    squares: float  # of the outcome
    sizes: Floats
    degrees: int

    def squares_left(self, places: Ints) -> Floats:
        """The residual sum of squares of each regression. `places` is as regression × regressor."""
        products = self.products[places[:, :, None], places[:, None, :]]
        diagonal = np.arange(places.shape[1])
        products[:, diagonal, diagonal] += LEAST_SHARE * self.sizes[places] + 1e-30
        with_outcome = self.with_outcome[places]
        slopes = np.linalg.solve(products, with_outcome[..., None])[..., 0]
        return np.maximum(self.squares - (slopes * with_outcome).sum(axis=1), 1e-12 * self.squares + 1e-300)

    def combined(self, weights: Floats, n_parts: int) -> "_Partial":
        """Each part's columns are replaced by their combinations with these weights. Any further columns stay."""
        n_own = n_parts * weights.shape[1]

        def times(matrix: Floats) -> Floats:
            by_part = matrix[:n_own].reshape(n_parts, weights.shape[1], -1)
            return np.concatenate([(weights @ by_part).reshape(-1, matrix.shape[1]), matrix[n_own:]])

        products, with_outcome = times(times(self.products).T), times(self.with_outcome[:, None])[:, 0]
        own_sizes = self.sizes[:n_own].reshape(n_parts, -1) @ (weights**2).T
        return _Partial(products, with_outcome, self.squares, np.append(own_sizes, self.sizes[n_own:]), self.degrees)


class Search:
    """It holds the model that is the best so far, with its columns on the sample.

    Without a noise model it fits by ordinary least squares, and tries only first-order responses.
    """

    def __init__(self, grid: Grid, model: OutcomeModel, has_noise_model: bool = True) -> None:
        n_rows = int(model.is_known(grid).sum())
        self.grid, self.has_noise_model = grid, has_noise_model
        spans = noise_spans(n_rows, len(grid.rows) / len(grid.steps.firsts))
        self.model = model if len(model.noise) else replace(model, noise_spans=spans)
        self.past, self.outcome = self.model.past(grid), model.values(grid)
        self.terms = {one: replace(model.terms, record=[one])(grid.rows) for one in model.terms.record}
        self._terms_in_brief, self._round = list(self.terms.values()), 0
        self.given = model.given_columns(grid)
        self.inputs = [one.columns(grid) for one in model.transfers]

    def run(self, wanted: Sequence[Wanted], may_drop: Callable[[Adjustment], bool]) -> OutcomeModel:
        """`wanted` has an entry for each of the model's inputs, the most significant first."""
        self._refit_terms(lambda _: False)
        self.fit_noise()
        for number in range(ROUNDS if self.has_noise_model else 2 * ROUNDS):
            before, self._round = self._choices, number
            for place, one in enumerate(wanted):
                if one.is_searched and (one.is_refined or not number):
                    self._choose(place, one)
            self._refit_terms(may_drop)
            if before == self._choices and self.has_noise_model:
                break
        self.fit_noise(n_iterations=4)
        return self.model

    @property
    def _choices(self) -> list[object]:
        """What counts as a change: not a small step of a time constant."""
        shapes = [one.shape for one in self.model.transfers]
        speeds = [round(np.log2(shape.slowest + 1)) for shape in shapes]
        sizes = [(shape.delay, len(shape.filters)) for shape in shapes]
        return [speeds, sizes, len(self.terms), [len(one.knots) for one in self.model.transfers]]

    def design(self, without: int | None = None) -> Floats:
        inputs = [columns for place, columns in enumerate(self.inputs) if place != without]
        return np.concatenate([*self._terms_in_brief, self.given, *inputs], axis=1)

    def white(self, columns: Floats) -> Floats:
        return self.past.centred(self.past.whitened(columns, self.model.noise))

    def residuals(self) -> Floats:
        """The noise at each step, from generalised least squares."""
        design = self.design()
        white = self.white(np.concatenate([design, self.outcome], axis=1))
        products = white.T @ white
        root = inverse_root(products[:-1, :-1], products.diagonal()[:-1] + 1e-9, LEAST_SHARE)
        slopes = root @ (root.T @ products[:-1, -1])
        return np.asarray(self.outcome[:, 0] - design @ slopes)

    def fit_noise(self, n_iterations: int = 2) -> None:
        """Cochrane and Orcutt's iteration."""
        for _ in range(n_iterations * self.has_noise_model):
            self.model = replace(self.model, noise=self.past.autoregression(self.residuals()))

    def others(self, place: int | None) -> Floats:
        """An orthonormal basis of the whitened regressors, without those of one input."""
        white = self.white(self.design(without=place))
        products = white.T @ white
        return np.asarray(white @ inverse_root(products, products.diagonal() + 1e-9, LEAST_SHARE))

    def _partial(self, columns: Floats, others: Floats) -> _Partial:
        white, outcome = self.white(columns), self.white(self.outcome)[:, 0]
        outcome -= others @ (others.T @ outcome)
        products, on_others = white.T @ white, others.T @ white
        degrees = max(self.past.degrees - others.shape[1] - len(self.model.noise), 1)
        left = products - on_others.T @ on_others
        return _Partial(left, outcome @ white, float(outcome @ outcome), products.diagonal(), degrees)

    def _choose(self, place: int, wanted: Wanted) -> None:
        transfer, others = self.model.transfers[place], self.others(place)
        terciles = knots_of(self.grid.values[:, wanted.column])
        if not transfer.plausible:
            transfer = self._with_shape(replace(transfer, knots=terciles if wanted.is_curved else ()), wanted, others)
            may_hide_a_curve = not transfer.knots and transfer.shape.delay >= wanted.curve_from
            if may_hide_a_curve and self._bends(transfer, terciles, others):
                transfer = replace(transfer, knots=terciles)
        if transfer.knots:
            transfer = replace(transfer, knots=self._knots(transfer, others) or terciles)
        if transfer.knots or self.model.transfers[place].plausible:
            transfer = self._with_shape(transfer, wanted, others)

        transfers = list(self.model.transfers)
        has_changed = (transfer.shape, transfer.knots) != (transfers[place].shape, transfers[place].knots)
        transfers[place] = transfer
        self.model = replace(self.model, transfers=tuple(transfers))
        if has_changed:
            self.inputs[place], self.past = transfer.columns(self.grid), self.model.past(self.grid)
            self.fit_noise()

    def _with_shape(self, transfer: Transfer, wanted: Wanted, others: Floats) -> Transfer:
        grid = self.grid
        n_steps = int(np.diff(grid.steps.firsts, append=len(grid.rows)).max())
        longest_delay, slowest = wanted.longest_delay, float(n_steps)
        # A related input can mislead a first search. Without one, or after a second, the neighbourhood suffices.
        if transfer.plausible and (transfer.knots or self._round > 1 or not self._is_related(transfer.column)):
            shapes = [shape for shape, _ in transfer.plausible]
            longest_delay = min(longest_delay, max(shape.delay + 2 * shape.n_even for shape in shapes) + 2)
            slowest = min(slowest, 8 * max(4, *(shape.slowest for shape in shapes)))
        dictionary = Dictionary.reaching(longest_delay, slowest)
        filtered = filtered_from_rest(transfer.parts(grid), dictionary.filters, grid.steps)
        starts = transfer.start_columns(grid, dictionary.time_constants)
        partial = self._partial(np.concatenate([filtered, starts], axis=1), others)
        is_rare = n_changes(grid, wanted.column) < FEW_CHANGES
        most_filters = (2 if is_rare else MOST_FUNCTIONS + 1) if self.has_noise_model else 1
        scorer = _ShapeScorer(partial, dictionary, transfer.n_parts, n_steps, is_rare, most_filters)
        plausible = scorer.plausible()
        return replace(transfer, shape=plausible[0][0], plausible=plausible)

    def _is_related(self, column: int) -> bool:
        others = [one.column for one in self.model.transfers if one.column != column]
        covariances = self.grid.filled[:, column] @ self.grid.filled[:, others] / len(self.grid.rows)
        return bool((np.abs(covariances) > RELATED).any())

    def _hinges(self, transfer: Transfer, knots: Sequence[float]) -> Floats:
        """The input, and its excess over each knot, through the shape's filters."""
        values = self.grid.filled[:, [transfer.column]]
        hinges = np.concatenate([values, np.maximum(values - np.array(knots), 0)], axis=1)
        return filtered_from_rest(hinges, transfer.shape.filters, self.grid.steps)

    def _bends(self, transfer: Transfer, knots: Sequence[float], others: Floats) -> bool:
        """The test for a curve, with its hinges passed through the shape: Wald's, with White's covariance."""
        if not knots:
            return False
        white = self.white(np.concatenate([self._hinges(transfer, knots), self.outcome], axis=1))
        white -= others @ (others.T @ white)
        line, rest = np.split(white, [len(transfer.shape.filters)], axis=1)
        rest = rest - line @ np.linalg.lstsq(line, rest, rcond=1e-8)[0]
        scores = rest[:, :-1] * rest[:, -1:]
        statistic, n_tested = wald(scores.sum(axis=0), scores.T @ scores)
        return bool(n_tested and fdtrc(n_tested, len(scores), statistic / n_tested) < CURVE_LEVEL)

    def _knots(self, transfer: Transfer, others: Floats) -> tuple[float, ...]:
        """At least one. After each that is added, every knot moves to its best place given the others."""
        places = _knot_places(self.grid.values[self.past.used, transfer.column])
        if not len(places):
            return ()
        partial = self._partial(self._hinges(transfer, places.tolist()), others)
        ordered = np.sort(self.grid.filled[self.past.used, transfer.column])
        n_below, n_filters = np.searchsorted(ordered, places), len(transfer.shape.filters)
        fewest = max(FEWEST_IN_A_RANGE, LEAST_SHARE_IN_A_RANGE * len(ordered))

        def best_beside(kept: list[int]) -> tuple[int, float]:
            hinges = np.array([[-1, *kept, new] for new in range(len(places))]) + 1
            columns = (hinges[:, :, None] * n_filters + np.arange(n_filters)).reshape(len(places), -1)
            scores = partial.degrees * np.log(partial.squares_left(columns))
            is_crowded = (np.abs(n_below[:, None] - n_below[kept]) < fewest).any(axis=1)
            scores[is_crowded] = np.inf
            return int(scores.argmin()), float(scores.min())

        chosen: list[int] = []
        least = np.inf
        while len(chosen) < MOST_KNOTS:
            knots = [*chosen, best_beside(chosen)[0]]
            for _ in range(2 * len(knots)):
                moved, score = best_beside(knots[1:])
                knots = [*knots[1:], moved]
            score += len(knots) * (KNOT_PENALTY + PENALTY * n_filters)
            if score >= least or len(set(knots)) < len(knots):
                break
            chosen, least = knots, score
        return tuple(sorted(places[chosen].tolist()))

    def _refit_terms(self, may_drop: Callable[[Adjustment], bool]) -> None:
        """And drop those that Fisher's F does not need. A season that the temperature explains would blur its size."""
        if not self.terms:
            return
        white = self.white(np.concatenate([*self.terms.values(), self.given, *self.inputs, self.outcome], axis=1))
        products = white.T @ white
        owner = np.repeat(np.arange(len(self.terms)), [columns.shape[1] for columns in self.terms.values()])

        def fit(dropped: list[int]) -> tuple[Floats, float, int]:
            kept = np.delete(np.arange(len(products) - 1), np.flatnonzero(np.isin(owner, dropped)))
            root = inverse_root(products[np.ix_(kept, kept)], products.diagonal()[kept] + 1e-9, LEAST_SHARE)
            rotated, slopes = root.T @ products[kept, -1], np.zeros(len(products) - 1)
            slopes[kept] = root @ rotated
            residual_squares = max(products[-1, -1] - rotated @ rotated, 1e-300)
            degrees = max(self.past.degrees - len(rotated), 1)
            return slopes, residual_squares, degrees

        dropped: list[int] = []
        slopes, squares, degrees = fit(dropped)
        for place, term in reversed(list(enumerate(self.terms))):
            if not may_drop(term):
                continue
            without = fit([*dropped, place])
            n_terms = without[2] - degrees  # 0 if the sample does not show this term
            f_value = max(without[1] - squares, 0) / max(n_terms, 1) / (squares / degrees)
            # The time of a level shift was searched among all rows.
            level = TERM_LEVEL / degrees if term.kind == "shift" else TERM_LEVEL
            if n_terms and fdtrc(n_terms, degrees, f_value) > level:
                dropped.append(place)
                slopes, squares, degrees = without

        kept_terms = {place: term for place, term in enumerate(self.terms.items()) if place not in dropped}
        self._terms_in_brief = [
            columns if columns.shape[1] <= WIDE_TERM else columns @ slopes[np.flatnonzero(owner == place), None]
            for place, (_, columns) in kept_terms.items()
        ]
        self.terms = dict(kept_terms.values())
        self.model = replace(self.model, terms=replace(self.model.terms, record=list(self.terms)))
        self.fit_noise(n_iterations=1)


def _knot_places(values: Floats) -> Floats:
    """Quantiles that lie closer together in the tails, where thresholds are. Rain's dry days do not count."""
    values = values[np.isfinite(values)]
    above_floor = values[values > values.min()]
    if len(above_floor) < 3 * FEWEST_IN_A_RANGE:
        return np.zeros(0)
    least_share = max(FEWEST_IN_A_RANGE / len(above_floor), LEAST_SHARE_IN_A_RANGE)
    angles = np.linspace(np.arcsin(least_share**0.5), np.arccos(least_share**0.5), KNOTS_TRIED)
    places = np.unique(np.quantile(above_floor, np.sin(angles) ** 2, method="lower"))
    return np.asarray(places[places < values.max()])


@dataclass(frozen=True)
class _ShapeScorer:
    partial: _Partial  # of each part through the dictionary, and then of a start column for each time constant
    dictionary: Dictionary
    n_parts: int
    n_steps: int
    is_rare: bool
    most_filters: int

    @cached_property
    def _most_filters(self) -> int:
        affordable = max(self.partial.degrees // ROWS_PER_FILTER, min(2, self.partial.degrees // (4 * self.n_parts)), 1)
        return min(affordable, self.most_filters)

    def _penalties(self, family: Family) -> Floats:
        """Most effects begin early, so the delay d has the prior 1 / (1 + d)."""
        example = family.shapes[0]
        n_parameters = self.n_parts * len(example.filters) + len(example.derivatives)
        # A start column is no parameter of the response, and pays only what it gains by chance.
        penalties = PENALTY * n_parameters + bool(example.slowest) + 2 * np.log1p(family.delays)
        slowness = np.maximum(family.slowest / max(SLOW_SHARE * self.n_steps, 4), 1)
        penalties += SLOW_PENALTY * np.log2(slowness)
        return np.asarray(penalties + KNOT_PENALTY * (self.is_rare & (family.delays > 0)))

    def _best_of_families(self, catalogue: Catalogue, refines: bool = True) -> list[tuple[float, Shape, float]]:
        """Each with its score and its penalty."""
        partial, n_filters = self.partial.combined(catalogue.coordinates, self.n_parts), len(catalogue.coordinates)
        found = []
        for family in catalogue.families:
            places = [family.places + part * n_filters for part in range(self.n_parts)]
            if family.slowest.any():
                start = np.searchsorted(self.dictionary.time_constants, family.slowest)
                places.append(self.n_parts * n_filters + start[:, None])
            squares, penalties = partial.squares_left(np.hstack(places)), self._penalties(family)
            scores = partial.degrees * np.log(squares) + penalties
            best = int(scores.argmin())
            shape, score = family.shapes[best], scores[best]
            if refines and shape.n_functions and not shape.slow_constant and 0 < best < len(scores) - 1:
                shape, least = _between_neighbours(shape, *squares[best - 1 : best + 2])
                score = partial.degrees * np.log(least) + penalties[best]
            found.append((float(score), shape, float(penalties[best])))
        return found

    def plausible(self) -> tuple[tuple[Shape, float], ...]:
        """From the delay that the simple shapes suggest, earlier ones are tried as long as they stay plausible."""
        simple = self._best_of_families(shapes_by_delay(self.dictionary), refines=False)
        delay = min(simple, key=lambda one: one[0])[1].delay
        found: list[tuple[float, Shape, float]] = []
        while delay >= 0:
            own = self._best_of_families(shapes_at(self.dictionary, delay, self._most_filters))
            found += own
            best_here, best_so_far = (min(score for score, _, _ in shapes) for shapes in (own, found))
            is_plausible = best_here < best_so_far + PENALTY / 2
            delay = delay - 1 if is_plausible or not delay else 0
        found.sort(key=lambda one: one[0])
        return tuple(
            (shape, penalty) for score, shape, penalty in found[:MOST_PLAUSIBLE] if score < found[0][0] + PLAUSIBLE
        )


def _between_neighbours(shape: Shape, quicker: float, own: float, slower: float) -> tuple[Shape, float]:
    """The vertex of the parabola through the residual squares at three time constants of the grid, and its height."""
    curvature = quicker - 2 * own + slower
    if own > min(quicker, slower) or curvature <= 0:
        return shape, own
    offset = (quicker - slower) / (2 * curvature)
    least = max(own - curvature * offset**2 / 2, own / 2)
    return replace(shape, time_constant=float(shape.time_constant * GRID_RATIO**offset)), least

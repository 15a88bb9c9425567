"""Which regressors promise an effect, and the score of each shape. Both need only products of whitened columns.

For n degrees of freedom and the residual sum of squares R, a shape has the score n·log R plus its penalties. The least
is the best. All regressions that are compared are solved at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LEAST_SHARE, inverse_root, squares_in_turn
from .model import Probes
from .shapes import (
    GRID_RATIO,
    MOST_FUNCTIONS,
    Catalogue,
    Dictionary,
    Shape,
    coordinates,
    shapes_at,
    shapes_by_delay,
    swings_near,
)

PENALTY = 4  # for each parameter: twice AIC's, as many shapes are tried
KNOT_PENALTY = 8  # for the search of a knot, beside its coefficients
# A drift of the noise can pass for a tail whose time constant exceeds this share of the rows. Each doubling pays.
SLOW_SHARE, SLOW_PENALTY = 1 / 60, 3
ROWS_PER_FILTER = 30
PROMISING = 0.05  # the p-value of the screening below which a regressor may be searched
CURVE_LEVEL = 0.001

Scored = tuple[float, Shape, float]  # the score, the shape and its penalty


@dataclass(frozen=True)
class Partial:
    """The products of some whitened columns and, last, the outcome, once all other regressors are taken out of them."""

    products: Floats
    sizes: Floats  # the columns' sums of squares before that; 0 for the outcome
    degrees: int

    @property
    def squares(self) -> float:
        """Of the outcome."""
        return max(float(self.products[-1, -1]), 1e-300)

    @property
    def ridge(self) -> Floats:
        """With it, a column that the others span, or that is zero, explains nothing."""
        return LEAST_SHARE * self.sizes + 1e-30

    def squares_left(self, places: Ints) -> Floats:
        """The residual sum of squares of each regression. `places` is as regressor × regression."""
        with_outcome = np.vstack([places, np.full(places.shape[1], len(self.sizes) - 1)])
        products = self.products.take(len(self.sizes) * with_outcome[:, None] + with_outcome)
        products.reshape(-1, places.shape[1])[:: len(places) + 2] += self.ridge[with_outcome]
        return np.asarray(squares_in_turn(products)[-1])

    def given(self, places: Ints) -> "Partial":
        """With these columns among the other regressors."""
        with_them = self.products[places]
        on_them = inverse_root(with_them[:, places], self.sizes[places] + 1e-9, LEAST_SHARE).T @ with_them
        return Partial(self.products - on_them.T @ on_them, self.sizes, self.degrees)

    def combined(self, weights: Floats, n_parts: int) -> "Partial":
        """Each part's columns are replaced by their combinations with these weights. Any further columns stay."""
        n_own = n_parts * weights.shape[1]

        def times(matrix: Floats) -> Floats:
            by_part = matrix[:n_own].reshape(n_parts, weights.shape[1], -1)
            return np.concatenate([(weights @ by_part).reshape(-1, matrix.shape[1]), matrix[n_own:]])

        own_sizes = self.sizes[:n_own].reshape(n_parts, -1) @ (weights**2).T
        return Partial(times(times(self.products).T), np.append(own_sizes, self.sizes[n_own:]), self.degrees)


class Promise(NamedTuple):
    """What the screening says of a regressor. The first two rank it."""

    p_value: float
    negative_f_value: float
    is_curved: bool
    reach: int  # the longest delay that is worth trying


def promises(probes: Sequence[Probes], partials: Sequence[Partial], longest_delay: int) -> list[Promise]:
    """From Fisher's F of each regressor's probes. These have the same filters, but not all have hinges."""
    widest = max(probes, key=lambda one: one.width)
    widths, degrees = np.array([one.width for one in probes]), np.array([one.degrees for one in partials])
    products = np.repeat(np.eye(widest.width + 1)[:, :, None], len(probes), axis=2)
    for own, width, partial in zip(products.transpose(2, 0, 1), widths, partials, strict=True):
        own[:width, :width] = partial.products[:-1, :-1] + np.diag(partial.ridge[:-1])
        own[-1, -1] = partial.squares
        own[:width, -1] = own[-1, :width] = partial.products[-1, :-1]

    def in_turn(columns: Ints) -> Floats:
        with_outcome = np.append(columns, -1)
        return squares_in_turn(products[with_outcome[:, None], with_outcome])

    def f_test(before: Floats, after: Floats, n_tested: Any) -> tuple[Floats, Floats]:
        n_tested, n_left = np.maximum(n_tested, 1), np.maximum(degrees - n_tested, 1)
        f_values = np.maximum(before - after, 0) / n_tested / (after / n_left)
        return f_values, fdtrc(n_tested, n_left, f_values)

    # The tests share the level, by Bonferroni's inequality.
    least, whole_share = np.full(len(probes), np.inf), np.zeros(len(probes))
    for columns, share in widest.tests:
        squares, n_tested = in_turn(columns), (columns[:, None] < widths).sum(axis=0)
        least = np.minimum(least, f_test(squares[0], squares[-1], n_tested)[1] / share, out=least, where=n_tested > 0)
        whole_share += share * (n_tested > 0)
    p_values = least * whole_share

    # The smoothers come first, then the spans, and then the hinges.
    n_spans, n_lines = len(widest.tests[0][0]), len(widest.filters)
    squares = in_turn(np.r_[n_spans:n_lines, :n_spans, n_lines : widest.width])
    f_values, _ = f_test(squares[0], squares[n_lines], n_lines)
    are_curved = f_test(squares[n_lines], squares[-1], widths - n_lines)[1] < CURVE_LEVEL
    # The last span that adds to the earlier ones and the smoothers tells how far the single lags must reach.
    of_spans, reaches = squares[n_lines - n_spans :], np.full(len(probes), 8)
    for span in range(5, n_spans):
        adds = f_test(of_spans[span], of_spans[span + 1], 1)[0] > 6
        reaches[adds & (p_values < PROMISING)] = widest.filters[span].start + widest.filters[span].length - 1
    reaches = np.minimum(reaches + 4 * (reaches < widest.last), longest_delay)
    columns_of_promises = (np.minimum(p_values, 1 - are_curved), -f_values, are_curved, reaches)
    return list(map(Promise, *(one.tolist() for one in columns_of_promises)))


@dataclass(frozen=True)
class ShapeScorer:
    partial: Partial  # of each part through the dictionary, and then of a start column for each time constant
    dictionary: Dictionary
    n_parts: int
    n_steps: int
    is_rare: bool
    most_filters: int
    has_noise_model: bool

    @cached_property
    def _most_filters(self) -> int:
        affordable = max(self.partial.degrees // ROWS_PER_FILTER, min(2, self.partial.degrees // (4 * self.n_parts)), 1)
        return min(affordable, self.most_filters)

    def _penalties(self, catalogue: Catalogue) -> Floats:
        """Most effects begin early, so the delay d has the prior 1 / (1 + d)."""
        n_parameters, integrates = (
            self.n_parts * catalogue.n_filters + catalogue.n_derivatives,
            catalogue.slowest == np.inf,
        )
        # A start column is no parameter of the response, and pays only what it gains by chance.
        penalties = PENALTY * n_parameters + catalogue.has_starts + 2 * np.log1p(catalogue.delays)
        slowness = np.where(integrates, self.n_steps / 8, catalogue.slowest) / max(SLOW_SHARE * self.n_steps, 4)
        penalties += SLOW_PENALTY * np.log2(np.maximum(slowness, 1))
        penalties[integrates] += 0 if self.has_noise_model else np.inf
        return np.asarray(penalties + KNOT_PENALTY * (self.is_rare & (catalogue.delays > 0)))

    def _best_of_families(self, catalogue: Catalogue, refines: bool = True) -> list[Scored]:
        partial, n_filters = self.partial.combined(catalogue.coordinates, self.n_parts), len(catalogue.coordinates)
        of_parts = [catalogue.places + part * n_filters for part in range(self.n_parts)]
        # Where a shape has no start column, the last filter stands in, which is zero.
        squares = partial.squares_left(np.vstack([*of_parts, self.n_parts * n_filters + catalogue.start]))
        penalties = self._penalties(catalogue)
        scores, found = partial.degrees * np.log(squares) + penalties, []
        for family in catalogue.families:
            best = family[scores[family.start : family.stop].argmin()]
            shape, score = catalogue.shapes[best], scores[best]
            if refines and shape.n_functions and not shape.slow_constant and best in family[1:-1]:
                shape, least = _between_neighbours(shape, *squares[best - 1 : best + 2].tolist())
                score = partial.degrees * np.log(least) + penalties[best]
            found.append((float(score), shape, float(penalties[best])))
        return found

    def _by_delay(self) -> list[Scored]:
        """From the delay that the simple shapes suggest, earlier ones are tried as long as they stay plausible."""
        simple = self._best_of_families(shapes_by_delay(self.dictionary), refines=False)
        delay = min(simple, key=lambda one: one[0])[1].delay
        found: list[Scored] = []
        while delay >= 0:
            own = self._best_of_families(shapes_at(self.dictionary, delay, self._most_filters))
            found += own
            best_here, best_so_far = (min(score for score, _, _ in shapes) for shapes in (own, found))
            is_plausible = best_here < best_so_far + PENALTY / 2
            delay = delay - 1 if is_plausible or not delay else 0
        return sorted(found, key=lambda one: one[0])

    def scored(self) -> list[Scored]:
        """The best first. If single lags stand out beside the best shape, all shapes are tried with those too."""
        found = self._by_delay()
        if self._most_filters < 3 or not (further := self._further_lags(found[0][1])):
            return found
        beside = replace(self, partial=self.partial.given(self._places(further).ravel()))._by_delay()
        cost = len(further) * self._cost_of_a_lag
        for score, shape, penalty in beside:
            # A lag before the delay stands alone there, so the response begins with it.
            found += [(score + cost, replace(shape, further=tuple(further)), penalty + cost)] * (
                min(further) > shape.delay
            )
        return sorted(found, key=lambda one: one[0])

    @property
    def _cost_of_a_lag(self) -> float:
        return float(PENALTY * self.n_parts + KNOT_PENALTY + 2 * np.log(self.dictionary.n_lags))

    def _places(self, lags: Any) -> Ints:
        """As lag × part."""
        return np.add.outer(lags, np.arange(self.n_parts) * self.dictionary.width)

    def _further_lags(self, best: Shape) -> list[int]:
        if best.n_functions:  # its time constant may lie between two of the dictionary's
            best = replace(
                best, time_constant=min(self.dictionary.time_constants, key=lambda one: abs(one - best.time_constant))
            )
        filters = best.filters + [one for one in best.derivatives if one.order < MOST_FUNCTIONS]
        weights = np.vstack(
            [np.eye(self.dictionary.n_lags, self.dictionary.width), coordinates(self.dictionary, filters)]
        )
        partial = self.partial.combined(weights, self.n_parts)
        places = np.add.outer(np.arange(len(weights)), np.arange(self.n_parts) * len(weights))
        of_lags, of_shape = np.split(places, [self.dictionary.n_lags])
        partial, further = partial.given(of_shape.ravel()), list[int]()
        while len(further) < 8:
            squares = partial.squares_left(of_lags.T)
            if partial.degrees * np.log(partial.squares / squares.min()) < self._cost_of_a_lag:
                break
            further.append(int(squares.argmin()))
            partial = partial.given(of_lags[further[-1]])
        return further

    def likeliest_swing(self, best_score: float, best: Shape) -> Shape | None:
        """If it comes near the best shape, although the dictionary cuts it short."""
        if self._most_filters < 3 or len(best.filters) + len(best.derivatives) < 2:
            return None
        ((score, swing, _),) = self._best_of_families(swings_near(self.dictionary, best.delay), refines=False)
        without_any = self.partial.degrees * np.log(self.partial.squares)
        allowance = (without_any - best_score) / 2 if len(best.filters) > 2 else 0
        return swing if score - best_score < PENALTY + allowance else None


def _between_neighbours(shape: Shape, quicker: float, own: float, slower: float) -> tuple[Shape, float]:
    """The vertex of the parabola through the residual squares at three time constants of the grid, and its height."""
    curvature = quicker - 2 * own + slower
    if own > min(quicker, slower) or curvature <= 0:
        return shape, own
    offset = (quicker - slower) / (2 * curvature)
    least = max(own - curvature * offset**2 / 2, own / 2)
    return replace(shape, time_constant=float(shape.time_constant * GRID_RATIO**offset)), least

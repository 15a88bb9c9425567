"""Choose an outcome's model by penalised likelihood: one regressor at a time, in turn with the noise.

A score is −2 log-likelihood plus the penalties below, so the least is the best. Each round does this:

1. Screen the regressors with their fixed filters, beside the others' present shapes. Only those that promise an effect
   are searched. The rest keep a simple shape.
2. For each of those, score all shapes from one matrix of products, test for a curve, and place its knots.
3. Find the outcome's own spikes and jumps in the whitened residuals (Chen and Liu 1993).
4. Drop the calendar terms that add nothing beside the regressors.

The noise is fitted again after each change, as Cochrane and Orcutt (1949) did.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LEAST_SHARE, inverse_root, residuals_of, wald
from ..base.p_values import critical_value
from ..data.adjustments.request import Adjustment
from .grid import Grid
from .model import (
    FEW_CHANGES,
    OutcomeModel,
    Probes,
    TermColumns,
    Transfer,
    filtered_from_rest,
    first_knots,
    hinges,
    is_mostly_still,
    levels_of,
    n_changes,
    noise_spans,
    side_by_side,
)
from .shapes import (
    GRID_RATIO,
    LONGEST_LAG,
    MOST_FUNCTIONS,
    Catalogue,
    Dictionary,
    Family,
    Shape,
    coordinates,
    shapes_at,
    shapes_by_delay,
    step_responses,
    swings_near,
)

PENALTY = 4  # for each parameter: twice AIC's, as many shapes are tried
KNOT_PENALTY = 8  # for the search of a knot, beside its coefficients
# A drift of the noise can pass for a tail whose time constant exceeds this share of the rows. Each doubling pays.
SLOW_SHARE, SLOW_PENALTY = 1 / 60, 3
PLAUSIBLE, MOST_PLAUSIBLE = 12, 8  # so many shapes whose score is within this of the best enter the intervals
ROWS_PER_FILTER = 30
MOST_KNOTS, KNOTS_TRIED = 3, 32
# A range holds at least so many rows, and this share of them, so that no single heat wave gets one to itself.
FEWEST_IN_A_RANGE, LEAST_SHARE_IN_A_RANGE = 15, 0.025
ROUNDS = 3
# A regressor is searched if the screening gives it a p-value below this, but no more than so many are.
PROMISING, MOST_SEARCHED = 0.05, 24
CURVE_LEVEL = 0.001
JUMP = "jump"  # a level shift of one outcome
# What is not searched acts at once and for a short while. A dummy among many gets a slow tail too.
SIMPLE, OF_A_DUMMY = Shape(0, 1, 1, 2.0), Shape(0, 1, 1, 2.0, 8.0)


def first_model(
    grid: Grid, outcome: int, regressors: Sequence[int], terms: TermColumns, dummies: Sequence[int] = ()
) -> OutcomeModel:
    """With few rows for its regressors, each acts at once."""
    rows_for_each = np.isfinite(grid.values[:, outcome]).sum() / max(len(regressors) + len(dummies), 1)
    is_ample = rows_for_each >= ROWS_PER_FILTER and len(grid.rows) >= 16 * len(grid.steps.firsts)
    shapes = dict.fromkeys(regressors, SIMPLE) | dict.fromkeys(dummies, OF_A_DUMMY)
    transfers = [
        Transfer(column, shape if is_ample else Shape(), starts_at_rest=True) for column, shape in shapes.items()
    ]
    return OutcomeModel(outcome, tuple(transfers), terms)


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

    def squares_left_by(self, columns: Ints) -> float:
        """Of one regression. Most of the screening's have one column."""
        if len(columns) > 1:
            return float(self.squares_left(columns[None])[0])
        (only,) = columns
        explained = self.with_outcome[only] ** 2 / (self.products[only, only] + LEAST_SHARE * self.sizes[only] + 1e-30)
        return float(max(self.squares - explained, 1e-12 * self.squares + 1e-300))

    def given(self, places: Ints) -> "_Partial":
        """With these columns among the other regressors."""
        root = inverse_root(self.products[np.ix_(places, places)], self.sizes[places] + 1e-9, LEAST_SHARE)
        on_them, of_outcome = root.T @ self.products[places], root.T @ self.with_outcome[places]
        products, with_outcome = self.products - on_them.T @ on_them, self.with_outcome - of_outcome @ on_them
        return _Partial(products, with_outcome, float(self.squares - of_outcome @ of_outcome), self.sizes, self.degrees)

    def combined(self, weights: Floats, n_parts: int) -> "_Partial":
        """Each part's columns are replaced by their combinations with these weights. Any further columns stay."""
        n_own = n_parts * weights.shape[1]

        def times(matrix: Floats) -> Floats:
            by_part = matrix[:n_own].reshape(n_parts, weights.shape[1], -1)
            return np.concatenate([(weights @ by_part).reshape(-1, matrix.shape[1]), matrix[n_own:]])

        products, with_outcome = times(times(self.products).T), times(self.with_outcome[:, None])[:, 0]
        own_sizes = self.sizes[:n_own].reshape(n_parts, -1) @ (weights**2).T
        return _Partial(products, with_outcome, self.squares, np.append(own_sizes, self.sizes[n_own:]), self.degrees)


class _Promise(NamedTuple):
    """What the screening says of a regressor. The first two rank it."""

    p_value: float
    negative_f_value: float
    is_curved: bool
    reach: int  # the longest delay that is worth trying


class Search:
    """It holds the model that is the best so far, with its columns on the sample.

    Without a noise model it fits by ordinary least squares, and tries only simple responses.
    """

    def __init__(self, grid: Grid, model: OutcomeModel, longest_delay: int, has_noise_model: bool = True) -> None:
        n_rows = int(model.is_known(grid).sum())
        self.grid, self.longest_delay, self.has_noise_model = grid, longest_delay, has_noise_model
        spans = noise_spans(n_rows, len(grid.rows) / len(grid.steps.firsts))
        self.model = model if len(model.noise) else replace(model, noise_spans=spans)
        self.past, self.outcome = self.model.past(grid), model.values(grid)
        self.terms = {one: self._term_columns(one) for one in model.terms.record}
        self._terms_in_brief, self._first = list(self.terms.values()), model.transfers
        self.inputs = [one.columns(grid) for one in model.transfers]
        self._searched_in: dict[int, tuple[Floats, int]] = {}
        self._white_residuals, self._variance = np.zeros(0), 1.0

    def _term_columns(self, term: Adjustment) -> Floats:
        return self.grid.kept(term, lambda: replace(self.model.terms, record=[term])(self.grid.rows))

    def run(
        self, probes: Sequence[Probes], forced: Collection[int], may_drop: Callable[[Adjustment], bool]
    ) -> OutcomeModel:
        """The regressors that have `probes` may be searched. The `forced` columns are, whatever they promise."""
        self._refit_terms(lambda _: False)
        places = {one.column: place for place, one in enumerate(self.model.transfers)}
        # The noise of an outcome that has not been explained yet would take up the whole response to a single step.
        for column in forced:
            if n_changes(self.grid, column) < FEW_CHANGES and not self.model.transfers[places[column]].plausible:
                self.model = replace(self.model, noise=np.zeros(0))
                self._choose(places[column], False, self.longest_delay, is_last_round=False)
                del self._searched_in[places[column]]
        self.fit_noise()
        for number in range(ROUNDS if self.has_noise_model else 2 * ROUNDS):
            before, screened = self._choices, self._screened(probes, places)
            level = min(PROMISING, 5 * PROMISING / max(len(probes), 1))
            promising = [column for column, one in screened.items() if one.p_value < level][:MOST_SEARCHED]
            for column, one in screened.items():
                if column not in promising and column not in forced:
                    self._take(places[column], self._first[places[column]])
                elif self._may_have_changed(places[column]):
                    reach = self.longest_delay if column in forced else one.reach
                    self._choose(places[column], one.is_curved, reach, is_last_round=number >= ROUNDS - 1)
            if self.has_noise_model and not any(n_changes(self.grid, one.column) < FEW_CHANGES for one in probes):
                self._find_spikes_and_jumps()
            self._refit_terms(may_drop)
            searched = [place for place, one in enumerate(self.model.transfers) if one.plausible]
            if before == self._choices and not any(map(self._may_have_changed, searched)):
                break
        self.fit_noise(n_iterations=1)
        return self.model

    @property
    def _state(self) -> Floats:
        """The noise's coefficient of lag 1, the logarithm of its gain, and that of its variance."""
        noise = self.model.noise
        return np.array([noise[:1].sum(), np.log(max(1 - noise.sum(), 0.02)) / 2, np.log(self._variance)])

    def _may_have_changed(self, place: int) -> bool:
        """Whether the noise, the terms or the others' fit have changed enough since this regressor was searched."""
        if place not in self._searched_in or not self.model.transfers[place].plausible:
            return True
        state, n_terms = self._searched_in[place]
        return bool(
            np.abs(self._state - state).max() > (0.1 if self.has_noise_model else 0.01) or n_terms != len(self.terms)
        )

    @property
    def _choices(self) -> list[object]:
        """What counts as a change: not a small step of a time constant."""
        shapes = [one.shape for one in self.model.transfers]
        sizes = [(shape.delay, len(shape.filters), round(np.log2(shape.slowest + 1))) for shape in shapes]
        return [sizes, len(self.terms), len(self.model.spikes), [len(one.knots) for one in self.model.transfers]]

    def design(self, without: int | None = None) -> Floats:
        inputs = [columns for place, columns in enumerate(self.inputs) if place != without]
        return side_by_side([self.outcome[:, :0], *self._terms_in_brief, *inputs])

    def white(self, columns: Floats) -> Floats:
        return self.past.centred(self.past.whitened(columns, self.model.noise))

    def residuals(self) -> Floats:
        """The noise at each step, from generalised least squares."""
        design = self.design()
        white = self.white(np.concatenate([design, self.outcome], axis=1))
        products = white.T @ white
        root = inverse_root(products[:-1, :-1], products.diagonal()[:-1] + 1e-9, LEAST_SHARE)
        slopes = root @ (root.T @ products[:-1, -1])
        total = products[-1, -1]
        residual_squares = max(total - slopes @ products[:-1, -1], 1e-12 * total, 1e-300)
        self._variance = residual_squares / len(white)
        self._white_residuals = white[:, -1] - white[:, :-1] @ slopes
        return np.asarray(self.outcome[:, 0] - design @ slopes)

    def fit_noise(self, n_iterations: int = 3) -> None:
        """Cochrane and Orcutt's iteration."""
        for _ in range(n_iterations):
            before, residuals = self._state, self.residuals()
            if self.has_noise_model:
                self.model = replace(self.model, noise=self.past.autoregression(residuals))
            if np.abs(self._state - before)[:2].max() < 0.02:
                return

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

    def _screened(self, probes: Sequence[Probes], places: dict[int, int]) -> dict[int, _Promise]:
        """For each regressor, the most promising first."""
        design = self.white(np.hstack([self.design(), self.outcome]))
        products, found = design.T @ design, {}
        ends = np.cumsum(
            [products.shape[0] - 1 - sum(one.shape[1] for one in self.inputs), *(one.shape[1] for one in self.inputs)]
        )
        for one in probes:
            others = np.r_[: ends[places[one.column]], ends[places[one.column] + 1] : ends[-1]]
            root = inverse_root(products[np.ix_(others, others)], products.diagonal()[others] + 1e-9, LEAST_SHARE)
            white = self.white(one.on(self.grid))
            own, with_design = white.T @ white, design.T @ white
            on_others, of_outcome = root.T @ with_design[others], root.T @ products[others, -1]
            left = (own - on_others.T @ on_others, with_design[-1] - of_outcome @ on_others)
            squares, degrees = products[-1, -1] - of_outcome @ of_outcome, self.past.degrees - root.shape[1]
            partial = _Partial(*left, max(squares, 1e-300), own.diagonal(), degrees)
            p_value = min(_f_test(partial, columns) / share for columns, share in one.tests)
            lines = np.arange(len(one.filters))
            is_curved = bool(one.knots) and _f_test(partial.given(lines), one.tests[-1][0]) < CURVE_LEVEL
            # The last span that adds to the earlier ones and the smoothers tells how far the single lags must reach.
            n_spans = len(one.tests[0][0])
            late = (
                span
                for span in range(n_spans - 1, 4, -1)
                if _f_value(partial.given(np.r_[:span, n_spans : len(lines)]), np.array([span])) > 6
            )
            reach = (
                next((one.filters[span].start + one.filters[span].length - 1 for span in late), 8)
                if p_value < PROMISING
                else 8
            )
            reach = min(reach + 4 * (reach < one.last), self.longest_delay)
            found[one.column] = _Promise(min(p_value, 1 - is_curved), -_f_value(partial, lines), is_curved, reach)
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def _choose(self, place: int, seems_curved: bool, reach: int, is_last_round: bool) -> None:
        transfer, others = (
            replace(self.model.transfers[place], starts_at_rest=not self.has_noise_model),
            self.others(place),
        )
        tried, noise = first_knots(self.grid, transfer.column), self._state[:2]
        has_levels = levels_of(self.grid.values[:, transfer.column]) is not None
        if seems_curved and not transfer.knots:
            transfer = replace(transfer, knots=tried)
        if not (transfer.knots and transfer.plausible):
            transfer = self._with_shape(transfer, others, reach, is_last_round)
        knots: tuple[float, ...] = ()
        if self._bends(transfer, tried, others, 10 * CURVE_LEVEL if has_levels else CURVE_LEVEL):
            knots = tried if has_levels else self._knots(transfer, others) or tried
        if knots or transfer.knots:
            transfer = self._with_shape(replace(transfer, knots=knots), others, reach, is_last_round=True)
        self._take(place, transfer)
        self._searched_in[place] = np.append(noise, self._state[2]), len(self.terms)

    def _take(self, place: int, transfer: Transfer) -> None:
        before, self.model = self.model.transfers[place], self.model.with_transfer(place, transfer)
        if (transfer.shape, transfer.knots) != (before.shape, before.knots):
            self.inputs[place] = transfer.columns(self.grid)
            if transfer.shape.delay != before.shape.delay:
                self.past = self.model.past(self.grid)
            self.fit_noise()

    def _with_shape(self, transfer: Transfer, others: Floats, reach: int, is_last_round: bool) -> Transfer:
        grid, is_rare = self.grid, n_changes(self.grid, transfer.column) < FEW_CHANGES
        n_steps = int(np.diff(grid.steps.firsts, append=len(grid.rows)).max())
        # The dead time of a step test may take a good part of its rows.
        longest_delay = max(reach, min(n_steps // 3, LONGEST_LAG) * is_rare)
        slowest = float(min(n_steps, 1024))
        # The other regressors and the noise can mislead the first searches. After those, the neighbourhood suffices.
        if transfer.plausible and is_last_round:
            shapes = [shape for shape, _ in transfer.plausible]
            reach = max(
                max([shape.delay + 2 * shape.n_even, *shape.further]) + 20 * bool(shape.angle) for shape in shapes
            )
            longest_delay = min(longest_delay, 4 * (reach // 4 + 1))
            slowest = min(slowest, 8 * 2 ** np.ceil(np.log2(max(4, *(shape.slowest for shape in shapes)))))
        dictionary = Dictionary.reaching(longest_delay, slowest)
        partial = self._partial(transfer.in_dictionary(grid, dictionary), others)
        transfer = replace(transfer, inflation=self._inflation(transfer.column))
        partial = replace(partial, degrees=max(round(partial.degrees / transfer.inflation), 1))
        most_filters = 2 if is_rare else MOST_FUNCTIONS + 1
        if not len(self.model.noise):
            most_filters = 1 if n_changes(grid, transfer.column) < 4 * FEW_CHANGES else 2
        scorer = _ShapeScorer(
            partial, dictionary, transfer.n_parts, n_steps, is_rare, most_filters, self.has_noise_model
        )
        found = scorer.scored()
        if (swing := scorer.likeliest_swing(*found[0][:2])) is not None:
            found += self._swings_from(transfer, swing, others)
        found.sort(key=lambda one: one[0])
        plausible = [
            (shape, penalty) for score, shape, penalty in found[:MOST_PLAUSIBLE] if score < found[0][0] + PLAUSIBLE
        ]
        return replace(transfer, shape=plausible[0][0], plausible=tuple(plausible))

    def _inflation(self, column: int) -> float:
        """The mean of x²·e² over the product of the means, by which the likelihood overstates its evidence.

        Each e² is the mean over the five rows before, so that a misfit of the response is not taken for volatility.
        """
        if is_mostly_still(self.grid, column) or not 50 <= len(self.past.used) == len(self._white_residuals):
            return 1
        moves = np.diff(self.grid.filled[self.past.used, column])[5:] ** 2
        earlier = np.convolve(self._white_residuals**2, np.ones(5), "valid")[-len(moves) - 2 : -2]
        ratio = (moves @ earlier) * len(moves) / max(moves.sum() * earlier.sum(), 1e-300)
        return float(ratio) if ratio > 1.3 else 1

    def _swings_from(self, transfer: Transfer, swing: Shape, others: Floats) -> list["Scored"]:
        """Gauss and Newton's steps move its pole p. If z has the coefficient c, and ∂z/∂p has d, the step is d / c."""
        parts, found = transfer.parts(self.grid), []
        for _ in range(6):
            filtered = filtered_from_rest(parts, swing.filters + swing.derivatives, self.grid.steps)
            partial = self._partial(np.hstack([filtered, transfer.start_columns(self.grid, swing.starts)]), others)
            plain = np.flatnonzero(np.arange(len(partial.sizes)) % 4 < 2)
            penalty = PENALTY * (2 * transfer.n_parts + 3) + 2 * np.log1p(swing.delay)
            found.append(
                (
                    float(
                        partial.degrees / transfer.inflation * np.log(partial.squares_left(plain[None])[0]) + penalty
                    ),
                    swing,
                    penalty,
                )
            )
            slopes = np.linalg.lstsq(partial.products, partial.with_outcome, rcond=1e-10)[0][: filtered.shape[1]]
            own, of_derivative = (slopes[0::2] - 1j * slopes[1::2]).reshape(-1, 2).T
            pole = np.exp(-1 / swing.time_constant + 1j * swing.angle)
            step = np.vdot(own, of_derivative) / (np.vdot(own, own) + 1e-300)
            pole += (1 - abs(pole)) * step / max(1, 1.5 * abs(step))
            if abs(step) < 0.01 or not (0.3 < abs(pole) < 0.999 and 0.02 < np.angle(pole) < 3):
                break
            swing = replace(swing, time_constant=float(-1 / np.log(abs(pole))), angle=float(np.angle(pole)))
        return [min(found, key=lambda one: one[0])]

    def _hinges(self, transfer: Transfer, knots: Sequence[float]) -> Floats:
        """The input, and its excess over each knot, through the shape's filters."""
        line = filtered_from_rest(self.grid.filled[:, [transfer.column]], transfer.shape.filters, self.grid.steps)
        return np.hstack([line, hinges(self.grid, transfer.column, knots, transfer.shape.filters)])

    def _bends(self, transfer: Transfer, knots: Sequence[float], others: Floats, level: float) -> bool:
        """The robust score test for a curve, with its hinges passed through the shape.

        An input that seldom changes gives that test few rows. So a lax level suffices if the curve halves the noise.
        """
        if not knots or transfer.factors:
            return False
        starts = transfer.start_columns(self.grid, transfer.shape.starts)
        white = self.white(np.hstack([starts, self._hinges(transfer, knots), self.outcome]))
        white -= others @ (others.T @ white)
        line, rest = np.split(white, [starts.shape[1] + len(transfer.shape.filters)], axis=1)
        rest = residuals_of(rest, line)
        scores = rest[:, :-1] * rest[:, -1:]
        statistic, n_tested = wald(scores.sum(axis=0), scores.T @ scores)
        p_value = chdtrc(n_tested, statistic) if n_tested else 1
        of_the_line, of_the_curve = rest[:, -1].var(), residuals_of(rest[:, -1], rest[:, :-1]).var()
        if not len(self.model.noise):  # then no p-value holds, and each change of the input counts as one row
            gain = np.log(of_the_line / (of_the_curve + 1e-300) + 1e-300)
            return bool(n_changes(self.grid, transfer.column) * gain > KNOT_PENALTY)
        halves_the_noise = of_the_curve < of_the_line / 2
        return bool(p_value < level or (p_value < 0.1 and halves_the_noise))

    def turns_round(self, place: int) -> bool:
        """Whether a curve's effect is significantly negative in one range and positive in another."""
        transfer = self.model.transfers[place]
        partial = self._partial(self.inputs[place], self.others(place))
        inverse = np.linalg.pinv(partial.products, rcond=1e-10, hermitian=True)
        at_first = step_responses(transfer.shape.filters, transfer.shape.delay + 1)[-1]
        weights = np.kron(np.eye(transfer.n_parts), at_first)
        on_slopes = weights @ inverse[: weights.shape[1]]
        variances = (on_slopes[:, : weights.shape[1]] * weights).sum(axis=1) * partial.squares_left(
            np.arange(len(inverse))[None]
        )
        t_values = on_slopes @ partial.with_outcome / np.sqrt(variances / partial.degrees + 1e-300)
        return bool(min(t_values.max(), -t_values.min()) > critical_value(CURVE_LEVEL))

    def _find_spikes_and_jumps(self) -> None:
        """Each is the regression of the whitened residuals e on its own whitened pattern v, with z = Σ v·e / (σ·|v|).

        σ is a robust spread, which is greater in a volatile stretch. The sums for all times at once come from the
        transposed whitening. A spike becomes a gap, unless the regressors predict about as much there. A jump becomes a
        level shift.
        """
        from scipy.ndimage import median_filter

        for _ in range(5):
            past, noise, residuals = self.past, self.model.noise, self.residuals()
            white, outcome = self.white(np.column_stack([residuals, self.outcome])).T
            sizes = np.abs(white - np.median(white))
            usual = max(np.quantile(sizes, [0.5, 0.96]) / [0.67, 2.05])
            has_a_usual_size = usual > 0.1 * white.std() and len(white) >= 50
            if sizes.max() < 3 * usual or not (has_a_usual_size and len(noise)):
                return
            of_spikes = np.cumsum((past.whitening(noise).T @ white)[::-1])[::-1][1:]
            lengths = [last - first + 1 for first, last in past.spans[: len(noise)]]
            pattern = np.append(1, -np.repeat(noise / lengths, lengths))
            known, n_before = np.flatnonzero(past.is_known), np.arange(len(of_spikes))
            lasting = pattern.sum() ** 2 * n_before * (1 - n_before / len(n_before))
            nearby = np.interp(known, past.used, median_filter(sizes, 31)) / 0.67
            sigma = np.maximum(usual, 0.8 * nearby)
            z_of_spikes = np.abs(of_spikes) / (sigma * np.linalg.norm(pattern))
            z_of_jumps = np.abs(np.cumsum(of_spikes[::-1])[::-1]) / (
                sigma * np.sqrt(((pattern.cumsum() - pattern.sum()) ** 2).sum() + pattern.sum() ** 2 + lasting)
            )
            predicted = np.zeros(len(residuals))
            predicted[past.used] = np.abs(outcome - white)
            is_its_own = predicted[known] < sigma * np.maximum(z_of_spikes, z_of_jumps) / 2
            is_a_peak = z_of_spikes >= np.maximum(np.roll(z_of_spikes, 1), np.roll(z_of_spikes, -1))
            is_a_spike = (
                (z_of_spikes > np.maximum(6, np.maximum(z_of_jumps, np.roll(z_of_jumps, -1)))) & is_a_peak & is_its_own
            )
            z_of_jumps *= (n_before > 2) & (n_before < len(n_before) - 2) & (len(self.grid.steps.firsts) == 1)
            if is_a_spike.any() and len(self.model.spikes) + is_a_spike.sum() < 0.03 * len(known):
                self.model = replace(
                    self.model, spikes=(*self.model.spikes, *self.grid.rows[known[is_a_spike]].tolist())
                )
                self.past = self.model.past(self.grid)
            elif z_of_jumps.max() > 5.5 and sum(one.kind == JUMP for one in self.terms) < 4:
                row = self.grid.rows[known[[z_of_jumps.argmax()]]]
                jump = Adjustment(JUMP, position=int(self.model.terms.calendar.layout.locate(row)[1][0]))
                self.terms[jump] = self._term_columns(jump)
                self._terms_in_brief.append(self.terms[jump])
            else:
                return
            self.fit_noise()

    def _knots(self, transfer: Transfer, others: Floats) -> tuple[float, ...]:
        """At least one. After each that is added, every knot moves to its best place given the others."""
        places = _knot_places(self.grid.values[self.past.used, transfer.column])
        if not len(places):
            return ()
        partial = self._partial(self._hinges(transfer, places.tolist()), others)
        ordered = np.sort(self.grid.filled[self.past.used, transfer.column])
        n_below, n_filters = np.searchsorted(ordered, places), len(transfer.shape.filters)
        levels = np.unique(ordered)  # a set-point has few, however many rows it has
        n_levels = np.searchsorted(levels, places)
        # Without a noise model, each change of the input counts as one row.
        degrees = partial.degrees if len(self.model.noise) else n_changes(self.grid, transfer.column)
        fewest = max(FEWEST_IN_A_RANGE, LEAST_SHARE_IN_A_RANGE * len(ordered))

        def best_beside(kept: list[int]) -> tuple[int, float]:
            hinges = np.array([[-1, *kept, new] for new in range(len(places))]) + 1
            columns = (hinges[:, :, None] * n_filters + np.arange(n_filters)).reshape(len(places), -1)
            scores = degrees * np.log(partial.squares_left(columns))
            is_crowded = (np.abs(n_below[:, None] - n_below[kept]) < fewest).any(axis=1)
            is_crowded |= (np.abs(n_levels[:, None] - np.r_[0, n_levels[kept], len(levels)]) < 4).any(axis=1)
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
        white = self.white(np.concatenate([*self.terms.values(), *self.inputs, self.outcome], axis=1))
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
            if not (term.kind == JUMP or may_drop(term)):
                continue
            without = fit([*dropped, place])
            n_terms = without[2] - degrees  # 0 if the sample does not show this term
            f_value = max(without[1] - squares, 0) / max(n_terms, 1) / (squares / degrees)
            # The time of a level shift was searched among all rows.
            level = 0.05 / degrees if term.kind in ("shift", JUMP) else 0.05
            if n_terms and fdtrc(n_terms, degrees, f_value) > level:
                dropped.append(place)
                slopes, squares, degrees = without

        kept_terms = {place: term for place, term in enumerate(self.terms.items()) if place not in dropped}
        # While shapes are tried, a term of many columns counts as one: its fitted values.
        self._terms_in_brief = [
            columns if columns.shape[1] <= 16 else columns @ slopes[np.flatnonzero(owner == place), None]
            for place, (_, columns) in kept_terms.items()
        ]
        self.terms = dict(kept_terms.values())
        self.model = replace(self.model, terms=replace(self.model.terms, record=list(self.terms)))
        self.fit_noise(n_iterations=1)


def _f_value(partial: _Partial, columns: Ints) -> float:
    left = partial.squares_left_by(columns)
    return max(partial.squares - left, 0) / len(columns) / (left / max(partial.degrees - len(columns), 1))


def _f_test(partial: _Partial, columns: Ints) -> float:
    return float(fdtrc(len(columns), max(partial.degrees - len(columns), 1), _f_value(partial, columns)))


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


Scored = tuple[float, Shape, float]  # the score, the shape and its penalty


@dataclass(frozen=True)
class _ShapeScorer:
    partial: _Partial  # of each part through the dictionary, and then of a start column for each time constant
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

    def _penalties(self, family: Family) -> Floats:
        """Most effects begin early, so the delay d has the prior 1 / (1 + d)."""
        example = family.shapes[0]
        n_parameters = self.n_parts * len(example.filters) + len(example.derivatives)
        # A start column is no parameter of the response, and pays only what it gains by chance.
        penalties = PENALTY * n_parameters + bool(example.starts) + 2 * np.log1p(family.delays)
        slowness = np.maximum(np.minimum(family.slowest, self.n_steps / 8) if example.integrates else family.slowest, 1)
        slowness = np.maximum(slowness / max(SLOW_SHARE * self.n_steps, 4), 1)
        penalties += SLOW_PENALTY * np.log2(slowness)
        penalties += np.inf if example.integrates and not self.has_noise_model else 0
        return np.asarray(penalties + KNOT_PENALTY * (self.is_rare & (family.delays > 0)))

    def _best_of_families(self, catalogue: Catalogue, refines: bool = True) -> list[Scored]:
        partial, n_filters = self.partial.combined(catalogue.coordinates, self.n_parts), len(catalogue.coordinates)
        found = []
        for family in catalogue.families:
            places = [family.places + part * n_filters for part in range(self.n_parts)]
            if family.slowest.any():
                start = np.searchsorted([one.time_constant for one in self.dictionary.starts], family.slowest)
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
            squares = partial.squares_left(of_lags)
            if partial.degrees * np.log(max(partial.squares, 1e-300) / squares.min()) < self._cost_of_a_lag:
                break
            further.append(int(squares.argmin()))
            partial = partial.given(of_lags[further[-1]])
        return further

    def likeliest_swing(self, best_score: float, best: Shape) -> Shape | None:
        """If it comes near the best shape, although the dictionary cuts it short."""
        if self._most_filters < 3 or len(best.filters) + len(best.derivatives) < 2:
            return None
        ((score, swing, _),) = self._best_of_families(swings_near(self.dictionary, best.delay), refines=False)
        without_any = self.partial.degrees * np.log(max(self.partial.squares, 1e-300))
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

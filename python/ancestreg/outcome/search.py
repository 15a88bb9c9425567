"""Choose an outcome's model by penalised likelihood: one regressor at a time, in turn with the noise.

scoring.py has the penalties. Each round does this:

1. Screen the regressors with their fixed filters, beside the others' present shapes. Only those that promise an effect
   are searched. The rest keep a simple shape.
2. For each of those, score all shapes from one matrix of products, test for a curve, and place its knots.
3. Find the outcome's own spikes and jumps in the whitened residuals (Chen and Liu 1993).
4. Drop the calendar terms that add nothing beside the regressors.

The noise is fitted again after each change, as Cochrane and Orcutt (1949) did.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from operator import is_

import numpy as np
from scipy.special import chdtrc, fdtrc

from ..base.arrays import ROWS_AT_A_TIME, Floats, quantiles_of_rows
from ..base.least_squares import LEAST_SHARE, inverse_root, n_dimensions, residuals_of, ridged_root, root_without, wald
from ..base.p_values import critical_value
from ..base.progress import still_working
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
    side_by_side,
)
from .noise import noise_spans
from .scoring import (
    CURVE_LEVEL,
    KNOT_PENALTY,
    PENALTY,
    PROMISING,
    ROWS_PER_FILTER,
    Partial,
    Promise,
    Scored,
    ShapeScorer,
    promises,
)
from .shapes import (
    LONGEST_LAG,
    MOST_FUNCTIONS,
    Dictionary,
    Shape,
    step_responses,
)

PLAUSIBLE, MOST_PLAUSIBLE = 12, 8  # so many shapes whose score is within this of the best enter the intervals
MOST_KNOTS, KNOTS_TRIED = 3, 32
# A range holds at least so many rows, and this share of them, so that no single heat wave gets one to itself.
FEWEST_IN_A_RANGE, LEAST_SHARE_IN_A_RANGE = 15, 0.025
ROUNDS = 3
MOST_SEARCHED = 24  # regressors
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
        self._worked_out: dict[str, tuple[Sequence[object], Floats]] = {}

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

    def _columns_of(self, place: int) -> slice:
        """In the design."""
        first = sum(one.shape[1] for one in (*self._terms_in_brief, *self.inputs[:place]))
        return slice(first, first + self.inputs[place].shape[1])

    def _design(self) -> Floats:
        """The terms, the regressors and, last, the outcome."""
        parts = [*self._terms_in_brief, *self.inputs, self.outcome]
        return self._latest("design", parts, lambda: side_by_side(parts))

    def _white_design(self) -> tuple[Floats, Floats]:
        """And its products."""
        design = self._design()
        white = self._latest("white", [design, self.past, self.model.noise], lambda: self.white(design))
        return white, self._latest("products", [white], lambda: white.T @ white)

    def _latest(self, name: str, sources: Sequence[object], work: Callable[[], Floats]) -> Floats:
        """It is worked out anew only if one of its sources has been replaced."""
        earlier, found = self._worked_out.get(name, ([], np.zeros(0)))
        if len(earlier) != len(sources) or not all(map(is_, earlier, sources)):
            found = work()
            self._worked_out[name] = sources, found
        return found

    def white(self, columns: Floats) -> Floats:
        still_working()
        return self.past.centred(self.past.whitened(columns, self.model.noise))

    def residuals(self) -> Floats:
        """The noise at each step, from generalised least squares."""
        white, products = self._white_design()
        root = inverse_root(products[:-1, :-1], products.diagonal()[:-1] + 1e-9, LEAST_SHARE)
        slopes = root @ (root.T @ products[:-1, -1])
        total = products[-1, -1]
        residual_squares = max(total - slopes @ products[:-1, -1], 1e-12 * total, 1e-300)
        self._variance = residual_squares / len(white)
        weights = np.append(-slopes, 1)
        self._white_residuals = white @ weights
        return np.asarray(self._design() @ weights)

    def fit_noise(self, n_iterations: int = 3) -> None:
        """Cochrane and Orcutt's iteration."""
        for _ in range(n_iterations):
            before, residuals = self._state, self.residuals()
            if self.has_noise_model:
                self.model = replace(self.model, noise=self.past.autoregression(residuals))
            if np.abs(self._state - before)[:2].max() < 0.02:
                return

    def others(self, place: int) -> Floats:
        """An orthonormal basis of the whitened regressors, without those of one input."""
        white, products = self._white_design()
        kept = np.delete(np.arange(len(products) - 1), self._columns_of(place))
        root = inverse_root(products[np.ix_(kept, kept)], products.diagonal()[kept] + 1e-9, LEAST_SHARE)
        weights = np.zeros((len(products), root.shape[1]))
        weights[kept] = root
        return np.asarray(white @ weights)

    def _partial(self, columns: Floats, others: Floats) -> Partial:
        white = self.white(side_by_side([columns, self.outcome]))
        white[:, -1] -= others @ (white[:, -1] @ others)
        products, on_others = white.T @ white, others.T @ white
        degrees = max(self.past.degrees - others.shape[1] - len(self.model.noise), 1)
        return Partial(products - on_others.T @ on_others, np.append(products.diagonal()[:-1], 0), degrees)

    def _screened(self, probes: Sequence[Probes], places: dict[int, int]) -> dict[int, Promise]:
        """For each regressor, the most promising first."""
        design, products = self._white_design()
        sizes, partials = products.diagonal()[:-1] + 1e-9, []
        of_all = ridged_root(products[:-1, :-1], sizes)
        for one, (own, with_design) in zip(probes, self._products_of(probes, design), strict=True):
            left_out = self._columns_of(places[one.column])
            root = root_without(of_all, left_out)
            on_others = with_design[:, :-1] @ root
            degrees = self.past.degrees - n_dimensions(root, sizes, len(root) - len(root[left_out]))
            partials.append(Partial(own - on_others @ on_others.T, np.append(own.diagonal()[:-1], 0), degrees))
        found = zip(promises(probes, partials, self.longest_delay), probes, strict=True) if probes else ()
        return {one.column: promise for promise, one in sorted(found, key=lambda pair: pair[0])}

    def _products_of(self, probes: Sequence[Probes], design: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Of each regressor's whitened probes and the outcome: with each other, and with the design.

        A few at a time.
        """
        at_a_time = max(ROWS_AT_A_TIME // 4 // len(design), 1)
        for first in range(0, len(probes), at_a_time):
            blocks = [one.on(self.grid) for one in probes[first : first + at_a_time]]
            white = self.white(side_by_side([part for block in blocks for part in (block, self.outcome)]))
            with_design = white.T @ design
            for low, high in pairwise([0, *accumulate(block.shape[1] + 1 for block in blocks)]):
                yield white[:, low:high].T @ white[:, low:high], with_design[low:high]

    def _choose(self, place: int, seems_curved: bool, reach: int, is_last_round: bool) -> None:
        transfer = replace(self.model.transfers[place], starts_at_rest=not self.has_noise_model)
        others = self.others(place)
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
        scorer = ShapeScorer(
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

    def _swings_from(self, transfer: Transfer, swing: Shape, others: Floats) -> list[Scored]:
        """Gauss and Newton's steps move its pole p. If z has the coefficient c, and ∂z/∂p has d, the step is d / c."""
        parts, found = transfer.parts(self.grid), []
        for _ in range(6):
            filtered = filtered_from_rest(parts, swing.filters + swing.derivatives, self.grid.steps)
            partial = self._partial(np.hstack([filtered, transfer.start_columns(self.grid, swing.starts)]), others)
            plain = np.flatnonzero(np.arange(len(partial.sizes) - 1) % 4 < 2)
            (squares,), penalty = partial.squares_left(plain[:, None]), PENALTY * (2 * transfer.n_parts + 3)
            penalty += 2 * np.log1p(swing.delay)
            found.append((float(partial.degrees / transfer.inflation * np.log(squares) + penalty), swing, penalty))
            slopes = np.linalg.lstsq(partial.products[:-1, :-1], partial.products[-1, :-1], rcond=1e-10)[0]
            slopes = slopes[: filtered.shape[1]]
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
        inverse = np.linalg.pinv(partial.products[:-1, :-1], rcond=1e-10, hermitian=True)
        at_first = step_responses(transfer.shape.filters, transfer.shape.delay + 1)[-1]
        weights = np.kron(np.eye(transfer.n_parts), at_first)
        on_slopes = weights @ inverse[: weights.shape[1]]
        noise_variance = partial.squares_left(np.arange(len(inverse))[:, None]) / partial.degrees
        variances = noise_variance * (on_slopes[:, : weights.shape[1]] * weights).sum(axis=1)
        t_values = on_slopes @ partial.products[-1, :-1] / np.sqrt(variances + 1e-300)
        return bool(min(t_values.max(), -t_values.min()) > critical_value(CURVE_LEVEL))

    def _find_spikes_and_jumps(self) -> None:
        """Each is the regression of the whitened residuals on its own whitened pattern.

        Their spread is a robust one, which is greater in a volatile stretch. A spike becomes a gap, unless the
        regressors predict about as much there. A jump becomes a level shift.
        """
        from scipy.ndimage import median_filter

        for _ in range(5):
            self.residuals()
            past, noise, white = self.past, self.model.noise, self._white_residuals
            sizes = np.abs(white - quantiles_of_rows(white, 0.5))
            usual = max(quantiles_of_rows(sizes, 0.5, 0.96) / [0.67, 2.05])
            has_a_usual_size = usual > 0.1 * white.std() and len(white) >= 50
            if sizes.max() < 3 * usual or not (has_a_usual_size and len(noise)):
                return
            known = np.flatnonzero(past.is_known)
            nearby = np.interp(known, past.used, median_filter(sizes, 31)) / 0.67
            sigma = np.maximum(usual, 0.8 * nearby)
            z_of_spikes, z_of_jumps = past.z_of_spikes_and_jumps(white, noise) / sigma
            predicted = np.zeros(len(self.outcome))
            predicted[past.used] = np.abs(self._white_design()[0][:, -1] - white)
            is_its_own = predicted[known] < sigma * np.maximum(z_of_spikes, z_of_jumps) / 2
            is_a_peak = z_of_spikes >= np.maximum(np.roll(z_of_spikes, 1), np.roll(z_of_spikes, -1))
            of_either_jump = np.maximum(z_of_jumps, np.roll(z_of_jumps, -1))
            spikes = self.grid.rows[known[(z_of_spikes > np.maximum(6, of_either_jump)) & is_a_peak & is_its_own]]
            z_of_jumps[:3] = z_of_jumps[-2:] = 0
            may_jump = len(self.grid.steps.firsts) == 1 and sum(one.kind == JUMP for one in self.terms) < 4
            if len(spikes) and len(self.model.spikes) + len(spikes) < 0.03 * len(known):
                self.model = replace(self.model, spikes=(*self.model.spikes, *spikes.tolist()))
                self.past = self.model.past(self.grid)
            elif may_jump and z_of_jumps.max() > 5.5:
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
            scores = degrees * np.log(partial.squares_left(columns.T))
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

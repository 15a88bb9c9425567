"""The sizes of the inputs' effects, read from each outcome's model. docs/how-much.md describes the method.

    an edge        the mixture of its plausible shapes, with any later part that the noise model had taken up
    no edge        the fixed filters of its test, at the level that the test had, so that the interval holds zero
    no size        where the data cannot tell it: beside a timer, or if the fit is worse than the outcome's mean

A size is final if its response has settled, and a later part is ruled out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import ROWS_AT_A_TIME, Flags, Floats, Ints
from ..base.least_squares import orthonormal_basis, residuals_of
from ..base.p_values import critical_value
from ..base.phrases import argument, names_listed, quoted, setting
from ..data.adjustments.regression import term_p_values
from ..data.times.timeline import time_text
from ..outcome.fit import OutcomeFit
from ..outcome.grid import Grid
from ..outcome.leftovers import LaterPart, Split, later_parts, splits
from ..outcome.model import FEW_CHANGES, OutcomeModel, Probes, Transfer, n_changes
from ..outcome.search import MOST_SEARCHED, Search
from .checks.check import LEAST_SIZE, LEVEL, Check, Void
from .checks.inputs import Comparison
from .contributions import WholeResponse
from .findings import FEWEST_IN_A_MEAN, MOST_PANELS, Estimate, Pair, Response, means_of
from .outcomes import OutcomeModels

POINTS_IN_A_CLOUD = 400  # enough to show a bend, and few enough to be stored with the result
# Noise whose coefficients add up to more than this can pass for a slow response. A fit without any noise model is then
# its rival, if it leaves less than these shares of the outcome's variance, and of what the other leaves.
WANDERING, RIVAL_SHARES = 0.95, (0.08, 0.25)


@dataclass(frozen=True)
class Horizons:
    given: int | None  # by the user
    default: int  # that of the table of edges
    least: int  # to which the responses must reach
    may_extend: bool = True


@dataclass(frozen=True)
class Readings:
    """The weighted sums of an input's parts that are shown, each as reading × part."""

    line: Floats  # one row: a straight line through all rows
    ranges: Floats  # of a curve, over all groups
    cells: Floats  # of the groups, and within each of its ranges if it has slopes of its own
    bounds: list[tuple[float, float]]  # of the ranges, in the input's units
    labels: list[tuple[Any, float | None, float | None]]  # of the cells: the group, the start and the end

    @property
    def shown(self) -> Floats:
        return next(one for one in (self.cells, self.ranges, self.line) if len(one))

    @property
    def all(self) -> Floats:
        return np.vstack([self.line, self.ranges, self.cells])

    def estimate(self, quantiles: Floats, delay: int, horizon: int, is_final: bool) -> Estimate:
        """`quantiles` is as reading × (lower, estimate, upper) × horizon."""
        (line,), ranges, cells = np.split(quantiles, [1, 1 + len(self.ranges)])
        response = Response(*line)
        return Estimate(
            delay=delay,
            horizon=horizon,
            is_final=is_final,
            response=response,
            clear_horizon=response.last_significant,
            ranges=[
                replace(Response(*one), start=start, end=end)
                for one, (start, end) in zip(ranges, self.bounds, strict=True)
            ],
            groups=[
                replace(Response(*one), start=start, end=end, group=group)
                for one, (group, start, end) in zip(cells, self.labels, strict=True)
            ],
        )


class InputSizes:
    def __init__(self, models: OutcomeModels, is_edge: Flags, horizons: Horizons, alpha: float) -> None:
        models.search_the_edges(is_edge)
        self.models, self.rows, self.is_edge, self.horizons, self.alpha = models, models.rows, is_edge, horizons, alpha
        self.names, self.fits = models.prepared.given.names, dict(models.fits)
        self.estimates: dict[Pair, Estimate] = {}
        self.wholes: dict[Pair, WholeResponse] = {}  # of the edges, whatever horizon is shown
        self.checks: list[Check] = []
        self._tests, self._n_curves = models.tests, 0
        for fit, estimates, checks in models.each("Sizes", list(models.fits), self._sized):
            self.fits[fit.model.outcome] = fit
            self.checks += checks
            for pair, own in estimates.items():
                self.estimates[pair] = self._with_its_cloud(own, fit, pair[1]) if own.ranges else own

    def _sized(self, outcome: int) -> tuple[OutcomeFit, dict[Pair, Estimate], list[Check]]:
        """The fit that gives an outcome's sizes, these, and the checks that void them."""
        fit = self.models.fits[outcome]
        rival, estimates = self._rival_of(fit), {}
        for place, column in enumerate(self.models.inputs):
            if (pair := (outcome, column)) in self._tests:
                own = self._of_an_edge(fit, rival, place) if self.is_edge[pair] else self._without_an_edge(fit, place)
                estimates[pair] = replace(own, p_differs=self._tests[pair].p_differs)
        return rival or fit, estimates, self._beside_a_timer(fit) or self._worse_than_the_mean(rival or fit)

    @property
    def notes(self) -> list[str]:
        shared = [one.column for fit in self.fits.values() for one in fit.model.transfers if one.shares_its_curve]
        curved = names_listed(self.names[cause] for cause in dict.fromkeys(shared))
        return [f"The effect of {curved} is curved. Each group's size is that of a line through its own rows."] * bool(
            shared
        )

    def in_units(self, standardised: Floats, column: int) -> Floats:
        return np.asarray(self.rows.centre[column] + self.rows.spread[column] * standardised)

    def readings(self, transfer: Transfer) -> Readings:
        """A line through some cells has the mean of their slopes, weighted by how much the input varies in each."""
        nothing = np.zeros((0, transfer.n_parts))
        if transfer.n_parts == 1:
            return Readings(np.ones((1, 1)), nothing, nothing, [], [])
        variation = self.models.variation(transfer)
        if transfer.n_groups == 1:
            variation = variation.sum(axis=0, keepdims=True) + 1e-9
        weighted = variation[:, :, None] * transfer.slopes

        def lines(axes: tuple[int, ...]) -> Floats:
            totals = np.maximum(variation.sum(axis=axes), 1e-300)
            return np.asarray(weighted.sum(axis=axes) / totals[..., None]).reshape(-1, transfer.n_parts)

        values = self.rows.column(transfer.column)
        ends = self.in_units(np.array([np.nanmin(values), *transfer.knots, np.nanmax(values)]), transfer.column)
        has_ranges = bool(transfer.knots) and not transfer.shares_its_curve
        bounds = list(pairwise(np.round(ends, 10 - int(np.log10(np.ptp(ends)))).tolist())) if has_ranges else []
        readings = Readings(lines((0, 1)), lines((0,)) if has_ranges else nothing, nothing, bounds, [])
        if transfer.n_groups == 1:
            return readings
        assert self.rows.groups is not None
        within = () if has_ranges else (1,)
        is_shown = variation.sum(axis=within).ravel() > 0
        labels = [(group, *own) for group in self.rows.groups.labels for own in bounds or [(None, None)]]
        return replace(readings, cells=lines(within)[is_shown], labels=list(compress(labels, is_shown)))

    def _without_an_edge(self, fit: OutcomeFit, place: int) -> Estimate:
        transfer, horizons = fit.model.transfers[place], self.horizons
        is_by_group = transfer.n_groups > 1
        readings = self.readings(transfer if is_by_group else Transfer(transfer.column))
        horizon = min(horizons.default, self.models.last) if horizons.given is None else horizons.given
        mixture, last = fit.inputs[place].fixed_mixture(is_by_group), max(horizon, horizons.least)
        quantiles = self._per_unit(fit, place) * mixture.step_responses(
            readings.all, last, self.alpha / len(self._tests)
        )
        # Its test has found nothing, whatever one sum of its coefficients may suggest.
        quantiles[:, 0], quantiles[:, 2] = np.minimum(quantiles[:, 0], 0), np.maximum(quantiles[:, 2], 0)
        return readings.estimate(quantiles, 0, horizon, is_final=False)

    def _per_unit(self, fit: OutcomeFit, place: int) -> float:
        return float(self.rows.spread[fit.model.outcome] / self.rows.spread[fit.model.transfers[place].column])

    def _rival_of(self, fit: OutcomeFit) -> OutcomeFit | None:
        """In a step test the noise is smooth and small, and its model takes up the slow part of the response.

        The rival is the engineer's fit: first-order responses that start at rest, by ordinary least squares. It
        cannot be a running sum, so it is not tried where many changes of an input have shown one.
        """
        model, grid, inputs = fit.model, self.rows.sample, self.models.inputs
        if model.noise.sum() < WANDERING or len(inputs) > MOST_SEARCHED or self.rows.groups:
            return None
        if any(n_changes(grid, column) >= len(grid.rows) / 15 for column in inputs):
            return None
        if any(one.shape.integrates and n_changes(grid, one.column) >= FEW_CHANGES for one in model.transfers):
            return None
        asked_for = [
            one for one in model.terms.record if one.kind != "trend" or self.models.prepared.settings.request.trend
        ]
        transfers = tuple(Transfer(one.column, starts_at_rest=True) for one in model.transfers)
        first = OutcomeModel(model.outcome, transfers, replace(model.terms, record=asked_for))
        search = Search(grid, first, self.models.longest_delay, has_noise_model=False)
        rival = search.run([Probes(column, 0, ()) for column in inputs], inputs, may_drop=lambda _: False)
        # The other fit gets no credit for its starts, with which it may stand in for the response to a first step.
        outcome, is_known = grid.values[:, model.outcome], model.is_known(grid)
        terms = np.column_stack([model.terms(grid.rows), np.ones(len(outcome))])[is_known]
        left = residuals_of((outcome - fit.sampled_explained.sum(axis=1))[is_known], terms)
        variances = np.array([np.nanvar(outcome), left.var()])
        if (search.residuals()[search.past.used].var() > RIVAL_SHARES * variances).any():
            return None
        return self.models.fitted(rival)

    def _of_an_edge(self, fit: OutcomeFit, rival: OutcomeFit | None, place: int) -> Estimate:
        """With a rival, the size is the rival's, the interval holds those of both fits, and the end is unsure."""
        transfer, horizons, own = (rival or fit).model.transfers[place], self.horizons, fit.inputs[place].mixture()
        mixture = rival.inputs[place].mixture().with_dependent_errors(rival.sampled_noise) if rival else own
        readings = self.readings(transfer)
        is_comparable = transfer.knots == fit.model.transfers[place].knots
        delay = (own if is_comparable else mixture).delay(readings.shown)
        longest = (
            _longest_shown(self.rows.sample, transfer.column, own.best.delay)
            if horizons.may_extend
            else horizons.default
        )
        # A running sum has no end. Its size is a rate, which the default horizon shows.
        wanted = delay + horizons.default if mixture.best.integrates else max(mixture.length, 2 * horizons.default)
        reach = max(min(wanted, longest), 1)
        quantiles = mixture.step_responses(readings.all, max(reach, horizons.least, delay), self.alpha)
        shown = [Response(*one[:, : reach + 1]) for one in quantiles[-len(readings.shown) :]]
        settling = [one.settling_horizon() for one in shown if one.is_significant.any()] or [
            (min(horizons.default, reach), False)
        ]
        settles_at = max(delay, *(horizon for horizon, _ in settling))
        # A gradual early move must not stand for a response that may end ten times as far out on the other side.
        early, ends = shown[0].estimate[min(settles_at, reach)], np.array(shown[0].at(reach))
        is_gradual = settles_at > delay + 2
        may_turn_round = (ends * early < -10 * early**2).any()
        if len(shown) == 1 and is_gradual and may_turn_round:
            settles_at = max(reach, delay)
        is_final = all(has_settled for _, has_settled in settling) and not (rival or mixture.best.integrates)

        is_whole = transfer.n_parts == 1
        of_parts = quantiles if is_whole else mixture.step_responses(np.eye(transfer.n_parts), settles_at, self.alpha)
        sizes = of_parts[:, 1, settles_at]
        parts = (
            []
            if rival or mixture.best.integrates
            else later_parts(
                fit.sampled_noise, transfer.parts(self.rows.sample) @ sizes, self.rows.sample.steps, fit.without_terms
            )
        )
        near = [one for one in parts if one.scale <= max(20, 2 * settles_at)]
        is_final &= bool(near) and near[-1].scale >= min(20, longest / 4) and all(one.is_ruled_out for one in near)
        if found := [one for one in parts if one.is_found]:
            later = max(found, key=lambda one: abs(one.gain) / one.error)
            settles_at, is_final = max(min(delay + 3 * later.scale, longest), settles_at), False
            quantiles = mixture.step_responses(readings.all, max(settles_at, horizons.least), self.alpha)
            quantiles = _with_a_later_part(quantiles, readings.all @ sizes, later, delay, self.alpha)
        if rival and is_comparable:
            of_own = own.step_responses(readings.all, quantiles.shape[2] - 1, self.alpha)
            quantiles[:, 0], quantiles[:, 2] = (
                np.minimum(quantiles[:, 0], of_own[:, 0]),
                np.maximum(quantiles[:, 2], of_own[:, 2]),
            )

        whole = self._per_unit(fit, place) * quantiles[-len(readings.shown) :, :, : max(reach, settles_at) + 1]
        self.wholes[fit.model.outcome, transfer.column] = WholeResponse(whole, mixture.best.integrates)
        horizon = settles_at if horizons.given is None else horizons.given
        kept = self._per_unit(fit, place) * quantiles[:, :, : max(horizon, horizons.least, delay) + 1]
        return readings.estimate(kept, delay, horizon, bool(is_final and horizon >= settles_at))

    def _with_its_cloud(self, estimate: Estimate, fit: OutcomeFit, cause: int) -> Estimate:
        """Evenly spread over the ranks of the cause, as far as it is drawn. Of several recordings, it has means."""
        outcomes, spread = self.rows.column(fit.model.outcome), self.rows.spread[fit.model.outcome]
        estimate = replace(estimate, effect_range=float(np.nanmax(outcomes) - np.nanmin(outcomes)) * spread)
        self._n_curves += 1
        if self._n_curves > MOST_PANELS:
            return estimate
        values, noise = self.in_units(self.rows.sample.values[:, cause], cause), spread * fit.sampled_noise
        drawn = estimate.values_to_draw()
        known = np.flatnonzero(np.isfinite(noise) & (values >= drawn[0]) & (values <= drawn[-1]))
        points = np.array([values, noise])[:, known[np.argsort(values[known], kind="stable")]]
        if self.rows.source.layout.n_recordings == 1:
            places = np.linspace(0, len(known) - 1, min(POINTS_IN_A_CLOUD, len(known))).round().astype(int)
            return replace(estimate, cloud=points[:, places])
        if len(known) < FEWEST_IN_A_MEAN:
            return replace(estimate, cloud=np.zeros((2, 0)))
        rows_in_a_point = max(FEWEST_IN_A_MEAN, -(-len(known) // POINTS_IN_A_CLOUD))
        return replace(estimate, cloud=np.array([means_of(one, rows_in_a_point) for one in points]))

    def _void(self, name: str, outcome: int, causes: list[int], why: str, remedy: str) -> list[Check]:
        pairs = [(self.names[outcome], self.names[cause]) for cause in causes if self.is_edge[outcome, cause]]
        return [Check(name, False, f"{why[0].upper()}{why[1:]}. {remedy}", True, Void(pairs, why))] * bool(pairs)

    def _beside_a_timer(self, fit: OutcomeFit) -> list[Check]:
        """An input that follows the calendar has a size only if it leaves no seasonality of that period."""
        outcome, found = fit.model.outcome, []
        for cause, terms in self.models.spared.items():
            if not (terms and self.is_edge[outcome, cause]):
                continue
            columns = replace(fit.model.terms, record=terms)(fit.used_rows[:ROWS_AT_A_TIME])
            basis, residuals = orthonormal_basis(columns - columns.mean(axis=0)), fit.white_residuals[:ROWS_AT_A_TIME]
            explained = np.sum((basis.T @ residuals) ** 2, keepdims=True)
            p_value = term_p_values(explained, residuals @ residuals - explained, basis.shape[1], fit.counts.degrees)
            if (
                p_value < LEVEL
                and explained > LEAST_SIZE * (fit.white_responses[self.models.inputs.index(cause)] ** 2).sum()
            ):
                why = (
                    f"{quoted(self.names[cause])} follows the {terms[0].name}, and {quoted(self.names[outcome])} "
                    "does so for other reasons too"
                )
                found += self._void("timer", outcome, [cause], why, "Switch it at other times on some days.")
        return found

    def _worse_than_the_mean(self, fit: OutcomeFit) -> list[Check]:
        """Beside a wandering level, a small effect may fit a little worse by chance."""
        of_held = fit.sampled_explained[:, len(self.models.inputs) :].sum(axis=1)
        if np.nanvar(fit.sampled_noise) < 1.5 * np.nanvar(fit.left_by(of_held)):
            return []
        why = f"the inputs' fitted responses explain {quoted(self.names[fit.model.outcome])} worse than its mean does"
        remedy = (
            f"Their quick and their slow effects seem to differ. Set {argument('every')} to a longer step, for the "
            "slow ones."
        )
        return self._void("fit", fit.model.outcome, self.models.inputs, why, remedy)

    def comparisons(self) -> Iterator[Comparison]:
        """An edge keeps its response, and each group of rows gets a factor for it. Any other pair has its lag 0."""
        prepared = self.models.prepared
        for fit in () if prepared.given.groups or prepared.panel else self.fits.values():
            # A step test has no noise model, so its errors are no guide.
            if len(fit.used_rows) >= 90 and len(fit.model.noise):
                yield from self._comparisons_in(fit)

    def _comparisons_in(self, fit: OutcomeFit) -> Iterator[Comparison]:
        outcome, transfers = fit.model.outcome, fit.model.transfers
        places = [
            place
            for place, cause in enumerate(self.models.inputs)
            if (outcome, cause) in self.estimates and n_changes(self.rows.sample, cause) >= 2 * FEW_CHANGES
        ]
        if not places:
            return
        responses = np.array([fit.white_responses[place] for place in places])
        residuals = fit.white_residuals + responses * [[bool(transfers[place].plausible)] for place in places]
        for group, labels, remedy in _ways_to_split(self.models.prepared.given.times(fit.used_rows)):
            for place, found in zip(places, splits(responses, residuals, group), strict=True):
                cause, unit = transfers[place].column, self._per_unit(fit, place)
                own = self.estimates[outcome, cause]
                if transfers[place].plausible:
                    unit = 1 if own.ranges else own.response.estimate[own.horizon]
                if unit and found:
                    in_units = Split(found.groups, unit * found.sizes, unit**2 * found.variances)
                    yield Comparison(self.names[cause], self.names[outcome], in_units, labels, remedy, bool(own.ranges))


def _with_a_later_part(quantiles: Floats, sizes: Floats, later: LaterPart, delay: int, alpha: float) -> Floats:
    """It grows as 1 − exp(−steps / scale). The two fits disagree, so the interval holds both."""
    steps = np.maximum(np.arange(quantiles.shape[2]) + 1 - delay, 0)
    grown = np.outer(sizes, -np.expm1(-steps / later.scale))
    lower, estimate, upper = quantiles.swapaxes(0, 1)
    margin = np.hypot((upper - lower) / 2, critical_value(alpha, later.degrees) * later.error * grown)
    estimate = estimate + later.gain * grown
    return np.stack([np.minimum(lower, estimate - margin), estimate, np.maximum(upper, estimate + margin)], axis=1)


def _longest_shown(grid: Grid, cause: int, delay: int) -> int:
    """No response is seen for longer than most of a recording, nor than the time since its input first changed."""
    steps, values = grid.steps, grid.filled[:, cause]
    lengths = np.diff(steps.firsts, append=len(values))
    changes = np.flatnonzero((np.diff(values) != 0) & (steps.age[1:] > 0)) + 1
    steps_after = (lengths[steps.recording[changes]] - steps.age[changes]).max(initial=1) - 1
    return int(max(min(0.8 * lengths.max(), steps_after), delay + 2))


def _ways_to_split(times: pd.Index) -> Iterator[tuple[Ints, list[str], str]]:
    """Each with the group of each time, the groups in words, and the `by` that makes them."""
    if times.nlevels > 1 or not times.is_monotonic_increasing or times.dtype.kind not in "Mfiu":
        return
    yield _stretches(times, 2)
    if times.dtype.kind == "M" and times[-1] - times[0] >= pd.Timedelta(days=700):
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

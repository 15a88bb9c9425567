"""Fit an outcome's chosen model on all rows, under each plausible shape of each input.

Two passes give the products of the whitened columns, and the middle of their robust covariance.

Whether an input's effect is the same in some groups of the rows, by a regression on a few fixed columns.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import (
    LARGEST_LEVERAGE,
    LEAST_SHARE,
    Products,
    add_by_recording,
    orthonormal_basis,
    residuals_of,
    wald,
)
from ..base.p_values import critical_value, mixture_quantiles
from .distributed_lags import doubling_spans
from .grid import Grid, GridSource
from .model import OutcomeModel, Transfer, filtered_from_rest
from .search import Search
from .shapes import Filter, Shape, TimeSteps, step_responses

# A shape has the weight exp(−score / 3). Bayes would have 2, but the scores take the estimated noise model as known.
TEMPERING = 3
DELAY_LEVEL, LEADING_SHARE = 0.01, 0.5
# Of a longer response, so many steps are worked out and the others are interpolated.
MOST_STEPS = 160
MOST_HELD = 6_000_000  # numbers that are kept from the first pass for the second


@dataclass(frozen=True)
class _InputColumns:
    """All columns that one input needs under any of its shapes."""

    transfer: Transfer

    @cached_property
    def shapes(self) -> dict[Shape, float]:
        """With their penalties, the best first."""
        return dict(self.transfer.plausible) or {self.transfer.shape: 0}

    @cached_property
    def early(self) -> list[Filter]:
        """The lags before the delay, and the delay's own. They give the intervals for the steps before the effect."""
        delay = self.transfer.shape.delay
        spans = doubling_spans(0, delay - 1) if delay else ()
        return [Filter(first, min(last, delay - 1) - first + 1) for first, last in spans]

    @cached_property
    def filters(self) -> list[Filter]:
        of_shapes = [one for shape in self.shapes for one in (*shape.filters, *shape.derivatives)]
        return list(dict.fromkeys([*of_shapes, *self.early]))

    @cached_property
    def starts(self) -> list[float]:
        return list(dict.fromkeys(shape.slowest for shape in self.shapes if shape.slowest))

    @cached_property
    def keys(self) -> list[Hashable]:
        """One for each column."""
        transfer = self.transfer
        keys: list[Hashable] = [(part, one) for part in range(transfer.n_parts) for one in self.filters]
        return [*keys, *self.starts, *self.jump_keys]

    @cached_property
    def jump_keys(self) -> list[Hashable]:
        """A jump at a knot is the derivative by its place, so with these the intervals allow for its estimation."""
        return [("jump", knot, one) for knot in self.transfer.knots for one in self.transfer.shape.filters[:1]]

    def on(self, grid: Grid) -> Floats:
        transfer = self.transfer
        found = [filtered_from_rest(transfer.parts(grid), self.filters, grid.steps)]
        found.append(transfer.start_columns(grid, self.starts))
        if transfer.knots:
            is_above = grid.filled[:, [transfer.column]] > np.array(transfer.knots)
            found.append(filtered_from_rest(is_above.astype(float), transfer.shape.filters[:1], grid.steps))
        return np.concatenate(found, axis=1)


@dataclass(frozen=True)
class ShapeFit:
    """The coefficients of one input's filters under one shape, as (part, filter), in standard deviations."""

    filters: list[Filter]
    coefficients: Floats
    robust: Floats  # HC2's covariance; in a panel, that clustered by recording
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
    """`kept_share` is that of the degrees of freedom which means that were taken out beforehand have left."""

    def __init__(self, rows: GridSource, model: OutcomeModel, panel: bool = False, kept_share: float = 1) -> None:
        self.rows, self.model, self.panel, self.kept_share = rows, model, panel, kept_share
        self.inputs = [_InputColumns(one) for one in model.transfers]
        keys = [(place, key) for place, one in enumerate(self.inputs) for key in one.keys]
        self._place = {key: number for number, key in enumerate(keys)}
        self._n_others = model.other_columns(rows.sample).shape[1]
        n_numbers = rows.source.layout.n_rows * (self._n_others + len(keys))
        self._held = list(self._white_chunks()) if rows.is_short or n_numbers <= MOST_HELD else None

        self.products = Products.empty(self._n_others + len(keys) + 1, rows.source.layout.n_recordings)
        for columns, recording in self._held or self._white_chunks():
            self.products.add(columns, recording)
        # From here on the calendar terms and the covariates are taken out, so only the inputs' columns are left.
        centred, own = self.products.centred, slice(self._n_others, None)
        self._others_root = self.products.root(np.arange(self._n_others), least_share=1e-8)
        self._on_others = self._others_root.T @ centred[:, own]
        self._products = centred[own, own] - self._on_others.T @ self._on_others
        self._best = [self._columns(place, one.transfer.shape, True) for place, one in enumerate(self.inputs)]
        self._inverses: dict[bytes, Floats] = {}
        self._middle = self._robust_middle()
        self._held = None

    def _white_chunks(self) -> Iterator[tuple[Floats, Ints]]:
        """As column × row, with the outcome last; and the rows' recordings."""
        model = self.model
        for grid, first_row in self.rows.chunks(model.memory):
            past = model.past(grid)
            columns = [model.other_columns(grid), *(one.on(grid) for one in self.inputs), model.values(grid)]
            white, rows = past.whitened(np.concatenate(columns, axis=1), model.noise), grid.rows[past.used]
            own = slice(np.searchsorted(rows, first_row), None)
            yield white[own].T, self.rows.source.layout.locate(rows[own])[0]

    def _columns(self, place: int, shape: Shape, is_widened: bool, filters: list[Filter] | None = None) -> Ints:
        """The filters' columns by part, and then the others that the shape needs."""
        own = self.inputs[place]
        filters = filters or shape.filters + (shape.derivatives if is_widened else [])
        keys: list[Hashable] = [(part, one) for part in range(own.transfer.n_parts) for one in filters]
        keys += [shape.slowest] if shape.slowest else []
        keys += own.jump_keys if is_widened else []
        return np.array([self._place[place, key] for key in keys])

    def _inverse(self, columns: Ints) -> Floats:
        """A slight ridge gives a coefficient that the data cannot tell from others a huge variance, and not none."""
        key = columns.tobytes()
        if key not in self._inverses:
            sizes = self.products.sizes[self._n_others + columns] + 1e-9
            products = self._products[np.ix_(columns, columns)] + np.diag(LEAST_SHARE * sizes)
            self._inverses[key] = np.linalg.inv(products)
        return self._inverses[key]

    @cached_property
    def n_clusters(self) -> int:
        return int(np.count_nonzero(self.products.counts)) if self.panel else 0

    def _degrees(self, n_columns: int) -> float:
        n_regressors = self._others_root.shape[1] + len(self.model.noise) + n_columns
        return max(self.products.degrees * self.kept_share - n_regressors, 1)

    @property
    def degrees(self) -> float:
        return self._degrees(sum(map(len, self._best)))

    def _robust_middle(self) -> Floats:
        """HC2's Σ z·zᵀ·e² / (1 − h); or in a panel, the products of each recording's Σ z·e. The fit is the best one."""
        best, count = np.concatenate(self._best), len(self._products) - 1
        inverse, means = self._inverse(best), self.products.means
        slopes = inverse @ self._products[best, -1]
        sums = np.zeros((len(means) if self.panel else count, count))
        for columns, recording in self._held or self._white_chunks():
            centred = columns - means[recording].T
            others = self._others_root.T @ centred
            left = centred[self._n_others :] - self._on_others.T @ others
            residuals = left[-1] - slopes @ left[best]
            if self.panel:
                add_by_recording(sums, left[:-1] * residuals, recording)
                continue
            leverage = 1 / self.products.counts[recording] + (others**2).sum(axis=0)
            leverage += (left[best] * (inverse @ left[best])).sum(axis=0)
            influence = left[:-1] * (residuals / np.sqrt(1 - np.minimum(leverage, LARGEST_LEVERAGE)))
            sums += influence @ influence.T
        if self.panel:
            n_groups = self.rows.n_groups
            sums = sums.T @ sums * self.n_clusters / max(self.n_clusters - n_groups, 1)
        return sums / self.kept_share

    def shape_fit(
        self, place: int, shape: Shape, is_widened: bool = True, extra: list[Filter] | None = None
    ) -> ShapeFit:
        """With the other inputs in their best shapes."""
        filters = list(dict.fromkeys([*shape.filters, *(shape.derivatives if is_widened else ()), *(extra or ())]))
        by_input = list(self._best)
        by_input[place] = self._columns(place, shape, is_widened, filters)
        columns, first = np.concatenate(by_input), sum(map(len, by_input[:place]))
        own = slice(first, first + self.inputs[place].transfer.n_parts * len(filters))

        inverse, with_outcome = self._inverse(columns), self._products[columns, -1]
        slopes, total = inverse @ with_outcome, self._products[-1, -1]
        squares = max(total - slopes @ with_outcome, 1e-12 * total, 1e-300)
        robust = inverse[own] @ self._middle[np.ix_(columns, columns)] @ inverse[own].T
        classical = inverse[own, own] * squares / self._degrees(len(columns))
        return ShapeFit(filters, slopes[own], robust, classical, squares)

    @cached_property
    def _slopes(self) -> list[Floats]:
        """Of each input's columns in its best shape, with their derivatives."""
        best = np.concatenate(self._best)
        slopes = self._inverse(best) @ self._products[best, -1]
        return np.split(slopes, np.cumsum([len(columns) for columns in self._best])[:-1])

    def explained(self, grid: Grid) -> Floats:
        """What each input adds to the outcome, in standard deviations, as step × input.

        What the values before the data have left behind is not in it. The noise model can hide that, and then its
        coefficient is arbitrary.
        """
        found, first = [], 0
        for own, columns, slopes in zip(self.inputs, self._best, self._slopes, strict=True):
            is_filtered = np.array([isinstance(own.keys[column], tuple) for column in columns - first])
            found.append(own.on(grid)[:, columns - first] @ (slopes * is_filtered))
            first += len(own.keys)
        return np.column_stack(found)

    @cached_property
    def sampled_explained(self) -> Floats:
        return self.explained(self.rows.sample)

    @cached_property
    def sampled_noise(self) -> Floats:
        """What the inputs and the other regressors leave of the outcome; missing where it is not known."""
        grid, model = self.rows.sample, self.model
        is_known = model.is_known(grid)
        rest = model.values(grid) - self.sampled_explained.sum(axis=1, keepdims=True)
        columns = np.concatenate([model.other_columns(grid), rest], axis=1)
        centred = (columns - grid.steps.means(columns, is_known.astype(float)))[is_known]
        noise = np.full(len(is_known), np.nan)
        noise[is_known] = residuals_of(centred[:, -1], centred[:, :-1])
        return noise

    def mixture(self, place: int) -> "Mixture":
        own = self.inputs[place]
        plain = {shape: self.shape_fit(place, shape, is_widened=False) for shape in own.shapes}
        scores = np.array([self.degrees * np.log(plain[shape].squares) + cost for shape, cost in own.shapes.items()])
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
            degrees=max(self.n_clusters - self.rows.n_groups, 1) if self.panel else self.degrees,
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
        last = self.best.delay + len(self.best.filters)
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
        settled = min(horizon, 2 * self.length)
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


LEAST_SHARE_OF_A_GROUP = 0.01  # of an input's variation that a group must have to count


def _p_value(differences: Floats, covariance: Floats, degrees: float, is_clustered: bool) -> float:
    """Wald's W for q differences, with W / q as Fisher's F. With few clusters, Hotelling's factor (d − q + 1) / d."""
    statistic, count = wald(differences, covariance) if len(differences) else (0.0, 0)
    left = degrees - count + 1 if is_clustered else degrees
    if count and left >= 1:
        f_statistic = statistic / count * left / degrees
        return float(fdtrc(count, left, f_statistic))
    return 1.0


def _contrasts(places: Ints, count: int) -> Floats:
    """Each later group's coefficients less the first group's. `places` is as group × coefficient."""
    identity = np.eye(count)
    return np.asarray((identity[places[1:]] - identity[places[:1]]).reshape(-1, count))


@dataclass(frozen=True)
class Split:
    """The sum of each group's coefficients. A group in which the input hardly varies is left out."""

    groups: Ints
    sizes: Floats
    covariance: Floats
    p_value: float  # for all coefficients being the same in all groups


@dataclass(frozen=True)
class GroupColumns:
    """An input's filtered columns, split by the group that a row has at the time of the cause."""

    group: Ints  # of each step
    whole: Floats  # step × column
    parts: Floats  # step × group × column; they lack the groups' means

    @classmethod
    def of(cls, values: Floats, filters: Sequence[Filter], steps: TimeSteps, group: Ints) -> "GroupColumns":
        """`values` has the input, or its part in each range of a curve."""
        is_member = group[:, None] == np.arange(group.max() + 1)
        means = is_member.T @ values / np.maximum(is_member.sum(axis=0), 1)[:, None]
        within = (is_member[:, :, None] * (values[:, None] - means)).reshape(len(values), -1)
        parts = filtered_from_rest(within, filters, steps).reshape(*is_member.shape, -1)
        return cls(group, filtered_from_rest(values, filters, steps), parts)

    def first(self, count: int) -> "GroupColumns":
        return GroupColumns(self.group, self.whole[:, :count], self.parts[:, :, :count])

    @classmethod
    def of_the_response(cls, fit: OutcomeFit, place: int, group: Ints) -> "GroupColumns":
        """One column, which is an input's fitted response, so that each group gets a factor for it."""
        grid, transfer = fit.rows.sample, fit.model.transfers[place]
        filters = [*transfer.shape.filters, *transfer.shape.derivatives]
        columns = cls.of(transfer.parts(grid), filters, grid.steps, group)
        weights = np.linalg.lstsq(columns.whole, fit.sampled_explained[:, [place]], rcond=1e-10)[0]
        return cls(group, columns.whole @ weights, columns.parts @ weights)


def split(search: Search, others: Floats, columns: GroupColumns, is_clustered: bool = False) -> Split | None:
    """Regress the outcome on each group's `columns`, on the groups' constants, and on the `others`.

    `others` is a basis of whitened regressors. The covariance is HC3's, or is clustered by recording.
    """
    n_steps, n_groups, count = columns.parts.shape
    is_member = columns.group[:, None] == np.arange(n_groups)
    variation = (columns.parts[:, :, 0] ** 2).sum(axis=0)
    groups = np.flatnonzero(variation > LEAST_SHARE_OF_A_GROUP * variation.sum())
    if len(groups) < 2:
        return None
    parts = columns.parts[:, groups].reshape(n_steps, -1)
    elsewhere = columns.whole - columns.parts[:, groups].sum(axis=1)
    constants = search.white(np.concatenate([is_member, elsewhere], axis=1))
    further = orthonormal_basis(constants - others @ (others.T @ constants), np.linalg.norm(constants, axis=0) + 1e-3)
    basis = np.concatenate([others, further], axis=1)

    white = search.white(np.concatenate([parts, search.outcome], axis=1))
    white -= basis @ (basis.T @ white)
    design, outcome = white[:, :-1], white[:, -1]
    weights = design @ np.linalg.pinv(design.T @ design, rcond=1e-10, hermitian=True)
    slopes = outcome @ weights
    recording = search.grid.steps.recording[search.past.used]
    of_the_constants = 1 / np.bincount(recording)[recording]
    leverage = np.minimum((weights * design).sum(axis=1) + (basis**2).sum(axis=1) + of_the_constants, LARGEST_LEVERAGE)
    influence = weights * ((outcome - design @ slopes) / (1 - leverage))[:, None]
    degrees = search.past.degrees - basis.shape[1] - len(slopes)
    if is_clustered:
        influence = np.add.reduceat(influence, np.flatnonzero(np.diff(recording, prepend=-1)))
        degrees = len(influence) - len(groups)
        influence *= np.sqrt(len(influence) / max(degrees, 1))
    covariance = influence.T @ influence

    contrasts = _contrasts(np.arange(len(slopes)).reshape(-1, count), len(slopes))
    p_value = _p_value(contrasts @ slopes, contrasts @ covariance @ contrasts.T, max(degrees, 1), is_clustered)
    sums = np.kron(np.eye(len(groups)), np.ones(count))
    return Split(groups, sums @ slopes, sums @ covariance @ sums.T, p_value)


def p_differs(search: Search, others: Floats, tried: list[GroupColumns], is_clustered: bool) -> float:
    """Over several sets of columns, with Bonferroni's correction."""
    splits = [split(search, others, columns, is_clustered) for columns in tried]
    return min(len(tried) * min(one.p_value if one else 1.0 for one in splits), 1.0)

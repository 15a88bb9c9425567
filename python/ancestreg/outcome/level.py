"""A regression whose noise is an autoregression, a random walk and a line, in unknown proportions.

y[t] = x[t]·β + a[t] + level[t] + slope·t

The autoregression a has the variance σ² and the memory ρ. Each set of proportions is a component of a mixture, with its
restricted likelihood as its weight. So a level that might be wandering widens the interval.

What some outcomes would have been in a window of rows, had the normal rows gone on.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, stdtr

from ..base.arrays import Floats, Ints
from ..base.least_squares import inverse_root
from ..base.p_values import critical_value, mixture_quantiles
from ..base.progress import still_working

NONE = 1e-5  # a proportion that stands for zero


@dataclass(frozen=True)
class Proportions:
    """The walk and the line gain these variances over the fitted rows, in units of σ²."""

    memories: tuple[float, ...] = (0, 0.3, 0.6, 0.8, 0.9, 0.97)
    wandering: tuple[float, ...] = (NONE, 0.3, 1, 3, 10, 30, 100, 1000, 10_000)
    trends: tuple[float, ...] = (NONE, 3, 100, 10_000)


@dataclass(frozen=True)
class TMixture:
    """Of t distributions. All arrays are as component × outcome."""

    weights: Floats
    centres: Floats
    scales: Floats
    degrees: int

    @property
    def mean(self) -> Floats:
        return np.asarray((self.weights * self.centres).sum(axis=0))

    def interval(self, alpha: float) -> Floats:
        counts = self.weights.max(axis=1) > 1e-4
        weights = self.weights[counts] / self.weights[counts].sum(axis=0)
        return mixture_quantiles(weights, self.centres[counts], self.scales[counts], alpha, self.degrees)[[0, 2]]

    def p_values(self, actual: Floats) -> Floats:
        """Twice the smaller tail beyond the actual value."""
        t_values = (actual - self.centres) / self.scales
        tails = [(self.weights * stdtr(self.degrees, sign * t_values)).sum(axis=0) for sign in (1, -1)]
        return np.asarray(np.minimum(2 * np.minimum(*tails), 1))


def _precision(own: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The two diagonals of the inverse covariance of z[i] = own[i]·z[i − 1] + a shock of that variance."""
    next_own, next_variances = np.roll(own, -1, axis=-1), np.roll(variances, -1, axis=-1)
    return 1 / variances + next_own**2 / next_variances, -next_own / next_variances


class LevelFit:
    """All outcomes share the rising `times` and the `regressors`, which must have full rank and lack a constant.

    The autoregression and the walk have tridiagonal precisions A and W, also across gaps. So the level that a column z
    implies is l = (A + W)⁻¹·A·z, the noise's precision gives zᵀ·A·(z − l), and the work is linear in the rows.
    """

    def __init__(self, times: Ints, regressors: Floats, outcomes: Floats, proportions: Proportions) -> None:
        from scipy.linalg import lapack

        still_working()
        self.last_time, self.span = int(times[-1]), max(int(np.ptp(times)), 1)
        design = self.design(times, regressors)
        table, count = np.concatenate([design, outcomes], axis=1), design.shape[1]
        memories, steps = np.array(proportions.memories, dtype=float), np.diff(times, prepend=times[0] - 1)
        is_later = np.arange(len(times)) > 0
        kept = memories[:, None] ** steps * is_later
        walk_variances = np.array(proportions.wandering)[:, None] / self.span * steps
        diagonal, beside = _precision(kept, 1 - kept**2)
        walk_diagonal, walk_beside = _precision(np.where(is_later, np.ones(walk_variances.shape), 0), walk_variances)

        # As memory × column × row. The systems of all proportions are solved as one, as their ends do not touch.
        weighted = diagonal[:, None] * table.T + beside[:, None] * np.roll(table.T, -1, axis=1)
        weighted += np.roll(beside[:, None] * table.T, 1, axis=2)
        shape = (len(memories), len(walk_variances), len(times))
        sums = [(own[:, None] + walk).ravel() for own, walk in ((diagonal, walk_diagonal), (beside, walk_beside))]
        pivots, multipliers, _ = lapack.dpttrf(sums[0], sums[1][:-1])
        right = np.repeat(weighted.transpose(1, 0, 2), shape[1], axis=1).reshape(table.shape[1], -1)
        levels = lapack.dpttrs(pivots, multipliers, right.T, overwrite_b=True)[0].T.reshape(-1, *shape)
        last_levels = levels[..., -1].transpose(1, 2, 0).copy()
        left = np.subtract(table.T[:, None, None], levels, out=levels).transpose(1, 2, 3, 0)
        with_design = weighted[:, None, :count] @ left
        squares = np.einsum("mon,mwno->mwo", weighted[:, count:], left[..., count:])
        pivots = pivots.reshape(shape)
        log_determinants = np.log(pivots).sum(axis=2) + np.log(walk_variances).sum(axis=1)
        log_determinants += np.log(1 - kept**2).sum(axis=1, keepdims=True)

        def by_component(values: Floats) -> Floats:
            """From memory × wandering, to one entry for each of these and each trend."""
            whole = np.broadcast_to(values, (*shape[:2], *values.shape[2:]))
            return np.repeat(whole.reshape(-1, *values.shape[2:]), len(proportions.trends), axis=0)

        # The line is the design's last column, and its variance is a ridge on that.
        trends = np.tile(np.array(proportions.trends, dtype=float), shape[0] * shape[1])
        gram, with_outcomes = np.split(by_component(with_design), [count], axis=2)
        gram[:, -1, -1] += 1 / trends
        self.inverse, self.degrees = np.linalg.inv(gram), len(times) - count + 1
        self.slopes = self.inverse @ with_outcomes
        squares = by_component(squares) - (self.slopes * with_outcomes).sum(axis=1)
        self.variances = np.maximum(squares / self.degrees, 1e-14)
        log_determinants = by_component(log_determinants) + np.linalg.slogdet(gram)[1] + np.log(trends)
        log_weights = -(log_determinants[:, None] + self.degrees * np.log(self.variances)) / 2
        weights = np.exp(log_weights - log_weights.max(axis=0))
        self.weights = weights / weights.sum(axis=0)
        self.log_evidence = log_weights.max(axis=0) + np.log(weights.sum(axis=0))

        self.memories, self.step_variances = by_component(memories[:, None]), by_component(walk_variances[None, :, 0])
        self.level_variances = by_component(1 / pivots[..., -1])
        # For the design's columns and the outcomes: the level at the last time, and the autoregression's value there.
        self.levels = by_component(last_levels)
        self.deviations = table[-1] - self.levels

    def design(self, times: Ints, regressors: Floats) -> Floats:
        return np.column_stack([regressors, np.ones(len(times)), (times - self.last_time) / self.span])

    def _forecast(self, design: Floats, kept: Floats, of_the_future: Floats) -> tuple[Floats, Floats]:
        """The centres and the variances, as component × case × outcome.

        `kept` is the share of the last deviation that is left, and `of_the_future` the variance of the shocks to come.
        """
        count = design.shape[1]
        noise = self.levels[:, None] + kept[..., None] * self.deviations[:, None]
        news = design - noise[..., :count]
        of_the_slopes = ((news @ self.inverse) * news).sum(axis=2)
        shares = (1 - kept) ** 2 * self.level_variances[:, None] + of_the_future + of_the_slopes
        return noise[..., count:] + news @ self.slopes, shares[..., None] * self.variances[:, None]

    def of_the_mean(self, times: Ints, regressors: Floats) -> TMixture:
        """The outcomes' mean over some later times."""
        from scipy.signal import lfilter

        shares = np.bincount(times - self.last_time)[1:] / len(times)
        memories, place = np.unique(self.memories, return_inverse=True)
        # A shock at one time adds to the mean through all later ones.
        reach = np.array([lfilter([1], [1, -memory], shares[::-1]) for memory in memories])
        of_the_deviations = (1 - memories**2) * (reach**2).sum(axis=1)
        of_the_future = of_the_deviations[place] + self.step_variances * (np.cumsum(shares[::-1]) ** 2).sum()
        design, kept = self.design(times, regressors).mean(axis=0, keepdims=True), (memories * reach[:, -1])[place]
        centres, variances = self._forecast(design, kept[:, None], of_the_future[:, None])
        return TMixture(self.weights, centres[:, 0], np.sqrt(variances[:, 0]), self.degrees)

    def variances_at(self, times: Ints, regressors: Floats) -> Floats:
        """Of the mixture at each later time, as time × outcome."""
        ahead = times - self.last_time
        kept = self.memories[:, None] ** ahead
        of_the_future = 1 - kept**2 + self.step_variances[:, None] * ahead
        centres, variances = self._forecast(self.design(times, regressors), kept, of_the_future)
        means = np.einsum("co,cto->to", self.weights, centres)
        return np.asarray(np.einsum("co,cto->to", self.weights, variances + (centres - means) ** 2))

    @property
    def mean_slopes(self) -> Floats:
        """As the design's column × outcome."""
        return np.asarray((self.weights[:, None] * self.slopes).sum(axis=0))

    def p_values_of(self, weights: Floats) -> Floats:
        """For each outcome: Wald's test that these sums of the slopes are zero, averaged over the mixture."""
        sums = weights @ self.slopes
        precision = np.linalg.pinv(weights @ self.inverse @ weights.T, hermitian=True)
        statistics = (sums * (precision @ sums)).sum(axis=1) / self.variances / len(weights)
        return np.asarray((self.weights * fdtrc(len(weights), self.degrees, statistics)).sum(axis=0))

    def expected(self, times: Ints, regressors: Floats) -> Floats:
        """The mixture's mean at each later time, as time × outcome."""
        count = self.slopes.shape[1]
        level, deviation = (
            self.weights * (own[:, count:] - (own[:, None, :count] @ self.slopes)[:, 0])
            for own in (self.levels, self.deviations)
        )
        memories = np.unique(self.memories)
        by_memory = (memories[:, None] == self.memories) @ deviation
        fading = memories ** np.minimum(times - self.last_time, 1000)[:, None] @ by_memory
        return np.asarray(self.design(times, regressors) @ self.mean_slopes + level.sum(axis=0) + fading)


# More normal rows are averaged into so many steps, which leaves what matters for the mean of a window.
MOST_STEPS = 400
STEPS_IN_A_WINDOW = 4  # at least, so that a short window keeps its detail
MOST_EXACT = 48  # rows of a band; those between are interpolated


@dataclass(frozen=True)
class TargetChange:
    """What a result keeps of one target, in the data's units."""

    series: int
    normal_mean: float
    actual: float  # the mean over the rows of the window that could be judged
    n_rows: int
    change: Floats  # the mean, its lower bound and its upper bound
    p_value: float
    path: Floats  # for each row of the window: actual, expected, and the half-width of the band
    explained: Floats  # for each input, in their order
    placebos: Floats  # for each: the first row, and then as `change`
    total: float  # over the whole window; this and the next two are not logged, even if the target is
    mean_now: float
    mean_before: float
    why_none: str = ""  # completes "No size can be given: "

    def holding(self, change: Floats, p_value: float) -> "TargetChange":
        """With an interval that holds another one too."""
        size, lower, upper = self.change
        widened = np.array([size, min(lower, change[1]), max(upper, change[2])])
        return replace(self, change=widened, p_value=max(self.p_value, p_value) if size * change[0] > 0 else 1.0)


@dataclass(frozen=True)
class OutcomeRows:
    """The rows of some outcomes that are known at the same times."""

    positions: Ints  # in time steps
    regressors: Floats
    outcomes: Floats


def rows_in_a_step(n_normal: int, n_window: int) -> int:
    return max(min(-(-n_normal // MOST_STEPS), n_window // STEPS_IN_A_WINDOW), 1)


def _fitted_rows(regressors: Floats, normal: Ints, most: int) -> Ints:
    """The latest ones; and around a regressor that hardly moves in those, as many earlier rows again."""
    latest, earlier = normal[-most:], normal[:-most]
    if not len(earlier):
        return latest
    deviations = (regressors[earlier] - regressors[latest].mean(axis=0)) ** 2
    is_unseen = regressors[latest].var(axis=0) < 0.1 * deviations.mean(axis=0)
    moves = np.flatnonzero((deviations > 0.25 * deviations.max(axis=0))[:, is_unseen].any(axis=1))
    is_near = np.zeros(len(earlier), dtype=bool)
    for offset in range(-10, 11):
        is_near[np.clip(moves + offset * (most // MOST_STEPS), 0, len(earlier) - 1)] = True
    return np.concatenate([earlier[is_near][-most:], latest])


class Forecast:
    """`normal` and `window` are rows of the table. If the window comes first, time is run backwards."""

    def __init__(self, table: OutcomeRows, normal: Ints, window: Ints, proportions: Proportions) -> None:
        self.table, self.window = table, window
        normal = normal if normal[0] < window[0] else normal[::-1]
        self._edge, self._length = table.positions[normal[-1]], rows_in_a_step(len(normal), len(window))
        normal = _fitted_rows(table.regressors, normal, MOST_STEPS * self._length)
        steps = -(np.abs(table.positions[normal] - self._edge) // self._length)
        firsts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
        counts = np.diff(firsts, append=len(steps))[:, None]
        self._normal = np.concatenate([table.regressors[normal], table.outcomes[normal]], axis=1)
        self._means, self._counts = np.add.reduceat(self._normal, firsts) / counts, counts[:, 0]

        # The regressors become orthonormal, and those that only repeat others are lost in that.
        regressors, outcomes = np.split(self._means, [table.regressors.shape[1]], axis=1)
        self._centre = regressors.mean(axis=0)
        centred = regressors - self._centre
        self._root = inverse_root(centred.T @ centred, (regressors**2).sum(axis=0) + 1e-6, 1e-9)
        self.fit = LevelFit(steps[firsts], centred @ self._root, outcomes, proportions)

    def _later(self, rows: Ints) -> tuple[Ints, Floats]:
        steps = -(-np.abs(self.table.positions[rows] - self._edge) // self._length)
        return steps, (self.table.regressors[rows] - self._centre) @ self._root

    @cached_property
    def mean(self) -> TMixture:
        return self.fit.of_the_mean(*self._later(self.window))

    @cached_property
    def actual(self) -> Floats:
        return np.asarray(self.table.outcomes[self.window].mean(axis=0))

    def change(self, alpha: float) -> Floats:
        """The mean of actual less expected, and its lower and upper bound; each for all outcomes."""
        low, high = self.mean.interval(alpha)
        return np.asarray(self.actual - np.array([self.mean.mean, high, low]))

    def p_values_of(self, columns: Ints) -> Floats:
        """For each outcome: that of the test that these regressors add nothing."""
        return self.fit.p_values_of(np.pad(self._root[columns], ((0, 0), (0, 2))))

    @cached_property
    def slopes(self) -> Floats:
        """As regressor × outcome."""
        return np.asarray(self._root @ self.fit.mean_slopes[:-2])

    def path(self, rows: Ints, alpha: float) -> tuple[Floats, Floats]:
        """The expected values at these rows, and the half-width of their band."""
        steps, regressors = self._later(rows)
        exact = np.unique(np.geomspace(1, len(rows), MOST_EXACT).round().astype(int)) - 1
        exact = np.arange(len(rows)) if len(rows) <= MOST_EXACT else exact
        at_exact = self.fit.variances_at(steps[exact], regressors[exact])
        variances = np.column_stack([np.interp(np.arange(len(rows)), exact, own) for own in at_exact.T])
        # A single row also scatters around the mean of its step.
        within = self._normal - np.repeat(self._means, self._counts, axis=0)
        within = within[:, len(self.slopes) :] - within[:, : len(self.slopes)] @ self.slopes
        margins = critical_value(alpha, self.fit.degrees) * np.sqrt(variances + (within**2).mean(axis=0))
        return self.fit.expected(steps, regressors), margins

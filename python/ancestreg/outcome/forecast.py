"""What some outcomes would have been in a window of rows, had the normal rows gone on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.least_squares import inverse_root
from ..base.p_values import critical_value
from .level import LevelFit, Proportions, TMixture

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


@dataclass(frozen=True)
class OutcomeRows:
    """The rows of some outcomes that are known at the same times."""

    positions: Ints  # in time steps
    regressors: Floats
    outcomes: Floats


def rows_in_a_step(n_normal: int, n_window: int) -> int:
    return max(min(-(-n_normal // MOST_STEPS), n_window // STEPS_IN_A_WINDOW), 1)


class Forecast:
    """`normal` and `window` are rows of the table. If the window comes first, time is run backwards."""

    def __init__(self, table: OutcomeRows, normal: Ints, window: Ints, proportions: Proportions) -> None:
        self.table, self.window = table, window
        normal = normal if normal[0] < window[0] else normal[::-1]
        self._edge, self._length = table.positions[normal[-1]], rows_in_a_step(len(normal), len(window))
        normal = normal[-MOST_STEPS * self._length :]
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

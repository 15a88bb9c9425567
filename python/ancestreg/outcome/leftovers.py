"""What a fit leaves: a later part of a response, and an effect that changes over the rows.

A noise model with a long memory can take up the slow part of a response. So both what is left of the outcome and the
input, smoothed with the time constant m, are averaged over steps of m rows. The slope of the one on the other is the
gain that is left at that scale. A size is final only if such a gain is ruled out.

An effect changes if the whitened residuals e follow the input's whitened response r in some of the rows. Each group of
rows then has the factor 1 + Σ r·e / Σ r².
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LARGEST_LEVERAGE
from ..base.p_values import critical_value
from .model import NoisePast
from .shapes import TimeSteps

SCALES = (3, 8, 20, 50, 125, 300)
FEWEST_STEPS = 10  # of a scale; with fewer, the memory of its noise cannot be estimated


@dataclass(frozen=True)
class LaterPart:
    """As a multiple of the size."""

    scale: int
    gain: float
    error: float
    degrees: int

    @property
    def is_found(self) -> bool:
        """Significant at a level that allows for all scales, and large enough to matter."""
        return abs(self.gain) > max(0.1, critical_value(0.002, self.degrees) * self.error)

    @property
    def is_ruled_out(self) -> bool:
        """Whether the response is shown to move by less than a fifth of its size."""
        return abs(self.gain) + self.error < 0.2


def later_parts(
    noise: Floats, drive: Floats, steps: TimeSteps, without_terms: Callable[[Floats], Floats]
) -> list[LaterPart]:
    """At each scale that the recordings allow. `drive` is the input times its size, and `noise` is NaN in a gap.

    The noise has lost the calendar terms, so the input must lose them too, or its season would pull the gain to zero.
    """
    centred = drive[:, None] - steps.means(drive[:, None], np.ones(len(drive)))
    found = []
    for scale in SCALES:
        if len(noise) >= FEWEST_STEPS * scale and steps.age.max() >= 3 * scale:
            pole = np.exp(-1 / scale)
            smoothed = without_terms(steps.accumulated((1 - pole) * centred, pole)[:, 0])
            # The last two columns are what the values before the data leave behind, and a line.
            columns = np.column_stack(
                [noise, smoothed, np.exp(-np.minimum(steps.age / scale, 50)), steps.age / len(noise)]
            )
            found += _regression_of_means(columns, steps, scale)
    return found


def _regression_of_means(columns: Floats, steps: TimeSteps, scale: int) -> list[LaterPart]:
    """The first column on the others, with errors that are an autoregression of up to two lags.

    The standard error is the greater of HC3's and the classical one.
    """
    firsts, is_known = np.flatnonzero(steps.age % scale == 0), np.isfinite(columns[:, 0])
    counts = np.add.reduceat(is_known.astype(float), firsts)
    means = np.add.reduceat(np.where(is_known[:, None], columns, 0), firsts) / np.maximum(counts, 1)[:, None]
    past = NoisePast(TimeSteps(steps.age[firsts] // scale), counts > scale / 2, ((1, 1), (2, 2)))
    if len(past.used) < FEWEST_STEPS - 1 or (degrees := past.degrees - columns.shape[1]) < 3:
        return []
    memory: Floats = np.zeros(1)
    for _ in range(4):
        white = past.centred(past.whitened(means, memory))
        solver = np.linalg.pinv(white[:, 1:], rcond=1e-7)
        slopes = solver @ white[:, 0]
        memory = past.autoregression(means[:, 0] - means[:, 1:] @ slopes)
    residuals = white[:, 0] - white[:, 1:] @ slopes
    leverage = np.minimum((white[:, 1:] * solver.T).sum(axis=1) + 1 / len(white), LARGEST_LEVERAGE)
    robust = solver[0] ** 2 @ (residuals / (1 - leverage)) ** 2
    classical = (solver[0] @ solver[0]) * (residuals @ residuals) / degrees
    return [LaterPart(scale, float(slopes[0]), float(np.sqrt(max(robust, classical))), degrees)] * bool(classical > 0)


@dataclass(frozen=True)
class Split:
    """The slope in each group. A group in which the input hardly varies is left out."""

    groups: Ints
    sizes: Floats
    variances: Floats
    p_value: float  # for one slope in all groups


def split(response: Floats, residuals: Floats, group: Ints) -> Split | None:
    """A regression with a constant within each group, with HC3's errors. Cochran's Q compares their slopes."""
    counts = np.maximum(np.bincount(group), 1)
    response, residuals = (one - (np.bincount(group, one) / counts)[group] for one in (response, residuals))
    squares = np.bincount(group, response**2) + 1e-300
    slopes = np.bincount(group, response * residuals) / squares
    leverage = np.minimum(response**2 / squares[group] + 1 / counts[group], LARGEST_LEVERAGE)
    left = residuals - slopes[group] * response
    robust = np.bincount(group, (response / squares[group] * left / (1 - leverage)) ** 2)
    groups = np.flatnonzero(squares > 0.01 * squares.sum())
    variances = np.maximum(robust, np.bincount(group, left**2) / counts / squares)[groups]
    if len(groups) < 2 or not variances.all():
        return None
    deviations = slopes[groups] - np.average(slopes[groups], weights=1 / variances)
    return Split(groups, slopes[groups], variances, float(chdtrc(len(groups) - 1, (deviations**2 / variances).sum())))

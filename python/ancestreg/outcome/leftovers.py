"""What a fit leaves: a later part of a response, and an effect that changes over the rows.

A noise model with a long memory can take up the slow part of a response. So both what is left of the outcome and the
input, smoothed with the time constant m, are averaged over steps of m rows. The slope of the one on the other is the
gain that is left at that scale. A size is final only if such a gain is ruled out.

An effect changes if the whitened residuals e follow the input's whitened response r in some of the rows. Each group of
rows then has the factor 1 + Σ r·e / Σ r².
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LARGEST_LEVERAGE
from ..base.p_values import critical_value
from .noise import NoisePast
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
    # A column's spans and its present values, as column × used step × (lag 1, lag 2, lag 0).
    centred = means - past.steps.means(means, past.is_known.astype(float))
    lagged = np.array([np.column_stack([past.span_means(one), one[past.used]]) for one in centred.T])
    whitening = np.array([0.0, 0, 1])
    for _ in range(3):
        white = past.centred((lagged @ whitening).T)
        slopes = np.linalg.lstsq(white[:, 1:], white[:, 0], rcond=1e-7)[0]
        noise = lagged[0] - lagged[1:].transpose(1, 2, 0) @ slopes
        memory = past.coefficients(noise.T @ noise)
        whitening[:2] = -memory[0], -memory[1:].sum()
    white = past.centred((lagged @ whitening).T)
    solver = np.linalg.pinv(white[:, 1:], rcond=1e-7)
    slopes = solver @ white[:, 0]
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

    @cached_property
    def p_value(self) -> float:
        """For one slope in all groups, by Cochran's Q."""
        precisions = 1 / self.variances
        deviations = self.sizes - self.sizes @ precisions / precisions.sum()
        return float(chdtrc(len(self.groups) - 1, deviations**2 @ precisions))


def splits(responses: Floats, residuals: Floats, group: Ints) -> Iterator[Split | None]:
    """For each row of both, a regression with a constant within each group, with HC3's errors."""
    is_member = (group == np.arange(group.max() + 1)[:, None]).astype(float)
    counts = np.maximum(is_member.sum(axis=1), 1)

    def sums(values: Floats) -> Floats:
        return np.asarray(values @ is_member.T)

    responses, residuals = (one - sums(one) / counts @ is_member for one in (responses, residuals))
    squares = sums(responses**2) + 1e-300
    slopes, weights = sums(responses * residuals) / squares, responses / (squares @ is_member)
    leverage = np.minimum(responses * weights + 1 / counts[group], LARGEST_LEVERAGE)
    left = residuals - slopes @ is_member * responses
    variances = np.maximum(sums((weights * left / (1 - leverage)) ** 2), sums(left**2) / counts / squares)
    for own_slopes, own_variances, own_squares in zip(slopes, variances, squares, strict=True):
        groups = np.flatnonzero(own_squares > 0.01 * own_squares.sum())
        is_comparable = len(groups) > 1 and own_variances[groups].all()
        yield Split(groups, own_slopes[groups], own_variances[groups]) if is_comparable else None

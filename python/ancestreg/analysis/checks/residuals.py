"""The sampled innovations as the checks see them, and the statistics that several checks use."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ...base.arrays import Floats
from ...base.products import row_products
from ...paper.first_stage import FirstStage

# Each check that is a test raises a false alarm on at most this share of data sets.
LEVEL = 0.01


@dataclass(frozen=True)
class SampledInnovations:
    """Standardised innovations as series × time. Rows without any are zero."""

    values: Floats
    squares: Floats
    partial: Floats  # the part of each that the others do not explain, standardised
    weight: Floats  # 1 where a row has innovations, else 0
    n: float
    names: list[Hashable]

    @classmethod
    def of(cls, first_stage: FirstStage, names: list[Hashable]) -> "SampledInnovations":
        # Single precision is ample for these statistics, and twice as quick.
        values, weight = (part.astype(np.float32) for part in first_stage.sampled)
        values *= weight
        first = first_stage.innovations.leads[0]
        whitening = first.whitener.T * (first.residual_sd * first.n**0.5)
        partial = (first.partial @ whitening).astype(np.float32) @ values
        return cls(values, values * values, partial, weight, float(weight.sum()), names)

    def with_shuffled(self, series: list[int]) -> "SampledInnovations":
        """A planned input, or what is left of a series without noise, has patterns that harm no test.

        Shuffled, it fails no check for them.
        """
        values, rows = self.values.copy(), np.flatnonzero(self.weight)
        cells = np.ix_(np.array(series, dtype=int), rows)
        values[cells] = np.random.default_rng(0).permutation(values[cells], axis=1)
        return replace(self, values=values, squares=values * values)


def self_normalised(sums: Floats, squares: Floats) -> Floats:
    """Sums over the root of their own squares are near normal even under heavy tails and changing volatility."""
    return np.abs(sums) / np.sqrt(np.maximum(squares, 1e-30))


def is_significant(z_values: Floats, level: float = LEVEL) -> bool:
    """Two-sided, after Bonferroni's correction over all of them."""
    least_p = 2 * ndtr(-float(z_values.max()))
    return bool(least_p * z_values.size < level)


def lagged_products(values: Floats, lags: int) -> Floats:
    """Σₜ v[t]·v[t − h] for h = 1 … `lags`, as h × series."""
    return np.array([row_products(values[:, lag:], values[:, :-lag]) for lag in range(1, lags + 1)])

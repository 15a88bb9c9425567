"""What a series costs, given its parents: minus the log-likelihood of its residual, and a price for each edge."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Flags, Floats
from ..base.blocks import Block
from ..base.passes import Job, Sums
from ..base.products import row_products, unit_rows
from ..paper.first_stage import FirstStage, Innovations
from .subsets import half, sizes

# A higher price would direct effects by sparsity alone, and lose the level where effects are weak.
EDGE_COST = 2.0
# Of b(u) and u·b(u) for a normal u, after their regression on 1, u and u².
EVEN_VARIANCE, ODD_VARIANCE = 3**-0.5 - 9 / 16, 3**-1.5 - 1 / 8
RESIDUALS_AT_A_TIME, ROWS_AT_A_TIME = 32, 2048


def normal_costs(minors: Floats, series: int, n: float) -> Floats:
    """The table of a series if its residuals were normal: n/2 · log var(series | parents) + 2 · the number of parents.

    That variance is det(parents and series) / det(parents). `minors` has the logarithms of these determinants.
    """
    of_parents, with_series = half(minors, series, with_it=False), half(minors, series, with_it=True)
    n_parents = sizes(len(of_parents).bit_length() - 1)
    return n / 2 * (with_series - of_parents) + EDGE_COST * n_parents


def residual_vectors(vectors: Floats, series: int, parents: Flags) -> Floats:
    """For each set of parents, the standardised residual, on the basis in which `vectors` gives the series.

    `parents` is set × series. The slopes solve corr(parents, parents) · b = corr(parents, series).
    """
    correlation = vectors @ vectors.T
    slopes = np.zeros(parents.shape)
    n_parents = parents.sum(axis=1)
    for size in np.unique(n_parents[n_parents > 0]):
        sets = np.flatnonzero(n_parents == size)
        chosen = np.nonzero(parents[sets])[1].reshape(len(sets), size)
        among_parents = correlation[chosen[:, :, None], chosen[:, None]]
        with_series = correlation[series, chosen, None]
        slopes[sets[:, None], chosen] = np.linalg.solve(among_parents, with_series)[..., 0]
    return unit_rows(vectors[series] - slopes @ vectors)


def _negentropy(even: Floats, odd: Floats) -> Floats:
    """The log-likelihood that a row gains over the normal one, to the second order.

    `even` and `odd` are the means of b(u) = exp(−u²/2) and of u·b(u). For a normal u they are 1/√2 and 0, and each
    adds (its deviation)² / (2 · its variance).
    """
    of_kurtosis = (even - 0.5**0.5) ** 2 / (2 * EVEN_VARIANCE)
    of_skewness = odd**2 / (2 * ODD_VARIANCE)
    return of_kurtosis + of_skewness


def non_normality_of(rows: Floats) -> Floats:
    """Of standardised rows in memory."""
    bump = np.exp(-0.5 * rows * rows)
    return _negentropy(bump.mean(axis=-1), row_products(rows, bump) / rows.shape[-1])


@dataclass(frozen=True)
class _BumpSums:
    innovations: Innovations
    weights: Floats  # on the centred innovations

    def __call__(self, block: Block) -> Sums:
        values = self.innovations.residuals(block)[0]
        if block.depth is not None:
            values = values[:, block.usable(0)]
        values = values - self.innovations.leads[0].mean[:, None]
        sums = np.zeros((2, len(self.weights)))
        # In tiles that stay in the cache.
        for start in range(0, values.shape[1], ROWS_AT_A_TIME):
            rows = values[:, start : start + ROWS_AT_A_TIME]
            for low in range(0, len(self.weights), RESIDUALS_AT_A_TIME):
                part = slice(low, low + RESIDUALS_AT_A_TIME)
                u, bump = block.workspace.take("bumps", 2, len(self.weights[part]), rows.shape[1])
                np.square(np.matmul(self.weights[part], rows, out=u), out=bump)
                bump *= -0.5
                np.exp(bump, out=bump)
                sums[0, part] += bump @ block.ones[: rows.shape[1]]
                sums[1, part] += row_products(u, bump)
        return {"bumps": sums}


def non_normality(first_stage: FirstStage, vectors: Floats) -> Floats:
    """Over all rows, for unit vectors on the whitened innovations."""
    first = first_stage.innovations.leads[0]
    unit = _BumpSums(first_stage.innovations, vectors @ first.whitener.T * first.n**0.5)
    even, odd = first_stage.source.total(Job(first_stage.innovations.window, unit))["bumps"] / first.n
    return _negentropy(even, odd)

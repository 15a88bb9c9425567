"""Least squares on columns that may repeat one another: from the columns themselves, or from their products.

Calendar terms, the lags of a smooth input and the dummies of categories often span each other. So a regression is not
solved for its slopes, but for a matrix W that makes the columns X orthonormal in the directions that they span:

    Wᵀ·XᵀX·W = I,    slopes = W·Wᵀ·Xᵀy,    leverage of a row x = |Wᵀx|².

W comes from Cholesky's decomposition with pivoting (Higham 1990), which stops where the earlier columns leave too
little of the next. Each recording has a constant of its own, which is taken out by centring.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, row_products

# A row that has a coefficient almost to itself would otherwise make a robust variance as large as rounding likes.
LARGEST_LEVERAGE = 0.95
# The lags of a smooth series differ little, so a regressor counts down to this share of its squares.
LEAST_SHARE = 1e-10


def orthonormal_basis(columns: Floats, lengths: Floats | None = None) -> Floats:
    """Of the directions in which the columns have more than rounding's share of their `lengths`."""
    lengths = np.linalg.norm(columns, axis=0) if lengths is None else lengths
    scaled = columns[:, lengths > 0] / lengths[lengths > 0]
    for least in (1e-11, 0.5):  # a second round repairs the digits that the products lose
        variances, directions = np.linalg.eigh(scaled.T @ scaled)
        kept = variances > least
        scaled = scaled @ (directions[:, kept] / np.sqrt(variances[kept]))
    return np.asarray(scaled)


def residuals_of(values: Floats, regressors: Floats) -> Floats:
    basis = orthonormal_basis(regressors)
    return np.asarray(values - basis @ (basis.T @ values))


def inverse_root(gram: Floats, sizes: Floats, least_share: float = 1e-6) -> Floats:
    """A matrix W for which Wᵀ·gram·W is the identity, with a column for each dimension that the columns span.

    `sizes` are the columns' sums of squares before anything was taken out. Below `least_share` of them, a
    column counts as spanned by the others.
    """
    from scipy.linalg import blas, lapack

    lengths = np.sqrt(np.where(sizes > 0, sizes, 1))
    scaled = gram / lengths / lengths[:, None]
    if scaled.diagonal().max(initial=0) <= least_share:
        return np.zeros((len(gram), 0))
    root, pivots, rank, _ = lapack.dpstrf(scaled, tol=least_share)
    found = np.zeros((len(gram), rank))
    found[pivots[:rank] - 1] = blas.dtrsm(1, root[:rank, :rank], np.eye(rank))
    return np.asarray(found / lengths[:, None])


def ridged_root(gram: Floats, sizes: Floats) -> Floats:
    """`inverse_root` with a slight ridge, so that every column keeps a direction of its own."""
    return inverse_root(gram + np.diag(LEAST_SHARE * sizes), sizes, LEAST_SHARE / 100)


def root_without(root: Floats, left_out: slice) -> Floats:
    """The `ridged_root` of all columns but some, from that of all, in k² steps for k columns and not in k³.

    The rows of W for the columns that are left out span the directions that no other column has. With Q for an
    orthonormal basis of these, the result is W·(I − Q·Qᵀ).
    """
    from scipy.linalg import lapack

    own_directions = lapack.dorgqr(*lapack.dgeqrf(root[left_out].T)[:2])[0]
    found = root - (root @ own_directions) @ own_directions.T
    found[left_out] = 0
    return np.asarray(found)


def n_dimensions(root: Floats, sizes: Floats, n_columns: int) -> int:
    """That the columns span, from their `ridged_root`: the trace of the ridge regression's hat matrix."""
    return round(n_columns - LEAST_SHARE * float(sizes @ row_products(root, root)))


def squares_in_turn(products: Floats) -> Floats:
    """The residual sums of squares of many regressions with their first 0, 1, 2, … regressors, by Gauss's elimination.

    `products` is as column × column × regression, with the outcome last. It is overwritten.
    """
    for place in range(len(products) - 1):
        later = products[place, place + 1 :]
        slopes = later / products[place, place]
        products[place, place] = products[-1, -1]
        products[place + 1 :, place + 1 :] -= later[:, None] * slopes
    squares = products.diagonal().T
    return np.maximum(squares, 1e-12 * squares[0] + 1e-300)


def wald(estimates: Floats, covariance: Floats) -> tuple[float, int]:
    """bᵀV⁻¹b, and the number of dimensions in which V is not zero."""
    from scipy.linalg import lapack

    if len(estimates) == 1:
        return (float(estimates[0] ** 2 / covariance[0, 0]), 1) if covariance[0, 0] > 1e-312 else (0.0, 0)
    variances, directions, _ = lapack.dsyev(covariance)
    first = int(variances.searchsorted(1e-12 * max(variances[-1], 1e-300), side="right"))
    rotated = estimates @ directions[:, first:]
    return float(rotated @ (rotated / variances[first:])), len(rotated)


def add_by_recording(totals: Floats, columns: Floats, recording: Ints) -> None:
    """`totals` is as recording × column, and `columns` as column × row."""
    firsts = np.flatnonzero(np.diff(recording, prepend=-1))
    if len(firsts):
        totals[recording[firsts]] += np.add.reduceat(columns, firsts, axis=1).T


@dataclass(frozen=True)
class Products:
    """The products of some columns, summed over the rows that have been added. Each recording has its own constant."""

    raw: Floats
    totals: Floats  # recording × column
    counts: Floats

    @classmethod
    def empty(cls, n_columns: int, n_recordings: int) -> "Products":
        return cls(np.zeros((n_columns, n_columns)), np.zeros((n_recordings, n_columns)), np.zeros(n_recordings))

    def add(self, columns: Floats, recording: Ints) -> None:
        """`columns` is as column × row."""
        self.raw[:] += columns @ columns.T
        self.counts[:] += np.bincount(recording, minlength=len(self.counts))
        add_by_recording(self.totals, columns, recording)

    @property
    def sizes(self) -> Floats:
        return self.raw.diagonal()

    @property
    def means(self) -> Floats:
        return self.totals / np.maximum(self.counts, 1)[:, None]

    @property
    def centred(self) -> Floats:
        """About each recording's means."""
        return self.raw - self.totals.T @ self.means

    @property
    def degrees(self) -> int:
        return int(self.counts.sum()) - int(np.count_nonzero(self.counts))

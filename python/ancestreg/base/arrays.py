"""The types of the arrays that the numerical parts pass around, and sums of products over time.

In these products the last axis is time. They equal the plain `@`, and only choose the quickest route through the BLAS.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# The budgets that keep memory flat. A piece of work has so many numbers, or so many rows where each costs little. What
# is kept for a whole analysis has at most ten pieces' numbers, which is 160 MB.
AT_A_TIME, ROWS_AT_A_TIME = 2_000_000, 2**16
MOST_HELD = 10 * AT_A_TIME

# The nonlinearity f of the paper: a power, or an elementwise function.
Transform: TypeAlias = float | Callable[[Any], Any]


# A product with a small result is about twice as quick in pieces of this length: with AVX-512, OpenBLAS then
# skips packing its operands. One call does all the pieces, and NumPy lets other threads run meanwhile.
# The length is far from a power of two, so that the rows of a block do not compete for the same lines of the cache.
PIECE = 488
FEWEST_PIECES = 3
SMALL_RESULT = 1200
SMALL_WEIGHTS = 500
# From this many rows on, the symmetric product is quicker than the general one.
WIDE = 32


def cross(left: Floats, right: Floats) -> Floats:
    """`left @ right.T` over the last two axes. `left` may have further axes in front."""
    pieces, rest = divmod(right.shape[1], PIECE)
    if pieces < FEWEST_PIECES or left.shape[-2] * len(right) > SMALL_RESULT:
        return left @ right.T
    end = pieces * PIECE
    cut_left = left[..., :end].reshape(*left.shape[:-1], pieces, PIECE).swapaxes(-2, -3)
    total = (cut_left @ right[:, :end].reshape(len(right), pieces, PIECE).transpose(1, 2, 0)).sum(axis=-3)
    return np.asarray(total + left[..., end:] @ right[:, end:].T if rest else total)


def self_cross(rows: Floats) -> Floats:
    """`rows @ rows.T`. NumPy takes the symmetric routine for equal operands, so few rows go in without their last."""
    if len(rows) >= WIDE or rows.shape[1] < FEWEST_PIECES * PIECE:
        return rows @ rows.T
    out = np.empty((len(rows), len(rows)))
    out[:-1] = cross(rows[:-1], rows)
    out[-1, :-1] = out[:-1, -1]
    out[-1, -1] = row_products(rows[-1], rows[-1])
    return out


def combine(weights: Floats, rows: Floats, out: Floats) -> Floats:
    """`weights @ rows`, into `out`."""
    pieces = rows.shape[1] // (4 * PIECE)
    if pieces < 2 or weights.size > SMALL_WEIGHTS:
        return np.matmul(weights, rows, out=out)
    end = pieces * 4 * PIECE
    cut_rows, cut_out = (part[:, :end].reshape(len(part), pieces, -1).swapaxes(0, 1) for part in (rows, out))
    np.matmul(weights, cut_rows, out=cut_out)
    if end < rows.shape[1]:
        np.matmul(weights, rows[:, end:], out=out[:, end:])
    return out


def row_products(left: Floats, right: Floats) -> Floats:
    """The sums of `left * right` along the last axis, without the array in between."""
    return np.matmul(left[..., None, :], right[..., :, None])[..., 0, 0]


def quantiles_of_rows(values: Floats, *shares: float) -> Floats:
    """As `numpy.quantile` along the last axis. On a few thousand values, sorting them is several times as quick."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    found = []
    for share in shares:
        low, rest = int(share * last), share * last % 1
        below, above = ordered[..., low], ordered[..., min(low + 1, last)]
        found.append(below * (1 - rest) + above * rest)
    return np.array(found)


def unit_rows(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def pair_products(rows: Floats, out: Floats) -> Floats:
    """The products of two rows i ≤ j, in the order of `numpy.triu_indices`."""
    start = 0
    for first, row in enumerate(rows):
        n_partners = len(rows) - first
        np.multiply(rows[first:], row, out=out[start : start + n_partners])
        start += n_partners
    return out

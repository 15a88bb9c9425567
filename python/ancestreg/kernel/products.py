"""Sums of products over time, for arrays whose last axis is time."""

from functools import cache

import numpy as np

from ..arrays import Floats

# A product with a small result is about twice as quick in pieces of this length: OpenBLAS then skips packing its
# operands. One call does all the pieces, and NumPy lets other threads run meanwhile.
# The length is far from a power of two, so that the rows of a block do not compete for the same lines of the cache.
PIECE = 488
SMALL_RESULT = 1200
THINNEST_TILE = 10
SMALL_WEIGHTS = 500


@cache
def _tile(rows: int, columns: int) -> int:
    """Into tiles of how many rows a result is cut to count as small; 0 if such tiles would be too thin to pay."""
    tile = max((size for size in range(1, SMALL_RESULT // columns + 1) if rows % size == 0), default=0)
    return tile if tile >= min(rows, THINNEST_TILE) else 0


def cross(left: Floats, right: Floats) -> Floats:
    """`left @ right.T` over the last two axes. `left` may have further axes in front."""
    (pieces, rest), tile = divmod(right.shape[1], PIECE), _tile(left.shape[-2], len(right))
    if pieces < 3 or not tile:
        return left @ right.T
    end = pieces * PIECE
    cut_left = left[..., :end].reshape(*left.shape[:-2], -1, tile, pieces, PIECE).swapaxes(-2, -3)
    products = cut_left @ right[:, :end].reshape(len(right), pieces, PIECE).transpose(1, 2, 0)
    total = products.sum(axis=-3).reshape(*left.shape[:-1], len(right))
    return np.asarray(total + left[..., end:] @ right[:, end:].T if rest else total)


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

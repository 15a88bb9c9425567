"""Sums of products over time, for arrays whose last axis is time."""

import numpy as np

from ..arrays import Floats

# A product with a small result is about twice as quick in pieces of this length: OpenBLAS then skips packing its
# operands. One call does all the pieces, and NumPy lets other threads run meanwhile.
PIECE = 512
SMALL_RESULT = 1200


def cross(left: Floats, right: Floats) -> Floats:
    """`left @ right.T` over the last two axes. `left` may have further axes in front."""
    pieces, rest = divmod(right.shape[1], PIECE)
    if pieces < 4 or left.shape[-2] * len(right) > SMALL_RESULT:
        return left @ right.T
    end = pieces * PIECE
    cut_left = left[..., :end].reshape(*left.shape[:-1], pieces, PIECE).swapaxes(-2, -3)
    total = (cut_left @ right[:, :end].reshape(len(right), pieces, PIECE).transpose(1, 2, 0)).sum(axis=-3)
    return np.asarray(total + left[..., end:] @ right[:, end:].T if rest else total)


def row_products(left: Floats, right: Floats) -> Floats:
    """The sums of `left * right` along the last axis, without the array in between."""
    return np.matmul(left[..., None, :], right[..., :, None])[..., 0, 0]

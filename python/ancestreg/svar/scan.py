"""Run a linear recursion over time without a loop over time.

Within a block of times, the output is a matrix product of the block's noise, plus the effect of the state before the
block. The states at the blocks' ends follow a shorter recursion of the same kind, which is solved in the same way.
"""

import numpy as np

from ..base.arrays import Floats

# So many blocks get the effect of their state at a time, so that the array in between stays in the cache.
ECHO_SIZE = 50_000


def scan(noise: Floats, impact: Floats, lagged: Floats) -> Floats:
    """x[t] = impact·noise[t] + Σ lagged[l]·x[t − 1 − l], from a past of zeros. Rows are times.

    The result may take the place of `noise`: fresh memory costs as much as the arithmetic.
    """
    (n, count), order = noise.shape, len(lagged)
    if not order:
        return noise @ impact.T
    length = max(order, 8 if count <= 8 else 4 if count <= 64 else 2)
    state, width, blocks = order * count, length * count, n // length
    from_state, response = np.split(_block_response(impact, lagged, length), [state])

    out = noise if noise.flags.c_contiguous else np.empty((n, count))
    whole, rest = out[: blocks * length].reshape(blocks, width), out[blocks * length :].reshape(-1)
    step = max(ECHO_SIZE // width, 256)
    for low in range(0, blocks, step):
        high = min(low + step, blocks)
        np.matmul(noise[low * length : high * length].reshape(-1, width), response, out=whole[low:high])
    last_noise = noise[blocks * length :].reshape(-1)
    rest[:] = last_noise @ response[: len(rest), : len(rest)]
    if blocks:
        block_to_block = from_state[None, :, -state:].transpose(0, 2, 1)
        ends = scan(whole[:, -state:].copy(), np.eye(state), block_to_block)
        for low in range(1, blocks, step):
            high = min(low + step, blocks)
            whole[low:high] += ends[low - 1 : high - 1] @ from_state
        rest += ends[-1] @ from_state[:, : len(rest)]
    return out


def _block_response(impact: Floats, lagged: Floats, length: int) -> Floats:
    """The block's outputs (columns) for a unit in each entry of the state before it and of its noise (rows)."""
    order, count = len(lagged), len(impact)
    path = np.eye((order + length) * count)
    oldest_first = np.concatenate(lagged[::-1], axis=1).T
    for time in range(order, order + length):
        now = slice(time * count, (time + 1) * count)
        past = path[:, (time - order) * count : time * count]
        path[:, now] = path[:, now] @ impact.T + past @ oldest_first
    # High powers of a stable matrix pass through the subnormal numbers, which are very slow to multiply.
    path[np.abs(path) < 1e-150] = 0
    return path[:, order * count :]

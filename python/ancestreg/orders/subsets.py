"""Tables over all subsets of up to about 20 series. A set is a bit mask, and the place of its entry.

A table *of a series* covers the sets of the other series: that series' bit is taken out of the masks.
"""

from functools import cache
from typing import Any

import numpy as np

from ..basics.arrays import Flags, Floats, Ints

LOW_BITS = 6


@cache
def sizes(bits: int) -> Ints:
    return np.zeros(1, dtype=np.uint8) if not bits else np.concatenate([sizes(bits - 1), sizes(bits - 1) + 1])


def with_room_for(series: int, masks: Any) -> Any:
    """From places in the table of a series to masks of all series."""
    return masks + (masks >> series << series)


def without(series: int, masks: Any) -> Any:
    """The inverse of `with_room_for`."""
    return (masks >> series + 1 << series) + (masks & (1 << series) - 1)


def members(masks: Ints, bits: int) -> Flags:
    return np.asarray(masks[..., None] >> np.arange(bits) & 1 == 1)


def halves(table: Floats, series: int) -> tuple[Floats, Floats]:
    """Of a table over all sets: the entries of the sets without the series, and of the same sets with it."""
    pairs = table.reshape(-1, 2, 1 << series)
    return pairs[:, 0].ravel(), pairs[:, 1].ravel()


def log_minors(correlation: Floats) -> Floats:
    """The log-determinant of every principal submatrix. Each series doubles the stack of Schur complements."""
    logs, rest = np.zeros(1), correlation[..., None]
    while len(rest):
        pivot = np.maximum(rest[0, 0], 1e-16)
        logs = np.concatenate([logs, logs + np.log(pivot)])
        rest = np.concatenate([rest[1:, 1:], rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / pivot)], axis=2)
    return logs


def least_of_subsets(table: Floats) -> Floats:
    """For each set, the least entry of any of its subsets."""
    bits, least = len(table).bit_length() - 1, table.copy()
    # NumPy is slow on short inner loops, so the lowest bits change places with the next ones for their turn.
    low = min(LOW_BITS, bits // 2)
    for turn in (range(low, bits), range(low, 2 * low)):
        for bit in turn:
            pairs = least.reshape(-1, 2, 1 << bit)
            np.minimum(pairs[:, 1], pairs[:, 0], out=pairs[:, 1])
        least = least.reshape(-1, 1 << low, 1 << low).swapaxes(1, 2).ravel()
    return least


def least_without_each(table: Floats) -> Floats:
    """For each bit, the least entry of the sets that lack it."""
    bits = len(table).bit_length() - 1
    grid = table.reshape(-1, 1 << bits // 2)
    parts = [(grid.min(axis=0), bits // 2), (grid.min(axis=1), bits - bits // 2)]
    return np.concatenate(
        [np.where(members(np.arange(len(part)), own), np.inf, part[:, None]).min(axis=0) for part, own in parts]
    )


def sweep(costs: Floats) -> tuple[Floats, Floats]:
    """From the series' tables of costs: for every set, the least cost of putting it first, and that of the rest."""
    count = len(costs)
    layers = [np.flatnonzero(sizes(count - 1) == size) for size in range(count)]
    first, rest = np.full((2, 1 << count), np.inf)
    first[0] = rest[-1] = 0
    for table, forwards in ((first, True), (rest, False)):
        for layer in layers if forwards else layers[::-1]:
            for series, cost in enumerate(costs):
                before = with_room_for(series, layer)
                start, end = (before, before + (1 << series))[:: 1 if forwards else -1]
                table[end] = np.minimum(table[end], table[start] + cost[layer])
    return first, rest

"""A few rows that are extreme in all series, as in a crisis or a fault of the logger."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.phrases import listed
from .check import Check

# A row is extreme in a series if it is this many times as large as the series' eighth largest.
RANK, FACTOR = 8, 2.2
MOST_SERIES = 0.8


def _relative(values: Floats) -> Floats:
    sizes = np.abs(values)
    return np.asarray(sizes / np.maximum(np.partition(sizes, -RANK)[:, -RANK, None], 1e-30))


def extreme_rows(values: Floats, own: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """From the innovations and their own parts. One large shock may reach all series, but not their own parts."""
    count, needed = len(values), int(np.ceil(MOST_SERIES * len(values)))
    if values.shape[1] < 4 * RANK or not (np.count_nonzero(np.abs(values) > FACTOR, axis=0) >= needed).any():
        return []
    sizes = _relative(values)
    found = np.count_nonzero(sizes > FACTOR, axis=0) >= needed
    if not found.any() or not (found & (np.count_nonzero(_relative(own) > 1.2, axis=0) >= max(count // 2, 2))).any():
        return []
    named = np.flatnonzero(np.count_nonzero(sizes > 0.8 * FACTOR, axis=0) >= needed)
    detail = (
        f"All series are extreme at once in {listed(describe(int(row)) for row in rows[named])}. So few rows can make "
        "edges by themselves. To leave them out, set their values to missing (NaN, or NA in R), which makes them a gap."
    )
    return [Check("extreme rows", False, detail, voids=True)]

"""A few rows that are extreme in all series, as in a crisis or a fault of the logger."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import listed
from .check import Check

# A row is extreme in a series if it is this many times as large as the series' eighth largest.
RANK, FACTOR = 8, 2.2
MOST_SERIES = 0.8


def _relative(values: Floats) -> Floats:
    sizes = np.abs(values)
    return np.asarray(sizes / np.maximum(np.partition(sizes, -RANK)[:, -RANK, None], 1e-30))


def extreme_rows(values: Floats, partial: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """From the innovations, and the part of each that the others leave. One large shock may reach all of the first."""
    count = len(values)
    needed = int(np.ceil(MOST_SERIES * count))

    def in_most_series(is_large: Flags) -> Flags:
        return np.asarray(np.count_nonzero(is_large, axis=0) >= needed)

    is_short = values.shape[1] < 4 * RANK
    if is_short or not in_most_series(np.abs(values) > FACTOR).any():
        return []
    sizes = _relative(values)
    is_extreme = in_most_series(sizes > FACTOR)
    if not is_extreme.any():
        return []
    has_several_shocks = np.count_nonzero(_relative(partial) > 1.2, axis=0) >= max(count // 2, 2)
    if not (is_extreme & has_several_shocks).any():
        return []
    named = rows[in_most_series(sizes > 0.8 * FACTOR)]
    detail = (
        f"All series are extreme at once in {listed(describe(int(row)) for row in named)}. So few rows can make "
        "edges by themselves. To leave them out, set their values to missing (NaN, or NA in R), which makes them a gap."
    )
    return [Check("extreme rows", False, detail, voids=True)]

"""Values that are no data: wild ones in one series or in all, and stretches in which a logger has frozen."""

from collections.abc import Callable, Hashable

import numpy as np

from ...base.arrays import Flags, Floats, Ints
from ...base.phrases import counted, listed, quoted
from ...base.products import row_products
from .check import Check

# So many values may be wild, or this share of them if that is more. Still more are the series' own heavy tail.
MOST_WILD, WILD_SHARE = 5, 0.02
# A wild value lies this many times as far out as the next one that is not wild. A heavy tail rarely has such a gap.
FACTOR = 5
# A shorter freeze is common in rounded values at night, and changes a fit little.
SHORTEST_FREEZE, LEAST_FROZEN_SHARE = 20, 0.05
# A row is extreme in a series if it is this many times as large as the series' eighth largest. That rank is a scale
# which suits heavy tails, and which the few rows of a crisis do not move.
RANK, ROW_FACTOR = 8, 2.2
MOST_SERIES = 0.8  # of the series must be extreme in it, as even a crisis spares a few


def wild_values(columns: Floats, rows: Ints, names: list[Hashable], describe: Callable[[int], str]) -> list[Check]:
    """`columns` is as series × row, and `rows` says where each of those rows stands in the data."""
    found = []
    for series in np.flatnonzero(~_is_surely_tame(columns)):
        name, values = names[series], columns[series]
        known = np.flatnonzero(np.isfinite(values))
        if len(places := known[_wild_places(values[known])]):
            where = listed(describe(int(rows[place])) for place in places[:MOST_WILD])
            where += f", among {len(places)} such values" if len(places) > MOST_WILD else ""
            found.append(f"{quoted(name)} in {where}")
    if not found:
        return []
    detail = (
        f"A few values outweigh all others of their series: {listed(found, most=4)}. They can hide true edges and make "
        "false ones. If they are faults, replace them by missing values (NaN, or NA in R), which are treated as gaps."
    )
    return [Check("wild values", False, detail, voids=True)]


def _is_surely_tame(columns: Floats) -> Flags:
    """A quick look at all series at once. A series with a gap never passes it.

    If a share w of the values makes up half of the squares, the kurtosis is at least 1 / 4w. A glitch makes two steps.
    """
    share = max(MOST_WILD / columns.shape[1], WILD_SHARE)

    def kurtosis(deviations: Floats) -> Floats:
        squares = deviations * deviations
        return np.asarray(row_products(squares, squares) * squares.shape[1] / squares.sum(axis=1) ** 2)

    in_levels = kurtosis(columns - columns.mean(axis=1, keepdims=True)) < 1 / (5 * share)
    return np.asarray(in_levels & (kurtosis(np.diff(columns, axis=1)) < 1 / (8 * share)))


def _wild_places(values: Floats) -> Ints:
    """Far from the series' median; or else far from both neighbours, as a glitch in a wandering series is."""
    if len(values) < 6 * MOST_WILD:
        return np.zeros(0, dtype=int)
    from_median = np.abs(values - np.median(values[:: max(len(values) // 500, 1)]))
    steps = np.diff(values)
    up, down = steps[:-1], -steps[1:]
    from_neighbours = np.pad(np.minimum(np.abs(up), np.abs(down)) * (up * down > 0), 1)
    places = _outweighing(from_median, float(from_median @ from_median))
    return places if len(places) else _outweighing(from_neighbours, float(steps @ steps) / 2)


def _outweighing(distances: Floats, total_squares: float) -> Ints:
    """The few largest distances, if they are far beyond the next one and make up most of the total squares."""
    most = max(MOST_WILD, int(WILD_SHARE * len(distances)))
    largest = np.argsort(-distances)[: most + 1]
    wild, next_largest = distances[largest[:-1]], distances[largest[1:]]
    # Where all other values are equal, the few are events, and no faults.
    ends_here = (wild > FACTOR * next_largest) & (next_largest > 0) & (2 * np.cumsum(wild**2) > total_squares)
    return np.sort(largest[: np.flatnonzero(ends_here).max(initial=-1) + 1])


def frozen_stretch(columns: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """The longest run of rows in which no series changes, if the series otherwise change in nearly every row."""
    repeats = (columns[:, 1:] == columns[:, :-1]).all(axis=0)
    changes = np.flatnonzero(np.concatenate([[True], ~repeats, [True]]))
    lengths = np.diff(changes)
    first, length = changes[lengths.argmax()], lengths.max()
    is_long = length >= max(SHORTEST_FREEZE, LEAST_FROZEN_SHARE * len(rows))
    # Rain and counts rest at their least value.
    is_at_rest = (columns[:, first] == np.fmin.reduce(columns, axis=1)).all()
    if not is_long or is_at_rest or len(lengths) < 0.5 * (len(rows) - length):
        return []
    first_row, last_row = int(rows[first]), int(rows[first + length - 1])
    detail = (
        f"All series are frozen for {counted(last_row - first_row + 1, 'row')}, from {describe(first_row)} to "
        f"{describe(last_row)}, as when a logger repeats its last reading. Leave these rows out, or make them missing."
    )
    return [Check("frozen values", False, detail, voids=True)]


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
    if is_short or not in_most_series(np.abs(values) > ROW_FACTOR).any():
        return []
    sizes = _relative(values)
    is_extreme = in_most_series(sizes > ROW_FACTOR)
    if not is_extreme.any():
        return []
    has_several_shocks = np.count_nonzero(_relative(partial) > 1.2, axis=0) >= max(count // 2, 2)
    if not (is_extreme & has_several_shocks).any():
        return []
    named = rows[in_most_series(sizes > 0.8 * ROW_FACTOR)]
    detail = (
        f"All series are extreme at once in {listed(describe(int(row)) for row in named)}. So few rows can make "
        "edges by themselves. To leave them out, set their values to missing (NaN, or NA in R), which makes them a gap."
    )
    return [Check("extreme rows", False, detail, voids=True)]

"""Single values that outweigh the rest of their series, and stretches in which a logger has frozen."""

from collections.abc import Callable, Hashable

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import counted, listed, quoted
from ..data.codes import code_text
from ..kernel.products import row_products
from .check import Check

MOST_WILD = 5
# A wild value lies this many times as far out as the next one that is not wild.
FACTOR = 5
SHORTEST_FREEZE, LEAST_FROZEN_SHARE = 20, 0.05


def wild_values(columns: Floats, rows: Ints, names: list[Hashable], describe: Callable[[int], str]) -> list[Check]:
    """`columns` is as series × row, and `rows` says where each of those rows stands in the data."""
    found = []
    for series in np.flatnonzero(~_is_surely_tame(columns)):
        name, values = names[series], columns[series]
        known = np.flatnonzero(np.isfinite(values))
        if len(places := known[_wild_places(values[known])]):
            where = listed(f"{code_text(values[place])} in {describe(int(rows[place]))}" for place in places)
            found.append(f"{quoted(name)} has {where}")
    if not found:
        return []
    detail = (
        f"A few values outweigh all others of their series: {listed(found, most=4)}. They can hide true edges and make "
        "false ones. If they are faults, replace them by missing values (NaN, or NA in R), which are treated as gaps."
    )
    return [Check("wild values", False, detail, voids=True)]


def _is_surely_tame(columns: Floats) -> Flags:
    """A quick look at all series at once. A series with a gap never passes it.

    No value lies further from the median than the range, nor further from its neighbours than the largest step.
    """
    steps = np.diff(columns, axis=1)
    in_levels = 2 * MOST_WILD * np.ptp(columns, axis=1) ** 2 < columns.var(axis=1) * columns.shape[1]
    in_steps = 2 * MOST_WILD * np.abs(steps).max(axis=1) ** 2 < row_products(steps, steps) / 2
    return np.asarray(in_levels & in_steps)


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
    if 2 * MOST_WILD * distances.max() ** 2 < total_squares:
        return np.zeros(0, dtype=int)
    largest = np.argsort(-distances)[: MOST_WILD + 1]
    for n_wild in range(MOST_WILD, 0, -1):
        wild, next_largest = distances[largest[:n_wild]], distances[largest[n_wild]]
        # Where all other values are equal, the few are events, and no faults.
        if wild.min() > FACTOR * next_largest > 0 and 2 * wild @ wild > total_squares:
            return np.sort(largest[:n_wild])
    return np.zeros(0, dtype=int)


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

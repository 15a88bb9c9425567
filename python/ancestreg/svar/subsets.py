"""Tables over all subsets of up to about 20 series. A set is a bit mask, and the place of its entry.

A table *of a series* covers the sets of the other series: that series' bit is taken out of the masks.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.threads import run_in_order

LOW_BITS = 6
THREADS_FROM = 16  # series; a smaller table is done before a thread has started
Outcome = TypeVar("Outcome")


def in_two_threads(work: Callable[[Any], Outcome], items: Iterable[Any], n_series: int) -> Iterator[Outcome]:
    """Like `map`. Each further thread would hold tables of its own."""
    tasks = (partial(work, item) for item in items)
    return run_in_order(tasks, most_threads=2 if n_series >= THREADS_FROM else 1, height=0)


@cache
def sizes(bits: int) -> Ints:
    """The number of members of every set. The sets with the highest bit repeat those without it."""
    if not bits:
        return np.zeros(1, dtype=np.uint8)
    without_highest = sizes(bits - 1)
    return np.concatenate([without_highest, without_highest + 1])


def with_room_for(series: int, places: Any) -> Any:
    """From places in the table of a series to masks of all series, in which its own bit is 0."""
    above = places >> series << series
    # Adding the upper bits to themselves moves them up by one.
    return places + above


def without(series: int, masks: Any) -> Any:
    """The inverse of `with_room_for`."""
    below = masks & ((1 << series) - 1)
    above = masks >> (series + 1)
    return (above << series) | below


def mask_of(series: Iterable[int]) -> int:
    return sum(1 << int(one) for one in series)


def members(masks: Ints, bits: int) -> Flags:
    """As set × series."""
    shifted = masks[..., None] >> np.arange(bits)
    return np.asarray((shifted & 1) == 1)


def half(table: Floats, series: int, with_it: bool) -> Floats:
    """Of a table over all sets: the entries of the sets without the series, or of the same sets with it."""
    return table.reshape(-1, 2, 1 << series)[:, int(with_it)].ravel()


def log_minors(correlation: Floats) -> Floats:
    """log det of every principal submatrix, by log det(S ∪ {k}) = log det(S) + log var(k | S).

    `remaining` holds, for each set S of the series passed so far, the covariance of the later series given S.
    """
    logs = np.zeros(1)
    remaining = correlation[..., None]
    while len(remaining):
        variance = np.maximum(remaining[0, 0], 1e-16)
        logs = np.concatenate([logs, logs + np.log(variance)])
        not_given = remaining[1:, 1:]
        given = not_given - remaining[1:, :1] * (remaining[:1, 1:] / variance)
        remaining = np.concatenate([not_given, given], axis=2)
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
    n_low = bits // 2
    by_high_and_low = table.reshape(-1, 1 << n_low)
    # A low bit's answer needs only the least entry for each pattern of the low bits, and likewise for the high ones.
    found = []
    for least, n_bits in ((by_high_and_low.min(axis=0), n_low), (by_high_and_low.min(axis=1), bits - n_low)):
        has_bit = members(np.arange(len(least)), n_bits)
        found.append(np.where(has_bit, np.inf, least[:, None]).min(axis=0))
    return np.concatenate(found)


def sweep(costs: Floats) -> tuple[Floats, Floats]:
    """For every set S: the least cost of ordering S first, and that of ordering the other series after it.

        first[S ∪ {j}] = min over j of  first[S] + costs[j, S]
        rest[S]        = min over j of  costs[j, S] + rest[S ∪ {j}]

    `costs` is series × its table. The best order of all costs rest[∅].
    """
    count = len(costs)
    by_size = [np.flatnonzero(sizes(count - 1) == size) for size in range(count)]

    def swept(forwards: bool) -> Floats:
        least = np.full(1 << count, np.inf)
        least[0 if forwards else -1] = 0
        for places in by_size if forwards else reversed(by_size):
            for series, cost in enumerate(costs):
                before = with_room_for(series, places)
                joined = before | (1 << series)
                done, reached = (before, joined) if forwards else (joined, before)
                least[reached] = np.minimum(least.take(reached), least.take(done) + cost.take(places))
        return least

    first, rest = in_two_threads(swept, (True, False), count)
    return first, rest

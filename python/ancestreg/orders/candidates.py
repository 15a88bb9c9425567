"""The sets of parents whose residuals are worth a look at the rows.

A set that costs more than one of its subsets on normal noise is never among them. If too many are left, those with the
least likely parents go. A true set that is missing would make false edges, so the likely parents come from two sides:
the partial correlations, and the coefficients in a greedy order.
"""

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..kernel.products import unit_rows
from .costs import non_normality_of, normal_costs
from .subsets import least_of_subsets, log_minors, members, with_room_for, without

# The sets of one series: as many as make this many residuals over all rows and series, within the two bounds.
RESIDUALS = 60_000_000
FEWEST_SETS, MOST_SETS = 128, 4096
# Up to this many parents whose z-value is above CLEAR are kept whatever that costs.
MOST_CLEAR, CLEAR = 11, 3


def parent_sets(vectors: Floats, rows: Floats, n: int) -> list[Ints]:
    """For each series, places in its table, the empty set first. `rows` is a sample of the basis of `vectors`."""
    count, minors = len(vectors), log_minors(vectors @ vectors.T)
    most = int(np.clip(RESIDUALS // (n * count), FEWEST_SETS, MOST_SETS))
    sets: list[Ints] = []
    costs = []
    for series in range(count):
        table = normal_costs(minors, series, n)
        sets.append(np.flatnonzero(table == least_of_subsets(table)))
        costs.append(table[sets[-1]])
    if max(map(len, sets)) <= most:
        return sets

    order = greedy_order(vectors, rows)
    evidence = _evidence(vectors, order) * n**0.5
    for place, series in enumerate(order):
        others = np.delete(evidence[series], series)
        last_rank = np.zeros(len(sets[series]), dtype=int)
        for rank, other in enumerate(np.argsort(-others), 1):
            last_rank[sets[series] >> other & 1 == 1] = rank
        affordable = int((np.cumsum(np.bincount(last_rank)) <= most).sum()) - 1
        kept = last_rank <= max(affordable, min(int((others > CLEAR).sum()), MOST_CLEAR))
        # The greedy order's own parents, however many they are.
        fits = sets[series] & ~without(series, sum(1 << earlier for earlier in order[:place])) == 0
        kept[np.where(fits, costs[series], np.inf).argmin()] = True
        sets[series] = sets[series][kept]
    return sets


def parents_of(series: int, sets: Ints, count: int) -> Flags:
    return members(with_room_for(series, sets), count)


def greedy_order(vectors: Floats, rows: Floats) -> list[int]:
    """Again and again, the series that looks least like an effect in any pair (Hyvärinen and Smith 2013)."""
    left, order = list(range(len(vectors))), []
    while len(left) > 1:
        values, correlation = vectors @ rows, vectors @ vectors.T
        spread = np.sqrt(np.maximum(1 - correlation**2, 1e-16))
        given = [
            non_normality_of((values - np.outer(r, one)) / sd[:, None])
            for one, r, sd in zip(values, correlation, spread, strict=True)
        ]
        as_cause = non_normality_of(values)[:, None] + given
        best = int((np.minimum(as_cause - as_cause.T, 0) ** 2).sum(axis=1).argmin())
        order.append(left.pop(best))
        vectors = unit_rows(np.delete(vectors - np.outer(correlation[best], vectors[best]), best, axis=0))
    return order + left


def _evidence(vectors: Floats, order: list[int]) -> Floats:
    """For each pair, the larger partial correlation: given all others, or given those before the later one."""
    inverse = np.linalg.inv(np.linalg.qr(vectors[order].T, mode="r"))
    own, back = unit_rows(inverse), np.argsort(order)
    in_order = np.abs(np.triu(inverse, 1)) / np.sqrt(np.maximum(np.cumsum(inverse**2, axis=1), 1e-300))
    return np.asarray(np.maximum(np.abs(own @ own.T), in_order + in_order.T)[np.ix_(back, back)])

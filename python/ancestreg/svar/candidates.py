"""The sets of parents whose residuals are worth a look at the rows.

A set that costs more than one of its subsets on normal noise is never among them. If too many are left, those with the
least likely parents go. A true set that is missing would make false edges, so the likely parents come from two sides:
the partial correlations, and the coefficients in a greedy order.
"""

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.products import unit_rows
from .order_costs import non_normality_of, normal_costs
from .subsets import in_two_threads, least_of_subsets, log_minors, mask_of, members, with_room_for, without

# The sets of one series: as many as make this many residuals over all rows and series, within the two bounds.
RESIDUALS = 60_000_000
FEWEST_SETS, MOST_SETS = 128, 4096
# Up to this many parents whose z-value is above LEAST_Z are kept whatever that costs.
MOST_SIGNIFICANT, LEAST_Z = 11, 3


def parent_sets(vectors: Floats, rows: Floats, n: int) -> list[Ints]:
    """For each series, places in its table, the empty set first. `rows` is a sample of the basis of `vectors`."""
    count, minors = len(vectors), log_minors(vectors @ vectors.T)
    most = int(np.clip(RESIDUALS // (n * count), FEWEST_SETS, MOST_SETS))

    def cheaper_than_their_subsets(series: int) -> tuple[Ints, Floats]:
        table = normal_costs(minors, series, n)
        places = np.flatnonzero(table == least_of_subsets(table))
        return places, table[places]

    found = list(in_two_threads(cheaper_than_their_subsets, range(count), count))
    sets, costs = [places for places, _ in found], [own_costs for _, own_costs in found]
    if max(map(len, sets)) <= most:
        return sets

    order = greedy_order(vectors, rows)
    evidence = _evidence(vectors, order) * n**0.5
    for place, series in enumerate(order):
        kept = _likeliest(sets[series], np.delete(evidence[series], series), most)
        # The greedy order's own parents stay, however many they are.
        allowed = without(series, mask_of(order[:place]))
        fits_order = (sets[series] & ~allowed) == 0
        kept[np.where(fits_order, costs[series], np.inf).argmin()] = True
        sets[series] = sets[series][kept]
    return sets


def _likeliest(sets: Ints, z_values: Floats, most: int) -> Flags:
    """The sets within the k parents of the largest z-values, for the largest k that gives at most `most` sets."""
    worst_rank = np.zeros(len(sets), dtype=int)
    for rank, parent in enumerate(np.argsort(-z_values), 1):
        has_parent = ((sets >> parent) & 1) == 1
        worst_rank[has_parent] = rank
    n_sets_up_to_rank = np.cumsum(np.bincount(worst_rank))
    affordable = int((n_sets_up_to_rank <= most).sum()) - 1
    n_significant = min(int((z_values > LEAST_Z).sum()), MOST_SIGNIFICANT)
    return worst_rank <= max(affordable, n_significant)


def parents_of(series: int, sets: Ints, count: int) -> Flags:
    return members(with_room_for(series, sets), count)


def greedy_order(vectors: Floats, rows: Floats) -> list[int]:
    """Again and again, the series that looks least like an effect in any pair (Hyvärinen and Smith 2013).

    With J for the negentropy, i → j is likelier than j → i by J(i) + J(j | i) − J(j) − J(i | j) a row.
    """
    left, order = list(range(len(vectors))), []
    while len(left) > 1:
        values = vectors @ rows
        correlation = vectors @ vectors.T
        residual_sd = np.sqrt(np.maximum(1 - correlation**2, 1e-16))
        of_residuals = [
            non_normality_of((values - np.outer(slopes, cause)) / sd[:, None])
            for cause, slopes, sd in zip(values, correlation, residual_sd, strict=True)
        ]
        as_cause = non_normality_of(values)[:, None] + of_residuals
        against = np.minimum(as_cause - as_cause.T, 0)
        best = int((against**2).sum(axis=1).argmin())
        order.append(left.pop(best))
        given_best = vectors - np.outer(correlation[best], vectors[best])
        vectors = unit_rows(np.delete(given_best, best, axis=0))
    return order + left


def _evidence(vectors: Floats, order: list[int]) -> Floats:
    """For each pair, the larger partial correlation: given all others, or given those before the later one.

    With R the triangular root of the correlations in that order, the rows of R⁻¹ have the precision matrix as their
    products, and its first j columns do the same for the first j series.
    """
    inverse = np.linalg.inv(np.linalg.qr(vectors[order].T, mode="r"))
    given_all = np.abs(unit_rows(inverse) @ unit_rows(inverse).T)
    lengths_so_far = np.sqrt(np.maximum(np.cumsum(inverse**2, axis=1), 1e-300))
    given_earlier = np.abs(np.triu(inverse, 1)) / lengths_so_far
    in_order = np.maximum(given_all, given_earlier + given_earlier.T)
    place = np.argsort(order)
    return np.asarray(in_order[np.ix_(place, place)])

"""What a series costs in a causal order, as tables over all sets of the series that may precede it.

Given an order, the likelihood of the model is a product over the series, each with its residual u on its parents. With
n rows, a series costs

    n/2 · log var(u)  −  n · J(u)  +  2 · (the number of parents).

The first term is minus the normal log-likelihood, and is the same in sum for all orders with all parents. J is the
negentropy, by which a density that is not normal gains over the normal one. It is estimated from the means of b(u) =
exp(−u²/2) and u·b(u) (Hyvärinen 1998). The true order leaves the shocks themselves as residuals, and any other leaves
mixtures of them, which are nearer to normal (Shimizu et al. 2006).

A set is a bit mask, and the place of its entry in a table. A table *of a series* covers the sets of the other series,
so that series' bit is taken out of the masks. The first and the last term follow for all sets from the determinants of
the correlation matrix.

J needs a look at the rows, so it is measured only for some sets of parents. A set that costs more than one of its
subsets on normal noise is never among them. If too many are left, those with the least likely parents go. A true set
that is missing would make false edges, so the likely parents come from two sides: the partial correlations, and the
coefficients in a greedy order (Hyvärinen and Smith 2013).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Flags, Floats, Ints, row_products, unit_rows
from ..base.blocks import Block
from ..base.passes import Job, Sums
from ..base.threads import run_in_order
from ..paper.first_stage import FirstStage, Innovations

LOW_BITS = 6
THREADS_FROM = 16  # series; a smaller table is done before a thread has started
Outcome = TypeVar("Outcome")


def in_two_threads(work: Callable[[Any], Outcome], items: Iterable[Any], n_series: int) -> Iterator[Outcome]:
    """Like `map`. Each further thread would hold tables of its own."""
    tasks = (partial(work, item) for item in items)
    return run_in_order(tasks, most_threads=2 if n_series >= THREADS_FROM else 1)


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


# A higher price would direct effects by sparsity alone, and lose the level where effects are weak.
EDGE_COST = 2.0
# Of b(u) and u·b(u) for a normal u, after their regression on 1, u and u².
EVEN_VARIANCE, ODD_VARIANCE = 3**-0.5 - 9 / 16, 3**-1.5 - 1 / 8
RESIDUALS_AT_A_TIME, ROWS_IN_CACHE = 32, 2048


def normal_costs(minors: Floats, series: int, n: float) -> Floats:
    """The table of a series if its residuals were normal: n/2 · log var(series | parents) + 2 · the number of parents.

    That variance is det(parents and series) / det(parents). `minors` has the logarithms of these determinants.
    """
    of_parents, with_series = half(minors, series, with_it=False), half(minors, series, with_it=True)
    n_parents = sizes(len(of_parents).bit_length() - 1)
    return n / 2 * (with_series - of_parents) + EDGE_COST * n_parents


def residual_vectors(vectors: Floats, series: int, parents: Flags) -> Floats:
    """For each set of parents, the standardised residual, on the basis in which `vectors` gives the series.

    `parents` is set × series. The slopes solve corr(parents, parents) · b = corr(parents, series).
    """
    correlation = vectors @ vectors.T
    slopes = np.zeros(parents.shape)
    n_parents = parents.sum(axis=1)
    for size in np.unique(n_parents[n_parents > 0]):
        sets = np.flatnonzero(n_parents == size)
        chosen = np.nonzero(parents[sets])[1].reshape(len(sets), size)
        among_parents = correlation[chosen[:, :, None], chosen[:, None]]
        with_series = correlation[series, chosen, None]
        slopes[sets[:, None], chosen] = np.linalg.solve(among_parents, with_series)[..., 0]
    return unit_rows(vectors[series] - slopes @ vectors)


def _negentropy(even: Floats, odd: Floats) -> Floats:
    """The log-likelihood that a row gains over the normal one, to the second order.

    `even` and `odd` are the means of b(u) = exp(−u²/2) and of u·b(u). For a normal u they are 1/√2 and 0, and each
    adds (its deviation)² / (2 · its variance).
    """
    of_kurtosis = (even - 0.5**0.5) ** 2 / (2 * EVEN_VARIANCE)
    of_skewness = odd**2 / (2 * ODD_VARIANCE)
    return of_kurtosis + of_skewness


def non_normality_of(rows: Floats) -> Floats:
    """Of standardised rows in memory."""
    bump = np.exp(-0.5 * rows * rows)
    return _negentropy(bump.mean(axis=-1), row_products(rows, bump) / rows.shape[-1])


@dataclass(frozen=True)
class _BumpSums:
    innovations: Innovations
    weights: Floats  # on the centred innovations

    def __call__(self, block: Block) -> Sums:
        values = self.innovations.residuals(block)[0]
        if block.depth is not None:
            values = values[:, block.usable(0)]
        values = values - self.innovations.leads[0].mean[:, None]
        sums = np.zeros((2, len(self.weights)))
        # In tiles that stay in the cache.
        for start in range(0, values.shape[1], ROWS_IN_CACHE):
            rows = values[:, start : start + ROWS_IN_CACHE]
            for low in range(0, len(self.weights), RESIDUALS_AT_A_TIME):
                part = slice(low, low + RESIDUALS_AT_A_TIME)
                u, bump = block.workspace.take("bumps", 2, len(self.weights[part]), rows.shape[1])
                np.square(np.matmul(self.weights[part], rows, out=u), out=bump)
                bump *= -0.5
                np.exp(bump, out=bump)
                sums[0, part] += bump @ block.ones[: rows.shape[1]]
                sums[1, part] += row_products(u, bump)
        return {"bumps": sums}


def non_normality(first_stage: FirstStage, vectors: Floats) -> Floats:
    """Over all rows, for unit vectors on the whitened innovations."""
    first = first_stage.innovations.leads[0]
    unit = _BumpSums(first_stage.innovations, vectors @ first.whitener.T * first.n**0.5)
    even, odd = first_stage.source.total(Job(first_stage.innovations.window, unit))["bumps"] / first.n
    return _negentropy(even, odd)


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

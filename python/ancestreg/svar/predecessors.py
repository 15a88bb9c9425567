"""For each series, the sets of series that may precede it, and what each set loses against the best order."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..paper.first_stage import FirstStage
from .candidates import parents_of
from .links import Group, groups_of
from .orders import Orders, weigh_orders
from .subsets import in_two_threads, sizes

# Up to this many sets and rows, every set is regressed on. Beyond, sets with the same best parents count as one.
FEW_SETS, FEW_ROWS = 32, 20_000
MOST_PARENT_SETS, MOST_PLAUSIBLE = 128, 24
# exp(−loss) underflows beyond this.
LARGEST_LOSS = 700


@dataclass(frozen=True)
class Predecessors:
    sets: Flags  # set × series; the first is that of the best order
    losses: Floats
    plausible: Flags
    least_left_out: float = np.inf  # the loss of the best parents that no set stands for

    @classmethod
    def only(cls, before: Flags) -> "Predecessors":
        return cls(before[None], np.zeros(1), np.ones(1, dtype=bool))


def search(first_stage: FirstStage, known: Flags, limit: float) -> tuple[list[int], list[Predecessors]]:
    """The best order, and each series' predecessors. A set is plausible if it loses less than `limit`."""
    first, count = first_stage.innovations.leads[0], len(known)
    groups = groups_of(first, known)
    if not any(len(group.series) > 1 or group.unordered.any() for group in groups):
        return np.argsort(known.sum(axis=1)).tolist(), [Predecessors.only(before) for before in known]

    ranked = []
    chosen: dict[int, Predecessors] = {}
    for orders in weigh_orders(first_stage, groups):
        group = orders.group
        ranked.append((group.earlier.sum(), -orders.non_normality.max(), group.series[orders.best()].tolist()))
        choose, size = partial(_choose, orders, limit=limit, few_rows=first.n <= FEW_ROWS), len(group.series)
        chosen |= zip(group.series.tolist(), in_two_threads(choose, range(size), size), strict=True)
        del orders, choose  # before the next group's tables are made
    order = [series for *_, of_group in sorted(ranked) for series in of_group]
    position = np.argsort(order)
    before = position[:, None] > position
    return order, [_with_best(before[series], chosen[series]) for series in range(count)]


def _with_best(best: Flags, others: Predecessors) -> Predecessors:
    kept = (others.sets != best).any(axis=1)
    return Predecessors(
        np.concatenate([best[None], others.sets[kept]]),
        np.append(0, others.losses[kept]),
        np.append(True, others.plausible[kept]),
        others.least_left_out,
    )


def _choose(orders: Orders, series: int, limit: float, few_rows: bool) -> Predecessors:
    losses, group = orders.losses(series), orders.group
    places: Ints = np.flatnonzero(losses < LARGEST_LOSS)
    least_left_out = np.inf
    if len(losses) > FEW_SETS or not few_rows:
        places, least_left_out = _representatives(
            orders, series, _ranked(orders, series, places, losses), losses, limit
        )
    sets = _as_sets(group, series, places)
    if group.unordered.any():
        # The series of other groups may all come first, too.
        plausible = losses[places] < limit
        sets = np.concatenate([sets, sets[plausible] | group.unordered])
        places = np.concatenate([places, places[plausible]])
    return Predecessors(sets, losses[places], losses[places] < limit, least_left_out)


def _as_sets(group: Group, series: int, places: Ints) -> Flags:
    sets = np.tile(group.earlier, (len(places), 1))
    sets[:, group.series] = parents_of(series, places, len(group.series))
    return sets


def _ranked(orders: Orders, series: int, places: Ints, losses: Floats) -> Ints:
    """By their loss, then their size, then their members' distance from normal: never by the order of the columns."""
    bits = len(orders.costs) - 1
    by_non_normality = np.argsort(np.delete(orders.non_normality, series))
    renumbered = _renumbering(np.argsort(by_non_normality))[places]
    # One number holds all three keys, because sorting numbers is far quicker than sorting by keys. From the highest
    # bits down, they are the rounded loss, the set's size, and its renumbered mask.
    keys = np.rint(losses[places] * 1e4).astype(np.int64)
    for next_key, width in ((sizes(bits)[places], 5), (renumbered, 20)):
        keys <<= width
        keys |= next_key
    keys.sort()
    keys &= (1 << 20) - 1
    return _renumbering(by_non_normality)[keys]


def _renumbering(new_bits: Ints) -> Ints:
    """For every set, its mask once each bit has moved to its new place."""
    masks = np.zeros(1 << len(new_bits), dtype=np.int32)
    for bit, new_bit in enumerate(new_bits.tolist()):
        masks[1 << bit : 2 << bit] = masks[: 1 << bit] | (1 << new_bit)
    return masks


def _representatives(orders: Orders, series: int, ranked: Ints, losses: Floats, limit: float) -> tuple[Ints, float]:
    """The sets that stand for all, and the loss of the best parents that none stands for.

    They are the best set for each choice of parents; the best with and without each series; and, for the plausible
    choices of parents, the smallest and the largest set.
    """
    # Sets with the same best parents have the same cost.
    costs = orders.costs[series].take(ranked)
    first_of_parents = _first_of_each(costs, MOST_PARENT_SETS + 1)
    kept = [*first_of_parents[:MOST_PARENT_SETS]]
    for members_so_far in (np.bitwise_or.accumulate(ranked), np.bitwise_and.accumulate(ranked)):
        kept += [*(np.flatnonzero(members_so_far[1:] != members_so_far[:-1]) + 1)]

    n_plausible = np.count_nonzero(losses < min(limit, LARGEST_LOSS))
    size = sizes(len(orders.costs) - 1)[ranked[:n_plausible]]
    for best in first_of_parents[first_of_parents < n_plausible][:MOST_PLAUSIBLE]:
        alike = np.flatnonzero(costs[:n_plausible] == costs[best])
        kept += [alike[size[alike].argmin()], alike[size[alike].argmax()]]
    has_more = len(first_of_parents) > MOST_PARENT_SETS
    least_left_out = float(losses[ranked[first_of_parents[MOST_PARENT_SETS]]]) if has_more else np.inf
    return ranked[np.unique(kept)], least_left_out


def _first_of_each(values: Floats, most: int) -> Ints:
    """Where each distinct value first stands, for the first `most` of them."""
    length = 4096
    while True:
        firsts = np.unique(values[:length], return_index=True)[1]
        if len(firsts) >= most or length >= len(values):
            return np.sort(firsts)[:most]
        length *= 4

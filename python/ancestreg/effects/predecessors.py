"""For each series, the sets of series that may precede it, and what each set loses against the best order."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..kernel.step_one import StepOne
from ..orders.candidates import parents_of
from ..orders.groups import Group, groups_of
from ..orders.search import Orders, weigh_orders
from ..orders.subsets import members, sizes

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


def search(step: StepOne, known: Flags, limit: float) -> tuple[list[int], list[Predecessors]]:
    """The best order, and each series' predecessors. A set is plausible if it loses less than `limit`."""
    first, count = step.innovations.leads[0], len(known)
    groups = groups_of(first, known)
    if not any(len(group.series) > 1 or group.free.any() for group in groups):
        return np.argsort(known.sum(axis=1)).tolist(), [Predecessors.only(before) for before in known]

    ranked, chosen = [], {}
    for orders in weigh_orders(step, groups):
        group = orders.group
        ranked.append((group.earlier.sum(), -orders.non_normality.max(), group.series[orders.best()].tolist()))
        for place, series in enumerate(group.series.tolist()):
            chosen[series] = _choose(orders, place, limit, first.n <= FEW_ROWS)
        del orders  # before the next group's tables are made
    order = [series for *_, own in sorted(ranked) for series in own]
    before = np.argsort(order)[:, None] > np.argsort(order)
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
    places: Ints
    places, left_out = np.flatnonzero(losses < LARGEST_LOSS), np.inf
    plausible = losses[places] < limit
    if len(losses) > FEW_SETS or not few_rows:
        places, plausible, left_out = _representatives(orders, series, places, losses[places], limit)
    sets = _as_sets(group, series, places)
    if group.free.any():
        places = np.concatenate([places, places[plausible]])
        sets = np.concatenate([sets, sets[plausible] | group.free])
        plausible = np.append(plausible, plausible[plausible])
    return Predecessors(sets, losses[places], plausible, left_out)


def _as_sets(group: Group, series: int, places: Ints) -> Flags:
    sets = np.tile(group.earlier, (len(places), 1))
    sets[:, group.series] = parents_of(series, places, len(group.series))
    return sets


def _representatives(
    orders: Orders, series: int, places: Ints, losses: Floats, limit: float
) -> tuple[Ints, Flags, float]:
    """The best set for each choice of parents; the best with and without each series; and extremes of the plausible.

    Every choice goes by what the data say of the sets, so the order of the columns does not matter.
    """
    bits, others = len(orders.costs) - 1, np.delete(orders.non_normality, series)
    size, mark = sizes(bits)[places].astype(int), np.zeros(len(places))
    for bit, rank in enumerate(np.argsort(np.argsort(others))):
        mark += (places >> bit & 1) << rank
    ranked = np.lexsort((mark, size, np.round(losses, 4)))
    places, losses, size = places[ranked], losses[ranked], size[ranked]
    # Sets with the same best parents have the same cost.
    _, firsts, parents = np.unique(orders.costs[series, places], return_index=True, return_inverse=True)
    firsts = np.sort(firsts)
    n_plausible = int((losses < limit).sum())
    inside = members(places, bits)
    wide = [*inside.argmax(axis=0), *(~inside).argmax(axis=0)]
    for best in firsts[firsts < n_plausible][:MOST_PLAUSIBLE]:
        alike = np.flatnonzero(parents[:n_plausible] == parents[best])
        wide += [best, alike[size[alike].argmin()], alike[size[alike].argmax()]]
    kept = np.unique([*wide, *firsts[:MOST_PARENT_SETS]])
    left_out = float(losses[firsts[MOST_PARENT_SETS]]) if len(firsts) > MOST_PARENT_SETS else np.inf
    return places[kept], losses[kept] < limit, left_out

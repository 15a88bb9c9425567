"""The exact search over the orders of each group."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Floats, Ints
from ..kernel.faults import TooManyLinked
from ..kernel.step_one import StepOne
from .candidates import parent_sets, parents_of
from .costs import non_normality, normal_costs, residual_vectors
from .groups import MOST_LINKED, Group, most_linked
from .subsets import halves, least_of_subsets, least_without_each, log_minors, sweep, with_room_for, without

SAMPLED_ROWS = 4096
# Costs that differ by less are equal but for rounding.
TIE, TIE_PER_ROW = 1e-6, 1e-11


@dataclass(frozen=True)
class Orders:
    """All orders of one group. Series are numbered within the group."""

    group: Group
    costs: Floats  # series × its table: the cost with the best parents among that set
    # How far each series' own innovation is from normal. It settles ties, whatever the columns' order and units.
    non_normality: Floats
    tie: float

    @cached_property
    def _sweeps(self) -> tuple[Floats, Floats]:
        return sweep(self.costs)

    def losses(self, series: int) -> Floats:
        """Its table: how much the best order in which just that set precedes it loses against the best of all."""
        first, rest = self._sweeps
        losses = halves(first, series)[0] + self.costs[series] + halves(rest, series)[1] - rest[0]
        losses[losses < self.tie] = 0
        return losses

    def reversal_losses(self) -> Floats:
        """As effect × cause: the loss of the best order in which the effect comes before the cause."""
        count = len(self.costs)
        losses = np.zeros((count, count))
        losses[~np.eye(count, dtype=bool)] = np.concatenate([least_without_each(self.losses(j)) for j in range(count)])
        return losses

    def best(self) -> list[int]:
        rest, order, placed = self._sweeps[1], [], 0
        left = np.argsort(-self.non_normality).tolist()
        while left:
            totals = np.array([self.costs[j, without(j, placed)] + rest[placed | 1 << j] for j in left])
            order.append(left.pop(int(np.argmax(totals < totals.min() + self.tie))))
            placed |= 1 << order[-1]
        return order


def weigh_orders(step: StepOne, groups: list[Group]) -> Iterator[Orders]:
    """One pass for all groups. Their tables are large, so they are made one group at a time."""
    if most_linked(groups) > MOST_LINKED:
        raise TooManyLinked(most_linked(groups), MOST_LINKED)
    first, (values, whole) = step.innovations.leads[0], step.sampled
    rows = values[:, np.flatnonzero(whole)[:: max(whole.sum() // SAMPLED_ROWS, 1)]]
    rows = first.whitener.T * (first.residual_sd * first.n**0.5) @ rows
    sets = [parent_sets(group.vectors, rows, first.n) for group in groups]
    vectors = [
        residual_vectors(group.vectors, series, parents_of(series, own, len(own_sets)))
        for group, own_sets in zip(groups, sets, strict=True)
        for series, own in enumerate(own_sets)
    ]
    measured = iter(np.split(non_normality(step, np.concatenate(vectors)), np.cumsum([len(one) for one in vectors])))
    for group, own_sets in zip(groups, sets, strict=True):
        yield _orders(
            group, own_sets, [next(measured) for _ in own_sets], first.n * step.innovations.window.terms.kept_share
        )


def _orders(group: Group, sets: list[Ints], measured: list[Floats], n: float) -> Orders:
    count, minors = len(sets), log_minors(group.vectors @ group.vectors.T)
    costs = np.empty((count, 1 << count - 1))
    for series in range(count):
        # A set that was not measured keeps the cost of a normal residual, which is the most that it can have.
        table = normal_costs(minors, series, n)
        table[sets[series]] -= n * measured[series]
        costs[series] = least_of_subsets(table)
        if required := sum(1 << int(earlier) for earlier in np.flatnonzero(group.known[series])):
            costs[series, with_room_for(series, np.arange(len(table))) & required != required] = np.inf
    return Orders(group, costs, np.array([own[0] for own in measured]), TIE + TIE_PER_ROW * n)

"""The exact search over the causal orders, and the test "likelihood" that follows from it.

An order costs the sum of its series' costs, each with its best parents among the series before it (`order_costs.py`).
An order's loss is what it costs beyond the cheapest. A dynamic programme over the subsets of the series (Silander and
Myllymäki 2006) gives, for each series and each set S, the loss of the best order in which just S precedes it. Time and
memory double with each series, so over 20 linked series are refused. A local search would overstate the losses
wherever it missed the best order, and so would not hold the level.

The null hypothesis of "likelihood" is that series k is no instantaneous ancestor of series j. Then some true order has
j before k, and

    p = exp(−Δ),    Δ = the loss of the best order with j before k.

That is the inverse of a likelihood ratio, which by Markov's inequality exceeds 1/α with a chance of at most α if the
likelihood is known. Here it is estimated, so the level rests on simulations. The lags from 1 are tested by "lagged".

No direction may rest on one row. So the search is repeated without the row whose innovations are furthest out, by
Mahalanobis' distance, and each loss is the lesser of the two.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, unit_rows
from ..base.errors import TooManyLinked
from ..paper.first_stage import FirstStage
from ..paper.second_stage import Outcome, Request
from .lagged import lagged_test
from .links import MOST_LINKED, Group, correlated, groups_of, most_linked
from .order_costs import (
    half,
    in_two_threads,
    least_of_subsets,
    least_without_each,
    log_minors,
    mask_of,
    non_normality,
    non_normality_of,
    normal_costs,
    parent_sets,
    parents_of,
    residual_vectors,
    sweep,
    with_room_for,
    without,
)
from .scores import z_and_p_values

SAMPLED_ROWS = 4096
# A row that makes up less than this share of the variance in its direction cannot turn a clear order round.
LEAST_INFLUENCE = 0.08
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
    sweeps: tuple[Floats, Floats]  # of the costs
    without_a_row: "Orders | None" = None

    def losses(self, series: int) -> Floats:
        """Its table: how much the best order in which just the set S precedes it loses against the best of all.

        loss(S) = first[S] + cost(series | S) + rest[S ∪ {series}] − rest[∅], with the tables of `sweep`.
        """
        first, rest = self.sweeps
        of_those_before = half(first, series, with_it=False)
        of_those_after = half(rest, series, with_it=True)
        losses = of_those_before + self.costs[series] + of_those_after - rest[0]
        losses[losses < self.tie] = 0
        return losses if self.without_a_row is None else np.minimum(losses, self.without_a_row.losses(series))

    def reversal_losses(self) -> Floats:
        """As effect × cause: the loss of the best order in which the effect comes before the cause."""
        count = len(self.costs)
        losses = np.zeros((count, count))
        by_effect = list(in_two_threads(lambda j: least_without_each(self.losses(j)), range(count), count))
        losses[~np.eye(count, dtype=bool)] = np.concatenate(by_effect)
        return losses

    def best(self) -> list[int]:
        """The cheapest order. Among ties, the series that is furthest from normal comes first."""
        _, rest = self.sweeps
        order: list[int] = []
        left = np.argsort(-self.non_normality).tolist()
        while left:
            placed = mask_of(order)
            totals = np.array([self.costs[j, without(j, placed)] + rest[placed | (1 << j)] for j in left])
            is_cheapest = totals < totals.min() + self.tie
            order.append(left.pop(int(is_cheapest.argmax())))
        return order


def weigh_orders(first_stage: FirstStage, groups: list[Group]) -> Iterator[Orders]:
    """The test and the effects search the same groups, so the last tables are kept until `forget_orders`.

    They are not kept if they are larger than those of the largest group that may be searched.
    """
    key = tuple((group.series.tobytes(), group.known.tobytes(), group.earlier.tobytes()) for group in groups)
    if key not in first_stage.kept.get("orders", ()):
        forget_orders(first_stage)
        if sum(len(group.series) << len(group.series) for group in groups) > MOST_LINKED << MOST_LINKED:
            yield from _weighed(first_stage, groups)
            return
        first_stage.kept["orders"] = {key: list(_weighed(first_stage, groups))}
    for orders, group in zip(first_stage.kept["orders"][key], groups, strict=True):
        yield replace(orders, group=group)


def forget_orders(first_stage: FirstStage) -> None:
    """The tables take up to 100 MB."""
    first_stage.kept.pop("orders", None)


def _weighed(first_stage: FirstStage, groups: list[Group]) -> Iterator[Orders]:
    """One pass for all groups. Their tables are large, so they are made one group at a time."""
    if most_linked(groups) > MOST_LINKED:
        raise TooManyLinked(most_linked(groups), MOST_LINKED)
    first = first_stage.innovations.leads[0]
    standardised, complete = first_stage.sampled
    thinned = np.flatnonzero(complete)[:: max(complete.sum() // SAMPLED_ROWS, 1)]
    whitened = first.whitener.T * (first.residual_sd * first.n**0.5) @ standardised[:, thinned]

    sets_by_group = [parent_sets(group.vectors, whitened, first.n) for group in groups]
    residuals = [
        residual_vectors(group.vectors, series, parents_of(series, places, len(sets)))
        for group, sets in zip(groups, sets_by_group, strict=True)
        for series, places in enumerate(sets)
    ]
    negentropies = non_normality(first_stage, np.concatenate(residuals))
    by_series = iter(np.split(negentropies, np.cumsum([len(one) for one in residuals])))
    n_effective = first_stage.innovations.window.terms.effective_rows(first.n)
    for group, sets in zip(groups, sets_by_group, strict=True):
        orders = _orders(group, sets, [next(by_series) for _ in sets], n_effective)
        has_all_rows = len(thinned) == first.n and len(group.series) > 1
        yield replace(orders, without_a_row=_without_a_row(group, whitened, n_effective)) if has_all_rows else orders


def _without_a_row(group: Group, whitened: Floats, n_effective: float) -> Orders | None:
    """The group's innovations are centred and whitened anew. The VAR's slopes stay."""
    basis = np.linalg.qr(group.vectors.T)[0]
    distances = ((basis.T @ whitened) ** 2).sum(axis=0)
    if distances.max() - len(group.series) < LEAST_INFLUENCE * len(distances):
        return None
    values = group.vectors @ np.delete(whitened, distances.argmax(), axis=1)
    rows, root = np.linalg.qr((values - values.mean(axis=1, keepdims=True)).T)
    if np.abs(root.diagonal()).min() < 1e-6 * np.abs(root).max():  # some series moves in that row alone
        return None
    vectors, rows = unit_rows(root.T), rows.T * len(rows) ** 0.5
    sets = parent_sets(vectors, rows, rows.shape[1])
    residuals = (
        residual_vectors(vectors, series, parents_of(series, own, len(sets))) for series, own in enumerate(sets)
    )
    negentropies = [
        np.concatenate([non_normality_of(part @ rows) for part in np.array_split(own, 1 + len(own) // 64)])
        for own in residuals
    ]
    return _orders(replace(group, vectors=vectors), sets, negentropies, n_effective - 1)


def _orders(group: Group, sets: list[Ints], negentropies: list[Floats], n: float) -> Orders:
    """cost(j | S) is the least, over the parents within S, of the normal cost less n · the residual's negentropy."""
    count = len(sets)
    minors = log_minors(group.vectors @ group.vectors.T)

    def table_of(series: int) -> Floats:
        # A set that was not measured keeps the cost of a normal residual, which is the most that it can have.
        by_parents = normal_costs(minors, series, n)
        by_parents[sets[series]] -= n * negentropies[series]
        table = least_of_subsets(by_parents)
        if required := mask_of(np.flatnonzero(group.known[series])):
            masks = with_room_for(series, np.arange(len(by_parents)))
            table[(masks & required) != required] = np.inf
        return table

    costs = np.empty((count, 1 << (count - 1)))
    for series, table in enumerate(in_two_threads(table_of, range(count), count)):
        costs[series] = table
    without_parents = np.array([of_sets[0] for of_sets in negentropies])
    return Orders(group, costs, without_parents, TIE + TIE_PER_ROW * n, sweep(costs))


def likelihood_test(first_stage: FirstStage, request: Request) -> Outcome:
    first = first_stage.innovations.leads[0]
    losses, order = np.zeros(first.marginal.shape), []
    for orders in weigh_orders(first_stage, groups_of(first)):
        series = orders.group.series
        losses[np.ix_(series, series)] = orders.reversal_losses()
        order += series[orders.best()].tolist()
        del orders  # before the next group's tables are made
    # A pair that some best order puts the other way round keeps the p-value 1, so only one direction counts as a test.
    log_p = -losses * correlated(first.marginal, first.n)
    later = lagged_test(first_stage, request)
    later.z_values[0], later.p_values[0] = z_and_p_values(log_p[request.targets])
    return Outcome(later.z_values, later.p_values, order)

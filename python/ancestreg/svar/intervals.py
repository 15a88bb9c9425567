"""Direct effects and responses, with intervals that allow for the causal order having been estimated.

Given the set S of series that precede it within a time step, the direct effects on the series j are the slopes in

    x[t, j] = Σ B₀[j, k]·x[t, k] over k in S  +  B₁[j]·x[t − 1] + … + Bₚ[j]·x[t − p] + ε[t, j].

The response of j to a shock in k after h steps is the slope of x[t, k] in the regression of x[t + h, j] on it, the
series that precede k, and the lags. That is a local projection (Jordà 2005), and needs no stable model.

Both depend on the order only through one set S. A set is plausible if the best order that has it loses less than
−log(α/2) against the best of all (`orders.py`). Then:

    the estimate    is that of the best order
    the interval    spans the HC3 intervals of all plausible sets
    the p-value     is the largest, over all sets, of min(its own p-value given S, exp(−loss of S))

So where the data cannot tell the order, as with normal noise, the intervals hold both directions. With many series
there are too many sets to regress on. Those with the same best parents then stand for each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..base.arrays import MOST_HELD, Flags, Floats, Ints
from ..base.p_values import critical_value, holm, two_sided_p
from ..paper.first_stage import FirstStage
from ..paper.moments import Moments
from .links import Group, groups_of
from .order_costs import in_two_threads, least_without_each, parents_of, sizes
from .orders import Orders, weigh_orders
from .projections import Coefficients, is_wide, project, z_values
from .regressions import Regressions

# Up to this many sets and rows, every set is regressed on. Beyond, sets with the same best parents count as one.
FEW_SETS, FEW_ROWS = 32, 20_000
MOST_PARENT_SETS, MOST_PLAUSIBLE = 128, 24
SORTED_AT_FIRST = 30_000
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
    if len(losses) > FEW_SETS or not few_rows:
        places, least_left_out = _representatives(orders, series, losses, limit)
    else:
        places, least_left_out = np.flatnonzero(losses < LARGEST_LOSS), np.inf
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


class _Ranking:
    """The sets by their loss, then their size, then their members' distance from normal: never by the columns' order.

    One number holds all three keys, because sorting numbers is far quicker than sorting by keys. From its highest
    bits down, they are the rounded loss, the set's size, and its renumbered mask. A float holds these 48 bits exactly.
    """

    def __init__(self, orders: Orders, series: int, losses: Floats) -> None:
        by_non_normality = np.argsort(np.delete(orders.non_normality, series))
        self.keys = np.rint(np.where(losses < LARGEST_LOSS, losses, np.inf) * 1e4) * 2**25
        self.keys += sizes(len(by_non_normality)) * np.int32(2**20) + _renumbering(np.argsort(by_non_normality))
        self._places = _renumbering(by_non_normality)

    def places(self, keys: Floats) -> Ints:
        return np.asarray(self._places[keys.astype(np.int64) & (2**20 - 1)])

    def heads(self, length: int) -> Iterator[Floats]:
        """The least keys in order: first `length` of them, and then ever more. The rest is not sorted."""
        keys, done = self.keys[self.keys < np.inf], 0
        while done < len(keys):
            if length < len(keys):
                keys[done:].partition(length - done)
            keys[done:length].sort()
            yield keys[:length]
            done, length = length, 3 * length


def _renumbering(new_bits: Ints) -> Ints:
    """For every set, its mask once each bit has moved to its new place."""
    masks = np.zeros(1 << len(new_bits), dtype=np.int32)
    for bit, new_bit in enumerate(new_bits.tolist()):
        masks[1 << bit : 2 << bit] = masks[: 1 << bit] | (1 << new_bit)
    return masks


def _representatives(orders: Orders, series: int, losses: Floats, limit: float) -> tuple[Ints, float]:
    """The sets that stand for all, and the loss of the best parents that none stands for.

    They are the best set for each choice of parents; the best with and without each series; and, for the plausible
    choices of parents, the smallest and the largest set.
    """
    ranking = _Ranking(orders, series, losses)
    n_plausible = int(np.count_nonzero(losses < min(limit, LARGEST_LOSS)))
    for head in ranking.heads(max(n_plausible, SORTED_AT_FIRST)):
        ranked = ranking.places(head)
        costs = orders.costs[series].take(ranked)  # sets with the same best parents have the same cost
        first_of_parents = _first_of_each(costs)
        if len(first_of_parents) > MOST_PARENT_SETS:
            break
    kept = [*first_of_parents[:MOST_PARENT_SETS]]
    size = sizes(len(orders.costs) - 1)[ranked[:n_plausible]]
    for best in first_of_parents[first_of_parents < n_plausible][:MOST_PLAUSIBLE]:
        alike = np.flatnonzero(costs[:n_plausible] == costs[best])
        kept += [alike[size[alike].argmin()], alike[size[alike].argmax()]]
    # Read backwards, a table is that of the sets' complements.
    keys = np.concatenate([head[kept], least_without_each(ranking.keys), least_without_each(ranking.keys[::-1])])
    has_more = len(first_of_parents) > MOST_PARENT_SETS
    least_left_out = float(losses[ranked[first_of_parents[MOST_PARENT_SETS]]]) if has_more else np.inf
    return ranking.places(np.unique(keys[keys < np.inf])), least_left_out


def _first_of_each(values: Floats) -> Ints:
    """Where each distinct value first stands, in rising order."""
    return np.flatnonzero(~pd.Index(values).duplicated())


# The columns of a table, each as lag or horizon × effect × cause.
Columns: TypeAlias = dict[str, Any]


def _in_passes(moments: Moments, wanted: Regressions, leads: range, rare: Flags) -> Iterator[Coefficients]:
    """The same regressions at each lead, in as few passes as the memory allows."""
    count, n_regressions = len(rare), len(wanted.present)
    exact = n_regressions == count  # one set for each series: the textbook's numbers
    numbers_each = (3 * count + wanted.causes.shape[1] + wanted.effects.shape[1]) * count
    if is_wide(wanted):
        n_present = wanted.present.sum(axis=1)
        n_directions = np.minimum(n_present, count - n_present).mean()
        numbers_each = int((n_directions + 3) * (count + wanted.causes.shape[1] + wanted.effects.shape[1]))
    most = max(MOST_HELD // numbers_each, 1)
    if n_regressions <= most:
        leads_in_a_pass = most // n_regressions
        for low in range(0, len(leads), leads_in_a_pass):
            at_leads = [replace(wanted, lead=lead) for lead in leads[low : low + leads_in_a_pass]]
            yield from project(moments, at_leads, rare, exact)
        return
    for lead in leads:
        found = []
        for low in range(0, n_regressions, most):
            part = slice(low, low + most)
            piece = Regressions(lead, wanted.present[part], wanted.causes[part], wanted.effects[part])
            found += project(moments, [piece], rare, exact)
        yield Coefficients(
            estimates=np.concatenate([one.estimates for one in found]),
            errors=np.concatenate([one.errors for one in found]),
            degrees=np.concatenate([one.degrees for one in found]),
        )


def hull(estimates: Floats, errors: Floats, critical: float) -> Columns:
    """The smallest interval that holds estimate ± critical · error of every order.

    The first axis counts the orders, the best first. The size is `settled` if all their intervals share a point.
    """
    lower = estimates - critical * errors
    upper = estimates + critical * errors
    return {
        "estimate": estimates[0],
        "lower": lower.min(axis=0),
        "upper": upper.max(axis=0),
        "settled": lower.max(axis=0) <= upper.min(axis=0),
    }


def stacked(rows: list[Columns], axis: int) -> Columns:
    return {name: np.stack([row[name] for row in rows], axis=axis) for name in rows[0]}


def direct_regressions(predecessors: list[Predecessors], lags: int) -> Regressions:
    """Each series on each set of its predecessors, and on the lags."""
    count = len(predecessors)
    effect = np.repeat(np.arange(count), [len(one.sets) for one in predecessors])
    causes = np.tile(np.arange(count * (lags + 1)), (len(effect), 1))
    return Regressions(0, np.concatenate([one.sets for one in predecessors]), causes, effect[:, None])


def with_hc3(moments: Moments, wanted: Regressions, rare: Flags) -> Coefficients:
    """The results of `direct_regressions`: the coefficients of B₀ … Bₚ."""
    (found,) = _in_passes(moments, wanted, range(1), rare)
    return found


def direct_table(
    found: Coefficients, predecessors: list[Predecessors], alpha: float, degrees: float = np.inf
) -> Columns:
    """From the results of `direct_regressions`, whose z-values have Student's t with these `degrees`.

    A coefficient is zero if it is zero in the true order. So its p-value is the largest, over the sets S, of

        min(its own p-value given S, exp(−loss of S)).

    `in_some_order` tells whether any plausible order finds the effect.
    """
    count = len(predecessors)
    effect = np.repeat(np.arange(count), [len(one.sets) for one in predecessors])
    by_effect = []
    for series, one in enumerate(predecessors):
        estimates = found.estimates[effect == series].reshape(len(one.sets), -1, count)
        errors = found.errors[effect == series].reshape(estimates.shape)
        estimates[:, 0][~one.sets] = 0
        errors[:, 0][~one.sets] = 0
        z = np.abs(z_values(estimates, errors))
        given_each_set = np.minimum(two_sided_p(z, degrees), np.exp(-one.losses)[:, None, None])
        columns = hull(estimates[one.plausible], errors[one.plausible], critical_value(alpha, degrees))
        columns["std_error"] = errors[0]
        columns["p_value"] = np.maximum(given_each_set.max(axis=0), np.exp(-one.least_left_out))
        columns["smallest_z"] = z[one.plausible].min(axis=0)
        columns["largest_z"] = z[one.plausible].max(axis=0)
        by_effect.append(columns)
    table = stacked(by_effect, axis=1)
    smallest_z, largest_z = table.pop("smallest_z"), table.pop("largest_z")

    tested = table["p_value"] < 1
    adjusted_p = holm(table["p_value"], tested)
    bonferroni_z = critical_value(alpha / max(tested.sum(), 1), degrees)
    excess_z = np.where(adjusted_p < alpha, np.maximum(smallest_z - bonferroni_z, 0), 0)
    residual_degrees = found.degrees[np.searchsorted(effect, np.arange(count)), None]
    return table | {
        "adjusted_p_value": adjusted_p,
        "robustness": robustness_value(f2=excess_z**2 / residual_degrees),
        "in_some_order": largest_z > bonferroni_z,
    }


def robustness_value(f2: Floats) -> Floats:
    """The share of variance RV that solves RV² / (1 − RV) = f², for Cohen's partial f² (Cinelli and Hazlett 2020)."""
    return (np.sqrt(f2 * f2 + 4 * f2) - f2) / 2


def responses(moments: Moments, preceding: list[Flags], alpha: float, rare: Flags) -> Columns:
    """Local projections: the coefficient of x[s, k] in the regression of x[s + h] on it, the series S and the lags.

    `preceding` has, for each cause k, the plausible sets S: the series that its shock leaves unmoved within the step.
    """
    count = len(preceding)
    cause = np.repeat(np.arange(count), [len(sets) for sets in preceding])
    shocked = np.eye(count, dtype=bool)[cause]
    present = np.concatenate(preceding) | shocked
    wanted = Regressions(0, present, cause[:, None], np.tile(np.arange(count), (len(cause), 1)))
    by_horizon = list(_in_passes(moments, wanted, range(moments.window.ahead + 1), rare))
    estimates = np.stack([one.estimates[..., 0] for one in by_horizon], axis=1)
    errors = np.stack([one.errors[..., 0] for one in by_horizon], axis=1)
    # At the horizon 0, a regressor is regressed on itself.
    estimates[:, 0][present] = shocked[present]
    errors[:, 0][present] = 0
    critical = critical_value(alpha)
    by_cause = [hull(estimates[cause == k], errors[cause == k], critical) for k in range(count)]
    return stacked(by_cause, axis=2)

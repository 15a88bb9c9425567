"""The instantaneous part of "likelihood", by trying every order and every set of parents."""

from functools import cache
from itertools import combinations, permutations

import numpy as np

from .new_tests import bump, rest, standard


def order_losses(innovations):
    """For each order, what it loses against the best."""
    n, d = innovations.shape

    def subsets(series):
        return [some for size in range(len(series) + 1) for some in combinations(sorted(series), size)]

    @cache
    def normal_cost(series, parents):
        return n * np.log(rest(innovations[:, series], innovations[:, list(parents)]).std()) + 2 * len(parents)

    @cache
    def cost(series, parents):
        """Parents that do not pay for themselves on normal noise are not considered."""
        if min(normal_cost(series, some) for some in subsets(parents)) < normal_cost(series, parents):
            return np.inf
        u = standard(rest(innovations[:, series], innovations[:, list(parents)]))
        even = (bump(u).mean() - 0.5**0.5) ** 2 / (3**-0.5 - 9 / 16)
        odd = (u * bump(u)).mean() ** 2 / (3**-1.5 - 1 / 8)
        return normal_cost(series, parents) - n * (even + odd) / 2

    def total(order):
        return sum(min(cost(series, some) for some in subsets(order[:place])) for place, series in enumerate(order))

    totals = {order: total(order) for order in permutations(range(d))}
    return {order: value - min(totals.values()) for order, value in totals.items()}


def reversal_losses(innovations):
    """As effect × cause: the least loss of an order with the effect before the cause."""
    d, by_order = innovations.shape[1], order_losses(innovations)
    losses = np.zeros((d, d))
    for effect, cause in permutations(range(d), 2):
        losses[effect, cause] = min(
            loss for order, loss in by_order.items() if order.index(effect) < order.index(cause)
        )
    return losses


def predecessor_losses(innovations):
    """For each series and each set of others: the least loss of an order in which just these precede it."""
    losses = [{} for _ in range(innovations.shape[1])]
    for order, loss in order_losses(innovations).items():
        for place, series in enumerate(order):
            before = tuple(sorted(order[:place]))
            losses[series][before] = min(loss, losses[series].get(before, np.inf))
    return losses

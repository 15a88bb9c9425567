"""The instantaneous part of "likelihood", by trying every order and every set of parents."""

from functools import cache
from itertools import combinations, permutations

import numpy as np

from .new_tests import bump, rest, standard


def reversal_losses(innovations):
    """As effect × cause: what the best order with the effect before the cause loses against the best of all."""
    n, d = innovations.shape

    @cache
    def cost(series, parents):
        residual = rest(innovations[:, series], innovations[:, list(parents)])
        u = standard(residual)
        even = (bump(u).mean() - 0.5**0.5) ** 2 / (3**-0.5 - 9 / 16)
        odd = (u * bump(u)).mean() ** 2 / (3**-1.5 - 1 / 8)
        return n * (np.log(residual.std()) - (even + odd) / 2) + 2 * len(parents)

    def total(order):
        return sum(
            min(cost(series, some) for size in range(place + 1) for some in combinations(sorted(order[:place]), size))
            for place, series in enumerate(order)
        )

    totals, losses = {order: total(order) for order in permutations(range(d))}, np.zeros((d, d))
    for effect, cause in permutations(range(d), 2):
        reversed_ones = (value for order, value in totals.items() if order.index(effect) < order.index(cause))
        losses[effect, cause] = min(reversed_ones) - min(totals.values())
    return losses

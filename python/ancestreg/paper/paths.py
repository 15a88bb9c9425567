"""Paths in a directed graph: closure, the breaking of cycles, and the true ancestors in a model.

A model's coefficients are as lag × effect × cause.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Flags, Floats


def closure(edges: Flags) -> Flags:
    """Add the ancestors of ancestors. Each round doubles the length of the paths that are known."""
    reach = edges
    while True:
        counts = reach.astype(np.float32)
        longer = reach | (counts @ counts > 0)
        if (longer == reach).all():
            return longer
        reach = longer


def bottlenecks(weights: NDArray[Any]) -> NDArray[Any]:
    """For each pair, the largest weight on the path that keeps it smallest (Floyd and Warshall's recursion)."""
    best, through = weights.copy(), np.empty_like(weights)
    for middle in range(len(best)):
        np.maximum(best[:, middle, None], best[middle], out=through)
        np.minimum(best, through, out=best)
    return best


def break_cycles(p_values: Floats, alpha: float) -> tuple[Flags, float]:
    """The edges that the paper's Algorithm 2 keeps, and the level that it ends with.

    The algorithm lowers the level step by step among the series that are still on a cycle. A series leaves that set
    when the level reaches the bottleneck of its cycles. So an edge is dropped exactly if its p-value is at least the
    bottleneck of both its ends, and the last level is the smallest bottleneck. That needs no rounds.
    """
    edges = p_values < alpha
    on_cycle = np.flatnonzero(closure(edges).diagonal())
    if not len(on_cycle):
        return edges, alpha
    block = np.ix_(on_cycle, on_cycle)
    # Ranks are a quarter or half the size of the p-values, and that much quicker.
    levels, ranks = np.unique(np.minimum(p_values[block], alpha), return_inverse=True)
    ranks = ranks.reshape(len(on_cycle), -1).astype(np.min_scalar_type(len(levels)))
    leaves = bottlenecks(ranks).diagonal()
    edges[block] &= ranks < np.maximum.outer(leaves, leaves)
    return edges, float(levels[leaves.min()])


def paths_by_lag(coefficients: Floats, lags: int) -> Flags:
    """Whether a path leads from the cause to the effect, at each of the lags 0 … `lags`."""
    now, steps = closure(coefficients[0] != 0), reduced_form_edges(coefficients)
    reach = [now | np.eye(len(now), dtype=bool)]
    for _ in range(lags):
        found = np.zeros_like(now)
        for step, earlier in zip(steps, reversed(reach), strict=False):
            found |= step @ earlier
        reach.append(found)
    return np.array([now, *reach[1:]])


def summary_paths(coefficients: Floats) -> Flags:
    return closure((coefficients != 0).any(axis=0))


def reduced_form_edges(coefficients: Floats) -> Flags:
    """Where (I − B₀)⁻¹Bₗ is non-zero, for l from 1: the paths that begin with a lagged effect."""
    edges = coefficients[1:] != 0
    return np.asarray(edges | closure(coefficients[0] != 0) @ edges)

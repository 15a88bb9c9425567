"""Paths in a directed graph: closure, and the breaking of cycles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Flags, Floats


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

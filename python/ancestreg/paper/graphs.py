"""The paper's Algorithms 2 and 3: from the p-values of Algorithm 1, as lag × target × cause, to graphs.

Algorithm 2, the instantaneous graph:

    P ← Holm's correction of the d·(d − 1) p-values of lag 0                `instantaneous_evidence`
    k is an ancestor of j if P[j, k] < α                                    `Evidence.edges`
    add the ancestors of ancestors                                          `closure`
    while some series are their own ancestors:                              `break_cycles`
        I ← those series
        α̃ ← the largest significant P among I
        estimate the ancestors within I again, at the level α̃
    return the ancestors and α̃                                              `Solution.reach`, `Solution.alpha`

Started from α = 1, the last α̃ is a p-value for the model as a whole, whose graph has no cycle.

Algorithm 3, the summary graph:

    p[j, k] ← one p-value from the pair's p + 1                             `combine_lags`
    P ← Holm's correction of these d·(d − 1)                                `summary_evidence`
    k is an ancestor of j if P[j, k] < α                                    `Evidence.edges`
    add the ancestors of ancestors                                          `closure`

The summary graph may have cycles, as two series can cause each other with a lag.

Beyond the paper, pairs may be left untested: those that the user excludes, those into series that are no targets, and
those that another test has screened out. They have the p-value 1, and Holm's correction does not count them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import holm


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


# Whether a p-value of exactly 1 at lag 0 marks a pair that was not tested. With true, only the instantaneous graph
# leaves it out; with "everywhere", so do the summary graph and a single target.
Screened: TypeAlias = bool | Literal["everywhere"]


@dataclass(frozen=True)
class Evidence:
    """One p-value for each pair, as series × series. Pairs that were not tested have 1."""

    p_values: Floats
    adjusted: Floats
    acyclic: bool

    def edges(self, alpha: float) -> tuple[Flags, float]:
        """The significant edges that stay, before closure, and the level finally used."""
        return break_cycles(self.adjusted, alpha) if self.acyclic else (self.adjusted < alpha, alpha)

    def entry_levels(self) -> Floats:
        """For each pair, the level above which it is in the graph. Raising the level never removes a pair."""
        return bottlenecks(np.where(self.edges(1.0)[0], self.adjusted, 1.0))


@dataclass(frozen=True)
class Solution:
    """A graph at one level, as series × series."""

    evidence: Evidence
    requested_alpha: float
    direct: Flags  # the significant edges that were kept
    alpha: float
    closed: bool = True  # whether the ancestors of ancestors are added
    excluded: Flags | None = None  # the pairs that are known to be false, and are not added either

    @cached_property
    def reach(self) -> Flags:
        reach = closure(self.direct) if self.closed else self.direct
        return reach if self.excluded is None else reach & ~self.excluded

    @property
    def edges(self) -> Flags:
        """The pairs of different series in the graph, direct or inferred."""
        return self.reach & ~np.eye(len(self.direct), dtype=bool)

    def edge_pairs(self) -> Ints:
        """The positions of each edge's effect and cause."""
        return self._strongest_first(self.edges)

    def conflict_pairs(self) -> Ints:
        return self._strongest_first((self.evidence.adjusted < self.requested_alpha) & ~self.direct)

    def _strongest_first(self, chosen: Flags) -> Ints:
        return np.argwhere(chosen)[np.lexsort((self.evidence.p_values[chosen], ~self.direct[chosen]))]


def instantaneous_evidence(
    p_values: Floats, targets: Ints, *, correct: bool = True, excluded: Flags | None = None, screened: Screened = False
) -> Evidence:
    return pair_evidence(p_values[0], (p_values[0] < 1) | (not screened), targets, correct, excluded, acyclic=True)


def combine_lags(p_values: Floats, counts: Ints) -> Floats:
    """min(1, minᵢ(r/i · p₍ᵢ₎) · Σᵢ 1/i) over the r = `counts` smallest along the first axis (Algorithm 3).

    That is the p-value of the paper's appendix on combined p-values, which is valid under any dependence.
    """
    ranks = np.arange(1, len(p_values) + 1)
    scaled = np.where(ranks[:, None, None] <= counts, np.sort(p_values, axis=0) * counts / ranks[:, None, None], 1)
    harmonic = np.array([1.0, *((1 / ranks[:count]).sum() for count in ranks)])
    return np.asarray(np.minimum(scaled.min(axis=0) * harmonic[counts], 1))


def summary_evidence(
    p_values: Floats, targets: Ints, *, correct: bool = True, excluded: Flags | None = None, screened: Screened = False
) -> Evidence:
    counts = _counted(p_values, screened).sum(axis=0)
    return pair_evidence(combine_lags(p_values, counts), counts > 0, targets, correct, excluded, acyclic=False)


def target_evidence(p_values: Floats, target: int, screened: Screened = False) -> Floats:
    """Holm over one target's tests, given as lag × cause. Its own present is no test."""
    tested = _counted(p_values, screened)
    tested[0, target] = False
    return holm(p_values, tested)


def _counted(p_values: Floats, screened: Screened) -> Flags:
    tested = np.ones(p_values.shape, dtype=bool)
    if screened == "everywhere":
        tested[0] = p_values[0] < 1
    return tested


def pair_evidence(
    by_target: Floats, counted: Flags, targets: Ints, correct: bool, excluded: Flags | None, acyclic: bool
) -> Evidence:
    count = by_target.shape[1]
    square, tested = np.ones((count, count)), np.zeros((count, count), dtype=bool)
    square[targets], tested[targets] = by_target, counted
    np.fill_diagonal(tested, False)
    if excluded is not None:
        tested &= ~excluded
    square[~tested] = 1
    return Evidence(square, holm(square, tested) if correct else square, acyclic)

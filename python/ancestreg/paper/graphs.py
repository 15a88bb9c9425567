"""The paper's Algorithms 2 and 3, on arrays of lag × target × cause."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import combine_lags, holm
from .paths import bottlenecks, break_cycles, closure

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

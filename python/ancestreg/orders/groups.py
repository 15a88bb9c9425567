"""Split the series into groups that can be ordered apart."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..graphs.paths import closure
from ..kernel.innovations import Lead
from ..kernel.products import unit_rows
from .screen import correlated

MOST_LINKED = 20
# So few series are searched together, linked or not.
FEW = 10


@dataclass(frozen=True)
class Group:
    series: Ints
    vectors: Floats  # their innovations less those of the earlier series, as unit vectors on the whitened innovations
    known: Flags  # among them, as later × earlier
    earlier: Flags  # of all series: those that come before the whole group
    free: Flags  # those that may come before it or after


def groups_of(first: Lead, known: Flags | None = None) -> list[Group]:
    """`known` tells, as later × earlier, what the user knows of the order. It is closed."""
    count = len(first.marginal)
    known = np.zeros((count, count), dtype=bool) if known is None else known
    depth, groups = known.sum(axis=1), []
    # A tier ends where all series so far are known to come before all others.
    ends = [size for size in np.unique(depth) if known[np.ix_(depth >= size, depth < size)].all()]
    ranked = np.argsort(depth, kind="stable")
    basis, root = np.linalg.qr(first.marginal[ranked].T)
    for low, high in zip(ends, [*ends[1:], count], strict=True):
        tier, inside = ranked[low:high], (depth >= low) & (depth < high)
        vectors, among = unit_rows((basis[:, low:high] @ root[low:high, low:high]).T), known[np.ix_(tier, tier)]
        linked = closure(
            correlated(vectors, first.n) | among | among.T | np.eye(len(tier), dtype=bool) | (len(tier) <= FEW)
        )
        for head in np.unique(linked.argmax(axis=1)):
            own = linked[head]
            free = inside & ~np.isin(np.arange(count), tier[own])
            groups.append(Group(tier[own], vectors[own], among[np.ix_(own, own)], depth < low, free))
    return groups


def most_linked(groups: list[Group]) -> int:
    return max(len(group.series) for group in groups)

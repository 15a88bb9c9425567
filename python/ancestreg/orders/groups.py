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
    unordered: Flags  # those that may come before it or after


def groups_of(first: Lead, known: Flags | None = None) -> list[Group]:
    """First into the tiers that the user knows, then each tier into the series that a chain of correlations links.

    `known` tells, as later × earlier, what the user knows of the order. It is closed.
    """
    count = len(first.marginal)
    known = np.zeros((count, count), dtype=bool) if known is None else known
    n_earlier = known.sum(axis=1)
    # A tier starts where all series so far are known to come before all others.
    starts = [size for size in np.unique(n_earlier) if known[np.ix_(n_earlier >= size, n_earlier < size)].all()]
    ranked = np.argsort(n_earlier, kind="stable")
    basis, root = np.linalg.qr(first.marginal[ranked].T)
    groups = []
    for low, high in zip(starts, [*starts[1:], count], strict=True):
        tier = ranked[low:high]
        given_earlier = unit_rows((basis[:, low:high] @ root[low:high, low:high]).T)
        known_within = known[np.ix_(tier, tier)]
        joined = correlated(given_earlier, first.n) | known_within | known_within.T | (len(tier) <= FEW)
        linked = closure(joined | np.eye(len(tier), dtype=bool))
        for head in np.unique(linked.argmax(axis=1)):
            inside = linked[head]
            unordered = np.isin(np.arange(count), tier[~inside])
            known_inside = known_within[np.ix_(inside, inside)]
            groups.append(Group(tier[inside], given_earlier[inside], known_inside, n_earlier < low, unordered))
    return groups


def most_linked(groups: list[Group]) -> int:
    return max(len(group.series) for group in groups)

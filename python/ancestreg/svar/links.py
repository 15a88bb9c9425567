"""Which series are linked within a time step, and the groups of linked series that can be ordered apart.

An effect within a time step correlates the innovations of its two series, unless several paths cancel. So the tests
other than the paper's look at lag 0 only at pairs with

    |r|·√n > 1.2·√log n,

for the correlation r of their innovations in n rows. The threshold grows as BIC's does, so in the end it lets no
unrelated pair through. Series that no chain of such pairs joins have no order to be found, and are searched apart.

A link, as the results list it, is more: a pair whose partial correlation given all other series is significant too.
One of the two then causes the other, or both have a hidden cause, or both cause a third.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Flags, Floats, Ints, unit_rows
from ..base.p_values import critical_value, two_sided_p
from ..paper.first_stage import Lead
from ..paper.graphs import closure
from .jackknife import jackknife
from .reduced_forms import ReducedForms

SCREEN = 1.2
LINK_LEVEL, LEAST_LINK = 0.01, 0.1
LARGEST_CORRELATION = 1 - 1e-15
MOST_LINKED = 20
# So few series are searched together, linked or not.
FEW = 10


def correlated(vectors: Floats, n: int) -> Flags:
    """|r|·√n > 1.2·√log n, for series that are given as unit vectors on the whitened innovations of `n` rows."""
    threshold = SCREEN * math.sqrt(math.log(n) / n)
    return (np.abs(vectors @ vectors.T) > threshold) & ~np.eye(len(vectors), dtype=bool)


def significant_links(first: Lead) -> list[tuple[int, int, float]]:
    """The pairs whose partial correlation is large and significant, with that correlation.

    It must be at least 0.1, and significant by Fisher's z = atanh(r)·√(n − d − 1) after Bonferroni's correction. The
    two must be correlated on their own too, or two causes of one effect would count.
    """
    count = len(first.partial)
    partial_correlation = -first.partial @ first.partial.T
    critical_z = -ndtri(LINK_LEVEL / (count * (count - 1)))
    critical_r = math.tanh(critical_z / math.sqrt(max(first.n - count - 1, 1)))
    is_clear = np.abs(partial_correlation) > max(critical_r, LEAST_LINK)
    pairs = np.argwhere(np.triu(is_clear & correlated(first.marginal, first.n)))
    return [(i, j, float(partial_correlation[i, j])) for i, j in pairs.tolist()]


def link_test(forms: ReducedForms, link: tuple[int, int, float], alpha: float) -> list[float]:
    """The interval tanh(z ± t·se) and the p-value, for Fisher's z = atanh(r) and its standard error by the jackknife.

    In each replicate, r = −Ω₁₂ / √(Ω₁₁·Ω₂₂) for the inverse Ω of the innovations' covariance.
    """
    first, second, correlation = link
    precision = forms.precision
    replicates = -precision[:, first, second] / np.sqrt(precision[:, first, first] * precision[:, second, second])
    _, error = jackknife(np.arctanh(np.clip(replicates, -LARGEST_CORRELATION, LARGEST_CORRELATION)))
    z_value = np.arctanh(np.clip(correlation, -LARGEST_CORRELATION, LARGEST_CORRELATION))
    margin = critical_value(alpha, forms.degrees) * error
    p_value = two_sided_p(z_value / error, forms.degrees)
    return [float(np.tanh(z_value - margin)), float(np.tanh(z_value + margin)), float(p_value)]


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

"""The two rounds of the tests "independence" and "robust". docs/tests.md says why the second is valid.

The first round tests every pair at every lag. The instantaneous edges that it establishes then sharpen other pairs:
known descendants of the cause or the effect leave the regression that gives z, and known ancestors of the effect are
taken out of y.
"""

import math
from collections.abc import Callable

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..graphs.solve import instantaneous_evidence
from ..kernel.passes import Source
from ..kernel.products import unit_rows
from ..orders.screen import correlated
from .chi_square import LOG_BELOW_ONE, z_and_p_values
from .outcome import Outcome
from .scores import Probe, ResidualSource, Scores, measure

# The level, after Holm's correction, at which an edge of the first round is relied on.
GUIDE_LEVEL = 0.01
FIRST_SHARE = 0.15
# A first p-value this small needs no second.
LOG_DECIDED = math.log(1e-12)
PAIRS_PER_SERIES = 3
MOST_PAIRS = 300


def two_rounds(source: Source, step_one: ResidualSource, test: Callable[[Scores], Floats], targets: Ints) -> Outcome:
    """`test` gives the logarithms of the p-values. Pairs that are not tested get the p-value 1."""
    first = step_one.leads[0]
    whole, own = first.marginal, first.partial
    log_p = test(measure(source, step_one, Probe(own)))
    tested = correlated(whole, first.n)
    now = log_p[0]
    now[~tested] = 0

    guides = instantaneous_evidence(np.exp(now)[None], np.arange(len(own)), screened=True).edges(GUIDE_LEVEL)[0]
    partial = np.abs(own @ own.T)
    open_pairs = tested & correlated(own, first.n) & ~guides.T
    # Each of a pair's guides is an edge out of its cause or its effect, or into its effect, other than its own.
    out, into = guides.sum(axis=0), guides.sum(axis=1)
    open_pairs &= out[None, :] + out[:, None] + into[:, None] - 2 * guides > 0
    order = np.argsort(-np.round(np.maximum(partial, partial.T)[open_pairs], 9), kind="stable")
    chosen = np.argwhere(open_pairs)[order][: min(PAIRS_PER_SERIES * len(own), MOST_PAIRS)]

    refined, pairs, causes, effects, floors = now.copy(), [], [], [], []
    for effect, cause in chosen.tolist():
        refined[effect, cause] = min(now[effect, cause] - math.log(FIRST_SHARE), LOG_BELOW_ONE)
        dropped, taken, floor = _guidance(guides, now, effect, cause)
        if now[effect, cause] > max(LOG_DECIDED, floor + math.log(FIRST_SHARE / (1 - FIRST_SHARE))):
            pairs.append((effect, cause))
            causes.append(_without(own[cause], own[dropped]))
            effects.append(_without(whole[effect], whole[taken]))
            floors.append(floor)
    if pairs:
        probe = Probe(unit_rows(np.array(causes)), unit_rows(np.array(effects)))
        # No p-value may be smaller than that of an edge that it relies on.
        second = np.maximum(test(measure(source, step_one, probe)).ravel(), floors) - math.log(1 - FIRST_SHARE)
        places = tuple(np.transpose(pairs))
        refined[places] = np.minimum(refined[places], second)
    log_p[0] = refined
    # The second round learns from all series, so a target's p-values do not depend on which others are targets.
    return Outcome(*z_and_p_values(log_p[:, targets]))


def _guidance(guides: Flags, log_p: Floats, effect: int, cause: int) -> tuple[Flags, Flags, float]:
    """The series that leave z's regression, those taken out of y, and the largest p-value that this relies on."""
    ends = [effect, cause]
    dropped = guides[:, effect] | guides[:, cause]
    dropped[ends] = False
    taken = guides[effect] & ~dropped
    taken[cause] = False
    relied_on = [*np.where(guides[:, ends], log_p[:, ends], 0).min(axis=1)[dropped], *log_p[effect, taken]]
    return dropped, taken, max(relied_on)


def _without(vector: Floats, others: Floats) -> Floats:
    return vector - np.linalg.lstsq(others.T, vector, rcond=None)[0] @ others if len(others) else vector

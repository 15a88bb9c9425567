"""The two rounds of the tests "independence" and "robust". docs/method.md says why the second is valid.

The first round tests every pair at every lag. The instantaneous edges that it establishes then sharpen other pairs:
known descendants of the cause or the effect leave the regression that gives z, and known ancestors of the effect are
taken out of y.
"""

import math
from collections.abc import Callable

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.passes import Source
from ..base.products import unit_rows
from ..paper.first_stage import Lead
from ..paper.graphs import instantaneous_evidence
from ..paper.outcome import Outcome
from .chi_square import LOG_BELOW_ONE, z_and_p_values
from .links import correlated
from .scores import Probe, ResidualSource, Scores, measure

# The level, after Holm's correction, at which an edge of the first round is relied on.
GUIDE_LEVEL = 0.01
FIRST_SHARE = 0.15
# A first p-value this small needs no second.
LOG_DECIDED = math.log(1e-12)
PAIRS_PER_SERIES = 3
MOST_PAIRS = 300


def two_rounds(source: Source, step_one: ResidualSource, test: Callable[[Scores], Floats], targets: Ints) -> Outcome:
    """`test` gives the logarithms of the p-values. Pairs that are not tested get the p-value 1.

    A pair with guides gets min(first p / 0.15, max(second p, its guides' p) / 0.85).
    """
    first = step_one.leads[0]
    log_p = test(measure(source, step_one, Probe(first.partial)))
    tested = correlated(first.marginal, first.n)
    first_round = np.where(tested, log_p[0], 0)
    evidence = instantaneous_evidence(np.exp(first_round)[None], np.arange(len(tested)), screened=True)
    guides, _ = evidence.edges(GUIDE_LEVEL)

    combined = first_round.copy()
    pairs, causes, effects, floors = [], [], [], []
    for effect, cause in _guided_pairs(first, tested, guides):
        combined[effect, cause] = min(first_round[effect, cause] - math.log(FIRST_SHARE), LOG_BELOW_ONE)
        descendants, ancestors, floor = _guidance(guides, first_round, effect, cause)
        could_improve = first_round[effect, cause] > floor + math.log(FIRST_SHARE / (1 - FIRST_SHARE))
        if could_improve and first_round[effect, cause] > LOG_DECIDED:
            pairs.append((effect, cause))
            causes.append(_residual(first.partial[cause], first.partial[descendants]))
            effects.append(_residual(first.marginal[effect], first.marginal[ancestors]))
            floors.append(floor)
    if pairs:
        probe = Probe(unit_rows(np.array(causes)), unit_rows(np.array(effects)))
        second_round = test(measure(source, step_one, probe)).ravel()
        # No p-value may be smaller than that of an edge that it relies on.
        second_round = np.maximum(second_round, floors) - math.log(1 - FIRST_SHARE)
        places = tuple(np.transpose(pairs))
        combined[places] = np.minimum(combined[places], second_round)
    log_p[0] = combined
    # The second round learns from all series, so a target's p-values do not depend on which others are targets.
    return Outcome(*z_and_p_values(log_p[:, targets]))


def _guided_pairs(first: Lead, tested: Flags, guides: Flags) -> list[list[int]]:
    """As (effect, cause): those with a guide, the largest partial correlations first."""
    # A pair's guides are the edges out of its cause or its effect, or into its effect, other than its own.
    n_out, n_in = guides.sum(axis=0), guides.sum(axis=1)
    n_guides = n_out[None, :] + n_out[:, None] + n_in[:, None] - 2 * guides
    is_open = tested & correlated(first.partial, first.n) & ~guides.T & (n_guides > 0)
    strength = np.abs(first.partial @ first.partial.T)
    # Both directions of a pair must tie exactly.
    strength = np.round(np.maximum(strength, strength.T), 9)
    strongest_first = np.argsort(-strength[is_open], kind="stable")
    most = min(PAIRS_PER_SERIES * len(tested), MOST_PAIRS)
    return list(np.argwhere(is_open)[strongest_first][:most].tolist())


def _guidance(guides: Flags, log_p: Floats, effect: int, cause: int) -> tuple[Flags, Flags, float]:
    """The series that leave z's regression, those taken out of y, and the largest p-value that this relies on."""
    ends = [effect, cause]
    descendants = guides[:, effect] | guides[:, cause]
    descendants[ends] = False
    ancestors = guides[effect] & ~descendants
    ancestors[cause] = False
    best_guide = np.where(guides[:, ends], log_p[:, ends], 0).min(axis=1)
    relied_on = [*best_guide[descendants], *log_p[effect, ancestors]]
    return descendants, ancestors, max(relied_on)


def _residual(vector: Floats, others: Floats) -> Floats:
    return vector - np.linalg.lstsq(others.T, vector, rcond=None)[0] @ others if len(others) else vector

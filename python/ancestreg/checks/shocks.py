"""Whether the shocks, which are the residuals in a causal order, are independent as the model says."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import p_text, quoted
from ..inference.independence import independence_log_p
from ..inference.robust import robust_log_p
from ..inference.scores import Probe, Scores, measure, regressors_of
from ..inference.table import Departure
from ..kernel.first_stage import FirstStage
from ..orders.links import correlated
from .check import Check, Violation
from .hidden import MEASURED
from .residuals import LEVEL

NAME = "dependent shocks"
MOST_PAIRS = 100
# The tests are conservative, so this level gives about as many false alarms as that of the other checks.
SHOCK_LEVEL = 3 * LEVEL
# Only the sizes are blamed if the dependence is beyond doubt and the means show none of it.
SIZES_LEVEL, MEANS_LEVEL = 1e-4, 0.1


def _scores(first_stage: FirstStage, order: list[int], skipped: Flags | None) -> tuple[Ints, Scores] | None:
    """Of the pairs, as (earlier, later), that are most correlated. A hidden cause makes its effects correlated."""
    values, complete = first_stage.sampled
    bare = FirstStage.of_array(values.T[complete], 0)
    first = bare.innovations.leads[0]
    vectors = first.marginal[order]
    tested = np.triu(correlated(vectors, first.n))
    if skipped is not None:
        tested &= ~np.outer(skipped[order], skipped[order])
    pairs = np.argwhere(tested)
    correlations = np.abs(vectors @ vectors.T)[tuple(pairs.T)]
    pairs = pairs[np.argsort(-correlations, kind="stable")[:MOST_PAIRS]]
    if not len(pairs):
        return None
    shocks = np.linalg.qr(vectors.T)[0].T
    scores = measure(bare.source, bare.innovations, Probe(shocks[pairs[:, 1]], shocks[pairs[:, 0]]))
    return np.array(order)[pairs], replace(scores, regressors=regressors_of(first_stage.innovations.window, first.n))


def _adjusted(log_p: Floats) -> float:
    return min(math.exp(log_p.min()) * log_p.size, 1)


def dependent_shocks(
    first_stage: FirstStage, order: list[int], names: list[Hashable], volatile: bool, skipped: Flags | None = None
) -> Check | Violation:
    """With `volatile`, the sizes are known to depend on each other, so only the means are looked at.

    The `skipped` series may depend on each other.
    """
    measured = _scores(first_stage, order, skipped)
    if measured is not None:
        pairs, scores = measured
        of_means = robust_log_p(scores).ravel()
        log_p = of_means if volatile else independence_log_p(scores).ravel()
        if _adjusted(log_p) < SHOCK_LEVEL:
            one, other = (quoted(names[i]) for i in pairs[log_p.argmin()])
            found = f"shocks of {one} and {other} depend on each other (p = {p_text(_adjusted(log_p))})"
            if _adjusted(of_means) > MEANS_LEVEL and _adjusted(log_p) < SIZES_LEVEL:
                return Violation(NAME, f"The sizes of the {found}.", Departure.VOLATILITY)
            return Violation(NAME, f"The {found}, a sign of a hidden common cause.", Departure.HIDDEN_CAUSE, MEASURED)
    return Check(NAME, True, "The shocks look independent in the causal order.")

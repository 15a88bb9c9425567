"""Whether the data contradict the order that the user gave."""

import numpy as np

from ..basics.arrays import Flags
from ..basics.phrases import p_text, quoted
from ..basics.spelling import setting
from ..checks.check import Check, Violation
from ..checks.residuals import LEVEL
from ..graphs.paths import closure
from ..graphs.solve import instantaneous_evidence
from ..inference.outcome import Request
from ..inference.table import TESTS
from .fitted_var import FittedVar


def given_order(var: FittedVar, known: Flags, test: str, others: list[Check | Violation]) -> Check:
    """`known` is as later × earlier, and `test` knows nothing of it. `others` are the checks so far.

    The test's direction counts only if the model fits in the order that the data prefer.
    """
    names = var.names
    everyone = np.arange(len(names))
    outcome = var.outcome(test, Request(everyone))
    evidence = instantaneous_evidence(outcome.p_values, everyone, screened=TESTS[test].screened)
    edges, _ = evidence.edges(LEVEL)
    against = np.where(edges & known.T, evidence.adjusted, 1)
    effect, cause = np.unravel_index(against.argmin(), against.shape)
    if against[effect, cause] == 1:
        return Check("order", True, "The data do not contradict the order that was given.")

    tolerated = TESTS[test].tolerates
    preferred = outcome.order or np.argsort(closure(edges).sum(axis=1), kind="stable").tolist()
    results = [*others, *var.shocks(preferred, tolerated)]
    if any(one.departure not in tolerated if isinstance(one, Violation) else one.breaks_the_model for one in results):
        return Check("order", True, "The model fits in no order, so the data cannot judge the one that was given.")
    detail = (
        f"The data contradict the order that was given: {quoted(names[cause])} acts on {quoted(names[effect])} within "
        f"a step (p = {p_text(against[effect, cause])}). Change order, or put both in one tier. If the order is "
        f"certain, suspect a hidden cause and set {setting('instantaneous', False)}."
    )
    return Check("order", False, detail, voids=True)

"""Whether the data contradict the order that the user gave."""

from collections.abc import Hashable

import numpy as np

from ..basics.arrays import Flags
from ..basics.phrases import p_text, quoted
from ..graphs.solve import instantaneous_evidence
from ..inference.outcome import Request
from ..inference.table import TESTS
from ..kernel.step_one import StepOne
from .check import Check
from .residuals import LEVEL


def given_order(step: StepOne, known: Flags, names: list[Hashable], test: str) -> Check:
    """`known` is as later × earlier. `test` knows nothing of it."""
    everyone = np.arange(len(names))
    p_values = TESTS[test].run(step, Request(everyone)).p_values
    evidence = instantaneous_evidence(p_values, everyone, screened=TESTS[test].screened)
    against = np.where(evidence.edges(LEVEL)[0] & known.T, evidence.adjusted, 1)
    effect, cause = np.unravel_index(against.argmin(), against.shape)
    if against[effect, cause] == 1:
        return Check("order", True, "The data do not contradict the order that was given.")
    detail = (
        f"The data contradict the order that was given: {quoted(names[cause])} acts on {quoted(names[effect])} within "
        f"a step (p = {p_text(against[effect, cause])}). Change order, or put both in one tier. If the order is "
        "certain, suspect a hidden cause and set instantaneous to false."
    )
    return Check("order", False, detail, voids=True)

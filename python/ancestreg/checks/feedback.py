"""Whether an input answers to an outcome, or its effect comes before it."""

from collections.abc import Hashable

import numpy as np

from ..basics.arrays import Flags, Floats
from ..basics.phrases import quoted
from ..basics.spelling import argument
from .check import Check

NAME = "feedback"
# A weaker lead is common in real weather, where an outcome is one more thermometer, and it hardly biases a size.
LEAST_STRENGTH = 0.15


def feedback(leads_an_input: Flags, strengths: Floats, names: list[Hashable]) -> list[Check]:
    """Both matrices are as effect × cause. `leads_an_input` marks the outcomes that Granger-cause an input."""
    strengths = np.where(leads_an_input, strengths, 0)
    if strengths.max() < LEAST_STRENGTH:
        return []
    place, other = np.unravel_index(strengths.argmax(), strengths.shape)
    an_input, outcome = quoted(names[place]), quoted(names[other])
    detail = (
        f"{outcome} moves before the input {an_input} does, so the effect of {an_input} may have the wrong size and "
        f"even the wrong sign. Either {an_input} is under feedback: a controller or a person sets it from {outcome}. "
        f"Then it is no input, so leave it out of {argument('inputs')}, and name the set-point there if you have it. "
        "Or its effect is anticipated and comes before it, as tickets are sold before an event. Then move its values "
        "to the time at which it becomes known."
    )
    return [Check(NAME, False, detail, voids=True)]

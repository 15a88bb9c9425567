"""Whether the named inputs behave as inputs: no outcome leads them, and their effects are steady."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Flags, Floats
from ...base.phrases import argument, quoted
from ...outcome.split import Split
from .check import Check
from .residuals import LEVEL

CHANGING_EFFECT = "changing effect"
LEAST_DIFFERENCE = 1 / 3  # of the greater size; a smaller difference is only a note
FEEDBACK = "feedback"
# A weaker lead is common in real weather, where an outcome is one more thermometer, and it hardly biases a size.
LEAST_STRENGTH = 0.15


@dataclass(frozen=True)
class Comparison:
    cause: Hashable
    effect: Hashable
    split: Split  # in the data's units
    labels: list[str]  # of all groups, as in "before 2021-07-23"
    remedy: str
    is_relative: bool  # whether the sizes are multiples of the usual one, as a curve has no single size

    @property
    def extremes(self) -> list[int]:
        return sorted([int(self.split.sizes.argmin()), int(self.split.sizes.argmax())])

    @property
    def sure_share(self) -> float:
        """The difference of the extreme sizes less two standard errors, as a share of the greater size."""
        sizes, covariance = self.split.sizes[self.extremes], self.split.covariance[np.ix_(self.extremes, self.extremes)]
        error = np.sqrt(max(np.trace(covariance) - 2 * covariance[0, 1], 0))
        return float((np.ptp(sizes) - 2 * error) / np.abs(sizes).max())


def changing_effect(comparisons: list[Comparison]) -> list[Check]:
    """With Bonferroni's correction over all comparisons. For each pair they come with the simplest first."""
    if not comparisons:
        return []
    differing = [one for one in comparisons if one.split.p_value * len(comparisons) < LEVEL]
    if not differing:
        return [Check(CHANGING_EFFECT, True, "No input's effect differs significantly between stretches of the rows.")]
    large = [one for one in differing if one.sure_share > LEAST_DIFFERENCE]
    leading = min(large or differing, key=lambda one: one.split.p_value)
    worst = next(one for one in large or differing if (one.cause, one.effect) == (leading.cause, leading.effect))
    sizes = [f"{worst.split.sizes[place]:.3g} {worst.labels[worst.split.groups[place]]}" for place in worst.extremes]
    measure = "As a multiple of its average" if worst.is_relative else "For a lasting rise by 1"
    detail = (
        f"The effect of {quoted(worst.cause)} on {quoted(worst.effect)} is not steady. {measure} it is "
        f"about {sizes[0]}, and {sizes[1]}. One size for all rows is an average of these. Set {worst.remedy} to size "
        "each."
    )
    return [Check(CHANGING_EFFECT, False, detail, voids=bool(large))]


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
    return [Check(FEEDBACK, False, detail, voids=True)]

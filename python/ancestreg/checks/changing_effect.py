"""Whether an input's effect changes between stretches of the rows, or with the time of the year."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..basics.phrases import quoted
from ..transfer.split import Split
from .check import Check
from .residuals import LEVEL

NAME = "changing effect"
LEAST_DIFFERENCE = 1 / 3  # of the greater size; a smaller difference is only a note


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
        return [Check(NAME, True, "No input's effect clearly differs between stretches of the rows.")]
    large = [one for one in differing if one.sure_share > LEAST_DIFFERENCE]
    clearest = min(large or differing, key=lambda one: one.split.p_value)
    worst = next(one for one in large or differing if (one.cause, one.effect) == (clearest.cause, clearest.effect))
    sizes = [f"{worst.split.sizes[place]:.3g} {worst.labels[worst.split.groups[place]]}" for place in worst.extremes]
    measure = "As a multiple of its average" if worst.is_relative else "For a lasting rise by 1"
    detail = (
        f"The effect of {quoted(worst.cause)} on {quoted(worst.effect)} is not steady. {measure} it is "
        f"about {sizes[0]}, and {sizes[1]}. One size for all rows is an average of these. Set {worst.remedy} to size "
        "each."
    )
    return [Check(NAME, False, detail, voids=bool(large))]

"""Whether the named inputs behave as inputs.

feedback           an outcome leads an input, so that no regression can size the input's effect
changing effect    an input's effect differs between stretches of the rows, or times of the year
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...base.arrays import Flags
from ...base.least_squares import residuals_of
from ...base.phrases import argument, quoted
from ...base.sample import collect_windows
from ...outcome.leftovers import Split
from ..fitted_var import FittedVar
from .check import LEVEL, Check, Void

CHANGING_EFFECT = "changing effect"
LEAST_DIFFERENCE = 1 / 3  # of the greater size; a smaller difference is only a note
FEEDBACK = "feedback"
# A weaker lead is common in real weather, where an outcome is one more thermometer, and it hardly biases a size.
LEAST_STRENGTH = 0.2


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
        sizes, error = self.split.sizes[self.extremes], np.sqrt(self.split.variances[self.extremes].sum())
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


def feedback(var: FittedVar, is_input: Flags, is_tested: Flags, is_smoothed: bool) -> list[Check]:
    """Whether an outcome Granger-causes an input, beyond all that the input's own past could have put into it.

    `is_tested` has the pairs out of inputs, as effect × cause.
    """
    if not (var.lags and is_tested.any()):
        return []
    leads = (0.05 / is_tested.sum() > var.joint_p_values.T) & is_tested
    pairs = [pair for pair in np.argwhere(leads).tolist() if _lead_strength(var, is_input, *pair) > LEAST_STRENGTH]
    if not pairs:
        return []
    outcome, an_input = (quoted(var.names[place]) for place in pairs[0])
    found = f"{outcome} moves before the input {an_input} does"
    why = f"{found}, as it would under a controller"
    detail = (
        f"{found}, so the data cannot tell the effect of {an_input}. It may be under feedback: a controller or a "
        f"person sets it from {outcome}. Then name the set-point in {argument('inputs')} in its place. Or a common "
        f"cause, such as demand, moves both: name that in {argument('covariates')}. Or its effect is anticipated, as "
        "tickets are sold before an event: move its values to the time at which it becomes known."
    )
    if is_smoothed:
        why = f"{found}, as it would after smoothing on both sides"
        detail = f"{why}. Analyse the values as they were measured."
    repair = Void([(var.names[effect], var.names[cause]) for effect, cause in pairs], why)
    return [Check(FEEDBACK, False, detail, voids=True, repair=repair)]


def _lead_strength(var: FittedVar, is_input: Flags, outcome: int, an_input: int) -> float:
    """√log(the input's residual variance without the outcome's lags / that with them), less what chance gives.

    An outcome that follows a curve of the input, or follows it slowly, tells of the input's past what a few linear
    lags do not. So the regression also has the input's hinges at its quartiles, smoothed over 1, 2, 8 and 32 steps.
    """
    sample, count = var.first_stage.sample, len(var.names)
    windows = collect_windows(sample.source, replace(var.first_stage.innovations.window, ahead=0, complete=False))
    if windows is None:
        return 0.0
    column = pd.Series(sample.values[:, an_input])
    hinges = pd.concat([column.clip(lower=knot) for knot in column.quantile([0, 0.25, 0.5, 0.75])], axis=1)
    smoothed = np.hstack([hinges.ewm(alpha=1 / steps).mean().to_numpy()[windows.rows - 1] for steps in (1, 2, 8, 32)])
    of_inputs, of_outcome = windows.lags[:, np.tile(is_input, var.lags)], windows.lags[:, outcome::count]
    past = np.hstack([windows.known, of_inputs, windows.centred(smoothed)])
    left = residuals_of(np.column_stack([windows.now[:, an_input], of_outcome]), past)
    before, after = left[:, 0], residuals_of(left[:, 0], left[:, 1:])
    gain = float(np.log((before @ before + 1e-300) / (after @ after + 1e-300)))
    return float(np.sqrt(max(gain - var.lags / len(before), 0)))

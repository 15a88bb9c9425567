"""Whether the named inputs behave as inputs, and whether the normal rows can tell what was to be expected in a window.

feedback           an outcome leads an input, so that no regression can size the input's effect
changing effect    an input's effect differs between stretches of the rows, or times of the year
input range        the window has values that the normal rows lack
placebos           the same test finds changes at earlier dates
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.least_squares import residuals_of
from ...base.phrases import argument, counted, names_listed, quoted
from ...base.sample import collect_windows
from ...data.adjustments.request import Adjustment
from ...outcome.leftovers import Split
from ...outcome.level import TargetChange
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
    return float(
        np.sqrt(max(np.log((before @ before + 1e-300) / (after @ after + 1e-300)) - var.lags / len(before), 0))
    )


MARGIN, LEAST_SHARE = 0.1, 0.1  # of the normal range, and of the window's rows: a lone record changes a mean little
PLACEBO_LEVEL = 0.03  # at which two changes among five dates fail the check


def unseen_inputs(inputs: Mapping[Hashable, tuple[Floats, Floats]]) -> list[Check]:
    """Each input has its normal values, and those in the window."""
    sentences, is_common = [], False
    for name, (normal, window) in inputs.items():
        low, high = np.fmin.reduce(normal), np.fmax.reduce(normal)
        is_outside = (window < low - MARGIN * (high - low)) | (window > high + MARGIN * (high - low))
        if is_outside.any():
            is_common |= bool(is_outside.mean() >= LEAST_SHARE)
            sentences.append(
                f"The input {quoted(name)} lies outside its normal range ({low:.4g} to {high:.4g}) in "
                f"{counted(int(is_outside.sum()), 'row')} of the window."
            )
    if not sentences:
        return [Check("input range", True, "The inputs stay within their normal ranges.")] * bool(inputs)
    advice = (
        "What an input does there is a guess, and any error counts as a change. Give normal rows that cover such "
        "values. If the input only marks the change itself, leave it out."
    )
    return [Check("input range", False, " ".join([*sentences[:3], advice]), voids=is_common)]


def unseen_seasons(periods: Mapping[str, float], normal: Ints, window: Ints, terms: list[Adjustment]) -> list[Check]:
    """A season takes two periods to be seen.

    It matters if the window reaches a twelfth of a period from the normal rows.
    """
    reach = max(window[-1] - normal[-1], normal[0] - window[0])
    seen = {one.name for one in terms}
    unseen = [name for name, length in periods.items() if np.ptp(normal) + 1 < 2 * length <= 24 * reach]
    if not (unseen := [name for name in unseen if name not in seen]):
        return []
    detail = (
        f"The normal rows cover under two {unseen[0]}s, which is too few to show a season of the {unseen[0]}. If the "
        f"series have one, it counts as a change. Give more normal rows, or name a series that has the same season in "
        f"{argument('inputs')} or {argument('controls')}."
    )
    return [Check("seasons", False, detail)]


def placebo_dates(changes: list[TargetChange], names: list[Hashable], alpha: float, warns: bool) -> list[Check]:
    """The count of the changes that are claimed where nothing is known to have happened is binomial."""
    counts = [int(((one.placebos[:, 2] > 0) | (one.placebos[:, 3] < 0)).sum()) for one in changes]
    n_dates, n_claimed = sum(len(one.placebos) for one in changes), sum(counts)
    if not n_dates:
        return [Check("placebos", False, "The normal rows are too few to try the same test at earlier dates.")]
    tried = counted(n_dates, "earlier date") if len(changes) == 1 else f"{n_dates:,} earlier dates and series"
    found = counted(n_claimed, "change") if n_claimed else "no change"
    detail = f"At {tried}, where nothing is known to have happened, the same test found {found}."
    if not n_claimed or bdtrc(n_claimed - 1, n_dates, alpha) > PLACEBO_LEVEL:
        return [Check("placebos", True, detail + " That is within chance." * bool(n_claimed))]
    worst = [names[one.series] for one, count in zip(changes, counts, strict=True) if count == max(counts)]
    detail += (
        f" So the intervals are too narrow, most of all for {names_listed(worst)}. Name what else moves it in "
        f"{argument('inputs')} or {argument('controls')}, or choose calmer rows in {argument('normal')}."
    )
    return [Check("placebos", False, detail, voids=warns)]

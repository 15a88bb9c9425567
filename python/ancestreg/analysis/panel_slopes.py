"""The lagged network of a panel: its average, and how the recordings differ from it."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Flags, Floats
from ..basics.p_values import critical_value, two_sided_p
from ..effects.recording_slopes import spread_of, why_not
from ..kernel.jackknife import jackknife
from .fitted_var import FittedVar


@dataclass(frozen=True)
class PanelSlopes:
    """Of the reduced form, as lag from 1 × effect × cause."""

    mean: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    why_no_spread: str = ""
    sd: Floats | None = None
    sd_p_value: Floats | None = None
    deviations: Floats | None = None  # for each recording first
    recordings: list[str | float] | None = None


def panel_slopes(
    var: FittedVar, recordings: list[object] | None, into_an_input: Flags, alpha: float
) -> PanelSlopes | None:
    """The mean is the panel's own estimate, which lacks the bias of the separate fits."""
    if not (var.panel and var.lags):
        return None
    forms, count, moments = var.reduced_forms, len(var.names), var.first_stage.moments
    replicates = forms.transition.reshape(-1, count, var.lags, count).swapaxes(1, 2) * forms.per_unit
    mean, error = jackknife(np.where(into_an_input, 0, replicates))
    margin = critical_value(alpha, forms.degrees) * error
    t_value = mean / np.where(error > 0, error, np.inf)
    p_value = two_sided_p(t_value, forms.degrees)
    slopes = PanelSlopes(mean, mean - margin, mean + margin, p_value, why_not(moments))
    if slopes.why_no_spread:
        return slopes
    spread = spread_of(moments, forms)
    labels = recordings or list(range(1, len(spread.deviations) + 1))
    are_numbers = all(isinstance(label, int | float | np.number) for label in labels)
    return replace(
        slopes,
        sd=np.where(into_an_input, 0, spread.sd),
        sd_p_value=np.where(into_an_input, 1, spread.p_value),
        deviations=np.where(into_an_input, 0, spread.deviations),
        recordings=np.array(labels).tolist() if are_numbers else [str(label) for label in labels],
    )

"""The choice of the lag order."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.arrays import Flags
from ..base.faults import ConstantColumn, DependentColumn, TooFewRows
from ..base.p_values import two_sided_p
from ..base.phrases import quoted
from ..paper.lag_order import CRITERIA
from ..svar.jackknife import jackknife
from ..svar.projections import z_values
from .checks.recordings import enough_rows
from .fitted_var import FittedVar
from .prepared import Prepared

# Delays beyond the criterion's lag order are followed within these limits. Past them, a check names the lags to set.
MOST_DELAYS_FOLLOWED, MOST_LAGGED_COLUMNS = 3, 240
LEVEL = 0.01  # for a panel's lags; it is low because each lag costs every short recording a row
# Recordings whose slopes differ give their average small coefficients at all lags. Those below this size do not count.
LEAST_COEFFICIENT = 0.05


def fitted_var(prepared: Prepared, least_lags: int = 0, criterion: str | None = None) -> FittedVar:
    """With the lag order that was given, or with the best one from `least_lags` on if a criterion chooses it."""
    lag_order = prepared.settings.lag_order
    criterion = criterion or lag_order.criterion
    if prepared.criteria is None or criterion is None:
        return prepared.with_lags(lag_order.most or 0, None)
    values = prepared.criteria[least_lags:, CRITERIA.index(criterion)]
    lags = least_lags + int(values.argmin()) if len(values) else least_lags
    if prepared.panel and lags > 1:
        return _panel_with_lags(partial(prepared.with_lags, criterion=criterion), lags)
    return prepared.with_lags(lags, criterion)


def with_enough_lags(prepared: Prepared, var: FittedVar) -> tuple[FittedVar, str]:
    """AIC's lag order if autocorrelation is left, and then one that reaches a longer delay, with a note on that."""
    if prepared.panel:
        return var, ""
    if var.residuals and not var.autocorrelation.passed:
        longer = fitted_var(prepared, least_lags=1, criterion="aic")
        if longer.lags > var.lags and enough_rows(longer.first_stage.innovations).passed:
            var = longer
    most = prepared.settings.lag_order.most or MOST_LAGGED_COLUMNS // len(prepared.series.columns)
    note = ""
    for _ in range(MOST_DELAYS_FOLLOWED):
        scan = var.delay_scan
        if not 0 < scan.delay <= most:
            break
        try:
            longer = prepared.with_lags(scan.delay, var.criterion)
        except (TooFewRows, DependentColumn, ConstantColumn):
            break
        if not enough_rows(longer.first_stage.innovations).passed:
            break
        var = longer
        effect, cause = quoted(var.names[scan.effect]), quoted(var.names[scan.cause])
        note = f"The lag order was raised to {scan.delay}, because {effect} depends on {cause} that many rows earlier."
    return var, note


def _panel_with_lags(with_lags: Callable[[int], FittedVar], most: int) -> FittedVar:
    """Add lags while the last one is significant. A later lag counts too if it is so among all lags up to `most`.

    An information criterion rewards the bias from the recordings' constants, so it only gives that upper limit.
    """
    chosen = with_lags(1)
    while chosen.lags < most:
        longer = with_lags(chosen.lags + 1)
        if not _is_significant(longer, LEVEL)[-1]:
            break
        chosen = longer
    if chosen.lags + 1 >= most:
        return chosen
    significant = np.flatnonzero(_is_significant(with_lags(most), LEVEL / (5 * most))) + 1
    last = int(significant.max(initial=0))
    if last <= chosen.lags + 1:
        return chosen
    longer = with_lags(last)
    return longer if _is_significant(longer, LEVEL / most)[-1] else chosen


def _is_significant(var: FittedVar, level: float) -> Flags:
    """For each lag, whether any of its coefficients is, after Bonferroni's correction over them."""
    forms, count = var.reduced_forms, len(var.names)
    estimates, errors = jackknife(forms.transition.reshape(-1, count, forms.lags, count))
    p_values = two_sided_p(z_values(estimates, errors), forms.degrees)
    counts = (p_values < level / count**2) & (np.abs(estimates) > LEAST_COEFFICIENT)
    return np.asarray(counts.any(axis=(0, 2)))

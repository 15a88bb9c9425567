"""The lag order of a panel.

An information criterion rewards the bias from the recordings' constants, and so chooses far too many lags. Here it
only gives an upper limit, and the panel's own estimator tests which of those lags are needed.
"""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Flags
from ..basics.tails import two_sided_p
from ..checks.examination import Examination
from ..kernel.pieces import jackknife
from ..kernel.projections import z_values

LEVEL = 0.01
# Recordings whose slopes differ give their average small coefficients at all lags. Those below this size do not count.
LEAST_COEFFICIENT = 0.05


def panel_with_lags(with_lags: Callable[[int], Examination], most: int) -> Examination:
    """Add lags while the last one is significant. A later lag counts too if it is clear among all lags up to `most`."""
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
    if last > chosen.lags + 1 and _is_significant(longer := with_lags(last), LEVEL / most)[-1]:
        return longer
    return chosen


def _is_significant(examination: Examination, level: float) -> Flags:
    """For each lag, whether any of its coefficients is, after Bonferroni's correction over them."""
    forms, count = examination.reduced_forms, len(examination.names)
    estimates, errors = jackknife(forms.transition.reshape(-1, count, forms.lags, count))
    p_values = two_sided_p(z_values(estimates, errors), forms.degrees)
    counts = (p_values < level / count**2) & (np.abs(estimates) > LEAST_COEFFICIENT)
    return np.asarray(counts.any(axis=(0, 2)))

"""Whether there are enough rows."""

from ..basics.phrases import counted
from ..basics.spelling import setting
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations
from .check import Check

ROWS_PER_COEFFICIENT = 5
FEWEST_ROWS = 50


def enough_rows(innovations: Innovations, panel: bool = False, n_more: int = 0) -> Check:
    """A panel's estimators allow for the recordings' constants, so there these do not count.

    `n_more` counts further coefficients that a larger model would have.
    """
    window, n = innovations.window, innovations.leads[0 if panel else -1].n
    recordings = 1 if panel else innovations.n_recordings
    coefficients = n_regressors(window.terms, window.behind, window.ahead, recordings) + window.terms.n_series
    coefficients += n_more
    if window.terms.intercept and window.behind and recordings**2 > n:
        detail = (
            f"Too few rows in each recording: about {n // recordings:,} in each of {recordings:,}. Their separate "
            f"constants then bias the lagged effects. Set {setting('panel', True)}, or use longer recordings."
        )
        return Check("rows", False, detail, voids=True)
    found = f"{counted(n, 'row')} for {counted(coefficients, 'coefficient')} in each regression"
    wanted = max(FEWEST_ROWS, ROWS_PER_COEFFICIENT * coefficients)
    if n < wanted:
        detail = (
            f"Too few rows: {found}, where the p-values need about {wanted:,}. Use more rows, or fewer lags or series."
        )
        return Check("rows", False, detail, voids=True)
    return Check("rows", True, f"{found}.")

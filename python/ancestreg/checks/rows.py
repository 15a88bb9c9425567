"""Whether there are enough rows."""

from ..basics.phrases import counted
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations
from .check import Check

ROWS_PER_COEFFICIENT = 5
FEWEST_ROWS = 50


def enough_rows(innovations: Innovations) -> Check:
    window, n, recordings = innovations.window, innovations.leads[-1].n, innovations.n_recordings
    coefficients = n_regressors(window.terms, window.behind, window.ahead, recordings) + window.terms.n_series
    found = f"{counted(n, 'row')} for {counted(coefficients, 'coefficient')} in each regression"
    wanted = max(FEWEST_ROWS, ROWS_PER_COEFFICIENT * coefficients)
    if n < wanted:
        detail = (
            f"Too few rows: {found}, where the p-values need about {wanted:,}. Use more rows, or fewer lags or series."
        )
        return Check("rows", False, detail, voids=True)
    return Check("rows", True, f"{found}.")

"""Information criteria for the lag order, as Lütkepohl (2005, section 4.3) defines them, all on the same rows."""

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Floats
from .blocks import Window
from .capacity import checked_moments, largest_order
from .design import factorise, solve_accurately
from .moments import Scatter, triangle_of
from .passes import Source

CRITERIA = ("aic", "bic", "hqic")
MOST_BY_DEFAULT = 24
COLUMNS_BY_DEFAULT = 2000


def default_max_lags(source: Source, window: Window) -> int:
    """Schwert's rule, within bounds on the cost, and with two rows or more for each coefficient."""
    n_rows, n_columns = source.layout.n_rows, len(window.centre)
    schwert = round(12 * (n_rows / 100) ** 0.25)
    limit = min(schwert, MOST_BY_DEFAULT, max(min(COLUMNS_BY_DEFAULT, n_rows // 3) // n_columns, 1))
    return largest_order(source, window, limit) or 0


def information_criteria(source: Source, window: Window) -> Floats:
    """Order × criterion, for the orders 0 … `window.behind`. The window looks no row ahead."""
    return solve_accurately(checked_moments(source, window), lambda scatters: _criteria(window, scatters))


def _criteria(window: Window, scatters: Iterator[Scatter]) -> Floats:
    """log det Σ̂(p) + penalty · parameters / n, with the penalties 2 (AIC), log n (BIC) and 2·log log n (HQIC)."""
    scatter, count = next(scatters), window.terms.n_series
    # With the regressors in the order of their lag, one factor holds the residuals of every order.
    by_lag = [np.concatenate([np.arange(1, window.first_covariate), window.covariates(0, 0)])]
    for lag in range(1, window.behind + 1):
        by_lag.append(np.concatenate([window.covariates(-lag, -lag), window.series(-lag, -lag)]))
    columns, root = factorise(window, scatter, np.concatenate([*by_lag, window.series(0, 0)]))
    n_regressors = np.cumsum([np.isin(group, columns).sum() for group in by_lag])

    n = scatter.counts.sum()
    residual_roots = [triangle_of(root[first:, -count:]) for first in n_regressors]
    diagonals = np.abs([residual_root.diagonal() for residual_root in residual_roots]) / window.scale[:count]
    log_det = 2 * np.log(diagonals).sum(axis=1) - count * np.log(n)
    n_constants = window.terms.intercept * np.count_nonzero(scatter.counts)
    parameters = count * (n_regressors + n_constants)
    penalties = np.array([2, np.log(n), 2 * np.log(np.log(n))])
    return np.asarray(log_det[:, None] + parameters[:, None] * penalties / n)

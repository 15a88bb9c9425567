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
    scatter, count = next(scatters), window.terms.n_series
    # With the regressors in the order of their lag, one factor holds the residuals of every order.
    groups = [np.concatenate([np.arange(1, window.first_covariate), window.covariates(0, 0)])]
    for lag in range(1, window.behind + 1):
        groups.append(np.concatenate([window.covariates(-lag, -lag), window.series(-lag, -lag)]))
    columns, root = factorise(window, scatter, np.concatenate([*groups, window.series(0, 0)]))
    used = np.cumsum([np.isin(group, columns).sum() for group in groups])

    n = scatter.counts.sum()
    lengths = np.abs([triangle_of(root[first:, -count:]).diagonal() for first in used])
    log_det = 2 * np.log(lengths / window.scale[:count]).sum(axis=1) - count * np.log(n)
    parameters = count * (used + window.terms.intercept * np.count_nonzero(scatter.counts))
    penalties = np.array([2, np.log(n), 2 * np.log(np.log(n))])
    return np.asarray(log_det[:, None] + parameters[:, None] * penalties / n)

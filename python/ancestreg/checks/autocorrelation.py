"""Whether the lags have left any dependence on the past."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Floats
from ..basics.phrases import counted, listed, quoted, setting
from .check import Check
from .residuals import LEVEL, SampledInnovations, is_significant, lagged_products, self_normalised

OWN_LAGS = 12


def _beyond(sums: Floats, allowance: Floats | float) -> Floats:
    return np.maximum(np.abs(sums) - allowance, 0)


def _across_series(residuals: SampledInnovations, lag: int, n_pairs: float, induced: float) -> Floats:
    """z = |Σ ξⱼ[t]·ξₖ[t − lag]| / √Σ ξⱼ²·ξₖ², as j × k."""
    values, squares = residuals.values, residuals.squares
    sums = values[:, lag:] @ values[:, :-lag].T
    sums_of_squares = squares[:, lag:] @ squares[:, :-lag].T
    return self_normalised(_beyond(sums, induced * n_pairs), np.maximum(sums_of_squares, n_pairs))


def autocorrelation(
    residuals: SampledInnovations,
    lags: int,
    remedy_for: Callable[[int], str],
    seasonal: bool,
    constants_per_row: float,
) -> Check:
    """Of each series with itself up to 12 rows apart, and with the others 1, p + 1 and p + 2 rows apart.

    The constant of a recording of T rows induces a correlation of about −1/T, and its bias of the lags as much again.
    No lag would remove that, so it does not count.
    """
    names, induced = residuals.names, 2 * constants_per_row
    reach = residuals.values.shape[1] // 4
    # Where rare events happen never to meet, the sum of squares is far too small. Its expected value is a floor.
    n_pairs = lagged_products(residuals.weight[None], min(max(OWN_LAGS, lags + 2), reach))
    cross_lags = [lag for lag in sorted({1, lags + 1, lags + 2}) if lag <= reach]
    across = np.array([_across_series(residuals, lag, n_pairs[lag - 1, 0], induced) for lag in cross_lags])
    own_lags = min(OWN_LAGS, reach)
    sums_of_squares = np.maximum(lagged_products(residuals.squares, own_lags), n_pairs[:own_lags])
    own_sums = lagged_products(residuals.values, own_lags)
    within = self_normalised(_beyond(own_sums, induced * n_pairs[:own_lags]), sums_of_squares)
    if not is_significant(across, LEVEL / 2) and not is_significant(within, LEVEL / 2):
        detail = (
            f"None was found in a series' own innovations up to {counted(own_lags, 'row')} apart, nor between two "
            f"series {listed(cross_lags, 'or')} rows apart."
        )
        return Check("autocorrelation", True, detail)

    if within.max() >= across.max():
        place, later = np.unravel_index(within.argmax(), within.shape)
        lag, earlier = int(place) + 1, later
    else:
        place, later, earlier = np.unravel_index(across.argmax(), across.shape)
        lag = cross_lags[place]
    past = "their own" if earlier == later else f"those of {quoted(names[earlier])}"
    season = "" if seasonal else f", or set {setting('seasons', 'auto')} if the series are seasonal"
    detail = (
        f"Autocorrelation is left: the innovations of {quoted(names[later])} depend on {past} {counted(lag, 'row')} "
        f"earlier (z = {max(within.max(), across.max()):.1f}). {remedy_for(lag)}{season}."
    )
    return Check("autocorrelation", False, detail, voids=True)

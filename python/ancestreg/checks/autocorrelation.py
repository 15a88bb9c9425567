"""Whether the lags have left any dependence on the past."""

import numpy as np

from ..phrases import counted, quoted
from .check import Check
from .residuals import LEVEL, Residuals, is_significant, lagged_products, self_normalised

OWN_LAGS = 12


def autocorrelation(residuals: Residuals, lags: int) -> Check:
    values, squares, names = residuals.values, residuals.squares, residuals.names
    reach = values.shape[1] // 4
    cross_lags = [lag for lag in sorted({1, lags + 1, lags + 2}) if lag <= reach]
    across = np.array(
        [self_normalised(values[:, h:] @ values[:, :-h].T, squares[:, h:] @ squares[:, :-h].T) for h in cross_lags]
    )
    own = self_normalised(lagged_products(values, min(OWN_LAGS, reach)), lagged_products(squares, min(OWN_LAGS, reach)))
    if not is_significant(across, LEVEL / 2) and not is_significant(own, LEVEL / 2):
        return Check("autocorrelation", True, "None is left in the innovations.")
    if own.max() >= across.max():
        place, later = np.unravel_index(own.argmax(), own.shape)
        lag, earlier = int(place) + 1, later
    else:
        place, later, earlier = np.unravel_index(across.argmax(), across.shape)
        lag = cross_lags[place]
    past = "their own" if earlier == later else f"those of {quoted(names[earlier])}"
    detail = (
        f"Autocorrelation is left: the innovations of {quoted(names[later])} depend on {past} {counted(lag, 'row')} "
        f'earlier (z = {max(own.max(), across.max()):.1f}). Use more lags (lags="aic" chooses), or set seasons if the '
        "series are seasonal."
    )
    return Check("autocorrelation", False, detail, voids=True)

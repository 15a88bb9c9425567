"""Whether the lags have left any dependence on the past."""

import numpy as np

from ..basics.phrases import counted, quoted
from .check import Check
from .residuals import LEVEL, SampledInnovations, is_significant, lagged_products, self_normalised

OWN_LAGS = 12


def autocorrelation(residuals: SampledInnovations, lags: int, chosen_by: str | None, seasonal: bool) -> Check:
    values, squares, names = residuals.values, residuals.squares, residuals.names
    reach = values.shape[1] // 4
    cross_lags = [lag for lag in sorted({1, lags + 1, lags + 2}) if lag <= reach]
    # Where rare events happen never to meet, the sum of squares is far too small. Its expected value is a floor.
    pairs = lagged_products(residuals.weight[None], min(max(OWN_LAGS, lags + 2), reach))
    across = np.array(
        [
            self_normalised(
                values[:, h:] @ values[:, :-h].T, np.maximum(squares[:, h:] @ squares[:, :-h].T, pairs[h - 1])
            )
            for h in cross_lags
        ]
    )
    own_lags = min(OWN_LAGS, reach)
    own = self_normalised(
        lagged_products(values, own_lags), np.maximum(lagged_products(squares, own_lags), pairs[:own_lags])
    )
    if not is_significant(across, LEVEL / 2) and not is_significant(own, LEVEL / 2):
        return Check("autocorrelation", True, "None is left in the innovations.")
    if own.max() >= across.max():
        place, later = np.unravel_index(own.argmax(), own.shape)
        lag, earlier = int(place) + 1, later
    else:
        place, later, earlier = np.unravel_index(across.argmax(), across.shape)
        lag = cross_lags[place]
    past = "their own" if earlier == later else f"those of {quoted(names[earlier])}"
    more = f"try lags={max(lag, lags + 1)}" if chosen_by == "aic" else 'lags="aic" chooses'
    season = "" if seasonal else ", or set seasons if the series are seasonal"
    detail = (
        f"Autocorrelation is left: the innovations of {quoted(names[later])} depend on {past} {counted(lag, 'row')} "
        f"earlier (z = {max(own.max(), across.max()):.1f}). Use more lags ({more}){season}."
    )
    return Check("autocorrelation", False, detail, voids=True)

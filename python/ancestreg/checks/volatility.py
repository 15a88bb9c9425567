"""Whether the sizes of the innovations depend on each other."""

import numpy as np

from ..kernel.products import row_products
from ..phrases import quoted
from .check import Check
from .residuals import Residuals, is_significant, lagged_products

VOLATILITY_LAGS = 5


def volatility(residuals: Residuals, tolerated: bool) -> Check:
    sizes = np.minimum(np.abs(residuals.values), 3)
    sizes = np.concatenate([sizes, sizes.mean(axis=0, keepdims=True)])
    sizes -= (sizes @ residuals.weight / residuals.n)[:, None]
    sizes *= residuals.weight
    correlation = lagged_products(sizes, VOLATILITY_LAGS).mean(axis=0) / np.maximum(row_products(sizes, sizes), 1e-30)
    worst = int(correlation.argmax())
    if correlation[worst] < 0.02 or not is_significant(correlation * np.sqrt(VOLATILITY_LAGS * residuals.n)):
        return Check("volatility", True, "Large innovations do not cluster in time.")
    where = "the series together" if worst == len(residuals.names) else quoted(residuals.names[worst])
    found = (
        f"Volatility clusters in {where}: the innovations' sizes have an autocorrelation of {correlation[worst]:.2f}."
    )
    if tolerated:
        return Check("volatility", True, f"{found} The robust test allows for that.")
    return Check("volatility", False, f'{found} Use test="robust".', voids=True)

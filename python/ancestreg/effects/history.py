"""The shocks of a fitted model, and what each series' shocks have contributed to the data."""

import numpy as np

from ..basics.arrays import Floats, Ints
from ..kernel.least_squares import residuals_of
from ..kernel.windows import Windows
from .model import impact_of


def structural_shocks(windows: Windows, coefficients: Floats, scale: Floats) -> Floats:
    """ε[t] = x[t] − B₀x[t] − … − Bₚx[t − p] − the constants, terms and covariates, as window × series.

    This fits all but B again, for a result that has not kept the rest or cannot place it in these data.
    """
    count = len(scale)
    newest_first = (
        np.concatenate([windows.lags, windows.now], axis=1).reshape(len(windows.now), -1, count)[:, ::-1] / scale
    )
    residuals = newest_first[:, 0] - np.einsum("ijk,tik->tj", coefficients, newest_first)
    return residuals_of(residuals, windows.known)


def contributions(shocks: Floats, rows: Ints, starts: Ints, coefficients: Floats) -> Floats:
    """The historical decomposition, as window × series × source.

    For the source k: y[t] = Σᵢ Aᵢ·y[t − i] + Θ₀[:, k]·εₖ[t]. It starts from zero after a gap and at each of the rows
    `starts`, because no earlier shock is known there.
    """
    count = shocks.shape[1]
    impact = impact_of(coefficients[0])
    transition = (impact @ coefficients[1:]).swapaxes(0, 1).reshape(count, -1)
    starts_anew = (np.diff(rows, prepend=-2) != 1) | np.isin(rows, starts)
    found = impact * shocks[:, None, :]
    past = np.zeros((transition.shape[1], count))
    for window in range(len(rows)):
        if starts_anew[window]:
            past[:] = 0
        found[window] += transition @ past
        past = np.concatenate([found[window], past])[: len(past)]
    return np.asarray(found)

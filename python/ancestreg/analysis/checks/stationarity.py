"""Whether the level of the series is what the fit takes it to be: zero, constant or a line."""

from collections.abc import Hashable

import numpy as np

from ...base.phrases import argument, quoted, setting
from ...base.sample import Sample
from ...data.adjustments.request import AdjustmentRequest
from ...paper.first_stage import Innovations
from ...svar.reduced_forms import root_moduli
from ...svar.table import Departure
from .check import Check, Violation
from .residuals import SampledInnovations, is_significant, self_normalised

# A random walk of n rows gives an estimated root above 1 − 25/n in over 99% of cases (Dickey and Fuller's table).
UNIT_ROOT_DISTANCE = 25
# Nine in ten lie within this distance.
RANDOM_WALK_DISTANCE = 12


def centring(innovations: Innovations, names: list[Hashable]) -> Check:
    distance = np.abs(innovations.series_mean) / innovations.series_sd
    worst = int(distance.argmax())
    if distance[worst] < max(0.25, 10 / np.sqrt(innovations.leads[0].n)):
        return Check("centring", True, "The series are close to centred, as a fit without an intercept needs.")
    detail = (
        f"The mean of {quoted(names[worst])} is {distance[worst]:.2g} standard deviations from zero, and a fit without "
        "an intercept then finds false edges. Use the intercept, which is the default."
    )
    return Check("centring", False, detail, voids=True)


def stationarity(
    innovations: Innovations, residuals: SampledInnovations, sample: Sample, request: AdjustmentRequest
) -> Check | Violation:
    """A largest root within 25/n of 1; or else a trend in the innovations.

    That has z = |Σ ξ·t| / √Σ ξ²·t², for a centred t.
    """
    moduli, n = root_moduli(innovations.transition), innovations.leads[0].n
    terms = innovations.window.terms
    may_set_trend = not terms.trend and request.trend is not None
    # Each further recording's constant pulls the estimate of a unit root down by about 3/n.
    allowed_distance = UNIT_ROOT_DISTANCE + 4 * (innovations.n_recordings - 1)
    # In few rows that distance would reach any root, and one below 0.8 forgets within a few time steps.
    is_near_one = (moduli > 0.8) & (n * (1 - moduli) < allowed_distance)
    root = moduli.max(initial=0)
    if is_near_one.any():
        found = f"The largest root is {root:.4f}, too near 1 to rule out a random walk or a trend."
        remedies = [f"If the series follow a straight line, {setting('trend', True)} helps."] if may_set_trend else []
        # With fewer such roots than series, some follow the levels of others, and differences would lose that.
        if np.count_nonzero(n * (1 - moduli) < RANDOM_WALK_DISTANCE) >= terms.n_series:
            remedies.append(
                "So may the differences of the series, or their log returns."
                if remedies
                else "The differences of the series, or their log returns, may help."
            )
        return Violation("stationarity", found, Departure.UNIT_ROOT, " ".join(remedies))

    time = sample.rows / sample.rows[-1]
    time = ((time - time @ residuals.weight / residuals.n) * residuals.weight).astype(np.float32)
    z_values = self_normalised(residuals.values @ time, residuals.squares @ (time * time))
    worst = int(z_values.argmax())
    # Where the data chose, a trend that they did not choose is too weak to matter.
    if may_set_trend and is_significant(z_values):
        detail = (
            f"{quoted(residuals.names[worst])} has a trend that the lags do not explain (z = {z_values[worst]:.1f}). "
            f"Set {argument('trend')}, or {setting('shifts', 'auto')} if its level steps."
        )
        return Check("stationarity", False, detail, voids=True)
    return Check("stationarity", True, f"The largest root is {root:.3g}, and no trend is left.")

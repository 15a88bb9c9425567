"""Whether the VAR is stationary, and whether its lags suffice.

With enough lags the innovations are uncorrelated over time. So for the series j and k and a distance h,

    z = |Σ ξⱼ[t]·ξₖ[t − h]| / √Σ ξⱼ[t]²·ξₖ[t − h]²

is standard normal. `autocorrelation` looks at the short distances. `scan_delays` looks at all up to 200, for an effect
that the lags do not reach.

A root of the VAR near 1 may be a random walk, or a trend that was left in. Its estimate from n rows lies within 25/n
of 1 in nearly all random walks (Dickey and Fuller 1979), so a root that near cannot be told from one.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Flags, Floats
from ...base.blocks import Layout
from ...base.p_values import critical_value
from ...base.phrases import argument, counted, listed, quoted, setting
from ...base.sample import Sample
from ...data.adjustments.request import AdjustmentRequest
from ...paper.first_stage import Innovations
from ...svar.reduced_forms import root_moduli
from ...svar.table import Departure
from .check import (
    LEAST_SIZE,
    LEVEL,
    STRICT_LEVEL,
    Check,
    SampledInnovations,
    SecondFit,
    Violation,
    is_significant,
    lagged_products,
    self_normalised,
)

OWN_LAGS = 12  # reaches a year of months, and a week of days
LONGEST_DELAY = 200  # over a week of hours
MOST_PRODUCTS = 1_000_000_000  # keeps the search for a delay within about a second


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
    remedy_for: Callable[[int], tuple[str, SecondFit | None]],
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
    remedy, repair = remedy_for(lag)
    detail = (
        f"Autocorrelation is left: the innovations of {quoted(names[later])} depend on {past} {counted(lag, 'row')} "
        f"earlier (z = {max(within.max(), across.max()):.1f}). {remedy}{season}."
    )
    return Check("autocorrelation", False, detail, voids=True, repair=repair)


@dataclass(frozen=True)
class DelayScan:
    reach: int  # the longest delay that was looked at
    delay: int = 0  # of the most significant dependence beyond the lags; 0 if there is none
    effect: int = 0
    cause: int = 0
    z_value: float = 0


def scan_delays(residuals: SampledInnovations, layout: Layout, lags: int, skipped: Flags | None = None) -> DelayScan:
    """z = |Σ ξⱼ[t]·ξₖ[t − h]| / √Σ ξⱼ²·ξₖ², for two series j and k and each delay h beyond the lags.

    `layout` is that of the sampled rows. Seasonality that is left in also correlates the series a period apart. It
    correlates each with itself still more, so a dependence counts only if it exceeds both of those. The `skipped` pairs
    are as effect × cause.
    """
    count, n_rows = residuals.values.shape
    usual_length = n_rows // layout.n_recordings
    reach = min(LONGEST_DELAY, usual_length // 4, MOST_PRODUCTS // (count**2 * n_rows))
    if reach <= lags:
        return DelayScan(lags)
    values = _with_gaps(residuals.values, layout, reach)
    has_value = _with_gaps(residuals.weight[None], layout, reach)[0]
    squares = values**2
    bound = critical_value(STRICT_LEVEL / ((reach - lags) * count * (count - 1)))

    found = DelayScan(reach)
    for delay in range(lags + 1, reach + 1):
        n_pairs = float(has_value[delay:] @ has_value[:-delay])
        sums = np.abs(values[:, delay:] @ values[:, :-delay].T)
        with_itself = sums.diagonal()
        stands_out = sums > 1.5 * np.maximum.outer(with_itself, with_itself)
        stands_out &= sums > max(bound * n_pairs**0.5, LEAST_SIZE * n_pairs)
        if skipped is not None:
            stands_out &= ~skipped
        if not stands_out.any():
            continue
        sums_of_squares = np.maximum(squares[:, delay:] @ squares[:, :-delay].T, n_pairs)
        z_values = self_normalised(sums, sums_of_squares) * stands_out
        if z_values.max() > max(bound, found.z_value):
            effect, cause = np.unravel_index(z_values.argmax(), z_values.shape)
            found = DelayScan(reach, delay, int(effect), int(cause), float(z_values.max()))
    return found


def _with_gaps(values: Floats, layout: Layout, reach: int) -> Floats:
    """Series × row, with zeros for the times that a recording skips, unless those would be most of the columns."""
    recording, position = layout.locate(np.arange(layout.n_rows))
    steps = np.where(np.diff(recording) == 0, np.clip(np.diff(position), 1, reach + 1), 1)
    place = np.concatenate([[0], np.cumsum(steps)])
    if place[-1] >= 4 * layout.n_rows:
        return values
    padded = np.zeros((len(values), place[-1] + 1), dtype=values.dtype)
    padded[:, place] = values
    return padded


def longer_delay(scan: DelayScan, residuals: SampledInnovations, most_lags: int, lags_are_chosen: bool) -> list[Check]:
    """`most_lags` is the largest lag order that was tried."""
    if not scan.delay:
        return []
    effect, cause = (quoted(residuals.names[series]) for series in (scan.effect, scan.cause))
    # Each lag loses the rows after a gap, and a criterion compares all orders on the rows that the longest leaves.
    may_be_chosen = lags_are_chosen and scan.delay > most_lags and residuals.n > 0.8 * len(residuals.weight)
    remedy = f"Set {setting('lags', scan.delay)}" + (
        f", or at least {setting('max_lags', scan.delay)}." if may_be_chosen else "."
    )
    detail = (
        f"{effect} depends on {cause} {counted(scan.delay, 'row')} earlier (z = {scan.z_value:.1f}), which is beyond "
        f"the lags of this model. So an edge may be missing. {remedy}"
    )
    return [Check("longer delay", False, detail, voids=True)]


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

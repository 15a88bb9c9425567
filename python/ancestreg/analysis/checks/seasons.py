"""Whether a seasonality is left in the innovations, or in their sizes."""

import numpy as np
from scipy.special import chdtrc

from ...base.arrays import Floats, Ints
from ...base.blocks import Terms, wave_columns
from ...base.phrases import quoted, setting
from ...base.sample import Sample
from ...data.adjustments.regression import by_position
from ...data.adjustments.request import AdjustmentRequest
from ...data.adjustments.seasonality import (
    FAMILIAR,
    LEAST_PEAK_SHARE,
    MOST_OVERTONES,
    highest_peak,
    ordinate,
    refined_frequency,
)
from ...data.times.clock import in_rows
from ...svar.table import Departure
from .check import Check, Violation
from .noise import LARGEST_SIZE
from .residuals import LEVEL, SampledInnovations

# The spread's level is far lower, because a false alarm there makes the test "auto" choose a weaker test.
PEAK_LEVEL, SPREAD_LEVEL = LEVEL / 2, LEVEL / 10
# Below this share of their variance, a seasonality of the sizes turns no direction round.
LEAST_SPREAD_SHARE = 0.01
# Sizes are skewed, so the sum over one season has a longer tail than the normal one.
SKEW_ALLOWANCE = 20
CALENDAR_WORDS = {"day": "daily", "week": "weekly", "year": "yearly"}


def seasonality_left(
    residuals: SampledInnovations, sample: Sample, terms: Terms, periods: dict[str, float], request: AdjustmentRequest
) -> list[Check]:
    """`periods` are the calendar's."""
    layout, values = sample.source.layout, residuals.values
    grid = layout.calendar if layout.calendar and terms.seasons == 1 else layout
    if len(grid.starts) > 1:
        position = grid.locate(np.arange(layout.n_rows))[1]
        # The stretches of a sample lie too far apart for that, and are taken as one stretch.
        if np.ptp(position) < 8 * len(position):
            values = by_position(position, values.T).T.astype(np.float32)
    peak = highest_peak(values, PEAK_LEVEL)
    if peak is None:
        return []
    series, steps = values[peak[0]], np.arange(values.shape[1])
    frequency = refined_frequency(peak[1], series, steps, len(steps))
    share = 2 * ordinate(frequency, series, steps) / residuals.n
    if request.periods is None and share < LEAST_PEAK_SHARE:
        return []

    period, name = _period(frequency, series, periods)
    period = in_rows(period, name)
    kind = f"{CALENDAR_WORDS[name]} seasonality" if name in CALENDAR_WORDS else "seasonality"
    seasonal = quoted(residuals.names[peak[0]])
    detail = f"A {kind} with a period of about {round(period):,} time steps is left in {seasonal}."
    return [Check("seasons", False, f"{detail} {_remedy(period, residuals.n, request)}", voids=True)]


def _period(frequency: float, values: Floats, periods: dict[str, float]) -> tuple[float, str]:
    """The highest peak may be a harmonic: 3.5 days of a week, or a peak that has a lower one under it."""
    tolerance = 1 / len(values)
    for name, period in periods.items():
        harmonic = round(frequency * period)
        highest_harmonic = max(12, period / 2 * (name != "year"))
        mismatch = abs(harmonic / period - frequency)
        if 1 <= harmonic <= highest_harmonic and mismatch < tolerance:
            return period, name
    steps = np.arange(len(values))
    has_a_peak_below = [k for k in range(2, MOST_OVERTONES + 1) if ordinate(frequency / k, values, steps) > 8]
    overtone = max(has_a_peak_below, default=1)
    for multiple in range(overtone, (MOST_OVERTONES + 1) * overtone, overtone):
        period = multiple / frequency
        for candidate in (min((*FAMILIAR, 260, 365), key=lambda familiar: abs(familiar - period)), round(period)):
            if abs(multiple / candidate - frequency) < min(tolerance / 2, 0.08 * frequency):
                return candidate, ""
    return overtone / frequency, ""


def _remedy(period: float, n_rows: float, request: AdjustmentRequest) -> str:
    """Never what is set."""
    if request.periods is None:
        return (
            "It seems to drift, so no fixed seasonality takes it out. Lags that span a period, or a covariate that "
            "drives it, may."
        )
    is_first = request.seasons == 1 and not request.periods
    if is_first and period % 1 == 0 and n_rows >= 20 * period:
        return f"Set {setting('seasons', int(period))}, or {setting('seasons', 'auto')}."
    return f"Set {setting('seasons', 'auto')}."


def fundamentals_of(terms: Terms) -> list[float]:
    """The frequencies of the seasonalities that were taken out, without their harmonics."""
    fundamentals = [1 / terms.seasons] if terms.seasons > 1 else []
    for frequency in sorted(terms.waves):
        multiples = [frequency / slower for slower in fundamentals if frequency < 24 * slower]
        if not any(abs(multiple - round(multiple)) < 1e-9 for multiple in multiples):
            fundamentals.append(frequency)
    return fundamentals


def seasonal_spread(residuals: SampledInnovations, sample: Sample, terms: Terms) -> list[Check | Violation]:
    """Whether the sizes of the innovations follow a seasonality that was taken out of their means.

    Each period's first two harmonics give Σ (Σₜ size·wave)² / Σₜ (size·wave)², which is χ². One season that differs
    from all others has little of those harmonics, so with a mean for each season, each is also tested alone.
    """
    fundamentals = fundamentals_of(terms)
    if not fundamentals:
        return []
    layout = sample.source.layout
    position = layout.in_calendar(np.arange(layout.n_rows))
    sizes = _sizes_less_their_slope(residuals)
    for frequency in fundamentals[:6]:
        waves = wave_columns([one for one in (frequency, 2 * frequency) if one <= 0.5], position).astype(np.float32)
        with_waves = sizes @ waves.T
        variances = np.maximum(sizes**2 @ waves.T**2, 1e-30)
        statistics = (with_waves**2 / variances).sum(axis=1)
        p_values = chdtrc(len(waves), statistics)
        if frequency == 1 / terms.seasons:
            of_one_season = _noisiest_season(sizes, residuals.weight, position % terms.seasons)
            p_values = np.minimum(p_values, chdtrc(1, of_one_season) * terms.seasons * SKEW_ALLOWANCE)
            statistics = np.maximum(statistics, of_one_season)
        worst = int(p_values.argmin())
        p_value = p_values[worst] * len(sizes) * len(fundamentals)
        if p_value < SPREAD_LEVEL and statistics[worst] > LEAST_SPREAD_SHARE * residuals.n:
            seasonal = quoted(residuals.names[worst])
            found = f"The spread of {seasonal} is seasonal, with a period of {1 / frequency:,.4g} time steps."
            return [Violation("seasonal spread", found, Departure.VOLATILITY)]
    return []


def _noisiest_season(sizes: Floats, weight: Floats, season: Ints) -> Floats:
    """For each series, the largest z² = (Σ size)² / (n·variance) over the seasons whose sizes are above the mean."""
    sums = np.array([np.bincount(season, of_series) for of_series in sizes])
    n_rows = np.maximum(np.bincount(season, weight), 1)
    variance = (sizes**2).sum(axis=1) / weight.sum()
    return np.asarray((np.maximum(sums, 0) ** 2 / n_rows).max(axis=1) / variance)


def _sizes_less_their_slope(residuals: SampledInnovations) -> Floats:
    """|e| − c·e, centred, with c the mean slope of |e|, which is not zero for skewed noise.

    An error δ in a season's mean moves that season's sizes by c·δ, and this gives the test the variance of that too.
    """
    values, weight, n = residuals.values, residuals.weight, residuals.n
    mean_slope = (np.sign(values) * (np.abs(values) < LARGEST_SIZE)) @ weight / n
    sizes = np.minimum(np.abs(values), LARGEST_SIZE) - mean_slope[:, None] * values
    return np.asarray((sizes - (sizes @ weight / n)[:, None]) * weight)

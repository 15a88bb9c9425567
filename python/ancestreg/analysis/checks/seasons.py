"""Whether a seasonality is left in the innovations or in their sizes, and whether the swings grow with the level.

A seasonality that is left shows as a peak of the innovations' periodogram. A seasonal spread shows in the regression
of their sizes on the waves of the periods that were taken out.

Where effects and seasons multiply, a series' swings are proportional to its level, and no fixed seasonality fits.
Logarithms are advised if two things hold. The elasticity of the swings,

    d log(mean |change|) / d log(mean level),

is significantly above zero and at least ½. And the logarithm has a clearly higher likelihood, in the sense of Box and
Cox (1964). They are never taken unasked, because on real data that made more false edges and fewer true ones.
"""

from collections.abc import Hashable

import numpy as np
from scipy.special import chdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.blocks import Terms, wave_columns
from ...base.least_squares import residuals_of
from ...base.phrases import argument, names_listed, quoted, setting
from ...base.sample import Sample
from ...data.adjustments.regression import by_position
from ...data.adjustments.request import AdjustmentRequest
from ...data.adjustments.seasonality import (
    LEAST_PEAK_SHARE,
    MOST_OVERTONES,
    highest_peak,
    ordinate,
    refined_frequency,
)
from ...data.times.calendar import in_rows
from ...svar.table import Departure
from .check import LEAST_SIZE, LEVEL, STRICT_LEVEL, Check, SampledInnovations, SecondFit, Violation
from .noise import LARGEST_SIZE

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
    peak = highest_peak(values, STRICT_LEVEL)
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
        if abs(multiple / round(period) - frequency) < min(tolerance / 2, 0.08 * frequency):
            return round(period), ""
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
        if p_value < STRICT_LEVEL and statistics[worst] > LEAST_SIZE * residuals.n:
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


# The regression of the swings on the level has so many points, each a mean over enough rows to be steady.
PARTS, FEWEST_ROWS_IN_A_PART = 12, 6
# The elasticity is 0 where effects add and 1 where they multiply. With ten degrees of freedom, t = 4 is p = 0.001.
LEAST_ELASTICITY, LEAST_T_VALUE = 0.5, 4
# Logarithms must raise the log-likelihood by this much in each row, which is a fifth less residual variance.
LEAST_GAIN = 0.1
# A series that comes within so many of its steps of zero may be a rate, which can cross it. There logarithms must
# halve the residual variance, as they do for counts and concentrations.
NEAR_ZERO, LEAST_GAIN_NEAR_ZERO = 4, 0.35
FEWEST_VALUES = 12  # a rating has fewer
MOST_REGRESSORS = 12  # of the other series, so that the cost grows only linearly with their number
NAME = "logarithms"


def growing_spread(
    levels: Floats,
    names: list[Hashable],
    logged: list[Hashable],
    is_offered: Flags,
    is_seasonal: bool,
    may_be_a_note: bool,
) -> list[Check]:
    """`levels` has the series as they were given, as series × row. Only some `is_offered` a logarithm.

    If two such series are seasonal, no fixed seasonality fits them, and the rest makes false edges, so the check fails.
    Otherwise logarithms only give the better model.
    """
    is_positive = is_offered & (np.fmin.reduce(levels, axis=1) > 0)
    if not is_positive.any():
        return []
    known = {name: level[np.isfinite(level)] for name, level in zip(names, levels, strict=True)}
    growing = [
        name
        for place, name in enumerate(names)
        if is_positive[place] and _grows(known[name]) and _gain_of_logarithms(levels, place) > _least_gain(known[name])
    ]
    seasonal = [name for name in growing if is_seasonal or _has_a_peak(np.diff(np.log(known[name])))]
    makes_edges = len(seasonal) > 1
    if not growing or not (makes_edges or may_be_a_note):
        return []
    harm = " What is left of a growing seasonality makes false edges." if makes_edges else ""
    detail = (
        f"The swings of {names_listed(growing)} grow with the level, and logarithms fit clearly better.{harm} Name "
        f"such series in {argument('log')}."
    )
    repair = SecondFit("in logarithms", arguments={"log": [*logged, *growing]}, is_advice=True)
    return [Check(NAME, False, detail, voids=makes_edges, repair=repair if makes_edges else None)]


def _least_gain(level: Floats) -> float:
    is_low = level[:-1] <= np.quantile(level[:-1], 0.2)
    usual_step = np.abs(np.diff(level))[is_low].mean()
    return LEAST_GAIN_NEAR_ZERO if level.min() < NEAR_ZERO * usual_step else LEAST_GAIN


def _gain_of_logarithms(levels: Floats, series: int) -> float:
    """Box and Cox's log-likelihood for each row, of the logarithm less that of the series itself.

    Each is regressed on its own last two values, and on the present of some other series, which are logged with it
    if they are positive. With the residuals' standard
    deviations s and s₀, the gain is log s − log s₀ − the mean logarithm.
    """
    own, others = levels[series], np.delete(levels, series, axis=0)[:MOST_REGRESSORS]
    is_complete = np.isfinite(own[2:] + own[1:-1] + own[:-2])
    if len(np.unique(own[2:][is_complete])) < FEWEST_VALUES:
        return 0.0
    others = np.where(np.isfinite(others), others, np.nanmean(others, axis=1, keepdims=True))

    logged_others = np.array([np.log(one) if one.min() > 0 else one for one in others]).reshape(others.shape)

    def log_spread(values: Floats, regressors: Floats) -> float:
        columns = np.column_stack([values[2:], values[1:-1], values[:-2], regressors[:, 2:].T])[is_complete]
        columns = np.nan_to_num(columns - columns.mean(axis=0))
        return float(np.log(residuals_of(columns[:, 0], columns[:, 1:]).std() + 1e-300))

    in_logarithms = min(log_spread(np.log(own), others), log_spread(np.log(own), logged_others))
    return log_spread(own, others) - in_logarithms - float(np.log(own[2:][is_complete]).mean())


def _has_a_peak(changes: Floats) -> bool:
    return highest_peak((changes - changes.mean())[None], LEVEL) is not None


def _grows(level: Floats) -> bool:
    """Over consecutive parts of the rows, the log of the mean |change| is regressed on the log of the mean level."""
    if len(level) < PARTS * FEWEST_ROWS_IN_A_PART or level.min() <= 0:
        return False
    parts = np.array_split(level, PARTS)
    log_level = np.log([part.mean() for part in parts])
    swings = np.array([np.abs(np.diff(part)).mean() for part in parts])
    # Skewed noise alone makes the parts' means and swings rise together. But then the means differ by less than a
    # swing.
    if not swings.all() or log_level.std() < 0.6 * np.median(swings / np.exp(log_level)):
        return False
    log_swing, centred = np.log(swings), log_level - log_level.mean()
    elasticity = centred @ log_swing / (centred @ centred)
    residual_variance = np.var(log_swing - elasticity * centred, ddof=2)
    error = np.sqrt(residual_variance / (centred @ centred))
    return bool(elasticity > max(LEAST_ELASTICITY, LEAST_T_VALUE * error))

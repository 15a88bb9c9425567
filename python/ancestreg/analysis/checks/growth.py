"""Whether the swings of positive series grow with their level, as they do where effects and seasons multiply."""

from collections.abc import Hashable

import numpy as np

from ...base.arrays import Flags, Floats
from ...base.least_squares import residuals_of
from ...base.phrases import argument, names_listed
from ...data.adjustments.seasonality import highest_peak
from .check import Check
from .residuals import LEVEL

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
    levels: Floats, names: list[Hashable], is_offered: Flags, is_seasonal: bool, may_be_a_note: bool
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
    return [Check(NAME, False, detail, voids=makes_edges)]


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
    if not (np.ptp(log_level) and swings.all()):
        return False
    log_swing, centred = np.log(swings), log_level - log_level.mean()
    elasticity = centred @ log_swing / (centred @ centred)
    residual_variance = np.var(log_swing - elasticity * centred, ddof=2)
    error = np.sqrt(residual_variance / (centred @ centred))
    return bool(elasticity > max(LEAST_ELASTICITY, LEAST_T_VALUE * error))

"""Whether the swings of positive series grow with their level, as they do where effects and seasons multiply."""

from collections.abc import Hashable

import numpy as np

from ..adjustments.cycles import highest_peak
from ..basics.arrays import Floats
from ..basics.phrases import names_listed
from ..basics.spelling import argument
from .check import Check
from .residuals import LEVEL

PARTS, FEWEST_ROWS_IN_A_PART = 12, 6
LEAST_GROWTH = 1.3  # from the part with the lowest level to that with the highest
LEAST_ELASTICITY, LEAST_T_VALUE = 0.5, 4


def growing_spread(levels: Floats, names: list[Hashable], is_seasonal: bool, may_be_a_note: bool) -> list[Check]:
    """`levels` has the series as they were given, as series × row.

    If two such series are seasonal, no fixed seasonality fits them, and the rest makes false edges, so the check fails.
    Otherwise logarithms only give the better model.
    """
    is_positive = np.fmin.reduce(levels, axis=1) > 0
    if not is_positive.any():
        return []
    known = {name: level[np.isfinite(level)] for name, level in zip(names, levels, strict=True)}
    growing = [name for name in names if _grows(known[name])]
    seasonal = [name for name in growing if is_seasonal or _has_a_peak(np.diff(np.log(known[name])))]
    makes_edges = len(seasonal) > 1
    if not growing or not (makes_edges or may_be_a_note):
        return []
    harm = " What is left of a growing seasonality makes false edges." if makes_edges else ""
    detail = f"The swings of {names_listed(growing)} grow with the level.{harm} Name such series in {argument('log')}."
    return [Check("logarithms", False, detail, voids=makes_edges)]


def _has_a_peak(changes: Floats) -> bool:
    return highest_peak((changes - changes.mean())[None], LEVEL) is not None


def _grows(level: Floats) -> bool:
    """Over consecutive parts of the rows, the log of the mean |change| is regressed on the log of the mean level."""
    if len(level) < PARTS * FEWEST_ROWS_IN_A_PART or level.min() <= 0:
        return False
    parts = np.array_split(level, PARTS)
    log_level = np.log([part.mean() for part in parts])
    swings = np.array([np.abs(np.diff(part)).mean() for part in parts])
    if np.ptp(log_level) < np.log(LEAST_GROWTH) or not swings.all():
        return False
    log_swing, centred = np.log(swings), log_level - log_level.mean()
    elasticity = centred @ log_swing / (centred @ centred)
    residual_variance = np.var(log_swing - elasticity * centred, ddof=2)
    error = np.sqrt(residual_variance / (centred @ centred))
    return bool(elasticity > max(LEAST_ELASTICITY, LEAST_T_VALUE * error))

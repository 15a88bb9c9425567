"""Events that hit several series and are no part of the model: holidays, and shocks to all recordings of a panel."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import fdtrc

from ..basics.arrays import Floats, Ints
from ..basics.phrases import argument, counted, listed, quoted, setting
from ..kernel.rows import Layout
from .check import Check
from .residuals import LEVEL, SampledInnovations

# The rows with the cause's largest innovations, which may hold such events.
EVENT_SHARE = 0.05
FEWEST_RECORDINGS = 3
# Shared shocks must make up this share of the variance of two series' innovations.
LEAST_SHARED = 0.02


def few_days(
    residuals: SampledInnovations, edges: Sequence[tuple[int, int, int]], rows: Ints, describe: Callable[[int], str]
) -> list[Check]:
    """An edge rests on a few rows if all others show no slope, and one that is clearly under half of theirs.

    Each edge is its effect, its cause and its delay. A slope is that of the effect's innovation on the cause's.
    """
    for effect, cause, delay in edges:
        later, earlier = residuals.values[effect, delay:], residuals.values[cause, : -delay or None]
        is_event = np.abs(earlier) > np.quantile(np.abs(earlier), 1 - EVENT_SHARE)
        (of_events, _), (of_others, error) = (_slope(later[own], earlier[own]) for own in (is_event, ~is_event))
        alike = of_others * np.sign(of_events)
        if alike < 2.5 * error and alike + 2 * error < abs(of_events) / 2:
            largest = np.argsort(-later * earlier * np.sign(of_events))[:3]
            detail = (
                f"The edge from {quoted(residuals.names[cause])} to {quoted(residuals.names[effect])} rests on a few "
                f"rows, such as {listed(describe(int(row)) for row in np.sort(rows[delay:][largest]))}, and the others "
                "do not show it. Holidays that move both series do that, and special days are only taken out of two "
                "years of data or more. If these are such days, mark them and their eves in a column, and name that "
                f"in {argument('covariates')}."
            )
            return [Check("special days", False, detail, voids=True)]
    return []


def _slope(later: Floats, earlier: Floats) -> tuple[float, float]:
    squares = max(float(earlier @ earlier), 1e-30)
    slope = float(later @ earlier) / squares
    return slope, float(np.linalg.norm(earlier * (later - slope * earlier))) / squares


def shared_shocks(residuals: SampledInnovations, layout: Layout) -> list[Check]:
    """A one-way analysis of variance of each series' innovations by their time. `layout` is that of the sample."""
    rows = np.flatnonzero(residuals.weight)
    _, time, counts = np.unique(layout.locate(rows)[1], return_inverse=True, return_counts=True)
    n_times, n_rows = len(counts), len(rows)
    if n_rows < FEWEST_RECORDINGS * n_times or n_times < 3:
        return []
    values = residuals.values[:, rows].astype(float)
    between = np.array([(np.bincount(time, own) ** 2 / counts).sum() for own in values])
    f_values = between / (n_times - 1) / np.maximum(((values**2).sum(axis=1) - between) / (n_rows - n_times), 1e-12)
    shares = (f_values - 1) / (f_values - 1 + n_rows / n_times)
    is_shared = (fdtrc(n_times - 1, n_rows - n_times, f_values) < LEVEL) & (shares > LEAST_SHARED)
    if is_shared.sum() < 2:
        return []
    detail = (
        f"The recordings share their shocks in {counted(int(is_shared.sum()), 'series', 'series')}: the time alone "
        f"explains {shares.max():.0%} of the innovations of {quoted(residuals.names[shares.argmax()])}. Such common "
        "causes make false edges, and the recordings are then no independent sample. Set "
        f"{setting('time_effects', True)}."
    )
    return [Check("shared shocks", False, detail, voids=True)]

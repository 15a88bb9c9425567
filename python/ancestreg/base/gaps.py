"""The expected values of regressors in their gaps. An outcome is never filled in."""

import numpy as np

from .arrays import Flags, Floats, Ints

# A regression on the other columns needs so many complete rows for each of them.
ROWS_PER_COLUMN = 10
LARGEST_CORRELATION = 1 - 1e-6
LONGEST_SHORT_GAP = 4


def filled(values: Floats, recording: Ints) -> Floats:
    """Each gap gets what the other columns predict, and what its neighbours in time say of the rest."""
    is_known = np.isfinite(values)
    has_gaps = np.flatnonzero(~is_known.all(axis=0))
    by_time = values.copy()
    for column in has_gaps:
        by_time[:, column] = _bridged(values[:, column], recording)
    is_complete = is_known.all(axis=1)
    if not len(has_gaps) or values.shape[1] == 1 or is_complete.sum() < ROWS_PER_COLUMN * values.shape[1]:
        return by_time

    # With the precision Ω, the regression of column j on the others has the residuals (Ω·x)ⱼ / Ωⱼⱼ.
    covariance = np.cov(values[is_complete].T)
    precision = np.linalg.inv(covariance + 1e-8 * np.eye(len(covariance)))
    found = by_time.copy()
    for column in has_gaps:
        residuals = by_time @ precision[column] / precision[column, column]
        predicted = by_time[:, column] - residuals
        rest = _bridged(np.where(is_known[:, column], residuals, np.nan), recording)
        found[:, column] = np.where(is_known[:, column], values[:, column], predicted + rest)
    return found


def with_short_gaps_filled(values: Floats, recording: Ints) -> Floats:
    """Where one input has a short gap and another has none, the other would stand in for it, and so get its edge."""
    is_known = np.isfinite(values)
    is_wanted = ~is_known & is_known.any(axis=1, keepdims=True)
    for column in np.flatnonzero(is_wanted.any(axis=0)):
        before, after = nearest_known(is_known[:, column])
        is_wanted[:, column] &= after - before - 1 <= LONGEST_SHORT_GAP
    return np.where(is_wanted, filled(values, recording), values) if is_wanted.any() else values


def _bridged(values: Floats, recording: Ints) -> Floats:
    """The expected value of an autoregression with the coefficient ρ, between two known deviations from its mean.

    One that is i steps before and one that is j steps after give (ρⁱ(1 − ρ²ʲ)·a + ρʲ(1 − ρ²ⁱ)·b) / (1 − ρ²ⁱρ²ʲ).
    """
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.zeros(len(values))
    mean = values[is_known].mean()
    deviations = np.where(is_known, values - mean, 0)
    is_pair = is_known[1:] & is_known[:-1]
    earlier, later = deviations[:-1][is_pair], deviations[1:][is_pair]
    correlation = 2 * (earlier @ later) / max(earlier @ earlier + later @ later, 1e-300)
    correlation = float(np.clip(correlation, 0, LARGEST_CORRELATION))

    gaps = np.flatnonzero(~is_known)
    weights, neighbours = [], []
    for nearest in nearest_known(is_known):
        place = np.clip(nearest[gaps], 0, len(values) - 1)
        counts = is_known[place] & (recording[place] == recording[gaps])
        weights.append(np.where(counts, correlation ** np.abs(place - gaps), 0))
        neighbours.append(deviations[place])
    before, after = weights
    from_before = before * (1 - after**2) * neighbours[0]
    from_after = after * (1 - before**2) * neighbours[1]
    found = values.copy()
    found[gaps] = mean + (from_before + from_after) / (1 - (before * after) ** 2)
    return found


def nearest_known(is_known: Flags) -> tuple[Ints, Ints]:
    """For each place, the last known one up to it and the first from it on. Where there is none, it lies outside."""
    places = np.arange(len(is_known))
    before = np.maximum.accumulate(np.where(is_known, places, -1))
    after = np.minimum.accumulate(np.where(is_known, places, len(places))[::-1])[::-1]
    return before, after

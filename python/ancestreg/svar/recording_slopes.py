"""How much the recordings of a panel differ in their lagged coefficients, and each recording's own.

Each recording is fitted alone by least squares. Its estimates are then pooled as the studies of a random-effects
meta-analysis are.

For one coefficient, the recording r has the estimate

    bᵣ = μ + δᵣ + errorᵣ,    var(δᵣ) = τ²,    var(errorᵣ) = 1/wᵣ.

τ is the spread between the recordings, net of the error of estimation (DerSimonian and Laird 1986). Cochran's Q tests
τ = 0. Each δᵣ is predicted by shrinking bᵣ − μ, the more the noisier its fit is. The separate fits are biased by their
constants, so μ itself is taken from the panel's own estimator in `reduced_forms.py`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..base.arrays import MOST_HELD, Flags, Floats
from ..base.blocks import Block, Window
from ..base.passes import Job, Source, Sums
from ..paper.moments import Moments
from .reduced_forms import ReducedForms, largest_root

# A recording needs this many more rows than its equation has coefficients.
SPARE_ROWS = 12
FEWEST_RECORDINGS = 5
MOST_ESTIMATES = 500_000
# Recordings that hold their memory 1 / (1 − root) fewer times than this are simulated, with at most so many products.
FEWEST_MEMORIES, LARGEST_ROOT, MOST_SIMULATED, BURN_IN = 15, 1.02, 200_000_000, 100
# A series that has less than this share of its usual variance in a recording is constant there.
CONSTANT = 1e-7


@dataclass(frozen=True)
class Spread:
    """Each array ends in lag from 1 × effect × cause."""

    sd: Floats
    p_value: Floats
    deviations: Floats  # for each recording first: its shrunken distance from the mean


def why_not(moments: Moments) -> str:
    """Why the recordings cannot be fitted one by one, or nothing if they can."""
    window, n_rows = moments.window, moments.counts[0]
    count, lags = window.terms.n_series, window.behind
    needed = count * lags + 1 + SPARE_ROWS
    if (n_rows >= needed).sum() < max(FEWEST_RECORDINGS, np.count_nonzero(n_rows) / 2):
        return (
            f"The recordings are too short or too few to show how they differ. That takes {needed} usable rows in half "
            f"of them and in at least {FEWEST_RECORDINGS}, and the median is {np.median(n_rows):.0f}. Use fewer lags "
            "or series, or read their average in average_slopes."
        )
    n_columns = window.first_series + count * (lags + 1)
    n_estimates = len(n_rows) * lags * count**2
    n_products = len(n_rows) * n_columns**2
    if n_estimates > MOST_ESTIMATES or n_products > MOST_HELD:
        return (
            "The recordings have too many coefficients to be fitted one by one. Use fewer lags, series or recordings."
        )
    return ""


def spread_of(moments: Moments, forms: ReducedForms, as_given: Source) -> Spread:
    """In the data's units."""
    count = moments.window.terms.n_series
    scale = moments.window.scale[:count]
    slopes, weights = _separate_fits(*_scatters(moments), count)
    # Who never varies on an item has no slope, but does vary once a shared seasonality is taken out.
    varies = _varies(as_given, moments.window)
    weights = weights * np.tile(varies, moments.window.behind)[:, :, None] * varies[:, None, :]
    sd, p_value, deviations = random_effects(slopes, weights / _excess_of_like_recordings(forms, moments.counts[0]))

    def by_lag(values: Floats) -> Floats:
        oldest_first = values.reshape(*values.shape[:-2], -1, count, count)
        return oldest_first[..., ::-1, :, :].swapaxes(-1, -2)

    per_unit = scale / scale[:, None]
    return Spread(by_lag(sd) * per_unit, by_lag(p_value), by_lag(deviations) * per_unit)


def _excess_of_like_recordings(forms: ReducedForms, n_rows: Floats) -> Floats | float:
    """How much more than their errors say the slopes vary where all recordings follow the average model.

    In a recording that is short beside its memory, the slopes' errors are not those of the textbook (Dickey and Fuller
    1979). So such recordings are simulated, and their Q is set against its degrees of freedom.
    """
    transition, count, lags = forms.transition[0], len(forms.per_unit), forms.lags
    oldest_first = transition.reshape(count, lags, count)[:, ::-1].reshape(count, -1)
    root, length = largest_root(oldest_first), int(np.median(n_rows[n_rows > 0]))
    if length * (1 - root) > FEWEST_MEMORIES or root > LARGEST_ROOT:
        return 1.0
    n_simulated = int(np.clip(MOST_SIMULATED // (length * (count * (lags + 1)) ** 2), 200, 2000))
    noise = np.random.default_rng(0).normal(size=(BURN_IN + length + lags, n_simulated, count))
    values = noise @ np.linalg.cholesky(forms.covariance[0]).T
    for step in range(lags, len(values)):
        values[step] += np.concatenate(list(values[step - lags : step]), axis=1) @ oldest_first.T
    windows = np.concatenate([values[BURN_IN + slot :][:length] for slot in range(lags + 1)], axis=2).swapaxes(0, 1)
    windows -= windows.mean(axis=1, keepdims=True)
    slopes, weights = _separate_fits(windows.swapaxes(1, 2) @ windows, np.full(n_simulated, float(length)), count)
    pooled = (weights * slopes).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    return np.maximum((weights * (slopes - pooled) ** 2).sum(axis=0) / (n_simulated - 1), 1)


def random_effects(slopes: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The sd τ of the true slopes, the p-value for τ = 0, and each recording's shrunken distance from the mean.

    The first axis has K recordings, with the estimates b and the weights w = 1 / var(b). Cochran's Q = Σ w·(b − b̄)² is
    χ² with K − 1 degrees of freedom if τ = 0, and τ² = (Q − (K − 1)) / (Σw − Σw²/Σw) (DerSimonian and Laird 1986).
    A recording's distance is shrunk by τ² / (τ² + 1/w).
    """
    tiny = np.finfo(float).tiny
    degrees = np.maximum(np.count_nonzero(weights, axis=0) - 1, 1)
    total = np.maximum(weights.sum(axis=0), tiny)
    pooled = (weights * slopes).sum(axis=0) / total
    q_value = (weights * (slopes - pooled) ** 2).sum(axis=0)
    effective_weight = total - (weights**2).sum(axis=0) / total
    variance = np.maximum(q_value - degrees, 0) / np.maximum(effective_weight, tiny)

    random_weights = weights / (1 + variance * weights)
    centre = (random_weights * slopes).sum(axis=0) / np.maximum(random_weights.sum(axis=0), tiny)
    shrinkage = variance * random_weights
    return np.sqrt(variance), chdtrc(degrees, q_value), shrinkage * (slopes - centre)


def _changes_by_recording(block: Block) -> Sums:
    before, now = block.slots[:, : block.window.terms.n_series]
    series, place = np.nonzero((before != now) & block.usable(0))
    recording = np.broadcast_to(block.recording, block.length)[place]
    return {"changes": [np.unique(recording * len(now) + series)]}


def _varies(source: Source, window: Window) -> Flags:
    """As recording × series."""
    of_neighbours = Window(window.terms.bare(), 1, 0, window.centre, window.scale)
    changes = np.concatenate(source.total(Job(of_neighbours, _changes_by_recording))["changes"])
    cells = np.arange(source.layout.n_recordings * window.terms.n_series)
    return np.isin(cells, changes).reshape(-1, window.terms.n_series)


def _products_by_recording(block: Block) -> Sums:
    complete = np.flatnonzero(block.usable(0))
    stack = block.stack(block.window.behind + 1)[:, complete]
    recording = np.broadcast_to(block.recording, block.length)[complete]
    numbers, firsts = np.unique(recording, return_index=True)
    parts = np.split(stack, firsts[1:], axis=1)
    return {int(number): part @ part.T for number, part in zip(numbers, parts, strict=False)}


def _scatters(moments: Moments) -> tuple[Floats, Floats]:
    """Each recording's scatter of the lags and the series, and its number of rows.

    The recording's own means are taken out, and so are the terms and covariates that all recordings share.
    """
    window = moments.window
    sums = moments.source.total(Job(window, _products_by_recording))
    nothing = np.zeros_like(next(iter(sums.values())))
    products = np.array([sums.get(number, nothing) for number in range(moments.source.layout.n_recordings)])
    n_rows, totals = products[:, 0, 0], products[:, 0, 1:]
    means = totals / np.maximum(n_rows, 1)[:, None]
    centred = products[:, 1:, 1:] - totals[:, :, None] * means[:, None]

    n_shared, pooled = window.first_series - 1, centred.sum(axis=0)
    on_shared = np.linalg.lstsq(pooled[:n_shared, :n_shared], pooled[:n_shared, n_shared:], rcond=1e-12)[0]
    to_residuals = np.concatenate([-on_shared, np.eye(len(pooled) - n_shared)])
    return to_residuals.T @ centred @ to_residuals, n_rows


def _separate_fits(scatters: Floats, n_rows: Floats, count: int) -> tuple[Floats, Floats]:
    """The slopes S⁻¹C and their weights, as recording × lagged column × effect.

    The weight is (ν − 2) / (ν·s²·diag S⁻¹), where s² has ν degrees of freedom; so that w·b² has the mean 1 if the true
    slope is 0. It is 0 in a recording that is too short, or in which the cause or the effect is constant.
    """
    n_lagged = scatters.shape[1] - count
    squares = scatters.diagonal(axis1=1, axis2=2)
    usual = squares.mean(axis=0)
    with_series = scatters[:, :n_lagged, n_lagged:]
    inverse = np.linalg.inv(scatters[:, :n_lagged, :n_lagged] + np.diag(1e-3 * CONSTANT * usual[:n_lagged]))
    slopes = inverse @ with_series

    degrees = (n_rows - n_lagged - 1)[:, None, None]
    residual_squares = (squares[:, n_lagged:] - (slopes * with_series).sum(axis=1))[:, None, :]
    own_variation = 1 / inverse.diagonal(axis1=1, axis2=2)[:, :, None]
    cause_varies = own_variation > CONSTANT * usual[:n_lagged, None]
    effect_varies = residual_squares > CONSTANT * usual[n_lagged:]
    counts = (degrees >= SPARE_ROWS) & cause_varies & effect_varies
    return slopes, np.where(counts, (degrees - 2) * own_variation / np.where(effect_varies, residual_squares, 1), 0)

"""Checks of the model's assumptions, on the innovations of a bounded sample of the rows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtr

from .arrays import Floats, Ints
from .inference.ols import Transform
from .kernel.capacity import n_regressors
from .kernel.innovations import Innovations, collect_innovations
from .kernel.products import row_products
from .kernel.sample import Sample
from .phrases import counted, names_listed, quoted
from .results.checks import Check
from .results.graph import Graph
from .roots import largest_root

# Each test below raises a false alarm on at most this share of data sets.
LEVEL = 0.01
# A random walk of n rows gives an estimated root above 1 − 25/n in over 99% of cases (Dickey and Fuller's table).
UNIT_ROOT_DISTANCE = 25
OWN_LAGS = 12
VOLATILITY_LAGS = 5
# Between the paper's noise (t7, Laplace), where the cube holds its level, and exponential or t3 noise, where it fails.
MOST_SKEWNESS = 1.2
MOST_KURTOSIS = 9
ROWS_PER_COEFFICIENT = 5
FEWEST_ROWS = 50


@dataclass(frozen=True)
class _Residuals:
    """Standardised innovations as series × time. Rows without any are zero."""

    values: Floats
    squares: Floats
    weight: Floats  # 1 where a row has innovations, else 0
    n: float
    names: list[Hashable]


def check_assumptions(
    sample: Sample, innovations: Innovations, names: list[Hashable], test: str, f: Transform, instantaneous: Graph
) -> list[Check]:
    first = innovations.leads[0]
    values, whole = collect_innovations(sample.source, innovations)
    # Single precision is ample for these statistics, and twice as quick.
    weight = whole.astype(np.float32)
    values -= first.mean[:, None]
    values *= 1 / first.residual_sd[:, None]
    values = values.astype(np.float32)
    values *= weight
    residuals = _Residuals(values, values * values, weight, float(weight.sum()), names)

    checks = [_rows(innovations)]
    if not innovations.window.terms.intercept:
        checks.append(_centring(innovations, names))
    if residuals.n > 2 * VOLATILITY_LAGS and residuals.squares.any(axis=1).all():
        skewness, kurtosis = _shape(residuals)
        checks += [
            _stationarity(innovations, residuals, sample),
            _autocorrelation(residuals, innovations.window.behind),
            _volatility(residuals, test),
            _tails(skewness, kurtosis, names, test == "ols" and not callable(f) and f > 1),
            _non_normality(skewness, kurtosis, residuals.n, instantaneous),
        ]
    else:
        checks.append(Check("innovations", False, "Too few of the sampled rows are complete to check the innovations."))
    return [*checks, _cycles(instantaneous.solution.conflict_pairs(), names)]


def _rows(innovations: Innovations) -> Check:
    window, n, recordings = innovations.window, innovations.leads[-1].n, innovations.n_recordings
    coefficients = n_regressors(window.terms, window.behind, window.ahead, recordings) + window.terms.n_series
    found = f"{counted(n, 'row')} for {counted(coefficients, 'coefficient')} in each regression"
    wanted = max(FEWEST_ROWS, ROWS_PER_COEFFICIENT * coefficients)
    if n < wanted:
        detail = (
            f"Too few rows: {found}, where the p-values need about {wanted:,}. Use more rows, or fewer lags or series."
        )
        return Check("rows", False, detail, voids=True)
    # A recording's own constant biases the lagged effects by about 1 / its length, and that does not average out.
    if window.terms.intercept and window.behind and recordings > np.sqrt(n):
        detail = (
            f"Too few rows in each recording: about {n // recordings:,} in each of {recordings:,}. Their separate "
            "constants then bias the lagged effects. Use longer recordings."
        )
        return Check("rows", False, detail, voids=True)
    return Check("rows", True, f"{found}.")


def _centring(innovations: Innovations, names: list[Hashable]) -> Check:
    distance = np.abs(innovations.series_mean) / innovations.series_sd
    worst = int(distance.argmax())
    if distance[worst] < max(0.25, 10 / np.sqrt(innovations.leads[0].n)):
        return Check("centring", True, "The series are close to centred, as a fit without an intercept needs.")
    detail = (
        f"The mean of {quoted(names[worst])} is {distance[worst]:.2g} standard deviations from zero, and a fit without "
        "an intercept then finds false edges. Use the intercept, which is the default."
    )
    return Check("centring", False, detail, voids=True)


def _stationarity(innovations: Innovations, residuals: _Residuals, sample: Sample) -> Check:
    root, n = largest_root(innovations.transition), innovations.leads[0].n
    # Each further recording's constant pulls the estimate of a unit root down by about 3/n.
    if root > 0.8 and n * (1 - root) < UNIT_ROOT_DISTANCE + 4 * (innovations.n_recordings - 1):
        detail = (
            f"The largest root is {root:.4f}, too near 1 to rule out a random walk or a trend. Analyse the differences "
            "of the series (or their log returns), or set trend if they follow a straight line."
        )
        return Check("stationarity", False, detail, voids=True)
    time = sample.rows / sample.rows[-1]
    time = ((time - time @ residuals.weight / residuals.n) * residuals.weight).astype(np.float32)
    z_values = _ratio(residuals.values @ time, residuals.squares @ (time * time))
    worst = int(z_values.argmax())
    if _is_significant(z_values):
        detail = (
            f"{quoted(residuals.names[worst])} has a trend that the lags do not explain (z = {z_values[worst]:.1f}). "
            "Set trend, or analyse the differences of the series."
        )
        return Check("stationarity", False, detail, voids=True)
    return Check("stationarity", True, f"The largest root is {root:.3g}, and no trend is left.")


def _ratio(sums: Floats, squares: Floats) -> Floats:
    """Sums over the root of their own squares are near normal even under heavy tails and changing volatility."""
    return np.abs(sums) / np.sqrt(np.maximum(squares, 1e-30))


def _is_significant(z_values: Floats, level: float = LEVEL) -> bool:
    return bool(2 * ndtr(-float(z_values.max())) * z_values.size < level)


def _autocorrelation(residuals: _Residuals, lags: int) -> Check:
    values, squares, names = residuals.values, residuals.squares, residuals.names
    reach = values.shape[1] // 4
    cross_lags = [lag for lag in sorted({1, lags + 1, lags + 2}) if lag <= reach]
    across = np.array(
        [_ratio(values[:, h:] @ values[:, :-h].T, squares[:, h:] @ squares[:, :-h].T) for h in cross_lags]
    )
    own = _ratio(_lagged_products(values, min(OWN_LAGS, reach)), _lagged_products(squares, min(OWN_LAGS, reach)))
    if not _is_significant(across, LEVEL / 2) and not _is_significant(own, LEVEL / 2):
        return Check("autocorrelation", True, "None is left in the innovations.")
    if own.max() >= across.max():
        place, later = np.unravel_index(own.argmax(), own.shape)
        lag, earlier = int(place) + 1, later
    else:
        place, later, earlier = np.unravel_index(across.argmax(), across.shape)
        lag = cross_lags[place]
    past = "their own" if earlier == later else f"those of {quoted(names[earlier])}"
    detail = (
        f"Autocorrelation is left: the innovations of {quoted(names[later])} depend on {past} {counted(lag, 'row')} "
        f'earlier (z = {max(own.max(), across.max()):.1f}). Use more lags (lags="aic" chooses), or set seasons if the '
        "series are seasonal."
    )
    return Check("autocorrelation", False, detail, voids=True)


def _lagged_products(values: Floats, lags: int) -> Floats:
    return np.array([row_products(values[:, lag:], values[:, :-lag]) for lag in range(1, lags + 1)])


def _volatility(residuals: _Residuals, test: str) -> Check:
    sizes = np.minimum(np.abs(residuals.values), 3)
    sizes = np.concatenate([sizes, sizes.mean(axis=0, keepdims=True)])
    sizes -= (sizes @ residuals.weight / residuals.n)[:, None]
    sizes *= residuals.weight
    correlation = _lagged_products(sizes, VOLATILITY_LAGS).mean(axis=0) / np.maximum(row_products(sizes, sizes), 1e-30)
    worst = int(correlation.argmax())
    if correlation[worst] < 0.02 or not _is_significant(correlation * np.sqrt(VOLATILITY_LAGS * residuals.n)):
        return Check("volatility", True, "Large innovations do not cluster in time.")
    where = "the series together" if worst == len(residuals.names) else quoted(residuals.names[worst])
    found = (
        f"Volatility clusters in {where}: the innovations' sizes have an autocorrelation of {correlation[worst]:.2f}."
    )
    if test == "robust":
        return Check("volatility", True, f"{found} The robust test allows for that.")
    return Check("volatility", False, f'{found} Use test="robust".', voids=True)


def _shape(residuals: _Residuals) -> tuple[Floats, Floats]:
    values, squares = residuals.values, residuals.squares
    variance = (squares @ residuals.weight).astype(float) / residuals.n
    third, fourth = row_products(squares, values) / residuals.n, row_products(squares, squares) / residuals.n
    return third / variance**1.5, fourth / variance**2 - 3


def _tails(skewness: Floats, kurtosis: Floats, names: list[Hashable], unbounded: bool) -> Check:
    excess = np.maximum(np.abs(skewness) / MOST_SKEWNESS, kurtosis / MOST_KURTOSIS)
    worst = int(excess.argmax())
    found = (
        f"{quoted(names[worst])} has the skewness {skewness[worst]:.2f} and the excess kurtosis {kurtosis[worst]:.1f}"
    )
    check = Check("tails", True, f"Light enough for this test: at the most, {found}.")
    if unbounded and excess[worst] > 1:
        detail = (
            f"The tails or the skew are too heavy for a power such as the cube: {found}. "
            'Use test="independence", or "robust" if volatility clusters too.'
        )
        return replace(check, passed=False, detail=detail, voids=True)
    return check


def _non_normality(skewness: Floats, kurtosis: Floats, n: float, instantaneous: Graph) -> Check:
    jarque_bera = n * (skewness**2 / 6 + kurtosis**2 / 24)
    count = int((chdtrc(2, jarque_bera) * len(skewness) < LEVEL).sum())
    if count:
        return Check(
            "non-normality", True, f"The innovations of {count} of {len(skewness)} series are clearly not normal."
        )
    if instantaneous.solution.direct.any():
        return Check("non-normality", True, "The innovations are far enough from normal to show instantaneous effects.")
    detail = (
        "The innovations are so near normal that instantaneous effects cannot be found; the p-values stay valid. "
        "Rely on the lagged effects, or use more rows."
    )
    return Check("non-normality", False, detail)


def _cycles(conflicts: Ints, names: list[Hashable]) -> Check:
    if not len(conflicts):
        return Check("cycles", True, "No cycle had to be broken in the instantaneous graph.")
    detail = (
        f"Cycles among {names_listed(names[i] for i in np.unique(conflicts))} had to be broken by dropping "
        f"{counted(len(conflicts), 'significant edge')}, a sign of a hidden common cause. "
        "Add it to the series or to the "
        "covariates if it was measured; otherwise do not trust the edges among these series."
    )
    return Check("cycles", False, detail, voids=True)


def clock_check(names: list[Hashable]) -> Check:
    detail = (
        f"{names_listed(names)} looks like a row counter or a time stamp, but was analysed as a series. "
        "Name it in time, or drop it."
    )
    return Check("time column", False, detail, voids=True)

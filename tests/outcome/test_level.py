"""The noise model of `what_changed`, against statsmodels' Kalman filter and against dense matrices."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from ancestreg.outcome.level import LevelFit, Proportions

RNG = np.random.default_rng(0)
X = RNG.normal(size=(100, 2))
Y = X @ [1, -2] + np.cumsum(0.3 * RNG.normal(size=100)) + RNG.normal(size=100)
FITTED, LATER = np.delete(np.arange(80), [5, 30, 31, 32, 78]), np.array([82, 83, 84, 90, 99])


def level_fit(*proportions):
    return LevelFit(FITTED, X[FITTED], Y[FITTED, None], Proportions(*proportions))


def test_the_forecast_and_its_variance_are_those_of_a_state_space_model():
    memory, wandering = 0.6, 10
    fit = level_fit((memory,), (wandering,), (1e12,))
    variance, known = fit.variances.item(), np.where(np.isin(np.arange(100), FITTED), Y, np.nan)
    options = {"autoregressive": 1, "mle_regression": False, "use_exact_diffuse": True}
    model = sm.tsa.UnobservedComponents(known, "random walk with drift", exog=X, **options)
    filtered = model.filter([variance * wandering / 79, variance * (1 - memory**2), memory]).filter_results
    assert_allclose(fit.expected(LATER, X[LATER])[:, 0], filtered.forecasts[0, LATER], rtol=1e-6)
    assert_allclose(fit.variances_at(LATER, X[LATER])[:, 0], filtered.forecasts_error_cov[0, 0, LATER], rtol=1e-6)


def dense(memory, wandering, trend):
    """The restricted log-likelihood, and the centre and the scale of the later rows' mean."""
    times = np.arange(100)
    covariance = memory ** np.abs(times[:, None] - times) + wandering / 79 * np.minimum.outer(times, times)
    covariance += trend * np.outer(times, times) / 79**2
    design, degrees = np.column_stack([X, np.ones(100)]), len(FITTED) - 3
    precision = np.linalg.inv(covariance[np.ix_(FITTED, FITTED)])
    gram = design[FITTED].T @ precision @ design[FITTED]
    slopes = np.linalg.solve(gram, design[FITTED].T @ precision @ Y[FITTED])
    residuals, link = Y[FITTED] - design[FITTED] @ slopes, covariance[np.ix_(FITTED, LATER)].mean(axis=1)
    variance, news = (
        residuals @ precision @ residuals / degrees,
        design[LATER].mean(0) - link @ precision @ design[FITTED],
    )
    share = covariance[np.ix_(LATER, LATER)].mean() - link @ precision @ link + news @ np.linalg.solve(gram, news)
    log_likelihood = (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(gram)[1] - degrees * np.log(variance)) / 2
    return log_likelihood, design[LATER].mean(0) @ slopes + link @ precision @ residuals, np.sqrt(variance * share)


def test_the_mixture_for_a_mean_is_that_of_dense_matrices():
    grid = ((0, 0.8), (0.3, 30), (3, 100))
    logs, centres, scales = np.array([dense(m, w, t) for m in grid[0] for w in grid[1] for t in grid[2]]).T
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    mixture = level_fit(*grid).of_the_mean(LATER, X[LATER])
    assert_allclose(np.hstack([mixture.weights, mixture.centres, mixture.scales]).T, [weights, centres, scales], 1e-8)
    lower, upper = mixture.interval(0.05)
    below = [weights @ stats.t.cdf((end - centres) / scales, 72) for end in (lower, upper)]
    assert below == pytest.approx([0.025, 0.975], abs=0.001)
    assert mixture.p_values(upper).item() == pytest.approx(2 * (1 - below[1]))


def test_the_variance_of_a_forecast_includes_that_between_the_components():
    """The mean over one time is the forecast at that time, and the test above has its components."""
    fit, times = level_fit((0, 0.9), (0.3, 100), (3, 100)), LATER[-1:]
    mixture = fit.of_the_mean(times, X[times])
    second_moment = (mixture.weights * (mixture.scales**2 + mixture.centres**2)).sum()
    assert fit.variances_at(times, X[times]).item() == pytest.approx(second_moment - mixture.mean.item() ** 2)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

import ancestreg as ar
from tests.plain import ols
from tests.samples import binomial_limit, chain, pairs_of

RUNS = 400


@pytest.mark.parametrize("power", [0, 0.5, 2, 3, 5])
def test_powers(power):
    data = chain()
    expected = ols.z_values(data, 1, f=lambda u: np.sign(u) * np.abs(u) ** power)
    assert_allclose(ar.ancestor_regression(data, 1, f=power).z_values, expected, 1e-8, 1e-8)


def test_a_function_gets_the_residuals_unscaled():
    data = chain() * 0.3
    assert_allclose(ar.ancestor_regression(data, 1, f=np.tanh).z_values, ols.z_values(data, 1, f=np.tanh), 1e-8, 1e-8)


def test_p_values_come_from_the_tail():
    fit = ar.ancestor_regression(chain(3000), 1)
    assert ((fit._record.p > 0) & (fit._record.p < 1e-100)).any()
    assert_allclose(fit.p_values, 2 * norm.sf(np.abs(fit.z_values)), rtol=1e-10, atol=1e-300)


def test_the_chain_is_found():
    fit = ar.ancestor_regression(chain(3000), 1)
    assert pairs_of(fit.instantaneous_graph()) == {("x1", "x2")}
    assert pairs_of(fit.summary_graph()) == {("x1", "x2"), ("x2", "x3"), ("x1", "x3")}


def unrelated(rng, n=600):
    return lfilter([1], [1, -0.5], rng.laplace(size=(n, 3)), axis=0)


def with_gaps(rng):
    x = unrelated(rng)
    x[rng.random(len(x)) < 0.05, 0] = np.nan
    return x, {}


def confounded(rng):
    weather = unrelated(rng)[:, :1]
    x = unrelated(rng) + weather + np.roll(weather, 1) * [1, 0, -1]
    return np.hstack([x, weather]), {"covariates": "x4"}


SITUATIONS = {
    "centred": lambda rng: (unrelated(rng), {}),
    "centred, no intercept": lambda rng: (unrelated(rng), {"intercept": False}),
    "uncentred": lambda rng: (unrelated(rng) + np.array([2, -3, 50]), {}),
    "gaps": with_gaps,
    "recordings": lambda rng: ([unrelated(rng, 100) + rng.normal(0, 5, 3) for _ in range(20)], {}),
    "covariate": confounded,
}


def error_rate(situation, lags=1, runs=RUNS, **more):
    rng, false = np.random.default_rng(0), 0
    for _ in range(runs):
        data, options = situation(rng)
        false += (
            not ar.ancestor_regression(data, lags, checks=False, **options | more).instantaneous_graph().edges.empty
        )
    return false / runs


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_error_rate_is_near_the_level(name):
    assert 0.015 < error_rate(SITUATIONS[name], lags=1 + (name == "covariate")) < binomial_limit(0.05, RUNS)


def test_the_papers_models_with_means_of_one_standard_deviation():
    false = {True: 0, False: 0}
    for seed, model in enumerate(ar.paper_models()[:RUNS]):
        data, truth = model.simulate(1000, seed=seed), model.summary_ancestors() | np.eye(6, dtype=bool)
        for intercept in false:
            fit = ar.ancestor_regression(data + data.std(), 1, intercept=intercept, checks=False)
            false[intercept] += (fit.summary_graph().adjacency & ~truth).any(axis=None)
    assert 0.015 < false[True] / RUNS < binomial_limit(0.05, RUNS)
    assert false[False] / RUNS > 0.3


def test_the_confounder_gives_false_edges_unless_it_is_a_covariate():
    assert error_rate(confounded, runs=40, covariates=None, columns=["x1", "x2", "x3"]) > 0.2

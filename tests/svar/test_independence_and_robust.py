import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import ancestreg as ar
from tests.plain import new_tests, ols
from tests.samples import binomial_limit, chain, pairs_of

TESTS = ("independence", "robust")
DENSE = ar.SVAR([np.tril(np.full((4, 4), 0.6), -1), 0.3 * np.eye(4)])


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("noise", "lags", "options"),
    [("uniform", 1, {}), ("exponential", 0, {}), ("shared_volatility", 2, {}), ("paper", 1, {"intercept": False})],
)
def test_against_the_slow_version(small_blocks, test, noise, lags, options):
    x = DENSE.simulate(1500, noise=noise, seed=1).to_numpy(copy=True)
    x[[100, 486, 487, 900], 1] = np.nan
    expected = new_tests.p_values(x, lags, test, **options)[0]
    assert_allclose(ar.ancestor_regression(x, lags, test=test, **options).p_values, expected, rtol=1e-6, atol=1e-250)


@pytest.mark.parametrize("test", TESTS)
def test_the_second_round_with_recordings(test):
    parts = [DENSE.simulate(500, noise="uniform", seed=seed).to_numpy() + seed for seed in range(3)]
    expected, improved, _ = new_tests.p_values(np.vstack(parts), 1, test, recording=np.repeat(range(3), 500))
    assert improved
    assert_allclose(ar.ancestor_regression(parts, 1, test=test).p_values, expected, rtol=1e-6, atol=1e-250)


@pytest.mark.parametrize("test", TESTS)
def test_the_cap_of_the_second_round(test):
    model = ar.SVAR([np.tril(np.full((10, 10), 0.3), -1), 0.05 * np.eye(10)])
    x = model.simulate(3000, noise="exponential", seed=1).to_numpy()
    expected, _, candidates = new_tests.p_values(x, 1, test)
    assert candidates > 3 * 10
    assert_allclose(ar.ancestor_regression(x, 1, test=test).p_values, expected, rtol=1e-6, atol=1e-250)


@pytest.mark.parametrize("test", TESTS)
def test_covariates_trend_and_seasons_leave_no_trace(test):
    data = chain(800, 4)
    options = {"test": test, "covariates": "x4", "trend": True, "seasons": 5}
    time = np.arange(800)
    loaded = data.assign(x1=data["x1"] + 0.01 * time + 3 * (time % 5 == 2), x3=data["x3"] + 2 * data["x4"])
    assert_allclose(*(ar.ancestor_regression(x, 1, **options).z_values for x in (loaded, data)), atol=1e-7)


@pytest.mark.parametrize("test", TESTS)
def test_z_is_the_normal_quantile_and_targets_change_nothing(test):
    fit = ar.ancestor_regression(chain(), 1, test=test)
    assert_allclose(fit.z_values, norm.isf(fit.p_values / 2), atol=1e-8)
    assert_array_equal(ar.ancestor_regression(chain(), 1, test=test, targets="x2").p_values, fit.p_values.loc[["x2"]])


def test_screened_pairs_have_p_one_and_are_not_counted():
    data = chain(1000)
    fit = ar.ancestor_regression(data, 1, test="independence")
    correlated = np.abs(np.corrcoef(ols.step_one(data, 1)[0, 1:].T)) > 1.2 * np.sqrt(np.log(999) / 999)
    assert_array_equal(fit.p_values[0] < 1, correlated & ~np.eye(3, dtype=bool))
    for graph in (fit.instantaneous_graph(), ar.instantaneous_graph(fit.p_values)):
        assert graph.adjusted_p_values.loc["x2", "x1"] == pytest.approx(2 * fit.p_values[0].loc["x2", "x1"], abs=0)


@pytest.mark.parametrize(
    ("test", "noise"),
    [("independence", "paper"), ("independence", "lognormal"), ("robust", "paper"), ("robust", "shared_volatility")],
)
def test_null_p_values_are_uniform_or_conservative(test, noise):
    """The true edge is x1 -> x2, so every test of x2 -> x1 is a true null."""
    model, runs = ar.SVAR([[[0, 0], [0.8, 0]], [[0.4, 0], [0.3, 0.4]]]), 300
    fits = (
        ar.ancestor_regression(model.simulate(2000, noise=noise, seed=i), 2, test=test, checks=False)
        for i in range(runs)
    )
    p = np.array([fit._record.p[:, 0, 1] for fit in fits])
    for level in (0.01, 0.05, 0.25):
        assert ((p < level).mean(axis=0) < binomial_limit(level, runs)).all()
    assert (p < 1).all(), "a pair that the screen removes would pass without being tested"


@pytest.mark.parametrize(
    ("test", "noise", "power"),
    [
        ("independence", "paper", [0.86, 0.92]),
        ("independence", "t3", [0.9, 0.9]),
        ("robust", "shared_volatility", [0.4, 0.7]),
    ],
)
def test_error_rate_and_power_on_the_papers_models(test, noise, power):
    table = ar.study(ar.paper_models()[:200], 1000, methods=test, noise=noise, n_jobs=1).table()
    assert (table["fwer"] < binomial_limit(0.05, 200)).all()
    assert (table["power"] > power).all()


def test_netsim_7(shared_data):
    fit = ar.ancestor_regression(ar.read_series(shared_data / "netsim/timeseries7.csv"), 2, test="independence")
    assert pairs_of(fit.instantaneous_graph()) == {(str(i), str(j)) for j in range(5) for i in range(j)}

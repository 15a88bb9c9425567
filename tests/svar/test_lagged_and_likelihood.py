import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.plain import ols, orders
from tests.samples import binomial_limit, chain


@pytest.mark.parametrize("lags", [1, 3])
def test_lagged_is_the_hc3_regression(small_blocks, lags):
    data = chain(1200, 4)
    data.iloc[[100, 487, 900]] = np.nan
    fit = ar.ancestor_regression(data, lags, test="lagged")
    for lead in range(1, lags + 1):
        design = sm.add_constant(np.hstack([data.shift(lead + back) for back in range(lags + 1)]))
        whole = data["x1"].rolling(lead + lags + 1).count() == lead + lags + 1
        for effect in data:
            expected = sm.OLS(data[effect][whole].to_numpy(), design[whole]).fit(cov_type="HC3").tvalues[1:5]
            assert_allclose(fit.z_values[lead].loc[effect], expected, atol=1e-8)
    assert (fit._record.p[0] == 1).all()
    assert "directs nothing within a time step" in " ".join(str(fit).split())


def test_lagged_needs_a_lag():
    noise = np.random.default_rng(0).uniform(size=(500, 3))
    assert ar.ancestor_regression(noise, "bic").lags == 0
    assert ar.ancestor_regression(noise, "bic", test="lagged").lags == 1
    with pytest.raises(ValueError, match="needs a lag"):
        ar.ancestor_regression(noise, 0, test="lagged")


def test_lagged_holds_on_random_walks():
    rng, runs = np.random.default_rng(0), 200
    fits = (ar.ancestor_regression(rng.laplace(size=(300, 3)).cumsum(axis=0), 1, test="lagged") for _ in range(runs))
    assert np.mean([len(fit.summary_graph().edges) > 0 for fit in fits]) < binomial_limit(0.05, runs)


@pytest.mark.parametrize("noise", ["uniform", "exponential", "normal"])
def test_likelihood_against_all_orders(noise):
    x = ar.SVAR([np.tril(np.full((4, 4), 0.6), -1), 0.3 * np.eye(4)]).simulate(300, noise=noise, seed=1).to_numpy()
    innovations = ols.step_one(x, 1)[0, 1:]
    expected = orders.reversal_losses(innovations)
    distances = (innovations @ np.linalg.inv(np.cov(innovations.T, bias=True)) * innovations).sum(axis=1)
    if distances.max() - 4 > 0.08 * len(innovations):
        others = np.delete(innovations, distances.argmax(), axis=0)
        expected = np.minimum(expected, orders.reversal_losses(others - others.mean(axis=0)))
    assert_allclose(-np.log(ar.ancestor_regression(x, 1, test="likelihood")._record.p[0]), expected, atol=1e-6)


def test_likelihood_has_power_with_few_rows():
    table = ar.study(ar.paper_models()[:200], 300, methods="likelihood", n_jobs=1).table()
    assert (table["fwer"] < binomial_limit(0.05, 200)).all()
    assert (table["power"] > 0.83).all()


def test_too_many_linked_series_are_refused_and_auto_goes_on():
    data = ar.SVAR([np.eye(24, k=-1) * 0.6, 0.2 * np.eye(24)]).simulate(1500, noise="uniform", seed=0)
    with pytest.raises(ar.DataError, match=r"24 series are linked.*independence"):
        ar.ancestor_regression(data, 1, test="likelihood")
    assert ar.ancestor_regression(data, 1, test="auto").test == "independence"

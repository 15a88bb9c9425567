"""The regressions among many series, whose sums are shared, against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import ancestreg as ar


@pytest.fixture(scope="module")
def wide():
    data = ar.random_svar(12, seed=1).simulate(300, seed=1)
    data.iloc[150, 3] += 400  # a row with a leverage of nearly 1
    return data.to_numpy(), ar.causal_effects(data, 1, order=list(data), horizon=2, checks=False)


def hc3(response, *regressors):
    return sm.OLS(response, sm.add_constant(np.column_stack(regressors), prepend=False)).fit(cov_type="HC3")


@pytest.mark.parametrize("cause", [0, 3, 8, 11])
def test_local_projections(wide, cause):
    x, effects = wide
    found = effects.responses.query(f"cause == 'x{cause + 1}' and effect == 'x6' and horizon == 2").iloc[0]
    fit = hc3(x[3:, 5], x[1:-2, : cause + 1], x[:-3])
    assert_allclose(found[["lower", "upper"]].astype(float), fit.conf_int()[cause], rtol=1e-6)


@pytest.mark.parametrize("effect", [0, 3, 8, 11])
def test_direct_effects(wide, effect):
    x, effects = wide
    found = effects.direct.query(f"effect == 'x{effect + 1}' and lag == 1")
    fit = hc3(x[1:, effect], x[:-1], x[1:, :effect])
    assert_allclose(found["estimate"], fit.params[:12], rtol=1e-6)
    assert_allclose(found["std_error"], fit.bse[:12], rtol=1e-6)

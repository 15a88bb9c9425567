"""Live against `lm` and `p.adjust`, on data that no recorded case holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from parity_tests.recorded import P_TOLERANCE, Z_TOLERANCE

pytestmark = pytest.mark.r

WITH_LM = """
function(values, d, p, intercept) {
  x <- matrix(values, ncol = d)
  unexplained <- function(lead) {
    window <- embed(x, p + lead + 1)
    y <- window[, 1:d]
    design <- cbind(if (intercept) rep(1, nrow(y)), window[, -seq_len((lead + 1) * d), drop = FALSE])
    if (ncol(design)) resid(lm(y ~ design - 1)) else y
  }
  innovations <- unexplained(0)
  do.call(cbind, lapply(0:p, function(lead) {
    y <- unexplained(lead)^3
    earlier <- innovations[seq_len(nrow(y)), ]
    t(apply(y, 2, function(column) coef(summary(lm(column ~ earlier)))[-1, "t value"]))
  }))
}
"""


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(("d", "lags", "n"), [(2, 0, 50), (3, 1, 200), (6, 2, 1000), (4, 7, 400), (12, 1, 9000)])
def test_lm_and_p_adjust(r, d, lags, n, intercept):
    x = ar.random_svar(d, seed=n).simulate(n, seed=lags).to_numpy() + 0.5
    fit = ar.ancestor_regression(x, lags, intercept=intercept)
    z = r(WITH_LM)(r["as.double"](x.ravel("F").tolist()), d, lags, intercept)
    assert_allclose(fit.z_values, np.array(z), **Z_TOLERANCE)
    p = np.array(r("function(z) 2 * pnorm(-abs(z))")(z))
    assert_allclose(fit.p_values, p, **P_TOLERANCE)

    pairs = ~np.eye(d, dtype=bool)
    adjust = r("function(p, method) p.adjust(unlist(p), method)")
    # The smallest p-value after Benjamini and Yekutieli's adjustment is that of the paper's Algorithm 3.
    combined = [min(adjust(by_lag.tolist(), "BY")) for by_lag in p.reshape(d, -1, d).swapaxes(1, 2)[pairs]]
    for graph, raw in ((fit.instantaneous_graph(), p[:, :d][pairs].tolist()), (fit.summary_graph(), combined)):
        assert_allclose(graph.adjusted_p_values.to_numpy()[pairs], np.array(adjust(raw, "holm")), **P_TOLERANCE)


def test_the_geyser_data_are_those_of_mass(r):
    assert_allclose(ar.datasets.geyser(), np.array(r("as.matrix(MASS::geyser)")), rtol=1e-15)


WITH_ANOVA = """
function(values, d, p) {
  window <- embed(matrix(values, ncol = d), p + 1)
  past <- window[, -(1:d)]
  unlist(anova(lm(window[, 2] ~ past[, -seq(1, d * p, by = d)]), lm(window[, 2] ~ past))[2, c(5, 3, 1, 6)])
}
"""


def test_granger_is_the_f_test_of_anova(r):
    x = ar.random_svar(3, seed=2).simulate(200, seed=1).to_numpy()
    ours = ar.causal_effects(x, 3, checks=False).granger.query("cause == 'x1' and effect == 'x2'")
    theirs = r(WITH_ANOVA)(r["as.double"](x.ravel("F").tolist()), 3, 3)
    assert_allclose(ours[["statistic", "df1", "df2", "p_value"]].iloc[0], np.array(theirs), rtol=1e-8)

import os

import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from parity_tests.recorded import P_TOLERANCE, Z_TOLERANCE, assert_graph

pytestmark = [
    pytest.mark.r,
    pytest.mark.skipif(
        not os.environ.get("ANCESTREG_AUTHORS_DIR"),
        reason="ANCESTREG_AUTHORS_DIR names no checkout of cschultheiss/SVAR-Ancestor.",
    ),
]

CODE = """
source(input$loader)
lapply(input$cases, function(case) {
  colnames(case$x) <- paste0("x", seq_len(ncol(case$x)))
  fit <- authors$lin.anc.ts(case$x, degree = case$lags)
  now <- authors$instant.graph(fit, 0.05)
  list(
    z = fit$z.val, p = fit$p.val, instantaneous = list(graph = now$rec.ancs, alpha = now$alpha),
    summary = list(graph = authors$summary.graph(fit, 0.05), p_values = authors$summary.p.val(fit))
  )
})
"""


def test_fresh_data(rscript, request):
    cases = []
    for seed in range(40):
        noise = ("paper", "t3", "shared_volatility")[seed % 3]
        data = ar.random_svar(4 + seed % 7, seed=seed).simulate(200 + 50 * seed, noise=noise, seed=seed)
        cases.append({"x": data.to_numpy()[:, seed % 2 :].tolist(), "lags": 1 + seed % 4})
    theirs = rscript(CODE, {"loader": str(request.config.rootpath / "benchmarks/authors.R"), "cases": cases})
    for case, expected in zip(cases, theirs, strict=True):
        fit = ar.ancestor_regression(case["x"], case["lags"], intercept=False)
        assert_allclose(fit.z_values, expected["z"], **Z_TOLERANCE)
        assert_allclose(fit.p_values, expected["p"], **P_TOLERANCE)
        assert_graph(fit.instantaneous_graph(), expected["instantaneous"])
        assert_graph(fit.summary_graph(), expected["summary"])
    assert any(expected["instantaneous"]["alpha"] < 0.05 for expected in theirs), "no case had a cycle"

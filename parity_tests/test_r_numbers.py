"""R's numbers are Python's, bit for bit."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar
from parity_tests.recorded import CASES, P_TOLERANCE, Z_CASES, Z_TOLERANCE, data_of, power_of

pytestmark = pytest.mark.r

RECORDED = """
lapply(input, function(case) {
  x <- matrix(readBin(case$path, "double", 1e6), ncol = length(case$names), dimnames = list(NULL, case$names))
  f <- if (is.null(case$power)) tanh else case$power
  fit <- suppressWarnings(ancestor_regression(x, case$lags, targets = case$targets, f = f, intercept = FALSE))
  old <- AncReg(x, case$lags, case$targets, if (is.function(f)) f else function(u) sign(u) * abs(u)^f)
  list(
    fit = fit[c("z_values", "p_values")], instantaneous = instantaneous_graph(fit), summary = summary_graph(fit),
    old = old, old_now = instant_graph(old), old_p = summary_p.val(old), old_graph = summary_graph(old)
  )
})
"""


@pytest.fixture(scope="module")
def from_r(rscript, tmp_path_factory):
    folder, cases = tmp_path_factory.mktemp("cases"), {}
    for name, case in CASES.items():
        (folder / name).write_bytes(data_of(name).to_numpy(float).tobytes("F"))
        where = {"path": str(folder / name), "names": case["variables"], "power": power_of(case)}
        cases[name] = where | {"lags": case["lags"], "targets": case["targets"]}
    return rscript(RECORDED, cases)


@pytest.mark.parametrize("name", CASES)
def test_recorded_cases(from_r, name):
    # R calls the C library's tanh, as the module math does. NumPy has its own, which differs in the last bit.
    case, theirs = CASES[name], from_r[name]
    f = power_of(case) or np.vectorize(math.tanh)
    fit = ar.ancestor_regression(data_of(name), case["lags"], targets=case["targets"], f=f, intercept=False)
    assert_array_equal(theirs["fit"]["z_values"], fit.z_values)
    assert_array_equal(theirs["fit"]["p_values"], fit.p_values)
    for graph in (fit.instantaneous_graph(), fit.summary_graph()):
        for field in ("adjacency", "p_values", "adjusted_p_values", "alpha"):
            assert_array_equal(theirs[graph.kind][field], getattr(graph, field))


@pytest.mark.parametrize("name", Z_CASES)
def test_ancreg_gives_the_recorded_z_and_p_values(from_r, name):
    case, theirs = CASES[name], from_r[name]
    assert_allclose(theirs["old"]["z.val"], case["z_values"], **Z_TOLERANCE)
    assert_allclose(theirs["old"]["p.val"], case["p_values"], **P_TOLERANCE)


@pytest.mark.parametrize("name", [name for name in CASES if "instantaneous" in CASES[name]])
def test_ancreg_gives_the_recorded_graphs(from_r, name):
    case, theirs = CASES[name], from_r[name]
    assert_array_equal(theirs["old_now"]["rec.ancs"], case["instantaneous"]["graph"])
    assert_allclose(theirs["old_now"]["alpha"], case["instantaneous"]["alpha"], **P_TOLERANCE)
    if "summary" in case:
        assert_array_equal(theirs["old_graph"], case["summary"]["graph"])
        assert_allclose(theirs["old_p"], case["summary"]["p_values"], **P_TOLERANCE)


def test_simulation_and_every_test_with_gaps_groups_and_covariates(rscript):
    theirs = rscript("""
        data <- simulate(random_svar(5, seed = 2), 80000, noise = "t3", seed = 3)
        data$x2[seq(10, 80000, 1000)] <- NA
        data$who <- rep(c("a", "b"), each = 40000)
        lapply(c("ols", "independence", "robust"), function(test) suppressWarnings(ancestor_regression(
          data, "bic", test = test, max_lags = 3, groups = "who", covariates = "x1", trend = TRUE, seasons = 4
        ))[c("z_values", "text")])
    """)
    data = ar.random_svar(5, seed=2).simulate(80_000, noise="t3", seed=3).assign(who=np.repeat(["a", "b"], 40_000))
    data.iloc[9::1000, 1] = np.nan
    options = {"max_lags": 3, "groups": "who", "covariates": "x1", "trend": True, "seasons": 4}
    for test, result in zip(("ols", "independence", "robust"), theirs, strict=True):
        fit = ar.ancestor_regression(data, "bic", test=test, **options)
        assert_array_equal(result["z_values"], fit.z_values)
        assert result["text"] == str(fit)


def test_a_study_with_one_worker_two_and_a_dask_cluster(rscript, client):
    code = """
        run <- function(...) {
          methods <- c("ols", "robust", "lingam")
          study_curves(study(paper_models()[1:12], c(200, 500), methods, hidden = 1, seed = 3, ...))
        }
        cluster <- reticulate::import("dask.distributed")$Client(input)
        tables <- list(run(n_jobs = 1), run(n_jobs = 2), run(executor = cluster))
        cluster$close()
        tables
    """
    expected = ar.study(ar.paper_models()[:12], [200, 500], methods=["ols", "robust", "lingam"], hidden=1, seed=3)
    for table in rscript(code, client.scheduler.address):
        pd.testing.assert_frame_equal(pd.DataFrame(table), expected.curves(), check_exact=True, check_dtype=False)


def test_fresh_models_from_pcalg(rscript):
    theirs = rscript("""
        set.seed(1)
        if (requireNamespace("pcalg", quietly = TRUE)) lapply(1:25, function(seed) {
          graph <- pcalg::randomDAG(8, 0.3, lB = 0.5, uB = 1)
          model <- as_svar(graph, diag(0.05, 8))
          fit <- suppressWarnings(ancestor_regression(simulate(model, 1000, seed = seed), 1))
          list(weights = pcalg::wgtMatrix(graph), truth = ancestors(model), z = fit$z_values)
        })
    """)
    if not theirs:
        pytest.skip("pcalg is not installed, and Debian has no package of it.")
    for seed, result in enumerate(theirs, 1):
        model = ar.SVAR([result["weights"], 0.05 * np.eye(8)])
        assert_array_equal(result["truth"], model.ancestors(0))
        assert_array_equal(result["z"], ar.ancestor_regression(model.simulate(1000, seed=seed), 1).z_values)


def test_r_draws_every_figure_from_its_kept_table(rscript, request):
    code = """
        pdf(NULL)
        lapply(c("target", "network", "hidden", "large", "large_hidden"), function(name) {
          figure <- paper_figure(name, data = read.csv(file.path(input, paste0(name, ".csv"))))
          withCallingHandlers(print(figure), warning = stop)
          nrow(ggplot2::ggplot_build(figure)$layout$layout)
        })
    """
    assert np.ravel(rscript(code, str(request.config.rootpath / "docs/figures"))).tolist() == [2, 2, 2, 4, 4]

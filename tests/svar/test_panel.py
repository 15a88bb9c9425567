import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student

import ancestreg as ar
from tests.plain import jackknife as plain
from tests.samples import recursion


def panel(count, rows, own_lag=0.4, spread=0.0):
    rng = np.random.default_rng(0)
    slopes = [[[own_lag, 0], [0.3 + spread * rng.standard_normal(), own_lag]] for _ in range(count)]
    noises = rng.laplace(size=(count, rows + 50, 2))
    series = [recursion(noise, [np.zeros((2, 2)), np.array(one)]) for noise, one in zip(noises, slopes, strict=True)]
    return [values[50:] + rng.normal(0, 3, 2) for values in series]


def check_of(result, name="recordings"):
    return result.diagnostics.set_index("check").loc[name]


def test_estimates_are_the_half_panel_jackknife_and_errors_are_clustered():
    data = panel(12, 41, spread=0.2)
    rows = [plain.windows(one, 1) for one in data]
    estimate, error = plain.jackknife(lambda kept: plain.half_panel(rows, kept), [[k] for k in range(12)])
    direct = ar.causal_effects(data, 1, instantaneous=False, panel=True).direct.query("lag == 1")
    assert_allclose(direct["estimate"], estimate.T.ravel(), atol=1e-7)
    assert_allclose(direct["upper"], (estimate + student.isf(0.025, 11) * error).T.ravel(), atol=1e-7)
    fit = ar.ancestor_regression(data, 1, panel=True)
    assert fit.test == "lagged"
    assert_allclose(fit.p_values[1], 2 * student.sf(np.abs(estimate / error), 11), 1e-5)
    totals = ar.causal_effects(data, 1, instantaneous=False, panel=True).totals  # with one lag, Hotelling's test is t²
    assert_allclose(totals["p_value"], 2 * student.sf(np.abs(estimate / error), 11)[[1, 0], [0, 1]], 1e-5)


def test_persistent_recordings_count_like_the_others():
    """Pooled, the half with an own lag of 0.9 would have five sixths of the weight, and give 0.76."""
    data = panel(5, 3000, own_lag=0.9) + panel(5, 3000, own_lag=0.1)
    effects = ar.causal_effects(data, 1, instantaneous=False, panel=True, time_effects=False)
    assert effects.direct["estimate"].iloc[0] == pytest.approx(0.5, abs=0.03)


def test_the_bias_of_short_recordings_is_gone():
    data = panel(300, 30, own_lag=0.7)
    pooled, corrected = (
        ar.causal_effects(data, 1, instantaneous=False, panel=as_panel).direct["estimate"].iloc[0]
        for as_panel in (False, True)
    )
    assert pooled == pytest.approx(0.7 - 1.7 / 29, abs=0.02)  # Nickell's formula
    assert corrected == pytest.approx(0.7, abs=0.025)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ((20, 50, 0.8), "are short.*Set panel=True"),
        ((12, 1000, 0.4, 0.2), "differ in how 'x2' follows 'x1'.*Set panel=True"),
        ((4, 1000, 0.4, 0.3), "differ.*fit each alone"),
    ],
)
def test_the_check_names_the_fault_and_its_remedy(design, words):
    with pytest.warns(ar.AssumptionWarning, match=words):
        ar.ancestor_regression(panel(*design), 1, test="ols")


def test_long_recordings_that_share_their_coefficients_pass():
    assert check_of(ar.ancestor_regression(panel(12, 1000), 1))["passed"]


def test_the_constants_of_short_recordings_are_no_autocorrelation():
    assert check_of(ar.ancestor_regression(panel(300, 20), 1, panel=True), "autocorrelation")["passed"]


def test_local_projections_are_left_empty_and_auto_counts_the_recordings():
    effects = ar.causal_effects(panel(10, 40), 1, panel="auto")
    assert effects.responses["estimate"].isna().all()
    assert effects.responses["implied_upper"].notna().all()
    assert not ar.causal_effects(panel(9, 40), 1, panel="auto").panel

"""The small steps between a fit and its printed numbers, each beside its closed form."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.analysis.checks.inputs import Comparison
from ancestreg.analysis.checks.window import placebo_dates
from ancestreg.analysis.findings import Response
from ancestreg.analysis.traces import thinned
from ancestreg.data.adjustments import calendar_terms as kinds
from ancestreg.data.adjustments.request import Adjustment
from ancestreg.outcome.controls import pooled
from ancestreg.outcome.leftovers import Split
from ancestreg.outcome.level import TargetChange
from ancestreg.results.change import size_sentences
from ancestreg.results.discovery.plots import curve_panels
from tests.made_up import tables


def ones_of(kind, *dates):
    days = np.array(dates, dtype="datetime64[D]").astype(float)
    columns = kinds.columns_of([Adjustment(kind)], kinds.CalendarTimes(days))
    return [np.flatnonzero(row).tolist() for row in columns.toarray()]


def test_the_last_days_of_every_month_share_their_columns():
    dates = ("2021-02-25", "2021-02-26", "2021-02-28", "2020-02-28", "2021-04-30", "2021-05-31")
    assert ones_of(kinds.DAY_OF_MONTH, *dates) == [[24], [25, 33], [27, 31], [27, 32], [29, 31], [30, 31]]


def test_weeks_count_from_the_nearer_new_year():
    dates = ("2021-01-07", "2021-01-08", "2021-12-24", "2021-12-25", "2020-12-24", "2020-12-25")
    assert ones_of(kinds.WEEK_OF_YEAR, *dates) == [[0], [1], [50], [51], [50], [51]]


def test_the_sure_share_of_a_change_takes_off_two_standard_errors():
    sizes = Split(np.arange(3), np.array([1, 2, 4.0]), np.array([0.1, 9, 0.15]))
    assert Comparison("x", "y", sizes, [], "", False).sure_share == pytest.approx((3 - 2 * 0.5) / 4)


def response_with(estimate, margin):
    return Response(np.subtract(estimate, margin), np.array(estimate), np.add(estimate, margin))


def test_a_response_settles_within_two_per_cent_or_a_share_of_its_margin():
    rising = 1 - 0.8 ** np.arange(100)
    assert response_with(rising, 0.001).settling_horizon() == (18, True)  # 0.8¹⁸ < 0.02 < 0.8¹⁷
    assert response_with(rising, 0.5).settling_horizon() == (12, True)  # 0.8¹² < 0.15 · 0.5 < 0.8¹¹
    assert response_with(rising[:10], 0.001).settling_horizon() == (9, False)


def test_the_last_significant_horizon():
    assert response_with([9, 9, 2.6, 2.55, 2, 0, 0, 0], 1.96).last_significant == 4
    assert response_with([0, 1.9, 0], 1.96).last_significant is None


def test_a_long_trace_has_the_means_of_its_known_values():
    values = np.arange(1600.0)
    values[[1, 2, 3]] = np.nan
    assert_allclose(thinned(values)[:3], [0, np.nan, 4.5])


def test_pooled_controls_have_weights_that_add_up_to_one():
    controls = np.random.default_rng(0).normal(size=(50, 3))
    mean = controls @ [0.25, 0.75, 0]
    assert_allclose(pooled(mean + 7, controls, np.arange(30)), mean, atol=1e-5)


def change_with(placebos=()):
    path = np.array([[120.0], [100], [5]])
    return TargetChange(
        0, 90, 120, 4, np.array([20.0, 15, 25]), 0.001, path, np.array([10.0]), np.array(placebos), 80, 120, 90
    )


@pytest.mark.parametrize("n_claimed", [1, 2, 3])
def test_the_placebo_dates_have_a_binomial_test(n_claimed):
    placebos = [[0, 2, 1, 3], [0, -2, -3, -1], [0, 2, 1, 3]][:n_claimed] + [[0, 0, -1, 1]] * (5 - n_claimed)
    (check,) = placebo_dates([change_with(placebos)], ["y"], 0.05, warns=True)
    assert check.passed == (stats.binomtest(n_claimed, 5, 0.05, "greater").pvalue > 0.03)


def test_a_change_is_printed_as_a_share_of_what_was_expected_and_as_a_total():
    assert size_sentences(SimpleNamespace(names=["y"], log=[], inputs=["x"], window=range(4)), change_with()) == [
        "was 20 higher than expected (15 to 25), which is 20%. In all, that is 80 more.",
        "It averaged 120, against 90 in the normal rows. The inputs alone would have moved it: x by +10.",
    ]


def test_effects_of_a_logged_cause_are_printed_for_one_per_cent():
    rng = np.random.default_rng(0)
    price = np.exp(rng.laplace(size=500))
    data = pd.DataFrame({"price": price, "sales": 1000 * np.log(price) + rng.laplace(size=500)})
    words = " ".join(str(ar.causal_effects(data, 0, inputs="price", log="price", horizon=0)).split())
    assert "price raises sales by 9.95" in words  # 1000 · log 1.01


@pytest.fixture(scope="module")
def kinked():
    rng = np.random.default_rng(0)
    x = rng.integers(5, 16, 3000).astype(float)  # so that the kink is one of the knots that are tried
    data = pd.DataFrame({"x": x, "y": np.maximum(3 * (x - 10), 10 - x) + rng.normal(size=3000)})
    return data, ar.discover(data, inputs="x", horizon=0)


def test_a_curve_is_drawn_from_its_first_knot_with_the_slopes_of_its_table(kinked):
    data, found = kinked
    dots, line = curve_panels(found._record)[0].lines
    left, right = found.curves.itertuples()
    distance = line.x - left.end
    assert_allclose(line.y, np.maximum(3 * (line.x - 10), 10 - line.x), atol=0.35)
    assert_allclose(line.lower, distance * np.where(distance < 0, left.upper, right.lower), atol=1e-9)
    assert_allclose(line.upper, distance * np.where(distance < 0, left.lower, right.upper), atol=1e-9)
    assert np.std(dots.y - np.interp(dots.x, line.x, line.y)) == pytest.approx(1, rel=0.1)
    assert found._record.findings.traces[0].share == pytest.approx(1 - 1 / data["y"].var(), abs=0.005)


def test_the_size_of_a_curved_edge_is_the_slope_of_a_line_through_all_rows(kinked):
    data, found = kinked
    assert found.edges["size"].item() == pytest.approx(np.polyfit(data["x"], data["y"], 1)[0], abs=0.01)


def test_the_first_response_is_that_at_the_delay_and_the_size_that_at_the_horizon():
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    found = ar.discover(pd.DataFrame({"x": x, "y": lfilter([0, 1], [1, -0.5], x) + 0.2 * noise}), inputs="x", horizon=4)
    driver, sizes = found.drivers.iloc[0], found.sizes[["lower", "estimate", "upper"]]
    assert driver[["first_lower", "first", "first_upper"]].tolist() == sizes.loc[1].tolist()
    assert driver[["lower", "size", "upper"]].tolist() == sizes.loc[4].tolist()
    assert_allclose(sizes.loc[[1, 4]], [[1] * 3, [1.875] * 3], rtol=0.03)


def test_the_intervals_of_two_correlated_inputs_are_those_of_hc2():
    common, own_u, own_v, noise = np.random.default_rng(0).normal(size=(4, 3000))
    inputs = pd.DataFrame({"u": common + 0.4 * own_u, "v": common + 0.4 * own_v})
    outcome = inputs.sum(axis=1) + 0.3 * (own_u - own_v) * noise
    drivers = ar.discover(inputs.assign(y=outcome), inputs=["u", "v"]).drivers
    expected = sm.OLS(outcome, sm.add_constant(inputs)).fit(cov_type="HC2").conf_int().loc[drivers["cause"]]
    assert_allclose(drivers["first_upper"] - drivers["first_lower"], expected[1] - expected[0], rtol=0.03)


@pytest.mark.parametrize("unit", [1000, 1e30])
def test_calendar_terms_are_taken_out_in_any_units(unit):
    data, arguments = tables.weekday_profile(np.random.default_rng(0))
    found, rescaled = (ar.discover(factor * data, **arguments) for factor in (1, unit))
    assert "weekend" in set(found.adjustments["kind"])
    assert_allclose(rescaled.pairs["strength"], found.pairs["strength"], rtol=1e-5)


def test_the_band_of_a_series_without_memory_is_the_normal_one():
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(100, 5, 3020)})
    path = ar.what_changed(data, start=3000, alpha=0.1).path
    assert_allclose(path["upper"] - path["expected"], stats.norm.ppf(0.95) * 5, rtol=0.05)

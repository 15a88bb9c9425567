"""For the rules that none of the benchmarks' cases needs: a table on which the answer is wrong without the rule."""

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.made_up.tables import PANEL, delayed, long_table, memory, table

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def failed(result):
    return {check.name for check in result._record.checks if not check.passed}


def claims(found):
    edges = found.edges[found.edges["evidence"] != "weak"]
    return dict(zip(zip(edges["cause"], edges["effect"], strict=True), edges["evidence"], strict=True))


def test_a_fee_that_follows_the_day_of_the_month_stays_a_series(rng):
    data = table(memory(rng.laplace(size=(900, 2))), "D")
    data["fee"] = rng.normal(size=32)[data.index.day]
    data["a"] += data["fee"]
    assert "day of month" not in set(ar.discover(data).adjustments["kind"])


def test_a_timetable_that_is_sharp_to_five_minutes_makes_no_edge(rng):
    data = table(memory(rng.laplace(size=(28 * 288, 2))), "5min")
    minute = data.index.hour * 60 + data.index.minute
    is_open = (minute >= 490) & (minute < 1030) & (data.index.day_of_week < 5)
    data += 8 * np.column_stack([is_open, np.roll(is_open, 1)])
    assert claims(ar.discover(data)) == {}


def test_a_level_shift_between_the_sampled_stretches_is_found_at_its_row(rng):
    values = memory(rng.laplace(size=(200_000, 2)))
    values[123_456:] += 10
    assert list(ar.ancestor_regression(values, 1, shifts="auto", checks=False).adjustments["time"]) == [123_456]


def test_a_rating_is_advised_no_logarithm(rng):
    ratings = np.exp(0.3 * memory(rng.normal(size=(1000, 2)), 0.9) + 0.4).round().clip(1, 7)
    assert "logarithms" not in failed(ar.discover(table(ratings)))


def test_shocks_that_a_panel_hardly_shares_are_no_warning(rng):
    shocks = rng.laplace(size=(200, 40, 2)) + 0.14 * rng.normal(size=(40, 1))  # 1% of the variance
    assert "shared shocks" not in failed(ar.discover(long_table(memory(shocks, axis=1)), **PANEL))


def test_two_of_four_series_with_a_shared_volatility_get_the_robust_test(rng):
    shocks = np.column_stack([rng.normal(size=(2000, 2)), rng.laplace(size=(2000, 2))])
    shocks[:, :2] *= np.exp(0.5 * rng.normal(size=(2000, 1)))
    shocks[:, 1] += 0.6 * shocks[:, 0]
    assert ar.ancestor_regression(memory(shocks), 1, test="auto").test == "robust"


def test_a_short_memory_in_few_rows_is_no_unit_root(rng):
    assert "stationarity" not in failed(ar.ancestor_regression(memory(rng.laplace(size=(30, 2)), 0.4), 1))


def test_a_coarsely_rounded_mean_is_a_copy(rng):
    values = memory(rng.laplace(size=(1000, 2)))
    rounded_mean = (2 * values.mean(axis=1)).round() / 2
    assert "collinearity" in failed(ar.ancestor_regression(np.column_stack([values, rounded_mean]), 1, test="ols"))


def test_a_dry_spell_is_no_frozen_logger(rng):
    rain = rng.exponential(size=(600, 2))
    rain[200:260] = 0
    assert "frozen values" not in failed(ar.ancestor_regression(rain, 1, test="robust"))


def test_one_large_shock_that_reaches_all_series_is_no_extreme_row(rng):
    shocks = rng.laplace(size=(1000, 2))
    shocks[500, 0] = 20
    shocks[:, 1] += 1.5 * shocks[:, 0]
    assert "extreme rows" not in failed(ar.ancestor_regression(memory(shocks), 1, test="independence"))


def test_a_panel_reaches_a_delay_beyond_lags_without_an_effect(rng):
    values = rng.laplace(size=(40, 80, 2))
    for time in range(4, 80):
        values[:, time] += 0.3 * values[:, time - 1]
        values[:, time, 1] += 0.3 * values[:, time - 4, 0]
    found = ar.discover(long_table(values), **PANEL)
    assert (found.fit.lags, list(claims(found))) == (4, [("a", "b")])


def test_under_a_common_factor_only_the_true_edge_is_claimed_and_it_is_strong(rng):
    values = 2 * memory(rng.laplace(size=(2000, 1)), 0.5) + rng.laplace(size=(2000, 8))
    values[:, 1] += 1.5 * delayed(values[:, 0], 1)
    assert claims(ar.discover(values)) == {("x1", "x2"): "strong"}


def test_a_curve_that_turns_round_keeps_both_slopes_in_each_group(rng):
    x = rng.normal(size=1000)
    data = pd.DataFrame({"x": x, "y": 2 * np.abs(x) + rng.laplace(size=1000), "site": np.repeat(["a", "b"], 500)})
    drivers = ar.discover(data, inputs="x", by="site").drivers
    assert drivers["size"].to_numpy() == pytest.approx([-2, 2, -2, 2], abs=0.5)

"""Cycles, the trend and shifts: what is chosen, what it costs, and what the checks advise."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.plain import ols
from tests.samples import binomial_limit, chain, recursion

AUTO = {"seasons": "auto", "trend": "auto", "shifts": "auto"}


def wave(period, n):
    return np.sin(2 * np.pi * np.arange(n) / period)


def plus(pattern, frequency=None):
    data = chain(len(pattern)) + np.outer(pattern, [1, -1.5, 2])
    return data.set_axis(pd.date_range("2020-01-01", periods=len(data), freq=frequency)) if frequency else data


def chosen(data, **options):
    return ar.ancestor_regression(data, 1, **AUTO | options).adjustments


def detail_of(name, result):
    return " ".join(result.diagnostics.query("check == @name and not passed")["detail"])


def test_clean_data_keep_everything():
    runs = 60
    assert np.mean([len(chosen(chain(500, seed=seed))) > 0 for seed in range(runs)]) < binomial_limit(0.01, runs)


@pytest.mark.parametrize(
    ("data", "periods"),
    [
        (plus(wave(7, 1100) + wave(365.25, 1100), "D"), [7, 365.25]),
        (plus(wave(24, 2000), "h"), [24]),
        (plus(wave(12, 240), "MS"), [12]),
        (plus(np.arange(600) % 12 == 3), [12]),  # its highest peak is a harmonic
        (plus(wave(11.3, 1000)), [11.3]),
    ],
)
def test_the_cycles_that_are_chosen(data, periods):
    found = chosen(data)
    assert set(found["kind"]) == {"cycle"}
    assert_allclose(found["period"], periods, rtol=2e-3)


def test_a_trend_and_a_shift_are_told_apart():
    assert list(chosen(plus(np.linspace(0, 3, 800)))["kind"]) == ["trend"]
    found = chosen(plus(4.0 * (np.arange(800) >= 300), "D"))
    assert found[["kind", "time"]].values.tolist() == [["shift", pd.Timestamp("2020-10-27")]]


@pytest.mark.parametrize("seed", range(5))
def test_a_step_that_the_lags_mostly_absorb_is_found_at_its_very_row(seed):
    found = chosen(chain(600, seed=seed) + 5.0 * (np.arange(600) >= 301)[:, None])
    assert found[["kind", "time"]].values.tolist() == [["shift", 301]]


def test_a_few_wild_rows_after_a_shift_are_no_level_of_their_own():
    pattern = 4.0 * (np.arange(800) >= 300)
    pattern[305:309] += 15
    assert len(chosen(plus(pattern), seasons=None, trend=False)) == 1


def test_a_step_of_one_series_is_left_in():
    data = chain(800)
    data.loc[400:, "x3"] += 2
    assert chosen(data, trend=False, seasons=None).empty


def test_waves_count_as_regressors():
    """Periods of 3 and 4 have all their harmonics: together a constant for each step of both."""
    data, step = chain(100), np.arange(100)
    dummies = np.column_stack([step % 3 == 0, step % 3 == 1, step % 4 == 0, step % 4 == 1, step % 4 == 2])
    design = np.column_stack([data.shift(), dummies, np.ones(100)]).astype(float)
    expected = sm.OLS(data["x3"], design, missing="drop").fit(cov_type="HC3")
    direct = ar.causal_effects(data, 1, instantaneous=False, seasons=[3, 4]).direct.query("effect == 'x3' and lag == 1")
    assert_allclose(direct["estimate"], expected.params[:3], atol=1e-9)
    assert_allclose(direct["std_error"], expected.bse[:3], atol=1e-9)


def test_a_shift_parts_the_rows_as_recordings_do_and_costs_a_degree_of_freedom():
    data = plus(3.0 * (np.arange(300) >= 120), "D")
    expected = ols.z_values(data, 2, recording=np.arange(300) >= 120)[:, :3]
    degrees = 300 - 2 * 2 - 4
    found = ar.ancestor_regression(data, 2, shifts="2020-04-30").z_values[0]
    assert_allclose(found, expected * np.sqrt((degrees - 1) / degrees), atol=1e-8)


def test_each_recording_has_its_own_place_in_the_calendar():
    whole = plus(3 * wave(7, 1200) ** 3, "D")
    fit = ar.ancestor_regression([whole[:400], whole[403:800], whole[805:]], 1, seasons="auto")
    assert list(fit.adjustments["period"]) == [7]
    assert not detail_of("seasons", fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasons": 1.5}, "from 2 on"),
        ({"seasons": [7, 1]}, "from 2 on"),
        ({"seasons": "weekly"}, "number of steps"),
        ({"seasons": [7, 5000]}, "far longer than the data"),
        ({"trend": "linear"}, "true, false or"),
        ({"shifts": "2031-01-01"}, "outside the data, which run from 2020-01-01"),
        ({"shifts": 30}, "times like those of the data"),
        ({"seasons": [23, 24, 19]}, "rows"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ar.ancestor_regression(plus(np.zeros(60), "D"), 1, **options)


def test_the_advice_names_the_calendars_period_and_never_what_is_set():
    data = plus(2 * wave(32, 96 * 60) + wave(96, 96 * 60), "15min")
    assert "Set seasons=96" in detail_of("seasons", ar.ancestor_regression(data, 1, test="ols"))
    advice = detail_of("seasons", ar.ancestor_regression(data, 1, test="ols", seasons=32))
    assert advice.endswith('Set seasons="auto".')


def test_a_system_that_follows_a_wandering_input_is_not_told_to_take_differences():
    noise = np.random.default_rng(0).laplace(size=(1000, 2))
    following = recursion(noise, [np.zeros((2, 2)), np.array([[1, 0], [0.5, 0.5]])])
    assert "differences" not in detail_of("stationarity", ar.ancestor_regression(following, 1, test="ols"))
    assert "differences" in detail_of("stationarity", ar.ancestor_regression(noise.cumsum(axis=0), 1, test="ols"))


def test_a_spread_that_changes_with_the_season_is_seen():
    noise = np.random.default_rng(0).uniform(-1, 1, (600, 2)) * (1.5 + wave(12, 600))[:, None]
    assert "with a period of 12 time" in detail_of(
        "seasonal spread", ar.ancestor_regression(noise, 1, test="ols", seasons=12)
    )


def test_skewed_noise_is_no_seasonal_spread():
    noises = np.random.default_rng(0).lognormal(size=(40, 600, 3))
    failed = [
        bool(detail_of("seasonal spread", ar.ancestor_regression(noise, 1, test="ols", seasons=4))) for noise in noises
    ]
    assert np.mean(failed) < binomial_limit(0.01, len(noises))


@pytest.mark.parametrize("seasons", [4, [4, 7]])
def test_a_seasonal_spread_makes_auto_choose_the_robust_test(seasons):
    noise = np.random.default_rng(0).uniform(-1, 1, (600, 2))
    noise[:, 0] *= 1 + 0.4 * wave(4, 600)
    assert ar.ancestor_regression(noise, 1, seasons=seasons, test="auto").test == "robust"


def test_a_seasonality_that_grows_in_a_line_is_taken_out_whole():
    """The shocks are then the noise, as the drift's terms span an amplitude that changes linearly."""
    days, noise = np.arange(560), np.random.default_rng(0).normal(size=(560, 2))
    profile = (days % 7 == 5) * (10 + 20 * days / 560)
    data = pd.DataFrame(noise + profile[:, None], pd.date_range("2021-01-04", periods=560), ["a", "b"])
    found = ar.discover(data, lags=1)
    assert "drift" in set(found.adjustments["kind"])
    shocks = found.effects.structural_shocks(data)
    assert np.abs(shocks.to_numpy() - noise[1:]).mean() < 0.2

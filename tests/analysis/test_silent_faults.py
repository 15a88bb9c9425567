"""Data that break the model get a warning that names the cause, and advice that works."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.command.main import main
from tests.made_up import reported, simulated
from tests.outcomes import claimed, failures, mended


def found_in(case, seed=0, **changes):
    data, arguments = case(seed)
    return ar.discover(data, **arguments | changes)


def memory(rng, shape, own_lag=0.5):
    return lfilter([1], [1, -own_lag], rng.normal(size=shape), axis=0)


@pytest.mark.parametrize(
    ("data", "an_input"),
    [
        (simulated.input_under_feedback(0)[0], "valve"),
        (reported.valve_under_control(), "valve"),
        (reported.effect_before_event(), "event"),
        (reported.promotion_only_moves_sales(), "promo"),
    ],
)
def test_a_false_input_warns_with_both_explanations(data, an_input):
    with pytest.warns(ar.AssumptionWarning, match="under feedback.*common cause.*anticipated"):
        found = ar.discover(data, inputs=an_input)
    assert "FAIL feedback" in str(found).splitlines()[3]


def test_an_anticipated_event_has_its_size_once_it_is_moved():
    data = reported.effect_before_event()
    found = ar.discover(data.assign(event=data["event"].shift(-3)), inputs="event")
    true_lags = np.column_stack([np.ones(len(data)), *(data["event"].shift(-lead) for lead in (1, 2, 3))])[:-3]
    by_least_squares = np.linalg.lstsq(true_lags, data["tickets"][:-3], rcond=None)[0][1:].sum()
    assert (failures(found), found.drivers["size"].item()) == ({}, pytest.approx(by_least_squares, abs=1))


def test_weather_series_that_lead_each_other_do_not_warn():
    rng = np.random.default_rng(0)
    pressure = memory(rng, 1000, 0.8)
    rain = memory(rng, 1000) - 0.6 * np.roll(pressure, 1)
    data = pd.DataFrame({"pressure": pressure, "rain": rain, "river": memory(rng, 1000) + np.roll(rain, 1)})
    assert failures(ar.discover(data, inputs=["pressure", "rain"])) == {}


@pytest.mark.parametrize(
    ("case", "name"), [(reported.pump_set_in_steps, "pump"), (reported.campaign_two_months_in_three, "on")]
)
def test_a_planned_input_fails_no_check(case, name):
    assert failures(ar.discover(case(), inputs=name)) == {}


def test_partly_filled_steps_warn_and_their_remedy_works(tmp_path):
    data, arguments = simulated.every_with_outages(0)
    assert "lack hours of the day" in failures(ar.discover(data, **arguments))["uneven steps"]
    data.rename_axis("time").to_csv(tmp_path / "in.csv")
    assert "uneven steps" in failures(ar.discover(tmp_path / "in.csv", **arguments))
    full_days = data[data.groupby(data.index.date)["x"].transform("size") == 24]
    mended = ar.discover(full_days, **arguments)
    assert (claimed(mended), failures(mended)) == ([], {})


def test_months_that_differ_in_their_weekends_warn_and_their_remedy_works():
    assert 'every="4W"' in failures(found_in(simulated.every_month_with_weekends))["uneven steps"]
    mended = found_in(simulated.every_month_with_weekends, every="4W")
    assert (claimed(mended), "uneven steps" in failures(mended)) == ([], False)


def test_eight_spikes_are_wild_values():
    assert "8 values of" in mended(found_in(simulated.eight_spikes_in_an_input))


def test_holidays_in_under_two_years_warn_and_their_remedy_works():
    data, _ = simulated.holidays_in_under_two_years(0)
    assert "not the same in a few rows" in failures(ar.discover(data))["special days"]
    holidays = np.isin(np.arange(500), [20, 109, 120, 149, 160, 275, 357, 358, 364, 385, 465, 485])
    marked = data.assign(eve=1.0 * np.roll(holidays, -1))
    assert claimed(ar.discover(marked, covariates="eve")) == []


def test_shocks_that_a_panel_shares_advise_time_effects():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=61)
    recordings = [
        pd.DataFrame(memory(rng, (60, 2)) + np.column_stack([shocks[1:], shocks[:-1]]), columns=["x", "y"]).assign(
            id=number, t=range(60)
        )
        for number in range(30)
    ]
    arguments = {"data": pd.concat(recordings), "groups": "id", "time": "t"}
    assert "time_effects=True" in failures(ar.discover(**arguments, time_effects=False))["shared shocks"]
    found = ar.discover(**arguments, time_effects=True)
    assert claimed(found) == []
    assert failures(found) == {}


@pytest.mark.parametrize(
    ("code", "draw"), [(9999, lambda rng: rng.poisson(0.2, 600)), (99, lambda rng: rng.normal(20, 4, 600))]
)
def test_a_code_that_fills_most_of_a_column_warns(code, draw):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"a": np.where(np.arange(600) % 3 + rng.integers(0, 2, 600) > 0, code, draw(rng)), "b": memory(rng, 600)}
    )
    assert f"of 'a' are {code}" in failures(ar.ancestor_regression(data, 1, test="ols"))["missing code"]


def test_like_recordings_are_rarely_said_to_differ():
    prints = [str(found_in(simulated.like_recordings_said_to_differ, seed)) for seed in range(10)]
    assert sum("recordings differ" in text for text in prints) <= 2


@pytest.mark.parametrize("terms", [{}, {"trend": True, "seasons": 7}])
def test_shocks_and_history_use_the_fitted_constants(terms):
    data = ar.datasets.gas_furnace()
    effects = ar.causal_effects(data, 4, inputs="InputGasRate", **terms)
    shifted = data.assign(CO2=data["CO2"] + 20 * (np.arange(len(data)) >= 200))
    shocks, later = effects.structural_shocks(data), effects.structural_shocks(shifted)
    assert_allclose(later.loc[:199], shocks.loc[:199], atol=1e-9)
    assert later.loc[200, "CO2"] - shocks.loc[200, "CO2"] == pytest.approx(20)
    assert_allclose(effects.structural_shocks(data[100:]), shocks.loc[104:], atol=1e-9)


def test_logarithms_are_advised_first_where_they_fit_better_and_nowhere_else():
    rng = np.random.default_rng(0)
    price = memory(rng, 400, 0.9)
    data = pd.DataFrame({"price": 20 + price, "sales": np.exp(8 - 0.6 * price + 0.2 * memory(rng, 400))})
    assert "note logarithms" in str(ar.discover(data, inputs="price")).splitlines()[3]
    season = 1 + np.sin(np.arange(400) / 60)
    celsius = 3 + 10 * season + (0.9 + 0.6 * season) * rng.normal(size=400)
    rating = np.clip(np.rint(1 + 2 * season + (0.3 + 0.5 * season) * rng.normal(size=400)), 1, 7)
    others = ar.discover(pd.DataFrame({"celsius": celsius, "rating": rating, "y": memory(rng, 400)}), inputs="celsius")
    assert "logarithms" not in list(others.diagnostics["check"])


def test_too_few_rows_are_not_told_to_use_more_lags():
    noise = np.random.default_rng(0).normal(size=(90, 8))
    found = ar.discover(lfilter([1], [1, 0, 0, 0, 0, 0, -0.9], noise, axis=0), lags=2, seasons=False)
    assert {"rows", "autocorrelation"} <= set(failures(found))
    assert "Use more lags" not in " ".join(str(found).split())
    assert "FAIL rows" in str(found).splitlines()[3]


def test_no_calendar_is_taken_out_of_a_flood_or_of_two_days():
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=24 * 400, freq="h")
    river = pd.DataFrame(memory(rng, (len(hours), 2), 0.9), hours)
    river.iloc[2000:2048, 0] += lfilter([1], [1, -0.9], np.repeat([6.0, -6], 24))
    assert not ar.discover(river, lags=2).adjustments["kind"].str.contains("of month").any()
    wave = 3 * np.sin(2 * np.pi * np.arange(48) / 24)[:, None]
    assert "day" not in set(ar.discover(pd.DataFrame(memory(rng, (48, 2)) + wave, hours[:48])).adjustments["name"])


def test_yes_and_no_one_excluded_pair_and_a_logged_covariate(tmp_path, capsys):
    rng = np.random.default_rng(0)
    is_on, size = rng.random(300) < 0.4, rng.normal(size=300)
    numbers = pd.DataFrame(
        {"promo": 1.0 * is_on, "size": size, "y": 2 * is_on + size + rng.normal(size=300), "z": memory(rng, 300)}
    )
    numbers.assign(promo=np.where(is_on, "Yes", "no"), size=np.exp(size)).to_csv(
        path := tmp_path / "in.csv", index=False
    )
    expected = ar.discover(numbers, inputs="promo", covariates="size", exclude=[("y", "z")])
    found = ar.discover(path, inputs="promo", covariates="size", log="size", exclude=("y", "z"))
    pd.testing.assert_frame_equal(found.drivers, expected.drivers)

    flags = f"--inputs promo --drop size --plot-curves {tmp_path}/curves.png --report {tmp_path}/report.html"
    assert main([str(path), *flags.split()]) == 0
    said = capsys.readouterr()
    assert ("On: raises y" in said.out, "No edge is curved" in said.err, (tmp_path / "report.html").exists()) == (
        True,
    ) * 3


def hourly(times):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 2)), times.rename("time"), ["a", "b"])


def test_daily_steps_of_trading_hours_point_to_working_days():
    times = pd.date_range("2024-01-01", periods=24 * 200, freq="h")
    data = hourly(times[(times.day_of_week < 5) & (times.hour >= 9) & (times.hour < 17)])
    assert 'every="B"' in " ".join(ar.discover(data, every="1D").notes)
    assert ar.discover(data, every="B", lags=1).n_obs == len(set(data.index.date)) - 1


def test_six_hours_start_at_midnight_in_summer_too(tmp_path):
    data = hourly(pd.date_range("2024-03-01", periods=24 * 90, freq="h", tz="Europe/Berlin"))
    data.to_csv(tmp_path / "in.csv")
    means = ar.read_series(tmp_path / "in.csv", every="6h")
    assert set(means.index.hour) == {0, 6, 12, 18}
    assert means.loc["2024-05-02 06:00", "a"] == pytest.approx(
        data.loc["2024-05-02 06:00":"2024-05-02 11:00", "a"].mean()
    )


@pytest.mark.parametrize(("every", "like"), [("ME", "MS"), ("BM", "BME"), (np.timedelta64(2, "D"), "2D")])
def test_other_spellings_of_a_step(every, like):
    data = hourly(pd.date_range("2020-01-01", periods=1500))
    assert_allclose(*(ar.ancestor_regression(data, 1, every=one).p_values for one in (every, like)))


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_stamps_since_1970_are_dates_for_every(unit):
    data = hourly(pd.date_range("2024-01-01", periods=2000, freq="h"))
    stamped = data.reset_index(drop=True).assign(timestamp=data.index.as_unit(unit).asi8)
    assert_allclose(*(ar.ancestor_regression(one, 1, every="1D").p_values for one in (data, stamped)))

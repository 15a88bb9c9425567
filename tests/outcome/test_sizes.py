"""From a table to the printed size."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from tests.made_up import reported, simulated
from tests.outcomes import claimed


def printed(found):
    """The last size of the print, and the ends of its interval."""
    text = " ".join(str(found).split()).replace("%", "")
    return [float(number) for number in re.findall(r"by ([\d.]+) \(([\d.]+) to ([\d.]+)\)", text)[-1]]


def covers(row, truth):
    return row["lower"] <= truth <= row["upper"]


def daily(**columns):
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.date_range("2021-01-04", periods=len(frame), name="date"))


def test_the_printed_interval_is_about_that_of_least_squares():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    expected = sm.OLS(2 * x + noise, sm.add_constant(x)).fit()
    size, lower, upper = printed(ar.discover(daily(x=x, y=2 * x + noise), inputs="x"))
    assert_allclose([size, lower, upper], [expected.params[1], *expected.conf_int()[1]], atol=0.015)


def test_the_gas_furnace_has_the_gain_and_the_delay_of_box_and_jenkins():
    data = ar.datasets.gas_furnace()
    found, unaided = ar.discover(data, inputs="InputGasRate", horizon=60), ar.discover(data)
    assert -3.46 < found.drivers["size"].item() < -2.88  # the interval of their own model
    assert covers(found.drivers.iloc[0], -3.15)
    delays = [
        found.drivers["delay"][0],
        found.edges["lag"][0],
        unaided.edges["lag"][0],
        found.effects._record.delays[1, 0],
    ]
    assert delays == [3] * 4
    assert "trust those" in " ".join(str(found.effects).split())


def test_bjsales_has_the_gain_of_box_and_jenkins(shared_data):
    driver = ar.discover(shared_data / "sizes/bjsales.csv", inputs="lead", horizon=30).drivers.iloc[0]
    assert (driver["delay"], covers(driver, 17.15), driver["size"]) == (3, True, pytest.approx(17.15, abs=0.4))


def test_the_print_and_all_tables_agree_on_a_workday(shared_data):
    found = ar.discover(shared_data / "sizes/elec_daily.csv", inputs=["WorkDay", "Temperature"])
    driver, edge = (table.query("cause == 'WorkDay'").iloc[0] for table in (found.drivers, found.edges))
    assert covers(driver, 30.6)
    assert edge["size"] == pytest.approx(driver["size"], abs=1)
    assert f"raises Demand by {driver['size']:.0f} ({driver['lower']:.0f} to {driver['upper']:.0f})" in str(found)


def test_a_step_test_says_that_its_gain_is_unsure(shared_data):
    driver = ar.discover(shared_data / "more/tclab.csv", inputs=["heater1", "heater2"]).drivers.iloc[0]
    assert (driver["cause"], covers(driver, 0.65), driver["is_final"]) == ("heater1", True, False)


def test_a_first_order_response_with_absent_times_and_a_weekly_pattern():
    """The input and the noise share the week, and a tenth of the days have no row."""
    rng = np.random.default_rng(0)
    week = np.tile([0, 0, 0, 0, 0, 3.0, 3], 300)
    x = week + lfilter([1], [1, -0.9], rng.normal(size=2100))
    pole = np.exp(-1 / 6)
    y = lfilter([0] * 4 + [2 * (1 - pole)], [1, -pole], x) + 4 * np.roll(week, 4) + 0.3 * rng.normal(size=2100)
    found = ar.discover(daily(x=x, y=y)[np.arange(2100) % 100 < 90], inputs="x")
    driver = found.drivers.iloc[0]
    assert (driver["delay"], driver["time_constant"], driver["is_final"]) == (4, 5, True)
    assert driver["first"] == pytest.approx(2 * (1 - pole), abs=0.02)
    assert driver["size"] == pytest.approx(2 * (1 - pole ** (driver["horizon"] - 3)), abs=0.03)
    assert 4 + 3 * 6 < driver["horizon"] < 4 + 5 * 6
    assert printed(found) == pytest.approx(driver[["size", "lower", "upper"]].tolist(), abs=0.006)
    sizes = found.sizes.set_index("horizon")
    assert sizes.loc[driver["horizon"], "upper"] == driver["upper"]
    assert sizes.loc[2, "lower"] < sizes.loc[2, "estimate"] == 0 < sizes.loc[2, "upper"]


def test_a_logged_cause_is_printed_for_ten_per_cent():
    x, noise = np.random.default_rng(0).normal(size=(2, 800))
    found = ar.discover(daily(price=np.exp(0.3 * x), sales=np.exp(-0.6 * x + 0.02 * noise)), inputs="price", log=True)
    assert "price 10% higher: lowers sales" in " ".join(str(found).split())
    assert printed(found)[0] == pytest.approx(100 * (1 - 1.1**-2), abs=0.1)


def test_an_input_without_an_edge_has_an_interval():
    x, z, noise = np.random.default_rng(1).normal(size=(3, 900))
    found = ar.discover(daily(x=x, z=z, y=x + noise), inputs=["x", "z"])
    unrelated = found.drivers.iloc[1]
    assert (unrelated["cause"], unrelated["evidence"], covers(unrelated, 0)) == ("z", "none", True)
    # The sum of 13 lags of white noise, at the level that its test had: half of alpha.
    assert unrelated["upper"] - unrelated["lower"] == pytest.approx(2 * 2.24 * 13**0.5 / 30, rel=0.15)
    assert "No clear effect" in str(found)
    actual, explained = (line.get_ydata() for line in found.plot_data().axes[0].lines)
    assert_allclose(actual, (x + noise).reshape(-1, 2).mean(axis=1))
    assert_allclose(explained, x.reshape(-1, 2).mean(axis=1), atol=0.25)
    assert found._record.findings.traces[0].share == pytest.approx(np.corrcoef(x, x + noise)[0, 1] ** 2, abs=0.01)


def test_a_horizon_that_is_given_is_obeyed_and_a_rising_response_says_so():
    found = ar.discover(reported.slow_aquifer(), inputs="rain", horizon=365)
    assert found.drivers[["horizon", "is_final"]].values.tolist() == [[365, False]]
    assert found.edges["size"].item() == found.drivers["size"].item()
    assert printed(found)[0] == pytest.approx(0.5 * (1 - np.exp(-366 / 200)), abs=0.005)
    assert "after 365 days, and it may still be moving" in " ".join(str(found).split())


def test_a_panel_covers_its_size_beyond_its_lags():
    data, arguments = simulated.panel_size_beyond_its_lags(0)
    assert covers(ar.discover(data, **arguments).edges.iloc[0], 1.6436)
    short = ar.discover(data[data["t"] < 15], **arguments, horizon=12)
    assert short.drivers["size"].item() == pytest.approx(short.effects.totals["lasting"][0])


@pytest.mark.parametrize(
    ("case", "edges"),
    [
        (simulated.naming_the_input_loses_the_edge, [("x", "y", 40)]),
        (simulated.curved_input_two_outcomes, [("rain", "a", 0), ("rain", "b", 1)]),
        (simulated.u_shaped_input_two_outcomes, [("x", "a", 0), ("x", "b", 0)]),
        (simulated.gaps_in_a_delayed_input, [("x", "y", 6)]),
        (simulated.law_delay, [("law", "y", 0)]),
    ],
)
def test_edges_and_delays(case, edges):
    data, arguments = case(0)
    assert sorted(claimed(ar.discover(data, **arguments))) == edges


def test_a_sharp_long_delay_is_found_with_the_input_named():
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    assert claimed(ar.discover(daily(x=x, y=0.4 * np.roll(x, 48) + noise), inputs="x")) == [("x", "y", 48)]


@pytest.mark.parametrize(
    ("case", "slope"), [(simulated.threshold_after_dead_time, 2), (simulated.threshold_that_lasts, 4.2)]
)
def test_a_threshold_has_its_place_and_its_slopes(case, slope):
    data, arguments = case(0)
    found = ar.discover(data, **arguments, horizon=30)
    assert found.curves["slope"].iloc[[0, -1]].tolist() == pytest.approx([0, slope], abs=0.3)
    assert found.curves["end"].iloc[0] == pytest.approx(data["x"].quantile(2 / 3), abs=0.2)
    assert found.drivers["size"].tolist() == found.curves["slope"].tolist()
    # A straight line through a hinge at the upper tercile of a normal input has a third of its slope.
    assert found.edges["size"].item() == pytest.approx(slope / 3, rel=0.15)


def test_heat_and_cold_each_have_their_slope():
    cold, mild, heat = (
        row for _, row in ar.discover(reported.heat_above_threshold(), inputs="temp").drivers.iterrows()
    )
    assert (covers(cold, -0.8), covers(mild, 0), covers(heat, 1.6), heat["lower"] > 0) == (True,) * 4
    assert heat["start"] == pytest.approx(24, abs=1.5)


def test_many_inputs_on_few_rows_get_a_smaller_model_or_a_refusal():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(53, 17))).add_prefix("x")
    found = ar.discover(data, inputs=list(data)[:16])
    assert found.edges.empty
    assert (found.drivers["upper"] - found.drivers["lower"]).min() > 2 * 1.96 / 53**0.5
    with pytest.raises(ar.DataError, match=r"too many for 24 complete rows|Too few rows"):
        ar.discover(data.iloc[:24], inputs=list(data)[:16])


def test_an_outcome_without_noise_has_its_gains():
    found = ar.discover(reported.simulated_without_noise(), inputs=["u1", "u2"], horizon=60)
    assert found.drivers["size"].tolist() == pytest.approx([2, -1], abs=0.005)


def test_a_horizon_beyond_the_rows_is_extrapolated_and_an_absurd_one_refused():
    data, arguments = simulated.horizon_beyond_the_rows(0)
    assert covers(ar.discover(data, **arguments).drivers.iloc[0], 0.5)
    with pytest.raises(ar.DataError, match="too long for the 730 rows"):
        ar.discover(data, **arguments | {"horizon": 100_000})


def test_effects_keep_their_numbers_when_the_data_change():
    values = ar.random_svar(12, seed=1).simulate(400, seed=1).to_numpy().copy()
    at_once, later = ar.discover(values).effects, ar.discover(values)
    values[:] = 0
    pd.testing.assert_frame_equal(later.effects.responses, at_once.responses)
    lasting = later.effects.totals.set_index(["cause", "effect"])["lasting"]
    assert_allclose(later.edges["size"], lasting[list(zip(later.edges["cause"], later.edges["effect"], strict=True))])


def test_an_on_off_input_is_printed_for_its_whole_step():
    rng = np.random.default_rng(0)
    valve = rng.choice([20.0, 25.0], 1000)
    found = ar.discover(pd.DataFrame({"valve": valve, "flow": 2 * valve + 0.1 * rng.normal(size=1000)}), inputs="valve")
    printed = re.search(r"On: raises flow by ([\d.]+)", str(found))
    assert (float(printed[1]), found.drivers["size"].item()) == pytest.approx((10, 2), rel=0.005)

"""One case of each kind in which a change is easily wrong. The truths are those of the made-up data."""

import datetime

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.made_up import windows
from tests.outcomes import failures

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")


def drawn(table):
    return table(np.random.default_rng(0))


def changed(table, first_row, **arguments):
    data = drawn(table)
    if "target" in arguments:
        arguments["controls"] = list(data.drop(columns=arguments.pop("target")))
    return ar.what_changed(data, start=data.index[first_row], **arguments)


@pytest.mark.parametrize(
    ("table", "first_row", "arguments", "truth", "widest"),
    [
        (windows.dip_before_start, 340, {}, 0, 20),
        (windows.pooled_controls, 36, {"target": "y"}, 0, 60),
        (windows.larger_than_its_controls, 60, {"target": "city"}, 0, 80),
        (windows.one_control_breaks, 340, {"target": "y"}, 0, 1),
        (windows.zeros_in_a_control, 180, {"target": "sales"}, 0, 10),
        (windows.control_out_of_range, 340, {"target": "y"}, 0, 4),
        (windows.controls_without_their_zeros, 170, {"target": "sales"}, 30, 30),
        (windows.hundreds_of_controls, 4800, {"target": "y"}, 1, 0.5),
        (windows.change_with_codes, 340, {}, 0, 3),
        (windows.change_with_codes_before, 340, {}, 5, 3),
        (windows.change_with_one_wild_value, 340, {}, 0, 3),
        (windows.change_with_frozen_logger, 340, {}, 0, 5),
        (windows.change_in_growth, 84, {}, 0, 400),
        (windows.change_in_half_a_year, 210, {}, 0, 40),
        (windows.growth_levels_off, 310, {}, 0, 40),
        (windows.december_daily, -26, {}, 0, 10),
        (windows.december_monthly, -1, {}, 0, 15),
        (windows.colder_winter, 731, {"inputs": "temperature"}, 0, 2000),
        (windows.covariate_hides_a_delay, 330, {"inputs": "x", "covariates": "c"}, 0, 0.6),
        (windows.window_before_the_normal_rows, 0, {"inputs": "x", "end": 39, "normal": (60, 299)}, 0, 4),
    ],
)
def test_the_interval_holds_the_truth(table, first_row, arguments, truth, widest):
    size = changed(table, first_row, **arguments).sizes.iloc[0]
    assert size.lower < truth < size.upper < size.lower + widest


def test_an_input_of_long_ago_still_has_its_effect():
    assert abs(changed(windows.promotion_of_long_ago, -7, inputs="promo").sizes["change"].item()) < 2  # it adds 20


def test_odd_last_rows_are_named_and_the_remedy_settles_them():
    change = changed(windows.shutdown_before_the_retrofit, 365, inputs="temp")
    size, detail = change.sizes.iloc[0], failures(change)["odd rows"]
    assert size.lower < -20 < 50 < size.upper
    assert "from 2022-12-13 to 2023-01-02" in detail and "the times 2022-01-03 and 2022-12-12" in detail
    size = changed(windows.shutdown_before_the_retrofit, 365, inputs="temp", normal=("2022-01-03", "2022-12-12")).sizes
    assert -25 < size["lower"].item() < -20 < size["upper"].item() < -15


def test_of_two_controls_that_part_neither_is_trusted():
    change = changed(windows.one_control_breaks, 340, targets="y", controls=["c0", "c1"])
    assert change.sizes["lower"].item() < 0 < 8 < change.sizes["upper"].item()
    assert "controls" in failures(change)


def test_a_spike_that_is_asked_about_is_not_mended():
    data = drawn(windows.dip_before_start)
    data.iloc[380] += 100
    assert ar.what_changed(data, start=data.index[380], end=data.index[380]).sizes["change"].item() > 95


def test_far_beyond_an_inputs_range_there_is_no_size_and_that_is_stored(tmp_path):
    change = changed(windows.change_beyond_input_range, 240, inputs="temp")
    assert change.sizes[["change", "lower", "upper", "total"]].isna().all(axis=None)
    change.to_json(tmp_path / "change.json")
    opened = ar.read_fit(tmp_path / "change.json")
    assert "has no size: the window lies far outside" in opened.summary()
    assert opened.to_html() == change.to_html()
    assert len(opened.plot().axes) == 1


@pytest.mark.parametrize(
    ("end", "n_hours"),
    [
        *((day, 48) for day in ("2024-05-25", "25.05.2024", "2024/05/25", "May 25, 2024", "20240525")),
        *((day, 48) for day in (datetime.date(2024, 5, 25), np.datetime64("2024-05-25"))),
        *((month, 7 * 24) for month in ("May 2024", "2024-05", pd.Period("2024-05"), "2024Q2")),
        *((moment, 25) for moment in ("2024-05-25 00:00", pd.Timestamp("2024-05-25"))),
    ],
)
def test_an_end_means_its_whole_day_or_month(end, n_hours):
    data = drawn(windows.end_in_another_spelling)
    assert len(ar.what_changed(data, start="2024-05-24", end=end, seasons=False).window) == n_hours


def test_a_total_is_in_the_targets_own_units_and_rows(tmp_path):
    data = drawn(windows.total_of_daily_means)
    data.to_csv(tmp_path / "meter.csv")
    for given, log in ((data, None), (data, True), (tmp_path / "meter.csv", None)):
        change = ar.what_changed(given, start=data.index[2160], every="1D", log=log)
        assert change.sizes["total"].item() == pytest.approx(-7200, rel=0.05)
        assert f"It averaged {data['kwh'].iloc[2160:].mean():.3g}," in change.summary()


@pytest.mark.parametrize(
    ("table", "arguments"),
    [
        (windows.calm_plant, {"start": 5000, "end": 5300}),
        (windows.control_missing_in_the_window, {"start": 380, "controls": "c"}),
        (windows.normal_rows_end_early, {"start": 797, "normal": (0, 499)}),
    ],
)
def test_calm_data_get_no_suspects(table, arguments):
    assert not ar.what_changed(drawn(table), **arguments).suspects["is_unusual"].any()


def test_six_normal_years_are_enough_beside_controls():
    rng = np.random.default_rng(0)
    values = 100 + 10 * rng.normal(size=(9, 1)) + 0.3 * rng.normal(size=(9, 5))
    values[6:, 0] += 20
    data = pd.DataFrame(values, pd.RangeIndex(2010, 2019, name="year"), list("yabcd"))
    size = ar.what_changed(data, start=2016, controls=list("abcd")).sizes.iloc[0]
    assert 0 < size.lower < 20 < size.upper

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

import ancestreg as ar
from ancestreg.command.main import main
from ancestreg.data.adjustments import calendar_terms as kinds
from ancestreg.data.adjustments.request import Adjustment
from tests.made_up import tables
from tests.outcomes import claimed, discovered, failures


def words_of(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (tables.weekday_profile, "daily seasonality that differs at weekends"),
        (tables.utc_stamps, "daily seasonality that follows summer time"),
        (tables.day_of_the_month, "the day of the month"),
        (tables.holiday_eve, "4 special days ("),
        (tables.curved_trends, "a smooth trend"),
        (tables.under_a_year, "Taken out first"),
    ],
)
def test_the_calendar_is_named_and_makes_no_edge(table, words):
    found = discovered(table)
    assert words in words_of(found)
    assert (claimed(found), failures(found)) == ([], {})


def test_a_true_edge_survives_the_calendar_with_its_size():
    data, _ = tables.holiday_eve(np.random.default_rng(0))
    data["c"] += 0.5 * tables.delayed(tables.memory(data["a"].to_numpy()), 1)
    found = ar.discover(data)
    assert claimed(found) == [("a", "c", 1)]
    direct = found.effects.direct.query("cause == 'a' and effect == 'c' and lag == 1")
    assert direct["estimate"].item() == pytest.approx(0.5, abs=0.08)


def test_the_terms_are_fitted_by_generalised_least_squares_and_count_in_the_degrees_of_freedom():
    data = tables.table(tables.unrelated(np.random.default_rng(0), 200, 2))
    x = data.to_numpy()
    splines = BSpline.design_matrix(np.arange(200) / 199 * 6, np.arange(-3, 10), 3).toarray()
    adjusted = np.empty_like(x)
    for series, values in enumerate(x.T):
        design = np.column_stack([values[1:-1], values[:-2], splines[2:], splines[1:-1], splines[:-2]])
        first, second = sm.OLS(values[2:], design).fit().params[:2]

        def filtered(columns, first=first, second=second):
            return columns[2:] - first * columns[1:-1] - second * columns[:-2]

        adjusted[:, series] = values - splines @ sm.OLS(filtered(values), filtered(splines)).fit().params
    fit = sm.OLS(adjusted[1:, 1], np.column_stack([adjusted[:-1], np.ones(199), np.arange(199)])).fit(cov_type="HC3")
    direct = ar.causal_effects(data, 1, instantaneous=False, trend="smooth").direct.query("effect == 'b' and lag == 1")
    # The splines at three times of a window are almost collinear, and the package leaves out what they barely add.
    assert_allclose(direct["estimate"], fit.params[:2], atol=2e-3)
    assert_allclose(direct["std_error"], fit.bse[:2] / np.sqrt(1 - 7 / 198), rtol=2e-3)


@pytest.mark.parametrize(
    ("rule", "date", "name", "again"),
    [
        (kinds.Recurrence.FIXED_DATE, "2019-12-25", "25 December", "2020-12-25"),
        (kinds.Recurrence.NTH_WEEKDAY, "2019-11-28", "the fourth Thursday of November", "2020-11-26"),
        (kinds.Recurrence.LAST_WEEKDAY, "2019-05-27", "the last Monday of May", "2020-05-25"),
        (kinds.Recurrence.FROM_EASTER, "2019-04-19", "2 days before Easter", "2020-04-10"),
    ],
)
def test_a_special_day_recurs_by_its_rule(rule, date, name, again):
    (key,) = kinds.day_keys(np.array([date], dtype="datetime64[D]").astype(int), rule)
    days = np.arange("2020-01-01", "2021-01-01", dtype="datetime64[D]")
    term = Adjustment(kinds.SPECIAL_DAY, numbers=(rule, key))
    columns = kinds.columns_of([term], kinds.CalendarTimes(days.astype(float))).toarray()
    assert kinds.day_name(rule, key) == name
    assert_array_equal(days[np.nonzero(columns)[0]], np.datetime64(again) + np.arange(-1, 2))


def test_stored_terms_follow_their_dates_into_the_history_of_a_slice(tmp_path):
    data, _ = tables.holiday_eve(np.random.default_rng(0))
    ar.discover(data).effects.to_json(tmp_path / "effects.json")
    effects, later = ar.read_fit(tmp_path / "effects.json"), data.loc["2021-11-20":"2022-03-01"]
    shocks = effects.structural_shocks(later)
    assert_allclose(shocks, effects.structural_shocks(data).loc[shocks.index], atol=0.3)
    baseline = effects.history(later).query("series == 'b' and source == 'baseline'").set_index("time")["value"]
    assert baseline["2021-12-25"] == pytest.approx(-6, abs=1.5)


def test_gaps_recordings_and_dask_get_the_same_terms(small_blocks):
    data, _ = tables.day_of_the_month(np.random.default_rng(0))
    data = data.drop(data.index[400:410]).rename_axis("date")
    data.iloc[::50, 0] = np.nan
    found = ar.discover(data)
    assert_allclose(ar.discover(dd.from_pandas(data, 3)).fit.p_values, found.fit.p_values, rtol=1e-6)
    assert "the day of the month" in words_of(ar.discover([data[:500] + 30, data[500:]]))


def test_a_growing_season_gets_the_advice_of_logarithms_which_works():
    data, _ = tables.growing_season(np.random.default_rng(0))
    assert "Name such series in log" in failures(ar.discover(data))["logarithms"]
    assert "logarithms" not in failures(ar.discover(data, log=True))


@pytest.mark.parametrize("log", [True, ["b"]])
def test_log_equals_taking_logarithms_first(log):
    data = np.exp(0.1 * tables.a_causes_b(np.random.default_rng(0), 400))
    logarithms = np.log(data) if log is True else data.assign(b=np.log(data["b"]))
    found, expected = ar.discover(data, log=log), ar.discover(logarithms)
    pd.testing.assert_frame_equal(found.edges, expected.edges)
    pd.testing.assert_frame_equal(found.effects.history(data), expected.effects.history(logarithms))


def test_the_size_of_a_logarithm_is_in_per_cent():
    data = tables.a_causes_b(np.random.default_rng(0), 400)
    effects = ar.causal_effects(data.assign(b=np.exp(0.2 * data["b"])), 1, log="b", inputs="a")
    size = effects.totals.query("cause == 'a'")["lasting"].item()
    assert f"a raises b by {100 * np.expm1(size):.0f}% (" in words_of(effects)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log": True}, "'b' has the value -2 in row 8, which has no logarithm"),
        ({"log": "c"}, "series in log 'c' is unknown"),
        ({"trend": "smooth"}, "Too few rows for a smooth trend"),
    ],
)
def test_bad_input(arguments, message):
    data = np.exp(tables.a_causes_b(np.random.default_rng(0), 25))
    data.loc[7, "b"] = -2
    with pytest.raises(ar.DataError, match=message):
        ar.discover(data, **arguments)


def test_the_command_takes_both(tmp_path, capsys):
    np.exp(tables.a_causes_b(np.random.default_rng(0), 200)).to_csv(tmp_path / "in.csv", index=False)
    assert main(["discover", "--trend", "smooth", str(tmp_path / "in.csv"), "--log"]) == 0
    assert "As logarithms: 'a' and 'b'. Taken out first: a smooth trend." in words_of(capsys.readouterr().out)


def test_the_last_working_days_of_a_month_count_from_its_end():
    """May 2021 ends on a Monday, its 21st working day."""
    days = np.array(["2021-05-26", "2021-05-27", "2021-05-28", "2021-05-31"], dtype="datetime64[D]").astype(float)
    columns = kinds.columns_of([Adjustment(kinds.WORKING_DAY_OF_MONTH)], kinds.CalendarTimes(days)).toarray()
    assert [np.flatnonzero(row).tolist() for row in columns] == [[17], [18, 33], [19, 32], [20, 31]]


def test_a_drifting_profile_is_a_broken_line_in_the_time_of_day_and_in_the_date():
    days = np.random.default_rng(0).uniform(-5, 45, 200)
    term = Adjustment(kinds.DRIFT, 96, name="day", numbers=(4, 96, 2, 0, 40))
    amplitudes, profile = [1, 3, 2], [0, 5, 1, -2]
    fitted = kinds.columns_of([term], kinds.CalendarTimes(days)) @ np.outer(amplitudes, profile).ravel()
    expected = np.interp(days, [0, 20, 40], amplitudes) * np.interp(days, [0, 0.25, 0.5, 0.75], profile, period=1)
    assert_allclose(fitted, expected, atol=1e-9)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.plain import ols
from tests.samples import chain

N = 300
DATA = chain(N)
DAYS = pd.date_range("2021-01-04", periods=N)


def local_hours(start, zone):
    return pd.date_range(start, periods=N, freq="h", tz=zone)


REGULAR = {
    "days": DAYS,
    "weeks": pd.date_range("2001-01-07", periods=N, freq="W"),
    "month starts": pd.date_range("1990-01-01", periods=N, freq="MS"),
    "month ends": pd.date_range("1990-02-01", periods=N, freq="MS") - pd.Timedelta(days=1),
    "quarters": pd.period_range("1940Q1", periods=N, freq="Q"),
    "years": pd.date_range("1720-01-01", periods=N, freq="YS"),
    "days in a zone": pd.date_range("2021-01-04", periods=N, tz="Europe/Berlin"),
    "hours in a zone": local_hours("2021-03-22", "Europe/Berlin"),
    "clock goes forward": local_hours("2021-03-22", "Europe/Berlin").tz_localize(None),
    "clock goes back": local_hours("2021-11-01", "America/New_York").tz_localize(None),
    "durations": pd.to_timedelta(np.arange(N) * 4, unit="ms"),
    "seconds": pd.Index(np.arange(N) * 0.1, name="time"),
    "ISO text": DAYS.strftime("%Y-%m-%d"),
    "date objects": pd.Index(DAYS.date),
}


def assert_fits_as(data, expected, **options):
    fit = ar.ancestor_regression(data, 2, **options)
    assert_allclose(fit.z_values, ols.z_values(expected, 2), 1e-8, 1e-8)
    return " ".join(fit.notes)


@pytest.mark.parametrize("name", REGULAR)
def test_regular_times_have_no_gaps_in_either_direction(name):
    data = DATA.set_axis(REGULAR[name])
    assert "skip" not in assert_fits_as(data, DATA)
    assert "newest first" in assert_fits_as(data.iloc[::-1], DATA)


@pytest.mark.parametrize("name", REGULAR)
def test_times_that_are_missing_are_gaps(name):
    kept = ~np.isin(np.arange(N), [40, 41, 250])
    notes = assert_fits_as(DATA.set_axis(REGULAR[name])[kept], DATA.where(pd.Series(kept), axis=0))
    assert "skip 3 steps, in 2 gaps" in notes


def test_shuffled_rows_with_a_date_column():
    assert "out of order" in assert_fits_as(DATA.assign(when=DAYS).sample(frac=1, random_state=0), DATA)


def test_weekends_and_holidays_are_no_gaps_but_a_lost_month_is():
    days = pd.bdate_range("2021-01-04", periods=N + 3).delete([10, 63, 64])
    assert "3 holidays" in assert_fits_as(DATA.set_axis(days), DATA)
    kept = ~np.isin(np.arange(N), range(100, 122))
    assert_fits_as(DATA.set_axis(days)[kept], DATA.where(pd.Series(kept), axis=0))


def test_nights_between_trading_hours_are_gaps():
    minutes = pd.DatetimeIndex([day + pd.Timedelta(minutes=600 + i) for day in DAYS[:3] for i in range(100)])
    apart = np.insert(DATA.to_numpy(), [100, 200], np.nan, axis=0)
    assert_fits_as(DATA.set_axis(minutes), apart)


def test_uneven_times_are_taken_in_order_with_a_word():
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 3, N))
    assert "not evenly spaced" in assert_fits_as(DATA.assign(at=times), DATA, time="at")


def test_seasons_follow_the_calendar_across_a_gap():
    kept = ~np.isin(np.arange(N), [50, 51, 52])
    fit = ar.ancestor_regression(DATA.set_axis(DAYS)[kept], 1, seasons=7, trend=True)
    assert_allclose(
        fit.z_values, ols.z_values(DATA.where(pd.Series(kept), axis=0), 1, seasons=7, trend=True), 1e-8, 1e-8
    )


def test_a_panel_in_a_multiindex():
    index = pd.MultiIndex.from_product([["a", "b", "c"], DAYS[:100]], names=["site", "day"])
    fit = ar.ancestor_regression(DATA.set_axis(index).sort_index(level="day"), 1, groups="site")
    assert_allclose(fit.z_values, ols.z_values(DATA, 1, recording=np.repeat(range(3), 100)), 1e-8, 1e-8)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.set_axis(DAYS[:150].repeat(2)), "2021-01-04 is repeated .rows 1 and 2.*groups"),
        (DATA.assign(day=DAYS.where(np.arange(N) != 4)), "'day' has no value in row 5"),
        (DATA.assign(start=DAYS, end=DAYS), "'start' and 'end' all hold dates"),
        (DATA.assign(stamp=1.6e9 + 60 * np.arange(N)), "'stamp' changes by the same step"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ar.DataError, match=message):
        ar.ancestor_regression(data, 1)


def test_an_uneven_time_stamp_is_not_analysed_without_a_word():
    stamps = 1_600_000_000 + np.cumsum(np.random.default_rng(0).integers(50, 70, N))
    with pytest.warns(ar.AssumptionWarning, match="'logged' looks like a row counter or a time stamp"):
        ar.ancestor_regression(DATA.assign(logged=stamps), 1)

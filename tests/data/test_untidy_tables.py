"""Ordinary tables that once gave a wrong edge without a word. The truth is a -> b at lag 1, and nothing else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from tests.samples import binomial_limit, pairs_of


def ar1(noise, root=0.5):
    return lfilter([1], [1, -root], noise, axis=0)


def table(n, seed=0):
    noise = np.random.default_rng(seed).uniform(-1.7, 1.7, (n, 3))
    a = ar1(noise[:, 0])
    return pd.DataFrame({"a": a, "b": ar1(noise[:, 1] + 0.6 * np.r_[0, a[:-1]], 0.3), "c": ar1(noise[:, 2])})


def z_of(data, **options):
    return ar.ancestor_regression(data, 1, checks=False, **options).z_values


def warns(message, data, lags=1, test="ols", **options):
    with pytest.warns(ar.AssumptionWarning, match=message):
        return ar.ancestor_regression(data, lags, test=test, **options)


@pytest.mark.parametrize("time", [None, "time"])
def test_a_large_parquet_file_with_the_newest_row_first(tmp_path, time):
    table(300_000).rename_axis("time").iloc[::-1].to_parquet(tmp_path / "x.parquet")
    assert_allclose(z_of(tmp_path / "x.parquet", time=time), z_of(table(300_000)), atol=1e-9)


def test_a_falling_time_that_is_not_named():
    years = table(200).assign(year=range(1820, 2020))[::-1].reset_index(drop=True)
    assert_allclose(z_of(years, columns=["a", "b", "c"]), z_of(table(200)), atol=1e-9)
    warns("'wave' falls.*time='wave'", years.rename(columns={"year": "wave"}), columns=["a", "b", "c"])
    assert_allclose(z_of(years, time="year"), z_of(table(200)), atol=1e-9)
    warns("index falls", table(200).set_axis(1970 + np.arange(200) / 4)[::-1])
    warns("index falls", table(400).assign(subject=np.repeat([0, 1], 200))[::-1], groups="subject")


def test_an_id_never_orders_the_rows():
    labelled = table(300).set_axis(pd.Index(np.random.default_rng(0).permutation(300), name="sample_id"))
    assert_allclose(z_of(labelled), z_of(table(300)), atol=1e-9)


def test_a_calendar_without_leap_days():
    import xarray as xr

    days = xr.date_range("2000", periods=1440, calendar="noleap", use_cftime=True)
    data = table(1440).rename_axis("time").to_xarray().assign_coords(time=days)
    assert_allclose(z_of(data.to_dataframe()[::-1]), z_of(table(1440)), atol=1e-9)


def test_a_time_in_two_columns():
    diary = table(600).assign(id=np.repeat(range(10), 60), day=np.arange(600) // 6 % 10, beep=np.arange(600) % 6)
    assert ar.ancestor_regression(diary, 1, groups="id", time=["day", "beep"]).n_obs == 500
    assert ar.ancestor_regression(diary, 1, groups=["id", "day"], time="beep").n_obs == 500
    quarters = pd.MultiIndex.from_product([range(1970, 2020), [1, 2, 3, 4]], names=["year", "quarter"])
    assert_allclose(z_of(table(200).set_axis(quarters)[::-1]), z_of(table(200)), atol=1e-9)


def test_nights_are_gaps_and_uneven_times_warn():
    hours = np.arange(480) // 8 * 24 + 8 + 1.5 * (np.arange(480) % 8) + np.random.default_rng(0).uniform(0, 1.5, 480)
    diary = table(480).assign(at=pd.Timestamp("2024-04-01") + pd.to_timedelta(hours, "h"))
    assert warns("not evenly spaced", diary).n_obs == 480 - 60


HOLIDAYS = pd.bdate_range("2015", periods=1500)[np.random.default_rng(0).random(1500) > 0.035]
LOCAL = pd.date_range("2021-03-01", periods=6500, freq="h", tz="Europe/Berlin")
CALENDARS = {
    "working days with holidays": ([HOLIDAYS], "day_of_week", 5),
    "hours with a zone": ([LOCAL], "hour", 24),
    "hours without a zone": ([LOCAL.tz_localize(None)], "hour", 24),
    "hours of recordings in two zones": ([LOCAL[:900], LOCAL[5:1200].tz_convert("America/New_York")], "hour", 24),
    "weekdays of recordings": (
        [pd.date_range(day, periods=200) for day in ("2020-01-01", "2021-05-03")],
        "day_of_week",
        7,
    ),
    "months of recordings": ([pd.date_range(m, periods=150, freq="MS") for m in ("1990-01", "1993-08")], "month", 12),
}


@pytest.mark.parametrize("test", ["ols", "robust", "likelihood"])
@pytest.mark.parametrize("name", CALENDARS)
def test_a_seasonal_effect_moves_no_z_value(name, test):
    (indexes, field, period), effect = CALENDARS[name], np.random.default_rng(1).normal(0, 3, (25, 3))
    plain = [table(len(index), seed).set_axis(index) for seed, index in enumerate(indexes)]
    loaded = [part + effect[getattr(part.index, field)] for part in plain]
    assert_allclose(z_of(loaded, seasons=period, test=test), z_of(plain, seasons=period, test=test), atol=1e-7)


def test_hours_written_with_their_offsets_keep_the_local_season():
    plain = table(len(LOCAL)).assign(time=[time.isoformat() for time in LOCAL])
    loaded = plain.assign(a=plain["a"] + 4 * (LOCAL.hour == 8))
    assert_allclose(z_of(loaded, seasons=24), z_of(plain, seasons=24), atol=1e-7)


@pytest.mark.parametrize("seasons", [None, 12])
def test_a_mild_yearly_cycle_is_named(seasons):
    cycle = 0.7 * np.sin(2 * np.pi * np.arange(3650)[:, None] / 365.25 + [0, 0.5, 1])
    warns(
        "period of about 36[4-6]",
        (table(3650) + cycle).set_axis(pd.date_range("2000", periods=3650)),
        "bic",
        seasons=seasons,
    )


@pytest.mark.parametrize("code", [-999, 77, 0.001])
def test_a_code_for_missing(code):
    data = table(1000) + 30
    data.loc[::50, ["a", "c"]] = code
    warns(f"20 values of 'a' are {code:g}", data)
    without = ar.ancestor_regression(data.replace(code, np.nan), 1)
    assert ar.ancestor_regression(data, 1).z_values.equals(without.z_values)


def test_a_code_so_large_that_nothing_can_be_fitted():
    data = table(1000)
    data.loc[::50, ["a", "c"]] = 1e30
    with pytest.raises(ar.DataError, match=r"of 'a' are 1e\+30.*missing value"):
        z_of(data)


def test_rain_ratings_and_counts_are_data():
    rng = np.random.default_rng(0)
    rain = (rng.exponential(5, 1000) * (rng.random(1000) < 0.3)).round(1)
    data = pd.DataFrame({"rain": rain, "rating": rng.integers(1, 6, 1000), "count": rng.poisson(0.4, 1000)})
    assert not {"missing code", "interpolation"} & set(ar.ancestor_regression(data, 1).diagnostics["check"])


def test_a_rounded_copy_or_total():
    data = table(1000)
    warns("'a' and 'fahrenheit' are nearly collinear", data.assign(fahrenheit=1.8 * data["a"] + 32).round(2))
    warns("'total' is computed from 'a' and 'c'", data.assign(total=data["a"] + data["c"]).round(2))


def test_a_quarterly_column_among_monthly_ones():
    data = table(600)
    data.loc[data.index % 3 != 2, "b"] = np.nan
    with pytest.raises(ar.DataError, match=r"Too few rows for 1 lag.*'b' has the most"):
        ar.ancestor_regression(data, "bic")
    warns("'b' lie on a straight line", data.interpolate().dropna(), "bic")


def test_a_crisis():
    data = table(160)
    data.iloc[140:142] += np.array([[-8], [6]])
    warns("row 141 and row 142.*missing values", data)


def test_panels_get_a_hint_or_a_true_refusal():
    warns("groups='id'", pd.concat({f"p{k}": table(120, k) + k for k in range(8)}, names=["id", None]))
    short = pd.concat(table(4, k).assign(id=k, year=[2003, 2004, 2005, 2007]) for k in range(400))
    with pytest.raises(ar.DataError, match="these 400 constants"):
        z_of(short, groups="id", time="year")
    with pytest.raises(ar.DataError, match=r"'wave'.*name it in time"):
        z_of(table(400).assign(id=np.repeat(range(8), 50), wave=np.tile(range(1971, 2021), 8)), groups="id")


def test_time_effects_hold_the_level_under_shared_shocks():
    rng, runs, errors = np.random.default_rng(0), 200, {True: 0, False: 0}
    keys = {"id": np.repeat(range(25), 40), "year": np.tile(range(40), 25)}
    for _ in range(runs):
        panel = (table(1000, rng) + np.tile(ar1(rng.normal(size=(40, 3)), 0.6), (25, 1))).assign(**keys)
        for taken_out in errors:
            fit = ar.ancestor_regression(panel, 1, groups="id", time="year", time_effects=taken_out, checks=False)
            errors[taken_out] += bool(pairs_of(fit.summary_graph()) - {("a", "b")})
    assert errors[True] / runs < binomial_limit(0.05, runs) < errors[False] / runs


def test_categories_become_dummies():
    shift = pd.Categorical(np.random.default_rng(0).choice(list("xyz"), 400))
    by_hand = table(400).assign(y=shift == "y", z=shift == "z")
    assert_allclose(z_of(table(400).assign(shift=shift), covariates="shift"), z_of(by_hand, covariates=["y", "z"]))


def test_values_in_place_of_names():
    data = table(400)
    with pytest.raises(ar.DataError, match="Add these to the table"):
        z_of(data, covariates=data["c"] > 0)
    with pytest.raises(ar.DataError, match="Join them as the columns"):
        z_of([data["a"], data["b"]])


def test_a_graph_says_when_it_implies_an_excluded_pair():
    data = table(2000)
    data["c"] += 0.8 * data["b"].shift(fill_value=0)
    assert "imply a -> c, which was excluded" in str(
        ar.ancestor_regression(data, 2).summary_graph(exclude=[("a", "c")])
    )

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from ancestreg.command.main import main
from ancestreg.data.tables import averages
from tests.made_up import tables
from tests.outcomes import claimed, failures, mended


def logged(zone=None):
    """Uneven stamps across the end of summer time, with missing values and a long pause."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.choice(60 * 86_400, 9000, replace=False))
    stamps = pd.Timestamp("2021-10-01 07:03", tz=zone) + pd.to_timedelta(seconds, "s")
    data = tables.a_causes_b(rng, 9000).set_axis(stamps.rename("time")).mask(rng.random((9000, 2)) < 0.2)
    return data.drop(data.index[3000:3400])


def p_values(data, **arguments):
    return ar.ancestor_regression(data, 1, **arguments).p_values


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("every", ["1h", "5h", "1D"])
def test_it_is_the_resampled_mean_of_pandas(every, zone, tmp_path, monkeypatch):
    monkeypatch.setattr(averages, "AT_A_TIME", 1000)
    data = logged(zone)
    expected = data.resample(every).mean()
    assert_allclose(p_values(data.sample(frac=1, random_state=0), every=every), p_values(expected))
    data.to_csv(tmp_path / "in.csv")
    table = ar.read_series(tmp_path / "in.csv", every=every, quiet=True)
    assert list(table.index) == list(expected.index)
    assert_allclose(table, expected)


def test_steps_stay_within_a_recording(tmp_path):
    data = logged().assign(site=np.resize(["north", "south"], 8600))
    expected = data.groupby("site").resample("7h")[["a", "b"]].mean().reset_index("site")
    assert_allclose(p_values(data, groups="site", every="7h"), p_values(expected, groups="site"))
    data.to_csv(tmp_path / "in.csv")
    table = ar.read_series(tmp_path / "in.csv", groups="site", every="7 hours", quiet=True)
    assert list(table["site"]) == list(expected["site"])
    assert_allclose(table[["a", "b"]], expected[["a", "b"]])


def test_a_number_counts_rows_or_the_units_of_the_time(tmp_path):
    data = tables.a_causes_b(np.random.default_rng(0), 900)
    expected = p_values(data.to_numpy().reshape(-1, 3, 2).mean(axis=1))
    np.save(tmp_path / "in.npy", data)
    dated = data.set_axis(pd.date_range("1950", periods=900, freq="MS"))
    for table, every in (
        (tmp_path / "in.npy", 3),
        (data.assign(t=np.arange(900) / 10), 0.3),
        (dated, 3),
        (dated, "quarter"),
    ):
        assert_allclose(p_values(table, every=every), expected)
    assert_allclose(p_values(dd.from_pandas(dated, 4), every="QS"), expected)


def test_the_history_and_the_command_average_too(tmp_path, capsys):
    logged().to_csv(tmp_path / "in.csv")
    effects = ar.discover(tmp_path / "in.csv", every="2h").effects
    assert "averaged over steps of 2h" in str(effects)
    assert_allclose(effects.structural_shocks(tmp_path / "in.csv"), effects.structural_shocks(logged()))
    assert main(["fit", str(tmp_path / "in.csv"), "--lags", "1", "--every", "1D"]) == 0
    assert "of 61 rows" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("every", "message"),
    [
        ("1min", 'finer than the data.*every="10min"'),
        ("1MS", "too few rows: 2 of"),
        ("soon", "must be a step"),
        (0, "must be a step"),
    ],
)
def test_bad_steps(every, message):
    with pytest.raises(ValueError, match=message):
        ar.discover(logged(), every=every)


def test_a_slow_series_is_told_a_step_that_works():
    data = tables.a_causes_b(np.random.default_rng(0), 3000, delay=5, freq="min")
    slow = data.assign(b=data["b"].where(np.arange(3000) % 5 == 0))
    with pytest.raises(ar.DataError, match='every="5min"'):
        ar.discover(slow)
    assert 'every="5min"' in mended(ar.discover(slow.ffill()))
    found = ar.discover(slow, every="5min")
    assert (claimed(found), failures(found)) == ([("a", "b", 1)], {})


def test_losing_most_rows_is_a_warning():
    rng = np.random.default_rng(0)
    data = tables.a_causes_b(rng, 4000, freq="min")
    data.loc[np.arange(4000) % 5 != 0, "b"] = np.nan
    data.iloc[:400, 1] = rng.normal(size=400)
    assert "every=" in failures(ar.ancestor_regression(data, 1))["lost rows"]


def test_a_code_for_missing_does_not_vanish_in_the_means():
    data = logged()
    data.iloc[::200, 0] = -9999
    without = ar.ancestor_regression(data.replace(-9999, np.nan), 1, every="1D")
    assert ar.ancestor_regression(data, 1, every="1D").z_values.equals(without.z_values)

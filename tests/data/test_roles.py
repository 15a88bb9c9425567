"""A name alone never drops a series or reorders the rows. The truth is a -> b at lag 1."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar
from ancestreg.data.times.names import PART_NAMES, TIME_WORDS
from tests.data.test_untidy_tables import table, z_of
from tests.plain import ols

WORDS = sorted(TIME_WORDS | {name for names in PART_NAMES.values() for name in names.split()})
N = 120
DAYS = pd.date_range("2021-01-01", periods=N)
# The columns beside the series, and the recording of each row.
LAYOUTS = {
    "no time": ({}, None),
    "dates": ({"when": DAYS}, None),
    "parts": ({"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}, None),
    "years": ({"Year": np.arange(1900, 1900 + N)}, None),
    "panel": ({"site": np.repeat(["N", "S", "W"], N // 3), "when": np.tile(DAYS[: N // 3], 3)}, "site"),
}


def no_times(rng):
    return {
        "measured": rng.normal(10, 3, N).round(2),
        "whole, in the range of every part": rng.integers(1, 5, N),
        "hours of sleep": rng.integers(4, 11, N),
        "a walk": rng.normal(0, 1, N).cumsum().round(2),
        "a total that pauses": (rng.exponential(5, N) * (rng.random(N) < 0.6)).cumsum().round(1),
    }


@pytest.mark.parametrize("layout", LAYOUTS)
def test_renaming_a_series_to_a_word_of_time_changes_no_p_value(layout, tmp_path):
    rng, (keys, groups) = np.random.default_rng(list(LAYOUTS).index(layout)), LAYOUTS[layout]
    for word in WORDS:
        kind, values = list(no_times(rng).items())[rng.integers(5)]
        series = table(N, rng).round(3).assign(c=values)
        expected = ols.z_values(series, 1, recording=pd.factorize(keys["site"])[0] if groups else None)
        frame = pd.concat([pd.DataFrame(keys, index=series.index), series.rename(columns={"c": word})], axis=1)
        frame.to_csv(tmp_path / "table.csv", index=False)
        for data in (frame, ar.read_series(tmp_path / "table.csv", groups=groups, quiet=True)):
            assert_allclose(z_of(data, groups=groups), expected, atol=1e-7, err_msg=f"{word}: {kind}")


@pytest.mark.parametrize("seed", range(40))
def test_a_table_in_time_order_is_never_reordered(seed, tmp_path):
    rng = np.random.default_rng(seed)
    word = WORDS[rng.integers(len(WORDS))]
    name, values = [
        (f"{word}_to_go", np.arange(N, 0, -1)),
        (f"{word}_left", (1000 - rng.exponential(1, N).cumsum()).round(3)),
        (f"rank_of_{word}", rng.permutation(N)),
        ("day", (np.arange(N) + rng.integers(250, 360)) % 365 + 1),
        ("date", (DAYS + pd.Timedelta(days=int(rng.integers(3000)))).strftime(["%y-%m-%d", "%b %d"][seed % 2])),
    ][seed % 5]
    series = table(N, rng).round(3)
    series.assign(**{name: values}).to_csv(tmp_path / "table.csv", index=False)
    assert_array_equal(ar.read_series(tmp_path / "table.csv", quiet=True)[list(series)], series)
    in_memory = series.assign(**{name: values})
    assert_allclose(z_of(in_memory, columns=list(series)), ols.z_values(series, 1), atol=1e-8)


def test_a_countdown():
    data, expected = table(600), ols.z_values(table(600), 1)
    with pytest.warns(ar.AssumptionWarning, match="'time_to_expiry' falls.*time=False"):
        assert_allclose(z_of(data.assign(time_to_expiry=np.arange(600, 0, -1))), expected, atol=1e-8)
    with pytest.warns(ar.AssumptionWarning, match="turned round.*time=False"):
        z_of(data.assign(day=np.arange(600, 0, -1)))


@pytest.mark.filterwarnings("error")
def test_time_false_takes_the_rows_as_they_stand():
    data = table(N).assign(day=np.arange(N, 0, -1), when=DAYS[::-1]).set_axis(DAYS[::-1])
    assert_allclose(z_of(data, time=False), ols.z_values(table(N), 1), atol=1e-8)


def test_the_time_does_not_depend_on_columns():
    data = table(1000).assign(year=np.arange(1000, 2000))
    kept = data["year"] % 4 != 1
    expected = ols.z_values(table(1000)[["a", "b"]].where(kept), 1)
    for options in ({"columns": ["a", "b"]}, {"drop": "c"}):
        assert_allclose(z_of(data[kept].reset_index(drop=True), **options), expected, atol=1e-8)


def test_a_panel_finds_its_year_and_ignores_a_cyclic_time_that_is_not_chosen():
    data, recording = table(600), np.arange(600) // 200
    expected = ols.z_values(data, 1, recording=recording)
    years = data.assign(id=recording, year=1800 + np.arange(600) % 200)
    assert_allclose(z_of(years, groups="id"), expected, atol=1e-8)
    fit = ar.ancestor_regression(data.assign(id=recording, time=np.arange(600) % 8), 1, columns=list(data), groups="id")
    assert_allclose(fit.z_values, expected, atol=1e-8)
    assert "'time' left out" in " ".join(fit.notes)


@pytest.mark.parametrize("spare", [3.0, "copy", "text"])
def test_a_refusal_names_drop_and_drop_works(spare):
    data = table(N).assign(spare=2 * table(N)["a"] if spare == "copy" else spare)
    with pytest.raises(ar.DataError, match="drop"):
        z_of(data)
    assert_allclose(z_of(data, drop="spare"), ols.z_values(table(N), 1), atol=1e-8)


def test_the_coordinates_and_bounds_of_an_xarray_are_no_series():
    months = pd.date_range("1980", periods=N, freq="MS", name="time")
    data = table(N).set_axis(months).to_xarray()
    data = data.assign_coords(month=("time", months.month), season=("time", ["DJF"] * N))
    data["time_bnds"] = (("time", "bnds"), np.column_stack([months, months]))
    assert_allclose(z_of(data), ols.z_values(table(N), 1), atol=1e-8)


def test_more_forms_of_arrow_and_polars():
    whole = (table(N) * 1000).round().astype(int)
    arrow = pa.Table.from_pandas(whole)
    for data in (pyarrow.dataset.dataset(arrow), arrow.to_reader(), pl.from_pandas(whole).cast(pl.Int128)):
        assert_allclose(z_of(data), ols.z_values(whole, 1), atol=1e-8)

"""One table, with gaps and in a random order of its rows, gives the same numbers in every form."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ancestreg as ar
from ancestreg.data.tables import streamed as parquet
from tests.plain import ols
from tests.samples import chain

TIMES = {
    "date": pd.date_range("2020-01-01", periods=400),
    "stamp": pd.date_range("2020-03-20", periods=400, freq="h", tz="Europe/Berlin"),
    "month": pd.date_range("1980", periods=400, freq="MS"),
    "day": pd.date_range("2020-01-01", periods=400).strftime("%Y-%m-%d"),
    "time": np.arange(400) * 5,
    "year": np.arange(1601, 2001),
}


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), name=st.sampled_from(list(TIMES)))
def test_every_form(tmp_path_factory, seed, name):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("forms")
    series, kept = chain(400, seed=seed), rng.permutation(400)[:380]
    series.iloc[rng.choice(400, 5), 1] = np.nan
    expected = ols.z_values(series.where(pd.Series(np.isin(np.arange(400), kept)), axis=0), 2)
    frame = series.assign(**{name: TIMES[name]}).iloc[kept].reset_index(drop=True)
    indexed = frame.set_index(name)
    frame.to_parquet(folder / "column.parquet", row_group_size=90)
    indexed.to_parquet(folder / "index.parquet")
    dd.from_pandas(frame, 3).to_parquet(folder / "parts")
    frame.to_csv(folder / "table.csv", index=False)
    files = [folder / "column.parquet", folder / "index.parquet", folder / "parts"]
    in_memory = [frame, indexed, pl.from_pandas(frame), pa.Table.from_pandas(frame), dd.from_pandas(frame, 3)]
    labelled = [indexed.to_xarray(), indexed.to_xarray().to_dataarray("series")]
    read = [ar.read_series(path, quiet=True) for path in (*files, folder / "table.csv")]
    for data in (*in_memory, *labelled, *files, *read):
        assert_allclose(ar.ancestor_regression(data, 2).z_values, expected, atol=1e-9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parquet, "BATCH_SIZE", 100)  # from this size on a file is streamed
        for path in files:
            assert_allclose(ar.ancestor_regression(path, 2).z_values, expected, atol=1e-9)

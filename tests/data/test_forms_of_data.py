from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ancestreg as ar
from ancestreg.data.tables import streamed as parquet
from ancestreg.data.tables.dispatch import checked_series
from ancestreg.data.tables.roles import DataArguments
from ancestreg.svar.table import TESTS
from tests.plain import ols
from tests.samples import chain

WHOLE = (chain(600) * 20).round()
GAPPED = WHOLE.mask((WHOLE.index % 97 == 5)[:, None] & (WHOLE.columns == "x2"))
FORMS = {
    "array": lambda data: data.to_numpy(),
    "Fortran array": lambda data: np.asfortranarray(data),
    "float32": lambda data: data.to_numpy(np.float32),
    "masked array": lambda data: np.ma.masked_invalid(data.to_numpy()),
    "nested lists": lambda data: data.to_numpy().tolist(),
    "dictionary": lambda data: data.to_dict("list"),
    "nullable integers": lambda data: data.astype("Int64"),
    "objects": lambda data: data.astype(object),
    "polars": pl.from_pandas,
    "lazy polars": lambda data: pl.from_pandas(data).lazy(),
    "Arrow": pa.Table.from_pandas,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(form):
    fit = ar.ancestor_regression(FORMS[form](GAPPED), 2)
    assert fit.names == ["x1", "x2", "x3"]
    assert_allclose(fit.z_values, ols.z_values(GAPPED, 2), 1e-8, 1e-8)


def test_small_integers_do_not_overflow():
    assert_allclose(ar.ancestor_regression(WHOLE.to_numpy(np.int8), 1).z_values, ols.z_values(WHOLE.astype(np.int8), 1))


@pytest.mark.parametrize("test", ["ols", "independence", "robust"])
def test_the_data_are_never_changed(test):
    data = GAPPED.set_axis(pd.date_range("2020-01-01", periods=600)[::-1])
    before = data.copy(deep=True)
    ar.ancestor_regression(data, 1, test=test)
    assert_frame_equal(data, before)


@pytest.mark.parametrize("test", [*TESTS, "auto", "effects"])
@pytest.mark.parametrize("order", "CF")
def test_data_that_are_read_in_place_are_never_written_to(test, order, small_blocks):
    x = np.array(GAPPED, order=order)
    x.flags.writeable = False
    frame = pd.DataFrame(x, copy=False)
    assert np.shares_memory(checked_series(frame, DataArguments()).source.rows, x)
    for data, seasons in ((x, None), (frame, None), (frame, 4)):
        analyse = ar.causal_effects if test == "effects" else partial(ar.ancestor_regression, test=test)
        analyse(data, 1, seasons=seasons)
    assert np.array_equal(x, GAPPED, equal_nan=True)


def test_a_memory_map_and_its_path(tmp_path, small_blocks):
    x = chain(5000).to_numpy()
    np.save(tmp_path / "x.npy", x)
    for data in (np.load(tmp_path / "x.npy", mmap_mode="r"), tmp_path / "x.npy"):
        assert_allclose(ar.ancestor_regression(data, 1).z_values, ols.z_values(x, 1), 1e-8, 1e-8)


@pytest.mark.parametrize("test", ["ols", "robust"])
@pytest.mark.parametrize("arrangement", ["no time", "index", "column", "skipped times", "newest first"])
def test_parquet_in_blocks(tmp_path, small_blocks, monkeypatch, arrangement, test):
    monkeypatch.setattr(parquet, "BATCH_SIZE", 1000)
    data = chain(10_000)
    data.iloc[2998:3003] = np.nan
    timed = data.set_axis(pd.date_range("2020-01-01", periods=len(data), freq="h"))
    stored = {
        "no time": data,
        "index": timed,
        "column": timed.reset_index(names="when"),
        "skipped times": timed.dropna(),
        "newest first": timed.iloc[::-1],
    }
    stored[arrangement].to_parquet(tmp_path / "x.parquet", row_group_size=3000)
    fit = ar.ancestor_regression(tmp_path / "x.parquet", 2, test=test)
    assert_allclose(fit.z_values, ar.ancestor_regression(data, 2, test=test).z_values, 1e-9, 1e-9)

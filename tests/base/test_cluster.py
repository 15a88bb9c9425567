import os
import signal
import uuid
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.plain import ols
from tests.samples import chain

TOLERANCE = {"rtol": 1e-9, "atol": 1e-9}
CHUNKS = ((700, 1, 2, 1297, 0, 3, 997), (2, 1))


@pytest.fixture
def gapped():
    x = chain(3000).to_numpy(copy=True)
    x[698:705, 1] = x[1999:2001, 0] = np.nan
    return x


@pytest.mark.parametrize("test", ["ols", "independence", "robust"])
def test_uneven_chunks_with_gaps_across_their_edges(client, gapped, test):
    fit, expected = (ar.ancestor_regression(x, 2, test=test) for x in (da.from_array(gapped, CHUNKS), gapped))
    assert_allclose(fit.z_values, expected.z_values, **TOLERANCE)
    assert fit.notes == expected.notes


def test_a_worker_killed_on_the_way(client, gapped, tmp_path):
    folder = str(tmp_path)

    def dies_once(chunk):
        # The sample reads each chunk once. A later read comes in the middle of a pass.
        if len(chunk) == 1297:
            Path(folder, uuid.uuid4().hex).touch()
            if len(os.listdir(folder)) == 3:
                os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    data = da.from_array(gapped, (CHUNKS[0], 3)).map_blocks(dies_once, meta=gapped[:0])
    fit = ar.ancestor_regression(data, 2)
    assert len(os.listdir(folder)) > 3
    assert_allclose(fit.z_values, ols.z_values(gapped, 2), **TOLERANCE)


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_a_frame_with_times_recordings_and_a_covariate(client, rows):
    data = chain(900, 4).assign(who=np.repeat([1, 2, 3], 300), day=np.tile(pd.date_range("2020-01-01", periods=300), 3))
    frame = dd.from_pandas(data.drop(index=[449, 450]).iloc[rows].reset_index(drop=True), npartitions=4)
    fit = ar.ancestor_regression(frame, 1, groups="who", covariates="x4")
    data.loc[[449, 450], "x1"] = np.nan
    expected = ols.z_values(data.iloc[:, :3], 1, recording=data["who"], covariates=data["x4"])
    assert_allclose(fit.z_values, expected, **TOLERANCE)


def test_lag_choice_and_the_qr_fallback(client):
    x = chain(2000).to_numpy(copy=True)
    x[:, 2] = x[:, 0] + 1e-5 * x[:, 2]
    fit = ar.ancestor_regression(da.from_array(x, (300, 3)), "bic", max_lags=3)
    assert_allclose(fit.z_values, ols.z_values(x, 1), 1e-5, 1e-5)


def test_a_fault_on_a_worker_is_named(client):
    x = chain(500).to_numpy(copy=True)
    x[321, 2] = np.inf
    with pytest.raises(ar.DataError, match="'x3' has an infinite value in row 322"):
        ar.ancestor_regression(da.from_array(x, (100, 3)), 1)

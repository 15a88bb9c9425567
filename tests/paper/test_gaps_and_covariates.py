import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.plain import ols
from tests.samples import chain

TOLERANCE = {"rtol": 1e-8, "atol": 1e-8}
SERIES = ["x1", "x2", "x3"]


def long_table(seed, lengths, missing):
    rng = np.random.default_rng(seed)
    data = pd.concat([chain(n, 5, [seed, i]) + rng.normal(0, 3, 5) for i, n in enumerate(lengths)], ignore_index=True)
    data = data.mask(rng.random(data.shape) < missing / 5)
    return data.assign(subject=np.repeat(np.arange(len(lengths)), lengths))


def compare(data, lags, covariates, **options):
    fit = ar.ancestor_regression(
        data, lags, groups="subject", columns=SERIES, covariates=covariates or None, test="ols", **options
    )
    extra = {"recording": data["subject"], "covariates": data[covariates] if covariates else None}
    assert_allclose(fit.z_values, ols.z_values(data[SERIES], lags, **extra, **options), **TOLERANCE)


@given(
    lengths=st.lists(st.sampled_from([1, 3, 40, 150]), max_size=4).map(lambda more: [*more, 300]),
    missing=st.sampled_from([0, 0.05]),
    lags=st.integers(0, 3),
    covariates=st.sampled_from([[], ["x4"], ["x5", "x4"]]),
    options=st.sampled_from([{}, {"intercept": False}, {"trend": True}, {"seasons": 4}, {"trend": True, "seasons": 7}]),
)
def test_against_plain_least_squares(lengths, missing, lags, covariates, options):
    compare(long_table(0, lengths, missing), lags, covariates, **options)


@pytest.mark.parametrize(("lags", "covariates"), [(2, ["x4"]), (1, [])])
def test_everything_at_once_across_blocks(small_blocks, lags, covariates):
    compare(long_table(1, [488, 1464, 2, 700, 2500], 0.02), lags, covariates, trend=True, seasons=12)


def test_a_covariate_whose_lags_repeat_it():
    data = long_table(2, [200, 300], 0.02)
    compare(data.assign(age=np.arange(500) / 12 + 30, group=data["subject"] * 2.0), 2, ["age", "group"])


def test_a_list_of_recordings_is_a_long_table():
    data = long_table(3, [100, 250, 80], 0.02)
    parts = [part[SERIES].to_numpy() for _, part in data.groupby("subject")]
    expected = ols.z_values(data[SERIES], 2, recording=data["subject"])
    assert_allclose(ar.ancestor_regression(parts, 2).z_values, expected, **TOLERANCE)


def test_recordings_that_alternate_row_by_row():
    data = long_table(4, [200, 200], 0)[[*SERIES, "subject"]].assign(step=np.tile(np.arange(200), 2))
    fit = ar.ancestor_regression(data.sort_values("step"), 1, groups="subject", time="step")
    assert_allclose(fit.z_values, ols.z_values(data[SERIES], 1, recording=data["subject"]), **TOLERANCE)


@pytest.mark.parametrize("f", [np.tanh, np.cos])
def test_a_function_with_gaps(f):
    data = long_table(5, [400], 0.05)[SERIES]
    assert_allclose(ar.ancestor_regression(data, 2, f=f).z_values, ols.z_values(data, 2, f=f), **TOLERANCE)


def test_the_summary_accounts_for_every_row():
    data = chain(100)
    data.iloc[[10, 11, 50], 0] = np.nan
    fit = ar.ancestor_regression(data, 2)
    assert fit.n_obs == 100 - 3 - 3 * 2
    assert fit.notes[0].startswith("91 of 100 rows were used: 3 have a missing value and 6 at the start or after a gap")

"""What must not change a z-value, and data at the edge of what floating point can hold."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import ancestreg as ar
from tests.plain import ols
from tests.samples import chain, recursion

DATA = chain(400, 4)
TESTS = ("ols", "independence", "robust")
lag_orders, tests = st.integers(0, 3), st.sampled_from(TESTS)


def z_of(data, lags, test="ols", **options):
    return ar.ancestor_regression(data, lags, test=test, **options).z_values


@given(st.permutations(list(DATA)), lag_orders, tests)
def test_order_of_the_columns(order, lags, test):
    expected = z_of(DATA, lags, test=test)
    assert_allclose(z_of(DATA[order], lags, test=test).loc[expected.index, expected.columns], expected, atol=1e-7)


@given(st.lists(st.floats(-9, 9), min_size=4, max_size=4), lag_orders, tests, st.booleans())
def test_scale(exponents, lags, test, intercept):
    options = {"test": test, "intercept": intercept}
    assert_allclose(z_of(DATA * 10 ** np.array(exponents), lags, **options), z_of(DATA, lags, **options), atol=1e-7)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_scale_at_which_the_cube_would_overflow(factor):
    assert_allclose(z_of(DATA * [factor, 1, 1 / factor, 1], 1), z_of(DATA, 1), atol=1e-8)


@given(st.lists(st.sampled_from([-1e8, 0, 1e4, 1e8]), min_size=4, max_size=4), lag_orders)
def test_shift(distances, lags):
    assert_allclose(z_of(DATA + DATA.std() * distances, lags), z_of(DATA, lags), atol=1e-5)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("lags", [0, 1, 3])
def test_two_series_correlated_at_one_minus_1e_10(lags, intercept):
    x = chain(3000, 4).to_numpy(copy=True)
    x[:, 3] = x[:, 0] + x[:, 3] * x[:, 0].std() / x[:, 3].std() * 2e-10**0.5
    assert 1 - np.corrcoef(x[:, 0], x[:, 3])[0, 1] == pytest.approx(1e-10, rel=0.1)
    assert_allclose(z_of(x, lags, intercept=intercept), ols.z_values(x, lags, intercept=intercept), 1e-5, 1e-5)


@pytest.mark.parametrize("lags", [1, 4])
def test_root_of_0_9999(lags):
    noise = np.random.default_rng(1).laplace(size=(30_000, 3))
    x = recursion(noise, [np.tril(np.full((3, 3), 0.5), -1), np.diag([0.9999, 0.9999, 0.5])])
    assert_allclose(z_of(x, lags), ols.z_values(x, lags), 1e-5, 1e-5)


@pytest.mark.parametrize("test", TESTS)
def test_blocks_and_threads(test, request):
    data = chain(9000)
    data.iloc[[487, 1952, 1953, 5000], 1] = np.nan
    whole = z_of(data, 2, test=test)
    request.getfixturevalue("small_blocks")
    with threadpool_limits(1):
        alone = z_of(data, 2, test=test)
    with threadpool_limits(2):
        assert_array_equal(z_of(data, 2, test=test), alone)
    assert_allclose(alone, whole, 1e-9, 1e-9)


@pytest.mark.parametrize(("n", "d", "lags"), [(30_000, 6, 1), (12_000, 10, 6), (6000, 50, 1), (3000, 2, 0)])
def test_shapes_that_take_the_tuned_products(n, d, lags):
    x = chain(n, d).to_numpy()
    assert_allclose(z_of(x, lags), ols.z_values(x, lags), 1e-8, 1e-8)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64])
@pytest.mark.parametrize("order", ["C", "F"])
def test_long_rows_in_either_order_in_memory(dtype, order):
    x = np.array(chain(3000, 40).to_numpy() * 1000, dtype=dtype, order=order)
    assert_allclose(z_of(x, 1), ols.z_values(x.astype(float), 1), 1e-8, 1e-8)

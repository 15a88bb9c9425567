from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import ThreadpoolController

import ancestreg as ar
from ancestreg.base.threads import single_threaded_blas
from tests.samples import chain

BLAS = ThreadpoolController().select(user_api="blas")


def threads():
    return {pool["num_threads"] for pool in BLAS.info()}


@pytest.fixture(autouse=True)
def two_threads():
    def set_to(count):
        BLAS.limit(limits=count)
        with BLAS.limit(limits=count):  # leaves the limit to whichever thread comes next
            pass

    before = max(threads())
    set_to(2)
    yield
    set_to(before)


def test_fits_that_overlap_leave_the_limit_as_it_was():
    first, second = single_threaded_blas(), single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert threads() == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert threads() == {2}


def test_after_a_fit_another_thread_can_set_the_limit():
    def limited():
        with BLAS.limit(limits=1):
            return threads()

    ar.ancestor_regression(chain(), 1)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == {1}


@pytest.mark.parametrize("by", [None, "quarter"])
def test_the_number_of_threads_changes_no_bit_of_a_discovery_with_inputs(by):
    inputs, noise = np.random.default_rng(0).normal(size=(2, 9000, 3))
    values = np.hstack([inputs, noise + np.roll(inputs, 1, axis=0)])
    data = pd.DataFrame(values, pd.date_range("2020", periods=9000, freq="h"), list("abcxyz"))
    with_two = ar.discover(data, inputs=list("abc"), by=by)
    with BLAS.limit(limits=1):
        assert ar.discover(data, inputs=list("abc"), by=by).to_json() == with_two.to_json()
    assert {("a", "x"), ("b", "y"), ("c", "z")} <= set(zip(with_two.edges.cause, with_two.edges.effect, strict=True))

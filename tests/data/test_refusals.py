import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import ancestreg as ar
from tests.samples import chain

DATA = chain(200).set_axis(["rain", "river", "lake"], axis=1)
BAD_DATA = {
    "'valve' is constant .3.0 in all": DATA.assign(valve=3.0),
    "'valve' is constant .0.1 in all": DATA.assign(valve=0.1),
    "'copy' is a duplicate of 'river'": DATA.assign(copy=DATA["river"]),
    "'fahrenheit' is a duplicate of 'lake'": DATA.assign(fahrenheit=DATA["lake"] * 1.8 + 32),
    "'total' is collinear with 'rain' and 'lake'": DATA.assign(total=DATA["rain"] + DATA["lake"]),
    "'before' is an exact linear function of .* 'rain' 1 row earlier": DATA.assign(before=DATA["rain"].shift()),
    "'lake' has an infinite value in row 8": DATA.assign(lake=DATA["lake"].mask(DATA.index == 7, -np.inf)),
    "'lake' has values so far beyond": DATA.assign(lake=DATA["lake"].mask(DATA.index == 7, 1e200)),
    "'site' is not numeric: it holds text": DATA.assign(site="north"),
    "'rain' is not numeric.*'oops'": DATA.assign(rain=DATA["rain"].astype(object).mask(DATA.index == 9, "oops")),
    "'z' is not numeric.*complex": DATA.assign(z=1j),
    "'rain' is repeated": DATA.set_axis(["rain", "river", "rain"], axis=1),
    "more columns .200. than rows .3.*transposed": DATA.T,
    "At least two series": DATA[["rain"]],
    "no rows": DATA.iloc[:0],
    "2-D table": np.arange(50.0),
    "'lake' has the most .100%": DATA.assign(lake=np.nan),
    "'n' changes by the same step.*time='n'": DATA.assign(n=np.arange(200)),
    "Recordings 1 and 2 differ in the columns 'lake'": [DATA, DATA[["rain", "river"]]],
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_data(message):
    with pytest.raises(ar.DataError, match=message):
        ar.ancestor_regression(BAD_DATA[message], 1, test="ols")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": "rivr"}, "'rivr' is unknown. Did you mean 'river'"),
        ({"targets": ["lake", "lake"]}, "named twice"),
        ({"covariates": "sun"}, "'sun' is unknown"),
        ({"covariates": "rain", "targets": "rain"}, "both a target and a covariate"),
        ({"seasons": 86_400}, "sines and cosines"),
        ({"f": 1}, "linear"),
        ({"f": lambda u: 2 * u + 1}, "linear"),
        ({"f": np.log}, "non-finite"),
        ({"f": math.tanh}, "all elements at once"),
        ({"f": np.sum}, "one real number for each"),
        ({"f": rankdata}, "not elementwise"),
    ],
)
def test_arguments_that_do_not_suit_the_data(options, message):
    with pytest.raises(ar.DataError, match=message):
        ar.ancestor_regression(DATA, 1, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "whole number"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": True}, "whole number"),
        ({"lags": "fpe"}, "'aic'"),
        ({"lags": 1, "max_lags": 4}, "leave it out"),
        ({"lags": 1, "test": "lingam"}, "'robust'"),
        ({"lags": 1, "test": "robust", "f": 2}, "'ols' only"),
        ({"lags": 1, "seasons": 1}, "from 2 on"),
        ({"lags": 1, "trend": True, "intercept": False}, "need the intercept"),
        ({"lags": 1, "intercept": "no"}, "true or false"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        ar.ancestor_regression(DATA, **options)


@pytest.mark.parametrize("test", ["ols", "independence", "robust"])
def test_the_largest_order_that_is_named_does_fit(test):
    # 40 − 2p rows must exceed the 3p + 1 regressors by more than the 3 series.
    with pytest.raises(ar.DataError, match="The largest order that fits is 7"):
        ar.ancestor_regression(DATA[:40], 8, test=test)
    assert np.isfinite(ar.ancestor_regression(DATA[:40], 7, test=test)._record.p).all()


def test_a_huge_design_is_refused_before_anything_is_allocated():
    with pytest.raises(ar.DataError, match="20,100 columns"):
        ar.ancestor_regression(np.broadcast_to(0.0, (10**9, 201)), 100)


def test_a_series_that_is_constant_in_each_recording():
    with pytest.raises(ar.DataError, match="'age' is constant within each recording"):
        ar.ancestor_regression([DATA.assign(age=30), pd.DataFrame(DATA * 2).assign(age=41)], 1)

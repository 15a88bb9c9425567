import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ancestreg as ar
from tests.samples import chain, recursion

ORDER = ["x1", "x2", "x3"]
DATA = chain(300, 4).set_axis(pd.date_range("2020-01-01", periods=300, name="day")) + 5
DATA.iloc[[40, 41, 200], 1] = np.nan


def test_the_shocks_are_the_residuals_of_the_structural_equations():
    shocks = ar.causal_effects(DATA, 1, order=ORDER, covariates="x4", trend=True).structural_shocks(DATA)
    design = pd.concat([DATA[["x1", "x2", "x4"]], DATA.shift().add_suffix(" before")], axis=1).assign(t=range(300))
    expected = sm.OLS(DATA["x3"], sm.add_constant(design), missing="drop").fit().resid
    assert list(shocks) == ORDER
    assert list(shocks["x3"].dropna().index) == list(expected.index)
    assert_allclose(shocks["x3"].dropna(), expected, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"covariates": "x4", "trend": True}, {"seasons": [7, 30.5], "drop": "x4"}])
def test_the_history_adds_up_to_the_data(options):
    effects = ar.causal_effects(DATA, 2, **options)
    totals = effects.history(DATA).groupby(["time", "series"])["value"].sum().unstack()
    assert_allclose(totals[effects.names], DATA[effects.names], atol=1e-10)


def test_a_contribution_is_the_model_run_on_those_shocks_alone():
    data = chain(200)
    effects = ar.causal_effects(data, 2, order=ORDER)
    only_first = effects.structural_shocks(data).to_numpy() * [1, 0, 0]
    expected = recursion(only_first, effects.to_svar().coefficients)[:, 2]
    assert_allclose(effects.history(data).query("series == 'x3' and source == 'x1'")["value"][2:], expected, atol=1e-10)


def test_stored_effects_give_the_same_history(tmp_path):
    effects = ar.causal_effects(DATA, 1, seasons=[7, 30.5], shifts="2020-05-01")
    effects.to_json(tmp_path / "effects.json")
    assert_frame_equal(ar.read_fit(tmp_path / "effects.json").history(DATA), effects.history(DATA))


def test_the_columns_may_stand_in_another_order_but_be_no_others():
    effects = ar.causal_effects(DATA, 1)
    assert_frame_equal(effects.history(DATA.iloc[:, ::-1]), effects.history(DATA))
    for other in (DATA.rename(columns={"x1": "y"}), DATA[ORDER]):
        with pytest.raises(ar.DataError, match="were fitted on 'x1', 'x2'"):
            effects.history(other)

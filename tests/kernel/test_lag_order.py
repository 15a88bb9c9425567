import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import ancestreg as ar
from tests.samples import chain


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
@pytest.mark.parametrize("data", [ar.datasets.gas_furnace(), ar.datasets.geyser(), chain(500, 4)])
def test_agrees_with_statsmodels(data, criterion):
    expected = VAR(data.to_numpy()).select_order(8)
    fit = ar.ancestor_regression(data, criterion, max_lags=8)
    assert fit.lags == expected.selected_orders[criterion]
    assert_allclose(fit.lag_selection[criterion], expected.ics[criterion], atol=1e-9)
    assert_allclose(fit.z_values, ar.ancestor_regression(data, fit.lags).z_values, atol=1e-9)


def test_with_a_trend():
    data = ar.datasets.gas_furnace()
    fit = ar.ancestor_regression(data, "bic", max_lags=6, trend=True)
    assert_allclose(fit.lag_selection["bic"], VAR(data.to_numpy()).select_order(6, trend="ct").ics["bic"], atol=1e-9)


def test_the_table_is_shown_and_a_choice_at_its_edge_is_noted():
    text = str(ar.ancestor_regression(ar.datasets.gas_furnace(), "aic", max_lags=2))
    assert "chosen by AIC" in text
    assert "Lag selection" in text
    assert "the largest that was tried" in text


def test_the_default_limit_fits_short_data_with_gaps():
    data = chain(60)
    data.iloc[::9, 0] = np.nan
    assert ar.ancestor_regression(data, "bic").lags in (0, 1, 2, 3)

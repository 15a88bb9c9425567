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


def test_the_choice_takes_one_line_and_one_at_the_edge_is_noted():
    text = str(ar.ancestor_regression(ar.datasets.gas_furnace(), "aic", max_lags=2))
    assert "chosen by AIC" in text
    assert "hqic" not in text
    assert "the largest that was tried" in text


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_short_data_with_gaps_against_least_squares(criterion):
    data = chain(120)
    data.iloc[::9, 0] = np.nan
    fit = ar.ancestor_regression(data, criterion)
    most = fit.lag_selection.index[-1]
    windows = np.hstack([data.shift(lag) for lag in range(most + 1)])
    windows = windows[np.isfinite(windows).all(axis=1)]
    n, values = len(windows), []
    for lags in range(most + 1):
        design = np.column_stack([np.ones(n), windows[:, 3 : 3 + 3 * lags]])
        rest = windows[:, :3] - design @ np.linalg.lstsq(design, windows[:, :3], rcond=None)[0]
        price = 2 if criterion == "aic" else np.log(n)
        values.append(np.linalg.slogdet(rest.T @ rest / n)[1] + price * 3 * design.shape[1] / n)
    assert most > 1
    assert fit.lags == np.argmin(values)
    assert_allclose(fit.lag_selection[criterion], values, atol=1e-9)

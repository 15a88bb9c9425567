import re
import warnings

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import ancestreg as ar
from tests.samples import chain, recursion

MODELS = ar.paper_models()[:150]


def failed(data, lags=1, test="ols", **options):
    table = ar.ancestor_regression(data, lags, test=test, **options).diagnostics
    return dict(table.loc[~table["passed"], ["check", "detail"]].to_numpy())


def assumption_warnings(data, lags=1, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ar.ancestor_regression(data, lags, test="ols", **options)
    return [item for item in caught if item.category is ar.AssumptionWarning]


def share_warned(draw):
    return np.mean([len(assumption_warnings(draw(model, seed))) for seed, model in enumerate(MODELS)])


def with_a_random_walk(model, seed):
    data = model.simulate(1000, seed=seed)
    return data.assign(x3=data["x3"].cumsum())


def with_a_second_lag(model, seed):
    return ar.SVAR([model.coefficients[0], np.zeros((6, 6)), np.diag([0.5, 0, 0, 0, 0, 0])]).simulate(1000, seed=seed)


def test_the_papers_setting_rarely_warns():
    assert share_warned(lambda model, seed: model.simulate(1000, seed=seed)) <= 0.1


@pytest.mark.parametrize(
    "draw",
    [
        lambda model, seed: model.simulate(1000, noise="shared_volatility", seed=seed),
        with_a_random_walk,
        with_a_second_lag,
    ],
)
def test_a_broken_model_nearly_always_warns(draw):
    assert share_warned(draw) >= 0.9


@pytest.mark.parametrize(
    ("noise", "check", "remedy"),
    [("shared_volatility", "volatility", "robust"), ("lognormal", "tails", "independence")],
)
def test_the_remedy_that_is_named_ends_the_failure(noise, check, remedy):
    data = MODELS[0].simulate(2000, noise=noise, seed=0)
    assert f'test="{remedy}"' in failed(data)[check]
    assert check not in failed(data, test=remedy)


def test_a_trend():
    data = chain(1000)
    data["x1"] += np.arange(1000) / 200
    assert "trend" in failed(data)["stationarity"]
    assert not failed(data, trend=True)


def test_normal_noise_is_noted_without_a_warning():
    data = MODELS[0].simulate(1000, noise="normal", seed=0)
    assert list(failed(data)) == ["non-normality"]
    assert not assumption_warnings(data)


def test_a_hidden_cause_shows_as_a_cycle():
    rng = np.random.default_rng(0)
    x = rng.laplace(size=(20_000, 1)) + 0.5 * rng.standard_normal((20_000, 2))
    assert "hidden common cause" in failed(x, 0)["cycles"]


def test_too_few_rows_and_no_intercept():
    assert "rows" in failed(chain(30), 2)
    assert "intercept" in failed(chain() + 5, intercept=False)["centring"]


def test_several_failures_raise_one_warning_at_the_callers_line():
    noise = np.random.default_rng(0).lognormal(size=(500, 2))
    (warning,) = assumption_warnings(recursion(noise, [np.zeros((2, 2)), np.eye(2)]))
    assert "largest root" in str(warning.message)
    assert "tails" in str(warning.message)
    assert warning.filename == __file__


def test_long_data_are_checked_on_a_sample():
    assert "volatility" in failed(MODELS[0].simulate(200_000, noise="shared_volatility", seed=0))
    assert not failed(MODELS[0].simulate(200_000, seed=0))


def number_in(detail, pattern):
    return float(re.search(pattern.replace("#", r"(-?\d+\.?\d*)"), detail)[1])


def test_the_numbers_in_the_details_are_those_of_their_formulas():
    data = MODELS[1].simulate(1500, noise="shared_volatility", seed=0)
    data["x2"] += 0.7 * data["x2"].shift(3, fill_value=0)
    var = VAR(data.to_numpy()).fit(1)
    e = var.resid / var.resid.std(axis=0)
    details = ar.ancestor_regression(data, 1).diagnostics.set_index("check")["detail"]

    assert number_in(details["stationarity"], "root is #") == pytest.approx(1 / np.abs(var.roots).min(), abs=1e-3)
    assert details["rows"].startswith(f"{len(data) - 2:,} rows for 13 coefficients")
    worst = np.maximum(np.abs(stats.skew(e)) / 1.2, stats.kurtosis(e) / 9).argmax()
    assert number_in(details["tails"], "skewness #") == pytest.approx(stats.skew(e)[worst], abs=0.006)
    assert number_in(details["tails"], "kurtosis #") == pytest.approx(stats.kurtosis(e)[worst], abs=0.06)

    def z(h):
        return np.abs(e[h:].T @ e[:-h]) / np.sqrt(np.maximum(e[h:].T ** 2 @ e[:-h] ** 2, len(e) - h))

    largest = max(*(z(h).max() for h in (1, 2, 3)), *(z(h).diagonal().max() for h in range(1, 13)))
    assert number_in(details["autocorrelation"], "z = #") == pytest.approx(largest, abs=0.06)

    def sizes_of(values):
        sizes = np.minimum(np.abs(values), 3)
        sizes -= sizes.mean(axis=0)
        return sizes - (sizes * values).mean(axis=0) * values

    together = sizes_of(e).mean(axis=1)
    memory = np.mean([together[h:] @ together[:-h] for h in range(1, 6)]) / (together @ together + 0.04 / 6 * len(e))
    assert number_in(details["volatility"], "autocorrelation of #") == pytest.approx(memory, abs=0.006)
    alone = e @ np.linalg.inv(e.T @ e)
    one, other = (
        part / np.sqrt((part**2 + 0.04).sum(axis=0)) for part in map(sizes_of, (alone / alone.std(axis=0), e))
    )
    lesser = np.minimum(one.T @ other, other.T @ one)[np.triu_indices(6, 1)]
    assert number_in(details["shared volatility"], "correlate at #") == pytest.approx(np.median(lesser), abs=0.006)

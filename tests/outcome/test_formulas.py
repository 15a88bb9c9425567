"""The transfer functions beside statsmodels and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.signal import lfilter

from ancestreg.base.blocks import Layout
from ancestreg.base.p_values import mixture_quantiles
from ancestreg.base.passes import LocalSource
from ancestreg.data.adjustments.calendar_terms import Calendar
from ancestreg.outcome import fit, grid
from ancestreg.outcome.distributed_lags import TermColumns
from ancestreg.outcome.grid import filled
from ancestreg.outcome.model import NoisePast, OutcomeModel, Transfer
from ancestreg.outcome.shapes import Dictionary, Filter, Shape, TimeSteps, shapes_at

POLE = np.exp(-1 / 4)
SHAPE = Shape(delay=2, n_single=1, n_functions=1, time_constant=4.0)


def table(n_rows, seed=0):
    """The input is 0 at first, so that no convention on the time before the data matters."""
    rng = np.random.default_rng(seed)
    x = np.where(np.arange(n_rows) < 5, 0, lfilter([1], [1, -0.5], rng.normal(size=n_rows)))
    columns = np.column_stack([lfilter([0, 0, 1], 1, x), lfilter([0, 0, 1 - POLE], [1, -POLE], x)])
    noise = lfilter([1], [1, -0.6, -0.2], rng.normal(size=n_rows) * (1 + np.abs(x)))
    return np.column_stack([x, columns @ [0.5, 2] + noise]), columns


def outcome_fit(values, noise, layout=None, panel=False):
    layout = layout or Layout.unbroken(len(values))
    rows = grid.GridSource(LocalSource(values, layout), np.zeros(2), np.ones(2), [0])
    transfer = Transfer(0, SHAPE, starts_at_rest=True)
    model = OutcomeModel(1, (transfer,), TermColumns(Calendar(layout, None), []), noise=np.array(noise))
    return fit.OutcomeFit(rows, model, panel)


def test_for_a_fixed_shape_the_coefficients_are_those_of_glsar():
    values, columns = table(600)
    model = sm.GLSAR(values[2:, 1], sm.add_constant(columns[2:]), rho=1)
    expected = model.iterative_fit(20)
    ours = outcome_fit(values, model.rho).shape_fit(0, SHAPE, is_widened=False)
    assert_allclose(ours.coefficients, expected.params[1:], rtol=1e-7)
    # Ours also counts the coefficient of the noise and the column for the start among the regressors.
    assert_allclose(ours.classical, expected.cov_params()[1:, 1:] * 594 / 592, rtol=1e-6)


def widened_regression(values, columns, rho):
    derivative = lfilter([-POLE, 1], [1, -POLE], columns[:, 1])
    everything = np.column_stack([values[:, 1], columns, derivative])[2:]
    return everything[1:] - rho * everything[:-1]


def test_the_robust_covariance_is_hc2_and_long_data_come_in_chunks(monkeypatch):
    values, columns = table(3000)
    white = widened_regression(values, columns, 0.7)
    expected = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:])).fit(cov_type="HC2")
    monkeypatch.setattr(grid, "STRETCH_LENGTH", 300)
    monkeypatch.setattr(grid, "ROWS_IN_A_CHUNK", 500)
    monkeypatch.setattr(fit, "MOST_HELD", 0)
    ours = outcome_fit(values, [0.7]).shape_fit(0, SHAPE)
    assert_allclose(ours.coefficients, expected.params[1:], rtol=1e-5)
    assert_allclose(ours.robust, expected.cov_params()[1:, 1:], rtol=1e-4)


def test_a_panel_has_a_constant_for_each_recording_and_clustered_errors():
    recordings = [table(60, seed) for seed in range(12)]
    white = np.concatenate([widened_regression(*one, 0.5) for one in recordings])
    recording = np.repeat(np.arange(12), 57)
    model = sm.OLS(white[:, 0], np.column_stack([white[:, 1:], np.eye(12)[recording]]))
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": recording, "use_correction": False})
    values = np.concatenate([own + np.array([0, seed]) for seed, (own, _) in enumerate(recordings)])
    ours = outcome_fit(values, [0.5], Layout.joined([Layout.unbroken(60)] * 12), panel=True).shape_fit(0, SHAPE)
    assert_allclose(ours.coefficients, expected.params[:3], rtol=1e-6)
    assert_allclose(ours.robust, expected.cov_params()[:3, :3] * 12 / 11, rtol=1e-5)


def test_the_interval_of_one_shape_is_students():
    values, columns = table(600)
    white = widened_regression(values, columns, 0.7)
    model = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:]))
    gains = [model.fit(cov_type=kind).t_test([0, 1, 1, 1]) for kind in ("HC2", "nonrobust")]
    margin = stats.t.ppf(0.975, 591) * max(gain.sd.item() for gain in gains)
    ours = outcome_fit(values, [0.7]).mixture(0).step_responses(np.ones((1, 1)), 200, 0.05)[0, :, -1]
    assert_allclose(ours, gains[0].effect + margin * np.array([-1, 0, 1]), rtol=1e-3)


def test_the_dictionary_spans_every_shape():
    dictionary, steps = Dictionary.reaching(8, 20), TimeSteps.unbroken(200)
    values = np.random.default_rng(0).normal(size=(200, 1))
    catalogue, basis = shapes_at(dictionary, 3, 5), steps.filtered(values, dictionary.filters)[:, 0]
    for family in catalogue.families:
        direct = steps.filtered(values, family.shapes[-1].filters)[:, 0]
        assert_allclose(basis @ catalogue.coordinates[family.places[-1]].T, direct, atol=1e-10)


def test_an_even_filter_is_a_moving_mean_within_each_recording():
    values = np.arange(1.0, 9)[:, None]
    found = TimeSteps(np.tile(np.arange(4), 2)).filtered(values, [Filter(1, 2)])
    assert_allclose(found.ravel(), [0, 0.5, 1.5, 2.5, 0, 2.5, 5.5, 6.5])


def test_the_noise_takes_the_means_of_the_known_steps_of_a_span():
    values = pd.Series(np.random.default_rng(0).normal(size=50)).mask(np.arange(50) % 7 == 3)
    past = NoisePast(TimeSteps.unbroken(50), values.notna().to_numpy(), ((1, 1), (2, 4)))
    expected = values - 0.5 * values.shift(1) - 0.3 * values.shift(2).rolling(3, min_periods=1).mean()
    found = past.whitened(values.fillna(0).to_numpy()[:, None], np.array([0.5, 0.3]))
    assert_allclose(found[1:, 0], expected.dropna())
    longer_span = values.shift(2).rolling(3, min_periods=1).mean()[expected.notna()]
    assert_allclose(past.span_means(values.fillna(0).to_numpy())[1:, 1], longer_span)
    one_span = replace(past, spans=((1, 1),))
    pairs = pd.concat([values, values.shift(1)], axis=1).dropna().to_numpy() - values.mean()
    slope = pairs[:, 0] @ pairs[:, 1] / (pairs[:, 1] @ pairs[:, 1])
    corrected = slope + max(slope, 0) * (2 + 6 * slope) / len(pairs)
    assert one_span.autoregression(values.fillna(0).to_numpy()) == pytest.approx(corrected)


def test_a_gap_gets_the_conditional_mean_of_an_autoregression():
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=20_000))
    expected = 0.8 / (1 + 0.8**2) * (values[99] + values[101])
    values[100] = np.nan
    assert filled(values[:, None], np.zeros(20_000, int))[100, 0] == pytest.approx(expected, abs=0.02)


def test_the_quantiles_of_a_mixture():
    weights, centres, scales = np.array([0.7, 0.3]), np.array([0.0, 3]), np.array([1, 0.5])
    expected = [
        optimize.brentq(lambda value, share=share: weights @ stats.norm.cdf(value, centres, scales) - share, -9, 9)
        for share in (0.025, 0.5, 0.975)
    ]
    assert_allclose(mixture_quantiles(weights, centres[:, None], scales[:, None], 0.05, np.inf)[:, 0], expected)


def test_without_a_noise_model_the_variance_is_that_of_the_mean_of_an_autoregression():
    """It is (1 + ρ) / (1 − ρ) times that of white noise, or 4 times for ρ = 0.6."""
    mixture = outcome_fit(table(600)[0], [0.7]).mixture(0)
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=200_000))
    assert_allclose(mixture.with_dependent_errors(noise).fits[0].robust, 4 * mixture.fits[0].robust, rtol=0.02)


def test_before_the_delay_the_interval_is_that_of_a_regression_with_those_lags():
    values, columns = table(600)
    early = np.column_stack([values[:, 0], lfilter([0, 1], 1, values[:, 0])])[2:]
    white = np.column_stack([widened_regression(values, columns, 0.7), early[1:] - 0.7 * early[:-1]])
    expected = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:])).fit(cov_type="HC2", use_t=True).conf_int()[-2]
    lower, estimate, upper = outcome_fit(values, [0.7]).mixture(0).step_responses(np.eye(1), 5, 0.05)[0, :, 0]
    assert_allclose([lower, estimate, upper], [expected[0], 0, expected[1]], atol=0.02 * np.ptp(expected))

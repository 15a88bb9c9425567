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
from ancestreg.outcome.grid import filled
from ancestreg.outcome.leftovers import splits
from ancestreg.outcome.model import OutcomeModel, Probes, TermColumns, Transfer
from ancestreg.outcome.noise import NoisePast
from ancestreg.outcome.scoring import Partial, promises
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
    transfer = Transfer(0, SHAPE, starts_at_rest=True, plausible=((SHAPE, 0),))
    model = OutcomeModel(1, (transfer,), TermColumns(Calendar(layout, None), []), noise=np.array(noise))
    return fit.OutcomeFit(rows, model, panel, probes=[Probes(0, 1, ())])


def test_for_a_fixed_shape_the_coefficients_are_those_of_glsar():
    values, columns = table(600)
    model = sm.GLSAR(values[2:, 1], sm.add_constant(columns[2:]), rho=1)
    expected = model.iterative_fit(20)
    ours = outcome_fit(values, model.rho).inputs[0].shape_fit(SHAPE, is_widened=False)
    assert_allclose(ours.coefficients, expected.params[1:], rtol=1e-7)
    # Ours also counts the coefficient of the noise among the regressors.
    assert_allclose(ours.classical, expected.cov_params()[1:, 1:] * 594 / 593, rtol=1e-6)


def widened_regression(values, columns, rho):
    derivative = lfilter([-POLE, 1], [1, -POLE], columns[:, 1])
    everything = np.column_stack([values[:, 1], columns, derivative])[2:]
    return everything[1:] - rho * everything[:-1]


def test_the_robust_covariance_is_hc3_and_long_data_come_in_chunks(monkeypatch):
    values, columns = table(3000)
    white = widened_regression(values, columns, 0.7)
    expected = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:])).fit(cov_type="HC3")
    monkeypatch.setattr(grid, "STRETCH_LENGTH", 300)
    monkeypatch.setattr(grid, "ROWS_IN_A_CHUNK", 500)
    monkeypatch.setattr(fit, "MOST_HELD", 0)
    ours = outcome_fit(values, [0.7]).inputs[0].shape_fit(SHAPE)
    assert_allclose(ours.coefficients, expected.params[1:], rtol=1e-5)
    assert_allclose(ours.robust, expected.cov_params()[1:, 1:], rtol=1e-4)


def test_a_panel_has_a_constant_for_each_recording_and_clustered_errors():
    recordings = [table(60, seed) for seed in range(12)]
    white = np.concatenate([widened_regression(*one, 0.5) for one in recordings])
    recording = np.repeat(np.arange(12), 57)
    model = sm.OLS(white[:, 0], np.column_stack([white[:, 1:], np.eye(12)[recording]]))
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": recording, "use_correction": False})
    values = np.concatenate([own + np.array([0, seed]) for seed, (own, _) in enumerate(recordings)])
    ours = outcome_fit(values, [0.5], Layout.joined([Layout.unbroken(60)] * 12), panel=True).inputs[0].shape_fit(SHAPE)
    assert_allclose(ours.coefficients, expected.params[:3], rtol=1e-6)
    assert_allclose(ours.robust, expected.cov_params()[:3, :3] * 12 / 11, rtol=1e-5)


def test_the_interval_of_one_shape_is_students():
    values, columns = table(600)
    white = widened_regression(values, columns, 0.7)
    model = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:]))
    gains = [model.fit(cov_type=kind).t_test([0, 1, 1, 1]) for kind in ("HC3", "nonrobust")]
    margin = stats.t.ppf(0.975, 591) * max(gain.sd.item() for gain in gains)
    ours = outcome_fit(values, [0.7]).inputs[0].mixture().step_responses(np.ones((1, 1)), 200, 0.05)[0, :, -1]
    assert_allclose(ours, gains[0].effect + margin * np.array([-1, 0, 1]), rtol=1e-3)


def test_the_dictionary_spans_every_shape():
    dictionary, steps = Dictionary.reaching(8, 20), TimeSteps.unbroken(200)
    values = np.random.default_rng(0).normal(size=(200, 1))
    catalogue, basis = shapes_at(dictionary, 3, 5), dictionary.filtered(values, steps)[:, 0]
    for family in catalogue.families:
        filters = catalogue.shapes[family[-1]].filters
        direct = steps.filtered(values, filters)[:, 0]
        # Laguerre functions are spanned only nearly. The search alone uses these columns, and the fit has exact ones.
        is_exact = all(one.order == 0 for one in filters)
        spanned = basis @ catalogue.coordinates[catalogue.places[: len(filters), family[-1]]].T
        assert_allclose(spanned, direct, atol=1e-10 if is_exact else 0.01 * direct.std())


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


@pytest.mark.parametrize("n_at_zero", [0, 2])
def test_the_quantiles_of_mixtures_whose_components_lie_far_apart_or_are_exactly_zero(n_at_zero):
    rng = np.random.default_rng(0)
    weights, centres, scales = rng.dirichlet(np.ones(5)), rng.standard_cauchy((5, 60)), rng.lognormal(-1, 2, (5, 60))
    centres[:n_at_zero] = scales[:n_at_zero] = 0
    found = mixture_quantiles(weights, centres, scales, 0.05, np.inf)
    for column, quantiles in enumerate(found.T):
        components = stats.norm(centres[:, column], scales[:, column] + 1e-200)
        for share, quantile in zip((0.025, 0.5, 0.975), quantiles, strict=True):
            assert weights @ components.cdf(quantile - 1e-8) < share < weights @ components.cdf(quantile + 1e-8)
    assert (found == 0).any() == bool(n_at_zero)


def test_without_a_noise_model_the_variance_is_that_of_the_mean_of_an_autoregression():
    """It is (1 + ρ) / (1 − ρ) times that of white noise, or 4 times for ρ = 0.6."""
    mixture = outcome_fit(table(600)[0], [0.7]).inputs[0].mixture()
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=200_000))
    assert_allclose(mixture.with_dependent_errors(noise).fits[0].robust, 4 * mixture.fits[0].robust, rtol=0.02)


def test_before_the_delay_the_interval_is_that_of_a_regression_with_those_lags():
    values, columns = table(600)
    early = np.column_stack([values[:, 0], lfilter([0, 1], 1, values[:, 0])])[2:]
    white = np.column_stack([widened_regression(values, columns, 0.7), early[1:] - 0.7 * early[:-1]])
    expected = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:])).fit(cov_type="HC3", use_t=True).conf_int()[-2]
    lower, estimate, upper = outcome_fit(values, [0.7]).inputs[0].mixture().step_responses(np.eye(1), 5, 0.05)[0, :, 0]
    assert_allclose([lower, estimate, upper], [expected[0], 0, expected[1]], atol=0.02 * np.ptp(expected))


def whitened(columns, rho):
    white = columns[1:] - rho * columns[:-1]
    return white - white.mean(axis=0)


def plain_score_test(tested, residuals, degrees):
    """Wooldridge's regression of ones on the scores, whose explained squares are the statistic."""
    statistic = sm.OLS(np.ones(len(residuals)), tested * residuals[:, None]).fit().ess * degrees / len(residuals)
    count = tested.shape[1]
    return statistic, count


def test_the_score_test_of_an_edge_equals_a_plain_version():
    rng = np.random.default_rng(0)
    x = np.append(np.zeros(30), rng.normal(size=570))
    y = 0.1 * np.roll(x, 1) + lfilter([1], [1, -0.5], rng.normal(size=600) * (1 + np.abs(x)))
    ours = outcome_fit(np.column_stack([x, y]), [0.5])
    white = whitened(np.column_stack([y, *(np.roll(x, lag) for lag in range(2))])[2:], 0.5)
    p_values = []
    for lags, share in (([1, 2], 0.3), ([1], 0.2), ([2], 0.1)):
        statistic, count = plain_score_test(white[:, lags], white[:, 0], degrees=595)
        hotelling = statistic / count * (ours.counts.degrees - count) / (ours.counts.degrees - statistic)
        p_values.append(stats.f.sf(hotelling, count, ours.counts.degrees - count) / (share / 0.6))
    assert 1e-4 < min(p_values) < 1
    assert ours.tests[0].p_value == pytest.approx(min(p_values), rel=1e-6)


def test_in_a_panel_the_score_test_is_hotellings_on_the_recordings_sums():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(12, 50))
    y = 0.3 * x + rng.normal(size=(12, 50))
    layout = Layout.joined([Layout.unbroken(50)] * 12)
    ours = outcome_fit(np.column_stack([x.ravel(), y.ravel()]), [0.0], layout, panel=True)
    now, before, outcome = (one - one.mean(axis=1, keepdims=True) for one in (x[:, 3:], x[:, 2:-1], y[:, 3:]))
    sums = np.column_stack([(now * outcome).sum(axis=1), (before * outcome).sum(axis=1)])
    p_values = [sm.stats.test_mvmean(sums).pvalue, *stats.ttest_1samp(sums, 0).pvalue]
    assert ours.tests[0].p_value == pytest.approx(min(p_values / (np.array([0.3, 0.2, 0.1]) / 0.6)), rel=1e-6)


def test_a_split_has_the_slopes_and_the_hc3_errors_of_a_regression_in_each_group():
    rng = np.random.default_rng(0)
    x, group = rng.normal(size=400), np.arange(400) // 200
    y = (1 + 0.5 * group) * x + np.abs(x) * rng.normal(size=400)
    fits = [sm.OLS(y[group == one], sm.add_constant(x[group == one])).fit(cov_type="HC3") for one in (0, 1)]
    (ours,) = splits(x[None], y[None], group)
    assert_allclose([ours.sizes, ours.variances], np.transpose([[one.params[1], one.bse[1] ** 2] for one in fits]))
    assert ours.p_value == pytest.approx(2 * stats.norm.sf(np.ptp(ours.sizes) / np.sqrt(ours.variances.sum())))


def test_beside_another_input_the_fit_is_that_of_one_regression_on_both():
    values, columns = table(600)
    other = np.where(np.arange(600) < 5, 0, values[:, 0] + np.random.default_rng(1).normal(size=600))
    layout = Layout.unbroken(600)
    rows = grid.GridSource(LocalSource(np.column_stack([values, other]), layout), np.zeros(3), np.ones(3), [0, 2])
    transfers = (Transfer(2), Transfer(0, SHAPE, starts_at_rest=True, plausible=((SHAPE, 0),)))
    model = OutcomeModel(1, transfers, TermColumns(Calendar(layout, None), []), noise=np.array([0.7]))
    ours = fit.OutcomeFit(rows, model, probes=[Probes(2, 1, ()), Probes(0, 1, ())]).inputs[1].shape_fit(SHAPE)
    white = np.column_stack([widened_regression(values, columns, 0.7), other[3:] - 0.7 * other[2:-1]])
    expected = sm.OLS(white[:, 0], sm.add_constant(white[:, 1:])).fit(cov_type="HC3")
    assert_allclose(ours.coefficients, expected.params[1:4], rtol=1e-6)
    assert_allclose(ours.robust, expected.cov_params()[1:4, 1:4], rtol=1e-5)
    assert ours.squares == pytest.approx(expected.ssr)


def test_the_screening_has_the_least_p_value_of_fishers_f_over_its_share():
    rng = np.random.default_rng(0)
    probes, partials, expected = [Probes(0, 1, ()), Probes(1, 1, (0.0,))], [], []
    for one, shares in zip(probes, ([0.3, 0.2, 0.1], [0.3, 0.2, 0.1, 0.15]), strict=True):
        columns = rng.normal(size=(100, one.width))
        outcome = 0.25 * columns[:, 1] + rng.normal(size=100)
        both = np.column_stack([columns, outcome])
        partials.append(Partial(both.T @ both, np.append((columns**2).sum(axis=0), 0), degrees=100))
        p_values = [
            sm.OLS(outcome, columns[:, tested]).fit().f_pvalue for tested in ([0, 1], [0], [1], [2, 3])[: len(shares)]
        ]
        expected.append(min(np.array(p_values) / shares) * sum(shares))
    assert max(expected) < 1
    assert_allclose([one.p_value for one in promises(probes, partials, 8)], expected, rtol=1e-6)


def test_the_z_values_of_a_spike_and_a_jump_are_those_of_a_regression_on_its_whitened_pattern():
    noise, at = np.array([0.6]), 150
    past = NoisePast(TimeSteps.unbroken(400), np.ones(400, dtype=bool), ((1, 1),))
    white = whitened(lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=400)), 0.6)
    patterns = whitened(np.column_stack([np.arange(400) == at, np.arange(400) >= at]).astype(float), 0.6)
    expected = np.abs(white @ patterns) / np.linalg.norm(patterns, axis=0)
    # The length of a jump's pattern is an approximation.
    assert_allclose(past.z_of_spikes_and_jumps(white, noise)[:, at], expected, rtol=0.02)


def test_the_size_without_an_edge_is_not_biased_by_a_response_beyond_the_tested_lags():
    x, noise = np.random.default_rng(0).normal(size=(2, 3000))
    x, pole = lfilter([1], [1, -0.8], x), np.exp(-1 / 10)
    values, layout = np.column_stack([x, lfilter([1 - pole], [1, -pole], x) + 0.01 * noise]), Layout.unbroken(3000)
    rows = grid.GridSource(LocalSource(values, layout), np.zeros(2), np.ones(2), [0])
    model = OutcomeModel(1, (Transfer(0),), TermColumns(Calendar(layout, None), []))
    mixture = fit.OutcomeFit(rows, model, probes=[Probes(0, 8, ())]).inputs[0].fixed_mixture(is_by_part=False)
    assert mixture.step_responses(np.eye(1), 8, 0.05)[0, 1, -1] == pytest.approx(1 - pole**9, rel=0.03)

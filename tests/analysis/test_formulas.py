"""Single formulas, each against a value from statsmodels, a closed form or a plain regression."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as hotelling

import ancestreg as ar
from ancestreg.analysis.checks.check import SampledInnovations
from ancestreg.analysis.checks.lags import scan_delays
from ancestreg.analysis.checks.recordings import _excess
from ancestreg.analysis.grades import lagged_grades
from ancestreg.base.blocks import Layout, Terms, Window
from ancestreg.base.passes import LocalSource
from ancestreg.base.sample import collect_windows, draw_sample
from ancestreg.data.adjustments.regression import Regression, squared_z_values
from ancestreg.data.adjustments.seasonality import SeasonalityChoice, highest_peak
from ancestreg.paper.first_stage import FirstStage
from ancestreg.svar.lagged import Reversal, joint_p_values, panel_joint_p_values
from ancestreg.svar.reduced_forms import ReducedForms, is_short
from tests.plain import jackknife as plain
from tests.samples import chain


def windows_of(recordings, lags=1):
    values, count = np.concatenate(recordings), recordings[0].shape[1]
    source = LocalSource(values, Layout.joined([Layout.unbroken(len(one)) for one in recordings]))
    return collect_windows(source, Window(Terms(count), lags, 0, np.zeros(count), np.ones(count)))


def test_a_panels_direct_effect_is_its_reduced_form_less_what_goes_through_the_present():
    recordings = [chain(41, 2, seed).to_numpy() for seed in range(12)]
    rows = [plain.windows(one, 1) for one in recordings]
    reduced_form = plain.half_panel(rows, np.arange(12))
    within_step = plain.structural(np.concatenate([plain.centred(one) for one in rows]))[0, 1, 0]
    direct = ar.causal_effects(recordings, 1, order=["x1", "x2"], panel=True).direct
    found = direct.query("effect == 'x2' and lag == 1")["estimate"]
    assert_allclose(found, reduced_form[1] - within_step * reduced_form[0], atol=1e-7)


def test_a_panels_joint_test_is_hotellings():
    """Where the estimate is a mean over the recordings, the jackknife gives exactly Hotelling's test of that mean."""
    by_recording = np.random.default_rng(0).normal(0.3, 1, (9, 2, 3 * 2))
    left_out = [np.delete(by_recording, one, axis=0).mean(axis=0) for one in range(9)]
    forms = ReducedForms(np.array([by_recording.mean(axis=0), *left_out]), np.zeros((10, 2, 2)), np.ones((2, 2)), 8)
    assert panel_joint_p_values(forms)[1, 0] == pytest.approx(hotelling(by_recording[:, 1, 0::2]).pvalue)


def grades_of(margins, p_values, correlation=0, ruled_out=False):
    """For the pairs 0 -> 1 and 1 -> 0, which both Granger-cause."""

    def as_pairs(values):
        return np.array([[[0, second], [first, 0]] for first, second in zip(*values, strict=True)])

    grades = lagged_grades(
        np.eye(2), Reversal(as_pairs(margins), as_pairs(p_values)), correlation, False, 0.05, np.full((2, 2), ruled_out)
    )
    return [(grades.grade[pair], grades.reason[pair]) for pair in ((1, 0), (0, 1))]


def test_the_grade_strong_has_holms_correction():
    margins = [(0.2, 0.1, 0.2), (0.2, -0.1, 0.1)]
    assert grades_of(margins, [(0.02, 0, 0), (0, 0.9, 0)]) == [(3, ""), (2, "opposite")]
    assert grades_of(margins, [(0.03, 0, 0), (0, 0.9, 0)]) == [(2, "reversal"), (2, "opposite")]


def test_a_strong_edge_has_three_times_the_correlation_of_its_innovations():
    margins, p_values = [(0.2, 0.1, 0.2), (0.2, -0.1, 0.1)], [(0, 0, 0), (0, 0.9, 0)]
    assert grades_of(margins, p_values, correlation=-0.09)[0] == (3, "")
    assert grades_of(margins, p_values, correlation=-0.11)[0] == (2, "linked")


def test_a_reversed_edge_is_weaker_than_the_opposite_edge_by_more_than_it_gains_over_its_reversal():
    p_values = [(0.5, 0, 0), (0, 0.9, 0)]
    assert grades_of([(-0.3, 0.2, 0.3), (0.1, -0.2, 0.1)], p_values) == [(2, "reversal"), (1, "echo")]
    assert grades_of([(-0.3, 0.2, 0.3), (0.1, -0.2, 0.1)], p_values, ruled_out=True)[1] == (2, "opposite")
    assert grades_of([(-0.3, 0.2, 0.3), (0.3, -0.2, 0.1)], p_values) == [(2, "reversal"), (2, "opposite")]


def test_means_that_were_taken_out_shrink_the_joint_test():
    x = np.random.default_rng(0).normal(size=(200, 2))
    source = LocalSource(x, Layout.unbroken(200))
    first_stage = FirstStage.of(source, draw_sample(source, 2, 2), Terms(2, kept_share=0.8), 2)
    fit = sm.OLS(x[3:, 1], sm.add_constant(np.hstack([x[2:-1], x[1:-2], x[:-3]]))).fit(cov_type="HC3")
    f_value = fit.f_test(np.eye(7)[[1, 3]]).fvalue
    assert joint_p_values(first_stage)[1, 0] == pytest.approx(stats.f.sf(0.8 * f_value, 2, 0.8 * fit.df_resid))


def test_the_history_starts_anew_after_a_gap():
    data = chain(200, 2)
    data.iloc[100] = np.nan
    effects = ar.causal_effects(data, 1, order=["x1", "x2"])
    shocks, now, lagged = effects.structural_shocks(data), *effects.to_svar().coefficients
    impact = np.linalg.inv(np.eye(2) - now)
    parts = effects.history(data).query("source != 'baseline'").set_index("time")["value"]
    # Row 101 only serves as a lag, so row 102 has its own shocks alone.
    first = impact * shocks.loc[102].to_numpy()
    assert_allclose(parts.loc[102], first.ravel(), atol=1e-12)
    assert_allclose(parts.loc[103], (impact * shocks.loc[103].to_numpy() + impact @ lagged @ first).ravel(), atol=1e-12)


def test_an_input_follows_its_own_past_and_the_other_equations_stay():
    data = chain(300, 2)
    data["x1"] += 0.3 * data["x2"].shift(1, fill_value=0)
    rows = plain.centred(plain.windows(data, 1))
    matrices = plain.structural(rows)
    matrices[1, 0] = [plain.regress(rows[:, 0, 0], rows[:, 1, :1])[0][0], 0]
    impact = np.linalg.inv(np.eye(2) - matrices[0])
    responses = ar.causal_effects(data, 1, inputs="x1", checks=False).responses.query("horizon == 1")
    assert_allclose(responses["implied"], (impact @ matrices[1] @ impact).T.ravel(), atol=1e-8)


def test_a_group_of_terms_has_the_f_test_with_bonferronis_correction():
    x = np.random.default_rng(3).normal(size=(300, 3))
    terms = np.column_stack([np.sin(np.arange(299)), np.cos(np.arange(299))])
    x[1:, 1] += 0.3 * terms[:, 0]
    regression = Regression.of(windows_of([x]))
    without, with_terms = (sm.OLS(x[1:, 1], sm.add_constant(one)).fit() for one in (x[:-1], np.hstack([x[:-1], terms])))
    leverage = with_terms.get_influence().hat_matrix_diag - without.get_influence().hat_matrix_diag
    inflation = max(leverage @ without.resid**2 / (2 * np.mean(without.resid**2)), 1)
    f_value = with_terms.compare_f_test(without)[0] / inflation
    expected = 3 * stats.f.sf(f_value, 2, with_terms.df_resid)
    assert regression.p_value(regression.new_directions(terms)) == pytest.approx(expected)


def test_the_z_value_of_a_level_shift():
    x = np.random.default_rng(0).normal(size=(200, 2))
    position = np.arange(1, 200)
    candidates, squared_z = squared_z_values(Regression.of(windows_of([x])), position, [])
    design = sm.add_constant(x[:-1])
    for shift in (40, 150):
        fit, step = sm.OLS(x[1:, 0], design).fit(), position >= shift
        shorter_side = step if shift > 100 else ~step
        variance = max(fit.scale, np.mean(fit.resid[shorter_side] ** 2))
        expected = fit.resid[step].sum() ** 2 / (variance * sm.OLS(step * 1.0, design).fit().ssr)
        assert squared_z[candidates == shift, 0].item() == pytest.approx(expected)


def test_the_z_value_of_a_longer_delay():
    x = np.random.default_rng(0).laplace(size=(600, 2))
    x[20:, 1] += 0.5 * x[:-20, 0]
    first_stage = FirstStage.of_array(x, 1)
    scan = scan_delays(SampledInnovations.of(first_stage, ["a", "b"]), first_stage.source.layout, 1)
    residuals = stats.zscore(sm.OLS(x[1:], sm.add_constant(x[:-1])).fit().resid)
    products = residuals[20:, 1] * residuals[:-20, 0]
    assert (scan.reach, scan.delay, scan.effect, scan.cause) == (150, 20, 1, 0)
    assert scan.z_value == pytest.approx(products.sum() / np.sqrt(max(products @ products, 579)), rel=1e-4)


def test_the_f_value_of_the_recordings_own_trends():
    recordings = list(np.random.default_rng(0).normal(size=(8, 31, 1)).cumsum(axis=1) * 0.3)
    recordings = [one + np.random.default_rng(k).normal(size=(31, 1)) for k, one in enumerate(recordings)]
    windows, time = windows_of(recordings), np.tile(np.arange(30.0), 8)[:, None]
    constants = pd.get_dummies(windows.recording).to_numpy(float)
    shared, own = (
        sm.OLS(windows.now, np.hstack([windows.lags, constants, one])).fit() for one in (time, constants * time)
    )
    own_lag = np.clip((own.params[0] * 30 + 2) / 26, 0, 0.99)
    bound = 1.15 * (1 + min(3 * (1 + own_lag) / ((1 - own_lag) * 30), 2.25)) * stats.chi2.isf(0.01, 7) / 7
    found = _excess(windows, windows.centred(time), 0.01)
    assert found.item() == pytest.approx(own.compare_f_test(shared)[0] / bound)


@pytest.mark.parametrize(("n_recordings", "expected"), [(245, False), (255, True)])
def test_the_rule_for_short_recordings(n_recordings, expected):
    """With 10 windows, an estimate of 0.35 stands for a root of 0.5, and √(250/10³) is 0.5."""
    assert is_short(n_recordings, 10 * n_recordings, 0.35) is expected


def test_short_recordings_have_one_degree_of_freedom_less_than_their_number():
    recordings = [chain(5, 2, seed).to_numpy() for seed in range(20)]
    direct = ar.causal_effects(recordings, 1, instantaneous=False, panel=True, checks=False).direct.query("lag == 1")
    assert_allclose((direct["upper"] - direct["estimate"]) / direct["std_error"], stats.t.isf(0.025, 19))


@pytest.mark.parametrize(("times_the_bound", "expected"), [(1.6, None), (2.4, (0, 0.5))])
def test_a_peak_at_the_highest_frequency_needs_twice_fishers_bound(times_the_bound, expected):
    """Its ordinate is χ² with one degree of freedom, where the others are half of one with two."""
    n, level = 1000, 0.002
    alternating = (-1.0) ** np.arange(n)
    noise = sm.OLS(np.random.default_rng(0).normal(size=n), alternating).fit().resid
    ordinate = times_the_bound * np.log((n + 1) / level)
    amplitude = np.sqrt(ordinate * (noise @ noise) / (n * (n - ordinate)))
    assert highest_peak((noise + amplitude * alternating)[None], level) == expected


def test_harmonics_are_offered_in_groups_that_double():
    time = np.arange(2000)
    waves = np.sin(2 * np.pi * time / 24) + np.sin(2 * np.pi * 5 * time / 24)
    x = np.random.default_rng(0).normal(size=(2000, 2)) + waves[:, None]
    choice = SeasonalityChoice(Regression.of(windows_of([x])), time[1:])
    choice.add_period(24)
    assert_allclose(24 * np.array(choice.waves), [1, 4, 5, 6, 7])

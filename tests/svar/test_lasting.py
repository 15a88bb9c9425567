import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import t as student
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.api import VAR

import ancestreg as ar
from tests.plain import jackknife as plain
from tests.samples import chain, recursion

MACRO = np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]).diff()[1:]


def path_of(table, cause, effect):
    return table[(table["cause"] == cause) & (table["effect"] == effect)]


def test_a_lasting_change_has_the_closed_form():
    """y[t] = 0.5·y[t − 1] + 0.8·x[t] + 0.2·x[t − 1] rises as 2 − 1.2·0.5ʰ, though x has a memory and y feeds back."""
    model = np.array([[[0, 0], [0.8, 0]], [[0.6, -0.3], [0.2, 0.5]]])
    data = ar.SVAR(model).simulate(200_000, seed=0)
    path = path_of(ar.causal_effects(data, 1, order=["x1", "x2"], horizon=8).lasting, "x1", "x2")
    assert_allclose(path["estimate"], 2 - 1.2 * 0.5 ** np.arange(9), atol=0.02)


def test_estimates_and_intervals_are_the_jackknife_of_the_fitted_equations():
    effects = ar.causal_effects(MACRO, 2, order=list(MACRO), horizon=5, alpha=0.1)
    pieces = np.array_split(plain.centred(plain.windows(MACRO, 2)), 40)
    for k, cause in enumerate(MACRO):
        estimate, error = plain.jackknife(lambda rows, k=k: plain.lasting(plain.structural(rows), k, 5), pieces)
        for j, effect in enumerate(MACRO):
            path = path_of(effects.lasting, cause, effect)
            assert_allclose(path["estimate"], estimate[:, j], atol=1e-8)
            assert_allclose(path["upper"], estimate[:, j] + student.isf(0.05, 39) * error[:, j], atol=1e-7)


def test_cumulative_responses_are_those_of_statsmodels():
    ours = ar.causal_effects(MACRO, 2, order=list(MACRO), horizon=8).cumulative
    theirs = VAR(MACRO.to_numpy()).fit(2).irf(8).orth_cum_effects
    for k, cause in enumerate(MACRO):
        for j, effect in enumerate(MACRO):
            assert_allclose(path_of(ours, cause, effect)["estimate"], theirs[:, j, k] / theirs[0, k, k], 0, 1e-8)


def test_the_intervals_of_the_shares_and_of_the_models_responses():
    def response_and_angle(rows):
        slopes, innovations = plain.regress(rows[:, 0], rows[:, 1])
        now = np.linalg.cholesky(innovations.T @ innovations)
        later = slopes.T @ now
        parts = now[2] ** 2 + later[2] ** 2
        return np.array([later[2, 1] / now[1, 1], np.arcsin(np.sqrt(parts[1] / parts.sum()))])

    estimate, error = plain.jackknife(response_and_angle, np.array_split(plain.centred(plain.windows(MACRO, 1)), 40))
    upper = estimate + student.isf(0.025, 39) * error
    effects = ar.causal_effects(MACRO, 1, order=list(MACRO), horizon=2)
    assert_allclose(path_of(effects.responses, "realcons", "realinv")["implied_upper"].iloc[1], upper[0], 1e-6)
    share = path_of(effects.variance_shares, "realcons", "realinv").iloc[1]
    assert_allclose([share["lower"], share["upper"]], np.sin([2 * estimate[1] - upper[1], upper[1]]) ** 2)


def test_the_gain_of_the_gas_furnace():
    effects = ar.causal_effects(ar.datasets.gas_furnace(), 4, order=["InputGasRate", "CO2"], horizon=30)
    total = path_of(effects.totals, "InputGasRate", "CO2").iloc[0]
    assert total["lasting"] == pytest.approx(-3.35, abs=0.005)
    assert total["upper"] - total["lasting"] == pytest.approx(0.23, abs=0.02)
    assert "InputGasRate lowers CO2 by 3.35 (3.12 to 3.58)" in str(effects)


@pytest.mark.parametrize(
    ("name", "cause", "lags", "horizon", "gain"),
    [
        ("hair_dryer", "heater", 6, 30, 0.943),
        ("bjsales", "lead", 4, 24, 18.1),
        ("orange_juice", "freeze_days", 1, 0, 0.47),
    ],
)
def test_the_gains_of_real_systems(shared_data, name, cause, lags, horizon, gain):
    data = ar.read_series(shared_data / f"known/{name}.csv")
    order = sorted(data, key=lambda column: column != cause)
    totals = ar.causal_effects(data, lags, order=order, horizon=horizon, checks=False).totals
    assert path_of(totals, *order)["lasting"].iloc[0].round(len(str(gain).partition(".")[2])) == gain


def test_a_pairs_total_tests_its_lags_together_with_one_more():
    effects = ar.causal_effects(MACRO, 2, instantaneous=False, horizon=1)
    rows = plain.windows(MACRO, 3)
    fit = sm.OLS(rows[:, 0, 2], sm.add_constant(rows[:, 1:].reshape(len(rows), -1))).fit(cov_type="HC3")
    expected = fit.f_test(np.eye(10)[[2, 5]]).pvalue
    assert_allclose(path_of(effects.totals, "realcons", "realinv")["p_value"], expected, 1e-6)
    assert_allclose(effects.totals["adjusted_p_value"], multipletests(effects.totals["p_value"], method="holm")[1])


def test_a_pairs_total_shares_the_level_where_it_is_also_tested_within_a_step():
    ordered = ar.causal_effects(MACRO, 2, order=list(MACRO))
    lagged = ar.causal_effects(MACRO, 2, instantaneous=False).totals
    within = path_of(ordered.direct, "realcons", "realinv")["p_value"].iloc[0]
    least = min(3 * within, 1.5 * path_of(lagged, "realcons", "realinv")["p_value"].item())
    assert_allclose(path_of(ordered.totals, "realcons", "realinv")["p_value"], least)
    assert_allclose(*(path_of(table, "realinv", "realcons")["p_value"] for table in (ordered.totals, lagged)))


def test_nothing_moves_an_input():
    data = chain(1000)
    effects = ar.causal_effects(data, 1, inputs="x1", horizon=3)
    for table in (effects.direct, effects.lasting, effects.cumulative, effects.responses):
        into_input = table.query("effect == 'x1' and cause != 'x1'")
        assert (into_input[["estimate", "lower", "upper"]] == 0).all(axis=None)
    own_lag = sm.OLS(data["x1"], sm.add_constant(data["x1"].shift()), missing="drop").fit().params["x1"]
    assert_allclose(path_of(effects.direct, "x1", "x1")["estimate"], own_lag)
    assert path_of(effects.lasting, "x1", "x2")["estimate"].iloc[-1] == pytest.approx(0.8 * 1.624, abs=0.1)


def with_hidden_cause():
    rng = np.random.default_rng(0)
    noise = rng.uniform(-1, 1, (3000, 3)) + rng.exponential(size=(3000, 1)) * [1, 0.8, 0]
    return recursion(noise, [np.zeros((3, 3)), 0.4 * np.eye(3) + 0.4 * np.eye(3, k=-1)])


def test_auto_searches_where_it_may_and_else_spans_both_readings():
    assert_frame_equal(
        ar.causal_effects(chain(2000), 1, instantaneous="auto").lasting,
        ar.causal_effects(chain(2000), 1, instantaneous=True).lasting,
    )
    data = with_hidden_cause()
    effects = ar.causal_effects(data, 1, instantaneous="auto")
    assert effects.order is None
    assert (effects.direct.query("lag == 0")["adjusted_p_value"] == 1).all()
    first, last = (
        path_of(ar.causal_effects(data, 1, order=order).lasting, "x1", "x2")
        for order in (["x1", "x2", "x3"], ["x3", "x2", "x1"])
    )
    both = path_of(effects.lasting, "x1", "x2")
    assert_allclose(both["estimate"], last["estimate"], atol=1e-9)
    assert_allclose(both["upper"], np.maximum(first["upper"], last["upper"]), atol=1e-9)
    assert "Unreliable" in str(ar.causal_effects(data, 1, instantaneous=True))


def test_without_an_order_a_shares_interval_spans_the_cause_first_and_last():
    both, first, last = (
        path_of(ar.causal_effects(with_hidden_cause(), 1, **options).variance_shares, "x1", "x2").iloc[-1]
        for options in ({"instantaneous": "auto"}, {"order": ["x1", "x2", "x3"]}, {"order": ["x3", "x2", "x1"]})
    )
    assert_allclose([both["lower"], both["upper"]], [last["lower"], first["upper"]])


def test_no_order_is_blamed_where_the_model_fits_in_none():
    for order in (["x1", "x2", "x3"], ["x2", "x1", "x3"]):
        checks = ar.causal_effects(with_hidden_cause(), 1, order=order).diagnostics.set_index("check")
        assert checks.loc["order", "passed"]
        assert not checks["passed"].all()


def test_a_diary_keeps_its_effects_beyond_the_reach_of_its_days():
    diary = chain(480).assign(day=np.repeat(range(80), 6), beep=np.tile(range(6), 80))
    effects = ar.causal_effects(diary, 1, time=["day", "beep"])
    path = path_of(effects.responses, "x1", "x3")
    assert path["estimate"].notna().tolist() == [True] * 5 + [False] * 8
    assert path["implied"].notna().all()
    assert "end at the horizon 4" in " ".join(effects.notes)


@pytest.mark.parametrize(("z_value", "title"), [(2.5, "Perhaps by chance"), (2.8, "only over time")])
def test_a_lasting_effect_alone_needs_bonferronis_correction(z_value, title):
    """For six pairs at 5%, the critical value is 2.64."""
    effects = ar.causal_effects(np.random.default_rng(0).laplace(size=(500, 3)), 1)
    lasting = effects._record.lasting_columns
    lasting["lower"][-1], lasting["upper"][-1] = -1, 1
    for name, value in (("lower", z_value - 1.96), ("estimate", z_value), ("upper", z_value + 1.96)):
        lasting[name][-1, 1, 0] = value
    assert title in str(effects)

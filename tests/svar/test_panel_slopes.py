"""How the recordings of a panel differ, and the network within a time step."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

import ancestreg as ar


def persons(sd, seed=0, n_persons=100, n_rows=60, correlation=0.0):
    """Each person has a slope of their own for stress on the next mood. Mood is in tens."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(0.3, sd, n_persons)
    values = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (n_rows + 30, n_persons))
    for time in range(1, len(values)):
        values[time] += 0.4 * values[time - 1]
        values[time, :, 1] += slopes * values[time - 1, :, 0]
    values = (values[30:] + rng.normal(size=(n_persons, 2))) * [1, 10]
    table = pd.DataFrame(values.swapaxes(0, 1).reshape(-1, 2), columns=["stress", "mood"])
    return table.assign(person=np.repeat([f"p{number:03}" for number in range(n_persons)], n_rows)), 10 * slopes


def effects_of(table, lags=1):
    return ar.causal_effects(table, lags, groups="person", panel=True, instantaneous=False, checks=False)


def stress_on_mood(table, lag=1):
    return table.query(f"cause == 'stress' and effect == 'mood' and lag == {lag}")


def separate_fits(table, lags, lag):
    """The slope of each person by statsmodels, and its variance times ν / (ν − 2)."""
    for _, own in table.groupby("person"):
        past = pd.concat({back: own[["stress", "mood"]].shift(back) for back in range(1, lags + 1)}, axis=1)
        fit = sm.OLS(own["mood"].to_numpy()[lags:], sm.add_constant(past.to_numpy()[lags:])).fit()
        yield fit.params[2 * lag - 1], fit.bse[2 * lag - 1] ** 2 * fit.df_resid / (fit.df_resid - 2)


@pytest.mark.parametrize("lags", [1, 2])
def test_the_spread_is_that_of_a_meta_analysis_by_statsmodels(lags):
    table, _ = persons(0.2, n_persons=30)
    slopes, variances = np.array(list(separate_fits(table, lags, 1))).T
    pooled = combine_effects(slopes, variances, method_re="dl")
    effects = effects_of(table, lags)
    spread = stress_on_mood(effects.spread).iloc[0]
    assert spread["sd"] == pytest.approx(np.sqrt(pooled.tau2), rel=1e-6)
    assert spread["p_value"] == pytest.approx(stats.chi2.sf(pooled.q, 29), rel=1e-5)
    shrunk = pooled.tau2 / (pooled.tau2 + variances) * (slopes - pooled.mean_effect_re)
    own = stress_on_mood(effects.by_recording)
    np.testing.assert_allclose(own["estimate"], spread["mean"] + shrunk, rtol=1e-6)
    assert own["recording"].tolist() == sorted(set(table["person"]))


@pytest.mark.parametrize("sd", [0, 0.1, 0.2])
def test_the_spread_is_near_the_true_one(sd):
    found = [stress_on_mood(effects_of(persons(sd, seed)[0]).spread)["sd"].item() / 10 for seed in range(12)]
    assert np.mean(found) == pytest.approx(sd, abs=0.03)


def test_the_shrunken_slopes_beat_the_mean_and_the_separate_fits():
    table, truth = persons(0.15)
    own = stress_on_mood(effects_of(table).by_recording)["estimate"].to_numpy()
    separate = np.array([slope for slope, _ in separate_fits(table, 1, 1)])
    assert np.mean((own - truth) ** 2) < min(np.var(truth), np.mean((separate - truth) ** 2))


def test_the_average_is_the_direct_effect_given_the_past():
    effects = effects_of(persons(0.1)[0], lags=2)
    both = effects.average_slopes.merge(effects.direct, on=["cause", "effect", "lag"])
    assert len(both) == 8
    for column in ("estimate", "lower", "upper", "p_value"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-6)
    assert "stress -> itself, lag 1" in effects.summary()


def test_a_person_who_never_varies_gets_the_mean():
    table, _ = persons(0.2, n_persons=30)
    table.loc[table["person"] == "p000", "stress"] = 3.0
    effects = effects_of(table)
    assert stress_on_mood(effects.by_recording)["estimate"].iloc[0] == stress_on_mood(effects.spread)["mean"].item()


def test_short_recordings_and_no_panel_get_a_message():
    short = effects_of(persons(0.1, n_rows=8)[0])
    for member in ("spread", "by_recording"):
        with pytest.raises(ar.DataError, match=r"too short.*15 usable rows.*median is 7"):
            getattr(short, member)
    with pytest.raises(ar.DataError, match="Only the effects of a panel"):
        ar.causal_effects(ar.datasets.gas_furnace(), 1, checks=False).plot_spread()


def test_the_tables_are_stored_whole(tmp_path):
    effects = effects_of(persons(0.2, n_persons=12)[0])
    effects.to_json(tmp_path / "effects.json")
    for member in ("average_slopes", "spread", "by_recording"):
        pd.testing.assert_frame_equal(getattr(ar.read_fit(tmp_path / "effects.json"), member), getattr(effects, member))


def test_a_link_has_the_interval_of_a_jackknife_over_the_persons():
    table, _ = persons(0, n_persons=20, correlation=0.4)
    link = ar.discover(table, groups="person", lags=1, seasons=None, trend=False, shifts=None).links.iloc[0]
    windows = pd.concat([table, table.groupby("person").shift().add_prefix("past_")], axis=1).dropna()
    centred = windows.drop(columns="person") - windows.groupby("person").transform("mean")

    def fisher_z(rows):
        return np.arctanh(np.corrcoef(sm.OLS(rows.to_numpy()[:, :2], rows.to_numpy()[:, 2:]).fit().resid.T)[0, 1])

    error = np.sqrt(19 * np.var([fisher_z(centred[windows["person"] != one]) for one in set(table["person"])]))
    expected = np.tanh(fisher_z(centred) + stats.t.ppf([0.025, 0.975], 19) * error)
    np.testing.assert_allclose([link["lower"], link["upper"]], expected, rtol=1e-6)
    assert link["p_value"] == pytest.approx(2 * stats.t.sf(fisher_z(centred) / error, 19), rel=1e-4)


@pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")
@pytest.mark.parametrize("inputs", [None, "stress"])
def test_the_horizon_of_a_diary_stays_within_a_day(inputs):
    table, _ = persons(0, n_persons=20)
    diary = table.assign(day=np.arange(len(table)) % 60 // 6 + 1, beep=np.arange(len(table)) % 6 + 1)
    found = ar.discover(diary, groups="person", time=["day", "beep"], inputs=inputs)
    assert (found.horizon, found.sizes["horizon"].max()) == (5, 5)


def test_each_method_draws_its_own_estimate():
    effects = ar.causal_effects(ar.datasets.gas_furnace(), 6, checks=False)
    rows = effects.responses.query("cause == 'InputGasRate' and effect == 'CO2'")
    for method, column, label in (("model", "implied", "fitted model"), ("projection", "estimate", "local projection")):
        figure = effects.plot_responses("InputGasRate", "CO2", method=method)
        np.testing.assert_array_equal(figure.axes[0].lines[-1].get_ydata(), rows[column])
        assert [text.get_text() for text in figure.legends[0].get_texts()] == [f"{label}, with its 95% interval"]
    with pytest.raises(ValueError, match="local projections"):
        effects.plot_responses(kind="lasting", method="projection")


def test_runs_limits_the_models_of_a_figure():
    assert set(ar.figure_data("target", runs=2, progress=False, n_jobs=1)["runs"]) == {2}


def test_a_link_of_a_fit_has_the_interval_of_fishers_z():
    values = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], 300)
    link = ar.ancestor_regression(values, 0, checks=False).links.iloc[0]
    np.testing.assert_allclose([link["lower"], link["upper"]], stats.pearsonr(*values.T).confidence_interval())

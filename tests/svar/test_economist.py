"""The order with its evidence, the classical tables, and wandering series."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR

import ancestreg as ar
from ancestreg.command.main import main
from ancestreg.svar.granger import ClassicalVar
from tests.made_up import macro

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")


def drawn(table, seed=0):
    return table(np.random.default_rng(seed))


def within_step(data):
    edges = ar.ancestor_regression(data, 1, test="auto").instantaneous_graph().edges
    return set(zip(edges["cause"], edges["effect"], strict=True))


def words_of(result):
    return " ".join(str(result).split())


def test_no_direction_rests_on_one_row():
    assert sum(("i", "x") in within_step(drawn(macro.one_crisis_row, seed)) for seed in range(20)) <= 1
    effect = ar.causal_effects(drawn(macro.one_crisis_row), 1).direct.query("cause == 'x' and lag == 0").iloc[0]
    assert effect.lower < 0.5 < effect.upper


def test_persistent_series_are_directed():
    assert sum(within_step(drawn(macro.persistent_series, seed)) == {("x", "i")} for seed in range(20)) >= 14


def test_the_print_has_the_order_and_its_evidence(tmp_path):
    data = ar.SVAR([[[0, 0], [0.8, 0]], [[0.5, 0], [0, 0.5]]], names=["a", "b"]).simulate(500, noise="laplace", seed=1)
    effects = ar.causal_effects(data[["b", "a"]], 1)
    of_the_test = ar.ancestor_regression(data, 1, test="likelihood").to_frame().query("cause == 'a' and lag == 0")
    assert effects.directions.to_numpy().tolist() == [["a", "b", pytest.approx(of_the_test["p_value"].min())]]
    assert "The best order within a time step is a and b. a before b: p" in words_of(effects)
    assert "both directions within one time step" in words_of(effects)
    assert ar.causal_effects(data, 1, order=["b", "a"]).directions.to_numpy().tolist() == [["b", "a", 1]]
    effects.to_json(tmp_path / "effects.json")
    opened = ar.read_fit(tmp_path / "effects.json")
    assert opened.directions.equals(effects.directions) and opened.granger.equals(effects.granger)


def test_granger_is_the_f_test_of_statsmodels(tmp_path, capsys):
    data = drawn(macro.many_lags)
    ours, theirs = ar.causal_effects(data, 6, checks=False).granger, VAR(data).fit(6)
    for row in ours.itertuples():
        statistic = theirs.test_causality(row.effect, row.cause).test_statistic
        assert_allclose(row[3:7], [statistic, 6, 169 - 19, stats.f.sf(statistic, 6, 150)])
    data.to_csv(tmp_path / "data.csv", index=False)
    main(["effects", str(tmp_path / "data.csv"), "--lags", "6", "--format", "csv", "--table", "granger"])
    assert capsys.readouterr().out.startswith("cause,effect,statistic,df1,df2,p_value,robust_p_value")


def test_on_plain_data_the_totals_have_the_power_of_the_f_test():
    effects = ar.causal_effects(drawn(macro.many_lags), 6, order=list("abc"))
    # The lags have six of seven shares where the time step is tested too, as it is from b to c.
    ours, classical = (table.set_index(["cause", "effect"])["p_value"] for table in (effects.totals, effects.granger))
    assert ours["c", "a"] == pytest.approx(classical["c", "a"])
    assert ours["b", "c"] <= 7 / 6 * classical["b", "c"] * (1 + 1e-9)


def test_error_correction_has_the_t_value_of_a_regression_and_its_critical_value():
    data = drawn(macro.error_correction).to_numpy()
    table = np.hstack([data[:-1], data[1:]])
    root = np.linalg.qr(table - table.mean(axis=0), mode="r")
    t_value = sm.OLS(np.diff(data[:, 1]), sm.add_constant(data[:-1])).fit().tvalues[2]
    # Ericsson and MacKinnon's critical values for two series are −3.21 at 5%, and −3.79 at 1%.
    expected = stats.norm.cdf(np.polyval(np.polyfit([-3.21, -3.79], stats.norm.ppf([0.05, 0.01]), 1), t_value))
    assert np.log(ClassicalVar(root, 2, 296).error_correction(0)[1, 0]) == pytest.approx(np.log(expected), rel=0.02)


@pytest.mark.parametrize(("table", "least", "most"), [(macro.error_correction, 17, 20), (macro.twice_integrated, 0, 2)])
def test_wandering_series_have_their_true_edges_alone(table, least, most):
    counts = [len(ar.discover(drawn(table, seed)).edges.query("evidence != 'weak'")) for seed in range(20)]
    assert least <= sum(counts) <= most


def test_without_an_order_a_part_is_not_assigned():
    data = drawn(macro.shares_without_an_order)
    effects = ar.causal_effects(data, 1, instantaneous=False)
    shares = effects.variance_shares.query("effect == 'y' and horizon == 1").set_index("cause")["share"]
    shared = VAR(data).fit(1).resid.corr().iloc[0, 1] ** 2
    assert_allclose(shares[["x", "y", "not assigned"]], [0, 1 - shared, shared], atol=1e-9)
    history = effects.history(data).query("series == 'y'").pivot(index="time", columns="source", values="value")
    assert_allclose(history.sum(axis=1), data["y"])
    assert history["not assigned"].var() / data["y"].var() == pytest.approx(shared, abs=0.1)
    assert "not assigned" in [text.get_text() for text in effects.plot_variance_shares().legends[0].texts]
    with pytest.raises(ar.DataError, match="no structural shocks"):
        effects.structural_shocks(data)


def test_a_delay_does_not_lie_beyond_the_horizon_of_its_size():
    for seed in range(5):
        effects = ar.causal_effects(drawn(macro.delay_beyond_the_horizon, seed), 12, order=["a", "b"], horizon=6)
        assert "raises b by" not in words_of(effects) or "from 10 steps later" not in words_of(effects)


def test_responses_have_a_band_for_each_level_and_may_be_summed():
    data = drawn(macro.two_way_within_the_step)
    effects, at_68 = (ar.causal_effects(data, 1, order=["x", "i"], alpha=alpha) for alpha in (0.05, 0.32))
    summed, plain = effects.plot_responses("x", ["i", "x"], levels=(0.68, 0.95), cumulate="i", method="model").axes
    assert (summed.get_title(), plain.get_title()) == ("x ->\ni, summed", "x ->\nx")
    for band, own in zip(summed.collections, (at_68, effects), strict=True):
        expected = own.cumulative.query("cause == 'x' and effect == 'i'")
        assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(expected["upper"].max())
    with pytest.raises(ValueError, match="between 0 and 1"):
        effects.plot_responses(levels=[68, 95])

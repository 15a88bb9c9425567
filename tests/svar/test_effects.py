from itertools import permutations

import networkx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.api import VAR

import ancestreg as ar
from tests.plain import orders
from tests.samples import binomial_limit, chain, pairs_of

NUMBERS = ["estimate", "lower", "upper"]
MACRO = np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]).diff()[1:]


def by_pair(table):
    return table.set_index(list(table)[:3]).sort_index()


def test_a_given_order_gives_the_hc3_regressions():
    effects = ar.causal_effects(MACRO, 2, order=list(MACRO), horizon=4, alpha=0.1)
    direct, responses = by_pair(effects.direct), by_pair(effects.responses)
    past = {(name, lag): MACRO[name].shift(lag) for lag in (1, 2) for name in MACRO}

    def regress(response, now):
        design = pd.DataFrame({(name, 0): MACRO[name] for name in now} | past)
        found = sm.OLS(response.to_numpy(), sm.add_constant(design.to_numpy()), missing="drop").fit(cov_type="HC3")
        return dict(zip(design, np.column_stack([found.params, found.conf_int(0.1), found.pvalues])[1:], strict=True))

    for place, name in enumerate(MACRO):
        for (cause, lag), expected in regress(MACRO[name], list(MACRO)[:place]).items():
            assert_allclose(direct.loc[(cause, name, lag), [*NUMBERS, "p_value"]].astype(float), expected, atol=1e-8)
        for effect in MACRO:
            expected = regress(MACRO[effect].shift(-3), list(MACRO)[: place + 1])[name, 0][:3]
            assert_allclose(responses.loc[(name, effect, 3), NUMBERS].astype(float), expected, atol=1e-8)


def test_implied_responses_and_shares_are_those_of_statsmodels():
    effects, var = ar.causal_effects(MACRO, 2, order=list(MACRO), horizon=8), VAR(MACRO.to_numpy()).fit(2)
    orthogonal, shares = var.irf(8).orth_irfs, var.fevd(8).decomp
    responses, ours = by_pair(effects.responses)["implied"], by_pair(effects.variance_shares)["share"]
    for k, cause in enumerate(MACRO):
        for j, effect in enumerate(MACRO):
            assert_allclose(responses[cause, effect], orthogonal[:, j, k] / orthogonal[0, k, k], atol=1e-8)
            assert_allclose(ours[cause, effect], shares[j, :, k], atol=1e-8)
    assert_allclose(effects.shock_sizes, np.diag(orthogonal[0]), rtol=0.01)


@pytest.mark.parametrize("noise", ["uniform", "normal"])
def test_units_and_the_order_of_the_columns_change_nothing(noise):
    """With normal noise several orders are about equally good."""
    data = ar.paper_models()[3].simulate(400, noise=noise, seed=0)
    scale = pd.Series([1e9, 1, 1e-9, 1, 1, 1], data.columns)
    plain, other = ar.causal_effects(data, 1), ar.causal_effects((data * scale).iloc[:, [4, 2, 0, 5, 1, 3]], 1)
    assert plain.order == other.order
    for name in ("direct", "responses", "lasting", "cumulative"):
        expected, found = by_pair(getattr(plain, name)), by_pair(getattr(other, name))
        factor = [scale[effect] / scale[cause] for cause, effect, _ in found.index]
        in_units = [column for column in found if column in (*NUMBERS, "std_error") or "implied" in column]
        found[in_units] = found[in_units].div(factor, axis=0)
        assert_frame_equal(found, expected, rtol=1e-6, atol=1e-9)


def test_intervals_cover_although_the_order_is_unknown():
    model, runs = ar.SVAR([[[0, 0], [0.8, 0]], [[0.5, 0], [0.2, 0.3]]]), 150
    tables = [ar.causal_effects(model.simulate(300, noise="normal", seed=i), 1, horizon=1).direct for i in range(runs)]
    rows = pd.concat(tables).query("cause == 'x1' and effect == 'x2' and lag == 0")
    assert 1 - ((rows["lower"] < 0.8) & (rows["upper"] > 0.8)).mean() < binomial_limit(0.05, runs)
    assert rows["settled"].mean() < 0.5


def test_the_direct_graph_is_not_closed_and_the_model_can_be_simulated():
    effects = ar.causal_effects(chain(3000), 1)
    assert pairs_of(effects.direct_graph()) == {("x1", "x2"), ("x2", "x3")}
    assert "x1 raises x2 by 1." in str(effects)
    assert_allclose(effects.to_svar(pruned=True).coefficients[0], [[0, 0, 0], [0.8, 0, 0], [0, 0, 0]], atol=0.05)
    assert_allclose(effects.to_svar().simulate(20_000, seed=0).std(), chain(3000).std(), rtol=0.1)


def test_tiers_restrict_the_search_and_a_wrong_order_warns():
    order = ar.causal_effects(chain(2000), 1, order=["x3", ["x2", "x1"]]).order
    assert order == ["x3", "x1", "x2"]
    with pytest.warns(ar.AssumptionWarning, match="contradict"):
        ar.causal_effects(chain(2000), 1, order=["x2", "x1", "x3"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": ["x1", "x9"]}, "'x9' is unknown"),
        ({"order": ["x1", ["x2", "x1"]]}, "named twice"),
        ({"order": ["x1"], "instantaneous": False}, "Leave one out"),
        ({"horizon": 10**6}, "Set horizon to 5,000 or less"),
        ({"inputs": "x2", "order": ["x1", "x2"]}, "'x2'.*input"),
        ({"panel": True}, "several recordings"),
        ({"instantaneous": "maybe"}, "true, false or"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ar.causal_effects(chain(), 1, **options)


def test_too_many_linked_series_name_the_two_ways_out():
    data = ar.SVAR([np.eye(24, k=-1) * 0.6, 0.2 * np.eye(24)]).simulate(1000, seed=0)
    with pytest.raises(ar.DataError, match=r"in order.*instantaneous"):
        ar.causal_effects(data, 1, instantaneous=True)
    assert ar.causal_effects(data, 1, order=[list(data)[:12], list(data)[12:]], horizon=1).order[0] == "x1"


def test_an_unstable_model_still_has_intervals():
    growing = chain(300) + np.outer(1.03 ** np.arange(300), [1, 2, 3])
    assert np.isfinite(ar.causal_effects(growing, 1).responses[NUMBERS]).all(axis=None)


def test_memory_maps_and_dask_give_the_same(tmp_path, small_blocks, client):
    import dask.array

    x = chain(3000).to_numpy()
    np.save(tmp_path / "x.npy", x)
    for data in (tmp_path / "x.npy", dask.array.from_array(x, chunks=(700, 3))):
        found, expected = ar.causal_effects(data, 1), ar.causal_effects(x, 1)
        for name in ("responses", "lasting"):
            assert_frame_equal(getattr(found, name), getattr(expected, name), atol=1e-9)


def test_json_keeps_every_bit(tmp_path):
    effects = ar.causal_effects(chain(), "bic")
    effects.to_json(tmp_path / "effects.json")
    opened = ar.read_fit(tmp_path / "effects.json")
    for name in ("direct", "responses", "variance_shares", "lasting", "cumulative", "totals", "diagnostics"):
        assert_frame_equal(getattr(opened, name), getattr(effects, name), check_exact=True)


def test_the_finance_file(shared_data):
    data = ar.read_series(next(shared_data.glob("finance/*header.csv")))
    rows = np.loadtxt((shared_data / "finance/random-rels_20_1A.csv").read_text().splitlines(), int, delimiter=",")
    direct = {(data.columns[cause], data.columns[effect]) for cause, effect, _ in rows if cause != effect}
    found = pairs_of(ar.causal_effects(data, 2, instantaneous=False, horizon=1).direct_graph(robustness=0.1))
    assert len(direct) == 18
    assert direct <= found
    assert len(found - set(networkx.transitive_closure(networkx.DiGraph(direct)).edges)) <= 1


def test_holm_and_the_robustness_value():
    """Cinelli and Hazlett's value at a level: f = (|t| − the critical value) / √df."""
    data = chain(600)
    direct = ar.causal_effects(data, 1, order=list(data), horizon=0).direct
    tested = direct[direct["p_value"] < 1]
    assert len(tested) == 3 + 9
    assert_allclose(tested["adjusted_p_value"], multipletests(tested["p_value"], method="holm")[1], atol=1e-300)
    design = sm.add_constant(pd.concat([data["x1"], data.shift().add_suffix(" before")], axis=1))
    fit = sm.OLS(data["x2"], design, missing="drop").fit(cov_type="HC3")
    f = (fit.tvalues["x1"] - norm.isf(0.025 / 12)) / fit.df_resid**0.5
    row = by_pair(direct).loc["x1", "x2", 0]
    assert_allclose(row["robustness"] ** 2 / (1 - row["robustness"]), f**2)
    assert_allclose(row["standardised"], fit.params["x1"] * data["x1"][1:].std() / data["x2"][1:].std())
    assert (direct["robustness"][direct["adjusted_p_value"] >= 0.05] == 0).all()


@pytest.mark.parametrize("noise", ["normal", "uniform"])
def test_an_interval_spans_the_plausible_orders(noise):
    """Against a regression for every set of predecessors, with the losses from trying every order."""
    x = ar.SVAR([[[0, 0, 0], [0.5, 0, 0], [0.2, 0.4, 0]]]).simulate(150, noise=noise, seed=3).to_numpy()
    direct = by_pair(ar.causal_effects(x, 0, horizon=0, checks=False).direct)
    losses = orders.predecessor_losses(x - x.mean(axis=0))
    for effect, cause in permutations(range(3), 2):
        ends, p_values = [], []
        for before, loss in losses[effect].items():
            interval, p_value = [0, 0], 1
            if cause in before:
                fit = sm.OLS(x[:, effect], sm.add_constant(x[:, before], prepend=False)).fit(cov_type="HC3")
                interval, p_value = fit.conf_int()[before.index(cause)], fit.pvalues[before.index(cause)]
            ends += list(interval) if loss < -np.log(0.025) else []
            p_values.append(min(p_value, np.exp(-loss)))
        row = direct.loc[(f"x{cause + 1}", f"x{effect + 1}", 0), ["lower", "upper", "p_value"]]
        assert_allclose(row.astype(float), [min(ends), max(ends), max(p_values)], atol=1e-8)

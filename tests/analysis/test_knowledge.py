"""`discover` with inputs, targets, excluded pairs and an order."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal, stats

import ancestreg as ar
from ancestreg.base.blocks import Layout
from ancestreg.base.passes import LocalSource
from ancestreg.command.main import main
from ancestreg.outcome import distributed_lags as design
from ancestreg.outcome.distributed_lags import HINGE, LINE, Model, fitted, step_response
from tests.made_up import tables
from tests.outcomes import claimed, discovered, failures
from tests.samples import chain, pairs_of

OWN_SPANS, SPANS = [(1, 1), (2, 2), (3, 4), (5, 8)], [(0, 0), (1, 1), (2, 2), (3, 4), (5, 8)]


def words_of(result):
    return " ".join(str(result).split())


def span_means(series, spans):
    """With pandas: a mean needs half of its values."""
    windows = [
        series.shift(first).rolling(last - first + 1, min_periods=(last - first + 2) // 2) for first, last in spans
    ]
    return pd.concat([window.mean() for window in windows], axis=1, ignore_index=True)


def plain_design(data):
    hinge = (data["a"] - 0.2).clip(lower=0)
    parts = [(data["b"], OWN_SPANS), (data["a"], [*SPANS, (9, 12)]), (hinge, [(0, 0), (1, 1), (2, 8)])]
    return pd.concat([span_means(*part) for part in parts], axis=1, ignore_index=True)


def our_fits(recordings, panel=False):
    layout = Layout.joined([Layout.unbroken(len(one)) for one in recordings])
    source = LocalSource(np.concatenate(recordings), layout)
    table = design.LagTable(source, np.zeros(2), np.ones(2), lambda rows: np.sin(rows)[:, None])
    equation = Model([0], [], 8, 1, {0: (0.2,)}).equation(1)
    return equation, next(fitted(table, [equation], panel, 1.0))


def test_coefficients_tests_and_step_responses_are_those_of_statsmodels(monkeypatch):
    monkeypatch.setattr(design, "NUMBERS_READ", 1)
    monkeypatch.setattr(design, "NUMBERS_IN_A_CHUNK", 1)
    rng = np.random.default_rng(0)
    data = tables.a_causes_b(rng, 2500, delay=2, size=0.1).mask(rng.random((2500, 2)) < 0.03)
    equation, (linear, curved) = our_fits([data])
    columns = plain_design(data).assign(term=np.sin(np.arange(2500)), constant=1.0)[data["b"].notna()].dropna()
    for ours, own_columns, key in (
        (curved, columns, (HINGE, 0, 0.2)),
        (linear, columns.drop(columns=[10, 11, 12]), (LINE, 0)),
    ):
        model, size = sm.OLS(data["b"][columns.index], own_columns.to_numpy()), len(ours.coefficients)
        fits = [model.fit(cov_type="HC3"), model.fit()]
        assert_allclose(ours.coefficients, fits[0].params[:size], atol=1e-9)
        assert_allclose(ours.robust, fits[0].cov_params().iloc[:size, :size], atol=1e-11)
        tested = np.eye(size + 2)[equation.places[key]]
        assert ours.p_value(equation.places[key]) == pytest.approx(max(fit.f_test(tested).pvalue for fit in fits))

    def response(coefficients):
        own, line = (
            np.repeat(part / sizes, sizes)
            for part, sizes in ((coefficients[:4], [1, 1, 2, 4]), (coefficients[4:9], [1, 1, 1, 2, 4]))
        )
        return signal.lfilter(line, np.append(1, -own), np.ones(21))

    jacobian = sm.tools.numdiff.approx_fprime(fits[0].params.to_numpy(), response, centered=True)
    errors = np.sqrt(np.max([np.diag(jacobian @ fit.cov_params().to_numpy() @ jacobian.T) for fit in fits], axis=0))
    assert_allclose(
        step_response(equation, linear, [(LINE, 0)], 20), [response(fits[0].params.to_numpy()), errors], rtol=1e-5
    )


def test_a_panel_has_a_constant_for_each_recording_and_clustered_errors():
    recordings = [tables.a_causes_b(np.random.default_rng(seed), 60, size=0.1) + seed for seed in range(15)]
    equation, (linear, _) = our_fits(recordings, panel=True)
    columns = pd.concat([plain_design(one).iloc[:, :10] for one in recordings], ignore_index=True)
    columns = columns.assign(term=np.sin(np.arange(900))).dropna()
    recording = columns.index // 60
    model = sm.OLS(pd.concat(recordings)["b"].to_numpy()[columns.index], np.hstack([columns, np.eye(15)[recording]]))
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": recording, "use_correction": False})
    assert_allclose(linear.coefficients, fit.params[:10], atol=1e-9)
    assert_allclose(linear.robust, fit.cov_params()[:10, :10] * 15 / 14, atol=1e-11)
    wald = fit.params[4:9] @ np.linalg.solve(fit.cov_params()[4:9, 4:9] * 15 / 14, fit.params[4:9])
    classical = model.fit().f_test(np.eye(26)[4:9]).pvalue
    assert linear.p_value(equation.places[LINE, 0]) == pytest.approx(max(stats.f.sf(wald * 10 / 70, 5, 10), classical))


@pytest.mark.parametrize("delay", [1, 5, 30, 48])
def test_the_delay_and_the_size_of_an_input(delay):
    found = ar.discover(tables.a_causes_b(np.random.default_rng(0), 2000, delay), inputs="a", lags=1)
    assert claimed(found) == [("a", "b", delay)]
    sizes = found.sizes.set_index("horizon")
    assert found.edges["clear_horizon"].item() == 64
    assert found.edges["size"].item() == sizes.loc[12, "estimate"]
    assert_allclose(sizes.loc[[delay - 1, delay, 64], "estimate"], [0, 0.7, 0.7 / 0.6], atol=0.3)


def test_a_valve_on_a_timer_has_its_gain():
    found = discovered(tables.periodic_input)
    assert (claimed(found), failures(found)) == ([("a", "b", 1)], {})
    assert found.edges["size"].item() == pytest.approx(10, abs=0.6)
    assert "a On: raises b by" in words_of(found)
    assert "cannot be told from the seasonality" in words_of(found)


def test_a_curve_has_its_slopes():
    found = discovered(tables.curved_effect)
    assert (claimed(found), found.edges["curved"].item()) == ([("a", "b", 1)], True)
    cause = tables.curved_effect(np.random.default_rng(0))[0]["a"]
    assert_allclose([found.curves["start"].iloc[0], found.curves["end"].iloc[-1]], [cause.min(), cause.max()])
    assert list(np.sign(found.curves.iloc[[0, -1]][["lower", "upper"]]).sum(axis=1)) == [-2, 2]
    line = found.plot_curves().axes[0].lines[-1]
    assert line.get_ydata()[0] == pytest.approx(
        found.curves["slope"][0] * (line.get_xdata()[0] - found.curves["end"][0])
    )


def test_a_bend_between_the_knots_is_given_after_its_delay():
    rng = np.random.default_rng(1)
    cause = rng.gamma(4, 1, 1000)
    effect = signal.lfilter([0, 0.4], [1, -0.9, 0.2], np.maximum(cause - 4, 0)) + rng.normal(size=1000)
    curve = ar.discover(pd.DataFrame({"a": cause, "b": effect}), inputs="a").curves
    assert curve["horizon"].min() >= 4
    assert curve["slope"].iloc[[0, -1]].tolist() == pytest.approx([0, 0.4 / 0.3], abs=0.45)


def test_shared_volatility_makes_few_false_edges():
    assert sum(bool(claimed(discovered(tables.input_with_shared_volatility, seed))) for seed in range(30)) <= 4


def test_an_input_that_granger_causes_another_gets_a_note():
    found = discovered(tables.one_input_causes_another)
    assert "The input 'a' Granger-causes the input 'b'" in words_of(found)
    assert (claimed(found), failures(found)) == ([], {})


def test_a_logarithm_is_printed_in_per_cent_for_a_sensible_change():
    data = tables.a_causes_b(np.random.default_rng(0), 1000)
    found = ar.discover(data.assign(a=300 * data["a"], b=np.exp(0.3 * data["b"])), inputs="a", log="b")
    size = found.drivers["size"].item()
    assert f"raises b by {100 * np.expm1(100 * size):.0f}" in words_of(found)
    assert "a 100 higher: " in words_of(found)


def three_in_a_row():
    data = tables.a_causes_b(np.random.default_rng(0), 1000)
    return data.assign(c=0.5 * tables.delayed(data["b"], 1) + np.random.default_rng(1).normal(size=1000))


def test_an_excluded_pair_is_a_control_and_is_not_implied():
    found = ar.discover(three_in_a_row(), exclude=[("a", "c"), ("b", "a")])
    assert pairs_of(found.graph()) == {("a", "b"), ("b", "c")}
    assert (len(found.pairs), list(found.controls["evidence"]), failures(found)) == (4, ["none", "none"], {})
    found = ar.discover(three_in_a_row(), exclude=[("a", "b")])
    assert (claimed(found), found.controls.values.tolist()) == ([("b", "c", 1)], [["a", "b", "strong"]])
    assert "claimed 1 of the 1" in failures(found)["controls"]
    assert "rests on time order too: b -> c" in failures(found)["controls"]


def test_targets_are_all_that_is_tested_and_the_largest_driver_comes_first():
    data = three_in_a_row().assign(d=np.random.default_rng(2).normal(size=1000))
    data["c"] += 3 * data["d"]
    everything, found = ar.discover(data, lags=1), ar.discover(data, lags=1, targets="c")
    assert set(found.pairs["effect"]) == set(found.graph().adjacency.index) == {"c"}
    assert found.pairs["p_value"][0] == pytest.approx(
        everything._record.adjusted_p_values[2, 1] * 3 / 11, rel=1e-6, abs=0
    )
    text = words_of(ar.discover(data, inputs="d", targets="c"))
    assert text.startswith("What drives c")
    assert text.index("d 1 higher") < text.index("b A strong edge.")


def test_one_target_among_many_inputs():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 26))).add_prefix("x")
    data["x25"] += 0.5 * tables.delayed(data["x7"], 2) + np.abs(data["x24"])
    found = ar.discover(data, inputs=list(data)[:25], targets="x25", alpha=0.001)
    assert sorted(claimed(found)) == [("x24", "x25", 0), ("x7", "x25", 2)]
    assert (len(found.pairs), len(found.fit.names), set(found.curves["cause"])) == (25, 13, {"x24"})
    assert found.fit.test == "lagged"
    assert "x7" in found.to_html()


def test_an_order_directs_a_link():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)) @ [[1, 0.6], [0, 1]], columns=["a", "b"])
    assert "To direct them" in words_of(ar.discover(data))
    found = ar.discover(data, order=["a", "b"])
    assert (claimed(found), len(found.links)) == ([("a", "b", 0)], 0)
    fit = sm.OLS(data["b"][1:].to_numpy(), sm.add_constant(np.column_stack([data["a"][1:], data[:-1]]))).fit(
        cov_type="HC3"
    )
    assert found.edges["p_value"].item() == pytest.approx(2 * fit.pvalues[1], rel=1e-6, abs=0)


def test_gaps_covariates_memory_maps_and_dask(tmp_path):
    data = three_in_a_row().assign(c=np.random.default_rng(3).normal(size=1000))
    data["b"] += 2 * data["c"]
    data.iloc[::40, 0] = np.nan
    found = ar.discover(data, inputs="a", covariates="c")
    assert claimed(found) == [("a", "b", 1)]
    assert_frame_equal(ar.discover(dd.from_pandas(data, 3), inputs="a", covariates="c").sizes, found.sizes)
    np.save(tmp_path / "data.npy", data)
    assert_allclose(
        ar.discover(tmp_path / "data.npy", inputs="x1", covariates="x3").sizes["upper"], found.sizes["upper"]
    )


def test_json_and_the_command_keep_everything(tmp_path, capsys):
    data = tables.curved_effect(np.random.default_rng(0))[0].assign(c=np.random.default_rng(1).normal(size=1500))
    data.to_csv(tmp_path / "in.csv", index=False)
    flags = f"--inputs a --targets b --exclude c:b --format json --plot-sizes {tmp_path}/sizes.png"
    assert main(["discover", str(tmp_path / "in.csv"), *flags.split()]) == 0
    (tmp_path / "found.json").write_text(capsys.readouterr().out)
    opened, found = (
        ar.read_fit(tmp_path / "found.json"),
        ar.discover(data, inputs="a", targets="b", exclude=[("c", "b")]),
    )
    for table in ("edges", "drivers", "sizes", "curves", "pairs", "controls"):
        assert_frame_equal(getattr(opened, table), getattr(found, table))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"targets": "z"}, "target 'z' is unknown"),
        ({"exclude": [("a", "z")]}, "excluded series 'z' is unknown"),
        ({"inputs": "a", "targets": "a"}, "both a target and an input"),
        ({"inputs": "a", "order": ["b", "a"]}, "'a' is an input, which no series causes"),
        ({"inputs": "a", "exclude": [("a", "b")]}, "Every pair is ruled out"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ar.DataError, match=message):
        ar.discover(tables.a_causes_b(np.random.default_rng(0), 200), **arguments)


def test_edges_among_the_other_series_stay_as_they_are():
    data = chain(600, 3)
    unaided, aided = (ar.discover(data, inputs=inputs).edges.query("cause == 'x2'") for inputs in (None, "x1"))
    assert (
        aided[["effect", "evidence", "p_value"]].values.tolist()
        == unaided[["effect", "evidence", "p_value"]].values.tolist()
    )

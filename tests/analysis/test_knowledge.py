"""`discover` with inputs, targets, excluded pairs and an order."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal

import ancestreg as ar
from ancestreg.command.main import main
from tests.made_up import tables
from tests.outcomes import claimed, discovered, failures
from tests.samples import chain, pairs_of


def words_of(result):
    return " ".join(str(result).split())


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
    assert "overlaps with the seasonality" in words_of(found)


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

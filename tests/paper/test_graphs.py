import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar
from tests.plain import graphs
from tests.samples import chain, pairs_of


def table(*lags):
    names = [f"x{i + 1}" for i in range(len(lags[0]))]
    return pd.DataFrame(np.hstack(lags), names, pd.MultiIndex.from_product([range(len(lags)), names]))


@given(st.integers(0, 10**6), st.integers(2, 25), st.sampled_from([0.01, 0.05, 1.0]), st.booleans())
def test_cycles_are_broken_as_by_the_papers_rounds(seed, d, alpha, correct):
    rng = np.random.default_rng(seed)
    p = np.where(rng.random((d, d)) < 2 / d, 10.0 ** -rng.integers(1, 12, (d, d)), rng.random((d, d)))
    np.fill_diagonal(p, 1)
    adjusted = graphs.holm(p, ~np.eye(d, dtype=bool)) if correct else p
    edges, level = graphs.acyclic_edges(adjusted, alpha)
    graph = ar.instantaneous_graph(table(p), alpha, correction="holm" if correct else None)
    assert_array_equal(graph.adjacency, graphs.closure(edges))
    assert graph.alpha == level
    assert len(graph.conflicts) == ((adjusted < alpha) & ~edges).sum()


def test_a_cycle_through_a_thousand_series():
    p = np.ones((1000, 1000))
    p[np.roll(np.arange(1000), -1), np.arange(1000)] = np.arange(1, 1001) * 1e-14
    graph = ar.instantaneous_graph(table(p))
    assert_array_equal(graph.adjacency, np.tri(1000, k=-1, dtype=bool))
    assert graph.conflicts[["cause", "effect"]].to_numpy().tolist() == [["x1000", "x1"]]


def test_closure_marks_what_it_adds():
    edges = ar.instantaneous_graph(table([[1, 1, 1], [1e-9, 1, 1], [0.5, 1e-6, 1]])).edges
    assert edges[["cause", "effect", "inferred"]].to_numpy().tolist() == [
        ["x1", "x2", False],
        ["x2", "x3", False],
        ["x1", "x3", True],
    ]
    assert_allclose(edges["adjusted_p_value"], [6e-9, 5e-6, 1])


def test_an_edge_must_be_strictly_below_the_level():
    assert ar.instantaneous_graph(table([[1, 1], [0.025, 1]]), 0.05).edges.empty


def test_the_summary_combines_lags_and_keeps_cycles():
    graph = ar.summary_graph(table([[1, 0.004], [0.5, 1]], [[0, 0.005], [0.001, 0]]))
    assert_allclose(graph.p_values, [[1, 0.005 * 1.5], [0.002 * 1.5, 1]])
    assert graph.adjacency.to_numpy().all()
    assert len(graph.edges) == 2


def test_excluded_pairs_are_not_counted():
    p = table([[1, 0.01], [0.03, 1]])
    graph = ar.summary_graph(p, exclude=[("x2", "x1")])
    assert pairs_of(graph) == {("x1", "x2")}
    assert graph.adjusted_p_values.loc["x2", "x1"] == 0.03


def test_the_model_p_value_is_the_level_that_ends_all_cycles():
    fit = ar.ancestor_regression(chain(300, 5), 1)
    adjusted = graphs.holm(fit.p_values[0].to_numpy(), ~np.eye(5, dtype=bool))
    assert fit.model_p_value == graphs.acyclic_edges(adjusted, 1.0)[1]


def test_one_target_is_corrected_over_its_own_lags_too():
    fit = ar.ancestor_regression(chain(2000), 1, targets="x3")
    p = fit.p_values.to_numpy()
    adjusted = graphs.holm(p, np.arange(6)[None] != 2)
    assert_allclose(fit.ancestors("x3")["adjusted_p_value"], adjusted[adjusted < 0.05], rtol=1e-12)
    assert ("x3", 1) in set(zip(fit.ancestors("x3")["cause"], fit.ancestors("x3")["lag"], strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "above 0"),
        ({"alpha": 5}, "at most 1"),
        ({"correction": "fdr"}, "'holm'"),
        ({"exclude": ("x1", "x2", "x1")}, "pairs"),
        ({"exclude": [("x1", "x9")]}, "'x9' is unknown"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ar.summary_graph(table(np.ones((2, 2))), **options)


@pytest.mark.parametrize("value", [np.nan, -0.1, 2])
def test_a_p_value_out_of_range(value):
    with pytest.raises(ar.DataError, match="'x2' on 'x1' at lag 0"):
        ar.instantaneous_graph(table([[1, value], [1, 1]]))

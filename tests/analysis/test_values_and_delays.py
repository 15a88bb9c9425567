import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.made_up import tables
from tests.outcomes import claimed, discovered, failures, mended


@pytest.mark.parametrize(
    ("table", "check", "words"),
    [
        (tables.two_glitches_in_turn, "wild values", "in row 252"),
        (tables.code_in_most_rows, "missing code", "of 'c' are 6999"),
        (tables.gaps_hide_a_delay, "longer delay", "Set lags=4."),
    ],
)
def test_a_check_names_the_fault(table, check, words):
    assert words in failures(discovered(table))[check]


def test_shares_are_found_beside_a_setting():
    """These data have no edge that would rest on them, so the failure is a note."""
    (check,) = (one for one in discovered(tables.shares_beside_a_setting)._record.checks if one.name == "fixed sum")
    assert not check.passed and "'idle' have the same sum" in check.detail


def test_a_wild_value_is_found_between_the_sampled_rows_and_in_a_random_walk():
    data = tables.a_causes_b(np.random.default_rng(0), 60_000)
    data.loc[5000, "b"] = 1e4
    assert "in row 5001" in failures(ar.ancestor_regression(data, 1, test="ols"))["wild values"]
    assert "in row 5001" in mended(ar.ancestor_regression(data, 1))
    walks = tables.a_causes_b(np.random.default_rng(0), 1000).cumsum()
    walks.loc[400, "a"] += 150
    assert "row 401" in mended(ar.ancestor_regression(walks, 1))


def test_a_frozen_stretch_is_named_and_no_column_is_blamed():
    with pytest.raises(ar.DataError, match=r"Too few rows differ.*680 values .* are frozen.*from row 281 on"):
        discovered(tables.values_freeze, checks=False)
    assert "from row 281 on" in mended(discovered(tables.values_freeze, lags=1))


@pytest.mark.parametrize(
    ("table", "lag"),
    [
        (tables.delay_beyond_the_search, 30),
        (tables.delay_of_15, 15),
        (tables.short_horizon, 5),
        (tables.delay_with_linked_shocks, 1),
    ],
)
def test_the_lag_is_the_first_at_which_the_cause_acts(table, lag, tmp_path):
    found = discovered(table)
    assert claimed(found) == [("a", "b", lag)]
    found.to_json(tmp_path / "found.json")
    assert claimed(ar.read_fit(tmp_path / "found.json")) == [("a", "b", lag)]


def test_a_delay_beyond_max_lags_gets_a_remedy_that_works():
    assert "max_lags=30" in failures(discovered(tables.delay_beyond_the_search, max_lags=10))["longer delay"]
    assert claimed(discovered(tables.delay_beyond_the_search, max_lags=30)) == [("a", "b", 30)]
    assert claimed(discovered(tables.gaps_hide_a_delay, lags=4)) == [("a", "b", 4)]


def test_no_finding_says_how_far_back_it_looked():
    found = ar.discover(tables.table(tables.unrelated(np.random.default_rng(1), 400, 2), "D"))
    text = " ".join(str(found).split())
    assert "up to 1 day were tested" in text
    assert "searched for delays of up to 100 days" in text
    assert "up to 12 rows apart" in found.diagnostics.set_index("check").loc["autocorrelation", "detail"]


def test_a_rescaled_converter_is_not_taken_for_interpolation():
    rng = np.random.default_rng(0)
    smooth = tables.memory(tables.memory(rng.normal(size=(6000, 2)), 0.9), 0.7)
    readings = (np.round(smooth * 3) * 0.06487).round(4)
    assert "interpolation" not in failures(ar.ancestor_regression(readings, 2))


def test_one_noisy_month_is_seen():
    rng = np.random.default_rng(0)
    n_seen = 0
    for _ in range(20):
        noise = rng.normal(size=(480, 3))
        noise[5::12, 0] *= 3
        n_seen += "seasonal spread" in failures(ar.ancestor_regression(tables.memory(noise), 1, seasons=12, test="ols"))
    assert n_seen >= 18


def test_constant_columns_are_named():
    with pytest.raises(ar.DataError, match=r"constant.*'valve'"):
        ar.discover(pd.DataFrame({"valve": np.ones(100), "pump": np.zeros(100)}))


def test_effects_do_not_say_that_nothing_was_found_above_a_finding():
    rng = np.random.default_rng(0)
    texts = [str(ar.causal_effects(tables.unrelated(rng, 200, 4), 1, order=["x1", "x2", "x3", "x4"])) for _ in range(8)]
    with_a_hint = [text for text in texts if "Perhaps by chance" in text]
    assert with_a_hint
    assert not any("Nothing was found" in text for text in with_a_hint)

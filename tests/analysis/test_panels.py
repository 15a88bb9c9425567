from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from tests.made_up import tables
from tests.outcomes import claimed, discovered, failures, mended


def instrumented_slopes(values):
    """The slopes of one lag, recording by recording and window by window, as effect × cause."""
    with_lags, with_present = 0, 0
    for recording in values:
        windows = np.array([np.r_[before, now] for before, now in pairwise(recording)])
        windows = windows[np.isfinite(windows).all(axis=1)]
        for place in range(1, len(windows) - 1):
            later = windows[place + 1 :]
            deviation = (windows[place] - later.mean(axis=0)) * np.sqrt(len(later) / (len(later) + 1))
            instrument = (windows[place] - windows[:place].mean(axis=0))[:2]
            with_lags += np.outer(instrument, deviation[:2])
            with_present += np.outer(instrument, deviation[2:])
    return np.linalg.solve(with_lags, with_present).T


def test_short_recordings_get_instrumental_variables_with_clustered_errors():
    values = tables.panel(np.random.default_rng(0), 60, 5, 0.5, effect=0.6)
    values[::7, 4] = np.nan
    effects = ar.causal_effects(tables.long_table(values), 1, instantaneous=False, panel=True, **tables.PANEL)
    direct = effects.direct.query("lag == 1")
    left_out = np.array([instrumented_slopes(np.delete(values, one, axis=0)) for one in range(60)])
    assert_allclose(direct["estimate"], instrumented_slopes(values).T.ravel(), atol=1e-8)
    assert_allclose(direct["std_error"], np.sqrt(59 * left_out.var(axis=0)).T.ravel(), atol=1e-8)


def with_own_lines(n_recordings, n_times, seed):
    """The two series share a line in each recording, and neither causes the other."""
    rng = np.random.default_rng(seed)
    values = tables.panel(rng, n_recordings, n_times, 0.5)
    return values + rng.normal(0, 0.4, (n_recordings, 1, 1)) * np.arange(n_times)[:, None]


def test_with_a_line_for_each_recording_lines_take_the_place_of_the_means():
    values, times = with_own_lines(150, 14, 0), np.arange(13.0)
    products = np.zeros((2, 4))
    for recording in values:
        windows = np.hstack([recording[:-1], recording[1:]])
        for now in range(2, 11):
            lines = [np.polyfit(times[rows] - now, windows[rows], 1) for rows in (slice(now), slice(now + 1, None))]
            later = np.vander(times[now + 1 :] - now, 2)
            variance = 1 + np.linalg.inv(later.T @ later)[1, 1]
            instruments, deviations = (windows[now] - constant for _, constant in lines)
            products += np.outer(instruments[:2], deviations) / np.sqrt(variance)
    effects = ar.causal_effects(tables.long_table(values), 1, instantaneous=False, **tables.PANEL)
    assert "each has its own line" in mended(effects)
    expected = np.linalg.solve(products[:, :2], products[:, 2:])
    assert_allclose(effects.direct.query("lag == 1")["estimate"], expected.ravel(), atol=1e-8)


def test_many_short_recordings_with_lines_of_their_own_get_no_false_edge():
    found = [ar.discover(tables.long_table(with_own_lines(500, 15, seed)), **tables.PANEL) for seed in range(8)]
    assert sum(bool(claimed(one)) for one in found) <= 1
    assert sum(one.lags == 1 for one in found) >= 7


def test_where_recordings_are_pooled_the_errors_allow_for_the_bias_of_that():
    """Least squares would have the standard error 1 / √(rows) = 0.004 here."""
    values = tables.panel(np.random.default_rng(0), 2000, 30, 0)
    effects = ar.causal_effects(tables.long_table(values), 1, instantaneous=False, **tables.PANEL)
    assert_allclose(effects.direct.query("lag == 1")["std_error"], np.hypot(0.01, 58_000**-0.5), rtol=0.15)


@pytest.mark.parametrize("n_times", [12, 40])
def test_empty_rows_change_no_number(n_times):
    data, arguments = tables.empty_rows_in_a_panel(np.random.default_rng(0))
    data = data[data["t"] < n_times].assign(a=data["a"].where(data["t"] < n_times / 2))
    with_empty, without = (ar.discover(one, **arguments).effects.direct for one in (data, data.dropna()))
    assert_allclose(with_empty[["estimate", "std_error"]], without[["estimate", "std_error"]], atol=1e-9)


@pytest.mark.parametrize("table", [tables.empty_rows_in_a_panel, tables.many_short_recordings])
def test_no_false_edge(table):
    found = discovered(table)
    assert (claimed(found), failures(found)) == ([], {})


def test_the_interval_narrows_as_persons_are_added():
    data, arguments = tables.four_waves(np.random.default_rng(0))
    errors = []
    for n_persons in (1000, 5000):
        found = ar.discover(data[data["id"] < n_persons], **arguments)
        assert claimed(found) == [("a", "b", 1)]
        errors.append(found.effects.direct.query("cause == 'a' and effect == 'b' and lag == 1")["std_error"].item())
    assert errors[1] / errors[0] == pytest.approx(5**-0.5, rel=0.3)


def test_a_panel_gets_the_lags_that_it_has():
    found = discovered(tables.lags_of_a_panel)
    assert (found.lags, claimed(found), failures(found)) == (1, [("a", "b", 1)], {})
    values = tables.panel(np.random.default_rng(0), 100, 40, 0.5)
    values[:, 3:, 1] += 0.5 * values[:, :-3, 0]
    found = ar.discover(tables.long_table(values[:, 3:]), **tables.PANEL)
    assert (found.lags, claimed(found)) == (3, [("a", "b", 3)])


def test_own_seasons_fail_a_check():
    assert "seasonality of 12" in failures(discovered(tables.own_seasons))["own trends and seasons"]


def test_own_trends_that_the_user_keeps_fail_a_check():
    assert "trend" in failures(discovered(tables.own_trends, trend=False))["own trends and seasons"]


def test_three_rows_are_too_few_to_remove_the_bias():
    data = tables.long_table(tables.panel(np.random.default_rng(0), 300, 3, 0.5))
    with pytest.raises(ar.DataError, match="recordings are too short"):
        ar.discover(data, **tables.PANEL)


def test_many_short_recordings_fail_the_check_of_the_rows_unless_they_are_a_panel():
    data = tables.long_table(tables.panel(np.random.default_rng(0), 100, 20, 0.5))
    assert "about 18 in each of 100" in failures(ar.ancestor_regression(data, 1, panel=False, **tables.PANEL))["rows"]
    assert "rows" not in failures(ar.ancestor_regression(data, 1, panel=True, **tables.PANEL))


def test_a_diary_has_a_period_of_its_beeps():
    data, arguments = tables.six_beeps(np.random.default_rng(0))
    assert list(ar.discover(data, **arguments).adjustments["period"]) == [6]
    assert "seasons=6" in failures(ar.discover(data, seasons=False, **arguments))["seasons"]
    assert "seasons" not in failures(ar.discover(data, seasons=6, **arguments))

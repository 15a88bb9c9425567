"""The argument `by`, and the check for effects that change."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import ancestreg as ar
from ancestreg.command.main import main
from tests.made_up import reported
from tests.outcomes import failures


def two_gains(first, second, n_rows=800, seed=0):
    rng = np.random.default_rng(seed)
    x, is_second = rng.normal(size=n_rows), np.arange(n_rows) // 50 % 2 == 1
    y = np.where(is_second, second, first) * x + 3 * is_second + lfilter([1], [1, -0.5], rng.normal(size=n_rows))
    days = pd.date_range("2020-01-01", periods=n_rows, name="day")
    return pd.DataFrame({"x": x, "y": y, "shift": np.where(is_second, "night", "day")}, days)


def test_each_group_has_its_size_at_one_horizon():
    found = ar.discover(two_gains(2, 0.5), inputs="x", by="shift")
    assert found.drivers[["group", "horizon"]].to_numpy().tolist() == [["day", 0], ["night", 0]]
    assert_allclose(found.drivers["size"], [2, 0.5], atol=0.12)
    assert found.sizes["estimate"][0] == pytest.approx(1.25, abs=0.12)
    assert (found.names, found.differences["p_value"].item() < 1e-9) == (["x", "y"], True)
    assert "It differs by shift (p < 0.001)" in str(found)
    assert [text.get_text() for text in found.plot_sizes().axes[0].get_legend().texts] == ["day", "night"]


@pytest.mark.parametrize("gains", [(2, 1), (2, -2)])
def test_the_difference_is_tested_by_the_group_at_the_time_of_the_cause(gains):
    """Ten rows later, a group that changes at random says nothing of that which the cause had."""
    rng = np.random.default_rng(0)
    x, group = rng.normal(size=1000), rng.integers(2, size=1000)
    y = np.roll(np.array(gains)[group] * x, 10) + rng.normal(size=1000)
    found = ar.discover(pd.DataFrame({"x": x, "y": y, "group": group}), inputs="x", by="group")
    assert (found.edges["lag"].tolist(), found.differences["p_value"].item() < 1e-6) == ([10], True)
    assert_allclose(found.drivers["size"], gains, atol=0.15)


@pytest.mark.parametrize("gains", [(0.4, -0.4), (0.3, 0)])
def test_an_effect_with_opposite_signs_or_in_one_group_is_an_edge(gains):
    found = ar.discover(two_gains(*gains), inputs="x", by="shift")
    assert found.edges[["cause", "effect"]].to_numpy().tolist() == [["x", "y"]]
    assert_allclose(found.drivers["size"], gains, atol=0.12)


@pytest.mark.parametrize(
    ("by", "column"),
    [
        ("weekend", lambda days: np.where(days.day_of_week > 4, "weekend", "weekday")),
        ("quarter", lambda days: days.quarter),
        ("year", lambda days: days.year),
        (["2021-01-01"], lambda days: np.where(days.year > 2020, "from 2021-01-01", "before 2021-01-01")),
    ],
)
def test_the_calendar_and_cuts_are_like_a_column(by, column):
    data = two_gains(1, 1).drop(columns="shift")
    expected = ar.discover(data.assign(own=column(data.index)), inputs="x", by="own")
    pd.testing.assert_frame_equal(ar.discover(data, inputs="x", by=by).drivers, expected.drivers)


def test_a_column_wins_and_a_missing_group_is_a_gap(tmp_path, capsys):
    data = two_gains(2, 0.5).rename(columns={"shift": "month"})
    data.loc[data.index[100:120], ["month", "y"]] = None, 1000
    found = ar.discover(data, inputs="x", by="month")
    assert_allclose(found.drivers["size"], [2, 0.5], atol=0.12)
    data.to_csv(tmp_path / "in.csv")
    assert main([str(tmp_path / "in.csv"), "--inputs", "x", "--by", "month", "--format", "json"]) == 0
    (tmp_path / "out.json").write_text(capsys.readouterr().out)
    stored = ar.read_fit(tmp_path / "out.json")
    pd.testing.assert_frame_equal(stored.drivers, found.drivers)
    pd.testing.assert_frame_equal(stored.differences, found.differences)
    assert_allclose(ar.discover(tmp_path / "in.csv", inputs="x", by="month").drivers["size"], found.drivers["size"])


def test_groups_of_recordings_have_clustered_errors():
    """The recordings' own gains scatter, so the error of a group's size is that of a mean of twenty."""
    rng = np.random.default_rng(0)
    gains, x = np.repeat([1.0, 2.0], 20) + 0.5 * rng.normal(size=40), rng.normal(size=(40, 100))
    columns = {"x": x, "y": gains[:, None] * x + 0.3 * rng.normal(size=x.shape)}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    data = data.assign(id=np.repeat(range(40), 100), treated=np.repeat([False, True], 2000))
    drivers = ar.discover(data, groups="id", inputs="x", by="treated", horizon=0).drivers
    assert drivers["group"].tolist() == [False, True]
    by_group = gains.reshape(2, 20)
    assert_allclose(drivers["size"], by_group.mean(axis=1), atol=0.06)
    assert_allclose(drivers["upper"] - drivers["size"], 2.02 * by_group.std(axis=1, ddof=1) / 20**0.5, rtol=0.2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"inputs": None}, "so it needs inputs"),
        ({"by": "shfit", "drop": "shift"}, "'shfit' in by is unknown"),
        ({"by": "z", "drop": "shift"}, "2 to 12 groups"),
        ({"by": ["2020-01-04"], "drop": "shift"}, "has 3 rows"),
        ({"by": "y", "columns": ["x", "y"]}, "is the only outcome"),
        ({"by": "y", "targets": "y"}, "is an outcome"),
    ],
)
def test_bad_groups_are_refused(arguments, words):
    data = two_gains(1, 1).assign(z=np.random.default_rng(1).normal(size=800))
    with pytest.raises(ValueError, match=words):
        ar.discover(data, **{"inputs": "x", "by": "shift"} | arguments)


def test_an_effect_that_stops_warns_with_both_sizes_and_its_remedy_works():
    data = reported.effect_stops_halfway()
    detail = failures(ar.discover(data, inputs="ads"))["changing effect"]
    sizes = [float(detail.split(before)[1].split()[0]) for before in ("about ", "2021-07-24, and ")]
    assert_allclose(sizes, [2, 0], atol=0.2)
    assert 'by to the list of times ["2021-07-24"]' in detail
    mended = ar.discover(data, inputs="ads", by=["2021-07-23"])
    assert_allclose(mended.drivers["size"], [2, 0], atol=0.2)
    assert failures(mended) == {}


@pytest.mark.parametrize(("later", "warns"), [(-2, True), (1.6, False)])
def test_a_turning_effect_warns_and_a_slight_change_is_a_note(later, warns):
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    found = ar.discover(pd.DataFrame({"x": x, "y": np.repeat([2, later], 1000) * x + noise}), inputs="x")
    (check,) = [one for one in found._record.checks if one.name == "changing effect"]
    assert (check.passed, check.voids) == (False, warns)


def test_the_differences_have_holms_correction():
    data = two_gains(1.2, 1).assign(z=np.random.default_rng(1).normal(size=800))
    found = ar.discover(data, inputs=["x", "z"], by="shift")
    unadjusted = [found._record.findings.estimates[1, cause].p_differs for cause in (0, 2)]
    assert_allclose(found.differences["p_value"], multipletests(unadjusted, method="holm")[1])


def test_the_pulse_is_the_impulse_response():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    found = ar.discover(pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.5], x) + 0.1 * noise}), inputs="x")
    assert_allclose(found.plot_sizes("pulse").axes[0].lines[-1].get_ydata()[:4], [1, 0.5, 0.25, 0.125], atol=0.02)


def test_a_long_delay_leaves_the_noise_model_its_spans():
    """From 400 rows on the noise has more spans. It keeps them if the delay leaves fewer rows."""
    x, shocks = np.random.default_rng(0).normal(size=(2, 404))
    noise = lfilter([1], [1, 0, 0, -0.3, -0.3, *[0] * 11, *[-0.02] * 16], shocks)
    found = ar.discover(pd.DataFrame({"x": x, "y": 3 * np.roll(x, 8) + noise}), inputs="x")
    assert (found.drivers["delay"].item(), found.drivers["first"].item()) == (8, pytest.approx(3, abs=0.15))


def test_an_edge_that_only_the_groups_show_has_three_tenths_of_the_level():
    found = ar.discover(two_gains(0.25, -0.25), inputs="x", by="shift")
    assert found.edges["p_value"].item() / found.differences["p_value"].item() == pytest.approx(1 / 0.3)

"""`what_changed` as users call it."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.command.main import main
from tests.made_up import reported
from tests.outcomes import failures

START = "2020-10-27"  # row 300


def shop(change=5.0, n_rows=360):
    """The input acts with a delay and a tail, and is 1 higher in the window."""
    rng, is_late = np.random.default_rng(0), np.arange(n_rows) >= n_rows * 5 // 6
    days = pd.date_range("2020-01-01", periods=n_rows, name="day")
    x = rng.uniform(-3, 3, n_rows) * np.where(is_late, 2 / 3, 1) + is_late
    y = 100 + lfilter([0, 1], [1, -0.5], x) + 4 * (days.day_of_week == 5) + 0.3 * rng.normal(size=n_rows)
    return pd.DataFrame({"x": x, "y": y + change * is_late}, days)


def plant(seed=0):
    """A chain a -> b -> c, and two others. From row 520 on, the shocks of b have another mean."""
    shocks = np.random.default_rng(seed).normal(size=(600, 5))
    shocks[520:, 1] -= 4
    values = lfilter([1], [1, -0.5], shocks, axis=0)
    for cause in (0, 1):
        values[:, cause + 1] += lfilter([0, 1], [1, -0.5], values[:, cause])
    return pd.DataFrame(values, columns=list("abcde"))


@pytest.mark.parametrize("n_rows", [360, 3600])
def test_the_size_leaves_out_what_the_input_and_the_calendar_explain(n_rows):
    data = shop(n_rows=n_rows)
    window = data[n_rows * 5 // 6 :]
    change = ar.what_changed(data, start=window.index[0], inputs="x")
    size = change.sizes.iloc[0]
    assert (size.change, size.actual) == (pytest.approx(5, abs=0.15), pytest.approx(window["y"].mean()))
    assert size.lower < 5 < size.upper < size.lower + 0.6
    assert size.total == pytest.approx(len(window) * size.change)
    response = lfilter([0, 1], [1, -0.5], data["x"])
    moved = response[-len(window) :].mean() - response[: -len(window)].mean()
    assert change.explained["explained"].item() == pytest.approx(moved, rel=0.03)
    assert change.path["expected"].mean() == pytest.approx(size.expected)
    assert (change.path["actual"] - 5).between(change.path["lower"], change.path["upper"]).mean() > 0.88
    assert_allclose((change.path["upper"] - change.path["expected"]).median(), 1.96 * 0.3, rtol=0.2)
    assert_allclose(change.path["lower"] + change.path["upper"], 2 * change.path["expected"])
    assert change._record.changes[0].normal_mean == pytest.approx(data["y"][: -len(window)].mean(), abs=0.02)
    assert (len(change.placebos), failures(change)) == (5, {})


def test_a_placebo_is_the_same_analysis_at_an_earlier_date():
    values = 50 + 7 * lfilter([1], [1, -0.5], np.random.default_rng(0).exponential(size=220))
    data = pd.DataFrame({"y": values})
    change = ar.what_changed(data, start=200, seasons=False)
    earlier = ar.what_changed(data[:200], start=180, seasons=False)
    columns = ["change", "lower", "upper"]
    assert_allclose(change.placebos[columns].iloc[-1], earlier.sizes[columns].iloc[0], rtol=1e-6)
    assert change._record.changes[0].normal_mean == pytest.approx(values[:200].mean())
    at_the_bound = ar.what_changed(data, start=200, seasons=False, alpha=change.sizes["p_value"].item())
    assert at_the_bound.sizes[["lower", "upper"]].abs().min(axis=None) < 0.01


def test_nothing_in_the_window_or_after_it_affects_the_model():
    data, arguments = shop(), {"start": START, "end": "2020-12-01", "inputs": "x", "shifts": "auto"}
    other = data.copy()
    other.loc[START:, "y"] = np.random.default_rng(1).exponential(1000, 60)
    other.loc["2020-12-02":, "x"] = 1e6
    first, second = (ar.what_changed(one, **arguments) for one in (data, other))
    assert_frame_equal(first.path.drop(columns="actual"), second.path.drop(columns="actual"), check_exact=True)
    assert_frame_equal(first.placebos, second.placebos, check_exact=True)


def test_a_logged_series_is_printed_in_per_cent():
    data = np.exp(0.01 * np.random.default_rng(0).normal(size=200) + np.log(0.5) * (np.arange(200) >= 150))
    change = ar.what_changed(pd.Series(80 * data, name="sales"), start=150, log=True)
    assert change.sizes["change"].item() == pytest.approx(np.log(0.5), abs=0.005)
    assert float(re.search(r"sales  was ([\d.]+)% lower than expected", str(change))[1]) == pytest.approx(50, abs=0.3)


def test_a_change_of_the_slope_is_found():
    data = reported.slope_changes()
    size = ar.what_changed(data["y"], start=data.index[200]).sizes.iloc[0]
    assert 0 < size.lower < 0.1 * 49.5 < size.upper


@pytest.mark.parametrize("n_normal", [20, 200])
def test_controls_take_out_what_they_share(n_normal):
    rng = np.random.default_rng(0)
    controls = np.cumsum(rng.normal(size=(n_normal + 10, 30 if n_normal == 20 else 3)), axis=0)
    data = pd.DataFrame(controls).add_prefix("c")
    is_late = np.arange(len(data)) >= n_normal
    y = 0.3 * data["c0"] + 0.7 * data["c1"] + 0.02 * rng.normal(size=len(data)) + 2 * is_late
    change = ar.what_changed(data.assign(y=y), start=n_normal, controls=list(data))
    assert change.sizes["change"].item() == pytest.approx(2, abs=0.15)
    assert (list(change.suspects["series"]), "pooled" in str(change)) == (["y"], n_normal == 20)


def test_normal_rows_after_the_window_are_time_reversed():
    values = plant()["d"]
    forwards = ar.what_changed(values, start=500).sizes
    assert_frame_equal(
        ar.what_changed(values[::-1].reset_index(drop=True), start=0, end=99, normal=(100, 599)).sizes, forwards
    )


def test_the_first_suspect_is_the_origin_in_any_units():
    data = plant()
    suspects = ar.what_changed(data, start=500).suspects
    assert suspects.iloc[0][["series", "direction", "is_unusual"]].tolist() == ["b", "fell", True]
    assert 520 <= suspects["first_time"][0] <= 524
    assert (data[500:].mean() / data[:500].std()).abs().idxmax() == "c"
    assert not suspects.set_index("series")["is_unusual"][["a", "d", "e"]].any()
    assert_frame_equal(ar.what_changed(data * [1e-12, 1e9, 3, 1, 1] + [0, 0, 1e4, 0, 0], start=500).suspects, suspects)
    assert "No series is unusual" in str(ar.what_changed(data, start=400, end=499))


def test_gaps_constants_switches_many_series_and_a_single_row():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(31, 50))).add_prefix("x")
    data = data.mask(np.random.default_rng(1).random(data.shape) < 0.05)
    data = data.assign(steady=7.0, switch=np.arange(31) % 2, alarm=3.0 * (np.arange(31) == 30), empty=np.nan)
    change = ar.what_changed(data, start=30)
    assert (change.suspects["series"][0], len(change.suspects)) == ("alarm", 54)
    assert_allclose(change.sizes.set_index("series")["change"][["steady", "alarm"]], [0, 3], atol=1e-9)
    assert "There is no size for" in str(change)
    assert "alarm" in change.to_html()


def test_it_says_what_the_normal_rows_cannot_tell():
    data = shop()
    data.loc[START:, "x"] += 10
    assert (
        "'x' lies outside its normal range" in failures(ar.what_changed(data, start=START, inputs="x"))["input range"]
    )
    assert "too few to show a season of the year" in " ".join(str(ar.what_changed(data["y"], start=START)).split())
    rows = np.arange(220)
    jumpy = np.random.default_rng(0).normal(size=220) + np.where(rows < 100, 0, 5 * 4.0 ** (rows // 20 - 5))
    assert "intervals were widened" in failures(ar.what_changed(jumpy, start=200))["placebos"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"start": "2030-01-01"}, "is outside the data"),
        ({"start": "2019-01-01"}, "is outside the data"),
        ({"start": "soon"}, "start must be a time like"),
        ({"end": "2020-02-01"}, "must not lie before start"),
        ({"normal": ["2020-01-01", START]}, "overlaps"),
        ({"start": "2020-01-05"}, "Too few normal rows"),
        ({"targets": "y", "controls": "y"}, "both controls and targets"),
        ({"shifts": START}, "would take the change itself out"),
        ({"data": [shop(), shop()]}, "takes one recording"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(ar.DataError, match=words):
        ar.what_changed(**{"data": shop(), "start": START} | arguments)


def test_an_end_that_is_a_day_includes_all_of_it_and_a_zone_is_stored(tmp_path):
    data = plant().set_axis(pd.date_range("2024-03-10", periods=600, freq="h", tz="Europe/Berlin"))
    change = ar.what_changed(data, start="2024-03-31", end="2024-03-31")
    change.to_json(tmp_path / "change.json")
    stored = ar.read_fit(tmp_path / "change.json")
    assert (len(change.path), str(stored)) == (5 * 23, str(change))
    for table in ("sizes", "path", "suspects", "placebos", "explained", "diagnostics"):
        assert_frame_equal(getattr(stored, table), getattr(change, table), check_exact=True)


def test_the_command_prints_plots_and_reports(tmp_path, capsys):
    name = "<b>$y$"
    shop().rename(columns={"y": name}).to_csv(path := tmp_path / "in.csv")
    flags = f"--start {START} --inputs x --plot {tmp_path}/plot.png --report {tmp_path}/report.html"
    assert main(["changed", str(path), *flags.split()]) == 0
    change = ar.what_changed(path, start=START, inputs="x")
    assert capsys.readouterr().out.replace("--", "") == f"{change}\n"
    assert "&lt;b&gt;$y$ was 5.0" in (page := (tmp_path / "report.html").read_text()) and name not in page
    expected, actual = change.plot().axes[0].lines[1:]
    assert_allclose(expected.get_ydata(), change.path["expected"])
    assert_allclose(actual.get_ydata(), shop()["y"][-180:])


def test_the_printed_per_cent_and_the_part_of_an_input_with_gaps_in_the_target():
    """The target is known only where the input is high, so the normal rows' mean input is not that of all rows."""
    x = np.random.default_rng(0).uniform(0, 10, 400)
    y = 90 + 2 * x + 30 * (np.arange(400) >= 300) + 0.01 * np.random.default_rng(1).normal(size=400)
    data = pd.DataFrame({"x": x, "y": np.where((x > 2) | (np.arange(400) >= 300), y, np.nan)})
    change = ar.what_changed(data, start=300, inputs="x")
    moved = x[300:].mean() - x[:300][x[:300] > 2].mean()
    assert change.explained["explained"].item() == pytest.approx(2 * moved, abs=0.01)
    assert f"which is {3000 / (90 + 2 * x[300:].mean()):.0f}%" in str(change)


def test_a_series_that_only_follows_is_far_less_suspect():
    cause, noise = np.random.default_rng(0).normal(size=(2, 600))
    cause[500:] += 8
    data = pd.DataFrame({"cause": cause, "follower": np.append(0, cause[:-1]) + 0.5 * noise})
    scores = ar.what_changed(data, start=500).suspects.set_index("series")["score"]
    assert scores["follower"] < scores["cause"] / 4

"""What each input adds, and the networks of groups."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.analysis.contributions import Rows, WholeResponse, with_contributions
from ancestreg.analysis.findings import Estimate, Response
from ancestreg.command.main import main
from ancestreg.data.tables.dispatch import checked_series
from ancestreg.data.tables.roles import DataArguments
from tests.made_up import inputs, parts

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")


def drawn(table, *arguments):
    return table(np.random.default_rng(0), *arguments)


@pytest.mark.parametrize("log", [None, "y"])
@pytest.mark.parametrize("shape", [(1, 300), (3, 100), (1, 40_000)])
def test_for_a_fixed_shape_the_total_has_its_closed_form(log, shape):
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=shape) * (rng.random(shape) < 0.5), rng.uniform(5, 9, shape)
    y[:, 40:50] = np.nan if shape[0] > 1 else 7
    series = checked_series(
        [pd.DataFrame({"x": one, "y": other}) for one, other in zip(x, y, strict=True)], DataArguments(log=log)
    )
    steps = 0.2 * (1 - 0.5 ** np.arange(1, 61))
    estimate = Estimate(0, 59, True, Response(0.9 * steps, steps, 1.2 * steps), 59)
    found = with_contributions(Rows(series, [0]), {(1, 0): estimate}, {(1, 0): WholeResponse.of(estimate)})
    ((lower, total, _),) = found[1, 0].contribution.totals
    part = lfilter([0.1], [1, -0.5], x)
    assert total == pytest.approx(np.nansum(y * (1 - np.exp(-part)) if log else part + 0 * y))
    assert found[1, 0].contribution.outcome_sum == pytest.approx(np.nansum(y))
    if shape == (1, 300) and not log:
        assert lower == pytest.approx(0.9 * total)


@pytest.mark.parametrize("kind", parts.TOTALS)
def test_the_totals_hold_the_truth_and_the_paths_add_up_to_the_data(tmp_path, kind):
    data, arguments, truths = drawn(parts.TOTALS[kind])
    data.iloc[50:53, 1] = np.nan
    ar.discover(data, **arguments).to_json(tmp_path / "found.json")
    found = ar.read_fit(tmp_path / "found.json")
    table, (cause, effect) = found.contributions, list(data)
    assert table["lower"].sum() < sum(truths) < table["upper"].sum()
    assert table["total"].sum() == pytest.approx(sum(truths), rel=0.15)
    assert_allclose(table["share"], table["total"] / data[effect].sum())
    paths = found.contribution_paths(data).pivot(index="time", columns="source", values="value")
    assert set(paths) == {cause, "baseline", "noise"}
    assert_allclose(paths.sum(axis=1), data[effect].dropna(), rtol=1e-9)
    assert paths[cause].sum() == pytest.approx(table["total"].sum())
    assert "In all" in found.summary() and f"What {cause} adds" in found.to_html()
    assert len(found.plot_contributions(data).axes) == 2


def test_the_reference_is_zero_a_balance_point_or_the_mean():
    data, arguments, _ = drawn(parts.u_shape)
    assert ar.discover(data, **arguments).contributions["reference"].between(13, 18).all()
    data, arguments, _ = drawn(parts.spend)
    assert ar.discover(data, **arguments).contributions["reference"].item() == 0
    found = ar.discover(data + 5, **arguments)
    assert found.contributions["reference"].item() == pytest.approx(data["tv"].mean() + 5)
    assert "In all" not in found.summary()


@pytest.mark.parametrize("by", ["half", [200]])
def test_each_group_has_its_total(by):
    rng = np.random.default_rng(0)
    x, is_late = rng.exponential(size=400) * (rng.random(400) < 0.6), np.arange(400) >= 200
    data = pd.DataFrame({"x": x, "y": (1 + 2 * is_late) * x + 0.2 * rng.normal(size=400)})
    data = data.assign(half=np.where(is_late, "late", "early")) if by == "half" else data
    found = ar.discover(data, inputs="x", by=by)
    assert_allclose(found.contributions["total"], [x[:200].sum(), 3 * x[200:].sum()], rtol=0.05)
    assert_allclose(found.contribution_paths(data).query("source == 'x'")["value"], (1 + 2 * is_late) * x, atol=0.25)


def test_a_total_is_withheld_with_its_size():
    rng = np.random.default_rng(0)
    level, valve = np.zeros((2, 600))
    for row in range(1, 600):
        valve[row] = max(1 - level[row - 1] + 0.3 * rng.normal(), 0)
        level[row] = 0.8 * level[row - 1] + 0.3 * valve[row] + 0.3 * rng.normal()
    found = ar.discover(pd.DataFrame({"valve": valve, "level": level}), inputs="valve")
    assert found.drivers["size"].isna().all() and found.contributions["total"].isna().all()


def test_other_data_are_refused():
    data = drawn(inputs.tank)
    found = ar.discover(data, inputs=["x", "z"])
    for other in (data[:-10], data + 1):
        with pytest.raises(ar.DataError, match="not the data of this discovery"):
            found.contribution_paths(other)


def test_the_command_has_the_tables_and_the_plot(tmp_path, capsys):
    drawn(parts.spend)[0].to_csv(tmp_path / "data.csv", index=False)
    words = ["discover", str(tmp_path / "data.csv"), "--inputs", "tv", "--format", "csv", "--table"]
    main([*words, "contributions", "--plot-contributions", str(tmp_path / "parts.png")])
    assert capsys.readouterr().out.startswith("cause,effect,group,start,end,reference,total")
    main([*words, "contribution_paths"])
    assert len(capsys.readouterr().out.splitlines()) == 1 + 3 * 156
    assert (tmp_path / "parts.png").exists()


@pytest.mark.parametrize(("is_within", "groups"), [(False, "person"), (True, "person"), (True, ["person", "group"])])
def test_the_slope_that_differs_between_two_networks_is_found(tmp_path, is_within, groups):
    found = ar.discover(drawn(parts.two_networks, 0.25, is_within, 30), groups=groups, by="group")
    assert found.differences.query("p_value < 0.01").iloc[:, :3].to_numpy().tolist() == [["a", "b", 1]]
    found.to_json(tmp_path / "found.json")
    assert "The slope a -> b, lag 1 differs by group" in ar.read_fit(tmp_path / "found.json").summary()
    assert {"group 0", "group 1"} <= {text.get_text() for text in found.plot().axes[0].texts}


def test_a_groups_slopes_are_those_of_the_half_panel_jackknife():
    data = drawn(parts.two_networks, 0.25, False, 10, 41)
    ours = ar.discover(data, groups="person", by="group", lags=1, checks=False)._record.findings.networks
    own = data[data["group"] == 1]
    table = own.groupby("person")[["a", "b", "c"]].shift().assign(y=own["b"], person=own["person"]).dropna()

    def slopes(rows):
        centred = rows.drop(columns="person") - rows.groupby("person").transform("mean")
        return sm.OLS(centred["y"], centred[["a", "b", "c"]]).fit().params

    halves = slopes(table.groupby("person").head(20)) + slopes(table.groupby("person").tail(20))
    assert_allclose(ours.estimate[1, 0, 1], 2 * slopes(table) - halves / 2)


def test_a_group_needs_some_persons():
    data = drawn(parts.two_networks, 0, False, 10)
    with pytest.raises(ar.DataError, match="has 2 persons"):
        ar.discover(data.assign(group=data["person"] < 2), groups="person", by="group")

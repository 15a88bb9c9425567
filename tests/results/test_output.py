import csv
import io
import json

import matplotlib.text
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ancestreg as ar
from ancestreg.base.files import write_whole
from ancestreg.results.words import duration
from tests.samples import AWKWARD_NAMES, chain


def fit_named(names, **options):
    return ar.ancestor_regression(chain(2000, len(names)).set_axis(names, axis=1), 1, **options)


def test_the_text_says_what_causes_what_and_when():
    lines = [" ".join(line.split()) for line in str(fit_named(["rain", "river", "lake"])).splitlines()]
    assert any(line.startswith("rain -> river p ") for line in lines)
    assert any(line.startswith("river -> lake p ") and line.endswith("at lag 1") for line in lines)
    assert not any("lake ->" in line for line in lines)


def test_nothing_found_proves_no_absence():
    assert "does not prove the absence" in str(ar.ancestor_regression(chain(300, 5)[["x4", "x5"]], 1))


def test_the_tables_agree_with_each_other():
    fit = fit_named(AWKWARD_NAMES, targets=[7, "pm1.0"])
    assert list(fit.p_values.index) == [7, "pm1.0"]
    assert (fit.p_values.index.name, list(fit.p_values.columns.names)) == ("effect", ["lag", "cause"])
    rows = fit.to_frame()
    assert list(rows) == ["cause", "effect", "lag", "z_value", "p_value"]
    assert len(rows) == 2 * 11
    for cause, effect, lag, z, p in rows.itertuples(index=False):
        assert (z, p) == (fit.z_values[lag].loc[effect, cause], fit.p_values[lag].loc[effect, cause])


@pytest.mark.parametrize("names", [AWKWARD_NAMES, [2, 0, 1], [("a", 1), ("a", 2), ("b", 1)]])
def test_any_names_work_everywhere(names):
    fit = fit_named(names)
    graph = fit.summary_graph(exclude=[(names[1], names[0])])
    assert graph.to_networkx().has_edge(names[0], names[1])
    assert not graph.to_networkx().has_edge(names[1], names[0])
    assert names[0] in list(fit.ancestors(names[1])["cause"])
    assert_array_equal(ar.summary_graph(fit.p_values).adjacency, fit.summary_graph().adjacency)
    assert f'"{names[0]}" -> "{names[1]}"' in graph.to_dot()
    assert len(json.loads(fit.to_json())["series"]) == len(names)
    assert str(names[1]) in str(fit)


def test_names_stay_text_in_html_and_dot():
    fit = fit_named(['<b>"x" & \\', "y\n"])
    for shown in (fit._repr_html_(), fit.summary_graph()._repr_html_()):
        assert "&lt;b&gt;" in shown
        assert "<b>" not in shown
    assert r'"<b>\"x\" & \\" -> "y\n"' in fit.summary_graph().to_dot()


def test_dot_gives_each_node_its_name_as_a_label():
    """Graphviz would draw a node whose name begins with % as a number."""
    assert '"% change" [label="% change"]' in fit_named(["% change", "b"]).summary_graph().to_dot()


@pytest.mark.parametrize("count", [2, 15, 16])
def test_names_stay_text_in_plots(count):
    names = [r"$\oops$", "<b>", *range(count - 2)]
    figure = fit_named(names).plot()
    figure.savefig(io.BytesIO())  # as mathematics, the first name would fail here
    assert {str(name) for name in names} <= {text.get_text() for text in figure.findobj(matplotlib.text.Text)}
    assert [len(ax.images) for ax in figure.axes] == [count > 15] * 2


def test_no_name_becomes_a_formula_in_csv():
    names = ["=1+1", "+a", "-b", "@c", "d;=e", "plain"]
    rows = list(csv.DictReader(io.StringIO(fit_named(names).to_csv())))
    assert {row["cause"] for row in rows} == {"'=1+1", "'+a", "'-b", "'@c", "d;=e", "plain"}
    assert any(float(row["z_value"]) < 0 for row in rows)


@pytest.mark.parametrize("test", ["ols", "independence"])
def test_json_holds_the_whole_fit(tmp_path, test):
    fit = ar.ancestor_regression(chain(800, 6).set_axis(AWKWARD_NAMES, axis=1), "bic", test=test, covariates="<b>")
    fit.to_json(tmp_path / "fit.json")
    state = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert state["format_version"] == 1
    again = ar.read_fit(tmp_path / "fit.json")
    assert str(again) == str(fit)
    pd.testing.assert_frame_equal(again.p_values, fit.p_values, check_exact=True)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def half(draft):
        draft.write_text("half")
        raise OSError("disk full")

    (tmp_path / "result.csv").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        write_whole(tmp_path / "result.csv", half)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_is_written_through_and_a_folder_is_refused(tmp_path):
    fit = fit_named(["a", "b"])
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    fit.to_csv(tmp_path / "link.csv")
    assert (tmp_path / "real.csv").read_text() == fit.to_csv()
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "no/x.csv", "does not exist")):
        with pytest.raises(OSError, match=message):
            fit.to_csv(path)


def test_a_series_that_was_no_target_has_no_ancestors_to_ask_for():
    with pytest.raises(ar.DataError, match="'b' were not tested"):
        fit_named(["a", "b"], targets="a").ancestors("b")


def test_a_long_uneven_time_step_is_given_in_hours():
    assert [duration(1, (seconds, "second")) for seconds in (90, 7200, 87_388)] == [
        "90 seconds",
        "2 hours",
        "24.27 hours",
    ]

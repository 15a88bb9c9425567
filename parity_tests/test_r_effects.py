import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ancestreg as ar
from tests.made_up import parts, tables

pytestmark = pytest.mark.r


def assert_same_table(in_r, table):
    assert list(in_r) == list(table)
    for column, values in table.items():
        assert_array_equal(in_r[column], np.array(values.tolist()))


def test_effects_and_the_new_tests_have_the_same_bits(rscript):
    in_r = rscript(
        """
        data <- simulate(paper_models()[[1]], n = 500, seed = 1)
        effects <- causal_effects(data, 1, order = list("x1", c("x2", "x3")))
        tests <- c(lagged = "lagged", likelihood = "likelihood", auto = "auto")
        c(
          effects[c("direct", "responses", "variance_shares", "lasting", "cumulative", "totals")],
          effects[c("directions", "granger")],
          lapply(tests, function(test) ancestor_regression(data, 1, test = test)$p_values)
        )
        """
    )
    data = ar.paper_models()[0].simulate(500, seed=1)
    effects = ar.causal_effects(data, 1, order=["x1", ["x2", "x3"]])
    for name in ("direct", "responses", "variance_shares", "lasting", "cumulative", "totals", "directions", "granger"):
        assert_same_table(in_r[name], getattr(effects, name))
    for test in ("lagged", "likelihood", "auto"):
        assert_array_equal(in_r[test], ar.ancestor_regression(data, 1, test=test).p_values)


def test_the_shocks_the_history_and_a_panel_have_the_same_bits(rscript):
    in_r = rscript(
        """
        data <- simulate(paper_models()[[1]], n = 600, seed = 1)
        effects <- causal_effects(data, 2, inputs = "x1", instantaneous = "auto", seasons = c(7, 30.5), trend = TRUE)
        panel <- causal_effects(cbind(data, id = rep(1:12, each = 50)), 1, groups = "id", panel = TRUE)
        list(shocks = residuals(effects, data)[-1], history = history(effects, data)[-1], lasting = panel$lasting)
        """
    )
    data = ar.paper_models()[0].simulate(600, seed=1)
    effects = ar.causal_effects(data, 2, inputs="x1", instantaneous="auto", seasons=[7, 30.5], trend=True)
    assert_same_table(in_r["shocks"], effects.structural_shocks(data))
    assert_same_table(in_r["history"], effects.history(data).drop(columns="time"))
    panel = ar.causal_effects(data.assign(id=np.arange(600) // 50), 1, groups="id", panel=True)
    assert_same_table(in_r["lasting"], panel.lasting)


def test_discover_has_the_same_bits_words_and_report(rscript, tmp_path):
    step = np.arange(1000)[:, None]
    data = ar.paper_models()[0].simulate(1000, seed=1) + 3 * (step % 7 == 0) + 9 * (step >= 400)
    data.set_axis(pd.date_range("2020-01-01", periods=1000, name="day")).to_csv(tmp_path / "data.csv")
    in_r = rscript(
        """
        found <- discover(input, inputs = "x1", horizon = 6)
        saveRDS(found, "found.rds")
        dated <- discover(read_series(input), shifts = as.Date("2021-02-04"))
        list(
          edges = found$edges, text = found$text, html = to_html(readRDS("found.rds")), dated = dated$edges,
          shift = format(dated$adjustments$time[2])
        )
        """,
        str(tmp_path / "data.csv"),
    )
    found = ar.discover(tmp_path / "data.csv", inputs="x1", horizon=6)
    assert list(found.adjustments["kind"]) == ["cycle", "shift"]
    assert_same_table(in_r["edges"], found.edges)
    assert_same_table(in_r["dated"], ar.discover(tmp_path / "data.csv", shifts="2021-02-04").edges)
    assert (in_r["text"], in_r["html"], in_r["shift"]) == (str(found), found.to_html(), "2021-02-04")


def test_knowledge_logarithms_and_the_calendar_have_the_same_bits(rscript, tmp_path):
    data, _ = tables.holiday_eve(np.random.default_rng(0))
    data["d"] = np.exp(0.1 * (tables.delayed(data["c"].abs(), 2) + 0.1 * data["b"]))
    data.rename_axis("day").to_csv(tmp_path / "data.csv")
    in_r = rscript(
        """
        found <- discover(input, inputs = "c", targets = c("b", "d"), exclude = c("a", "d"), order = c("b", "d"),
                          log = "d")
        c(found[c("sizes", "curves", "drivers", "pairs", "controls")], list(shocks = residuals(found, input)$d))
        """,
        str(tmp_path / "data.csv"),
    )
    knowledge = {"inputs": "c", "targets": ["b", "d"], "exclude": [("a", "d")], "order": ["b", "d"]}
    found = ar.discover(tmp_path / "data.csv", **knowledge, log="d")
    assert "special day" in set(found.adjustments["kind"])
    assert len(found.curves) > 1
    assert_same_table(in_r["drivers"], found.drivers)
    for name in ("sizes", "curves", "pairs", "controls"):
        assert_same_table(in_r[name], getattr(found, name))
    assert list(in_r["shocks"]) == list(found.effects.structural_shocks(tmp_path / "data.csv")["d"])


def test_groups_and_changes_have_the_same_bits_words_and_reports(rscript, tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=300, name="day")
    x = rng.normal(size=300)
    data = pd.DataFrame({"x": x, "y": np.repeat([1, 1, 3], 100) * (x + 1) + rng.normal(size=300)}, days)
    data.to_csv(path := tmp_path / "data.csv")
    in_r = rscript(
        """
        found <- discover(input, inputs = "x", by = as.Date("2020-07-19"))
        change <- what_changed(input, start = "2020-07-19", inputs = "x")
        table <- read_series(input)
        list(
          drivers = found$drivers[c("group", "size", "lower", "upper")], differences = found$differences,
          sizes = change$sizes, expected = change$path$expected, text = change$text, html = to_html(change),
          dated = what_changed(table, start = as.Date("2020-07-19"), inputs = "x")$sizes,
          numbered = what_changed(table$y, start = 201)$sizes$change
        )
        """,
        str(path),
    )
    found, change = (
        ar.discover(path, inputs="x", by=["2020-07-19"]),
        ar.what_changed(path, start="2020-07-19", inputs="x"),
    )
    assert_same_table(in_r["drivers"], found.drivers[["group", "size", "lower", "upper"]])
    assert_same_table(in_r["differences"], found.differences)
    assert_same_table(in_r["sizes"], change.sizes)
    assert_same_table(in_r["dated"], change.sizes)
    assert list(in_r["expected"]) == change.path["expected"].tolist()
    assert (in_r["text"], in_r["html"]) == (str(change), change.to_html())
    assert in_r["numbered"] == ar.what_changed(ar.read_series(path)["y"].to_numpy(), start=200).sizes["change"].item()


def test_contributions_sums_and_networks_have_the_same_bits(rscript, tmp_path):
    rng = np.random.default_rng(0)
    data = parts.spend(rng, 24 * 60)[0].set_axis(pd.date_range("2024", periods=24 * 60, freq="h", name="time"))
    data.to_csv(path := tmp_path / "data.csv")
    parts.two_networks(rng, 0.25, True, 12, 30).to_csv(tmp_path / "panel.csv", index=False)
    in_r = rscript(
        """
        path <- file.path(input, "data.csv")
        found <- discover(path, inputs = "tv", every = "6h", sums = c("tv", "sales"))
        networks <- discover(file.path(input, "panel.csv"), groups = "person", by = "group")
        plots <- lapply(list(plot_contributions(found, path), plot(networks)), ggplot2::ggplot_build)
        list(
          totals = found$contributions[c("reference", "total", "lower", "upper", "share")],
          paths = contribution_paths(found, path)[c("source", "value")], differences = networks$differences,
          n_in_a_day = length(what_changed(path, as.Date("2024-02-20"), as.Date("2024-02-20"))$window)
        )
        """,
        str(tmp_path),
    )
    found = ar.discover(path, inputs="tv", every="6h", sums=["tv", "sales"])
    assert_same_table(in_r["totals"], found.contributions[["reference", "total", "lower", "upper", "share"]])
    assert_same_table(in_r["paths"], found.contribution_paths(path)[["source", "value"]])
    assert_same_table(in_r["differences"], ar.discover(tmp_path / "panel.csv", groups="person", by="group").differences)
    assert in_r["n_in_a_day"] == 24

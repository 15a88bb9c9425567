"""Programs that users write, and the messages that they get."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import joblib
import matplotlib
import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.results.test_effects_plots import overlaps
from tests.samples import chain, recursion

SHOCK_SIZE = 3.4 / np.sqrt(12)  # of the uniform noise in `chain`


def recordings():
    return [chain(120, 2, seed) + 100 * seed for seed in range(3)]


def test_large_ids_are_told_apart():
    data = pd.concat([one.assign(id=1000001.0 + place) for place, one in enumerate(recordings())])
    shocks = ar.causal_effects(data, 1, groups="id").structural_shocks(data)
    assert shocks.std().tolist() == pytest.approx([SHOCK_SIZE] * 2, rel=0.1)


@pytest.mark.parametrize("places", [[2], [2, 0, 1], [1, 2]])
def test_a_recording_is_not_known_by_its_place_in_a_list(places):
    parts = recordings()
    shocks = ar.causal_effects(parts, 1).structural_shocks([parts[place][5:] for place in places])
    assert shocks.abs().max().max() < 3 * SHOCK_SIZE


def test_a_recording_of_a_list_that_goes_on_keeps_its_constant():
    parts = recordings()
    effects = ar.causal_effects([one[:100] for one in parts], 1)
    pd.testing.assert_frame_equal(effects.structural_shocks(parts[2])[:99], effects.structural_shocks(parts[2][:100]))


@pytest.mark.parametrize("rows", [slice(0, 40), slice(20, 60), slice(42, 58)])
def test_a_slice_that_lacks_a_category_has_the_shocks_of_the_whole(rows):
    data = chain(120, 2).assign(sky=np.repeat(["dry", "rain", "snow"] * 2, 20))
    data["x1"] += 5 * (data["sky"] == "snow")
    effects = ar.causal_effects(data, 1, covariates="sky")
    of_slice = effects.structural_shocks(data[rows])
    np.testing.assert_allclose(of_slice, effects.structural_shocks(data).loc[of_slice.index], atol=1e-9)
    with pytest.raises(ar.DataError, match="the category 'hail', which the fitted data lacked"):
        effects.history(data.replace("snow", "hail"))


@pytest.mark.parametrize(("name", "hertz"), [("time_s", 30), ("time", 30), ("time", 60), ("Time (s)", 24)])
def test_the_seconds_of_a_film_are_no_dates(tmp_path, name, hertz):
    chain().assign(**{name: 36_000 + np.arange(400) / hertz}).to_csv(tmp_path / "film.csv", index=False)
    assert ar.read_series(tmp_path / "film.csv", quiet=True).index[0] == 36_000


def test_a_word_for_missing_beside_a_real_price(tmp_path):
    data = (chain() + 20).astype(object)
    data.loc[5, "x1"], data.loc[40:55, "x2"] = "closed", 99.99
    data.to_csv(tmp_path / "shop.csv", index=False)
    assert ar.read_series(tmp_path / "shop.csv", missing="closed", quiet=True)["x2"][40] == 99.99


@pytest.mark.parametrize("step", ["90min", "2h", "80min"])
def test_steps_across_a_clock_change(tmp_path, step):
    data = chain(600).set_axis(pd.date_range("2021-11-05", periods=600, freq="15min", tz="America/New_York", name="t"))
    data.to_parquet(tmp_path / "data.parquet")
    by_the_wall = data.tz_localize(None).resample(step).mean()
    np.testing.assert_allclose(ar.read_series(tmp_path / "data.parquet", every=step, quiet=True), by_the_wall)


def test_persons_who_never_vary_do_not_spoil_the_spread():
    rng, true_sd, persons = np.random.default_rng(1), 0.12, []
    for person in range(100):
        lagged = np.array([[0.3, 0], [rng.normal(0.1, true_sd), rng.normal(0.3, 0.15)]])
        values = pd.DataFrame(recursion(rng.normal(size=(60, 2)), [np.zeros((2, 2)), lagged]), columns=["a", "b"])
        persons.append(values.assign(b=1.0) if person < 3 else values)
    spread = ar.causal_effects(persons, 1, panel=True, instantaneous=False, seasons=10).spread
    assert spread.query("cause == 'a' and effect == 'b'")["sd"].item() == pytest.approx(true_sd, abs=0.04)


@pytest.mark.parametrize("own_lag", [0, 0.5])
def test_a_panel_prints_each_slope_once(own_lag):
    model = ar.SVAR([[[0, 0], [0.5, 0]], [[0, 0], [0.3, own_lag]]], names=["a", "b"])
    found = ar.discover([model.simulate(60, noise="normal", seed=seed) for seed in range(40)])
    text = " ".join(found.summary().split())
    assert "a -> b, lag 1" in text
    assert not re.search(r"raises b by [^a-z]*to [^a-z]*after 1 step", text)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_pooled_controls_do_not_depend_on_the_units(unit):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 12)).cumsum(axis=0)).add_prefix("s")
    sizes = [ar.what_changed(data * one, start=20, controls=list(data)[1:]).sizes["change"] / one for one in (1, unit)]
    assert sizes[1].item() == pytest.approx(sizes[0].item(), rel=1e-6)


@pytest.mark.parametrize("n_rows", [300, 400_000])
def test_a_damaged_parquet_page(tmp_path, n_rows):
    path = tmp_path / "data.parquet"
    pd.DataFrame(np.random.default_rng(0).normal(size=(n_rows, 2)), columns=["a", "b"]).to_parquet(path)
    content = path.read_bytes()
    path.write_bytes(content[:4] + b"\xff" * 60 + content[64:])
    for read in (ar.read_series, lambda path: ar.ancestor_regression(path, 1)):
        with pytest.raises(ar.DataError, match="is not a whole Parquet file"):
            read(path)


@pytest.mark.parametrize("content", ["{", "[]", json.dumps({"format": "ancestreg-study"})])
def test_the_advice_for_a_damaged_checkpoint_works(tmp_path, content):
    def run(folder):
        return ar.study(ar.paper_models()[:2], 100, checkpoint=folder, n_jobs=1).table()

    whole, (runs,) = run(tmp_path), tmp_path.glob("runs-*")
    runs.write_text(content.replace("[]", "[1]"))
    with pytest.raises(ValueError, match="Delete it, and its runs are done again"):
        run(tmp_path)
    runs.unlink()
    assert run(tmp_path).equals(whole)
    (tmp_path / "study.json").write_text(content)
    with pytest.raises(ValueError, match="Use a new folder"):
        run(tmp_path)
    assert run(tmp_path / "new").equals(whole)


def test_a_study_under_another_backend_of_joblib():
    with joblib.parallel_config(backend="multiprocessing"):
        table = ar.study(ar.paper_models()[:2], [100, 200], n_jobs=2).table()
    assert table.equals(ar.study(ar.paper_models()[:2], [100, 200], n_jobs=1).table())


def test_a_persian_name_prints_as_it_is_written():
    name = "دما\u200cسنج"
    assert name in ar.discover(chain().rename(columns={"x2": name})).summary()
    assert "\u202e" not in ar.discover(chain().rename(columns={"x2": "a\u202eb"})).summary()


def shop(labels=("low", "high")):
    data = chain(480, 2).set_axis(pd.date_range("2024-01-01", periods=480, freq="h"))
    return data.assign(g=np.resize(labels, 480), h=np.repeat(["a", "b"], 240))


def test_a_long_label_leaves_room_for_its_plot():
    figure = ar.discover(shop(("long " * 60, "short")), inputs="x1", by="g", drop="h").plot_sizes()
    assert overlaps(figure)[0] == []
    assert figure.axes[0].get_position().width > 0.7


@pytest.mark.parametrize("labels", [("low", "high"), (0, 1)])
def test_steps_that_mix_the_groups_are_named(labels, tmp_path):
    shop(labels).to_csv(tmp_path / "shop.csv", index_label="time")
    for data in (shop(labels), tmp_path / "shop.csv"):
        with pytest.raises(ar.DataError, match="100% of the steps of every hold rows of several groups of 'g'"):
            ar.discover(data, inputs="x1", by="g", drop="h", every="3h")


def test_by_takes_one_column():
    with pytest.raises(ValueError, match="join their labels into one"):
        ar.discover(shop(), inputs="x1", by=["g", "h"])


def test_the_history_of_a_table_with_groups():
    data = shop().drop(columns="h")
    history = ar.discover(data, inputs="x1", by="g").effects.history(data)
    assert history.query("series == 'x2'")["value"].sum() == pytest.approx(data["x2"].sum())


def test_the_horizon_that_is_advised_is_taken():
    with pytest.raises(ValueError, match="Set horizon to 5,000 or less"):
        ar.causal_effects(chain(60, 2), 1, horizon=10**6)
    assert ar.causal_effects(chain(60, 2), 1, horizon=5000).horizon == 5000


@pytest.mark.parametrize("unit", [1e160, 1e-300])
@pytest.mark.parametrize(
    "analysis", [ar.discover, lambda data: ar.causal_effects(data, 1), lambda data: ar.what_changed(data, start=350)]
)
def test_units_beyond_a_computers_numbers_are_named(analysis, unit):
    with pytest.raises(ar.DataError, match=r"'x2' span .* Give it another unit"):
        analysis(chain() * [1, unit, 1])


def test_a_tiny_level():
    sizes = ar.what_changed(chain(), start=350, alpha=1e-30).sizes
    assert np.isfinite(sizes[["lower", "upper"]]).all(axis=None)
    with pytest.raises(ValueError, match="alpha is too small"):
        ar.what_changed(chain(), start=350, alpha=1e-300)


def test_no_logarithms_are_advised_for_a_rate(shared_data):
    assert "logarithms" not in set(ar.discover(shared_data / "known/us_monetary.csv").diagnostics["check"])
    assert "logarithms" in set(ar.discover(shared_data / "known/durance.csv").diagnostics["check"])


@pytest.mark.parametrize("step", ["Y", "M", "D"])
def test_the_year_one_can_be_drawn(step):
    found = ar.discover(chain(600).set_axis(pd.period_range("0001-01-01", periods=600, freq=step)))
    found.plot_data().canvas.draw()
    assert "The data" in found.to_html()


def test_a_report_neither_reads_nor_changes_the_settings_of_matplotlib():
    found = ar.discover(shop()[["x1", "x2"]])
    usual = found.to_html()
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"}), ThreadPoolExecutor(1) as pool:
        report, seen = pool.submit(found.to_html), set()
        while not report.done():
            seen.add((matplotlib.rcParams["font.size"], matplotlib.rcParams["svg.fonttype"]))
    assert seen <= {(30, "path")}
    assert report.result() == usual


def test_dates_are_right_with_another_epoch(monkeypatch):
    monkeypatch.setattr(matplotlib.dates, "_epoch", "0000-12-31T00:00:00")
    ax = ar.discover(shop()[["x1", "x2"]]).plot_data().axes[0]
    assert matplotlib.dates.num2date(ax.get_xlim()[0]).date().isoformat() == "2024-01-01"

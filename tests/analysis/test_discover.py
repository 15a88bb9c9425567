import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import t as student
from statsmodels.stats.multitest import multipletests

import ancestreg as ar
from ancestreg.svar.jackknife import JackknifeScatters
from ancestreg.svar.lagged import reversal
from tests import known_sets
from tests.plain import jackknife as plain
from tests.samples import binomial_limit, chain, pairs_of, recursion

# x1 has no memory, so its effect on x2 within a day predicts nothing.
MODEL = ar.SVAR([[[0, 0, 0], [0.8, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0.4, 0], [0, 0.5, 0.4]]])
DATED = MODEL.simulate(1000, noise="uniform", seed=0).set_axis(pd.date_range("2020-01-01", periods=1000, name="day"))


def grades_of(found):
    return {(cause, effect): grade for cause, effect, grade in found.edges[["cause", "effect", "evidence"]].values}


def delayed(slopes, n=2000, seed=0):
    noise = np.random.default_rng(seed).laplace(size=(n, len(slopes)))
    return recursion(noise, [np.zeros_like(slopes), np.array(slopes)])


def test_grades_sizes_and_delays():
    found = ar.discover(DATED)
    assert grades_of(found) == {("x2", "x3"): "strong", ("x1", "x2"): "weak"}
    strong = found.edges.iloc[0]
    assert strong["lower"] < 0.5 / (1 - 0.4) < strong["upper"]
    assert list(found.edges["lag"]) == [1, 0]
    assert pairs_of(found.graph()) == {("x2", "x3")}
    assert pairs_of(found.graph("weak")) == {("x1", "x2"), ("x2", "x3"), ("x1", "x3")}
    text = " ".join(str(found).split())
    assert "strong x2 -> x3 1 higher: raises x3 by 0.51 (0.44 to 0.60) after 1 day." in text
    assert text.endswith("No check failed; none can rule out a hidden common cause.")


def test_the_margins_of_the_time_reversal_and_their_errors():
    rows = plain.centred(plain.windows(chain(402), 2))
    margins, errors = plain.jackknife(plain.margins, np.array_split(rows, 40))
    oldest_first = rows[:, ::-1].reshape(len(rows), -1)
    whitened, root = np.linalg.qr(oldest_first)
    found = reversal(
        JackknifeScatters(root, np.array([piece.T @ piece for piece in np.array_split(whitened, 40)]), None), 3
    )
    others = ~np.eye(3, dtype=bool)
    assert_allclose(found.margins[:, others], margins[:, others], atol=1e-7)
    assert_allclose(found.p_values[:, others], student.sf(margins[:, others] / errors[:, others], 39), atol=1e-6)


def test_a_p_value_is_twice_the_lesser_of_two_tests_after_holms_correction():
    data = ar.datasets.gas_furnace()
    found = ar.discover(data, lags=4)
    by_lag = ar.ancestor_regression(data, 4, test="lagged").summary_graph().p_values.to_numpy().T[[0, 1], [1, 0]]
    joint = ar.causal_effects(data, 4, instantaneous=False).totals["p_value"]
    expected = multipletests(np.minimum(2 * np.minimum(by_lag, joint), 1), method="holm")[1]
    assert_allclose(found.edges["p_value"], expected[:1])


def test_a_direction_within_a_step_gets_half_the_level():
    found = ar.discover(DATED[:150])
    of_the_fit = found.fit.instantaneous_graph().adjusted_p_values.loc["x2", "x1"]
    assert_allclose(found.edges.query("cause == 'x1'")["p_value"], [2 * of_the_fit])
    stricter = ar.discover(DATED[:150], alpha=1.5 * of_the_fit)
    assert ("x1", "x2") not in grades_of(stricter)
    assert ["x1", "x2"] in stricter.links[["first", "second"]].values.tolist()


def test_noise_of_measurement_makes_no_strong_edge():
    """The second sensor sees the same state as the first, but with much noise. So the first predicts it."""
    rng = np.random.default_rng(0)
    seen = delayed([[0.9]], 5000) + rng.normal(size=(5000, 2)) * [0.5, 3]
    found = ar.discover(seen)
    assert grades_of(found)["x1", "x2"] == "moderate"
    assert "time running backwards" in found.edges["reason"].iloc[0]


def test_a_clear_but_tiny_effect_is_moderate():
    found = ar.discover(delayed([[0.0, 0], [0.05, 0]], 40_000))
    assert found.edges[["evidence", "reason"]].values.tolist() == [["moderate", "it is clear, but explains little"]]


def test_false_edges_are_rare_with_a_cycle_and_a_trend():
    runs, pattern = 60, np.sin(np.arange(400) * np.pi / 6) + np.arange(400) / 150
    with_edges = [
        len(ar.discover(delayed(0.5 * np.eye(3), 400, seed) + 2 * pattern[:, None]).edges) > 0 for seed in range(runs)
    ]
    assert np.mean(with_edges) < binomial_limit(0.05, runs)


def test_an_input_directs_its_link_and_serves_as_a_control():
    assert grades_of(ar.discover(DATED, inputs="x1"))["x1", "x2"] == "moderate"
    with pytest.warns(ar.AssumptionWarning, match="'x2' moves before the input 'x3' does"):
        found = ar.discover(DATED, inputs="x3")
    assert "x3" not in set(found.edges["effect"])


def test_units_levels_and_the_order_of_the_columns_change_nothing():
    data = ar.paper_models()[3].simulate(1000, seed=0).add(np.sin(np.arange(1000) * np.pi / 6), axis=0)
    changed = ((data + 1000) * [1e6, 1, -1e-6, 1, 3, 1]).iloc[:, [4, 2, 0, 5, 1, 3]]
    found, other = ar.discover(data), ar.discover(changed)
    assert len(set(grades_of(found).values())) > 1
    assert grades_of(other) == grades_of(found)
    assert_allclose(other.edges["p_value"], found.edges["p_value"], 1e-5)


def test_files_memory_maps_and_dask_give_the_same(tmp_path, small_blocks, client):
    import dask.array

    step = np.arange(3000)[:, None]
    data = chain(3000) + np.sin(step * np.pi / 6) + 3 * (step > 1000)
    np.save(tmp_path / "x.npy", data)
    data.to_parquet(tmp_path / "x.parquet")
    data.to_csv(tmp_path / "x.csv", index=False)
    expected = ar.discover(data)
    assert list(expected.adjustments["kind"]) == ["cycle", "shift"]
    forms = [np.load(tmp_path / "x.npy", mmap_mode="r"), dask.array.from_array(data.to_numpy(), chunks=(700, 3))]
    for form in (*forms, *tmp_path.glob("x.*")):
        assert_frame_equal(ar.discover(form).edges, expected.edges, rtol=1e-7)


def test_a_constant_column_is_left_out_with_a_note():
    found = ar.discover(DATED.assign(valve=3.0))
    assert_frame_equal(found.edges, ar.discover(DATED).edges)
    assert "'valve'" in str(found)


def test_the_history_takes_the_table_that_had_the_constant_column():
    data = DATED.assign(valve=3.0)
    history = ar.discover(data, inputs=["x1", "x2"]).effects.history(data)
    assert_allclose(history.pivot_table("value", "time", "series", "sum")[list(DATED)], DATED, atol=1e-9)


def test_fifty_linked_series_need_no_search():
    data = ar.SVAR([0.5 * np.eye(50, k=-1), 0.3 * np.eye(50)]).simulate(1500, seed=0)
    found = ar.discover(data, horizon=2)
    assert found.effects.order is None
    assert len(str(found).splitlines()) < 45


def test_ten_recordings_are_a_panel():
    found = ar.discover([chain(60, seed=seed) for seed in range(12)])
    assert (found.panel, found.fit.test) == (True, "lagged")
    assert ("x2", "x3") in pairs_of(found.graph())


def test_json_keeps_everything(tmp_path):
    found = ar.discover(DATED + 3.0 * (np.arange(1000) > 400)[:, None])
    found.to_json(tmp_path / "found.json")
    opened = ar.read_fit(tmp_path / "found.json")
    for name in ("edges", "links", "adjustments", "diagnostics"):
        assert_frame_equal(getattr(opened, name), getattr(found, name), check_exact=True)
    assert opened.to_html() == found.to_html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "rain"}, "'rain' is unknown"),
        ({"inputs": ["x1", "x2", "x3"]}, "[Aa]ll .*series"),
        ({"seasons": 1}, "from 2 on"),
        ({"shifts": "1990-01-01"}, "outside the data"),
        ({"lags": 0}, "needs a lag"),
        ({"panel": True}, "several recordings"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ar.discover(DATED, **options)


def test_a_file_that_needs_an_argument_of_the_reader(tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for sheet in ("a", "b"):
            chain(60).to_excel(book, sheet_name=sheet, index=False)
    with pytest.raises(ar.DataError, match=r"argument sheet of read_series"):
        ar.discover(tmp_path / "two.xlsx")


def test_the_known_sets(shared_data):
    totals, n_warned = np.zeros((2, 2), dtype=int), 0
    for known in known_sets.the_24_sets(shared_data):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ar.AssumptionWarning)
            found = ar.discover(known.data)
        n_warned += bool(caught)
        totals += [known.score(found._record.grade >= least) for least in (2, 3)]
    (sure, impossible), (strong_sure, strong_impossible) = totals
    assert sure >= 25
    assert impossible <= 1
    assert strong_sure >= 10
    assert strong_impossible == 0
    assert n_warned <= 5

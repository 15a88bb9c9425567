"""A failed check changes the answer: the table is mended, or only what two fits support is claimed, or nothing."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from tests.made_up import faulty
from tests.outcomes import claimed, failures, mended

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")

X_TO_Y, UNITS = {("x", "y")}, {"groups": "unit"}
CALLS = {
    "discover": lambda data, **own: ar.discover(data, **own).edges.query("evidence != 'weak'"),
    "fit": lambda data, **own: ar.ancestor_regression(data, 1, **own).summary_graph().edges,
    "effects": lambda data, **own: ar.causal_effects(data, 1, **own).totals.query("adjusted_p_value < 0.05"),
}


def drawn(table, seed=0):
    return table(np.random.default_rng(seed))


def pair(seed=0, n=600):
    """x raises y by 2 in the end."""
    return faulty._pair(np.random.default_rng(seed), n)


def claims(call, data, **arguments):
    edges = CALLS[call](data, **arguments)
    return set(zip(edges["cause"], edges["effect"], strict=True))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("table", "arguments", "truth"),
    [
        (faulty.shared_trend, {}, set()),
        (faulty.shared_season, {}, set()),
        (faulty.shared_shift, {}, set()),
        (faulty.skewed_noise, {}, set()),
        (faulty.hidden_common_cause, {}, set()),
        (faulty.code_for_missing, {}, X_TO_Y),
        (faulty.code_in_both, {}, set()),
        (faulty.one_wild_value, {}, X_TO_Y),
        (faulty.interpolated, {}, X_TO_Y),
        (faulty.frozen_logger, {}, X_TO_Y),
        (faulty.total_column, {}, X_TO_Y),
        (faulty.stacked_units, {}, set()),
        (faulty.panel_shared_shocks, UNITS, set()),
        (faulty.panel_own_trends, UNITS, set()),
        (faulty.evoked_trials, {"groups": "trial", "time": "t"}, set()),
        (faulty.holidays_in_one_year, {}, set()),
        (faulty.shares_of_a_whole, {"drop": "E"}, set()),
        (faulty.centred_mean, {}, set()),
        (faulty.band_passed, {}, set()),
    ],
)
def test_the_default_call_claims_the_truth(table, arguments, truth, call):
    """At the level 5%, three of five runs are wrong once in a thousand times."""
    n_right = 0
    for seed in range(5):
        n_right += claims(call, drawn(table, seed), **arguments) == truth
        if n_right == 3:
            break
    assert n_right == 3


@pytest.mark.parametrize("call", ["fit", "effects"])
def test_a_shared_volatility_makes_no_false_edge(call):
    assert claims(call, drawn(faulty.shared_volatility)) <= X_TO_Y


def test_short_recordings_are_a_panel():
    own_lag = ar.causal_effects(drawn(faulty.short_panel), 1, **UNITS).average_slopes.iloc[0]
    assert own_lag["lower"] < 0.6 < own_lag["upper"]


def test_own_lines_leave_no_bias_that_would_reverse_an_edge():
    """Taking out a line doubles the bias from a recording's constant."""
    rng = np.random.default_rng(0)
    units = [
        pair(seed, 30).reset_index(drop=True).add(rng.normal(0, 0.2) * np.arange(30), axis=0) for seed in range(150)
    ]
    assert claims("fit", units) == X_TO_Y


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda x, rows: -999, "missing code"),
        (lambda x, rows: 10 * x[rows], "wild values"),
    ],
)
def test_a_mended_table_gives_the_answer_of_one_with_gaps(spoil, kind):
    data, rows = pair(), [100, 300, 301]
    spoilt, with_gaps = data.copy(), data.copy()
    spoilt.iloc[rows, 0], with_gaps.iloc[rows, 0] = spoil(data["x"].to_numpy(), rows), np.nan
    before, found = spoilt.copy(), ar.discover(spoilt)
    assert found.edges.equals(ar.discover(with_gaps).edges)
    assert found.adjustments[["kind", "name"]].to_numpy().tolist() == [[kind, "x"]]
    assert str(found).count("Mended first") == 1
    assert "Mended first" in found.to_html()
    assert not failures(found)
    assert spoilt.equals(before)


def with_doses(seed, response, floor=0.05):
    """x is nearly zero but for a dose in every 70th row, and y has the standard deviation 1 of its own."""
    rng = np.random.default_rng(seed)
    x = rng.normal(0, floor, 1000) + rng.uniform(4, 6, 1000) * (rng.random(1000) < 1 / 70)
    return pd.DataFrame({"x": x, "y": lfilter(response, 1, x) + rng.normal(size=1000)})


@pytest.mark.parametrize(("response", "inputs"), [([0, 0.5], None), ([0, -0.5], "x"), ([0] * 9 + [1], "x")])
def test_rare_events_stay_if_another_series_answers_them_on_average(response, inputs):
    found = [ar.discover(with_doses(seed, response), inputs=inputs) for seed in range(10)]
    assert sum("wild values" in set(one.adjustments["kind"]) for one in found) <= 1
    assert sum(claimed(one) == [("x", "y", len(response) - 1)] for one in found) >= 8


@pytest.mark.parametrize("floor", [0, 0.05])
@pytest.mark.parametrize("delay", [3, 7])
def test_spikes_stay_that_follow_the_events_of_an_input_after_a_delay(floor, delay):
    for seed in range(6):
        found = ar.discover(with_doses(seed, [0] * delay + [3], floor), inputs="x")
        assert not mended(found)
        assert claimed(found) == [("x", "y", delay)]
        assert found.drivers["first"].item() == pytest.approx(3, abs=0.3)


def test_rare_events_stay_if_another_series_answers_them_slowly():
    slow = [0, *(0.17 * 0.9 ** np.arange(60))]
    assert sum(not mended(ar.discover(with_doses(seed, slow), inputs="x")) for seed in range(10)) >= 7


def test_as_many_spikes_are_wild_if_nothing_answers_them():
    found = [ar.discover(with_doses(seed, [0])) for seed in range(10)]
    assert sum("wild values" in set(one.adjustments["kind"]) for one in found) >= 8


def test_many_spikes_are_wild_beside_a_series_that_is_mostly_zero():
    rng = np.random.default_rng(0)
    x = rng.normal(size=60_000) + rng.uniform(40, 60, 60_000) * (rng.random(60_000) < 0.015)
    rain = rng.exponential(size=60_000) * (np.arange(60_000) % 100 < 30)
    assert "of 'x' lie far beyond" in mended(ar.ancestor_regression({"x": x, "rain": rain}, 1))


def test_a_code_is_no_event_although_the_sensor_fails_when_another_series_is_high():
    data = with_doses(0, [0]).assign(x=np.random.default_rng(1).normal(size=1000))
    data.loc[data["y"].nlargest(15).index, "x"] = 77.0
    assert "15 values of 'x'" in mended(ar.discover(data))


@pytest.mark.parametrize("slow", ["x", "y"])
@pytest.mark.parametrize("first_day", [0, 3])
def test_a_series_that_is_measured_slowly_turns_no_edge_round(slow, first_day):
    edges = []
    for seed in range(6):
        x, y = np.random.default_rng(seed).normal(size=(2, 2000))
        x = lfilter([1], [1, -0.8], x)
        data = pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.5], y + 0.6 * np.roll(x, 1))})
        data[slow] = data[slow].where(data.index % 4 == first_day).interpolate(limit_area="inside")
        edges += [edge[:2] for edge in claimed(ar.discover(data))]
    assert edges.count(("y", "x")) <= 1
    assert edges.count(("x", "y")) == 6 or (slow, first_day) == ("x", 0)  # there both directions stay weak


def test_a_slowly_measured_effect_keeps_its_size_and_gets_no_warning():
    found = ar.discover(drawn(faulty.interpolated))
    assert found.edges[["lower", "upper"]].to_numpy() == pytest.approx(np.full((1, 2), 2), abs=0.4)
    assert not failures(found)


def test_interpolated_values_are_gaps():
    data = pair(n=1200)
    data.loc[data.index[np.arange(1200) % 40 // 8 == 2], "x"] = np.nan
    assert ar.discover(data.interpolate()).edges.equals(ar.discover(data).edges)


def test_a_series_that_is_mostly_interpolated_sets_the_step():
    assert 'every="4D"' in mended(ar.discover(drawn(faulty.interpolated)))


def test_a_file_is_mended_like_its_table(tmp_path):
    data = drawn(faulty.code_in_both)
    data.to_csv(tmp_path / "log.csv")
    assert ar.discover(tmp_path / "log.csv").adjustments.equals(ar.discover(data).adjustments)
    assert ar.read_series(tmp_path / "log.csv", quiet=True).isna().sum().tolist() == (data == -999).sum().tolist()
    assert ar.read_series(tmp_path / "log.csv", missing="", quiet=True).min().tolist() == [-999, -999]


@pytest.mark.parametrize("form", ["memory map", "dask"])
def test_long_data_are_mended_between_the_sampled_rows(form, tmp_path):
    clean = faulty._carry(np.random.default_rng(0).laplace(size=(2, 200_000)), 0.5).T
    spoilt, with_gaps = clean.copy(), clean.copy()
    spoilt[[10_000, 70_001], 0], with_gaps[[10_000, 70_001], 0] = -999, np.nan
    spoilt[120_000:122_000], with_gaps[120_001:122_000] = clean[120_000], np.nan
    np.save(tmp_path / "long.npy", spoilt)
    data = (
        np.load(tmp_path / "long.npy", mmap_mode="r") if form == "memory map" else da.from_array(spoilt, chunks=30_000)
    )
    assert_allclose(ar.ancestor_regression(data, 1).z_values, ar.ancestor_regression(with_gaps, 1).z_values, atol=1e-6)


def a_flood(rng):
    rain = rng.gamma(0.8, 2, 600)
    rain[300] = 150
    return pd.DataFrame({"rain": rain, "river": lfilter([0, 1], [1, -0.6], rain) + rng.normal(size=600)}), {}


def a_promotion(rng):
    is_on = np.isin(np.arange(600), [100, 250, 480])
    return pd.DataFrame({"promotion": 1.0 * is_on, "sales": 50 + 60 * is_on + rng.normal(size=600)}), {
        "inputs": "promotion"
    }


def a_price(rng):
    price = rng.choice([19.99, 24.99, 29.99, 99.99], 600, p=[0.4, 0.3, 0.28, 0.02])
    return pd.DataFrame({"price": price, "sales": 80 - 0.3 * price + rng.normal(size=600)}), {"inputs": "price"}


def a_rate_at_its_floor(rng):
    wanted = 2 + faulty._ar(rng, 600, 0.9, 0.3)
    wanted[250:350] = 0
    return pd.DataFrame({"rate": np.maximum(wanted, 0.25), "output": faulty._ar(rng, 600, 0.5)}), {}


@pytest.mark.parametrize("table", [a_flood, a_promotion, a_price, a_rate_at_its_floor])
def test_what_is_real_stays(table):
    data, arguments = drawn(table)
    found = ar.discover(data, **arguments)
    assert mended(found) == ""
    assert found.n_obs == 600 - found.lags


@pytest.mark.parametrize("arguments", [{"test": "ols"}, {"f": 3}, {"checks": False}, {"intercept": False}])
def test_the_papers_test_takes_the_data_as_they_are(arguments):
    data = drawn(faulty.code_in_both)
    fit = ar.ancestor_regression(data, 1, **arguments)
    assert fit.test == "ols"
    assert fit.adjustments.empty
    assert fit.n_obs == 599


def test_the_default_is_the_papers_test_where_that_holds_and_says_so():
    data = ar.paper_models()[0].simulate(1000, seed=0)
    fit = ar.ancestor_regression(data, 1)
    assert fit.p_values.equals(ar.ancestor_regression(data, 1, test="ols").p_values)
    assert "That is the paper's test" in str(fit)
    assert "because the noise is skewed" in " ".join(str(ar.ancestor_regression(drawn(faulty.skewed_noise), 1)).split())


def test_an_argument_that_the_user_gave_wins():
    assert ar.ancestor_regression(drawn(faulty.shared_shift), 1, shifts=None, trend=False).adjustments.empty
    assert ar.ancestor_regression(drawn(faulty.shared_trend), 1, test="ols", trend="auto").adjustments[
        "kind"
    ].tolist() == ["trend"]
    assert mended(ar.discover(drawn(faulty.panel_shared_shocks), time_effects=False, **UNITS)) == ""
    assert "total" in ar.discover(drawn(faulty.total_column), targets="total").names


def test_an_edge_of_one_fit_alone_is_weak_and_its_interval_holds_both():
    data = drawn(faulty.holidays_in_one_year)
    found = ar.discover(data)
    edge = found.edges.set_index(["cause", "effect"]).loc["x", "y"]
    assert edge["evidence"] == "weak"
    assert edge["lower"] < 0 < edge["size"] < edge["upper"]
    assert "only what both fits support" in failures(found)["special days"]
    assert found.fit.summary_graph().edges.empty


def test_a_failure_that_leaves_the_answer_as_it_is_is_a_note():
    data = pair()
    data["z"] = 50 + np.random.default_rng(1).normal(size=600)
    data.iloc[np.random.default_rng(1).choice(600, 30), 2] = 0
    found = ar.discover(data)
    assert "gives the same answer" in found.diagnostics.set_index("check").loc["missing code", "detail"]
    assert failures(found) == {}


def test_clean_daily_pairs_do_not_warn():
    assert sum(bool(failures(ar.discover(pair(seed)))) for seed in range(30)) <= 2


def test_an_input_under_feedback_gets_no_size_in_any_table(tmp_path):
    found = ar.discover(drawn(faulty.valve_under_feedback), inputs="valve")
    found.to_json(tmp_path / "found.json")
    for result in (found, ar.read_fit(tmp_path / "found.json")):
        assert result.edges["evidence"].tolist() == ["weak"]
        assert result.edges["size"].isna().all()
        assert result.drivers[["first", "size", "lower", "upper"]].isna().all(axis=None)
        assert result.sizes["estimate"].isna().all()
        assert result.effects.lasting.query("cause == 'valve' and effect == 'level'")["estimate"].isna().all()
        assert "No size can be given: 'level' moves before" in str(result)
        assert "No size can be given" in result.to_html()
    assert "feedback" in failures(ar.causal_effects(drawn(faulty.valve_under_feedback), 1, inputs="valve"))


def test_a_curve_of_the_input_is_no_feedback(shared_data):
    found = ar.discover(shared_data / "jobs/building_b01_daily.csv", inputs="temperature")
    assert "feedback" not in failures(found)


def test_smoothing_is_named_as_the_cause():
    assert "moving mean over 7 rows" in failures(ar.discover(drawn(faulty.centred_mean)))["smoothing"]
    assert "smoothing" in failures(ar.discover(drawn(faulty.centred_mean), inputs="ads"))["feedback"]
    assert "band-pass" in failures(ar.discover(drawn(faulty.band_passed)))["smoothing"]


def test_shares_of_a_whole_are_refused_and_no_drop_is_advised():
    with pytest.raises(ar.DataError, match="same sum in every row") as raised:
        ar.discover(drawn(faulty.shares_of_a_whole))
    assert "drop" not in str(raised.value)


def test_skewed_noise_is_no_reason_for_logarithms():
    assert "logarithms" not in set(ar.discover(drawn(faulty.skewed_noise)).diagnostics["check"])


def test_the_shocks_of_mended_data_skip_the_same_rows():
    data = drawn(faulty.code_for_missing)
    effects = ar.causal_effects(data, 1)
    shocks = effects.structural_shocks(data)
    assert len(shocks) == effects.n_obs
    assert shocks.abs().max(axis=None) < 6


def test_independent_rows_may_be_sorted_by_a_column():
    rng = np.random.default_rng(0)
    cause = np.sort(rng.uniform(-1, 1, 1000))
    fit = ar.ancestor_regression(pd.DataFrame({"x": cause, "y": cause + 0.5 * rng.uniform(-1, 1, 1000)}), 0, time=False)
    assert fit.adjustments.empty and fit.n_obs == 1000

"""One case of each kind in which a size is easily wrong. The truths are those of the made-up data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import ancestreg as ar
from tests.made_up import inputs
from tests.outcomes import failures

pytestmark = pytest.mark.filterwarnings("ignore::ancestreg.AssumptionWarning")


def found_in(table, **arguments):
    return ar.discover(table(np.random.default_rng(0)), **arguments)


def words_of(found):
    return " ".join(str(found).split())


@pytest.mark.parametrize(
    ("table", "arguments"),
    [
        (inputs.slow_covariate, {"inputs": "x", "covariates": "w"}),
        (inputs.slow_covariate_no_edge, {"inputs": "x", "covariates": "w"}),
        (inputs.group_has_own_lag, {"inputs": "x", "by": "g"}),
        (inputs.by_straightens_curve, {"inputs": ["x", "z"], "by": "weekend"}),
    ],
)
def test_what_is_held_fixed_gets_its_own_response_and_curve(table, arguments):
    rows = found_in(table, **arguments).drivers.query("cause == 'x'")
    assert set(rows["evidence"]) == {"none"}
    assert (rows["lower"] <= 0).all() and (rows["upper"] >= 0).all()


@pytest.mark.parametrize(
    ("table", "names", "response"),
    [
        (inputs.cumulative_meter, ["x"], ([2], [1, -1])),
        (inputs.tank, ["x", "z"], ([0, 0.1], [1, -1])),
        (inputs.oscillating, ["x"], ([0, 0.3], [1, -2 * 0.93 * np.cos(0.6), 0.93**2])),
        (inputs.two_floods_lift_a_well, ["rain"], ([0.002], [1, -0.8])),
        (inputs.valve_opens_slowly, ["valve"], ([0] * 24 + [130], [1])),
        (inputs.one_step_test, ["u"], ([0] * 12 + [0.25 / 40], [1, -39 / 40])),
        (inputs.spikes_in_input, ["x"], ([0, 1], [1, -0.6])),
    ],
)
def test_an_edge_has_its_true_size(table, names, response):
    (row,) = found_in(table, inputs=names).drivers.query("cause == @names[0]").itertuples()
    assert row.evidence != "none"
    assert 0 < row.lower <= lfilter(*response, np.ones(row.horizon + 1))[-1] <= row.upper
    assert not (row.is_final and response[1] == [1, -1])


def test_a_slow_fall_beside_a_quick_rise_is_not_called_a_final_rise():
    row = found_in(inputs.slow_well, inputs=["rain", "evap"]).drivers.query("cause == 'evap'").iloc[0]
    assert row["size"] < 0 or not row["is_final"]


def test_the_verdict_and_the_interval_agree():
    data = inputs.one_channel_of_eight(np.random.default_rng(0))
    rows = ar.discover(data, inputs=list(data)[:8], covariates=list(data)[9:]).drivers
    assert (rows["evidence"] != "none").tolist() == (rows["lower"] * rows["upper"] > 0).tolist()


def test_a_u_is_found_beside_given_seasons():
    sizes = found_in(inputs.u_shape_with_given_seasons, inputs="temperature", seasons=7).drivers["size"]
    assert sizes.iloc[0] < -150 and sizes.iloc[-1] > 200


def test_each_step_between_few_levels_has_its_size():
    rows = found_in(inputs.dose_with_few_levels, inputs="dose").drivers
    assert_allclose(rows["size"], np.diff([0, 0, 0, 20, 60])[rows["start"].astype(int)], atol=4)
    assert (rows["upper"] - rows["lower"]).max() < 12


def test_the_groups_come_from_all_rows():
    found = found_in(inputs.odd_year_in_long_data, inputs="x", by="year")
    assert_allclose(found.drivers["size"], [1, 1, 1, 1, 1, 3], atol=0.05)
    assert found.differences["p_value"].item() < 1e-9


def test_a_timer_beside_a_daily_cycle_gets_no_size():
    row = found_in(inputs.timer, inputs="x").drivers.iloc[0]
    assert np.isnan(row["size"]) or row["lower"] <= 0 <= row["upper"]
    assert row["evidence"] in ("none", "weak")


def test_the_print_says_what_was_held_fixed():
    assert "held fixed" in words_of(found_in(inputs.funnel_within_the_week, inputs=["tv", "search"]))


def test_rows_that_were_not_used_show_no_changing_effect():
    assert "changing effect" not in failures(found_in(inputs.covariate_starts_late, inputs="tv", covariates="index"))


def test_a_tank_that_is_fed_by_set_points_gets_its_rate_and_no_curve():
    """It has few changes and wandering noise, as a step test has. The level rises by 0.05 a step, without end."""
    n_right = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        inflow = np.repeat(rng.normal(size=50), 40)
        level = 0.05 * np.cumsum(inflow - inflow.mean()) + np.cumsum(rng.normal(0, 0.05, 2000))
        rows = ar.discover({"inflow": inflow, "level": level}, inputs="inflow").drivers
        assert rows["horizon"].max() < 100
        rates = rows[["lower", "upper"]].div(rows["horizon"] + 1, axis=0)
        n_right += len(rows) == 1 and 0.04 < rates["lower"].item() < 0.05 < rates["upper"].item() < 0.06
    assert n_right >= 16

"""The standard errors against statsmodels, on each of the ways in which they are summed."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import norm

import ancestreg as ar
from ancestreg.paper.first_stage import FirstStage
from ancestreg.svar import projections
from ancestreg.svar.regressions import Regressions
from tests.samples import binomial_limit, chain

SETS = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1]], dtype=bool)
NONE_RARE = np.zeros(3, dtype=bool)


def reference(x, lead, present, effect):
    """The coefficients of the series that are present, then of the lag."""
    rows = np.column_stack([x[1 + lead :, effect], x[1 : len(x) - lead], x[: -1 - lead]])
    rows = rows[np.isfinite(rows).all(axis=1)]
    design = np.column_stack([rows[:, 1:4][:, present], rows[:, 4:]])
    return sm.OLS(rows[:, 0], sm.add_constant(design, prepend=False)).fit(cov_type="HC3")


@pytest.mark.parametrize("spike", [None, 5000, -2], ids=["plain", "spike", "spike at the end"])
@pytest.mark.parametrize(("exact", "tolerance"), [(True, 1e-7), (False, 0.01)])
def test_responses_and_direct_effects_have_hc3_errors(monkeypatch, spike, exact, tolerance):
    monkeypatch.setattr(projections, "MANY_ROWS", 10_000)
    x = chain(20_000).to_numpy() * np.random.default_rng(0).lognormal(0, 0.3, (20_000, 1))
    if spike:
        x[spike, 0] = 999
    moments = FirstStage.of_array(x, 1).moments

    of_x1 = [Regressions(lead, SETS, np.zeros((4, 1), int), np.tile(range(3), (4, 1))) for lead in (0, 1)]
    found = projections.project(moments, of_x1, NONE_RARE, exact)[1]
    expected = [[reference(x, 1, present, effect).bse[0] for effect in range(3)] for present in SETS]
    assert_allclose(found.errors[..., 0], expected, rtol=tolerance)

    sets = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], dtype=bool)
    on_x3 = Regressions(0, sets, np.tile(range(6), (4, 1)), np.full((4, 1), 2))
    (found,) = projections.project(moments, [on_x3], NONE_RARE, exact)
    for present, estimates, errors in zip(sets, found.estimates[:, 0], found.errors[:, 0], strict=True):
        expected, used = reference(x, 0, present, 2), [*present, True, True, True]
        assert_allclose(estimates[used], expected.params[:-1], rtol=1e-7)
        assert_allclose(errors[used], expected.bse[:-1], rtol=tolerance)


def test_one_spike_in_many_rows():
    x = np.random.default_rng(0).laplace(size=(101_000, 3))
    x[5000, 0] = 999
    found = ar.causal_effects(x, 1, horizon=0, checks=False).direct.query("lag == 1 and effect == 'x2'")
    half_widths = norm.ppf(0.975) * reference(x, 0, [False] * 3, 1).bse[:3]
    # The hull over the orders is a little wider than the interval of any one.
    assert_allclose((found["upper"] - found["lower"]) / 2, half_widths, rtol=0.25)


def test_time_effects_count_in_the_degrees_of_freedom():
    x = np.random.default_rng(0).laplace(size=(3000, 2))
    panel = pd.DataFrame(x, columns=["a", "b"]).assign(id=np.arange(3000) // 300, year=np.arange(3000) % 300)
    options = {"order": ["a", "b"], "groups": "id", "time": "year", "time_effects": True, "horizon": 0, "panel": False}
    row = ar.causal_effects(panel, 0, **options).direct.query("cause == 'a'").iloc[0]
    dummies = pd.get_dummies(panel[["id", "year"]].astype(str), drop_first=True, dtype=float)
    expected = sm.OLS(panel["b"], sm.add_constant(dummies.assign(a=panel["a"]))).fit(cov_type="HC1")
    assert_allclose([row["lower"], row["upper"]], expected.conf_int().loc["a"], rtol=0.01)


def test_rare_events_that_never_meet_keep_the_level():
    """Without the floor under HC3, about half of these fits have an edge."""
    rng, runs = np.random.default_rng(0), 60
    fits = [ar.ancestor_regression((rng.random((400, 3)) < 0.03) * 1.0, 1, test="lagged") for _ in range(runs)]
    assert np.mean([len(fit.summary_graph().edges) > 0 for fit in fits]) < binomial_limit(0.05, runs)

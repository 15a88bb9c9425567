"""What "auto" chooses, and the checks that it chooses by."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ancestreg as ar
from ancestreg.analysis.choices import CHOICES
from tests.made_up.models import HIDDEN
from tests.made_up.noises import joint_t7
from tests.samples import chain, pairs_of

MODELS = ar.paper_models()[:30]
SITUATIONS = {
    "likelihood": lambda model, seed: model.simulate(1000, seed=seed),
    "robust": lambda model, seed: model.simulate(1000, noise=joint_t7, seed=seed),
    "lagged": lambda model, seed: model.simulate(1000, noise=HIDDEN["exponential"], seed=seed),
}


@pytest.mark.parametrize("expected", SITUATIONS)
def test_auto_chooses_by_the_checks(expected):
    data = [SITUATIONS[expected](model, seed) for seed, model in enumerate(MODELS)]
    fits = [ar.ancestor_regression(one, 1, test="auto") for one in data]
    assert np.mean([fit.test == expected for fit in fits]) > 0.7
    assert any(f'"{fits[0].test}"' in note for note in fits[0].notes)
    assert_array_equal(fits[0]._record.p, ar.ancestor_regression(data[0], 1, test=fits[0].test)._record.p)


def test_a_random_walk_is_no_reason_to_leave_likelihood():
    assert ar.ancestor_regression(chain(1000).cumsum(), 2, test="auto").test == "likelihood"


@pytest.mark.parametrize("test", CHOICES)
def test_no_remedy_is_the_test_that_is_set(test):
    for draw in SITUATIONS.values():
        fit = ar.ancestor_regression(draw(MODELS[0], 0), 1, test=test)
        assert not any(f'Use test="{fit.test}"' in check.detail for check in fit._record.checks)


def test_shared_volatility_without_memory_recommends_robust():
    with pytest.warns(ar.AssumptionWarning, match='large at the same times.*Use test="robust"'):
        ar.ancestor_regression(SITUATIONS["robust"](MODELS[0], 0), 1, test="independence")


def test_a_correlation_without_a_direction_is_a_link():
    data = np.random.default_rng(0).multivariate_normal([0, 0, 0], [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], 2000)
    fit = ar.ancestor_regression(data, 1, test="auto")
    assert fit.links.iloc[:, :3].to_numpy().tolist() == [["x1", "x2", pytest.approx(0.9, abs=0.02)]]
    assert "x1 -- x2" in str(fit)
    assert ar.ancestor_regression(chain(2000), 1, test="auto").links.empty


def test_the_rivers(shared_data):
    data = ar.read_series(sorted(shared_data.glob("rivers/*.csv")), columns="Mittelwert")
    assert pairs_of(ar.ancestor_regression(data, "bic", test="auto").summary_graph()) == {
        ("data_kempten", "data_dillingen")
    }


@pytest.mark.parametrize("test", ["ols", "independence", "robust", "lagged", "auto"])
def test_the_finance_file_warns(shared_data, test):
    data = ar.read_series(next(shared_data.glob("finance/*header.csv")))
    with pytest.warns(ar.AssumptionWarning, match="hidden common cause"):
        ar.ancestor_regression(data, 1, test=test)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ancestreg as ar
from ancestreg.svar.simulation import scan
from tests.samples import recursion


@given(st.sampled_from([1, 2, 9, 70]), st.integers(0, 10), st.sampled_from([1, 7, 64, 1001]))
def test_the_scan_is_the_recursion(d, order, n):
    rng = np.random.default_rng(0)
    now = np.tril(rng.normal(size=(d, d)), -1) / d
    lagged = rng.uniform(-1, 1, (order, d, d)) / (d * order + 1)
    noise, impact = rng.normal(size=(n, d)), np.linalg.inv(np.eye(d) - now)
    assert_allclose(scan(noise.copy(), impact, impact @ lagged), recursion(noise, [now, *lagged]), atol=1e-10)


def test_the_noise_can_be_read_back_from_the_series():
    model, drawn = ar.paper_models()[0], []

    def noise(rng, n, d):
        drawn.append(rng.normal(size=(n, d)))
        return drawn[0]

    x = model.simulate(500, noise=noise, seed=1).to_numpy()
    now, lagged = model.coefficients
    assert len(drawn[0]) >= 10_500
    assert_allclose(x[1:] - x[1:] @ now.T - x[:-1] @ lagged.T, drawn[0][-499:], atol=1e-10)


DISTRIBUTIONS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "laplace": stats.laplace(),
    "t7": stats.t(7),
    "t3": stats.t(3),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_named_noise_is_standardised(name):
    law, values = DISTRIBUTIONS[name], ar.SVAR([[[0]]]).simulate(50_000, noise=name, seed=0)["x1"]
    assert stats.kstest(values * law.std() + law.mean(), law.cdf).pvalue > 0.001


def test_the_papers_noise_and_its_shared_volatility():
    model = ar.SVAR([np.zeros((6, 6))])
    assert_allclose(np.sort(model.simulate(400_000, seed=0).kurt()), [-1.2, -1.2, 0, 2, 2, 3], atol=0.4)
    logs = np.log(model.simulate(400_000, noise="shared_volatility", seed=0).abs())
    assert logs["x1"].cov(logs["x2"]) == pytest.approx(0.25, abs=0.02)
    assert logs["x1"].cov(logs["x2"].shift(5)) == pytest.approx(0.25 * 0.9**5, abs=0.02)


def test_true_ancestors_are_where_an_impulse_arrives():
    rng = np.random.default_rng(0)
    matrices = (rng.random((4, 5, 5)) < 0.15) * 0.2
    matrices[0] = np.tril(matrices[0] + np.eye(5, k=-1) * [1, 1, 0, 0, 0], -1)
    responses = np.array([recursion(np.outer(np.arange(30) == 0, unit), matrices) for unit in np.eye(5)]).transpose(
        1, 2, 0
    )
    responses[0] -= np.eye(5)
    model = ar.SVAR(matrices)
    for lag in range(6):
        assert_array_equal(model.ancestors(lag), responses[lag] > 1e-13)
    assert_array_equal(model.summary_ancestors(), (responses > 1e-13).any(axis=0))


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([[[0, 1], [1, 0]]], "cycle through 'x1' and 'x2'"),
        ([[[0]], [[0.6]], [[0.4]]], "unstable: its largest root is 1"),
        ([np.zeros((2, 2)), np.zeros((3, 3))], "one size"),
        ([[[0]], [[np.nan]]], "B1 has a missing"),
    ],
)
def test_bad_models(matrices, message):
    with pytest.raises(ValueError, match=message):
        ar.SVAR(matrices)


def test_a_seed_decides_everything():
    first, again, other = (ar.random_svar(4, seed=seed).simulate(20, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)

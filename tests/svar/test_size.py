"""One grid of sizes: every test, with every kind of untidiness."""

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from ancestreg.analysis.choices import CHOICES
from tests.samples import binomial_limit, pairs_of

RUNS = 150
MODEL = ar.SVAR([[[0, 0, 0], [0.8, 0, 0], [0, 0, 0]], [[0.4, 0, 0], [0, 0.4, 0], [0, 0.5, 0.4]]])
TRUE_PAIRS = {"instantaneous": {("x1", "x2")}, "summary": {("x1", "x2"), ("x2", "x3"), ("x1", "x3")}}


def untidy(design, rng):
    data, options = MODEL.simulate(900, noise="uniform", seed=rng), {}
    if "covariates" in design:
        driver = pd.Series(rng.exponential(size=900))
        data = data.assign(x1=data["x1"] + driver.shift(), x3=data["x3"] + driver, driver=driver)
        options["covariates"] = "driver"
    if "recordings" in design:
        subject = np.arange(900) // 150
        data = (data + 3 * rng.normal(size=(6, data.shape[1]))[subject]).assign(subject=subject)
        options["groups"] = "subject"
    if "gaps" in design:
        data["x2"] = data["x2"].mask(rng.random(900) < 0.08)
    return data, options


@pytest.mark.parametrize("test", CHOICES)
@pytest.mark.parametrize("design", ["gaps", "recordings", "covariates", "gaps, recordings and covariates"])
def test_the_level_holds_and_true_edges_are_found(test, design):
    rng, errors, found = np.random.default_rng(0), [], []
    for _ in range(RUNS):
        data, options = untidy(design, rng)
        fit = ar.ancestor_regression(data, 1, test=test, checks=False, **options)
        pairs = {"instantaneous": pairs_of(fit.instantaneous_graph()), "summary": pairs_of(fit.summary_graph())}
        errors.append([bool(pairs[kind] - TRUE_PAIRS[kind]) for kind in pairs])
        found.append(("x2", "x3") in pairs["summary"])
    assert (np.mean(errors, axis=0) < binomial_limit(0.05, RUNS)).all()
    assert np.mean(found) > 0.5

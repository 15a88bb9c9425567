"""The authors' recorded results, and the tolerances at which they must be met."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar

Z_TOLERANCE = {"rtol": 1e-8, "atol": 1e-8}
P_TOLERANCE = {"rtol": 1e-6, "atol": 1e-300}

FOLDER = Path(__file__).parent / "reference"
CASES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("cases/*.json"))}

# Rounding in the scripts leaves the recorded z-values of this case up to 2.4e-7 from the exact ones, so no accurate
# method can meet them. test_recorded.py shows both.
INEXACT = pytest.mark.xfail(strict=True, raises=AssertionError, reason="the recorded z-values have rounding errors")
Z_CASES = [pytest.param(name, marks=[INEXACT] * (name == "gas_furnace")) for name in CASES]


def data_of(name):
    if CASES[name]["input"]:
        return pd.read_csv(FOLDER / "cases" / CASES[name]["input"])
    data = ar.datasets.gas_furnace() if name == "gas_furnace" else ar.datasets.geyser(shifted="shifted" in name)
    return data.set_axis(CASES[name]["variables"], axis=1)


def power_of(case):
    """None for tanh."""
    return None if case["f"] == "tanh" else float(case["f"].removeprefix("power "))


def fit_of(name):
    case = CASES[name]
    f = power_of(case) or np.tanh
    return ar.ancestor_regression(data_of(name), case["lags"], targets=case["targets"], f=f, intercept=False)


def assert_graph(graph, expected):
    assert_array_equal(graph.adjacency, np.array(expected["graph"], dtype=bool))
    if "p_values" in expected:
        assert_allclose(graph.p_values, expected["p_values"], **P_TOLERANCE)
    if "alpha" in expected:
        assert_allclose(graph.alpha, expected["alpha"], **P_TOLERANCE)

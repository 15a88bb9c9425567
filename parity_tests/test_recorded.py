import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from parity_tests import exact
from parity_tests.recorded import CASES, FOLDER, P_TOLERANCE, Z_CASES, Z_TOLERANCE, assert_graph, data_of, fit_of

TABLES = [json.loads(line) for line in (FOLDER / "graphs.jsonl").read_text().splitlines()]


def test_no_case_is_lost():
    assert (len(CASES), len(TABLES)) == (18, 150)


@pytest.mark.parametrize("name", Z_CASES)
def test_z_and_p_values(name):
    case, fit = CASES[name], fit_of(name)
    assert_allclose(fit.z_values, case["z_values"], **Z_TOLERANCE)
    assert_allclose(fit.p_values, case["p_values"], **P_TOLERANCE)


def test_the_gas_furnace_is_exact_where_its_record_is_not():
    expected = exact.z_values(data_of("gas_furnace"), 6)
    assert_allclose(fit_of("gas_furnace").z_values, expected, **Z_TOLERANCE)
    assert 2e-7 < np.abs(CASES["gas_furnace"]["z_values"] - expected).max() < 3e-7


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name in CASES for kind in ("instantaneous", "summary") if kind in CASES[name]]
)
def test_graphs_of_a_fit(name, kind):
    assert_graph(getattr(fit_of(name), f"{kind}_graph")(), CASES[name][kind])


@pytest.mark.parametrize("case", TABLES)
def test_graphs(case):
    columns = pd.MultiIndex.from_product([range(case["lags"] + 1), case["variables"]])
    table = pd.DataFrame(np.array(case["p_values"]), case["targets"], columns)
    options = {"alpha": case["alpha"], "correction": "holm" if case["holm"] else None}
    assert_graph(ar.instantaneous_graph(table, **options), case["instantaneous"])
    if "summary" in case:
        assert_graph(ar.summary_graph(table, **options), case["summary"])

"""The quick routes to many regressions, beside NumPy's least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ancestreg.base.arrays import quantiles_of_rows
from ancestreg.base.least_squares import n_dimensions, ridged_root, root_without, squares_in_turn


def squares_left(outcome, columns):
    return ((outcome - columns @ np.linalg.lstsq(columns, outcome, rcond=None)[0]) ** 2).sum()


@pytest.mark.parametrize("copied", [None, 0, 2], ids=["independent", "within the others", "of one left out"])
def test_leaving_columns_out_of_a_root_gives_the_regression_on_the_others(copied):
    rng = np.random.default_rng(0)
    columns, outcome = rng.normal(size=(50, 6)) * [1, 10, 100, 1, 0.1, 1], rng.normal(size=50)
    if copied is not None:
        columns[:, 5] = columns[:, copied]
    products, others = columns.T @ columns, columns[:, [0, 1, 4, 5]]
    root = root_without(ridged_root(products, products.diagonal()), slice(2, 4))
    explained = ((outcome @ columns @ root) ** 2).sum()
    assert outcome @ outcome - explained == pytest.approx(squares_left(outcome, others), rel=1e-8)
    assert n_dimensions(root, products.diagonal(), 4) == np.linalg.matrix_rank(others)


def test_elimination_gives_the_residual_squares_after_each_regressor():
    tables = np.random.default_rng(0).normal(size=(3, 40, 5))
    expected = [[squares_left(table[:, -1], table[:, :count]) for table in tables] for count in range(5)]
    assert_allclose(squares_in_turn(np.einsum("rti,rtj->ijr", tables, tables)), expected)


def test_the_quantiles_of_rows_are_numpys():
    values = np.random.default_rng(0).normal(size=(3, 38))
    assert_allclose(quantiles_of_rows(values, 0, 0.5, 0.96, 1), np.quantile(values, [0, 0.5, 0.96, 1], axis=1))

"""The paper's test without an intercept, in arithmetic of 50 digits."""

from decimal import Decimal, localcontext

import numpy as np


def _inverse(matrix):
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=object)])
    for i in range(size):
        rows[i] /= rows[i, i]
        others = np.arange(size) != i
        rows[others] -= np.outer(rows[others, i], rows[i])
    return rows[:, size:]


def _regress(y, design):
    inverse = _inverse(design.T @ design)
    slopes = inverse @ (design.T @ y)
    return slopes, y - design @ slopes, inverse.diagonal()


def z_values(data, lags):
    with localcontext() as context:
        context.prec = 50
        x, tables = np.vectorize(Decimal)(np.asarray(data, dtype=float)), []
        for lead in range(lags + 1):
            past = np.hstack([x[lags - lag : len(x) - lead - lag] for lag in range(1, lags + 1)])
            residuals = _regress(x[lags + lead :], past)[1]
            if not lead:
                design = np.hstack([np.full((len(residuals), 1), Decimal(1)), residuals])
            slopes, left, factors = _regress(residuals**3, design[: len(residuals)])
            variance = (left**2).sum(axis=0) / (len(left) - len(slopes))
            tables.append((slopes / np.sqrt(np.outer(factors, variance)))[1:].T)
        return np.hstack(tables).astype(float)

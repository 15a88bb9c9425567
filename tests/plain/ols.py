"""The paper's test, one least-squares fit after another."""

import numpy as np
from scipy.linalg import qr


def residual(y, design):
    """By QR, after the columns that repeat others have gone."""
    if not design.shape[1]:
        return y
    q, r, _ = qr(design / np.maximum(np.linalg.norm(design, axis=0), 1e-300), mode="economic", pivoting=True)
    q = q[:, np.abs(r.diagonal()) > 1e-11]
    return y - q @ (q.T @ y)


def step_one(x, lags, intercept=True, recording=None, covariates=None, trend=False, seasons=None):
    """For each lead τ, the residuals at s + τ, stored at s. Rows that cannot be used are NaN."""
    x = np.asarray(x, dtype=float)
    recording = np.zeros(len(x), dtype=int) if recording is None else np.asarray(recording)
    c = np.empty((len(x), 0)) if covariates is None else np.asarray(covariates, dtype=float).reshape(len(x), -1)
    there = np.isfinite(x).all(axis=1) & np.isfinite(c).all(axis=1)
    position = np.arange(len(x)) - np.searchsorted(recording, recording)
    out = np.full((lags + 1, *x.shape), np.nan)
    for lead in range(lags + 1):
        reach = lead + lags
        t = np.array(
            [t for t in range(reach, len(x)) if there[t - reach : t + 1].all() and recording[t - reach] == recording[t]]
        )
        parts = [x[t - lead - lag] for lag in range(1, lags + 1)] + [c[t - lag] for lag in range(reach + 1)]
        if intercept:
            parts.append(recording[t, None] == np.unique(recording))
        if trend:
            parts.append(position[t, None])
        if seasons:
            parts.append(position[t, None] % seasons == np.arange(seasons))
        out[lead, t - lead] = residual(x[t], np.hstack(parts).astype(float))
    return out


def z_values(x, lags, f=lambda u: u**3, **options):
    """As effect × (lag, cause)."""
    residuals, tables = step_one(x, lags, **options), []
    for later in residuals:
        rows = np.isfinite(later[:, 0])
        q, r = np.linalg.qr(np.column_stack([np.ones(rows.sum()), residuals[0, rows]]))
        y, inverse = f(later[rows]), np.linalg.inv(r)
        variance = ((y - q @ (q.T @ y)) ** 2).sum(axis=0) / (len(y) - len(r))
        tables.append(((inverse @ q.T @ y) / np.sqrt(np.outer((inverse**2).sum(axis=1), variance)))[1:].T)
    return np.hstack(tables)

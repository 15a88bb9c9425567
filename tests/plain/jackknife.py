"""The jackknife over blocks and what stands on it, by regressions on the rows themselves."""

import numpy as np


def windows(x, lags):
    """As window × (now, lag 1, …) × series."""
    x = np.asarray(x, dtype=float)
    return np.stack([x[lags - lag : len(x) - lag] for lag in range(lags + 1)], axis=1)


def centred(rows):
    return rows - rows.mean(axis=0)


def jackknife(statistic, blocks):
    left_out = np.array([statistic(np.concatenate(blocks[:k] + blocks[k + 1 :])) for k in range(len(blocks))])
    error = np.sqrt((len(blocks) - 1) / len(blocks) * (centred(left_out) ** 2).sum(axis=0))
    return statistic(np.concatenate(blocks)), error


def regress(y, design):
    slopes = np.linalg.lstsq(design, y, rcond=None)[0]
    return slopes, y - design @ slopes


def structural(rows):
    """B₀ … Bₚ of centred windows, in the order of the columns."""
    count, past = rows.shape[2], rows[:, 1:].reshape(len(rows), -1)
    matrices = np.zeros((rows.shape[1], count, count))
    for effect in range(count):
        slopes, _ = regress(rows[:, 0, effect], np.hstack([rows[:, 0, :effect], past]))
        matrices[0, effect, :effect], matrices[1:, effect] = slopes[:effect], slopes[effect:].reshape(-1, count)
    return matrices


def lasting(matrices, cause, horizon):
    """The model is run without noise, with the cause's equation replaced by x = 1. As horizon × series."""
    lags, count = len(matrices) - 1, matrices.shape[1]
    x = np.zeros((lags + horizon + 1, count))
    for t in range(lags, len(x)):
        for series in range(count):
            x[t, series] = series == cause or sum(matrices[lag, series] @ x[t - lag] for lag in range(lags + 1))
    return x[lags:]


def strength(rows):
    """√log(residual squares without the cause's lags / with them), as effect × cause."""
    count = rows.shape[2]

    def squares(kept):
        return (regress(rows[:, 0], rows[:, 1:, kept].reshape(len(rows), -1))[1] ** 2).sum(axis=0)

    without = np.column_stack([squares(np.arange(count) != cause) for cause in range(count)])
    return np.sqrt(np.log(without / squares(np.ones(count, dtype=bool))[:, None]))


def margins(rows):
    forwards = strength(rows)
    return np.array([forwards - strength(rows[:, ::-1]), forwards - forwards.T, forwards - 0.1])


def half_panel(recordings, kept):
    """A₁ of the `kept` recordings: twice the estimate, less the mean of those from the recordings' halves."""

    def estimate(parts):
        scatters = np.array([centred(part)[:, 1].T @ centred(part)[:, 1] for part in parts])
        products = np.array([centred(part)[:, 1].T @ centred(part)[:, 0] for part in parts])
        weights = np.linalg.inv(scatters + (20 * len(scatters[0]) / len(recordings[0])) ** 4 * scatters.mean(axis=0))
        return np.linalg.solve((weights @ scatters)[kept].sum(axis=0), (weights @ products)[kept].sum(axis=0)).T

    first = estimate([rows[: len(rows) // 2] for rows in recordings])
    second = estimate([rows[len(rows) // 2 :] for rows in recordings])
    return 2 * estimate(recordings) - (first + second) / 2

"""The tests "independence" and "robust" as docs/method.md states them, pair by pair and with whole columns."""

import numpy as np
from scipy.stats import chi2

from .graphs import acyclic_edges, holm
from .ols import step_one


def bump(u):
    return np.exp(-u * u / 2)


def rest(y, columns):
    design = np.column_stack([np.ones(len(y)), columns])
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def standard(u):
    return (u - u.mean()) / u.std()


def forms(means, covariance, degrees, main):
    """The statistic of the first `main` scores, and that of all."""
    return degrees * np.array([means[:k] @ np.linalg.solve(covariance[:k, :k], means[:k]) for k in (main, len(means))])


def tempered(product, sandwich):
    ratio = np.maximum(product / sandwich, 1 + 1e-4)
    return product * 2 * (ratio * np.log(ratio) - ratio + 1) / (ratio - 1) ** 2


def split(statistics, main, every):
    return min(chi2.sf(statistics[0], main) / 0.7, chi2.sf(statistics[1], every) / 0.3, 1 - 1e-15)


def p_value(test, innovations, z, y, lag, regressors, own_z=None):
    """`innovations` and `z` have the rows of lag 0. `y` is NaN on those that its lag cannot use."""
    rows = np.isfinite(y)
    y, n = standard(y[rows]), rows.sum()
    degrees = n - regressors
    q = np.linalg.qr(innovations - innovations.mean(axis=0))[0]
    weight = 1 / (1 - np.minimum((q**2).sum(axis=1), 0.9))[rows]
    r = np.array([rest(feature(y), innovations[rows]) for feature in (np.tanh, bump)])
    ridge = np.diag(0.1 + np.array([0.5, 2]) * np.mean(y**3) ** 2) / degrees
    forward = np.array([np.tanh(y), bump(y)]) @ (z if own_z is None else own_z) / n
    product, sandwich = r @ r.T / n + ridge, (r * z[rows] ** 2 * weight) @ r.T / n + ridge
    g = np.array([np.tanh(z) - np.tanh(z).mean(), bump(z) - bump(z).mean()])
    derivative = np.array([1 - np.tanh(z) ** 2, -z * bump(z)])

    if test == "robust" and lag:
        return split(np.minimum(forms(forward, product, degrees, 1), forms(forward, sandwich, degrees, 1)), 1, 2)
    if test == "robust":
        h = g - np.outer(np.average(derivative, axis=1, weights=y**2 * weight), z)
        floor = forms(forward, product, degrees, 1) + forms(g @ y / n, h @ h.T / n + ridge, degrees, 1)
        terms = np.array([z * r[0], y * h[0], z * r[1], y * h[1]])
        covariance = (terms * weight) @ terms.T / n + np.diag(np.repeat(ridge.diagonal(), 2))
        means = np.array([forward, g @ y / n]).T.ravel()
        return split(np.minimum(floor, forms(means, covariance, degrees, 2)), 2, 4)

    statistics = tempered(forms(forward, product, degrees, 1), forms(forward, sandwich, degrees, 1))
    left = rest(bump(z), innovations)
    of_y, of_z = (np.mean(y**3) ** 2 + 0.1) / degrees, (np.mean(z**3) ** 2 + 0.1) / degrees
    added = 2 * regressors / degrees * (4 * np.mean(y * bump(y)) * np.mean(z * bump(z))) ** 2
    added += of_y * np.mean(left**2) + of_z * np.mean(r[1] ** 2) + of_y * of_z
    square = degrees * np.mean(left[rows] * r[1]) ** 2
    variances = np.mean(left**2) * np.mean(r[1] ** 2), np.mean(left[rows] ** 2 * r[1] ** 2)
    bumps = tempered(*(square / (variance + added) for variance in variances))
    if lag:
        return split(statistics + np.array([0, bumps]), 1, 3)
    h = g - np.outer(derivative.mean(axis=1), z)
    covariances = h @ h.T / n + ridge, (h * y**2 * weight) @ h.T / n + ridge
    return split(statistics + bumps + tempered(*(forms(g @ y / n, one, degrees, 1) for one in covariances)), 3, 5)


def divided_by_volatility(residuals):
    rows = np.flatnonzero(np.isfinite(residuals[0, :, 0]))
    q = np.linalg.qr(residuals[0, rows] - residuals[0, rows].mean(axis=0))[0]
    size = np.full(residuals.shape[1], np.nan)
    size[rows] = np.sqrt((q**2).mean(axis=1) * len(rows))
    recent = np.full(len(size), np.nan)
    for t in rows:
        total = weight = 0.1
        for back in range(1, 13):
            if back > t or np.isnan(size[t - back]):
                break
            total, weight = total + 0.65 ** (back - 1) * size[t - back], weight + 0.65 ** (back - 1)
        recent[t] = total / weight
    relative = recent / recent[rows].mean()
    slope = np.clip(np.polyfit(relative[rows], size[rows] / size[rows].mean(), 1)[0], 0, 0.95)
    return residuals / (1 - slope + slope * relative)[:, None]


def p_values(x, lags, test, **options):
    """As effect × (lag, cause), how many a second test improved, and how many pairs could have had one."""
    residuals = step_one(x, lags, **options)
    if test == "robust":
        residuals = divided_by_volatility(residuals)
    residuals = residuals[:, np.isfinite(residuals[0, :, 0])]
    innovations, (n, d) = residuals[0], residuals.shape[1:]
    regressors = 1 + d * (lags + 1)

    def alone(series, others, rows=slice(None)):
        return standard(rest(innovations[rows, series], innovations[rows][:, sorted(others)]))

    p = np.ones((lags + 1, d, d))
    threshold = 1.2 * np.sqrt(np.log(n) / n)
    tested = (np.abs(np.corrcoef(innovations.T)) > threshold) & ~np.eye(d, dtype=bool)
    for lag, effect, cause in np.ndindex(p.shape):
        if lag or tested[effect, cause]:
            y, others = residuals[lag, :, effect], set(range(d)) - {cause}
            own_z = alone(cause, others, np.isfinite(y))
            p[lag, effect, cause] = p_value(test, innovations, alone(cause, others), y, lag, regressors, own_z)

    first, again = p[0].copy(), 0
    guides = acyclic_edges(holm(first, tested), 0.01)[0]
    candidates = []
    for effect, cause in np.argwhere(tested & ~guides.T):
        others = set(range(d)) - {effect, cause}
        dropped = {i for i in others if guides[i, effect] or guides[i, cause]}
        taken = {i for i in others - dropped if guides[effect, i]}
        strength = round(abs(np.mean(alone(cause, others) * alone(effect, others))), 9)
        if (dropped or taken) and strength > threshold:
            candidates.append((-strength, effect, cause, others, dropped, taken))
    # Only the pairs with the strongest partial correlations get a second test.
    for _, effect, cause, others, dropped, taken in sorted(candidates)[: min(3 * d, 300)]:
        relied_on = [min(first[i, end] for end in (effect, cause) if guides[i, end]) for i in dropped]
        floor = max(relied_on + [first[effect, i] for i in taken])
        z, y = alone(cause, (others | {effect}) - dropped), alone(effect, taken)
        second = max(p_value(test, innovations, z, y, 0, regressors), floor) if first[effect, cause] > 1e-12 else 1
        p[0, effect, cause] = min(first[effect, cause] / 0.15, second / 0.85, 1 - 1e-15)
        again += second / 0.85 < min(first[effect, cause] / 0.15, 1)
    return np.hstack(p), again, len(candidates)

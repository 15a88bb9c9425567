"""Made-up data with known totals, and panels whose networks may differ. Each takes a random generator."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def noise(rng, n_rows, memory=0.5):
    return lfilter([1], [1, -memory], rng.normal(size=n_rows))


def spend(rng, n_rows=156):
    tv = rng.gamma(2, 50, n_rows) * (rng.random(n_rows) < 0.5)
    part = lfilter([0.8], [1, -0.6], tv)
    data = pd.DataFrame({"tv": tv, "sales": 1000 + part + 30 * noise(rng, n_rows)})
    return data, {"inputs": "tv"}, [part.sum()]


def rain(rng, n_rows=1500):
    """It has rained before the data too."""
    values = (rng.random(n_rows + 300) < 0.4) * rng.exponential(5, n_rows + 300)
    part = lfilter([0.01], [1, -0.97], values)[300:]
    data = pd.DataFrame({"rain": values[300:], "head": 10 + part + 0.02 * noise(rng, n_rows, 0.95)})
    return data, {"inputs": "rain"}, [part.sum()]


def u_shape(rng, n_rows=730):
    temperature, balance = (
        14 - 9 * np.cos(np.arange(n_rows) / 58.13) + 2.5 * noise(rng, n_rows, 0.6),
        rng.uniform(13, 18),
    )
    heating, cooling = 5 * np.maximum(balance - temperature, 0), 8 * np.maximum(temperature - balance, 0)
    data = pd.DataFrame({"temperature": temperature, "kwh": 200 + heating + cooling + 10 * noise(rng, n_rows)})
    return data, {"inputs": "temperature"}, [heating.sum(), cooling.sum()]


def logged(rng, n_rows=208):
    tv = rng.gamma(2, 50, n_rows) * (rng.random(n_rows) < 0.5)
    without = np.exp(7 + 0.05 * noise(rng, n_rows))
    sales = without * np.exp(lfilter([0.001], [1, -0.5], tv))
    return pd.DataFrame({"tv": tv, "sales": sales}), {"inputs": "tv", "log": "sales"}, [(sales - without).sum()]


TOTALS = {
    "a spend with carry-over": spend,
    "rain with a slow response": rain,
    "a U": u_shape,
    "a logged outcome": logged,
}


def two_networks(rng, slope, is_within, n_persons=60, n_rows=60):
    """a acts on b with that slope in the second group, and with 0 in the first. The persons' slopes have the sd 0.1."""
    tables = []
    for person in range(n_persons if is_within else 2 * n_persons):
        own = 0.3 * np.eye(3) + 0.1 * rng.normal(size=(3, 3))
        group = np.repeat([0, 1], n_rows) if is_within else np.full(n_rows, person % 2)
        values = rng.normal(size=(len(group), 3))
        for row in range(1, len(group)):
            values[row] += own @ values[row - 1]
            values[row, 1] += slope * group[row] * values[row - 1, 0]
        values += rng.normal(size=3) + group[:, None]
        tables.append(pd.DataFrame(values, columns=list("abc")).assign(person=person, group=group))
    return pd.concat(tables, ignore_index=True)

"""Data with a known structure, made without the package's simulator."""

import numpy as np
import pandas as pd

AWKWARD_NAMES = ["pm1.0", "a b", "Größe", "<b>", "$x$", 7]


def recursion(noise, matrices):
    """x[t] = B0 x[t] + B1 x[t-1] + ... + noise[t], from a past of zeros."""
    impact = np.linalg.inv(np.eye(noise.shape[1]) - matrices[0])
    order = len(matrices) - 1
    x = np.zeros((order + len(noise), noise.shape[1]))
    for t, shock in enumerate(noise, order):
        x[t] = impact @ (shock + sum(matrices[lag] @ x[t - lag] for lag in range(1, order + 1)))
    return x[order:]


def chain(n=400, d=3, seed=0):
    """x1 -> x2 at once, x2 -> x3 one step later, and each series on its own past."""
    now, lagged = np.zeros((d, d)), 0.4 * np.eye(d)
    now[1, 0] = 0.8
    if d > 2:
        lagged[2, 1] = 0.5
    noise = np.random.default_rng(seed).uniform(-1.7, 1.7, (n, d))
    return pd.DataFrame(recursion(noise, [now, lagged]), columns=[f"x{i + 1}" for i in range(d)])


def pairs_of(graph):
    return set(zip(graph.edges["cause"], graph.edges["effect"], strict=True))


def binomial_limit(rate, runs):
    """What an observed share stays below, unless its true rate is above `rate`: three standard errors more."""
    return rate + 3 * (rate * (1 - rate) / runs) ** 0.5

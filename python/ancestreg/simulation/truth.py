"""The true ancestors in a model, from its coefficients as lag × effect × cause."""

import numpy as np

from ..basics.arrays import Flags, Floats
from ..graphs.paths import closure


def paths(coefficients: Floats, lags: int) -> Flags:
    """Whether a path leads from the cause to the effect, at each of the lags 0 … `lags`."""
    now, steps = closure(coefficients[0] != 0), reduced_form_edges(coefficients)
    reach = [now | np.eye(len(now), dtype=bool)]
    for _ in range(lags):
        found = np.zeros_like(now)
        for step, earlier in zip(steps, reversed(reach), strict=False):
            found |= step @ earlier
        reach.append(found)
    return np.array([now, *reach[1:]])


def summary_paths(coefficients: Floats) -> Flags:
    return closure((coefficients != 0).any(axis=0))


def reduced_form_edges(coefficients: Floats) -> Flags:
    """Where (I − B₀)⁻¹Bₗ is non-zero, for l from 1: the paths that begin with a lagged effect."""
    edges = coefficients[1:] != 0
    return np.asarray(edges | closure(coefficients[0] != 0) @ edges)

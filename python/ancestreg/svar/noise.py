"""The kinds of noise. All have mean 0; all but the shared volatility have variance 1."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from ..base.arguments import one_of
from ..base.arrays import Floats
from .scan import scan

# A function of a random generator, the number of rows and the number of series.
NoiseFunction: TypeAlias = Callable[[Generator, int, int], Any]
Noise: TypeAlias = str | NoiseFunction

_SIMPLE: dict[str, Callable[[Generator, tuple[int, ...]], Floats]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "uniform": lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size),
    "laplace": lambda rng, size: rng.laplace(0, 0.5**0.5, size),
    "t7": lambda rng, size: rng.standard_t(7, size) * (5 / 7) ** 0.5,
    "t3": lambda rng, size: rng.standard_t(3, size) * (1 / 3) ** 0.5,
    "exponential": lambda rng, size: rng.standard_exponential(size) - 1,
    "lognormal": lambda rng, size: (rng.lognormal(size=size) - np.e**0.5) / (np.e**2 - np.e) ** 0.5,
}
_PAPER = ("t7", "t7", "uniform", "uniform", "laplace", "normal")
NOISES = ("paper", *_SIMPLE, "shared_volatility")

VOLATILITY_MEMORY = 0.9
VOLATILITY_SD = 0.5


def check_noise(noise: Noise) -> Noise:
    return noise if callable(noise) else one_of(noise, "noise, unless it is a function,", NOISES)


def draw_noise(noise: Noise, rng: Generator, n: int, d: int) -> Floats:
    """A new array, whose rows are times."""
    if callable(noise):
        values = np.array(noise(rng, n, d), dtype=float)
        if values.shape != (n, d) or not np.isfinite(values).all():
            found = "missing or infinite values" if values.shape == (n, d) else f"the shape {values.shape}"
            raise ValueError(f"The noise function must return {n} rows and {d} columns of numbers, but gave {found}.")
        return values
    if noise in _SIMPLE:
        return _SIMPLE[noise](rng, (n, d))
    kinds = rng.permutation(len(_PAPER)) if d == len(_PAPER) else rng.integers(len(_PAPER), size=d)
    values = np.empty((d, n))
    for series, kind in zip(values, kinds, strict=True):
        series[:] = _SIMPLE[_PAPER[kind]](rng, (n,))
    if noise == "shared_volatility":
        impact = np.full((1, 1), VOLATILITY_SD * (1 - VOLATILITY_MEMORY**2) ** 0.5)
        values *= np.exp(scan(rng.standard_normal((n, 1)), impact, np.full((1, 1, 1), VOLATILITY_MEMORY))).T
    return values.T

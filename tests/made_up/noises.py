"""Kinds of noise beyond the built-in ones, to show that the tests were not tuned to those."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Noise = NDArray[np.float64]


def binary(rng: Generator, n: int, d: int) -> Noise:
    return 2.0 * rng.integers(2, size=(n, d)) - 1


def counts(rng: Generator, n: int, d: int) -> Noise:
    """Poisson with the mean 0.3."""
    return (rng.poisson(0.3, (n, d)) - 0.3) / 0.3**0.5


def rare_events(rng: Generator, n: int, d: int) -> Noise:
    """Bernoulli with the probability 0.03."""
    return ((rng.random((n, d)) < 0.03) - 0.03) / (0.03 * 0.97) ** 0.5


def bounded_skewed(rng: Generator, n: int, d: int) -> Noise:
    """Beta(0.5, 2)."""
    return (rng.beta(0.5, 2, (n, d)) - 0.2) / (1 / 21.875) ** 0.5


def outliers(rng: Generator, n: int, d: int) -> Noise:
    """Normal, with one value in 100 ten times as large."""
    return rng.standard_normal((n, d)) * np.where(rng.random((n, d)) < 0.01, 10, 1) / 1.99**0.5


def garch(rng: Generator, n: int, d: int) -> Noise:
    """Skewed noise whose shared variance follows its own past squares."""
    noise, variance = (rng.gamma(4, size=(n, d)) - 4) / 2, 1.0
    for time, square in enumerate((noise**2).mean(axis=1).tolist()):
        noise[time] *= variance**0.5
        variance *= 0.68 + 0.3 * square
        variance += 0.02
    return noise


def joint_t5(rng: Generator, n: int, d: int) -> Noise:
    """Uniform noise times a shared volatility that has no memory."""
    return rng.uniform(-(3**0.5), 3**0.5, (n, d)) * np.sqrt(3 / rng.chisquare(5, (n, 1)))


def joint_t7(rng: Generator, n: int, d: int) -> Noise:
    """The multivariate t distribution."""
    return rng.standard_normal((n, d)) * np.sqrt(5 / rng.chisquare(7, (n, 1)))


NOISES = {name: name for name in ("paper", "normal", "exponential", "t3", "lognormal", "shared_volatility")} | {
    noise.__name__: noise for noise in (binary, counts, rare_events, bounded_skewed, outliers, garch, joint_t5)
}

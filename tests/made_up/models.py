"""Families of models beyond the paper's: weak effects, and a hidden common cause."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

import ancestreg as ar
from ancestreg.svar.reduced_forms import largest_root
from ancestreg.svar.simulation import draw_noise
from tests.made_up.noises import Noise

LARGEST_ROOT = 0.9


def _stable(now: Noise, lagged: Noise) -> ar.SVAR:
    root = largest_root(np.linalg.solve(np.eye(len(now)) - now, lagged))
    return ar.SVAR([now, lagged * LARGEST_ROOT / max(root, LARGEST_ROOT)])


def weak_model(rng: Generator, d: int = 6) -> ar.SVAR:
    """Dense, with weights around zero, so that some effects are tiny and some cancel."""
    now = np.tril((rng.random((d, d)) < min(0.6, 3.6 / d)) * rng.uniform(-0.8, 0.8, (d, d)), -1)
    return _stable(now, np.diag(rng.uniform(0, 0.6, d)) + (rng.random((d, d)) < 0.1) * rng.uniform(-0.3, 0.3, (d, d)))


def with_memory(model: ar.SVAR, rng: Generator) -> ar.SVAR:
    """The models that get a hidden cause: one of the paper's, in which every series depends on its own past."""
    now, lagged = model.coefficients
    return _stable(now, 0.6 * lagged + np.diag(rng.uniform(0.1, 0.5, len(now))))


@dataclass(frozen=True)
class HiddenCause:
    """The paper's noise, with one unseen noise of unit variance added to that of three series."""

    kind: str
    memory: float = 0.0

    def __call__(self, rng: Generator, n: int, d: int) -> Noise:
        noise = draw_noise("paper", rng, n, d)
        cause = lfilter([(1 - self.memory**2) ** 0.5], [1, -self.memory], draw_noise(self.kind, rng, n, 1), axis=0)
        noise[:, rng.choice(d, 3, replace=False)] += cause * rng.uniform(0.5, 1, 3)
        return noise


HIDDEN: dict[str, Callable[[Generator, int, int], Noise]] = {
    "Laplace": HiddenCause("laplace"),
    "exponential": HiddenCause("exponential"),
    "normal": HiddenCause("normal"),
    "Laplace, autocorrelation 0.7": HiddenCause("laplace", 0.7),
}


def delayed_model(rng: Generator, d: int = 6) -> ar.SVAR:
    """No effect within a time step. Each series remembers its past, and drives 30% of the later ones."""
    sizes = rng.uniform(0.2, 0.6, (d, d)) * rng.choice([-1, 1], (d, d))
    lagged = np.diag(rng.uniform(0.3, 0.9, d)) + np.tril((rng.random((d, d)) < 0.3) * sizes, -1)
    return ar.SVAR([np.zeros((d, d)), lagged])

"""The models of the paper's simulations."""

from importlib.resources import files
from typing import Any

import numpy as np

from ..base.arguments import whole_number
from .reduced_forms import largest_root
from .simulation import SVAR, generator

LARGEST_ROOT = 0.95


def random_svar(d: int = 6, *, seed: Any = None) -> SVAR:
    """Draw a model of `d` series and order 1 from the paper's distribution.

    An instantaneous edge to a later series is there with probability 0.2. The parents of a series together have a
    standard deviation from U[√0.5, √2]. A lagged edge is there with probability 0.1, with a size from U[0.2, 0.8] and
    a random sign; these are shrunk if the largest root would be over 0.95.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.random_svar(4, seed=1).simulate(100, seed=1).shape
    (100, 4)
    """
    d, rng = whole_number(d, "d", 1), generator(seed)
    now = np.tril((rng.random((d, d)) < 0.2) * rng.uniform(0.5, 1, (d, d)), k=-1)
    impact = np.eye(d)
    for effect, wanted_sd in enumerate(rng.uniform(0.5**0.5, 2**0.5, d)):
        if now[effect].any():
            now[effect] *= wanted_sd / np.linalg.norm(now[effect] @ impact)
            impact[effect] += now[effect] @ impact
    lagged = np.where(rng.random((d, d)) < 0.1, rng.uniform(0.2, 0.8, (d, d)) * rng.choice([-1, 1], (d, d)), 0)
    return SVAR([now, lagged * LARGEST_ROOT / max(largest_root(impact @ lagged), LARGEST_ROOT)])


def paper_models() -> list[SVAR]:
    """The 1000 models of six series behind the paper's figures, which the authors drew with `pcalg::randomDAG`.

    Examples
    --------
    >>> import ancestreg as ar
    >>> len(ar.paper_models())
    1000
    """
    with files("ancestreg.datasets").joinpath("paper_models_d6.csv").open() as file:
        entries = np.loadtxt(file, delimiter=",", skiprows=1)
    model, lag, effect, cause = entries[:, :4].astype(int).T
    coefficients = np.zeros((1000, 2, 6, 6))
    coefficients[model - 1, lag, effect - 1, cause - 1] = entries[:, 4]
    return [SVAR(matrices) for matrices in coefficients]

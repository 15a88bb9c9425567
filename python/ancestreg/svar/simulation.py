"""The structural vector autoregressive model."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import whole_number
from ..base.arrays import Floats
from ..base.labels import default_names, long_table, pair_table
from ..base.phrases import counted, names_listed
from ..base.threads import single_threaded_blas
from ..paper.paths import closure, paths_by_lag, summary_paths
from .model import implied_responses
from .noise import Noise, check_noise, draw_noise
from .reduced_forms import largest_root
from .scan import scan

BURN_IN = 10_000
LONGEST_BURN_IN = 1_000_000


def generator(seed: Any) -> np.random.Generator:
    own = seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence | list | tuple)
    return np.random.default_rng(seed if own else whole_number(seed, "seed"))


class SVAR:
    """The model x[t] = B₀x[t] + B₁x[t−1] + … + Bₚx[t−p] + ε[t], with independent ε.

    Parameters
    ----------
    coefficients
        The square matrices B₀, B₁, …. A row is the effect and a column the cause. B₀ must be acyclic, and the model
        stable.
    names
        The names of the series; `x1`, `x2`, … by default.
    shock_sizes
        The factor on each series' noise; 1 by default.

    Examples
    --------
    >>> import ancestreg as ar
    >>> model = ar.SVAR([[[0, 0], [0.8, 0]], [[0.5, 0], [0, 0]]], names=["rain", "river"])
    >>> model.responses(2).query("cause == 'rain' and effect == 'river'")["response"].tolist()
    [0.8, 0.4, 0.2]
    """

    def __init__(
        self, coefficients: Sequence[Any] | Floats, *, names: Sequence[Hashable] | None = None, shock_sizes: Any = None
    ) -> None:
        self.coefficients = _matrices(coefficients)
        count = self.coefficients.shape[1]
        self.names = default_names(count) if names is None else list(names)
        if len(self.names) != count or len(set(map(str, self.names))) != count:
            raise ValueError(f"names must hold {counted(count, 'different name')}, one for each series.")
        self.shock_sizes = np.array(np.ones(count) if shock_sizes is None else shock_sizes, dtype=float, ndmin=1)
        if self.shock_sizes.shape != (count,) or not (np.isfinite(self.shock_sizes) & (self.shock_sizes > 0)).all():
            raise ValueError(f"shock_sizes must hold {counted(count, 'positive number')}, one for each series.")

        is_its_own_ancestor = closure(self.coefficients[0] != 0).diagonal()
        if cycle := [self.names[i] for i in np.flatnonzero(is_its_own_ancestor)]:
            raise ValueError(
                f"B0 has a cycle through {names_listed(cycle)}. Instantaneous effects must be acyclic: "
                "set one of them to 0, or move it to a later lag."
            )
        # In units of the shocks, so that series of very different size lose no digits.
        unitless = self.coefficients * self.shock_sizes / self.shock_sizes[:, None]
        self._impact = np.linalg.inv(np.eye(count) - unitless[0])
        self._lagged = self._impact @ unitless[1:]
        self._root = largest_root(self._lagged.transpose(1, 0, 2).reshape(count, self.lags * count))
        if self._root >= 1 - 1e-12:
            raise ValueError(
                f"The model is unstable: its largest root is {self._root:.4g}, and must be below 1, or the series "
                "never settle. Make the lagged coefficients smaller."
            )

    @property
    def lags(self) -> int:
        return len(self.coefficients) - 1

    def __repr__(self) -> str:
        effects = (self.coefficients != 0).sum(axis=(1, 2))
        return (
            f"SVAR of {len(self.names)} series and order {self.lags}: {effects[0]} instantaneous and "
            f"{effects[1:].sum()} lagged effects, largest root {self._root:.3g}"
        )

    def simulate(self, n: int, *, noise: Noise = "paper", seed: Any = None) -> pd.DataFrame:
        """Draw `n` rows, after a burn-in of at least 10,000.

        `noise` is "paper", "normal", "uniform", "laplace", "t7", "t3", "exponential", "lognormal",
        "shared_volatility", or a function `noise(rng, n, d)` that returns n rows of d columns.
        """
        burn_in = int(np.clip(20 / (1 - self._root), BURN_IN, LONGEST_BURN_IN))
        shocks = draw_noise(check_noise(noise), generator(seed), burn_in + whole_number(n, "n", 1), len(self.names))
        with single_threaded_blas():  # so that a seed gives the same bits with any number of cores
            values = scan(shocks, self._impact, self._lagged)[burn_in:]
        if (self.shock_sizes != 1).any():
            values *= self.shock_sizes
        return pd.DataFrame(values, columns=pd.Index(self.names), copy=False)

    def ancestors(self, lag: int = 0) -> pd.DataFrame:
        """Whether a directed path leads from the cause at t − `lag` to the effect at t."""
        return pair_table(paths_by_lag(self.coefficients, whole_number(lag, "lag"))[-1], self.names, self.names)

    def responses(self, horizon: int = 12) -> pd.DataFrame:
        """The true responses to a shock of one unit: `cause`, `effect`, `horizon` (from 0) and `response`."""
        found = implied_responses(self.coefficients, whole_number(horizon, "horizon"))
        return long_table({"response": found}, self.names, "horizon")

    def summary_ancestors(self) -> pd.DataFrame:
        """Whether a directed path leads from the cause to the effect at any lag."""
        return pair_table(summary_paths(self.coefficients), self.names, self.names)


def _matrices(coefficients: Any) -> Floats:
    try:
        matrices = np.array([np.asarray(matrix, dtype=float) for matrix in coefficients])
    except (TypeError, ValueError):
        matrices = np.empty(0)
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise ValueError("coefficients must be a list of square matrices of one size: B0, then one for each lag.")
    if not np.isfinite(matrices).all():
        raise ValueError(
            f"B{np.argwhere(~np.isfinite(matrices))[0, 0]} has a missing or infinite entry. Use 0 for no effect."
        )
    matrices.setflags(write=False)
    return matrices

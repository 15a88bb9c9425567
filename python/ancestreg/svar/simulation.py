"""Structural VAR models, those of the paper's simulations, and data drawn from them.

A model's data follow

    x[t] = Θ₀·ε[t] + A₁·x[t − 1] + … + Aₚ·x[t − p],    Θ₀ = (I − B₀)⁻¹,    Aᵢ = Θ₀·Bᵢ,

from a past of zeros, with a burn-in that is long beside the model's memory. All kinds of noise have the mean 0, and
all but the shared volatility the variance 1. The paper's models and its mix of noises are those of its appendix on the
simulation setup.

`scan` runs that recursion without a loop over time. Within a block of times, the output is a matrix product of the
block's noise, plus the effect of the state before the block. The states at the blocks' ends follow a shorter recursion
of the same kind, which is solved in the same way.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..base.arguments import one_of, whole_number
from ..base.arrays import Floats
from ..base.labels import default_names, long_table, pair_table
from ..base.phrases import counted, names_listed
from ..base.threads import single_threaded_blas
from ..paper.graphs import closure
from .model import implied_responses, paths_by_lag, summary_paths
from .reduced_forms import largest_root

# A function of a random generator, the number of rows and the number of series.
NoiseFunction: TypeAlias = Callable[[Generator, int, int], Any]
Noise: TypeAlias = str | NoiseFunction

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


_SIMPLE: dict[str, Callable[[Generator, tuple[int, ...]], Floats]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "uniform": lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size),
    "laplace": lambda rng, size: rng.laplace(0, 0.5**0.5, size),
    "t7": lambda rng, size: rng.standard_t(7, size) * (5 / 7) ** 0.5,
    "t3": lambda rng, size: rng.standard_t(3, size) * (1 / 3) ** 0.5,
    "exponential": lambda rng, size: rng.standard_exponential(size) - 1,
    "lognormal": lambda rng, size: (rng.lognormal(size=size) - math.e**0.5) / (math.e**2 - math.e) ** 0.5,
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


# So many blocks get the effect of their state at a time, so that the array in between stays in the cache.
ECHO_SIZE = 50_000


def scan(noise: Floats, impact: Floats, lagged: Floats) -> Floats:
    """x[t] = impact·noise[t] + Σ lagged[l]·x[t − 1 − l], from a past of zeros. Rows are times.

    The result may take the place of `noise`: fresh memory costs as much as the arithmetic.
    """
    (n, count), order = noise.shape, len(lagged)
    if not order:
        return noise @ impact.T
    length = max(order, 8 if count <= 8 else 4 if count <= 64 else 2)
    state, width, blocks = order * count, length * count, n // length
    from_state, response = np.split(_block_response(impact, lagged, length), [state])

    out = noise if noise.flags.c_contiguous else np.empty((n, count))
    whole, rest = out[: blocks * length].reshape(blocks, width), out[blocks * length :].reshape(-1)
    step = max(ECHO_SIZE // width, 256)
    for low in range(0, blocks, step):
        high = min(low + step, blocks)
        np.matmul(noise[low * length : high * length].reshape(-1, width), response, out=whole[low:high])
    last_noise = noise[blocks * length :].reshape(-1)
    rest[:] = last_noise @ response[: len(rest), : len(rest)]
    if blocks:
        block_to_block = from_state[None, :, -state:].transpose(0, 2, 1)
        ends = scan(whole[:, -state:].copy(), np.eye(state), block_to_block)
        for low in range(1, blocks, step):
            high = min(low + step, blocks)
            whole[low:high] += ends[low - 1 : high - 1] @ from_state
        rest += ends[-1] @ from_state[:, : len(rest)]
    return out


def _block_response(impact: Floats, lagged: Floats, length: int) -> Floats:
    """The block's outputs (columns) for a unit in each entry of the state before it and of its noise (rows)."""
    order, count = len(lagged), len(impact)
    path = np.eye((order + length) * count)
    oldest_first = np.concatenate(lagged[::-1], axis=1).T
    for time in range(order, order + length):
        now = slice(time * count, (time + 1) * count)
        past = path[:, (time - order) * count : time * count]
        path[:, now] = path[:, now] @ impact.T + past @ oldest_first
    # High powers of a stable matrix pass through the subnormal numbers, which are very slow to multiply.
    path[np.abs(path) < 1e-150] = 0
    return path[:, order * count :]

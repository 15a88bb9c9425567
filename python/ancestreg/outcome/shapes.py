"""The linear filters of which a response is made. Each turns a lasting rise by 1 into a final rise by 1.

The shapes that a response may have, and the small dictionary of filters that spans them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints


class Filter(NamedTuple):
    """The mean of `length` lags from `start` on; or, with a time constant, the Laguerre function of that `order`."""

    start: int
    length: int = 1
    time_constant: float = 0
    order: int = 0


@dataclass(frozen=True)
class TimeSteps:
    """Consecutive time steps of one or more recordings. Before its first step, a recording's values count as zero."""

    age: Ints  # the number of earlier steps in the same recording

    @classmethod
    def unbroken(cls, count: int) -> "TimeSteps":
        return cls(np.arange(count))

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(self.age == 0)

    @cached_property
    def recording(self) -> Ints:
        return np.cumsum(self.age == 0) - 1

    def means(self, values: Floats, weights: Floats) -> Floats:
        """For each step, the weighted mean of its recording. Here and below, `values` is as step × column."""
        totals = np.add.reduceat(values * weights[:, None], self.firsts)
        counts = np.maximum(np.add.reduceat(weights, self.firsts), 1)
        return np.asarray((totals / counts[:, None])[self.recording])

    def delayed(self, values: NDArray[Any], lag: int) -> NDArray[Any]:
        moved = np.zeros_like(values)
        moved[lag:] = values[: max(len(values) - lag, 0)]
        if len(self.firsts) > 1:
            moved[self.age < lag] = 0
        return moved

    def accumulated(self, values: Floats, pole: float) -> Floats:
        """s[t] = pole·s[t − 1] + values[t]."""
        from scipy.signal import lfilter

        sums = lfilter([1], [1, -pole], values, axis=0)
        if len(self.firsts) > 1:
            carried_over = sums[self.firsts - 1]
            carried_over[0] = 0
            sums -= carried_over[self.recording] * pole ** (self.age[:, None] + 1.0)
        return np.asarray(sums)

    def filtered(self, values: Floats, filters: Sequence[Filter]) -> Floats:
        """As step × column × filter.

        With the pole p = exp(−1 / time constant), the first Laguerre function is exponential smoothing, and each later
        one passes the one before through an all-pass filter: lₖ[t] = p·lₖ[t − 1] + lₖ₋₁[t − 1] − p·lₖ₋₁[t].
        """
        found = np.empty((len(filters), *values.shape))
        laguerre: dict[float, list[Floats]] = {}
        totals = self.accumulated(values, 1) if any(one.length > 1 for one in filters) else values
        for place, one in enumerate(filters):
            undelayed = values
            if one.length > 1:
                undelayed = (totals - self.delayed(totals, one.length)) / one.length
            elif one.time_constant:
                pole = np.exp(-1 / one.time_constant)
                functions = laguerre.setdefault(one.time_constant, [])
                while len(functions) <= one.order:
                    # With the pole a: L₀ = (1 − a)·x / (1 − aB), and Lₖ = (B − a)·Lₖ₋₁ / (1 − aB) for the backshift B.
                    last = functions[-1] if functions else None
                    source = (1 - pole) * values if last is None else self.delayed(last, 1) - pole * last
                    functions.append(self.accumulated(source, pole))
                undelayed = functions[one.order]
            found[place] = self.delayed(undelayed, one.start)
        return found.transpose(1, 2, 0)


def step_responses(filters: Sequence[Filter], horizon: int) -> Floats:
    """As horizon from 0 × filter."""
    return TimeSteps.unbroken(horizon + 1).filtered(np.ones((horizon + 1, 1)), filters)[:, 0]


def laguerre_transition(time_constant: float, n_functions: int) -> Floats:
    """The matrix A with l[t] = A·l[t − 1], which the Laguerre functions l follow once their input is zero."""
    pole, identity = np.exp(-1 / time_constant), np.eye(n_functions)
    transition = pole * identity
    for order in range(1, n_functions):
        transition[order] += identity[order - 1] - pole * transition[order - 1]
    return np.asarray(transition)


# The numbers of single lags and of Laguerre functions in the shapes that have a tail.
TAILS = ((0, 1), (1, 1), (0, 2), (1, 2), (2, 1), (0, 3), (2, 2), (1, 3), (1, 4))
MOST_SINGLE, MOST_FUNCTIONS = 3, 4
GRID_RATIO = 2**0.5  # of neighbouring time constants


@dataclass(frozen=True)
class Shape:
    """From the delay on: single lags and perhaps a tail of Laguerre functions; or an even effect over some lags."""

    delay: int = 0
    n_single: int = 1
    n_functions: int = 0
    time_constant: float = 0
    slow_constant: float = 0  # of a second, slower exponential tail, such as a river's base flow
    n_even: int = 0

    @cached_property
    def filters(self) -> list[Filter]:
        found = [Filter(self.delay + lag) for lag in range(self.n_single)]
        found += [Filter(self.delay, 1, self.time_constant, order) for order in range(self.n_functions)]
        if self.slow_constant:
            found.append(Filter(self.delay, 1, self.slow_constant))
        if self.n_even:
            found.append(Filter(self.delay, self.n_even))
        return found

    @cached_property
    def derivatives(self) -> list[Filter]:
        """One further filter for each estimated time constant or length. With these the intervals allow for that."""
        found = []
        if self.n_functions:
            found.append(Filter(self.delay, 1, self.time_constant, self.n_functions))
        if self.slow_constant:
            found.append(Filter(self.delay, 1, self.slow_constant, 1))
        if self.n_even:
            found.append(Filter(self.delay + self.n_even - 1, 2))
        return found

    @property
    def slowest(self) -> float:
        return max(self.time_constant, self.slow_constant)

    @property
    def length(self) -> int:
        """The number of lags after which nothing of it is left that would matter."""
        return int(self.delay + self.n_single + self.n_even + self.slowest * (6 + 2 * self.n_functions)) + 2


@dataclass(frozen=True)
class Family:
    """Shapes that differ only in their time constants, their length or their delay."""

    shapes: list[Shape]
    places: Ints  # shape × filter: where each filter stands in the `Catalogue`
    slowest: Floats
    delays: Ints


@dataclass(frozen=True)
class Catalogue:
    families: list[Family]
    coordinates: Floats  # filter × the dictionary's filter


@dataclass(frozen=True)
class Dictionary:
    """All single lags below `n_lags`, and from there on the Laguerre functions of a grid of time constants.

    Every shape is a linear combination of these, so one matrix of products serves the whole search.
    """

    n_lags: int
    n_constants: int

    @classmethod
    def reaching(cls, longest_delay: int, slowest: float) -> "Dictionary":
        longest_constant = 2 * max(slowest, 1)
        n_ratios = int(np.log(longest_constant) / np.log(GRID_RATIO))
        return cls(n_lags=longest_delay + MOST_SINGLE, n_constants=n_ratios + 1)

    @property
    def time_constants(self) -> list[float]:
        return [0.5 * GRID_RATIO**power for power in range(self.n_constants)]

    @property
    def filters(self) -> list[Filter]:
        tails = [Filter(self.n_lags, 1, one, order) for one in self.time_constants for order in range(MOST_FUNCTIONS)]
        return [Filter(lag) for lag in range(self.n_lags)] + tails


@lru_cache(maxsize=256)
def shapes_at(dictionary: Dictionary, delay: int, most_filters: int) -> Catalogue:
    constants = dictionary.time_constants
    families = [[Shape(delay, n_single)] for n_single in range(1, MOST_SINGLE + 1)]
    families += [[Shape(delay, n_single, n_functions, one) for one in constants] for n_single, n_functions in TAILS]
    pairs = [(quick, slow) for quick in constants[:9:2] for slow in constants[::2] if slow > 3.9 * quick]
    if most_filters > MOST_FUNCTIONS:
        families += [[Shape(delay, n_single, 1, *pair) for pair in pairs] for n_single in (0, 1)]
        families.append([Shape(delay, 0, n_even=length) for length in range(3, dictionary.n_lags - delay + 1)])
    return _catalogue(dictionary, [one for one in families if one and len(one[0].filters) <= most_filters])


@lru_cache(maxsize=32)
def shapes_by_delay(dictionary: Dictionary) -> Catalogue:
    """A few simple shapes at every delay, which show near which delay the others are worth trying."""
    delays = range(dictionary.n_lags - MOST_SINGLE + 1)
    families = [[Shape(delay) for delay in delays]]
    families += [[Shape(delay, 0, 1, one) for delay in delays] for one in dictionary.time_constants[3:12:4]]
    return _catalogue(dictionary, families)


def _catalogue(dictionary: Dictionary, families: list[list[Shape]]) -> Catalogue:
    filters = list(dict.fromkeys(one for shapes in families for shape in shapes for one in shape.filters))
    place = {one: number for number, one in enumerate(filters)}
    described = [
        Family(
            shapes,
            places=np.array([[place[one] for one in shape.filters] for shape in shapes]),
            slowest=np.array([shape.slowest for shape in shapes]),
            delays=np.array([shape.delay for shape in shapes]),
        )
        for shapes in families
    ]
    return Catalogue(described, _coordinates(dictionary, filters))


def _coordinates(dictionary: Dictionary, filters: list[Filter]) -> Floats:
    """A filter's first weights are its impulse response. The rest of it is a tail that has already run for m steps.

    That tail is row k of Aᵐ times the fresh Laguerre functions, for the function k and their transition A.
    """
    n_lags, constants = dictionary.n_lags, dictionary.time_constants
    impulse = np.eye(n_lags, 1)
    of_lags = TimeSteps.unbroken(n_lags).filtered(impulse, filters)[:, 0].T
    of_tails = np.zeros((len(filters), len(constants), MOST_FUNCTIONS))
    for own, one in zip(of_tails, filters, strict=True):
        if one.time_constant:
            power = _transition_power(one.time_constant, n_lags - one.start)
            own[constants.index(one.time_constant)] = power[one.order]
    return np.concatenate([of_lags, of_tails.reshape(len(filters), -1)], axis=1)


@lru_cache(maxsize=4096)
def _transition_power(time_constant: float, n_steps: int) -> Floats:
    return np.linalg.matrix_power(laguerre_transition(time_constant, MOST_FUNCTIONS), n_steps)

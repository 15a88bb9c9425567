"""The shapes that a response may have, and the small dictionary of filters that spans them all."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..base.arrays import Floats, Ints
from .filters import Filter, TimeSteps, laguerre_transition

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

"""The filters of which a response is made, the shapes that it may have, and the small dictionary that spans them.

With the backshift B and the pole p = exp(−1 / time constant), a filter is one of these, from some delay on:

    the mean of some lags
    a Laguerre function      L₀ = (1 − p) / (1 − pB), and Lₖ = Lₖ₋₁·(B − p) / (1 − pB)   (Wahlberg 1991)
    a damped swing           the real or the imaginary part of (1 − p) / (1 − p·exp(iθ)·B)
    a running sum            1 / (1 − B), as in a tank or a meter

The first two turn a lasting rise by 1 into a final rise by 1. Given its time constants, a response is linear in its
filters' coefficients, so each shape is one regression.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Flags, Floats, Ints

Span = tuple[int, int]  # the first and the last lag, both included
LONGEST_LAG, ROWS_PER_LAG = 64, 12


class Filter(NamedTuple):
    """The mean of `length` lags from `start` on; or, with a time constant, the Laguerre function of that `order`.

    An infinite time constant makes a running sum. With an angle, the orders 0 and 1 are the two parts of a swing, and
    2 and 3 are their derivatives by its pole.
    """

    start: int
    length: int = 1
    time_constant: float = 0
    order: int = 0
    angle: float = 0

    @property
    def gain(self) -> float:
        """Where its step response ends. For a running sum, that is its first step."""
        if not self.angle:
            return 1.0
        pole = np.exp(-1 / self.time_constant + 1j * self.angle)
        gain = ((1 - abs(pole)) / (1 - pole)) ** (1 + self.order // 2)
        return float(gain.imag if self.order % 2 else gain.real)


# They show a quick and a slow response with one coefficient each.
SMOOTHERS = (Filter(0, 1, 2.0), Filter(0, 1, 8.0))


def doubling_spans(first: int, last: int, single_up_to: int = 2) -> tuple[Span, ...]:
    """Single lags, and then spans that double: 0, 1, 2, 3–4, 5–8, 9–16 and so on."""
    spans = [(lag, lag) for lag in range(first, min(single_up_to, last) + 1)]
    end = single_up_to
    while end < last:
        spans.append((end + 1, 2 * end))
        end *= 2
    return tuple(spans)


def span_filters(last: int) -> list[Filter]:
    return [Filter(first, min(end, last) - first + 1) for first, end in doubling_spans(0, last)]


def longest_lag(n_rows: int, recording_length: float) -> int:
    """Up to which an input is tested. It doubles as long as the rows allow, and a short recording gets one lag."""
    if recording_length < 16:
        return 1
    most = min(LONGEST_LAG, n_rows // ROWS_PER_LAG, recording_length / 6)
    return int(2 ** int(np.log2(max(most, 2))))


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
        """For each step the weighted mean of its recording, or one row for one recording.

        Here and below, `values` is as step × column.
        """
        if len(self.firsts) == 1:
            return np.asarray(weights @ values / max(weights.sum(), 1))[None]
        totals = np.add.reduceat(values * weights[:, None], self.firsts)
        counts = np.maximum(np.add.reduceat(weights, self.firsts), 1)
        return np.asarray((totals / counts[:, None])[self.recording])

    def delayed(self, values: NDArray[Any], lag: int) -> NDArray[Any]:
        moved = np.zeros_like(values)
        moved[lag:] = values[: max(len(values) - lag, 0)]
        if len(self.firsts) > 1:
            moved[self.age < lag] = 0
        return moved

    def accumulated(self, values: Any, pole: complex, weights: Sequence[complex] = (1,)) -> Floats:
        """s[t] = pole·s[t − 1] + values[t]. `weights` are those of values[t] and values[t − 1]."""
        from scipy.signal import lfilter

        if len(self.firsts) == 1:
            return np.asarray(lfilter(weights, [1, -pole], values, axis=0))
        if len(self.firsts) <= 4:
            return np.concatenate(
                [lfilter(weights, [1, -pole], one, axis=0) for one in np.split(values, self.firsts[1:])]
            )
        of_the_step_before = weights[1] * self.delayed(values, 1) if len(weights) > 1 else 0
        sources = weights[0] * values + of_the_step_before
        sums = lfilter([1], [1, -pole], sources, axis=0)
        carried_over = sums[self.firsts - 1]
        carried_over[0] = 0
        powers = pole ** np.arange(1.0, self.age.max() + 2)
        return np.asarray(sums - carried_over[self.recording] * powers[self.age, None])

    def filtered(self, values: Floats, filters: Sequence[Filter]) -> Floats:
        """As step × column × filter."""
        found = np.zeros((len(filters), *values.shape))
        chains: dict[tuple[float, float], list[Any]] = {}
        totals = self.accumulated(values, 1) if any(one.length > 1 for one in filters) else values
        for delayed, one in zip(found, filters, strict=True):
            undelayed = values
            if one.length > 1:
                undelayed = (totals - self.delayed(totals, one.length)) / one.length
            elif one.time_constant:
                undelayed = self._tail(values, one, chains.setdefault((one.time_constant, one.angle), []))
            delayed[one.start :] = undelayed[: max(len(values) - one.start, 0)]
            if one.start and len(self.firsts) > 1:
                delayed[self.age < one.start] = 0
        return found.transpose(1, 2, 0)

    def _tail(self, values: Floats, tail: Filter, chain: list[Any]) -> Any:
        """Each order follows from the one before, so `chain` keeps those that have been worked out."""
        if tail.time_constant == np.inf:
            return self.accumulated(values, 1)
        damping = np.exp(-1 / tail.time_constant)
        pole = damping * np.exp(1j * tail.angle) if tail.angle else damping
        order = tail.order // 2 if tail.angle else tail.order
        while len(chain) <= order:
            weights = (1 - damping,) if not chain else (0, 1 - damping) if tail.angle else (-pole, 1)
            chain.append(self.accumulated(chain[-1] if chain else values, pole, weights))
        return chain[order].imag if tail.angle and tail.order % 2 else chain[order].real


def step_responses(filters: Sequence[Filter], horizon: int) -> Floats:
    """As horizon from 0 × filter."""
    return (
        _short_step_responses(tuple(filters))[: horizon + 1]
        if horizon <= LONGEST_LAG
        else _step_responses(filters, horizon)
    )


def _step_responses(filters: Sequence[Filter], horizon: int) -> Floats:
    return TimeSteps.unbroken(horizon + 1).filtered(np.ones((horizon + 1, 1)), filters)[:, 0]


@lru_cache(maxsize=64)
def _short_step_responses(filters: tuple[Filter, ...]) -> Floats:
    """All inputs without an edge have the same ones."""
    return _step_responses(filters, LONGEST_LAG)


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
    """From the delay on: single lags and perhaps a tail; or an even effect over some lags."""

    delay: int = 0
    n_single: int = 1
    n_functions: int = 0  # of the tail: Laguerre functions, or the two parts of a swing
    time_constant: float = 0
    slow_constant: float = 0  # of a second, slower tail, such as a river's base flow; infinite for a running sum
    n_even: int = 0
    angle: float = 0  # by which a swing turns in each step
    further: tuple[int, ...] = ()  # later lags with an effect of their own, such as an echo

    @cached_property
    def filters(self) -> list[Filter]:
        found = [Filter(self.delay + lag) for lag in range(self.n_single)]
        found += [Filter(self.delay, 1, self.time_constant, order, self.angle) for order in range(self.n_functions)]
        if self.slow_constant:
            found.append(Filter(self.delay, 1, self.slow_constant))
        if self.n_even:
            found.append(Filter(self.delay, self.n_even))
        return list(dict.fromkeys([*found, *map(Filter, self.further)]))

    @cached_property
    def derivatives(self) -> list[Filter]:
        """One further filter for each estimated time constant, angle or length, so that the intervals allow for it."""
        orders = range(self.n_functions, self.n_functions + (2 if self.angle else bool(self.n_functions)))
        found = [Filter(self.delay, 1, self.time_constant, order, self.angle) for order in orders]
        if self.slow_constant and not self.integrates:
            found.append(Filter(self.delay, 1, self.slow_constant, 1))
        if self.n_even:
            found.append(Filter(self.delay + self.n_even - 1, 2))
        return found

    @cached_property
    def starts(self) -> list[Filter]:
        """The tails in which the unknown values before the data leave something behind."""
        if self.angle:
            return [Filter(0, 1, self.time_constant, order, self.angle) for order in (0, 1)]
        slowest = max(self.time_constant, self.slow_constant)
        return [Filter(0, 1, slowest)] if slowest else []

    @property
    def integrates(self) -> bool:
        return self.slow_constant == np.inf

    @property
    def slowest(self) -> float:
        """Of its finite time constants."""
        return self.time_constant if self.integrates else max(self.time_constant, self.slow_constant)

    @property
    def length(self) -> int:
        """The number of lags after which nothing of it is left that would matter, apart from a running sum."""
        own = self.delay + self.n_single + self.n_even + self.slowest * (6 + 2 * self.n_functions)
        return int(max([own, *self.further])) + 2


@dataclass(frozen=True)
class Catalogue:
    """Shapes in families, within which they differ only in their time constants, their length or their delay.

    Each array has an entry for each shape.
    """

    shapes: list[Shape]
    families: list[range]
    coordinates: Floats  # filter × the dictionary's filter; the last filter is zero
    places: Ints  # of each shape's filters among these, filled up with the last, as filter × shape
    start: Ints  # the place of its start column among the dictionary's, or −1
    n_filters: Ints
    n_derivatives: Ints
    has_starts: Flags
    slowest: Floats  # infinite for a running sum, and 0 for a swing
    delays: Ints


@dataclass(frozen=True)
class Dictionary:
    """All single lags below `n_lags`, and from there on a basis of the tails, and a running sum.

    The basis has one function for each time constant of a grid, made orthonormal as Takenaka and Malmquist did. It
    spans those exponentials, and their Laguerre functions but for a trifle. So every shape but a swing is a linear
    combination of a few dozen columns, and one matrix of products serves the whole search.
    """

    n_lags: int
    n_constants: int

    @classmethod
    def reaching(cls, longest_delay: int, slowest: float) -> "Dictionary":
        longest_constant = 2 * max(slowest, 1)
        n_ratios = int(np.log(longest_constant) / np.log(GRID_RATIO))
        return cls(n_lags=longest_delay + MOST_SINGLE, n_constants=n_ratios + 1)

    @cached_property
    def time_constants(self) -> list[float]:
        return [0.5 * GRID_RATIO**power for power in range(self.n_constants)]

    @cached_property
    def poles(self) -> Floats:
        """Some beyond each end of the grid give its first and its last Laguerre functions enough neighbours."""
        return np.exp(-2 / GRID_RATIO ** np.arange(-2, self.n_constants + 3))

    @property
    def width(self) -> int:
        return self.n_lags + len(self.poles) + 1

    @property
    def starts(self) -> list[Filter]:
        """Every second time constant suffices for these."""
        return [Filter(0, 1, one) for one in (*self.time_constants[::-2][::-1], np.inf)]

    def filtered(self, values: Floats, steps: TimeSteps) -> Floats:
        """As step × column × filter. Each tail is scaled to end at 1."""
        found = np.empty((self.width, *values.shape))
        for lag in range(self.n_lags):
            found[lag] = steps.delayed(values, lag)
        late = steps.delayed(values, self.n_lags)
        found[self.n_lags : -1], found[-1] = list(_tails(late, self.poles, steps)), steps.accumulated(late, 1)
        return found.transpose(1, 2, 0)


def _tails(values: Floats, poles: Floats, steps: TimeSteps) -> Iterator[Floats]:
    """T₀ = (1 − p₀) / (1 − p₀B), and Tₖ = Tₖ₋₁·(B − pₖ₋₁) / (1 − pₖB)·(1 − pₖ) / (1 − pₖ₋₁). They are orthogonal."""
    tail = steps.accumulated(values, poles[0], (1 - poles[0],))
    yield tail
    for before, pole in pairwise(poles):
        tail = steps.accumulated(tail, pole, np.array([-before, 1]) * (1 - pole) / (1 - before))
        yield tail


@lru_cache(maxsize=32)
def _laguerre_in_tails(n_constants: int) -> Floats:
    """The projection of each Laguerre function's impulse response on those of the tails, as function × tail."""
    dictionary = Dictionary(0, n_constants)
    length = int(20 * dictionary.time_constants[-1]) + 100
    # The trifle keeps the quick tails from the denormal numbers, with which processors are very slow.
    impulse, steps = np.eye(length, 1) + 1e-100, TimeSteps.unbroken(length)
    filters = [Filter(0, 1, one, order) for one in dictionary.time_constants for order in range(MOST_FUNCTIONS)]
    tails = np.hstack(list(_tails(impulse, dictionary.poles, steps)))
    return np.asarray(
        steps.filtered(impulse, filters)[:, 0].T @ tails * (1 + dictionary.poles) / (1 - dictionary.poles)
    )


@lru_cache(maxsize=256)
def shapes_at(dictionary: Dictionary, delay: int, most_filters: int) -> Catalogue:
    constants = dictionary.time_constants
    families = [[Shape(delay, n_single)] for n_single in range(1, MOST_SINGLE + 1)]
    families += [[Shape(delay, n_single, n_functions, one) for one in constants] for n_single, n_functions in TAILS]
    families += [[Shape(delay, n_single, slow_constant=np.inf)] for n_single in (0, 1)]
    families.append([Shape(delay, 0, 1, one, np.inf) for one in constants[:9]])
    pairs = [(quick, slow) for quick in constants[:9:2] for slow in constants[::2] if slow > 3.9 * quick]
    if most_filters > MOST_FUNCTIONS:
        families += [[Shape(delay, n_single, 1, *pair) for pair in pairs] for n_single in (0, 1)]
        families.append([Shape(delay, 0, n_even=length) for length in range(3, dictionary.n_lags - delay + 1)])
    return catalogue_of(dictionary, [one for one in families if one and len(one[0].filters) <= most_filters])


@lru_cache(maxsize=32)
def shapes_by_delay(dictionary: Dictionary) -> Catalogue:
    """A few simple shapes at every delay, which show near which delay the others are worth trying."""
    delays = range(dictionary.n_lags - MOST_SINGLE + 1)
    families = [[Shape(delay) for delay in delays]]
    families += [[Shape(delay, 0, 1, one) for delay in delays] for one in dictionary.time_constants[3:12:4]]
    families.append([Shape(delay, 0, slow_constant=np.inf) for delay in delays])
    return catalogue_of(dictionary, families)


@lru_cache(maxsize=64)
def swings_near(dictionary: Dictionary, delay: int) -> Catalogue:
    """With periods from 3 to about 100 steps, each fading within a third of a period or within one and a half.

    The dictionary has only their first lags. That suffices to start a search from.
    """
    poles = [(share * 2 * np.pi / angle, angle) for angle in 2 / 1.25 ** np.arange(16) for share in (0.35, 1.5)]
    delays = range(max(delay - 1, 0), min(delay + 2, dictionary.n_lags))
    return catalogue_of(
        dictionary, [[Shape(one, 0, 2, fading, angle=angle) for one in delays for fading, angle in poles]]
    )


def catalogue_of(dictionary: Dictionary, families: list[list[Shape]]) -> Catalogue:
    shapes = [shape for family in families for shape in family]
    filters = list(dict.fromkeys(one for shape in shapes for one in shape.filters))
    place = {one: number for number, one in enumerate(filters)}
    places = zip_longest(*([place[one] for one in shape.filters] for shape in shapes), fillvalue=len(filters))
    slowest = np.array([0 if one.angle else max(one.time_constant, one.slow_constant) for one in shapes])
    start = np.searchsorted([one.time_constant for one in dictionary.starts], slowest)
    lengths = [len(family) for family in families]
    return Catalogue(
        shapes=shapes,
        families=[range(*ends) for ends in pairwise([0, *accumulate(lengths)])],
        coordinates=np.vstack([coordinates(dictionary, filters), np.zeros(dictionary.width)]),
        places=np.array(list(places)),
        start=np.where(slowest > 0, start, -1),
        n_filters=np.repeat([len(family[0].filters) for family in families], lengths),
        n_derivatives=np.repeat([len(family[0].derivatives) for family in families], lengths),
        has_starts=np.repeat([bool(family[0].starts) for family in families], lengths),
        slowest=slowest,
        delays=np.array([shape.delay for shape in shapes]),
    )


def coordinates(dictionary: Dictionary, filters: list[Filter]) -> Floats:
    """A filter's first weights are its impulse response. The rest of it is a tail that has already run for m steps.

    That tail is row k of Aᵐ times the fresh Laguerre functions, for the function k and their transition A.
    """
    n_lags, constants = dictionary.n_lags, dictionary.time_constants
    impulse = np.eye(n_lags, 1)
    of_lags = TimeSteps.unbroken(n_lags).filtered(impulse, filters)[:, 0].T
    of_tails = np.zeros((len(filters), len(constants), MOST_FUNCTIONS))
    for own, one in zip(of_tails, filters, strict=True):
        if 0 < one.time_constant < np.inf and not one.angle:
            power = _transition_power(one.time_constant, n_lags - one.start)
            own[constants.index(one.time_constant)] = power[one.order]
    of_the_sum = [one.time_constant == np.inf for one in filters]
    return np.column_stack(
        [of_lags, of_tails.reshape(len(filters), -1) @ _laguerre_in_tails(len(constants)), of_the_sum]
    )


@lru_cache(maxsize=4096)
def _transition_power(time_constant: float, n_steps: int) -> Floats:
    return np.linalg.matrix_power(laguerre_transition(time_constant, MOST_FUNCTIONS), n_steps)

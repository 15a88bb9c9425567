"""The linear filters of which a response is made. Each turns a lasting rise by 1 into a final rise by 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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

"""What a discovery knows of each pair beyond its grade: delays, sizes, curves and controls."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.tails import critical_value

Pair = tuple[int, int]  # the effect and the cause
NO_CONTROL = -1


@dataclass(frozen=True)
class Sizes:
    """The response to a lasting change of one unit, from the horizon 0 on."""

    estimate: Floats
    lower: Floats
    upper: Floats
    clear_horizon: int | None  # the last at which it is clear
    settled: bool = True  # whether it is the same in all plausible causal orders

    @classmethod
    def of_the_var(cls, lasting: dict[str, Any], pair: Pair, alpha: float) -> "Sizes":
        """A size is clear if its interval lacks zero. One that stays so after Bonferroni's correction is preferred."""
        estimate, lower, upper = (lasting[name][:, pair[0], pair[1]] for name in ("estimate", "lower", "upper"))
        n_doublings = len(estimate).bit_length() + 1
        widening = critical_value(alpha / n_doublings) / critical_value(alpha)
        with np.errstate(invalid="ignore"):
            candidates = [np.flatnonzero(np.abs(lower + upper) > factor * (upper - lower)) for factor in (widening, 1)]
        clear_horizon = next((int(horizons[-1]) for horizons in candidates if len(horizons)), None)
        settled = bool(lasting["settled"][-1, pair[0], pair[1]])
        return cls(estimate, lower, upper, clear_horizon, settled)

    def at(self, horizon: int) -> tuple[float, float, float]:
        """In rising order."""
        return float(self.lower[horizon]), float(self.estimate[horizon]), float(self.upper[horizon])


@dataclass(frozen=True)
class Curve:
    """The response to a lasting change of one unit within each range of the cause, at one horizon."""

    bounds: Floats  # the cause's least value, the knots, and its largest value
    horizon: int
    slope: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Findings:
    """The matrices are as effect × cause. What is None was not kept by the release that stored the discovery."""

    inputs: list[int]
    delays: Ints
    sizes: dict[Pair, Sizes]  # of the edges
    links: list[tuple[int, int, float]]  # in no known direction, with their partial correlation
    targets: list[int] | None = None  # None if none were named
    curves: dict[Pair, Curve] | None = None
    tested: Flags | None = None
    strengths: Floats | None = None
    control_grades: Ints | None = None  # what each known-false pair would have had
    link_tests: list[list[float]] = field(default_factory=list)  # of each link: lower, upper and the p-value
    spreads: list[float] = field(default_factory=list)  # each series' standard deviation
    switch_steps: list[float] = field(default_factory=list)  # from off to on, for a series of two values; else 0

"""What a test is asked for, and what it gives."""

from dataclasses import dataclass

from ..base.arrays import Floats, Ints, Transform


@dataclass(frozen=True)
class Request:
    targets: Ints
    f: Transform = 3


@dataclass(frozen=True)
class Outcome:
    z_values: Floats  # lag × target × cause
    p_values: Floats
    order: list[int] | None = None  # the best causal order, if the test finds one

"""Recognise a column of numbers that counts rows or tells the time."""

import re
from collections.abc import Hashable

import numpy as np

from ..arrays import Floats, Ints

_TIME_WORDS = (
    "t|time|times|timestamp|datetime|date|dates|datum|zeit|epoch|period|step|frame|tick|sample|obs|row|index|"
    "year|yr|jahr|quarter|month|week|day|hour|minute|second|seconds"
)
_TIME_NAME = re.compile(rf"(^|[^a-z])({_TIME_WORDS})($|[^a-z])|^unnamed: \d+$")
# Seconds since 1970, from 1979 to 2065, and the same in thousandths and below.
_EPOCHS = [(3e8 * 1000**k, 3e9 * 1000**k) for k in range(4)]
FEWEST_ROWS = 8


def has_time_name(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.search(name.lower()))


def _share_of_even_steps(steps: Floats) -> float:
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) <= 0.02 * abs(usual))) if usual else 0.0


def is_progression(values: Floats, rows: Ints) -> bool:
    """Whether the values, which stand in the given rows, change by the same step in every row."""
    steps = np.diff(values) / np.diff(rows)
    return steps[0] != 0 and bool((np.abs(steps - steps[0]) <= 1e-6 * abs(steps[0])).all())


def is_clock(name: Hashable, values: Floats) -> bool:
    """Whether the column is a counter or a time: in order, reversed, shuffled, or starting again as months do."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_ROWS:
        return False
    steps, named = np.diff(values), has_time_name(name)
    monotone = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    years = values.min() > 1500 and values.max() < 2200 and np.isin(np.abs(steps), (0, 1)).all()
    if monotone and (named or years):
        return True
    if (
        monotone
        and (values % 1 == 0).all()
        and any(low < values.min() and values.max() < high for low, high in _EPOCHS)
    ):
        return bool(np.ptp(values) < 0.5 * values.min())
    enough = 0.7 if named or (monotone and (values % 1 == 0).all()) else 0.9
    return max(_share_of_even_steps(steps), _share_of_even_steps(np.diff(np.sort(values)))) >= enough


def clock_columns(names: list[Hashable], values: Floats) -> list[int]:
    """The columns of a table that `is_clock`. A look at the first rows spares most of them the full test."""
    head = values[:32]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(head, axis=0)
        drifting = np.abs(np.sign(steps).sum(axis=0)) >= 0.7 * len(steps)
        suspects = drifting | (head % 1 == 0).all(axis=0) | np.array([has_time_name(name) for name in names])
    return [int(i) for i in np.flatnonzero(suspects) if is_clock(names[i], values[:8192, i])]

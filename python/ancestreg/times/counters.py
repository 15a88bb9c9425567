"""Recognise a column of numbers that counts rows or tells the time."""

import re
from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from ..basics.arrays import Floats, Ints

_TIME_WORDS = (
    "t|time|times|timestamp|datetime|date|dates|datum|zeit|epoch|period|step|frame|tick|sample|obs|"
    "year|yr|jahr|quarter|month|week|day|hour|minute|second|seconds"
)
_ID_WORDS = "id|ids|idx|uid|rank|key|code"
_UNIT_WORDS = "id|subject|subj|participant|person|patient|unit|site|station|firm|country|session|trial|group|animal"
# Seconds since 1970, from 1979 to 2065, and the same in thousandths and below.
_EPOCHS = [(3e8 * 1000**k, 3e9 * 1000**k) for k in range(4)]
FEWEST_ROWS = 8


def _has_word(name: Hashable, words: str) -> bool:
    if not isinstance(name, str):
        return False
    return bool(re.search(rf"(^|[^a-z])({words})($|[^a-z])", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))


@lru_cache(maxsize=4096)
def has_time_name(name: Hashable) -> bool:
    return _has_word(name, _TIME_WORDS) and not _has_word(name, _ID_WORDS)


def has_id_name(name: Hashable) -> bool:
    return _has_word(name, _ID_WORDS)


@lru_cache(maxsize=4096)
def has_unit_name(name: Hashable) -> bool:
    """Whether it is named like a column that tells recordings apart."""
    return _has_word(name, _UNIT_WORDS)


def is_dated(values: Floats) -> bool:
    """Whether numbers that run one way are years, or seconds since 1970."""
    if values.min() > 1500 and values.max() < 2200:
        steps = np.abs(np.diff(values))
        return bool(np.isin(steps, (0, 1)).all() or (np.median(steps) <= 1 and _share_of_even_steps(steps, 0.15) > 0.9))
    is_epoch = any(low < values.min() and values.max() < high for low, high in _EPOCHS)
    return is_epoch and bool((values % 1 == 0).all() and np.ptp(values) < 0.5 * values.min())


def _share_of_even_steps(steps: Floats, tolerance: float = 0.02) -> float:
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) <= tolerance * abs(usual))) if usual else 0.0


def is_progression(values: Floats, rows: Ints) -> bool:
    """Whether the values, which stand in the given rows, change by the same step in every row."""
    steps = np.diff(values) / np.diff(rows)
    return steps[0] != 0 and bool((np.abs(steps - steps[0]) <= 1e-6 * abs(steps[0])).all())


def is_clock(name: Hashable, values: Floats) -> bool:
    """Whether the column is a counter or a time: in order, reversed, shuffled, or starting again as months do."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_ROWS:
        return False
    steps, named = (
        np.diff(values),
        has_time_name(name) or bool(re.fullmatch(r"row|index|unnamed: \d+", str(name).lower())),
    )
    monotone = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    if monotone and (named or is_dated(values)):
        return True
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

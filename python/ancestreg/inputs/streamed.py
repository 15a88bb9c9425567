"""What Dask frames and large Parquet files share: they are seen one piece at a time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..kernel.rows import Layout
from .calendar import ticks
from .roles import Roles, numbers_of
from .timeline import Timeline, arrange, checked_times, recording_numbers


@dataclass(frozen=True)
class Outline:
    """A piece's length, and its first and last time if its times are evenly spaced."""

    length: int
    ends: tuple[float, float] | None = None


def piece_values(piece: pd.DataFrame, names: list[Hashable]) -> Floats:
    return np.array([numbers_of(piece[name]) for name in names], dtype=float).T


def outline(piece: pd.DataFrame, roles: Roles) -> Outline:
    if roles.time is None or roles.groups is not None or not len(piece):
        return Outline(len(piece))
    times = roles.time.of(piece)
    plain = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) or times.dtype.kind in "fiu"
    if not plain or times.hasnans:
        return Outline(len(piece))
    numbers = ticks(times)
    steps = np.diff(numbers)
    even = not len(steps) or np.ptp(steps) <= 1e-3 * steps[0]
    return Outline(len(piece), (numbers[0], numbers[-1]) if even else None)


def timeline_of(outlines: Sequence[Outline], roles: Roles, read_keys: Callable[[], pd.DataFrame]) -> Timeline:
    """The time and groups columns, and no others, are brought together here; not even they if time runs evenly."""
    n_rows = sum(part.length for part in outlines)
    if roles.groups is None and (roles.time is None or _runs_evenly([part for part in outlines if part.length])):
        return Timeline(Layout.unbroken(n_rows))
    keys = read_keys()
    times = None if roles.time is None else checked_times(roles.time.of(keys), roles.time.name)
    recording = None if roles.groups is None else recording_numbers(roles.groups.of(keys), roles.groups.name)
    return arrange(n_rows, times, recording)


def key_columns(roles: Roles) -> list[Hashable]:
    return [key.name for key in (roles.groups, roles.time) if key is not None and key.level is None]


def _runs_evenly(outlines: list[Outline]) -> bool:
    ends = [part.ends for part in outlines if part.ends]
    if len(ends) < len(outlines):
        return False
    steps = [
        (last - first) / (part.length - 1)
        for part, (first, last) in zip(outlines, ends, strict=True)
        if part.length > 1
    ]
    steps += [later[0] - earlier[1] for earlier, later in pairwise(ends)]
    return bool(steps) and min(steps) > 0 and max(steps) <= 1.001 * min(steps)

"""What Dask frames and large Parquet files share: they are seen one piece at a time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..kernel.rows import Layout
from .calendar import ticks
from .roles import Key, Roles, Wishes
from .tables import timeline_of_frames
from .timeline import Timeline


@dataclass(frozen=True)
class Outline:
    """A piece's length, and its first and last time if its times are evenly spaced."""

    length: int
    ends: tuple[float, float] | None = None


def piece_values(piece: pd.DataFrame, roles: Roles) -> Floats:
    return np.array(roles.arrays(piece), dtype=float).T


def outline(piece: pd.DataFrame, roles: Roles) -> Outline:
    if len(roles.time) != 1 or roles.groups or not len(piece):
        return Outline(len(piece))
    times = roles.time[0].of(piece)
    plain = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) or times.dtype.kind in "fiu"
    if not plain or times.hasnans:
        return Outline(len(piece))
    numbers = ticks(times)
    steps = np.diff(numbers)
    even = not len(steps) or np.ptp(steps) <= 1e-3 * steps[0]
    return Outline(len(piece), (numbers[0], numbers[-1]) if even else None)


def timeline_of(
    outlines: Sequence[Outline], roles: Roles, wishes: Wishes, read_keys: Callable[[], pd.DataFrame]
) -> Timeline:
    """The time and groups columns, and no others, are brought together here; not even they if time runs evenly."""
    if not roles.groups and (
        not roles.time or (wishes.period == 1 and _runs_evenly([part for part in outlines if part.length]))
    ):
        return Timeline(Layout.unbroken(sum(part.length for part in outlines)))
    return timeline_of_frames([read_keys()], [roles], wishes)


def key_columns(keys: Sequence[Key]) -> list[Hashable]:
    return [key.name for key in keys if key.level is None]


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

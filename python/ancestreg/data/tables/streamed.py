"""What Dask frames and large Parquet files share: they are seen one piece at a time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.rows import Layout
from ..times.calendar import ticks
from ..times.timeline import Timeline, even_timeline
from .frames import Key, Roles
from .in_memory import timeline_of_frames
from .roles import DataArguments


@dataclass(frozen=True)
class PieceSpan:
    """A piece's length, and its first and last time if its times are evenly spaced."""

    length: int
    ends: pd.Index | None = None


def piece_values(piece: pd.DataFrame, roles: Roles) -> Floats:
    return np.array(roles.arrays(piece), dtype=float).T


def piece_span(piece: pd.DataFrame, roles: Roles) -> PieceSpan:
    if len(roles.time) != 1 or roles.groups or not len(piece):
        return PieceSpan(len(piece))
    times = roles.time[0].of(piece)
    plain = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) or times.dtype.kind in "fiu"
    if not plain or times.hasnans:
        return PieceSpan(len(piece))
    numbers = ticks(times)
    steps = np.diff(numbers)
    even = not len(steps) or np.ptp(steps) <= 1e-3 * steps[0]
    return PieceSpan(len(piece), times[[0, -1]] if even else None)


def timeline_of(
    piece_spans: Sequence[PieceSpan], roles: Roles, arguments: DataArguments, read_keys: Callable[[], pd.DataFrame]
) -> Timeline:
    """The time and groups columns, and no others, are brought together here; not even they if time runs evenly."""
    n_rows, filled = sum(part.length for part in piece_spans), [part for part in piece_spans if part.length]
    if not roles.groups and not roles.time:
        return Timeline(Layout.unbroken(n_rows))
    if not roles.groups and arguments.period == 1 and _runs_evenly(filled, arguments.has_waves):
        first, last = filled[0].ends, filled[-1].ends
        assert first is not None and last is not None
        return even_timeline(n_rows, first[:1].append(last[1:]))
    return timeline_of_frames([read_keys()], [roles], arguments)


def key_columns(keys: Sequence[Key]) -> list[Hashable]:
    return [key.name for key in keys if key.level is None]


def _runs_evenly(piece_spans: list[PieceSpan], has_waves: bool) -> bool:
    """Seasons follow the clock on the wall, which does not run evenly in a zone."""
    even = [part.ends for part in piece_spans if part.ends is not None]
    ends = [ticks(one) for one in even if not (has_waves and getattr(one, "tz", None))]
    if len(ends) < len(piece_spans):
        return False
    steps = [
        (last - first) / (part.length - 1)
        for part, (first, last) in zip(piece_spans, ends, strict=True)
        if part.length > 1
    ]
    steps += [later[0] - earlier[1] for earlier, later in pairwise(ends)]
    return bool(steps) and min(steps) > 0 and max(steps) <= 1.001 * min(steps)

"""Tables in which each series has its own column of times, so that a line does not pair their values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Ints
from ...base.column import Column
from ...errors import DataError
from .counters import FEWEST_ROWS
from .dates import as_times
from .names import names_only_time
from .steps import as_numbers, usual_distance


@dataclass(frozen=True)
class TimedColumns:
    """A column of times, and the columns up to the next one."""

    time: Column
    times: pd.Index  # those that are not missing
    rows: Ints  # where these stand
    columns: list[Column]


def own_times(columns: Sequence[Column]) -> list[TimedColumns]:
    """The table in blocks, if it has several whose times are a whole step apart in some line. Otherwise nothing."""
    may_be_times = [one.kind == "date" or (one.kind == "number" and names_only_time(one.name)) for one in columns]
    starts = [place for place, is_one in enumerate(may_be_times) if is_one and not (place and may_be_times[place - 1])]
    parts = [list(columns[start:end]) for start, end in zip(starts, [*starts[1:], None], strict=False)]
    if len(parts) < 2 or not all(any(one.kind == "number" for one in part[1:]) for part in parts):
        return []
    blocks = [block for part in parts if (block := _timed(part))]
    if len(blocks) < len(parts) or len({block.times.dtype.kind.replace("i", "f") for block in blocks}) > 1:
        return []
    by_line = pd.DataFrame({place: pd.Series(as_numbers(one.times), one.rows) for place, one in enumerate(blocks)})
    are_apart = (by_line.max(axis=1) - by_line.min(axis=1)) >= 0.99 * min(usual_distance(one.times) for one in blocks)
    overlap = by_line.min().max() < by_line.max().min()
    return blocks if overlap and are_apart.any() else []


def _timed(part: list[Column]) -> TimedColumns | None:
    """None unless its first column runs one way, as the times of a recording do."""
    try:
        times, *others = (_as_index(one) for one in part[:2])
    except DataError:
        return None
    has_a_clock = times.dtype.kind == "M" and others[0].dtype.kind == "m"
    times = times + others[0] if has_a_clock else times
    rows = np.flatnonzero(times.notna())
    directions = np.sign(np.diff(as_numbers(times[rows])))
    if len(rows) < FEWEST_ROWS or abs(directions.mean()) < 0.99:
        return None
    return TimedColumns(part[0], times[rows], rows, part[1 + has_a_clock :])


def _as_index(column: Column) -> pd.Index:
    values = pd.Index(column.values())
    times = as_times(values, column.name) if column.kind == "date" else None
    return values if times is None else times

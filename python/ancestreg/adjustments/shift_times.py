"""Where the time of a level shift lies among the rows."""

import datetime
import re
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..basics.phrases import quoted
from ..data.series import CheckedSeries
from ..errors import DataError
from ..kernel.rows import Layout
from ..times.timeline import time_text

_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)([./-])(\d\d?)\2\d{2,4}\b")


def time_at(position: int, series: CheckedSeries) -> Any:
    """Without a time or numbers as row labels, it is the position itself."""
    has_numbers_as_labels = pd.api.types.is_numeric_dtype(series.times(np.arange(1)).dtype)
    if series.timeline.time_at is None and not has_numbers_as_labels:
        return position
    return label_at(position, series)


def label_at(position: int, series: CheckedSeries) -> Any:
    return series.times(np.array([_first_row(series.source.layout, position)]))[0]


def _first_row(layout: Layout, position: int) -> int:
    """Of those at the position, or else at the next that has one."""
    last_positions = layout.position + np.diff(layout.starts, append=layout.n_rows) - 1
    earliest = np.where(last_positions >= position, np.maximum(layout.position, position), np.inf)
    stretch = int(earliest.argmin())
    return int(layout.starts[stretch] + earliest[stretch] - layout.position[stretch])


def shift_positions(times: Sequence[Any], series: CheckedSeries, skips_outside: bool = False) -> list[int]:
    """For each time, the first position whose time is not before it."""
    if not times:
        return []
    layout = series.source.layout
    positions = range(int(layout.position.min()), layout.last_position + 1)
    first, last = time_at(positions[0], series), time_at(positions[-1], series)
    found = set()
    for time in times:
        try:
            wanted = _like(time, first)
            is_inside = first < wanted <= last
        except (TypeError, ValueError):
            raise ValueError(
                f'shifts must be "auto", or times like those of the data ({time_text(first)}), not {time!r}.'
            ) from None
        if is_inside:
            found.add(positions[bisect_left(positions, wanted, key=lambda position: time_at(position, series))])
        elif not skips_outside:
            raise DataError(
                f"The shift at {quoted(time_text(wanted))} is outside the data, which run from {time_text(first)} "
                f"to {time_text(last)}. Give the first time that has the new level."
            )
    return sorted(found)


def _like(time: Any, example: Any) -> Any:
    """The user's time in the type of the data's."""
    if isinstance(example, pd.Timestamp):
        stamp = _as_stamp(time)
        if stamp.tz is not None and example.tz is not None:
            return stamp
        # An hour that the clock repeats means its first pass. An offset such as +01:00 names the second.
        return stamp.tz_localize(example.tz, ambiguous=True, nonexistent="shift_forward")
    if isinstance(example, pd.Timedelta):
        return pd.Timedelta(seconds=float(time)) if isinstance(time, Real) else pd.Timedelta(time)
    if isinstance(time, bool):
        raise TypeError
    return time if isinstance(example, tuple) else float(time)


def _as_stamp(time: Any) -> pd.Timestamp:
    if isinstance(time, pd.Period):
        return time.to_timestamp()
    if isinstance(time, str):
        return stamp_of_text(time)
    if isinstance(time, datetime.date | np.datetime64):
        return pd.Timestamp(time)
    raise TypeError


def stamp_of_text(text: str, dayfirst: bool | None = None) -> pd.Timestamp:
    """With dots, the day comes first. With slashes or dashes the month does, with a warning if either could."""
    parts = _DAY_AND_MONTH.match(text)
    if parts is None or max(int(parts[1]), int(parts[3])) > 12:
        return pd.Timestamp(text)
    stamp = pd.to_datetime(text, dayfirst=parts[2] == "." if dayfirst is None else dayfirst)
    if dayfirst is None and parts[2] != "." and stamp.day != stamp.month:
        message = f"The shift at {quoted(text)} was read as {stamp:%d %B %Y}. To be sure, write it as year-month-day."
        warnings.warn(message, stacklevel=2)
    return stamp

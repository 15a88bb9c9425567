"""A time that the user gives as an argument, in the type of the data's times."""

import datetime
import re
import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..basics.phrases import quoted

_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)([./-])(\d\d?)\2\d{2,4}\b")


def like(time: Any, example: Any) -> Any:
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
        message = f"The time {quoted(text)} was read as {stamp:%d %B %Y}. To be sure, write it as year-month-day."
        warnings.warn(message, stacklevel=2)
    return stamp

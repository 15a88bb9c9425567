"""Dates of whatever type: columns that hold them, and times that are given as arguments."""

import datetime
import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.phrases import quoted
from .calendar import dates_of
from .date_texts import looks_like_date, parse_dates

_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)([./-])(\d\d?)\2\d{2,4}\b")


def compact_dates(numbers: Floats | Ints) -> pd.Index | None:
    """Numbers such as 202401, 20240131 or 202401312359 as dates, if all of them are that. So are 2024.01 and 20241."""
    if len(numbers) > 4 and 17_000 < numbers[0] < 24_000:
        year, quarter = np.divmod(numbers, 10)
        if set(np.unique(quarter)) == {1, 2, 3, 4} and 0 < np.ptp(year) < len(numbers):
            return dates_of(year, 3 * quarter - 2)
    if len(numbers) > 12 and 1000 < numbers[0] < 2400 and numbers[0] % 1:
        hundredths = np.rint(100 * numbers)
        has_two_decimals = (np.abs(100 * numbers - hundredths) < 0.05).all()
        n_distinct_months = len(set(hundredths % 100))
        if np.ptp(numbers) > 0.5 and has_two_decimals and n_distinct_months > 3:
            dates = dates_of(hundredths // 100, hundredths % 100)
            return None if dates.hasnans else dates
    for fields in range(1, 6) if len(numbers) and numbers[0] > 170_000 else ():
        one_year = 100**fields
        are_years = 1700 * one_year < numbers.min() and numbers.max() < 2400 * one_year
        if are_years and (numbers % 1 == 0).all():
            whole = numbers.astype(np.int64) * 100 ** (5 - fields)
            month, day, hour, minute, second = (whole // 100**place % 100 for place in range(4, -1, -1))
            seconds = 3600 * hour + 60 * minute + second
            dates = dates_of(whole // 100**5, month, day + (fields == 1), seconds)
            is_a_clock = hour.max() <= 24 and max(minute.max(), second.max()) < 60
            if not dates.hasnans and is_a_clock:
                return dates
    return None


def clock_numbers(numbers: Floats | Ints) -> pd.TimedeltaIndex | None:
    """Numbers such as 0859 or 085930 as times of day, if that closes the jumps at the full hours."""
    is_in_the_day = (numbers >= 0) & (numbers <= 240_000)
    if len(numbers) < 3 or not is_in_the_day.all() or (numbers % 1).any():
        return None
    hhmmss = numbers.astype(np.int64) * (100 if numbers.max() <= 2400 else 1)
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    if max(minutes.max(), seconds.max()) >= 60:
        return None
    of_day = 3600 * hours + 60 * minutes + seconds

    def n_uneven(steps: Any) -> int:
        return int(np.count_nonzero(steps != np.median(steps))) if len(steps) else 0

    closes_hours = n_uneven(np.diff(np.unique(of_day))) < n_uneven(np.diff(np.unique(hhmmss)))
    closes_midnight = n_uneven(np.mod(np.diff(of_day), 86_400, dtype=np.int64)) < n_uneven(np.diff(hhmmss))
    return pd.to_timedelta(of_day, unit="s") if closes_hours or closes_midnight else None


def as_times(values: pd.Index, name: Hashable) -> pd.Index | None:
    """`values` as dates or durations; None if they are neither."""
    if isinstance(values, pd.CategoricalIndex):
        values = values.astype(object)
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
        return values
    if pd.api.types.is_numeric_dtype(values.dtype):
        return None
    known = values.dropna()
    if not len(known):
        return None
    first = known[0]
    if isinstance(first, str):
        texts = values.astype(object).fillna("").astype(str).tolist()
        return parse_dates(texts, name) if looks_like_date(first) else None
    if hasattr(first, "calendar") and len(known) == len(values):
        # cftime's calendars have days that ours lacks, and lack others. Durations keep their neighbours.
        origin = first.replace(year=2000, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return pd.TimedeltaIndex(np.array([time - origin for time in values], dtype="timedelta64[us]"))
    if isinstance(first, datetime.time):
        return parse_dates([time.isoformat() if isinstance(time, datetime.time) else "" for time in values], name)
    if hasattr(first, "toordinal") or hasattr(first, "total_seconds"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            objects = values.astype(object)
            if hasattr(first, "total_seconds"):
                return pd.Index(pd.to_timedelta(objects))
            zone = getattr(first, "tzinfo", None)
            dates = pd.to_datetime(objects, utc=zone is not None)
            return pd.Index(dates if zone is None else dates.tz_convert(zone))
    return None


def holds_dates(values: pd.Index | pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(values.dtype):
        return False
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    first = next(iter(values.dropna()), None)
    return (
        looks_like_date(first)
        if isinstance(first, str)
        else hasattr(first, "toordinal") or isinstance(first, datetime.time)
    )


def names_a_time(text: str) -> bool:
    for read in (float, pd.Timestamp, pd.Timedelta):
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.simplefilter("ignore")
            read(text)
            return bool(re.search(r"\d", text))
    return False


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
    is_a_date = isinstance(time, datetime.date | np.datetime64) or (isinstance(time, str) and looks_like_date(time))
    if is_a_date and isinstance(example, float) and 1500 < example < 2200:
        return _in_years(_as_stamp(time))
    return time if isinstance(example, tuple) else float(time)


def _in_years(stamp: pd.Timestamp) -> float:
    """As R's `ts` counts them: each month is a twelfth."""
    return float(stamp.year + (stamp.month - 1 + (stamp.day - 1) / stamp.days_in_month) / 12)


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

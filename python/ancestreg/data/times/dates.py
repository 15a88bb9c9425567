"""Dates of whatever type, and one time from one column or from several.

That covers the dates of pandas, NumPy, Arrow and cftime, numbers such as 20240131, the parts of a date in columns of
their own, and times that are given as arguments.
"""

import datetime
import re
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.errors import DataError
from ...base.phrases import names_listed, quoted
from .calendar import SECONDS, dates_of, week_start
from .date_texts import looks_like_date, parse_dates
from .names import part_of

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
        return pd.Period(time).to_timestamp() if re.fullmatch(r"\d{4}-?Q[1-4]", time) else stamp_of_text(time)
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


_CLOCK = ("hour", "minute", "second")


@dataclass(frozen=True)
class Times:
    values: pd.Index  # dates, durations or numbers
    local: pd.DatetimeIndex | None = None  # what the clock on the wall shows, if `values` does not tell
    cycle: Ints | None = None  # for several columns that are no calendar: the step of the last one
    label: Any = None  # for the same: what the rows say


def checked_times(values: pd.Index, name: Hashable) -> pd.Index:
    """A time column as dates, durations or numbers."""
    label = "The time index" if name is None else f"The time column {quoted(name)}"
    times = as_times(values, name)
    if times is None:
        if not pd.api.types.is_numeric_dtype(values.dtype):  # as in a factor of years
            numbers = pd.to_numeric(values.astype(object), errors="coerce")
            values = values if (numbers.isna() & values.notna()).any() else numbers
        if not pd.api.types.is_numeric_dtype(values.dtype) or pd.api.types.is_bool_dtype(values.dtype):
            raise DataError(
                f"{label} holds neither dates nor numbers ({quoted(values[0])}). Convert it to one of these."
            )
        exact = pd.api.types.is_integer_dtype(values.dtype) and not values.hasnans
        numbers = values.to_numpy(dtype=np.int64) if exact else values.to_numpy(dtype=float, na_value=np.nan)
        times = compact_dates(numbers)
        if times is None:
            times = pd.Index(numbers if exact else np.where(np.isinf(numbers), np.nan, numbers))
    if times.hasnans:
        raise DataError(f"{label} has no value in row {int(np.argmax(times.isna())) + 1}. Fill it in, or drop the row.")
    return times


def times_of(columns: Sequence[pd.Index], names: Sequence[Hashable]) -> Times:
    """The slowest column comes first."""
    parts = [checked_times(values, name) for values, name in zip(columns, names, strict=True)]
    times = _alone(parts[0], names[0]) if len(parts) == 1 else _on_the_calendar(parts, names)
    if times is None:
        return _counted(parts, names)
    if times.hasnans:
        row = int(np.argmax(times.isna()))
        raise DataError(
            f"The columns {names_listed(names)} make no date in row {row + 1} "
            f"({', '.join(f'{part[row]:g}' for part in parts)}). Correct it, or drop the row."
        )
    return Times(times.rename(names[0] if len(names) == 1 else "time"))


def _alone(times: pd.Index, name: Hashable) -> pd.Index:
    """The time that one column tells. Times of day that pass midnight go on into the next day."""
    if times.dtype.kind in "fiu" and part_of(name) != "year":
        clock = clock_numbers(times.to_numpy())
        times = times if clock is None else clock
    day = pd.Timedelta(days=1)
    if not isinstance(times, pd.TimedeltaIndex) or len(times) < 3 or times.max() > day or not times.is_unique:
        return times
    steps = np.diff(times / day)
    usual = np.median(steps)
    at_midnight = np.abs(steps + np.sign(usual) - usual) <= 5 * abs(usual)
    at_midnight &= np.abs(steps) > 0.5
    turns_round = (steps[~at_midnight] * usual < 0).any()
    if at_midnight.sum() != 1 or turns_round:
        return times
    is_next_day = np.concatenate([[0], np.cumsum(at_midnight)]) == (usual > 0)
    return times + pd.to_timedelta(is_next_day.astype(int), unit="D")


def _on_the_calendar(parts: list[pd.Index], names: Sequence[Hashable]) -> pd.Index | None:
    """None if the columns make no date and no duration."""
    first = parts[0]
    if isinstance(first, pd.DatetimeIndex) and isinstance(parts[1], pd.TimedeltaIndex) and len(parts) == 2:
        return first + parts[1]
    kinds = _kinds_of_parts(parts, names)
    has_times = any(part.dtype.kind in "mM" for part in parts[1:])
    if has_times or None in kinds[1:] or len(set(kinds)) < len(kinds):
        return None
    value = {kind: part.to_numpy() for kind, part in zip(kinds, parts, strict=True)}
    if "hour" in value and "minute" not in value and value["hour"].max() > 24 and kinds[0] != "hour":  # such as 1830
        value["hour"], value["minute"] = np.divmod(value["hour"], 100)
    seconds = sum(value[kind] * SECONDS[kind] for kind in _CLOCK if kind in value)

    if isinstance(first, pd.DatetimeIndex):
        are_of_the_clock = set(kinds[1:]) <= set(_CLOCK)
        return first + pd.to_timedelta(seconds, unit="s") if are_of_the_clock else None
    if set(kinds) <= {"day", *_CLOCK}:
        return pd.to_timedelta(seconds + SECONDS["day"] * value.get("day", 0), unit="s")
    if kinds[0] != "year":
        return None
    year = value["year"]
    if year.max() < 100:
        year = year + np.where(year < 50, 2000, 1900)
    if kinds[1] in ("day", "day of year"):
        days_since_new_year = value[kinds[1]] - 1
    elif kinds[1] == "week":
        days_since_new_year = week_start(year, value["week"]) + value.get("day", 1) - 1
    else:
        month = value["month"] if "month" in value else 3 * value.get("quarter", 1) - 2
        return dates_of(year, month, value.get("day", 1), seconds)
    return dates_of(year, seconds=seconds + SECONDS["day"] * days_since_new_year)


def _kinds_of_parts(parts: list[pd.Index], names: Sequence[Hashable]) -> list[str | None]:
    kinds: list[str | None] = []
    for name in names:
        is_second_mm = part_of(name) == "month" and "hour" in kinds
        kinds.append("minute" if is_second_mm else part_of(name))
    if kinds[0] == "year" and kinds[1] is None and parts[1].dtype.kind in "fiu" and parts[1].min() == 1:
        kinds[1] = {4: "quarter", 12: "month"}.get(parts[1].max())
    return kinds


def _counted(parts: list[pd.Index], names: Sequence[Hashable]) -> Times:
    """Nothing says that the last prompt of a day and the first of the next are neighbours, so a gap lies between."""
    total: Any = 0
    for part in parts:
        distinct, codes = np.unique(part.to_numpy() if part.dtype.kind in "fiu" else part.asi8, return_inverse=True)
        apart = np.diff(distinct)
        skips = np.clip(np.rint(apart / np.median(apart)), 1, 2) if len(apart) else apart
        steps = np.concatenate([[0], np.cumsum(skips)]).astype(np.int64)[codes]
        total = total * (steps.max() + 2) + steps
    return Times(pd.Index(total), cycle=steps, label=pd.MultiIndex.from_arrays(parts, names=names))

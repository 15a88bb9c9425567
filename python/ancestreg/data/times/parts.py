"""One time from one column or from several."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Ints
from ...base.phrases import names_listed, quoted
from ...errors import DataError
from .calendar import dates_of, week_start
from .dates import as_times, clock_numbers, compact_dates
from .names import part_of

_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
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
    seconds = sum(value[kind] * _SECONDS[kind] for kind in _CLOCK if kind in value)

    if isinstance(first, pd.DatetimeIndex):
        are_of_the_clock = set(kinds[1:]) <= set(_CLOCK)
        return first + pd.to_timedelta(seconds, unit="s") if are_of_the_clock else None
    if set(kinds) <= set(_SECONDS):
        return pd.to_timedelta(seconds + _SECONDS["day"] * value.get("day", 0), unit="s")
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
    return dates_of(year, seconds=seconds + _SECONDS["day"] * days_since_new_year)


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

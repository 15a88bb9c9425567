"""A file's columns of time, as its index."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.column import Column
from ...base.phrases import argument, quoted
from ...errors import DataError
from ..times.counters import CLOCK_STEPS, runs_one_way
from ..times.dates import compact_dates
from ..times.names import UNITS_BELOW_A_DAY, has_time_name, words_of
from ..times.parts import Times, times_of
from ..times.steps import as_numbers


def is_duration(column: Column) -> bool:
    try:
        return column.kind == "date" and column.values().dtype.kind == "m"
    except DataError:
        return False


def repeats_the_clock(durations: Column, time: list[Column]) -> bool:
    """Whether a column is the time of day of a time column plus a constant, as the end of each row's span is.

    A change of the clock may break that in a few rows. Without a time, it is a clock if it runs one way.
    """
    if not time:
        return runs_one_way(as_numbers(durations.values().dropna()))
    for column in (column for column in time if column.kind == "date"):
        clock = column.values()
        if clock.dtype.kind == "M":
            clock = clock - clock.normalize()
        offsets = pd.Series((durations.values() - clock) % pd.Timedelta(days=1)).dropna()
        if clock.nunique() > 1 and offsets.value_counts().max() >= 0.99 * len(offsets):
            return True
    return False


def in_hours(column: Column, notes: list[str]) -> Column:
    notes.append(f"{quoted(column.name)} in hours")
    return replace(column, kind="number", values=lambda: np.asarray(column.values() / pd.Timedelta(hours=1)))


def index_of(columns: list[Column], notes: list[str]) -> tuple[pd.Index, Times]:
    names, parts = [column.name for column in columns], [_values(column, notes) for column in columns]
    times = times_of(parts, names)
    if times.label is not None:
        return times.label, times
    if len(columns) > 1 and columns[0].kind == "number":
        return times.values.rename("date" if times.values.dtype.kind == "M" else "time"), times
    # The fit knows a numeric index as a time by its name.
    is_known = times.values.dtype.kind in "mM" or has_time_name(names[0])
    return times.values.rename(names[0] if is_known else "time"), times


def _values(column: Column, notes: list[str]) -> pd.Index:
    if column.kind not in ("date", "number"):
        raise DataError(
            f"The time column {quoted(column.name)} holds neither dates nor numbers. Give its form with "
            f"{argument('date_format')}."
        )
    values = column.values()
    if column.kind == "date":
        return values
    has_the_name = column.name.lower() in ("date", "datum", "datetime")
    # No other unit of time is counted in the steps that a day is divided by, such as twenty-fourths.
    seconds = 86_400 * np.median(np.abs(np.diff(values))) if len(values) > 1 else 0
    is_a_clock_step = seconds > 1 and np.abs(CLOCK_STEPS - seconds).min() < 0.01 and 86_400 / round(seconds) % 3 == 0
    are_days = has_the_name or (is_a_clock_step and not words_of(column.name) & UNITS_BELOW_A_DAY)
    if are_days and values.min() > 10_000 and values.max() < 80_000 and compact_dates(values) is None:
        notes.append("dates as a spreadsheet's day numbers")
        return pd.to_datetime(values, unit="D", origin=column.day_zero).round("s")
    are_integers = np.abs(values).max() < 2**62 and (values % 1 == 0).all()
    return pd.Index(values.astype(np.int64) if are_integers else values)

"""Which of a file's columns tell the time."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..arguments import position_of
from ..arrays import Floats
from ..errors import DataError
from ..inputs.counters import has_time_name, is_clock
from ..inputs.dates import compact_dates
from ..phrases import names_listed, quoted
from .columns import Column

_CALENDAR_PARTS = {
    **dict.fromkeys(("year", "yr", "jahr"), "year"),
    **dict.fromkeys(("month", "mon", "monat"), "month"),
    **dict.fromkeys(("day", "tag"), "day"),
    **{part: part for part in ("quarter", "hour", "minute")},
}


@dataclass(frozen=True)
class FoundTime:
    times: pd.Index | None = None
    used: list[str] = field(default_factory=list)


def counter_values(column: Column) -> Floats | None:
    """The column's numbers, if they count rows or tell the time."""
    if column.kind != "number":
        return None
    try:
        values: Floats = column.values()
    except DataError:
        return None
    dated = compact_dates(values) is not None and abs(np.sign(np.diff(values)).mean()) > 0.9
    return values if dated or is_clock(column.name, values) else None


def find_time(columns: list[Column], wanted: str | bool | None, series: list[str], notes: list[str]) -> FoundTime:
    """`series` holds the names that the user wants as series, which therefore are no time."""
    if wanted is False:
        return FoundTime()
    if wanted is not None:
        found = _named(columns[position_of(wanted, [column.name for column in columns], "time column")], notes)
    else:
        others = [column for column in columns if column.name not in series or column.kind == "date"]
        found = _from_dates(others) or _from_parts(others) or _from_counters(others, notes) or FoundTime()
    notes.append(
        f"time in {names_listed(found.used)}" if found.used else "no time column, so the rows are taken as oldest first"
    )
    return found


def _named(column: Column, notes: list[str]) -> FoundTime:
    if column.kind == "date":
        return FoundTime(column.values(), [column.name])
    if column.kind != "number":
        raise DataError(
            f"The time column {quoted(column.name)} holds neither dates nor numbers. Give its form with date_format."
        )
    values = column.values()
    times = compact_dates(values)
    if (
        times is None
        and column.name.lower() in ("date", "datum", "datetime")
        and values.min() > 10_000
        and values.max() < 80_000
    ):
        times = pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
        notes.append("dates as a spreadsheet's day numbers")
    if times is None:
        times = pd.Index(
            values.astype(np.int64) if (values % 1 == 0).all() and np.abs(values).max() < 2**62 else values
        )
    # The fit knows a numeric index as a time by its name.
    is_known = isinstance(times, pd.DatetimeIndex) or has_time_name(column.name)
    return FoundTime(times.rename(column.name if is_known else "time"), [column.name])


def _from_dates(columns: list[Column]) -> FoundTime | None:
    dated = {column.name: column for column in columns if column.kind == "date"}
    if not dated:
        return None
    if len(dated) == 1:
        return _named(next(iter(dated.values())), [])
    if len(dated) == 2:
        days, hours = sorted((column.values() for column in dated.values()), key=lambda times: times.dtype.kind)
        if isinstance(days, pd.DatetimeIndex) and isinstance(hours, pd.TimedeltaIndex):
            return FoundTime((days + hours).rename(days.name), list(dated))
    raise DataError(
        f"The columns {names_listed(dated)} all hold dates. Name the one that orders the rows with the argument time."
    )


def _from_parts(columns: list[Column]) -> FoundTime | None:
    parts = {
        _CALENDAR_PARTS[c.name.lower()]: c for c in columns if c.kind == "number" and c.name.lower() in _CALENDAR_PARTS
    }
    if "year" not in parts or not {"month", "quarter"} & set(parts):
        return None
    values = {part: column.values() for part, column in parts.items()}
    if "quarter" in values:
        values.setdefault("month", 3 * values.pop("quarter") - 2)
    times = pd.to_datetime(pd.DataFrame({"day": 1} | values), errors="coerce")
    return FoundTime(pd.DatetimeIndex(times, name="date"), [column.name for column in parts.values()])


def _from_counters(columns: list[Column], notes: list[str]) -> FoundTime | None:
    # Row names keep an order from before the table was sorted, so they never decide.
    counters = [(c, values) for c in columns if not c.row_names and (values := counter_values(c)) is not None]
    unique = [(column, values) for column, values in counters if len(np.unique(values)) == len(values)]
    if any((np.argsort(values) != np.argsort(unique[0][1])).any() for _, values in unique):
        raise DataError(
            f"The columns {names_listed(column.name for column, _ in unique)} all look like a time or a row "
            "counter, but "
            "order the rows differently. Name the right one with the argument time."
        )
    candidates = sorted((column for column, _ in unique), key=lambda column: not has_time_name(column.name))
    # A time that repeats is taken too: it needs groups, and the refusal that follows says so. A month alone is no time.
    cyclic = ("quarter", "month", "week", "hour", "minute")
    candidates += [
        c for c, _ in counters if has_time_name(c.name) and not any(part in c.name.lower() for part in cyclic)
    ]
    return _named(candidates[0], notes) if candidates else None

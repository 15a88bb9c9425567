"""A file's columns, handed to the one rule for the time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..basics.arguments import positions_of
from ..basics.phrases import names_listed, quoted
from ..errors import DataError
from ..times import rule as time_rule
from ..times.counters import has_time_name
from ..times.dates import compact_dates
from ..times.parts import Times, times_of
from .shapes import Column


def candidate(column: Column) -> time_rule.Candidate:
    return time_rule.Candidate(column.name, column.kind == "date", lambda: pd.Index(column.values(), copy=False))


def time_columns(columns: list[Column], wanted: Any, series: list[str], notes: list[str]) -> list[Column]:
    """`series` holds the names that the user wants as series, which therefore are no time."""
    if wanted is False:
        return []
    if wanted is not None:
        found = [columns[i] for i in positions_of(wanted, [column.name for column in columns], "time column")]
    else:
        # Row names keep an order from before the table was sorted, so they never decide.
        free = [c for c in columns if c.kind == "date" or (c.kind == "number" and not _are_row_names(c))]
        offered = {candidate(c): c for c in free if c.name not in series or (c.kind == "date" and not is_duration(c))}
        found = [offered[one] for one in time_rule.find_time(list(offered), in_file=True)]
    names = names_listed(column.name for column in found)
    notes.append(f"time in {names}" if found else "no time column, so the rows are taken as oldest first")
    return found


def _are_row_names(column: Column) -> bool:
    return column.row_names and compact_dates(column.values()) is None


def is_duration(column: Column) -> bool:
    try:
        return column.kind == "date" and column.values().dtype.kind == "m"
    except DataError:
        return False


def in_hours(column: Column, notes: list[str]) -> Column:
    notes.append(f"{quoted(column.name)} in hours")
    return replace(column, kind="number", values=lambda: np.asarray(column.values() / pd.Timedelta(hours=1)))


def index_of(columns: list[Column], notes: list[str]) -> tuple[pd.Index, Times]:
    names, parts = [column.name for column in columns], [_values(column, notes) for column in columns]
    times = times_of(parts, names)
    if times.label is not None:
        return times.label.set_names(names), times
    if len(columns) > 1 and columns[0].kind == "number":
        return times.values.rename("date" if times.values.dtype.kind == "M" else "time"), times
    # The fit knows a numeric index as a time by its name.
    is_known = times.values.dtype.kind in "mM" or has_time_name(names[0])
    return times.values.rename(names[0] if is_known else "time"), times


def _values(column: Column, notes: list[str]) -> pd.Index:
    if column.kind not in ("date", "number"):
        raise DataError(
            f"The time column {quoted(column.name)} holds neither dates nor numbers. Give its form with date_format."
        )
    values = column.values()
    if column.kind == "date":
        return values
    if column.name.lower() in ("date", "datum", "datetime") and values.min() > 10_000 and values.max() < 80_000:
        notes.append("dates as a spreadsheet's day numbers")
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
    return pd.Index(values.astype(np.int64) if np.abs(values).max() < 2**62 and (values % 1 == 0).all() else values)

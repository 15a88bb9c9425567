"""A file's columns, handed to the one rule for the time."""

from typing import Any

import numpy as np
import pandas as pd

from ..arguments import positions_of
from ..errors import DataError
from ..inputs import time_rule
from ..inputs.counters import has_time_name
from ..inputs.parts import Times, times_of
from ..phrases import names_listed, quoted
from .columns import Column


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
        free = [
            c for c in columns if c.kind == "date" or (c.kind == "number" and c.name not in series and not c.row_names)
        ]
        offered = {candidate(column): column for column in free}
        found = [offered[one] for one in time_rule.find_time(list(offered), in_file=True)]
    names = names_listed(column.name for column in found)
    notes.append(f"time in {names}" if found else "no time column, so the rows are taken as oldest first")
    return found


def index_of(columns: list[Column], notes: list[str]) -> tuple[pd.Index, Times]:
    names, parts = [column.name for column in columns], [_values(column, notes) for column in columns]
    times = times_of(parts, names)
    if times.label is not None:
        return times.label.set_names(names), times
    if len(columns) > 1 and columns[0].kind == "number":
        return times.values.rename("date" if times.values.dtype.kind == "M" else "time"), times
    # The fit knows a numeric index as a time by its name.
    return times.values.rename(
        names[0] if times.values.dtype.kind in "mM" or has_time_name(names[0]) else "time"
    ), times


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
    return pd.Index(values.astype(np.int64) if (values % 1 == 0).all() and np.abs(values).max() < 2**62 else values)

"""Tables that do not have a column for each series: long ones, and those with a column for each time or month."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..basics.arrays import Ints
from ..basics.column import Column, key_numbers
from ..basics.phrases import names_listed, quoted
from ..basics.spelling import argument
from ..errors import DataError
from ..times.date_texts import MONTHS, looks_like_date


def names_times(names: Sequence[str]) -> dict[int, str]:
    """By their place, the names that are dates, or years that run one way; if there are at least three."""
    dates = {i: name for i, name in enumerate(names) if looks_like_date(name)}
    found = (re.fullmatch(r"[XYF]?((?:1[7-9]|2[01])\d\d)(?: \[YR\d+\]| ?\*)?", name) for name in names)
    years = {i: year[1] for i, year in enumerate(found) if year}
    steps = np.diff([int(year) for year in years.values()])
    runs_one_way = abs(np.sign(steps).sum()) == len(steps)
    is_even = len(steps) > 1 and runs_one_way and np.median(np.abs(steps)) <= 10
    return dates if len(dates) > 2 else years if is_even else {}


def by_month(columns: list[Column], name: str, notes: list[str]) -> list[Column]:
    """A row for each year with a column for each month is one series. Any other table gives nothing."""
    months = columns[1:13]
    first_letters = tuple(column.name[:3].lower() for column in months)
    if first_letters != MONTHS or columns[0].kind != "number":
        return []
    years = columns[0].values()
    values = [one.values() if one.kind == "number" else np.full(len(years), np.nan) for one in months]
    notes.append(f"the twelve months made one series, {quoted(name)}")
    parts = {"year": np.repeat(years, 12), "month": np.tile(np.arange(1.0, 13), len(years))}
    by_month = np.column_stack(values).ravel()
    return [*(Column.of(*part) for part in parts.items()), Column.of(name, by_month)]


def widened(
    keys: list[Column], names: list[Column], values: Column, timed: bool, place: Callable[[int], str]
) -> tuple[list[Column], Ints]:
    """The series of a long table, and for each new row one of the old. `keys` tell the recording and the time."""
    if values.kind != "number":
        raise DataError(f"The values column {quoted(values.name)} does not hold numbers. Name the one that does.")
    numbers, labels = values.values(), [column.labels() for column in names]
    series = key_numbers(labels, len(numbers))
    parts = [key.values() if key.kind == "date" else key.labels() for key in keys]
    if not timed:
        parts.append(pd.Series(series).groupby(key_numbers([series, *parts], len(series))).cumcount())
    rows = key_numbers(parts, len(numbers))
    cells = pd.Index(series * len(rows) + rows)
    if (twice := cells.duplicated()).any():
        raise DataError(
            f"The series {quoted(' '.join(str(own[twice.argmax()]) for own in labels))} has a second value for one "
            f"time in {place(int(twice.argmax()))}. Name all columns that tell the series apart in "
            f"{argument('names')}, beside "
            f"{names_listed(column.name for column in names)}, or the one that tells recordings apart in "
            f"{argument('groups')}."
        )
    n_cells = (series.max() + 1) * (rows.max() + 1)
    if n_cells > max(20 * len(rows), 10**7):
        raise DataError("The series of the long table share hardly any time. Check names, or round the times.")
    wide = np.full((series.max() + 1, rows.max() + 1), np.nan)
    wide[series, rows] = numbers
    first_rows = np.unique(series, return_index=True)[1]
    titles = [" ".join(str(own[row]) for own in labels) for row in first_rows]
    return [Column.of(*pair) for pair in zip(titles, wide, strict=True)], np.unique(rows, return_index=True)[1]

"""Tables that do not have a column for each series: long ones, and those with a column for each time or month."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..basics.arrays import Ints
from ..basics.column import Column, key_numbers
from ..basics.phrases import argument, names_listed, quoted
from ..errors import DataError
from ..times.date_texts import MONTHS, looks_like_date
from ..times.timeline import averaging_advice

Place = Callable[[int], str]


def names_times(names: Sequence[str]) -> dict[int, str]:
    """By their place, the names that are dates, or years that run one way; if there are at least three."""
    dates = {i: name for i, name in enumerate(names) if looks_like_date(name)}
    found = (re.fullmatch(r"[XYF]?((?:1[7-9]|2[01])\d\d)(?: \[YR\d+\]| ?\*)?", name) for name in names)
    years = {i: year[1] for i, year in enumerate(found) if year}
    steps = np.diff([int(year) for year in years.values()])
    runs_one_way = abs(np.sign(steps).sum()) == len(steps)
    is_even = len(steps) > 1 and runs_one_way and np.median(np.abs(steps)) <= 10
    return dates if len(dates) > 2 else years if is_even else {}


def by_month(
    columns: list[Column], name: str, notes: list[str], wanted: list[str], place: Place
) -> tuple[list[Column], Place] | None:
    """A row for each year with a column for each month is one series, or one for each label before the year.

    Any other table gives nothing, and so does this one if any of its columns is `wanted` by its name.
    """
    n_labels = next((number for number, column in enumerate(columns) if column.kind != "word"), 0)
    labels, year, months = columns[:n_labels], columns[n_labels], columns[n_labels + 1 : n_labels + 13]
    first_letters = tuple(column.name[:3].lower() for column in months)
    is_named = any(column.name in ",".join(wanted).split(",") for column in columns)
    if first_letters != MONTHS or year.kind != "number" or is_named:
        return None
    years = year.values()
    by_year = [one.values() if one.kind == "number" else np.full(len(years), np.nan) for one in months]
    values = Column.of(name, np.column_stack(by_year).ravel())
    time = [Column.of("year", np.repeat(years, 12)), Column.of("month", np.tile(np.arange(1.0, 13), len(years)))]

    def place_of_month(row: int) -> str:
        return place(row // 12)

    if not labels:
        notes.append(f"the twelve months made one series, {quoted(name)}")
        return [*time, values], place_of_month
    notes.append(f"the twelve months made one series for each {names_listed(column.name for column in labels)}")
    of_its_year = np.repeat(np.arange(len(years)), 12)
    series, rows = widened(time, [column.take(of_its_year) for column in labels], values, True, place_of_month)
    return [*(column.take(rows) for column in time), *series], lambda row: place_of_month(int(rows[row]))


def widened(
    keys: list[Column], names: list[Column], values: Column, timed: bool, place: Place, averages: bool = False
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
    if (twice := cells.duplicated()).any() and averages:
        # Each repeat gets a row of its own, so that it counts in the mean of its step.
        repeat = pd.Series(cells).groupby(cells).cumcount()
        rows = key_numbers([rows, repeat], len(numbers))
    elif twice.any():
        is_dated = timed and keys[-1].kind == "date"
        averaging = f" {averaging_advice(pd.Index(keys[-1].values()), series)}" if is_dated else ""
        raise DataError(
            f"The series {quoted(' '.join(str(own[twice.argmax()]) for own in labels))} has a second value for one "
            f"time in {place(int(twice.argmax()))}. Name all columns that tell the series apart in "
            f"{argument('names')}, beside "
            f"{names_listed(column.name for column in names)}, or the one that tells recordings apart in "
            f"{argument('groups')}.{averaging}"
        )
    n_cells = (series.max() + 1) * (rows.max() + 1)
    if n_cells > max(20 * len(rows), 10**7):
        raise DataError("The series of the long table share hardly any time. Check names, or round the times.")
    wide = np.full((series.max() + 1, rows.max() + 1), np.nan)
    wide[series, rows] = numbers
    first_rows = np.unique(series, return_index=True)[1]
    titles = [" ".join(str(own[row]) for own in labels) for row in first_rows]
    return [Column.of(*pair) for pair in zip(titles, wide, strict=True)], np.unique(rows, return_index=True)[1]

"""Tables that do not have a column for each series: long ones, and those with a column for each time or month."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.errors import DataError
from ...base.labels import Column, key_numbers
from ...base.phrases import argument, names_listed, quoted
from ..times.date_texts import MONTHS, looks_like_date
from ..times.names import is_whole, part_of, runs_one_way
from ..times.rule import numbers_in, own_times
from ..times.timeline import averaging_advice
from .cells import plain

Place = Callable[[int], str]
_INITIALS = "djfmamjjasondj"
_SEASON = re.compile("|".join(_INITIALS[first : first + 3] for first in range(12)), re.IGNORECASE)
# In English, German, French and Spanish.
_MONTH_NAMES = (
    "january januar janvier enero, february februar fevrier febrero, march marz maerz mrz mars marzo, april avril abril"
    ", may mai mayo, june juni juin junio, july juli juillet julio, august aout agosto, september septembre septiembre"
    ", october oktober octobre octubre, november novembre noviembre, december dezember decembre diciembre"
).split(", ")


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


def on_common_times(columns: list[Column], time: Any, notes: list[str]) -> list[Column] | None:
    """Series that have their own columns of time are joined on these. Any other table gives nothing."""
    if not (blocks := own_times(columns)):
        return None
    rows = [pd.Series(block.rows, block.times) for block in blocks]
    if not all(one.index.is_unique for one in rows):
        raise DataError(
            f"Each series has its own times, in {names_listed(block.time.name for block in blocks)}, and some of "
            "these are repeated. Save each in a file of its own, and pass the list of files."
        )
    lines = pd.concat(rows, axis=1, sort=True)
    notes.append(f"series with times of their own joined on {names_listed(one.time.name for one in blocks)}")

    def moved(column: Column, line: pd.Series) -> Column:
        def values(read: Callable[[], Any]) -> Any:
            return pd.Series(read()).reindex(line).to_numpy()

        return replace(column, values=lambda: values(column.values), labels=lambda: values(column.labels))

    first = next((block.time for block in blocks if block.time.name == time), blocks[0].time)
    times = lines.index if first.kind == "date" else lines.index.to_numpy()
    joined = [Column(first.name, first.kind, lambda: times, lambda: times)]
    return joined + [moved(one, lines[place]) for place, block in enumerate(blocks) for one in block.columns]


def with_months_as_numbers(columns: list[Column], named: Sequence[Any], notes: list[str]) -> list[Column]:
    """A year beside a word for the month or the season becomes two parts of the time.

    The year may stand only where it changes. That, and a season for its middle month, must put the rows in order.
    `named` has the columns that the arguments give another role.
    """
    free = [] if any(one.kind == "date" for one in columns) else [one for one in columns if one.name not in named]
    words = ((one, _months_of(one)) for one in free if one.kind == "word")
    for (month, months), year in product([(one, found) for one, found in words if found is not None][:1], free):
        written = numbers_in(year)
        if written is None or not is_whole(years := pd.Series(written).ffill().to_numpy()):
            continue
        is_named = part_of(year.name) == "year" and not np.isnan(written).any()
        is_plain = is_named and not _SEASON.fullmatch(str(month.labels()[0]))
        steps = np.diff(12 * years + months)
        is_in_order = runs_one_way(12 * years + months) and np.abs(steps).max() <= 12
        if 1500 < years.min() <= years.max() < 2200 and (is_plain or is_in_order):
            notes.append(f"the words in {quoted(month.name)} taken as months")
            parts = {year: ("year", years), month: ("month", months)}
            return [_as_part(one, *parts[one]) if one in parts else one for one in columns]
    return columns


def _as_part(column: Column, part: str, values: Floats) -> Column:
    return Column.of(column.name if part_of(column.name) == part else part, values)


def _months_of(column: Column) -> Floats | None:
    codes, words = pd.factorize(column.labels())
    months = [_month_of(plain(str(word)).lower()) for word in words[:13]]
    return np.array(months, dtype=float)[codes] if all(months) and 1 < len(words) <= 12 and codes.min() >= 0 else None


def _month_of(word: str) -> int:
    """0 for any other word. A quarter stands for its first month, and a season such as DJF for its middle one."""
    if quarter := re.fullmatch(r"q([1-4])|([1-4])\.? ?q\w*", word):
        return 3 * int(quarter[1] or quarter[2]) - 2
    if _SEASON.fullmatch(word):
        return _INITIALS.index(word) + 1
    spelled = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().rstrip(".")
    found = [number for number, names in enumerate(_MONTH_NAMES, 1) if re.search(rf"\b{re.escape(spelled)}", names)]
    return found[0] if len(spelled) > 2 and len(found) == 1 else 0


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
    # Downloads that overlap repeat some rows exactly.
    is_new = ~pd.DataFrame({"cell": cells, "value": numbers}).duplicated().to_numpy()
    if (twice := cells.duplicated() & (is_new | averages)).any() and averages:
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

"""Which columns tell the time. `roles_of` asks this for every file and every table in memory.

The first that applies:

1. Row labels that are dates; else one column of dates, with the times of day or the hours that break its ties.
2. The parts of a date: whole numbers in their range, of which a finer one counts only where the coarser leave ties.
3. Numbers that are named like a time, and count like one within each recording.
4. In a file, whatever its name: a counter that leaves the rows as they stand, or years or seconds since 1970.

Numbers reorder rows only if they are dates by their values, or if their name says nothing but "time".

In some tables each series has its own column of times, so that a line does not pair their values. `own_times` finds
those.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.errors import DataError
from ...base.labels import Column, key_numbers
from ...base.phrases import argument, argument_with, names_listed
from .dates import as_times, clock_numbers, compact_dates
from .names import (
    CYCLIC_WORDS,
    FEWEST_ROWS,
    even_share,
    has_time_name,
    is_counter,
    is_dated,
    is_plainly_time,
    is_whole,
    names_only_time,
    part_of,
    runs_one_way,
    words_of,
)
from .steps import as_numbers, usual_distance

PART_RANGES = {
    "year": (0, 9999),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day of year": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_BELOW_A_YEAR = (("month", "day"), ("day of year",), ("month",), ("quarter",), ("week",))
_BELOW_A_DAY = ("hour", "minute", "second")


def numbers_in(column: Column) -> Floats | None:
    """None if they cannot be read. The column says why if it is wanted."""
    if column.kind != "number":
        return None
    try:
        return np.asarray(pd.Index(column.values(), copy=False).to_numpy(dtype=float, na_value=np.nan))
    except DataError:
        return None


def is_in_range(part: str, values: Floats) -> bool:
    known = values[np.isfinite(values)]
    low, high = PART_RANGES[part]
    if not len(known) or not (part == "second" or is_whole(known)) or known.min() < low:
        return False
    with_minutes = (
        part == "hour"
        and 100 <= known.max() <= 2400
        and ((known % 100 < 60).all() and (known % 100 == 0).mean() > 0.01)
    )
    return bool(known.max() <= high or with_minutes)


def dated_numbers(column: Column) -> Floats | None:
    """Its values, if they are dates such as 20240131 that have a name for a time or run one way."""
    values = numbers_in(column)
    if values is None or compact_dates(values) is None:
        return None
    directions = np.sign(np.diff(values))
    directions = directions[directions != 0]
    is_ordered = len(directions) >= FEWEST_ROWS - 1 and abs(directions.mean()) > 0.9
    return values if has_time_name(column.name) or is_ordered else None


@dataclass(frozen=True)
class TimeRule:
    within: Sequence[Column]  # the columns that tell apart the recordings, or the series of a long table
    in_file: bool
    is_chosen: Callable[[Column], bool]  # whether it is a series unless it is the time

    def find(self, columns: Sequence[Column]) -> list[Column]:
        """The columns that tell the time together, the slowest first; none if there is no time."""
        dated = [column for column in columns if column.kind == "date"]
        labels = [column for column in columns if column.kind == "number" and column.level is not None]
        numbers = [column for column in columns if column.kind == "number" and column.level is None]
        return (
            [column for column in dated if column.level is not None][:1]
            or self._from_dates(dated, numbers, has_labels=any(has_time_name(one.name) for one in labels))
            or self._from_parts(labels)
            or self._from_labels(labels)
            or self._from_parts(numbers)
            or self._from_counters(numbers)
        )

    @cached_property
    def _recording(self) -> Ints | None:
        keys = [column.labels() for column in self.within]
        return key_numbers(keys, len(keys[0])) if keys else None

    def _n_ties(self, columns: list[Column]) -> int:
        """The rows that repeat an earlier one's values within their recording."""
        keys = [column.values() for column in columns]
        if self._recording is not None:
            keys.append(self._recording)
        length = len(keys[0])
        return length - int(key_numbers(keys, length).max(initial=-1)) - 1

    def _steps(self, values: Floats) -> Floats:
        """From row to row within the recordings, without those from or to a missing value."""
        known = np.flatnonzero(np.isfinite(values))
        if self._recording is None:
            return np.diff(values[known])
        order = known[np.argsort(self._recording[known], kind="stable")]
        return np.asarray(np.diff(values[order])[np.diff(self._recording[order]) == 0])

    def _from_dates(self, dated: list[Column], numbers: list[Column], has_labels: bool) -> list[Column]:
        clocks = [column for column in dated if _holds_durations(column)]
        days = [column for column in dated if column not in clocks]
        if not days and not has_labels:
            days = self._from_dated_numbers(numbers)
        if len(days) > 1:  # one that never changes is the day of the export
            days = [column for column in days if pd.Index(column.values()).nunique() > 1] or days
        # Times of day come with dates that have none. Otherwise they are durations, such as of sleep.
        plain = [column for column in clocks if is_plainly_time(column.name)]
        days = _start_of_span(days)
        if len(days) == 1 and clocks and not self._n_ties(days):
            clocks = plain
        elif not days or len(clocks) > 1:
            clocks = plain or [column for column in clocks if has_time_name(column.name) or _runs_one_way(column)]
            clocks = [one for one in clocks if names_only_time(one.name) or not has_time_name(one.name) or _rises(one)]
        clocks = _start_of_span(clocks)
        if len(days) > 1 or len(clocks) > 1:
            rivals = days if len(days) > 1 else days + clocks
            raise DataError(
                f"The columns {names_listed(column.name for column in rivals)} all hold dates. Name the one "
                f"that orders the rows with {argument('time')}, as in {argument_with('time', rivals[0].name)}."
            )
        if clocks or not days:
            return days + clocks
        hours = _named_parts(numbers, coarser=("year", "month", "day"))
        if "hour" in hours and _holds_whole_days(days[0]) and self._n_ties(days):
            return self._with_finer(days, hours, _BELOW_A_DAY)
        return days

    def _from_dated_numbers(self, numbers: list[Column]) -> list[Column]:
        offered = [column for column in numbers if self.in_file or has_time_name(column.name)]
        found = [column for column in offered if dated_numbers(column) is not None]
        if not found:
            return []
        finest = min(found, key=lambda column: self._n_ties([column]))
        # A month such as 202401 may stand beside the parts of its days, or beside a counter.
        has_hours = "hour" in _named_parts(numbers, coarser=("year", "month", "day")) and finest.values()[0] > 1e7
        return [finest] if has_hours or not self._n_ties([finest]) else []

    def _from_parts(self, numbers: list[Column]) -> list[Column]:
        named = _named_parts(numbers)
        if "year" not in named:
            return []
        for parts in _BELOW_A_YEAR:
            if parts[0] in named:
                finer = parts + _BELOW_A_DAY if "day" in parts[-1] else parts
                found = self._with_finer([named["year"]], named, finer)
                if len(found) > len(parts):
                    return found
        return []

    def _with_finer(self, found: list[Column], named: dict[str, Column], parts: Sequence[str]) -> list[Column]:
        """Add the parts up to the last that breaks a tie, and any that are the same in every period."""
        longer = found
        for part in parts:
            if part not in named:
                break
            longer = [*longer, named[part]]
            values = pd.Index(named[part].values()).dropna()
            is_last_day = part == "day" and set(values) <= {28, 29, 30, 31} and 31 in values
            is_fixed = values.nunique() == 1 or is_last_day
            is_next_part = len(longer) == len(found) + 1
            if (is_fixed and is_next_part) or self._n_ties(longer) < self._n_ties(longer[:-1]):
                found = longer
        return found

    def _from_labels(self, labels: list[Column]) -> list[Column]:
        for column in labels:
            if names_only_time(column.name):
                return [column]
        for column in labels:
            if has_time_name(column.name) or column.name in ("row", "index"):
                values = numbers_in(column)
                assert values is not None
                if (self._steps(values) > 0).all() or is_dated(column.name, np.unique(values)):
                    return [column]
        return []

    def _from_counters(self, numbers: list[Column]) -> list[Column]:
        named: list[Column] = []
        dated: list[Column] = []
        bare_counters: list[Column] = []
        repeating: list[Column] = []
        for column in numbers:
            has_name = has_time_name(column.name)
            values = numbers_in(column) if has_name or self.in_file else None
            if values is None or (not has_name and wanders(values)):
                continue
            if np.isnan(values).any() and not self.is_chosen(column):
                continue
            if self._is_time(column, values):
                kind = named if has_name else dated if is_dated(column.name, np.sort(values)) else bare_counters
                kind.append(column)
            elif self._needs_groups(column, values):
                repeating.append(column)
        self._refuse_disagreement(named)
        for candidates in (named, dated, bare_counters, repeating):
            if candidates:
                return candidates[:1]
        return []

    def _is_time(self, column: Column, values: Floats) -> bool:
        name, steps = column.name, self._steps(values)
        if len(steps) < FEWEST_ROWS - 1:
            return False
        ordered = np.unique(values[np.isfinite(values)])
        if (steps > 0).all():
            if self._recording is not None and not has_time_name(name):
                return is_counter(name, values)
            return names_only_time(name) or is_counter(name, values) or even_share(steps) >= 0.9
        if self._n_ties([column]) > np.isnan(values).sum():
            return False
        falls = bool((steps < 0).all())
        if has_time_name(name) and is_dated(name, ordered):
            return falls or even_share(np.diff(ordered)) >= 0.7
        if not names_only_time(name):
            return falls and is_dated(name, ordered)
        if words_of(name) & CYCLIC_WORDS and np.mean(steps > 0) > 0.8:
            return False  # in order, across the end of a year or a day
        return falls or even_share(np.diff(ordered)) >= 0.7 or clock_numbers(values) is not None

    def _needs_groups(self, column: Column, values: Floats) -> bool:
        """Whether it is a time that repeats, which is refused with a hint. A month alone is no time."""
        is_cyclic = bool(words_of(column.name) & (CYCLIC_WORDS - {"day", "second"}))
        named = is_plainly_time(column.name) or (self.in_file and has_time_name(column.name) and not is_cyclic)
        may_be_ignored = not self.is_chosen(column) and (bool(self.within) or not self.in_file)
        if not named or may_be_ignored or not self._n_ties([column]):
            return False
        if not is_plainly_time(column.name) and not runs_one_way(values) and even_share(np.diff(values)) < 0.7:
            return False
        return is_counter(column.name, values) or compact_dates(values) is not None or _repeats_evenly(values)

    def _refuse_disagreement(self, named: list[Column]) -> None:
        directions = [np.sign(self._steps(np.asarray(column.values(), dtype=float))) for column in named]
        if any(not np.array_equal(directions[0], other) for other in directions[1:]):
            raise DataError(
                f"The columns {names_listed(column.name for column in named)} all look like a time, but order the rows "
                f"differently. Name the right one with the argument {argument('time')}."
            )


def wanders(values: Floats) -> bool:
    """Whether the first rows go up and down, and cannot be those of a shuffled counter. That spares a sort of all."""
    if len(values) <= 1000:
        return False
    head = values[:500]
    signs = np.sign(np.diff(head))
    may_be_shuffled = is_whole(head) and len(np.unique(head)) > 0.9 * len(head)
    rarer_direction = min((signs > 0).mean(), (signs < 0).mean())
    return bool(rarer_direction > 0.3 and not may_be_shuffled)


def _repeats_evenly(values: Floats) -> bool:
    """As the time of a long table does: it runs one way, and nearly all its values stand equally often."""
    _, counts = np.unique(values, return_counts=True)
    return runs_one_way(values) and bool(np.median(counts) > 1) and even_share(counts * 1.0) >= 0.7


def _named_parts(numbers: list[Column], coarser: Sequence[str] = ()) -> dict[str, Column]:
    """For each part of a date, the first column that has its name and its range."""
    found: dict[str, Column] = {}
    for column in numbers:
        part = part_of(column.name)
        has_a_month = "month" in found or "month" in coarser
        if str(column.name).lower() == "mm" and "hour" in found and has_a_month:
            part = "minute"
        if part is None or part in found or part in coarser:
            continue
        values = numbers_in(column)
        if values is not None and is_in_range(part, values):
            found[part] = column
    return found


def _holds_durations(column: Column) -> bool:
    """By the first rows. If they cannot be read, the whole column will say why."""
    try:
        return isinstance(as_times(column.values()[:100], column.name), pd.TimedeltaIndex)
    except DataError:
        return False


def _start_of_span(columns: list[Column]) -> list[Column]:
    """Of a start and an end, the start. No row's span reaches beyond the usual distance of the rows."""
    if len(columns) != 2 or any(column.kind != "date" for column in columns):
        return columns
    times = [as_times(pd.Index(column.values()), column.name) for column in columns]
    if times[0] is None or times[1] is None or times[0].dtype.kind != times[1].dtype.kind or times[0].hasnans:
        return columns
    first, second = map(as_numbers, (times[0], times[1]))
    longest = 1.15 * usual_distance(times[0])
    for start, lengths in zip(columns, (second - first, first - second), strict=True):
        if times[0].dtype.kind == "m":  # an end at midnight is on the next day
            lengths = lengths % 86_400
        if np.mean((lengths > 0) & (lengths <= longest)) > 0.98:
            return [start]
    return columns


def _holds_whole_days(column: Column) -> bool:
    if column.kind == "number":
        return True
    days = as_times(column.values(), column.name)
    return isinstance(days, pd.DatetimeIndex) and bool(days.dropna().is_normalized)


def _share_rising(column: Column) -> float:
    steps = np.diff(getattr(as_times(column.values(), column.name), "asi8", np.zeros(2)))
    steps = steps[steps != 0]
    return float(np.mean(steps > 0)) if len(steps) >= FEWEST_ROWS else 1.0


def _rises(column: Column) -> bool:
    """Apart from midnights."""
    return _share_rising(column) > 0.7


def _runs_one_way(column: Column) -> bool:
    return not 0.3 <= _share_rising(column) <= 0.7


@dataclass(frozen=True)
class TimedColumns:
    """A column of times, and the columns up to the next one."""

    time: Column
    times: pd.Index  # those that are not missing
    rows: Ints  # where these stand
    columns: list[Column]


def own_times(columns: Sequence[Column]) -> list[TimedColumns]:
    """The table in blocks, if it has several whose times are a whole step apart in some line. Otherwise nothing."""
    may_be_times = [one.kind == "date" or (one.kind == "number" and names_only_time(one.name)) for one in columns]
    starts = [place for place, is_one in enumerate(may_be_times) if is_one and not (place and may_be_times[place - 1])]
    parts = [list(columns[start:end]) for start, end in zip(starts, [*starts[1:], None], strict=False)]
    if len(parts) < 2 or not all(any(one.kind == "number" for one in part[1:]) for part in parts):
        return []
    blocks = [block for part in parts if (block := _timed(part))]
    if len(blocks) < len(parts) or len({block.times.dtype.kind.replace("i", "f") for block in blocks}) > 1:
        return []
    by_line = pd.DataFrame({place: pd.Series(as_numbers(one.times), one.rows) for place, one in enumerate(blocks)})
    are_apart = (by_line.max(axis=1) - by_line.min(axis=1)) >= 0.99 * min(usual_distance(one.times) for one in blocks)
    overlap = by_line.min().max() < by_line.max().min()
    return blocks if overlap and are_apart.any() else []


def _timed(part: list[Column]) -> TimedColumns | None:
    """None unless its first column runs one way, as the times of a recording do."""
    try:
        times, *others = (_as_index(one) for one in part[:2])
    except DataError:
        return None
    has_a_clock = times.dtype.kind == "M" and others[0].dtype.kind == "m"
    times = times + others[0] if has_a_clock else times
    rows = np.flatnonzero(times.notna())
    directions = np.sign(np.diff(as_numbers(times[rows])))
    if len(rows) < FEWEST_ROWS or abs(directions.mean()) < 0.99:
        return None
    return TimedColumns(part[0], times[rows], rows, part[1 + has_a_clock :])


def _as_index(column: Column) -> pd.Index:
    values = pd.Index(column.values())
    times = as_times(values, column.name) if column.kind == "date" else None
    return values if times is None else times

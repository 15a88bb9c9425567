"""What is the time of a table? Every form of data, and the reader, hands its columns to this one rule.

The first that applies:
1. Row labels that are dates; else one column of dates, or one of dates with one of times of day.
2. The parts of a date, such as a year and a month.
3. Numbers that are named like a time, and count like one.
4. In a file, whatever its name: a counter that leaves the rows as they stand, or years or seconds since 1970.
An id or a rank never orders the rows.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from ..basics.phrases import names_listed
from ..errors import DataError
from .counters import has_time_name, is_clock, is_dated
from .dates import as_times, compact_dates
from .parts import calendar_parts, part_of

_CYCLIC = ("quarter", "month", "week", "hour", "minute")


@dataclass(frozen=True, eq=False)
class Candidate:
    name: Hashable
    holds_dates: bool  # else numbers
    values: Callable[[], pd.Index]  # of all rows; it is called only if the name and the kind do not decide
    is_label: bool = False  # a level of the row labels, not a column


def is_plainly_time(name: Hashable) -> bool:
    return isinstance(name, str) and name.lower() in ("time", "timestamp", "datetime", "date", "zeit", "uhrzeit")


def counter_values(candidate: Candidate) -> Floats | None:
    """Its numbers, if they count rows or tell the time."""
    try:
        values = candidate.values().to_numpy(dtype=float, na_value=np.nan)
    except DataError:
        return None
    if len(values) > 1000 and not has_time_name(candidate.name) and _wanders(values[:500]):
        return None
    dated = compact_dates(values) is not None and (
        has_time_name(candidate.name) or abs(np.sign(np.diff(values)).mean()) > 0.9
    )
    return values if dated or is_clock(candidate.name, values) else None


def _wanders(head: Floats) -> bool:
    """Whether the first rows go up and down, and cannot be those of a shuffled counter. That spares a sort of all."""
    signs = np.sign(np.diff(head))
    may_be_shuffled = (np.rint(head) == head).all() and len(np.unique(head)) > 0.9 * len(head)
    return bool(min((signs > 0).mean(), (signs < 0).mean()) > 0.3 and not may_be_shuffled)


def find_time(candidates: Sequence[Candidate], in_file: bool = False) -> list[Candidate]:
    """The columns that tell the time together, the slowest first; none if there is no time."""
    dated = [one for one in candidates if one.holds_dates]
    numbers = [one for one in candidates if not one.holds_dates]
    labels = [one for one in numbers if one.is_label]
    return (
        [one for one in dated if one.is_label][:1]
        or _from_dates(dated, numbers)
        or _from_parts(labels)
        or _from_labels(labels)
        or _from_parts([one for one in numbers if not one.is_label])
        or _from_counters([one for one in numbers if not one.is_label], in_file)
    )


def _from_dates(dated: list[Candidate], numbers: list[Candidate]) -> list[Candidate]:
    clocks = [one for one in dated if _kind_of_times(one) == "m"]
    dated = [one for one in dated if one not in clocks]
    if len(dated) > 1:  # one that never changes is the day of the export
        dated = [one for one in dated if one.values().nunique() > 1] or dated
    # Times of day come with dates that have none. Otherwise they are durations, such as of sleep.
    if len(dated) == 1 and clocks and dated[0].values().is_unique:
        clocks = [one for one in clocks if is_plainly_time(one.name)]
    elif clocks and (not dated or len(clocks) > 1):
        plain = [one for one in clocks if is_plainly_time(one.name)]
        clocks = plain or [one for one in clocks if has_time_name(one.name) or _runs_one_way(one)]
    if len(dated) > 1 or len(clocks) > 1:
        raise DataError(
            f"The columns {names_listed(one.name for one in dated + clocks)} all hold dates. "
            "Name the one that orders the rows with the argument time, and drop the others."
        )
    if clocks:
        return dated + clocks
    hours = [one for one in numbers if part_of(one.name) in ("hour", "minute")]
    if dated and hours and not dated[0].values().is_unique:
        days = as_times(dated[0].values(), dated[0].name)
        if isinstance(days, pd.DatetimeIndex) and days.is_normalized:
            return dated + sorted(hours, key=lambda one: part_of(one.name) != "hour")
    return dated


def _kind_of_times(candidate: Candidate) -> str:
    """By the first rows. If they cannot be read, the whole column will say why."""
    try:
        return str(getattr(as_times(candidate.values()[:100], candidate.name), "dtype", np.dtype(object)).kind)
    except DataError:
        return "M"


def _runs_one_way(candidate: Candidate) -> bool:
    """Apart from midnights."""
    steps = np.diff(getattr(as_times(candidate.values(), candidate.name), "asi8", np.zeros(2)))
    return len(steps) < 8 or bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.7)


def _from_parts(numbers: list[Candidate]) -> list[Candidate]:
    names = [one.name for one in numbers]
    parts = [numbers[names.index(name)] for name in calendar_parts(names)]
    return parts if parts and pd.Series(parts[0].values()).between(1, 9999).all() else []


def _from_labels(labels: list[Candidate]) -> list[Candidate]:
    named = [one for one in labels if has_time_name(one.name)]
    return (named or [one for one in labels if one.name in ("row", "index") and one.values().is_monotonic_increasing])[
        :1
    ]


def _from_counters(numbers: list[Candidate], in_file: bool) -> list[Candidate]:
    named, unnamed, repeating = [], [], []
    for one in numbers:
        if (in_file or has_time_name(one.name)) and (values := counter_values(one)) is not None:
            steps = np.diff(values)
            if not ((steps > 0).all() or pd.Index(values).is_unique):
                # It needs groups, and the refusal that follows says so. A month alone is no time.
                is_cyclic = any(part in str(one.name).lower() for part in _CYCLIC)
                repeating += [one] * (
                    is_plainly_time(one.name) or (in_file and has_time_name(one.name) and not is_cyclic)
                )
            elif has_time_name(one.name):
                named.append((one, values))
            elif (steps > 0).all() or compact_dates(values) is not None or ((steps < 0).all() and is_dated(values)):
                unnamed.append(((steps > 0).all() and not is_dated(values), one))
    if any((np.argsort(values) != np.argsort(named[0][1])).any() for _, values in named[1:]):
        raise DataError(
            f"The columns {names_listed(one.name for one, _ in named)} all look like a time, but order the rows "
            "differently. Name the right one with the argument time."
        )
    return [*(one for one, _ in named), *(one for _, one in sorted(unnamed, key=lambda pair: pair[0])), *repeating][:1]

"""Each column's role and the reason for it, for files and for tables in memory alike.

A guess that drops a series or reorders the rows must be proved by the values. A name alone never does.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...base.arguments import positions_of
from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.labels import Column
from ...base.phrases import argument_with, names_listed, quoted, setting
from ..times.calendar import ticks
from ..times.dates import compact_dates, times_of
from ..times.names import (
    FEWEST_ROWS,
    PLAIN_WORDS,
    has_id_name,
    has_time_name,
    is_counter,
    is_dated,
    is_whole,
    names_only_time,
    part_of,
    runs_one_way,
    words_of,
)
from ..times.rule import TimeRule, dated_numbers, numbers_in, wanders

NOT_CHOSEN = "not in columns"
NO_TIME = "No column is the time, so the rows were taken as oldest first."
NO_NOISE = "constant, or fixed by the time"
PART_OF_TIME = "part of the time"
COUNTER = "a row counter or time stamp"
_NOT_NUMBERS = {"word": "text", "date": "further dates", "empty": "empty"}


@dataclass(frozen=True)
class DataArguments:
    """The user's arguments that say what the columns and the rows are."""

    time: Any = None  # False says that the rows are oldest first
    groups: Any = None
    covariates: Any = None
    columns: Any = None
    drop: Any = None
    period: int = 1
    time_effects: bool = False
    own_trends: bool = False  # whether each recording's own line is taken out
    has_waves: bool = False  # whether waves may be taken out
    constants: tuple[Any, ...] = ()  # the columns that an earlier attempt has found to have no noise
    log: Any = None
    every: float | str | None = None
    is_averaged: bool = False  # whether the reader has already done that
    sums: Any = None
    kept: tuple[Any, ...] = ()  # the names that other arguments take for series, so that they are not left out
    by: Any = None
    categories: dict[Any, list[str]] = field(default_factory=dict)  # of the covariates, if a fitted model fixes them
    is_for_a_change: bool = False  # which takes one series alone, and more series than rows

    @property
    def by_name(self) -> str | int | None:
        """`by`, if it may be the name of a column."""
        by = self.by[0] if isinstance(self.by, list | tuple) and len(self.by) == 1 else self.by
        return by if isinstance(by, str | int) else None

    @property
    def plain(self) -> bool:
        named = (self.groups, self.covariates, self.columns, self.drop, self.by_name)
        is_time_unnamed = self.time is None or self.time is False
        return is_time_unnamed and all(value is None for value in named) and not self.constants


@dataclass(frozen=True)
class Role:
    kind: Literal["time", "group", "covariate", "series", "left out"]
    reason: str = ""
    caveat: str = ""  # a warning that goes with the role


def named_in(wanted: Any, columns: Sequence[Column], what: str) -> list[Column]:
    """The columns that an argument names, in its order."""
    if wanted is None or wanted is False:
        return []
    known = [column for column in columns if column.level is None or column.name is not None]
    return [known[place] for place in positions_of(wanted, [column.name for column in known], what)]


def roles_of(
    columns: Sequence[Column], arguments: DataArguments, in_file: bool, long_keys: Sequence[Column] = ()
) -> dict[Column, Role]:
    """Columns of one role come in their order: that of the argument, or the slowest time first.

    A file holds much that is no series, so its text, ids, constants and counters are left out. A table in memory keeps
    them, and the fit names them in a refusal. `long_keys` tell the series of a long table apart.
    """
    proper = [column for column in columns if column.level is None]
    named_series = named_in(arguments.columns, proper, "column")
    roles = _named_roles(columns, arguments)
    roles |= {column: Role("left out", NO_NOISE) for column in proper if column.name in arguments.constants}

    def is_chosen(column: Column) -> bool:
        return arguments.columns is None or column in named_series

    if arguments.time is None:
        groups = [column for column, role in roles.items() if role.kind == "group"]
        offered = [column for column in columns if column not in roles and _may_be_time(column, named_series)]
        # In memory, what may be a countdown turns no rows round if the user has left it out.
        offered = [column for column in offered if in_file or is_chosen(column) or not _countdown_caveat(column)]
        for column in TimeRule([*groups, *long_keys], in_file, is_chosen).find(offered):
            roles[column] = Role("time", "found", _countdown_caveat(column))

    time = [column for column, role in roles.items() if role.kind == "time"]
    judge = _Judge(time, in_file, as_they_stand=arguments.time is False)
    for column in named_series:
        if not (column.kind == "date" and arguments.time is False and not in_file):
            roles.setdefault(column, Role("series", "named in columns"))
    for column in proper:
        if column not in roles:
            reason = judge.reason_to_leave(column) if arguments.columns is None else NOT_CHOSEN
            if reason == PART_OF_TIME and column.name in arguments.kept:
                reason = ""
            roles[column] = Role("left out", reason) if reason else Role("series")
    for column in proper:
        is_by = arguments.by_name is not None and column.name == arguments.by_name
        if is_by and column.name not in arguments.kept and roles[column].kind != "group":
            # It travels as a covariate until the groups are made. A part of the time keeps that role too.
            roles[Column(**vars(column)) if roles[column].kind == "time" else column] = Role("covariate", "named")
    return roles


def _named_roles(columns: Sequence[Column], arguments: DataArguments) -> dict[Column, Role]:
    proper = [column for column in columns if column.level is None]
    named = {
        "groups": (Role("group", "named"), named_in(arguments.groups, columns, "groups column")),
        "a covariate": (Role("covariate", "named"), named_in(arguments.covariates, proper, "covariate")),
        "time": (Role("time", "named"), named_in(arguments.time, columns, "time column")),
        "dropped": (Role("left out", "named in drop"), named_in(arguments.drop, columns, "column in drop")),
    }
    roles: dict[Column, Role] = {}
    earlier: dict[Column, str] = {}
    for words, (role, chosen) in named.items():
        for column in chosen:
            if earlier.get(column) == "a covariate" and words == "time":
                # The time may be a covariate too, as an age is. A twin takes the second role.
                column = Column(**vars(column))
            elif column in earlier:
                both = (
                    "time and groups"
                    if (earlier[column], words) == ("groups", "time")
                    else f"{earlier[column]} and {words}"
                )
                raise DataError(f"Column {quoted(column.name)} cannot be both {both}. Name it in one of them.")
            roles[column], earlier[column] = role, words
    return roles


def _may_be_time(column: Column, named_series: list[Column]) -> bool:
    if column.kind == "date":
        return True
    # Row names keep an order from before the table was sorted, so they never decide.
    is_row_names = column.row_names and column.kind == "number" and compact_dates(column.values()) is None
    return column.kind == "number" and column not in named_series and not is_row_names


def _countdown_caveat(column: Column) -> str:
    """A column `day` that falls from 600 to 1 has the values of a countdown too."""
    is_no_countdown = words_of(column.name) & PLAIN_WORDS or not names_only_time(column.name)
    values = None if is_no_countdown else numbers_in(column)
    if values is None or len(values) < FEWEST_ROWS or not (np.diff(values) < 0).all():
        return ""
    if is_dated(column.name, values) or compact_dates(values) is not None:
        return ""
    return (
        f"{quoted(column.name)} falls, and was taken as the time, so the rows were turned round. If that is right, "
        f"set {argument_with('time', column.name)}; if it is a countdown, set {setting('time', False)}."
    )


@dataclass(frozen=True)
class _Judge:
    """Of the columns that no argument names and that are not the time."""

    time: list[Column]
    in_file: bool
    as_they_stand: bool

    def reason_to_leave(self, column: Column) -> str:
        """Empty for a series."""
        if column.kind == "date" and self.as_they_stand:
            return "dates that are not used"
        if column.kind != "number":
            return _NOT_NUMBERS[column.kind] if self.in_file else ""
        has_name = has_time_name(column.name) or part_of(column.name) is not None
        values = numbers_in(column) if self.in_file or has_name else None
        if values is None or len(values) < FEWEST_ROWS:
            return "row names" if column.row_names and values is not None and is_whole(values) else ""
        if self._is_part_of_time(column, values):
            return PART_OF_TIME
        if self.in_file:
            return self._reason_in_file(column, values)
        falls = bool((np.diff(values) < 0).all())
        is_spare = self.as_they_stand or (falls and not self.time)
        return COUNTER if is_spare and (is_counter(column.name, values) or dated_numbers(column) is not None) else ""

    def _reason_in_file(self, column: Column, values: Floats) -> str:
        if np.isnan(values[0]) and np.isnan(values).all():
            return "empty"
        is_titled = bool(self.time) or not re.fullmatch(r"x\d+", column.name)  # a bare matrix is read as it is
        if is_titled and (values[:100] == values[0]).all() and (values == values[0]).all():
            return "constant"
        if column.row_names and is_whole(values):
            return "row names"
        if has_id_name(column.name) and is_whole(values) and pd.Index(values).is_unique:
            return "an id"
        if wanders(values) and not has_time_name(column.name):
            return ""
        if is_counter(column.name, values) or dated_numbers(column) is not None or self._follows_time(values):
            return COUNTER
        is_unused_time = self.as_they_stand and names_only_time(column.name) and runs_one_way(values)
        return COUNTER if is_unused_time else ""

    @cached_property
    def _times(self) -> pd.Index | None:
        try:
            columns = [pd.Index(column.values()) for column in self.time]
            return times_of(columns, [column.name for column in self.time]).values if columns else None
        except DataError:  # it is raised again when the rows are put in order
            return None

    def _is_part_of_time(self, column: Column, values: Floats) -> bool:
        part = part_of(column.name)
        if part is None or not isinstance(times := self._times, pd.DatetimeIndex):
            return False
        readings = [part_of_dates(times, part)]
        if part == "year":
            readings.append(times.year % 100)
        if part == "month":
            readings.append(times.minute)  # as mm
        return any(np.array_equal(values, np.asarray(reading, dtype=float)) for reading in readings)

    def _follows_time(self, values: Floats) -> bool:
        """Whether the values are the time in another unit, which need not be evenly spaced."""
        if not runs_one_way(values) or self._times is None:
            return False
        elapsed = (ticks(self._times) - ticks(self._times)[0]).astype(float)
        if not elapsed[-1]:
            return False
        whole_change = values[-1] - values[0]
        line = values[0] + whole_change * elapsed / elapsed[-1]
        usual_change = np.median(np.abs(np.diff(values)))
        return bool(np.abs(values - line).max() < 0.1 * usual_change)


def part_of_dates(dates: pd.DatetimeIndex, part: str) -> Any:
    values = dates.isocalendar().week if part == "week" else getattr(dates, part.replace(" ", "_"))
    return np.asarray(values, dtype=float if dates.hasnans else int)


def left_out(roles: dict[Column, Role]) -> list[str]:
    """A phrase for each reason."""
    names: dict[str, list[Any]] = {}
    for column, role in roles.items():
        if role.kind == "left out":
            names.setdefault(role.reason, []).append(column.name)
    return [f"{names_listed(own)} left out as {reason}" for reason, own in names.items()]


def role_notes(roles: dict[Column, Role], left_in_file: Iterable[str] = ()) -> list[str]:
    """What a result says of its time, and of the columns that were left out."""
    time = [column for column, role in roles.items() if role.kind == "time"]
    if not time:
        notes = [NO_TIME]
    elif time[0].name is None:
        notes = ["The time is in the row labels."]
    else:
        notes = [f"The time is in {names_listed(column.name for column in time)}."]
    phrases = [*left_in_file, *left_out(roles)]
    if phrases:
        notes.append(f"{'; '.join(phrases)}.")
    return notes

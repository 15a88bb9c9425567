"""The argument `by`: the group of each row, from a column, from the calendar, or from times that cut the rows."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import names_in, one_or_many, split_at_commas
from ...base.arrays import ROWS_AT_A_TIME, Floats, Ints
from ...base.errors import DataError
from ...base.phrases import argument, counted, listed, quoted
from ..times.dates import like
from ..times.timeline import time_text
from .roles import DataArguments
from .series import CheckedSeries, Groups, note_on_dummies

MOST_GROUPS = 12  # the months
FEWEST_ROWS = 10  # in a group; fewer cannot give a size with a robust error
OF_DATES: dict[str, Callable[[pd.DatetimeIndex], Any]] = {
    "weekend": lambda dates: np.where(dates.day_of_week >= 5, "weekend", "weekday"),
    "month": lambda dates: dates.month,
    "quarter": lambda dates: dates.quarter,
    "year": lambda dates: dates.year,
}


def with_groups(series: CheckedSeries, arguments: DataArguments) -> CheckedSeries:
    """A column that only tells the groups apart is no series, and a row whose group is missing is a gap."""
    by = arguments.by
    if by is None:
        return series
    rows = np.arange(series.source.layout.n_rows)
    if arguments.by_name is None:
        return replace(series, groups=periods(series, one_or_many(by)))
    name = arguments.by_name
    if name in series.columns:
        return _by_column(series, name, arguments)
    persons, keys = None, split_at_commas(names_in(arguments.groups), [name])
    if name in keys:
        recordings = pd.DataFrame(series.timeline.recording_names or [[0] * len(keys)])
        values = pd.Index(recordings.pop(keys.index(name)))[series.source.layout.locate(rows)[0]]
        persons = recordings.groupby(list(recordings)).ngroup().to_numpy() if len(keys) > 1 else None
    elif name in series.times(rows[:1]).names and series.times(rows[:1]).nlevels > 1:
        values = series.times(rows).get_level_values(name)
    elif name in OF_DATES:
        values = pd.Index(OF_DATES[str(name)](_dates(series, rows, name)))
    elif _is_a_time(series, name):
        return replace(series, groups=periods(series, [name]))
    else:
        raise DataError(
            f"The column {quoted(name)} in {argument('by')} is unknown. Give the name of a column, a list of times, or "
            f"one of {listed(map(quoted, OF_DATES), 'or')}."
        )
    codes, labels = values.factorize(sort=True)
    return replace(series, groups=replace(_checked(labels.tolist(), codes, str(name)), persons=persons))


def _is_a_time(series: CheckedSeries, value: Any) -> bool:
    try:
        like(value, series.times(np.arange(1))[0])
    except (TypeError, ValueError):
        return False
    return any(letter.isdigit() for letter in str(value))


def _dates(series: CheckedSeries, rows: Ints, name: Hashable) -> pd.DatetimeIndex:
    times = series.times(rows)
    if times.dtype.kind != "M":
        raise DataError(
            f"The data have no column {quoted(name)} for {argument('by')}, and no dates that would tell it. Add such a "
            "column, or give a list of times that cut the rows into periods."
        )
    return pd.DatetimeIndex(times)


def periods(series: CheckedSeries, cuts: list[Any]) -> Groups:
    """Each of the times is the first of a new period."""
    times = series.times(np.arange(series.source.layout.n_rows))
    try:
        starts = sorted({like(cut, times[0]) for cut in cuts})
        codes = sum((np.asarray(times >= start, dtype=int) for start in starts), np.zeros(len(times), dtype=int))
    except (TypeError, ValueError):
        raise ValueError(
            f"{argument('by')} must be the name of one column, or times like those of the data "
            f"({time_text(times[0])}), not {cuts!r}."
        ) from None
    texts = [f"{start:.15g}" if isinstance(start, float) else time_text(start) for start in starts]
    return _checked([*(f"before {text}" for text in texts[:1]), *(f"from {text}" for text in texts)], codes, "period")


def _by_column(series: CheckedSeries, name: Hashable, arguments: DataArguments) -> CheckedSeries:
    places = [place for place, column in enumerate(series.columns) if column == name]
    n_rows = series.source.layout.n_rows
    ranges = [(low, min(low + ROWS_AT_A_TIME, n_rows)) for low in range(0, n_rows, ROWS_AT_A_TIME)]
    values = np.concatenate([np.asarray(series.source.read([one]), dtype=float)[:, places] for one in ranges])
    if categories := series.categories.get(name):
        codes, used = pd.factorize(values @ np.arange(1, len(places) + 1), sort=True)
        labels = [categories[int(code)] for code in used]
    else:
        codes, used = pd.factorize(values[:, 0], sort=True)
        labels = [int(value) if value % 1 == 0 else value for value in used.tolist()]
    if arguments.every is not None and (len(labels) < 2 or (codes < 0).mean() > 0.5) and (codes < 0).any():
        raise DataError(
            f"{(codes < 0).mean():.0%} of the steps of {argument('every')} hold rows of several groups of "
            f"{quoted(name)}, or of none. Give a shorter step or none, or a column that stays the same within a step."
        )
    is_named_again = name in series.names or (
        arguments.covariates is not None and name in one_or_many(arguments.covariates)
    )
    groups = _checked(labels, codes, str(name))
    kept = [place for place in range(len(series.columns)) if is_named_again or place not in places]
    on_dummies = note_on_dummies(name, categories or [])
    notes = [note for note in series.timeline.notes if is_named_again or note != on_dummies]
    return replace(
        series,
        covariates=[one for one in series.covariates if is_named_again or one != name],
        columns=[series.columns[place] for place in kept],
        source=series.source.changed(_WithGaps(kept, places)),
        timeline=replace(series.timeline, notes=notes),
        groups=groups,
    )


@dataclass(frozen=True)
class _WithGaps:
    kept: list[int]
    group_columns: list[int]

    def __call__(self, values: Any, _start: int) -> Floats:
        return np.where(
            np.isnan(values[:, self.group_columns]).any(axis=1, keepdims=True), np.nan, values[:, self.kept]
        )


def _checked(labels: list[Any], codes: Ints, name: str) -> Groups:
    if not 2 <= len(labels) <= MOST_GROUPS:
        raise DataError(
            f"{argument('by')} needs 2 to {MOST_GROUPS} groups, and {quoted(name)} makes {len(labels):,}. Give a "
            "column with a few values, such as the classes of a measurement. An outcome cannot tell the groups apart."
        )
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    if counts.min() < FEWEST_ROWS:
        raise DataError(
            f"The group {quoted(labels[counts.argmin()])} of {argument('by')} has {counted(int(counts.min()), 'row')}, "
            f"and each needs at least {FEWEST_ROWS}. Join it to another group, or make its label missing."
        )
    plain = [label.item() if isinstance(label, np.generic) else label for label in labels]
    return Groups([one if isinstance(one, int | float) else str(one) for one in plain], codes.astype(np.int8), name)

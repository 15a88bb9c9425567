"""Tables in memory, and memory maps.

A dated table gets the month, the year or the hour as a column where an argument names it.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import one_or_many
from ...base.arrays import Ints
from ...base.blocks import ColumnRows, JoinedRows, Layout, Rows
from ...base.errors import DataError
from ...base.passes import LocalSource
from ...base.phrases import counted, names_listed
from ..times.dates import Times, holds_dates, times_of
from ..times.names import has_time_name, part_of
from ..times.timeline import Caveat, Timeline, arrange, recording_numbers, time_text, times_to_average
from .frames import Roles, as_frame, assign_roles
from .roles import DataArguments, part_of_dates
from .series import CheckedSeries, check_shape, series_of, unnamed_series


def from_array(array: np.ndarray) -> CheckedSeries:
    check_shape(*array.shape)
    return unnamed_series(LocalSource(array, Layout.unbroken(len(array))), array.shape[1])


def from_tables(tables: Sequence[Any], arguments: DataArguments) -> CheckedSeries:
    """One table, or one for each recording."""
    frames = [with_named_parts(as_frame(table, arguments), arguments) for table in tables]
    lengths = [len(frame) for frame in frames]
    if arguments.columns is None and arguments.drop is None and not arguments.is_for_a_change:
        has_time = holds_dates(frames[0].index) or any(map(has_time_name, frames[0].index.names))
        check_shape(sum(lengths), frames[0].shape[1], has_time)
    check_shape(sum(lengths), 0)
    if not all(lengths):
        raise DataError(f"Recording {lengths.index(0) + 1} has no rows. Leave it out.")
    roles = [assign_roles(frame, arguments) for frame in frames]
    for number, other in enumerate(roles[1:], 2):
        _refuse_mismatch(roles[0], other, number)
    frames = [_without_empty_rows(frame, role) for frame, role in zip(frames, roles, strict=True)]
    n_empty, lengths = sum(lengths) - sum(map(len, frames)), [len(frame) for frame in frames]
    categories = dict(roles[0].categories)
    for name, labels in (item for role in roles[1:] for item in role.categories.items()):
        if labels != categories.get(name):
            categories[name] = sorted({*labels, *categories.get(name, ())}, key=str)
    shared = replace(roles[0], categories=categories)
    if n_empty:
        shared = replace(
            shared, notes=[*shared.notes, f"{counted(n_empty, 'row')} without a time or a value left out."]
        )

    timeline, edges = timeline_of_frames(frames, roles, arguments), np.cumsum([0, *lengths])
    # Recordings are numbered table by table, so a table's rows stay together when they are put in order.
    parts = [
        _rows(frame, shared, None if timeline.order is None else timeline.order[low:high] - low)
        for frame, low, high in zip(frames, edges, edges[1:], strict=False)
    ]
    source = LocalSource(parts[0] if len(parts) == 1 else JoinedRows(parts), timeline.layout)
    return replace(
        series_of(shared, source, timeline, frames),
        describe_row=_row_names(frames, roles, edges, timeline.order),
        rows_in_a_mean=frames[0].attrs.get("rows_in_a_mean", {}),
        row_labels=frames[0].index if len(frames) == 1 and not shared.groups else None,
    )


def _without_empty_rows(frame: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """A diary has such a row for each prompt that was missed."""
    untimed = np.any([key.of(frame).isna() for key in roles.time], axis=0)
    if not np.any(untimed) or np.all(untimed):
        return frame
    return frame[~(untimed & frame[roles.series].isna().all(axis=1).to_numpy())]


def timeline_of_frames(frames: list[pd.DataFrame], roles: list[Roles], arguments: DataArguments) -> Timeline:
    """The frames need only their columns of time and groups."""
    if not roles[0].time and not roles[0].groups:
        return Timeline(Layout.joined([Layout.unbroken(len(frame)) for frame in frames]))
    recording, caveats = _recordings(frames, roles)
    n_rows, times = sum(map(len, frames)), _times(frames, roles) if roles[0].time else None
    if arguments.every is not None and not arguments.is_averaged:
        timeline = Timeline(Layout.unbroken(n_rows), unsorted=(times_to_average(times), recording))
    else:
        timeline = arrange(n_rows, times, recording, arguments.period)
    names = None
    if recording is not None and len(frames) == 1:
        first_rows = np.unique(recording, return_index=True)[1]
        labels = [key.of(frames[0])[first_rows] for key in roles[0].groups]
        names = list(labels[0] if len(labels) == 1 else zip(*labels, strict=True))
    return replace(timeline, caveats=caveats + timeline.caveats, recording_names=names)


def _refuse_mismatch(first: Roles, other: Roles, number: int) -> None:
    odd = [name for name in first.series + other.series if (name in first.series) != (name in other.series)]
    if odd:
        raise DataError(
            f"Recordings 1 and {number} differ in the columns {names_listed(odd)}. All must have the same series."
        )
    if len(first.time) != len(other.time):
        raise DataError(
            f"Only one of the recordings 1 and {number} has times. Give times to all recordings or to none."
        )


def _times(frames: list[pd.DataFrame], roles: list[Roles]) -> Times:
    names = [key.name for key in roles[0].time]
    columns = [[key.of(frame) for key in role.time] for frame, role in zip(frames, roles, strict=True)]
    if len(names) > 1 or len(frames) == 1:
        return times_of([first.append(rest) for first, *rest in zip(*columns, strict=True)], names)
    parts, local = [times_of(own, names).values for own in columns], None
    if all(getattr(part, "tz", None) for part in parts):
        local = parts[0].tz_localize(None).append([part.tz_localize(None) for part in parts[1:]])
        parts = [part.tz_convert(parts[0].tz) for part in parts]
    times = parts[0].append(parts[1:])
    if times.dtype == object:
        raise DataError(
            "The recordings' times are of different kinds. "
            "Make all of them dates, with or without a zone, or all numbers."
        )
    return Times(times, local)


def _recordings(frames: list[pd.DataFrame], roles: list[Roles]) -> tuple[Ints | None, list[Caveat]]:
    if len(frames) == 1 and not roles[0].groups:
        return None, []
    parts, count, caveats = [], 0, []
    for frame, role in zip(frames, roles, strict=True):
        own: Ints = np.zeros(len(frame), dtype=int)
        if role.groups:
            own, found = recording_numbers([key.of(frame) for key in role.groups], [key.name for key in role.groups])
            caveats += found
        parts.append(own + count)
        count += int(own.max()) + 1
    return np.concatenate(parts), caveats[:1]


def _rows(frame: pd.DataFrame, roles: Roles, order: Ints | None) -> Rows:
    if order is None and roles.numeric == list(frame.columns) and frame.shape[1] > 1:
        head = frame.iloc[:1]
        corner = head.to_numpy()
        # Shared memory shows that the frame is one array, which can be read in place.
        if corner.dtype.kind in "fiu" and np.may_share_memory(corner, head.iloc[:, 0].to_numpy()):
            return np.asarray(frame.to_numpy())
    return ColumnRows(roles.arrays(frame), len(frame), order)


def _row_names(frames: list[pd.DataFrame], roles: list[Roles], edges: Ints, order: Ints | None) -> Callable[[int], str]:
    def describe(row: int) -> str:
        row = row if order is None else int(order[row])
        number = int(np.searchsorted(edges, row, side="right")) - 1
        place, frame, time = row - edges[number], frames[number], roles[number].time
        index = time[0].of(frame) if len(time) == 1 else frame.index
        label = "" if isinstance(index, pd.RangeIndex) else f" ({time_text(index[place])})"
        return f"row {place + 1}{label}" + (f" of recording {number + 1}" if len(frames) > 1 else "")

    return describe


def with_named_parts(frame: pd.DataFrame, arguments: DataArguments) -> pd.DataFrame:
    """The frame itself if no part is missing, and otherwise a new one that shares its columns."""
    present = [*frame.columns, *frame.index.names]
    missing = [name for name in _named(arguments) if name not in present and part_of(name) and name.lower() != "mm"]
    dates = _dates(frame) if missing else None
    if dates is None:
        return frame
    return frame.assign(**{name: part_of_dates(dates, str(part_of(name))) for name in missing})


def _named(arguments: DataArguments) -> list[str]:
    given: list[Hashable] = [*arguments.kept]
    for value in (arguments.covariates, arguments.groups, arguments.columns, arguments.drop):
        given += [] if value is None else one_or_many(value)
    return [name for name in given if isinstance(name, str)]


def _dates(frame: pd.DataFrame) -> pd.DatetimeIndex | None:
    """Only a table from the reader can have lost a column."""
    if not frame.attrs.get("left_out"):
        return None
    candidates = [frame.index, *(frame[name] for name in frame.attrs.get("time", ()) if name in frame)]
    return next((pd.DatetimeIndex(one) for one in candidates if one.dtype.kind == "M"), None)

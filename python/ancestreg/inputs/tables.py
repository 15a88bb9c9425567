"""Tables in memory, and memory maps."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..errors import DataError
from ..kernel.passes import LocalSource
from ..kernel.rows import ColumnRows, JoinedRows, Layout, Rows
from ..labels import default_names
from ..phrases import names_listed
from .roles import Roles, Wishes, assign_roles, numbers_of
from .series import CheckedSeries, check_shape
from .timeline import Timeline, arrange, checked_times, recording_numbers


def library_of(data: object) -> str:
    return type(data).__module__.partition(".")[0]


def as_array(data: Any) -> np.ndarray:
    try:
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length. Give a table whose rows are times.") from None
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    if array.ndim != 2:
        found = f"a {type(data).__name__}" if not array.ndim else f"an array of the shape {array.shape}"
        raise DataError(
            f"The data must be a 2-D table with times as rows and at least two series as columns, not {found}. "
            "Several recordings go in a list."
        )
    return np.asarray(array)


def as_frame(data: Any) -> pd.DataFrame:
    """A view as a DataFrame. The data are copied only if their library must convert them."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if library_of(data) in ("polars", "pyarrow"):
        return as_frame((data.collect() if hasattr(data, "collect") else data).to_pandas())
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The columns do not make a table ({error}). Several recordings go in a list.") from None
    array = as_array(data)
    return pd.DataFrame(array, columns=pd.Index(default_names(array.shape[1])), copy=False)


def from_array(array: np.ndarray) -> CheckedSeries:
    check_shape(*array.shape)
    return CheckedSeries(default_names(array.shape[1]), [], LocalSource(array, Layout.unbroken(len(array))))


def from_tables(tables: Sequence[Any], wishes: Wishes) -> CheckedSeries:
    """One table, or one for each recording."""
    frames = [as_frame(table) for table in tables]
    lengths = [len(frame) for frame in frames]
    check_shape(sum(lengths), frames[0].shape[1] if wishes.columns is None else 0)
    if not all(lengths):
        raise DataError(f"Recording {lengths.index(0) + 1} has no rows. Leave it out.")
    roles = [assign_roles(frame, wishes) for frame in frames]
    for number, other in enumerate(roles[1:], 2):
        _refuse_mismatch(roles[0], other, number)
    names = roles[0].numeric

    if roles[0].time is None and roles[0].groups is None:
        timeline = Timeline(Layout.joined([Layout.unbroken(length) for length in lengths]), notes=_index_notes(frames))
    else:
        timeline = arrange(sum(lengths), _times(frames, roles), _recordings(frames, roles))
    edges = np.cumsum([0, *lengths])
    # Recordings are numbered table by table, so a table's rows stay together when they are put in order.
    parts = [
        _rows(frame, names, None if timeline.order is None else timeline.order[low:high] - low)
        for frame, low, high in zip(frames, edges, edges[1:], strict=False)
    ]
    source = LocalSource(parts[0] if len(parts) == 1 else JoinedRows(parts), timeline.layout)
    return CheckedSeries(
        roles[0].series, roles[0].covariates, source, timeline.notes, _row_names(frames, edges, timeline.order)
    )


def _refuse_mismatch(first: Roles, other: Roles, number: int) -> None:
    odd = [name for name in first.series + other.series if (name in first.series) != (name in other.series)]
    if odd:
        raise DataError(
            f"Recordings 1 and {number} differ in the columns {names_listed(odd)}. All must have the same series."
        )
    if (first.time is None) != (other.time is None):
        raise DataError(
            f"Only one of the recordings 1 and {number} has times. Give times to all recordings or to none."
        )


def _times(frames: list[pd.DataFrame], roles: list[Roles]) -> pd.Index | None:
    parts = [
        checked_times(role.time.of(frame), role.time.name)
        for frame, role in zip(frames, roles, strict=True)
        if role.time
    ]
    if len(parts) <= 1:
        return next(iter(parts), None)
    if all(getattr(part, "tz", None) for part in parts):
        parts = [part.tz_convert(parts[0].tz) for part in parts]
    times = parts[0].append(parts[1:])
    if times.dtype == object:
        raise DataError(
            "The recordings' times are of different kinds. "
            "Make all of them dates, with or without a zone, or all numbers."
        )
    return times


def _recordings(frames: list[pd.DataFrame], roles: list[Roles]) -> Ints | None:
    if len(frames) == 1 and roles[0].groups is None:
        return None
    parts, count = [], 0
    for frame, role in zip(frames, roles, strict=True):
        own = (
            recording_numbers(role.groups.of(frame), role.groups.name)
            if role.groups
            else np.zeros(len(frame), dtype=int)
        )
        parts.append(own + count)
        count += int(own.max()) + 1
    return np.concatenate(parts)


def _index_notes(frames: list[pd.DataFrame]) -> list[str]:
    for index in (frame.index for frame in frames):
        plain = isinstance(index, pd.RangeIndex) and index.step > 0
        if not plain and index.dtype.kind in "iu" and len(np.unique(np.diff(index))) + (index[0] > index[-1]) > 1:
            return [
                "The index is out of order or has holes, but is not known to be a time, so the rows were taken as "
                "they stand. If it is the time, name it 'time'."
            ]
    return []


def _rows(frame: pd.DataFrame, names: list[Hashable], order: Ints | None) -> Rows:
    if order is None and names == list(frame.columns) and len(names) > 1:
        head = frame.iloc[:1]
        corner = head.to_numpy()
        # Shared memory shows that the frame is one array, which can be read in place.
        if corner.dtype.kind in "fiu" and np.may_share_memory(corner, head.iloc[:, 0].to_numpy()):
            return np.asarray(frame.to_numpy())
    return ColumnRows([numbers_of(frame[name]) for name in names], len(frame), order)


def _row_names(frames: list[pd.DataFrame], edges: Ints, order: Ints | None) -> Callable[[int], str]:
    def describe(row: int) -> str:
        row = row if order is None else int(order[row])
        number = int(np.searchsorted(edges, row, side="right")) - 1
        place, index = row - edges[number], frames[number].index
        label = "" if isinstance(index, pd.RangeIndex) else f" ({str(index[place]).removesuffix(' 00:00:00')})"
        return f"row {place + 1}{label}" + (f" of recording {number + 1}" if len(frames) > 1 else "")

    return describe

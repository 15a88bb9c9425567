"""Put rows in the order of their recording and time, and find the gaps."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import DataError
from ..kernel.rows import Layout
from ..phrases import counted, quoted
from .calendar import grid_of, ticks, undo_clock_change
from .dates import as_times, compact_dates


@dataclass(frozen=True)
class Timeline:
    layout: Layout
    order: Ints | None = None  # the user's row for each of the kernel's; None if they are the same
    notes: list[str] = field(default_factory=list)


def checked_times(values: pd.Index, name: Hashable) -> pd.Index:
    """A time column as dates, durations or numbers."""
    label = "The time index" if name is None else f"The time column {quoted(name)}"
    times = as_times(values, name)
    if times is None:
        if not pd.api.types.is_numeric_dtype(values.dtype) or pd.api.types.is_bool_dtype(values.dtype):
            raise DataError(
                f"{label} holds neither dates nor numbers ({quoted(values[0])}). Convert it to one of these."
            )
        exact = pd.api.types.is_integer_dtype(values.dtype) and not values.hasnans
        numbers = values.to_numpy(dtype=np.int64) if exact else values.to_numpy(dtype=float, na_value=np.nan)
        times = compact_dates(numbers)
        if times is None:
            times = pd.Index(numbers if exact else np.where(np.isinf(numbers), np.nan, numbers))
    if times.hasnans:
        raise DataError(f"{label} has no value in row {int(np.argmax(times.isna())) + 1}. Fill it in, or drop the row.")
    return times


def recording_numbers(groups: pd.Index, name: Hashable) -> Ints:
    numbers = np.asarray(pd.factorize(groups)[0], dtype=np.int64)
    if (numbers < 0).any():
        raise DataError(
            f"The groups column {quoted(name)} has no value in row {int(np.argmin(numbers)) + 1}. "
            "Fill it in, or drop the row."
        )
    return numbers


def arrange(n_rows: int, times: pd.Index | None, recording: Ints | None) -> Timeline:
    if n_rows < 2 or (times is None and recording is None):
        return Timeline(Layout.unbroken(n_rows))
    if times is not None and recording is None:
        apart = np.diff(ticks(times))
        if apart[0] > 0 and (apart == apart[0]).all():
            return Timeline(Layout.unbroken(n_rows))

    notes = []
    grouped = recording is not None
    recording = np.zeros(n_rows, dtype=np.int64) if recording is None else recording
    order = np.argsort(recording, kind="stable")
    inside = np.diff(recording[order]) == 0
    place: Floats = np.zeros(n_rows)
    steps: Ints = np.ones(n_rows - 1, dtype=np.int64)
    if times is not None and inside.any():
        times = times[order]
        zoned = undo_clock_change(times)
        if zoned is not None:
            times = zoned
            notes.append("A change of the clock was recognised, and is not a gap.")
        backwards = np.diff(ticks(times))[inside] < 0
        if backwards.any():
            by_time = np.lexsort((ticks(times), recording[order]))
            order, times = order[by_time], times[by_time]
            notes.append(
                f"The rows were {'newest first' if backwards.all() else 'out of order'}, and were put in time order."
            )
        _refuse_repeats(times, inside & (np.diff(ticks(times)) == 0), order, grouped)
        grid = grid_of(times, inside)
        place, steps = grid.place, np.where(inside, grid.steps, 1)
        notes += [grid.note] if grid.note else []
        if (steps > 1).any():
            notes.append(
                f"The times skip {counted(int((steps - 1).sum()), 'step')}, "
                f"in {counted(int((steps > 1).sum()), 'gap')}."
            )

    # Each recording starts at its own place on the common grid, so that the seasons of all recordings agree.
    recording, walked = recording[order], np.concatenate([[0], np.cumsum(steps)])
    firsts = np.flatnonzero(np.concatenate([[True], ~inside]))
    position = walked + (np.rint(place[firsts]).astype(np.int64) - walked[firsts])[recording]
    moved = (np.diff(order) != 1).any()
    return Timeline(Layout.of_rows(recording, position), order if moved else None, notes)


def _refuse_repeats(times: pd.Index, repeats: np.ndarray, order: Ints, grouped: bool) -> None:
    if repeats.any():
        first = int(np.argmax(repeats))
        where = " within one recording" if grouped else ""
        raise DataError(
            f"The time {str(times[first]).removesuffix(' 00:00:00')} is repeated{where} (rows {order[first] + 1} and "
            f"{order[first + 1] + 1}). If the table holds several recordings or subjects, name the column that tells "
            "them apart in groups. Otherwise drop or average the repeated rows."
        )

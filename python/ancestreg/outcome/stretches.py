"""The rows of the window, and the normal rows from which the model learns."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many
from ..base.arrays import Flags
from ..base.errors import DataError
from ..base.phrases import argument, counted, quoted
from ..data.tables.series import CheckedSeries
from ..data.times.dates import like
from ..data.times.timeline import time_text

# With fewer normal rows, the grid of noise models decides more than the data. Controls take up most of that noise.
FEWEST_NORMAL, FEWEST_BESIDE_CONTROLS = 12, 6


@dataclass(frozen=True)
class Stretches:
    normal: range
    window: range
    fewest: int  # normal rows

    def without_empty_ends(self, has_values: Flags) -> "Stretches":
        """Blank rows, such as those of the works before a retrofit, must not pass for a longer record."""
        known = self.normal.start + np.flatnonzero(has_values[self.normal.start : self.normal.stop])
        if len(known) < self.fewest:
            raise DataError(
                f"Too few normal rows: {len(known)} have a value, where at least {self.fewest} are needed. Give a "
                f"later {argument('start')}, or more rows in {argument('normal')}."
            )
        return Stretches(range(known[0], known[-1] + 1), self.window, self.fewest)


def stretches_of(series: CheckedSeries, start: Any, end: Any, normal: Any, has_controls: bool) -> Stretches:
    layout = series.source.layout
    if layout.n_recordings > 1:
        raise DataError(
            f"what_changed takes one recording, and the data have {layout.n_recordings:,}. Choose one, or put the "
            f"others side by side as columns and name them in {argument('controls')}."
        )
    times = series.times(np.arange(layout.n_rows))
    extent = f"The data run from {time_text(times[0])} to {time_text(times[-1])}"
    window = _rows_between(times, start, end, ("start", "end"))
    if window.start >= len(times) or (window.start == 0 and normal is None):
        raise DataError(
            f"The {argument('start')} {time_text(start)} is outside the data, or has no row before it. {extent}. Give "
            "the first time at which something may have changed."
        )
    if not window:
        raise DataError(
            f"The window has no rows: {argument('end')} ({time_text(end)}) must not lie before {argument('start')} "
            f"({time_text(start)}). {extent}."
        )
    learnt = range(window.start)
    if normal is not None:
        if len(ends := one_or_many(normal)) != 2:
            raise ValueError(f"{argument('normal')} must be two times, the first and the last to learn from.")
        learnt = _rows_between(times, ends[0], ends[1], ("normal", "normal"))
    if max(learnt.start, window.start) < min(learnt.stop, window.stop):
        raise DataError(
            f"The window overlaps the rows in {argument('normal')}, so the model would learn the change as normal. Let "
            f"them end before {time_text(times[window.start])}."
        )
    if len(learnt) < (fewest := FEWEST_BESIDE_CONTROLS if has_controls else FEWEST_NORMAL):
        raise DataError(
            f"Too few normal rows: {counted(len(learnt), 'row')}, where at least {fewest} are needed. {extent}. "
            f"Give a later {argument('start')}, or more rows in {argument('normal')}."
        )
    return Stretches(learnt, window, fewest)


def _rows_between(times: pd.Index, first: Any, last: Any, names: Sequence[str]) -> range:
    """Both are included. Labels that do not rise must be found exactly."""
    is_ordered = times.dtype.kind in "Mmfiu" and times.is_monotonic_increasing

    def row(time: Any, name: str, is_last: bool) -> int:
        try:
            if not is_ordered:
                return times.tolist().index(tuple(time) if isinstance(time, list) else time) + is_last
            wanted = like(time, times[0])
            if pd.isna(wanted):
                raise ValueError
            if is_last and (period := _period_named(time)) and times.dtype.kind == "M":
                wall = wanted.tz_localize(None).to_period(period)
                return bisect_left(times, like((wall + 1).start_time, times[0]))
            if times.dtype.kind == "f":  # such as 1983 + 1/12, whose last digit may differ from the data's
                wanted += (1 if is_last else -1) * 1e-4 * np.ptp(times) / len(times)
            return (bisect_right if is_last else bisect_left)(times, wanted)
        except (TypeError, ValueError):
            raise DataError(
                f"{argument(name)} must be a time like those of the data, such as {time_text(times[-1])}, not "
                f"{quoted(time)}."
            ) from None

    return range(row(first, names[0], False), len(times) if last is None else row(last, names[1], True))


def _period_named(time: Any) -> Any:
    """The year, quarter, month or day that a time names, as pandas' frequency. None if it names a moment."""
    if isinstance(time, pd.Period):
        return time.freq
    if isinstance(time, np.datetime64):
        return {"Y": "Y", "M": "M", "D": "D"}.get(np.datetime_data(time.dtype)[0])
    if not isinstance(time, str):
        return "D" if type(time) is datetime.date else None
    if re.search(r":|\dT\d|\d ?([ap]m|h)\b", time, re.IGNORECASE):
        return None
    if re.search(r"Q[1-4]", time, re.IGNORECASE):
        return "Q"
    parts = re.findall(r"\d+|[^\W\d]{3,}", time)
    if len(parts) == 1:
        return {4: "Y", 6: "M", 8: "D"}.get(len(parts[0]))
    return "M" if len(parts) == 2 else "D" if sum(map(str.isdigit, parts)) <= 3 else None

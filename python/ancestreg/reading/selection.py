"""From a file's columns to its series, in time order."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..basics.arguments import positions_of
from ..basics.phrases import counted, names_listed, quoted
from ..errors import AssumptionWarning, DataError
from ..times.counters import FEWEST_ROWS, has_id_name, has_unit_name
from ..times.parts import Times
from ..times.rule import counter_values
from ..times.timeline import recording_numbers, runs_evenly, sort_rows, stray_words
from .numbers import refuse_codes
from .options import Options
from .shapes import Column, names_times, row_numbers, widened
from .times import candidate, in_hours, index_of, is_duration, time_columns


class Selection:
    """A file's columns in their roles. `asked` holds the names that are wanted as series, whatever they look like."""

    def __init__(
        self, columns: list[Column], place: Callable[[int], str], options: Options, asked: list[str], notes: list[str]
    ) -> None:
        self.place, self.options, self.notes = place, options, notes

        def named(wanted: Any, role: str) -> list[Column]:
            return [] if wanted is None else [columns[i] for i in positions_of(wanted, [c.name for c in columns], role)]

        self.groups, names = (
            named(options.groups, "groups column"),
            named(None if options.transpose else options.names, "names column"),
        )
        values = named(options.values, "values column")
        if bool(names) != (len(values) == 1):
            raise DataError("A long table needs both names and values: the columns with the series' names and numbers.")
        free = [column for column in columns if column not in (*self.groups, *names, *values)]
        turned = options.transpose and options.time is None and columns[0].name == "time"
        self.time = time_columns(free, "time" if turned else options.time, asked, notes)
        if names:
            free, rows = widened(self.groups + self.time, names, values[0], bool(self.time), place)
            self.groups, self.time = ([column.take(rows) for column in part] for part in (self.groups, self.time))
            self.place = lambda row: place(int(rows[row]))
        self.free = [c for c in free if c not in self.time or (c.name in asked and c.kind == "number")]
        self.names = [column.name for column in (*self.groups, *self.time, *free)]
        self.parts = [name for name in self.names if name.lower() in ("year", "month", "day", "hour", "minute")]

    def frame(self, asked: list[str], also: list[str], everything: bool) -> pd.DataFrame:
        """Those in `also` may be text."""
        notes, free = self.notes, {c.name: in_hours(c, self.notes) if is_duration(c) else c for c in self.free}
        chosen = [name for name in dict.fromkeys(asked) if name in free]
        for name in chosen:
            if free[name].kind != "number" and not (name in also and free[name].kind == "word"):
                what = {"word": "text", "date": "dates", "empty": "no values"}[free[name].kind]
                raise DataError(
                    f"Column {quoted(name)} holds {what}, so it cannot be a series. Leave it out of columns."
                )
        if everything:
            self._refuse_wide()
            reasons = {name: None if name in chosen else self._reason_to_leave(column) for name, column in free.items()}
            for reason in dict.fromkeys(filter(None, reasons.values())):
                notes.append(f"{names_listed(name for name in free if reasons[name] == reason)} left out as {reason}")
            chosen = [name for name in free if not reasons[name]]
        if not chosen:
            raise DataError(
                f"No series was found among {names_listed(self.names)}. Name them with the argument columns."
            )

        index, times = index_of(self.time, notes) if self.time else (None, None)
        labels = {column.name: column.labels() for column in self.groups}
        frame = pd.DataFrame(labels | {name: free[name].values() for name in chosen}, index=index, copy=False)
        if times is not None and (labels or not runs_evenly(times.values)):
            frame = self._in_order(frame, times)
        elif times is None and not labels:
            self._warn_of_recordings()
        if self.options.missing is None:
            refuse_codes({name: free[name].values() for name in chosen if free[name].kind == "number"})
        if isinstance(index, pd.MultiIndex):
            frame.attrs["time"] = list(index.names)
        notes.insert(0, f"{counted(len(frame), 'row')} of {counted(len(chosen), 'series', 'series')}")
        return frame

    def _reason_to_leave(self, column: Column) -> str | None:
        if column.kind != "number":
            return {"word": "text", "date": "further dates", "empty": "empty"}[column.kind]
        values = column.values()
        head = values[:8192]  # spares a series the look at all its rows
        is_titled = bool(self.time) or not re.fullmatch(r"x\d+", column.name)  # a bare matrix is read as it is
        if is_titled and len(values) >= FEWEST_ROWS and (head == head[0]).all() and (values == head[0]).all():
            return "constant"
        is_id = has_id_name(column.name) and len(values) >= FEWEST_ROWS and pd.Index(values).is_unique
        if (column.row_names or is_id) and (np.rint(values) == values).all():
            return "row names" if column.row_names else "an id"
        if len(self.parts) > 1 and column.name in self.parts and (np.rint(head) == head).all():
            return "part of the time"
        if counter_values(candidate(column)) is None:
            return None
        if not self.time and self.options.time is None and (np.diff(values) < 0).mean() > 0.7:
            _warn(
                f"The column {quoted(column.name)} falls, so the rows may be newest first, which reverses cause and "
                f"effect. If it is the time, name it in time (time={quoted(column.name)})."
            )
        return "a row counter or time stamp"

    def _refuse_wide(self) -> None:
        times = names_times([column.name for column in self.free])
        labelled = any(column.kind == "word" for column in self.free)
        dated = any(column.kind == "date" and column.values().is_unique for column in self.time)
        if times and labelled and not dated and self.options.transpose is None and self.options.names is None:
            raise DataError(
                f"The columns {names_listed(list(times.values())[:3])} are named like times. If each row is a series, "
                "set the argument transpose (--transpose); if not, set it to false (--no-transpose)."
            )

    def _warn_of_recordings(self) -> None:
        for column in self.free:
            if column.kind == "word" and has_unit_name(column.name):
                codes = pd.factorize(column.labels())[0]
                if 0 < codes.max() < len(codes) / 4 and ((np.diff(codes) >= 0).all() or codes[1] != codes[0]):
                    _warn(
                        f"The column {quoted(column.name)} seems to tell recordings apart, but the rows were taken as "
                        f"one. Name it in groups (groups={quoted(column.name)})."
                    )

    def _in_order(self, frame: pd.DataFrame, times: Times) -> pd.DataFrame:
        names = [column.name for column in self.groups]
        recording = recording_numbers([pd.Index(frame[name]) for name in names], names)[0] if names else None
        try:
            order, _, _, stray = sort_rows(times, recording, self.place)
        except DataError as error:
            raise DataError(self._hint(str(error), [times.values, *(frame[name] for name in names)])) from None
        if stray is not None:
            _warn(stray_words(times.values[stray], self.place(stray)))
        steps = np.diff(order)
        if (steps == 1).all():
            return frame
        self.notes.append(
            f"rows were {'newest first' if (steps < 0).all() else 'out of order'} and were put in time order"
        )
        return frame.iloc[order]

    def _hint(self, message: str, keys: list[Any]) -> str:
        """For repeated times: the arguments that would make each row's time its own."""
        labels = [c for c in self.free if c.kind == "word" or has_unit_name(c.name) or has_id_name(c.name)][:30]
        labels = [c for c in labels if 1 < len(pd.unique(c.labels())) <= len(keys[0]) / 2]
        for found in (*([column] for column in labels), labels):
            if found and row_numbers([*keys, *(c.labels() for c in found)], len(keys[0])).max() + 1 == len(keys[0]):
                numeric = [
                    c for c in self.free if c.kind == "number" and c not in labels and not self._reason_to_leave(c)
                ]
                values = [c for c in numeric if len(numeric) == 1 or c.name.lower() in ("value", "obs_value", "values")]
                given = quoted(",".join(column.name for column in found))
                long = (
                    f"If the table is long, set names={given} and values={quoted(values[0].name)}. " if values else ""
                )
                return f"{message.partition('. If ')[0]}. {long}If it holds several recordings, set groups={given}."
        return message


def _warn(message: str) -> None:
    warnings.warn(message, AssumptionWarning, stacklevel=2)

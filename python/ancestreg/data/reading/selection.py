"""From a file's columns to its series, in time order.

The columns get their roles by the same rule as those of a table in memory. A file's text, ids and row counters are
then left out, a long table is widened, and the time becomes the index. Where times are repeated, the columns that
would tell the rows apart are sought, so that the refusal can name the arguments that work.
"""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import names_in, split_at_commas
from ...base.errors import AssumptionWarning, DataError
from ...base.labels import Column, key_numbers
from ...base.phrases import argument, argument_with, counted, names_listed, quoted, setting
from ..tables.averages import labels_of_steps, note_on_weekends, refuse_a_log_of_events, step_values, uneven_filling
from ..tables.codes import code_text, code_words, repeated_far_value, written_codes
from ..tables.frames import Key, Roles
from ..tables.roles import COUNTER, DataArguments, Role, left_out, named_in, roles_of
from ..tables.suspects import ROWS_TO_JUDGE, suspicions, unread_time
from ..times.dates import Times, compact_dates, times_of
from ..times.names import (
    CLOCK_STEPS,
    UNITS_BELOW_A_DAY,
    has_id_name,
    has_time_name,
    has_unit_name,
    is_whole,
    runs_one_way,
    words_of,
)
from ..times.rule import numbers_in
from ..times.steps import as_numbers, steps_of, usual_distance
from ..times.timeline import (
    Caveat,
    advice_on_rough_times,
    recording_numbers,
    runs_evenly,
    sort_rows,
    stray_words,
    times_to_average,
)
from .options import Options
from .shapes import names_times, widened

MOST_LABELS_TRIED = 30
MOST_NUMBERS_IN_A_KEY = 20
PARTS_OF_A_DAY = (24, 25, 48, 50, 96, 100)
VALUE_NAMES = ("value", "obs_value", "values", "state", "reading", "val", "wert")


class Selection:
    """A file's columns in their roles.

    `asked` holds the names that are wanted as series, whatever they look like, and `dropped` those that are not. Both
    may hold names of other files too.
    """

    def __init__(
        self,
        columns: list[Column],
        place: Callable[[int], str],
        options: Options,
        asked: list[str],
        dropped: list[str],
        notes: list[str],
    ) -> None:
        self.place, self.options, self.notes, self.dropped = place, options, notes, dropped
        self.caveats: list[Caveat] = []
        self.groups = named_in(options.groups, columns, "groups column")
        names = named_in(None if options.transpose else options.names, columns, "names column")
        values = named_in(options.values, columns, "values column")
        if bool(names) != (len(values) == 1):
            raise DataError("A long table needs both names and values: the columns with the series' names and numbers.")
        self.names = [column.name for column in columns if not names or column.name in dropped]
        others = [column for column in columns if column not in (*names, *values)]
        self.time = self._find_time(others, names, asked, dropped)
        if names:
            others, rows = widened(
                self.groups + self.time, names, values[0], bool(self.time), place, options.every is not None
            )
            self.groups = [column.take(rows) for column in self.groups]
            self.time = [column.take(rows) for column in self.time]
            self.place = lambda row: place(int(rows[row]))
            self.names += [column.name for column in (*self.groups, *self.time, *others)]
        self.others = [column for column in others if column not in (*self.groups, *self.time)]
        self.also_series = [column for column in self.time if column.name in asked and column.kind == "number"]

    def _find_time(
        self, columns: list[Column], names: list[Column], asked: list[str], dropped: list[str]
    ) -> list[Column]:
        turned = self.options.transpose and self.options.time is None and columns[0].name == "time"
        # Durations that are asked for are series.
        offered = [one for one in columns if not (one.name in asked and self.options.time is None and is_duration(one))]
        present = [column.name for column in offered]
        arguments = DataArguments(
            time="time" if turned else self.options.time,
            groups=self.options.groups,
            columns=[name for name in dict.fromkeys(asked) if name in present] if asked or names else None,
            drop=[name for name in dropped if name in present],
        )
        self._roles = roles_of(offered, arguments, in_file=True, long_keys=names)
        self._is_judged = arguments.columns is None
        time = [column for column, role in self._roles.items() if role.kind == "time"]
        for column in time:
            _warn(self._roles[column].caveat)
        words = f"time in {names_listed(column.name for column in time)}"
        self.notes.append(words if time else "no time column, so the rows are taken as oldest first")
        return time

    def frame(self, asked: list[str], also: list[str], dropped: list[str], everything: bool) -> pd.DataFrame:
        """Those in `also` may be text. With `everything`, the series are not only those asked for."""

        def is_a_series_of_durations(column: Column) -> bool:
            if not is_duration(column) or column.name in dropped:
                return False
            return column.name in asked or not repeats_the_clock(column, self.time)

        others = [in_hours(one, self.notes) if is_a_series_of_durations(one) else one for one in self.others]
        by_name = {column.name: column for column in (*others, *self.also_series)}
        if everything:  # a column of ones counts events, and is no constant
            asked = [*asked, *split_at_commas(names_in(self.options.sums), list(by_name))]
        if isinstance(self.options.by, str):
            asked, also = [*asked, self.options.by], [*also, self.options.by]
        wanted = [by_name[name] for name in dict.fromkeys(asked) if name in by_name and name not in dropped]
        for column in wanted:
            if column.kind != "number" and not (column.name in (*also, *self.options.kept) and column.kind == "word"):
                what = {"word": "text", "date": "dates", "empty": "no values"}[column.kind]
                raise DataError(
                    f"Column {quoted(column.name)} holds {what}, so it cannot be a series. Leave it out of columns."
                )
        roles: dict[Column, Role] = {}
        if everything:
            self._refuse_wide()
            roles = self._judged([column for column in others if column not in wanted], dropped)
            kept = [one for one in roles if one.kind == "word" and one.name in self.options.kept]
            roles |= dict.fromkeys(kept, Role("series"))
            wanted = [column for column in by_name.values() if column in wanted or roles[column].kind == "series"]
        if not wanted:
            raise DataError(
                f"No series was found among {names_listed(self.names)}. Name them with the argument "
                f"{argument('columns')}."
            )
        self.notes += left_out(roles)
        if everything:
            self._warn_of_left_out(roles)
        self._doubt_unread_time([column for column in others if column not in wanted and column.name not in dropped])
        self._doubt_hours_as_columns(wanted)
        frame = self._table(self._without_empty_rows(wanted))
        if self.options.is_for_a_fit:
            frame.attrs["caveats"] = self.caveats
        for _, words in () if self.options.is_for_a_fit else self.caveats:
            _warn(words)
        self._warn_if_long(wanted, roles)
        frame.attrs["left_out"] = left_out(roles)
        self.notes.insert(0, f"{counted(len(frame), 'row')} of {counted(len(wanted), 'series', 'series')}")
        return frame

    def _judged(self, columns: list[Column], dropped: list[str]) -> dict[Column, Role]:
        """The roles beside the time. A long table's series and the durations are only known by now."""
        if self._is_judged and all(column in self._roles for column in columns):
            return {column: self._roles[column] for column in columns}
        names = [column.name for column in columns]
        time = [column.name for column in self.time] or False
        arguments = DataArguments(time=time, drop=[name for name in dropped if name in names])
        return roles_of([*self.time, *columns], arguments, in_file=True)

    def _without_empty_rows(self, series: list[Column]) -> list[Column]:
        """A diary has a row without a time or a value for each prompt that was missed.

        A device's settings may stand in rows without a time, above or below all readings. A report of another kind
        may repeat a time with none of the series.
        """
        untimed = np.any([pd.isna(column.values()) for column in self.time], axis=0)
        if not self.time or (len(self.time) == 1 and not untimed.any() and pd.Index(self.time[0].values()).is_unique):
            return series
        from_the_first_time = np.logical_or.accumulate(~untimed)
        up_to_the_last_time = np.logical_or.accumulate(~untimed[::-1])[::-1]
        is_outside = ~(from_the_first_time & up_to_the_last_time)
        has_no_value = np.all([pd.isna(column.values()) for column in series], axis=0)
        what = "a time" if (is_outside & ~has_no_value).any() else "a time or a value" if untimed.any() else "a value"
        empty = untimed & (has_no_value | (is_outside & (is_outside.mean() < 0.5)))
        if has_no_value.any():
            keys = [*(column.values() for column in self.time), *(column.labels() for column in self.groups)]
            time = key_numbers(keys, len(empty))
            empty |= has_no_value & np.isin(time, time[~has_no_value])
        if empty.all() or not empty.any():
            return series
        rows, place = np.flatnonzero(~empty), self.place
        self.notes.append(f"{counted(int(empty.sum()), 'row')} without {what} left out")
        self.place = lambda row: place(int(rows[row]))
        self.groups, self.time, self.others = (
            [one.take(rows) for one in part] for part in (self.groups, self.time, self.others)
        )
        return [column.take(rows) for column in series]

    def _table(self, series: list[Column]) -> pd.DataFrame:
        index, times = index_of(self.time, self.notes) if self.time else (None, None)
        labels = {column.name: column.labels() for column in self.groups}
        frame = pd.DataFrame(labels | {column.name: column.values() for column in series}, index=index, copy=False)
        # An analysis mends the codes itself, and lists that. But they must not go into any mean.
        if "" not in self.options.marks and (self.options.every is not None or not self.options.is_for_a_fit):
            frame = self._without_codes(frame, [column.name for column in series if column.kind == "number"])
        if self.options.every is not None:
            frame = self._averaged(frame, times)
            index = frame.index
        elif times is not None and (labels or not runs_evenly(times.values)):
            frame = self._in_order(frame, times)
        frame.attrs["has_real_codes"] = "" in self.options.marks
        if isinstance(index, pd.MultiIndex):
            frame.attrs["time"] = list(index.names)
        return frame

    def _without_codes(self, frame: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
        """Where the user has named marks of their own, a positive value is taken to be real."""
        suspects = {}
        for name in names:
            values = frame[name].to_numpy(dtype=float)
            if codes := [code for code in written_codes(values) if code < 0 or self.options.missing is None]:
                frame[name] = np.where(is_code := np.isin(values, codes), np.nan, values)
                undoing = f"an empty text as {argument('missing')} keeps them"
                self.notes.append(f"{code_words(name, codes, int(is_code.sum()))}, taken as missing ({undoing})")
            elif value := repeated_far_value(values):
                suspects[name] = code_text(value)
        if suspects:
            _warn(
                f"A value is repeated far from all others in {names_listed(suspects)}. If it marks a missing value, "
                f"say so with the argument {argument('missing')} ({', '.join(dict.fromkeys(suspects.values()))})."
            )
        return frame

    def _averaged(self, frame: pd.DataFrame, times: Times | None) -> pd.DataFrame:
        """A column of text keeps its first label in each step."""
        groups = [column.name for column in self.groups]
        recording = np.zeros(len(frame), dtype=int)
        if groups:
            recording, _ = recording_numbers([pd.Index(frame[name]) for name in groups], groups)
        steps = steps_of(self.options.every, times_to_average(times), recording)
        numbers = frame.drop(columns=groups).select_dtypes("number")
        sums = split_at_commas(names_in(self.options.sums), list(numbers))
        is_summed, dates = numbers.columns.isin(sums) | (self.options.values in sums), times_to_average(times)
        if not sums:
            refuse_a_log_of_events(numbers.to_numpy(dtype=float), dates, recording, list(numbers))

        def read(low: int, high: int) -> Any:
            return numbers.iloc[low:high]

        means = pd.DataFrame(step_values(read, dates, steps, is_summed), columns=numbers.columns)
        if not sums:
            self.caveats += uneven_filling(read, dates, steps, means.to_numpy(), list(numbers.columns))
        self.notes += [note[0].lower() + note[1:] for note in note_on_weekends(steps)]
        self._doubt_averaged_key(dates, groups, frame)
        first_of_recording = np.unique(recording, return_index=True)[1]
        for name in frame.columns.difference(numbers.columns):
            if name in groups:
                means[name] = frame[name].to_numpy()[first_of_recording[steps.recording]]
            else:
                means[name] = frame[name].groupby(steps.of_row).first()
        if isinstance(by := self.options.by, str) and by in frame and by not in (*groups, *self.options.kept):
            means[by] = labels_of_steps(frame[by], steps.of_row, len(means))
        if steps.times is not None:
            means.index = steps.times.rename(frame.index.name or "time")
        self.notes.append(f"{counted(len(frame), 'row')} averaged over regular steps")
        if self.options.is_for_a_fit:
            means.attrs["rows_in_a_mean"] = dict.fromkeys(numbers.columns[~is_summed], steps.rows_per_step)
        return means[frame.columns]

    def _doubt_averaged_key(self, times: pd.Index | None, groups: list[str], frame: pd.DataFrame) -> None:
        """The mean over the series of a long table means nothing. That over stations or shops may be wanted."""
        if times is None or not times.has_duplicates:
            return
        keys = self._keys_beside([times, *(frame[name] for name in groups)])
        values = self._values_beside(keys) if keys else None
        if values is not None and values.name.lower().strip("_") in VALUE_NAMES:
            raise DataError(
                f"{names_listed(one.name for one in keys)} tells the rows of one time apart, so their mean would mix "
                f"different series. {self._remedies(keys)} To average them all the same, name it in {argument('drop')}."
            )
        if numbers := [key for key in keys if key.kind == "number" and key.name in frame]:
            words = f"{quoted(numbers[0].name)} tells the rows of one time apart, but was averaged as a series."
            self.caveats.append(("groups", f"{words} {self._remedies(keys)}"))

    def _doubt_unread_time(self, left_out: list[Column]) -> None:
        """A bare counter of the rows says nothing of their order."""
        has_a_time = any(column.kind == "date" or has_time_name(column.name) for column in self.time)
        if has_a_time or self.options.time is not None:
            return
        texts = {column.name: column.labels()[:ROWS_TO_JUDGE] for column in left_out if column.kind == "word"}
        roles = Roles([], [], [], [Key(column.name) for column in self.groups], {})
        self.caveats += unread_time(pd.DataFrame(texts), [Key(name) for name in texts], roles)

    def _doubt_hours_as_columns(self, series: list[Column]) -> None:
        forms = Counter(re.sub(r"\d+", "", column.name) for column in series if re.search(r"\d", column.name))
        is_dated = len(self.time) == 1 and self.time[0].kind == "date"
        if not (is_dated and forms and forms.most_common(1)[0][1] in PARTS_OF_A_DAY):
            return
        form, dates = forms.most_common(1)[0][0], self.time[0].values()
        is_daily = dates.dtype.kind == "M" and dates.dropna().is_normalized and usual_distance(dates) == 86_400
        if is_daily and re.fullmatch(r"(?i)(he?|hr|hour|std|stunde|hh|period)?[ _.:-]*(h|[ap]m)?[ :-]*", form):
            words = (
                "The table seems to have a row for each day and a column for each time of day, but each column was "
                "read as a daily series. If they are one series, reshape the table to a row for each time, as "
                "pandas' melt and R's reshape do."
            )
            self.caveats.append(("layout", words))

    def _warn_if_long(self, series: list[Column], roles: dict[Column, Role]) -> None:
        """One column of numbers beside a column of a few labels may hold several series, one below the other."""
        if len(series) > 1 or self.groups or self.options.names is not None or not self.time:
            return
        for column in (column for column, role in roles.items() if role.reason == "text"):
            labels = column.labels()
            has_few_labels = 1 < len(pd.unique(labels)) <= len(labels) / 10
            if has_few_labels and not pd.isna(labels).any():
                _warn(
                    f"All numbers stand in {quoted(series[0].name)}, and were read as one series. If "
                    f"{quoted(column.name)} tells several apart, set {argument_with('names', column.name)} and "
                    f"{argument_with('values', series[0].name)}."
                )
                return

    def _warn_of_left_out(self, roles: dict[Column, Role]) -> None:
        """The fit will not see these columns, which may betray recordings, or rows that run backwards."""
        if self.time:
            return
        telling = [
            column
            for column, role in roles.items()
            if role.reason == COUNTER or (role.reason == "text" and has_unit_name(column.name))
        ]
        if telling:
            frame = pd.DataFrame(
                {column.name: column.values() for column in telling} | {one.name: one.labels() for one in self.groups}
            )
            groups = [Key(column.name) for column in self.groups]
            caveats, _ = suspicions(frame, Roles([], [], [], groups, {}, as_they_stand=self.options.time is False))
            for _, words in caveats:
                _warn(words)

    def _refuse_wide(self) -> None:
        times = names_times([column.name for column in self.others])
        labelled = any(column.kind == "word" for column in self.others)
        dated = any(column.kind == "date" and column.values().is_unique for column in self.time)
        if times and labelled and not dated and self.options.transpose is None and self.options.names is None:
            raise DataError(
                f"The columns {names_listed(list(times.values())[:3])} are named like times. If each row is a series, "
                f"set {setting('transpose', True)}; if not, set {setting('transpose', False)}."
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
        disorder = "newest first" if (steps < 0).all() else "out of order"
        self.notes.append(f"rows were {disorder} and were put in time order")
        return frame.iloc[order]

    def _keys_beside(self, keys: list[Any]) -> list[Column]:
        """The fewest further columns that make each row's time its own: labels, or else whole numbers of few values."""
        n_rows = len(keys[0])
        n_wanted = n_rows - (n_rows - key_numbers(keys, n_rows).max() - 1) // 4

        def separates(columns: list[Column]) -> bool:
            all_keys = [*keys, *(column.labels() for column in columns)]
            # Downloads that overlap repeat a few rows even so.
            return bool(key_numbers(all_keys, n_rows).max() + 1 >= n_wanted)

        def counts(column: Column) -> bool:
            values = numbers_in(column)
            return values is not None and is_whole(values) and len(np.unique(values)) <= MOST_NUMBERS_IN_A_KEY

        others = [one for one in self.others if one.name not in self.dropped]
        named = [one for one in others if one.kind == "word" or has_unit_name(one.name) or has_id_name(one.name)]
        # The later ones are tried without first, so a name is preferred to a number that says the same.
        named.sort(key=lambda one: (one.kind != "word", "name" not in one.name.lower()))
        numbers = [one for one in others if one not in named and counts(one)]
        for offered in () if separates([]) else (named, *([*named, one] for one in numbers[:MOST_LABELS_TRIED])):
            labels = [one for one in offered[-MOST_LABELS_TRIED:] if 1 < len(pd.unique(one.labels())) <= n_rows / 2]
            # Flags have holes, and a column with a hole can name no series and no recording.
            found = [column for column in labels if not pd.isna(column.labels()).any()]
            if found and separates(found):
                for column in found[::-1]:
                    fewer = [other for other in found if other is not column]
                    found = fewer if separates(fewer) else found
                return found
        return []

    def _hint(self, message: str, keys: list[Any]) -> str:
        """For repeated times: the arguments that would make each row's time its own."""
        if not (found := self._keys_beside(keys)):
            return message
        # Words that come round within each time may be parts of it, as the seasons of a year are.
        rough = f" {advice_on_rough_times()}" * (advice_on_rough_times() in message)
        return f"{message.partition('. If ')[0]}. {self._remedies(found)}{rough}"

    def _values_beside(self, keys: list[Column]) -> Column | None:
        """The column that would hold the numbers of a long table with these keys."""
        labels = [one for one in self.others if one in keys or has_unit_name(one.name) or has_id_name(one.name)]
        roles = self._judged([column for column in self.others if column not in labels], [])
        numeric = {one: numbers_in(one) for one, role in roles.items() if role.kind == "series"}
        # A number that only repeats the labels, as that of a table does, is no series.
        label_numbers = key_numbers([column.labels() for column in keys], len(keys[0].labels()))
        varying = [
            one
            for one, values in numeric.items()
            if values is None or pd.Series(values).groupby(label_numbers).nunique().max() > 1
        ]
        return next((one for one in varying if len(varying) == 1 or one.name.lower().strip("_") in VALUE_NAMES), None)

    def _remedies(self, keys: list[Column]) -> str:
        given, values = ",".join(column.name for column in keys), self._values_beside(keys)
        recordings = f"If it holds several recordings, set {argument_with('groups', given)}."
        if values is None:
            return recordings
        long = f"If the table is long, set {argument_with('names', given)} and {argument_with('values', values.name)}."
        return f"{long} {recordings}"


def _warn(message: str) -> None:
    if message:
        warnings.warn(message, AssumptionWarning, stacklevel=2)


def is_duration(column: Column) -> bool:
    try:
        return column.kind == "date" and column.values().dtype.kind == "m"
    except DataError:
        return False


def repeats_the_clock(durations: Column, time: list[Column]) -> bool:
    """Whether a column is the time of day of a time column plus a constant, as the end of each row's span is.

    A change of the clock may break that in a few rows. Without a time, it is a clock if it runs one way.
    """
    if not time:
        return runs_one_way(as_numbers(durations.values().dropna()))
    for column in (column for column in time if column.kind == "date"):
        clock = column.values()
        if clock.dtype.kind == "M":
            clock = clock - clock.normalize()
        offsets = pd.Series((durations.values() - clock) % pd.Timedelta(days=1)).dropna()
        if clock.nunique() > 1 and offsets.value_counts().max() >= 0.99 * len(offsets):
            return True
    return False


def in_hours(column: Column, notes: list[str]) -> Column:
    notes.append(f"{quoted(column.name)} in hours")
    return replace(column, kind="number", values=lambda: np.asarray(column.values() / pd.Timedelta(hours=1)))


def index_of(columns: list[Column], notes: list[str]) -> tuple[pd.Index, Times]:
    names, parts = [column.name for column in columns], [_values(column, notes) for column in columns]
    times = times_of(parts, names)
    if times.label is not None:
        return times.label, times
    if len(columns) > 1 and columns[0].kind == "number":
        return times.values.rename("date" if times.values.dtype.kind == "M" else "time"), times
    # The fit knows a numeric index as a time by its name.
    is_known = times.values.dtype.kind in "mM" or has_time_name(names[0])
    return times.values.rename(names[0] if is_known else "time"), times


def _values(column: Column, notes: list[str]) -> pd.Index:
    if column.kind not in ("date", "number"):
        raise DataError(
            f"The time column {quoted(column.name)} holds neither dates nor numbers. Give its form with "
            f"{argument('date_format')}."
        )
    values = column.values()
    if column.kind == "date":
        return values
    has_the_name = column.name.lower() in ("date", "datum", "datetime")
    # No other unit of time is counted in the steps that a day is divided by, such as twenty-fourths.
    seconds = 86_400 * np.median(np.abs(np.diff(values))) if len(values) > 1 else 0
    is_a_clock_step = seconds > 1 and np.abs(CLOCK_STEPS - seconds).min() < 0.01 and 86_400 / round(seconds) % 3 == 0
    are_days = has_the_name or (is_a_clock_step and not words_of(column.name) & UNITS_BELOW_A_DAY)
    if are_days and values.min() > 10_000 and values.max() < 80_000 and compact_dates(values) is None:
        notes.append("dates as a spreadsheet's day numbers")
        return pd.to_datetime(values, unit="D", origin=column.day_zero).round("s")
    are_integers = np.abs(values).max() < 2**62 and (values % 1 == 0).all()
    return pd.Index(values.astype(np.int64) if are_integers else values)

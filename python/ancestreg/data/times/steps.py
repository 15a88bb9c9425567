"""The argument `every`: the regular time step that each row falls into, and a step that suits some times."""

import datetime
import math
import re
import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.errors import DataError
from ...base.phrases import argument, setting
from .calendar import clock_of_step, dates_of, spacing_of, ticks
from .names import epoch_unit

FEWEST_STEPS = 10
# The times may usually lie this many steps apart: months differ in length, and stamps come a little late.
MOST_STEPS_APART = 1.25
_UNITS = {
    "s": "s sec secs second seconds S",
    "min": "min mins minute minutes T m",
    "h": "h hr hrs hour hours H",
    "D": "d day days",
    "W": "w week weeks",
    "MS": "M mo month months",
    "QS": "Q quarter quarters",
    "YS": "Y y A year years",
}
_SPELLINGS = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_PERIOD_ENDS: dict[str, Any] = {
    "ME": pd.offsets.MonthEnd,
    "QE": partial(pd.offsets.QuarterEnd, startingMonth=12),
    "YE": pd.offsets.YearEnd,
    **dict.fromkeys(("BM", "BME"), pd.offsets.BMonthEnd),
    **dict.fromkeys(("BQ", "BQE"), partial(pd.offsets.BQuarterEnd, startingMonth=12)),
    **dict.fromkeys(("BA", "BY", "BYE"), pd.offsets.BYearEnd),
}
_ROUND_STEPS = (
    "1ms 10ms 100ms 1s 2s 5s 10s 15s 20s 30s 1min 2min 3min 5min 10min 15min 20min 30min 1h 2h 3h 4h 6h 12h 1D "
    "2D 3D 5D 1W 2W 1MS 1QS 1YS"
).split()


def checked_every(every: Any, name: str = "every") -> float | str | None:
    """A positive number, or a frequency as pandas writes it."""
    if isinstance(every, np.timedelta64 | datetime.timedelta) and every > type(every)(0):
        every = _step_of_duration(every)
    if every is None or (isinstance(every, Real) and not isinstance(every, bool) and 0 < float(every) < math.inf):
        return None if every is None else float(every)
    try:
        if isinstance(every, str) and (parts := re.fullmatch(r"([\d.]*) ?(\w+)", every.strip())):
            every = parts[1] + _SPELLINGS.get(parts[2], parts[2])
        offset = _offset(every)
        if offset.n > 0:
            return every if isinstance(every, str) else str(offset.freqstr)
    except (TypeError, ValueError):
        pass
    raise ValueError(f'{argument(name)} must be a step such as "15min" or "1D", or a positive number; not {every!r}.')


def _step_of_duration(duration: Any) -> str:
    if isinstance(duration, np.timedelta64) and (unit := np.datetime_data(duration.dtype)[0]) in "MY":
        return f"{duration.astype(int)}{unit}S"
    length = pd.Timedelta(duration)
    return f"{length.days}D" if length == pd.Timedelta(days=length.days) else str(_offset(length).freqstr)


def _offset(step: Any) -> Any:
    """The ends of periods have other names from one version of pandas to the next, so those are made here."""
    if isinstance(step, str) and (parts := re.fullmatch(r"(\d*)(\w+)", step)) and parts[2] in _PERIOD_ENDS:
        return _PERIOD_ENDS[parts[2]](int(parts[1] or 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.tseries.frequencies.to_offset(step)


def _seconds_of(step: str) -> float:
    """On average over twelve steps."""
    starts = pd.date_range("2001-01-01", periods=13, freq=_offset(step))
    return float((starts[-1] - starts[0]).total_seconds() / 12)


def as_numbers(times: pd.Index) -> Floats:
    """Dates and durations in seconds."""
    if times.dtype.kind not in "mM":
        return np.asarray(times.to_numpy(dtype=float))
    return np.asarray(ticks(times) * (np.timedelta64(1, times.unit) / np.timedelta64(1, "s")))


def step_of(apart: float, times: pd.Index | None) -> float | str:
    """The value of `every` for values that lie this far apart: in seconds, in the times' own unit, or in rows."""
    if times is not None and times.dtype.kind in "mM":
        steps = _ROUND_STEPS if times.dtype.kind == "M" else _ROUND_STEPS[:-5]
        step: str = next((step for step in steps if _seconds_of(step) >= 0.97 * apart), steps[-1])
        is_exact = apart % 60 == 0 and _seconds_of(step) > 1.1 * apart
        return _step_of_duration(pd.Timedelta(seconds=apart)) if is_exact else step
    rounded = float(f"{apart:.3g}")
    return int(rounded) if rounded % 1 == 0 else rounded


def distances(times: pd.Index, recording: Ints) -> Floats:
    """Between the consecutive times of each recording."""
    numbers = as_numbers(times)
    order = np.lexsort((numbers, recording))
    return np.asarray(np.diff(numbers[order])[np.diff(recording[order]) == 0])


def mostly_equal(apart: Floats, usual: float) -> bool:
    """Whether most distances in time are the usual one, give or take what months differ by."""
    return bool(np.mean(np.abs(apart - usual) < 0.12 * usual) > 0.7)


def usual_distance(times: pd.Index, recording: Ints | None = None, share: float = 0.5) -> float:
    """That quantile of the distances between the distinct times of a recording."""
    apart = distances(times, np.zeros(len(times), dtype=int) if recording is None else recording)
    return float(np.quantile(apart[apart > 0], share, method="lower")) if apart.any() else 1.0


@dataclass(frozen=True)
class Steps:
    of_row: Ints  # the step that each row falls into
    times: pd.Index | None  # of each step
    recording: Ints  # of each step
    lengths: Floats  # of each step, in any unit; months differ, and so do days at a clock change

    @property
    def rows_per_step(self) -> float:
        """In a step that is filled as usual."""
        counts = np.bincount(self.of_row)
        usual = np.quantile(counts[counts > 0], 0.5, method="higher")
        is_regular = np.mean(counts == usual) > 0.8
        return float(usual if is_regular else counts[np.abs(counts - usual) <= 0.2 * usual].mean())


def steps_of(every: float | str, times: pd.Index | None, recording: Ints) -> Steps:
    """The rows may come in any order. The steps come by recording and time, and none reaches across two recordings."""
    if times is not None and times.dtype.kind in "fiu":
        times = _numbers_for(every, times)
    _refuse_unfitting(every, times, recording)
    order = np.argsort(recording, kind="stable") if times is None else np.lexsort((ticks(times), recording))
    of_row, labels, n_steps = np.empty(len(recording), dtype=np.int64), [], [0]
    for rows in np.split(order, np.cumsum(np.bincount(recording))[:-1]):
        numbers, own_labels = _steps_of_a_recording(every, None if times is None else times[rows], len(rows))
        of_row[rows] = n_steps[-1] + numbers
        labels.append(own_labels)
        n_steps.append(n_steps[-1] + len(own_labels))
    if n_steps[-1] < min(FEWEST_STEPS, len(recording) / 2):
        raise DataError(
            f"Averaging over steps of {every if isinstance(every, str) else f'{every:g}'} leaves too few rows: "
            f"{n_steps[-1]} of {len(recording):,}. Give {argument('every')} a shorter step."
        )
    all_labels = None if times is None else labels[0].append(labels[1:]).rename(times.name)
    lengths = np.concatenate([_lengths(every, own) for own in labels])
    return Steps(of_row, all_labels, np.repeat(np.arange(len(labels)), np.diff(n_steps)), lengths)


def _lengths(every: float | str, labels: pd.Index) -> Floats:
    """A week, and a step such as "ME", is labelled by its end, and any other by its start."""
    if not isinstance(every, str) or labels.dtype.kind != "M":
        return np.ones(len(labels))
    offset = _offset(every)
    is_by_its_end = isinstance(offset, pd.offsets.Week) or type(offset).__name__.endswith("End")
    bounds = labels.append(labels[-1:] + offset)
    if is_by_its_end:  # the label is the start of its last day
        bounds = (labels[:1] - offset).append(labels) + pd.DateOffset(days=1)
    return np.maximum(np.diff(as_numbers(bounds)), 1e-9)


def checked_sums(sums: Any, every: Any) -> Any:
    if sums is not None and every is None:
        raise ValueError(f"{argument('sums')} adds rows up over the steps of {argument('every')}, so set that too.")
    return sums


def _numbers_for(every: float | str, times: pd.Index) -> pd.Index:
    """A step of the calendar makes dates of stamps since 1970, and of years with their fractions, as R's `ts` has."""
    numbers = times.to_numpy(dtype=float)
    clock = clock_of_step(times, usual_distance(times))
    if not isinstance(every, str):
        if clock.periods and every > 1 and every % 1 == 0:
            message = (
                f"The times are in years, so {argument('every')} averages over {every:g} years. For a shorter step, "
                f"name it, as in {setting('every', 'quarter')}."
            )
            warnings.warn(message, stacklevel=2)
        return times
    if per_second := epoch_unit(numbers):
        return pd.to_datetime(np.rint(numbers * (1e6 / per_second)).astype(np.int64), unit="us").rename(times.name)
    if clock.periods:
        years, months = np.divmod(np.floor(12 * numbers + 0.25), 12)
        return dates_of(years, months + 1).rename(times.name)
    return times


def _refuse_unfitting(every: float | str, times: pd.Index | None, recording: Ints) -> None:
    is_dated = times is not None and times.dtype.kind in "mM"
    if isinstance(every, str) and not is_dated:
        unit = "rows" if times is None else "the time's own units"
        raise DataError(
            f"A step of {every} needs dates, and the data have none. Give {argument('every')} a number of {unit}."
        )
    if times is None or (is_dated and not isinstance(every, str)):
        if float(every) % 1:
            raise DataError(f"{argument('every')} counts rows here, so it must be a whole number, not {every:g}.")
        return
    apart = usual_distance(times, recording)
    if apart > MOST_STEPS_APART * (_seconds_of(every) if isinstance(every, str) else every):
        raise DataError(
            f"The step in {argument('every')} is finer than the data, so most steps would be empty, and no value "
            f"is ever filled in. Set {setting('every', step_of(apart, times))}, or a longer step."
        )


def _steps_of_a_recording(every: float | str, times: pd.Index | None, n_rows: int) -> tuple[Ints, pd.Index]:
    """For rising times: each row's step from 0, and the time of each step."""
    if times is None:
        numbers = np.arange(n_rows) // int(every)
        return numbers, pd.RangeIndex(numbers[-1] + 1)
    if isinstance(every, str):
        _refuse_too_many(float(np.ptp(as_numbers(times))) / _seconds_of(every), n_rows)
        if times.dtype.kind == "m" and isinstance(_offset(every), _CALENDAR_STEPS):
            raise DataError(f"A step of {every} needs dates, and the times are durations. Give a number of days.")
        # Several hours are a part of the local day, which begins at midnight in summer too.
        seconds = _seconds_of(every)
        zone = getattr(times, "tz", None) if 3600 < seconds < 86_400 and 86_400 % seconds == 0 else None
        on_the_wall = times.tz_localize(None) if zone else times
        sizes = pd.Series(np.zeros(n_rows, dtype=bool), on_the_wall).resample(_offset(every)).size()
        # Where the clock is put back, the rows are not in its order.
        numbers = np.empty(n_rows, dtype=np.int64)
        numbers[np.argsort(ticks(on_the_wall), kind="stable")] = np.repeat(np.arange(len(sizes)), sizes)
        starts = sizes.index
        if zone:
            starts = starts.tz_localize(zone, ambiguous=np.ones(len(starts), dtype=bool), nonexistent="shift_forward")
        return numbers, starts
    if times.dtype.kind in "mM":
        return _steps_of_dated_rows(int(every), times)
    multiples = np.floor(as_numbers(times) / every + 1e-9).astype(np.int64)
    _refuse_too_many(multiples[-1] - multiples[0], n_rows)
    unit = int(every) if every % 1 == 0 else every
    first, last = multiples[0], multiples[-1]
    return multiples - first, pd.Index(np.arange(first, last + 1) * unit)


_CALENDAR_STEPS = (pd.offsets.Week, pd.offsets.MonthBegin, pd.offsets.QuarterBegin, pd.offsets.YearBegin)


def _steps_of_dated_rows(n_in_a_step: int, times: pd.Index) -> tuple[Ints, pd.Index]:
    """Rows that are absent count too, so that a gap does not shift all later steps. A step has its first row's time."""
    distinct = times.unique()
    steps: Any = spacing_of(distinct, np.ones(len(distinct) - 1, dtype=bool)).steps if len(distinct) > 1 else []
    position = np.append(0, np.cumsum(steps)).astype(int)[distinct.get_indexer(times)]
    _, first_rows, numbers = np.unique(position // n_in_a_step, return_index=True, return_inverse=True)
    return numbers, times[first_rows]


def _refuse_too_many(n_steps: float, n_rows: int) -> None:
    if n_steps > max(100 * n_rows, 1_000_000):
        raise DataError(
            f"The times span {n_steps:,.0f} steps, nearly all of them without a row. Correct any time that is a slip, "
            f"name separate stretches in {argument('groups')}, or give {argument('every')} a longer step."
        )

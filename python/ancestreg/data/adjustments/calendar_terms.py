"""The terms that follow the dates themselves, and the smooth trend: their sparse columns, and their fit.

Each is described wholly by its `Adjustment`, so a stored result can make the same columns for other rows.

The first stage could not hold these terms. It has each at one time only, and the eve of a holiday does not tell the
holiday. So they are fitted beforehand on all rows, by generalised least squares, and subtracted. For x = D·β + y, with
y[t] = Σ φᵢ·y[t − i] + noise,

    x[t] − Σ φᵢ·x[t − i]  is regressed on  D[t] − Σ φᵢ·D[t − i],

beside the other terms. That is Durbin's (1960) method: φ comes from a first regression that has D at all its lags.
Ordinary least squares would put some of a wandering level into β, and so into all years.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...base.arrays import ROWS_AT_A_TIME, Flags, Floats, Ints
from ...base.blocks import Block, Layout, Window
from ...base.least_squares import inverse_root
from ...base.passes import Job, Source, Sums
from ...base.phrases import counted
from ..tables.series import CheckedSeries
from ..times.calendar import SECONDS
from .request import Adjustment

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# The kinds. For those with a profile, `numbers` begins with the profile's number of knots and of time steps.
SUMMER_TIME, WEEKEND, WEEKDAYS, DRIFT = "summer time", "weekend", "weekdays", "drift"
DAY_OF_MONTH, WORKING_DAY_OF_MONTH, WEEK_OF_YEAR = "day of month", "working day of month", "week of year"
SPECIAL_DAY, SMOOTH_TREND = "special day", "smooth trend"
SPLINE_INTERVALS = 6  # which give eight terms: enough for a few turns, and too few to follow the noise
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_MONTHS = "January February March April May June July August September October November December".split()
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()


class Recurrence(IntEnum):
    """How a special day recurs. Stored results hold these numbers."""

    FIXED_DATE = 0
    NTH_WEEKDAY = 1
    LAST_WEEKDAY = 2
    FROM_EASTER = 3


@dataclass(frozen=True)
class Calendar:
    """What tells the date of each row. It goes to Dask's workers, so it holds none of the series."""

    layout: Layout
    time_at: Callable[[Ints], pd.Index] | None  # None if the rows have no dates

    @classmethod
    def of(cls, series: CheckedSeries) -> Calendar:
        time_at = series.timeline.time_at
        is_dated = time_at is not None and time_at(np.arange(1)).dtype.kind == "M"
        return cls(series.source.layout, time_at if is_dated else None)

    def moments(self, rows: Ints) -> CalendarTimes:
        if self.time_at is None:
            return CalendarTimes(self.layout.locate(rows)[1].astype(float))
        local = pd.DatetimeIndex(self.time_at(rows)).tz_localize(None)
        return CalendarTimes(local.as_unit("s").asi8 / SECONDS["day"])


@dataclass(frozen=True)
class CalendarTimes:
    days: Floats  # since 1970, by the local clock; without dates, the positions of the rows

    @cached_property
    def whole_days(self) -> Ints:
        return np.floor(self.days).astype(np.int64)

    def in_zone(self, zone: str) -> CalendarTimes:
        """An hour later wherever that zone has summer time."""
        if not zone:
            return self
        stamps = pd.to_datetime(np.rint(self.days * SECONDS["day"]).astype(np.int64), unit="s")
        offsets = stamps.tz_localize("UTC").tz_convert(zone).tz_localize(None) - stamps
        in_winter = min(pd.Timestamp(2021, month, 1, tz=zone).utcoffset() for month in (1, 7))
        return CalendarTimes(self.days + np.asarray(offsets > in_winter) / 24)


def dates_of(days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[s]"))


@dataclass(frozen=True)
class _Columns:
    """Each row has a few entries: `places` and `values` are as row × entry."""

    places: Ints
    values: Floats
    width: int

    @classmethod
    def dummies(cls, keys: Ints | Flags, width: int) -> _Columns:
        return cls(np.asarray(keys, dtype=np.int64)[:, None], np.ones((len(keys), 1)), width)

    @classmethod
    def hats(cls, place: Floats, width: int) -> _Columns:
        """A line between the two knots around each place. The last knot is followed by the first."""
        below = np.floor(place).astype(np.int64)
        share = place - below
        return cls(np.column_stack([below, below + 1]) % width, np.column_stack([1 - share, share]), width)

    def times(self, other: _Columns) -> _Columns:
        n_rows = len(self.places)
        places = self.places[:, :, None] * other.width + other.places[:, None]
        values = self.values[:, :, None] * other.values[:, None]
        return _Columns(places.reshape(n_rows, -1), values.reshape(n_rows, -1), self.width * other.width)

    def matrix(self) -> csr_matrix:
        from scipy.sparse import csr_matrix

        n_rows, n_entries = self.places.shape
        row_starts = np.arange(n_rows + 1) * n_entries
        return csr_matrix((self.values.ravel(), self.places.ravel(), row_starts), (n_rows, self.width))


def columns_of(terms: Sequence[Adjustment], moments: CalendarTimes) -> csr_matrix:
    """As row × column, one term after another."""
    from scipy.sparse import hstack

    zones = {zone: moments.in_zone(zone) for zone in {term.zone for term in terms}}
    return hstack([_COLUMNS[term.kind](term, zones[term.zone]).matrix() for term in terms], format="csr")


def is_calendar_term(term: Adjustment) -> bool:
    return term.kind in _COLUMNS


def _profile(term: Adjustment, moments: CalendarTimes) -> _Columns:
    """Over the day, the week or the year: a mean for each time step if the knots suffice, and else a broken line."""
    n_knots, n_steps = int(term.numbers[0]), term.numbers[1]
    if term.name == "week":
        return _Columns.dummies(_weekday(moments), 7)
    if term.name == "year":
        dates = dates_of(moments.whole_days)
        if n_steps <= 12:
            return _Columns.dummies(dates.month - 1, 12)
        return _Columns.hats(np.asarray(dates.day_of_year - 1) / 366 * n_knots, n_knots)
    place = moments.days % 1 * n_knots
    if n_knots == n_steps:
        # Stamps may be a little early, or stand in the middle of their time step.
        return _Columns.dummies(np.floor(place + 0.25).astype(np.int64) % n_knots, n_knots)
    return _Columns.hats(place, n_knots)


def _weekday(moments: CalendarTimes) -> Ints:
    """Monday is 0. The first day of 1970 was a Thursday."""
    return (moments.whole_days + 3) % 7


def _weekend(term: Adjustment, moments: CalendarTimes) -> _Columns:
    return _Columns.dummies(_weekday(moments) >= 5, 2).times(_profile(term, moments))


def _weekdays(term: Adjustment, moments: CalendarTimes) -> _Columns:
    return _Columns.dummies(_weekday(moments), 7).times(_profile(term, moments))


def _drift(term: Adjustment, moments: CalendarTimes) -> _Columns:
    """The profile changes linearly within each of some stretches of time, and stays as it is beyond their ends."""
    n_stretches, start, end = term.numbers[2:]
    share = np.clip((moments.days - start) / (end - start), 0, 1)
    return _Columns.hats(share * n_stretches, int(n_stretches) + 1).times(_profile(term, moments))


def _day_of_month(_: Adjustment, moments: CalendarTimes) -> _Columns:
    """The last three days count from the end too, so that every month's last day has one column."""
    dates = dates_of(moments.whole_days)
    return _from_both_ends(np.asarray(dates.day - 1), np.asarray(dates.days_in_month - dates.day))


def _working_day_of_month(_: Adjustment, moments: CalendarTimes) -> _Columns:
    days = moments.whole_days.astype("datetime64[D]")
    month = days.astype("datetime64[M]")
    n_before = np.busday_count(month.astype("datetime64[D]"), days)
    n_after = np.busday_count(days + 1, (month + 1).astype("datetime64[D]"))
    return _from_both_ends(n_before, n_after)


def _from_both_ends(n_before: Ints, n_after: Ints) -> _Columns:
    places = np.column_stack([n_before, 31 + np.minimum(n_after, 2)])
    return _Columns(places, np.column_stack([np.ones(len(places)), n_after < 3]), 34)


def _week_of_year(_: Adjustment, moments: CalendarTimes) -> _Columns:
    """Weeks count from the nearer New Year, around which the holidays lie."""
    dates = dates_of(moments.whole_days)
    n_before = np.asarray(dates.day_of_year - 1)
    n_after = 364 + np.asarray(dates.is_leap_year) - n_before
    return _Columns.dummies(np.where(n_before < 182, n_before // 7, 51 - np.minimum(n_after // 7, 25)), 52)


def day_keys(days: Ints, rule: int) -> Ints:
    """A number that is the same for the days that recur by this rule; −1 for the days that it does not name."""
    dates = dates_of(days)
    month, day, weekday = (np.asarray(part, dtype=np.int64) for part in (dates.month, dates.day, dates.day_of_week))
    if rule == Recurrence.FIXED_DATE:
        return 100 * month + day
    if rule == Recurrence.NTH_WEEKDAY:
        return np.asarray(100 * month + 10 * ((day - 1) // 7) + weekday)
    if rule == Recurrence.LAST_WEEKDAY:
        return np.where(np.asarray(dates.days_in_month) - day < 7, 100 * month + weekday, -1)
    from dateutil.easter import easter

    years, of_its_year = np.unique(dates.year, return_inverse=True)
    easters = np.array([easter(year) for year in years.tolist()], dtype="datetime64[D]").astype(np.int64)
    after_easter = days - easters[of_its_year]
    return np.where(np.abs(after_easter) <= 60, 100 + after_easter, -1)


def day_name(rule: int, key: int) -> str:
    month, rest = divmod(key, 100)
    if rule == Recurrence.FROM_EASTER:
        distance = abs(key - 100)
        side = "after" if key > 100 else "before"
        return f"{counted(distance, 'day')} {side} Easter" if distance else "Easter"
    if rule == Recurrence.FIXED_DATE:
        return f"{rest} {_MONTHS[month - 1]}"
    which = "last" if rule == Recurrence.LAST_WEEKDAY else _ORDINALS[rest // 10]
    return f"the {which} {_WEEKDAYS[rest % 10]} of {_MONTHS[month - 1]}"


def _special_day(term: Adjustment, moments: CalendarTimes) -> _Columns:
    """A column each for its eve, the day itself and the day after."""
    rule, key = map(int, term.numbers)
    days, of_its_day = np.unique(moments.whole_days, return_inverse=True)
    neighbours = np.add.outer(days, np.array([1, 0, -1]))
    is_that_day = day_keys(neighbours.ravel().astype(int), rule).reshape(-1, 3) == key
    values = is_that_day[of_its_day].astype(float)
    return _Columns(values.argmax(axis=1)[:, None], values.max(axis=1)[:, None], 3)


def _smooth_trend(term: Adjustment, moments: CalendarTimes) -> _Columns:
    """The cubic B-splines on six equal intervals. With the constant, that is eight terms."""
    start, end = term.numbers
    place = np.clip((moments.days - start) / (end - start), 0, 1) * SPLINE_INTERVALS
    interval = np.minimum(place.astype(np.int64), SPLINE_INTERVALS - 1)
    after = place - interval
    before = 1 - after
    falling = 3 * after**3 - 6 * after**2 + 4
    rising = 3 * before**3 - 6 * before**2 + 4
    values = [before**3, falling, rising, after**3]
    return _Columns(interval[:, None] + np.arange(4), np.column_stack(values) / 6, SPLINE_INTERVALS + 3)


_COLUMNS: dict[str, Callable[[Adjustment, CalendarTimes], _Columns]] = {
    SUMMER_TIME: _profile,
    WEEKEND: _weekend,
    WEEKDAYS: _weekdays,
    DRIFT: _drift,
    DAY_OF_MONTH: _day_of_month,
    WORKING_DAY_OF_MONTH: _working_day_of_month,
    WEEK_OF_YEAR: _week_of_year,
    SPECIAL_DAY: _special_day,
    SMOOTH_TREND: _smooth_trend,
}


@dataclass(frozen=True)
class Subtraction:
    calendar: Calendar
    terms: Sequence[Adjustment]
    coefficients: Floats  # term's column × series

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for low in range(0, len(changed), ROWS_AT_A_TIME):
            part = changed[low : low + ROWS_AT_A_TIME]
            moments = self.calendar.moments(start + low + np.arange(len(part)))
            part[:, : self.coefficients.shape[1]] -= columns_of(self.terms, moments) @ self.coefficients
        return changed


@dataclass(frozen=True)
class _TermSums:
    """The products among the stack's rows and the terms at each time of a window, and their totals by recording."""

    calendar: Calendar
    terms: Sequence[Adjustment]

    def __call__(self, block: Block) -> Sums:
        from scipy.sparse import csr_matrix, hstack

        complete = np.flatnonzero(block.usable(0))
        if not len(complete):
            return {}
        newest = block.start + complete
        first = newest[0] - block.window.behind
        columns = columns_of(self.terms, self.calendar.moments(np.arange(first, newest[-1] + 1)))
        oldest_first = range(-block.window.behind, 1)
        terms = hstack([columns[newest + offset - first] for offset in oldest_first], format="csr")
        stack = np.ascontiguousarray(block.stack()[:, complete].T)
        recording = np.broadcast_to(block.recording, block.length)[complete]
        shape = (self.calendar.layout.n_recordings, len(complete))
        members = csr_matrix((np.ones(len(complete)), (recording, np.arange(len(complete)))), shape)
        return {
            "stack": stack.T @ stack,
            "mixed": terms.T @ stack,
            "terms": terms.T @ terms,
            "stack totals": members @ stack,
            "term totals": members @ terms,
        }


def fitted_terms(
    source: Source, window: Window, calendar: Calendar, terms: Sequence[Adjustment]
) -> tuple[Floats, float]:
    """β as term's column × series, and the share of the degrees of freedom that it leaves."""
    sums = source.total(Job(replace(window, ahead=0), _TermSums(calendar, terms)))
    gram = _without_other_terms(sums, window.first_series)
    count, n_slots = window.terms.n_series, window.behind + 1
    of_series, of_terms = slice(count * n_slots), slice(count * n_slots, None)
    width = len(sums["mixed"]) // n_slots
    sizes = sums["terms"].diagonal()

    # φ comes from what the terms at all times of the window leave of the series.
    explained = inverse_root(gram[of_terms, of_terms], sizes).T @ gram[of_terms, of_series]
    left = gram[of_series, of_series] - explained.T @ explained
    among_terms = gram[of_terms, of_terms].reshape(n_slots, width, n_slots, width)
    coefficients, n_terms = np.zeros((width, count)), 0
    for series in range(count):
        own = left[series::count, series::count]
        memory = np.linalg.lstsq(own[:-1, :-1], own[:-1, -1], rcond=1e-10)[0]
        weights = np.append(-memory, 1)
        filtered = np.tensordot(weights, among_terms.swapaxes(2, 3) @ weights, axes=1)
        with_series = weights @ (gram[of_terms, of_series][:, series::count] @ weights).reshape(n_slots, width)
        root = inverse_root(filtered, sizes[-width:])
        coefficients[:, series] = root @ (root.T @ with_series) / window.scale[series]
        n_terms = max(n_terms, root.shape[1])
    n_windows = sums["stack"][0, 0]
    return coefficients, float(1 - n_terms / n_windows)


def _without_other_terms(sums: Sums, first_series: int) -> Floats:
    """The products of (series, terms), less the recordings' constants, the waves, the trend and the covariates."""
    stack_totals, term_totals = sums["stack totals"], sums["term totals"]
    per_window = 1 / np.maximum(stack_totals[:, :1], 1)
    of_stack = sums["stack"] - stack_totals.T @ (stack_totals * per_window)
    mixed = sums["mixed"] - term_totals.T @ (stack_totals * per_window)
    of_terms = (sums["terms"] - term_totals.T @ term_totals.multiply(per_window)).toarray()
    gram = np.block([[of_stack, mixed.T], [mixed, of_terms]])
    others, wanted = slice(first_series), slice(first_series, None)
    explained = inverse_root(gram[others, others], sums["stack"].diagonal()[others]).T @ gram[others, wanted]
    return np.asarray(gram[wanted, wanted] - explained.T @ explained)

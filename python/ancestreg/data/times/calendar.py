"""The calendar: the length of a step, the steps between times, and each row's season.

Each row gets two positions. The first counts time steps, with one between neighbours and more across a gap. A weekend
between trading days is no gap, nor is a change of the clock, and a month is one step whatever its length. The second
is the row's place in the calendar that people live by, which does count the holiday. Lags follow the first, and
seasons the second.
"""

import zoneinfo
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import ROWS_AT_A_TIME, Flags, Floats, Ints
from ...base.phrases import counted

DAYS_IN_A_YEAR = 365.2425
DIARY_DAY = "round"
SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}


@dataclass(frozen=True)
class Clock:
    count: int = 1  # a step is so many of the unit
    unit: str = "step"
    periods: dict[str, float] = field(default_factory=dict)  # of the "day", the "week" and the "year", in steps

    def with_the_night(self, period: float) -> float:
        """In steps, for a period in rows. They differ for a diary's day, where the night is a step too."""
        return period + 1 if period + 1 == self.periods.get(DIARY_DAY) else period


def in_rows(period: float, name: str) -> float:
    """The period as the user counts it: without the night of a diary."""
    return period - 1 if name == DIARY_DAY else period


def _cycles(**periods: float) -> dict[str, float]:
    snapped = {
        name: round(period) if abs(period - round(period)) < 1e-6 * period else period
        for name, period in periods.items()
    }
    return {name: period for name, period in snapped.items() if period >= 2}


def clock_of_months(months: int) -> Clock:
    size, unit = next((size, unit) for size, unit in ((12, "year"), (3, "quarter"), (1, "month")) if months % size == 0)
    return Clock(months // size, unit, _cycles(year=12 / months))


def clock_of_working_days(open_days: int) -> Clock:
    return Clock(1, "working day", _cycles(week=open_days, year=open_days * DAYS_IN_A_YEAR / 7))


def clock_of_step(times: pd.Index, step: float) -> Clock:
    """`step` is in the units of `ticks`."""
    if times.dtype.kind not in "mM":
        return _of_numbers(times.to_numpy(dtype=float), step)
    seconds = step * (np.timedelta64(1, times.unit) / np.timedelta64(1, "s"))
    if 360 <= seconds / 86_400 <= 366 or 28.5 <= seconds / 86_400 <= 31:
        return clock_of_months(round(seconds / 86_400 / 30.4))
    for unit, size in SECONDS.items():
        count = round(seconds / size)
        # Stamps may be a little early or late.
        if count and abs(seconds / size - count) <= 0.005 * min(count, 10):
            per_day = 86_400 / (count * size)
            return Clock(count, unit, _cycles(day=per_day, week=7 * per_day, year=DAYS_IN_A_YEAR * per_day))
    return Clock()


def _of_numbers(values: Floats, step: float) -> Clock:
    """Years, as R's `ts` has them. Other numbers have no known unit."""
    months = round(12 * step)
    are_years = values.min() > 1500 and values.max() < 2200
    if are_years and months in (1, 3, 6) and abs(12 * step - months) < 0.1:
        return clock_of_months(months)
    return Clock()


DAY = 86_400 * 10**9
HOUR = DAY // 24
# The longest regular closing of a large exchange, for the Chinese New Year, in working days.
LONGEST_HOLIDAY = 6
# Among unevenly spaced times, a step of this many usual ones is a gap.
LONG_PAUSE = 20
SHORTEST_NIGHT = 4  # hours
# Between them, the dates and hours at which most clocks change.
ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Pacific/Auckland",
)


@dataclass(frozen=True)
class Spacing:
    place: Floats  # of each time, in steps from the earliest one
    steps: Ints  # from each time to the next
    note: str = ""
    even: bool = True
    clock: Clock = field(default_factory=Clock)
    unit: float = 1  # a step, in the units of the numbers that were spaced


def ticks(times: pd.Index) -> Ints | Floats:
    """Numbers in the order of the times; for dates, whole numbers in the index's own unit."""
    return np.asarray(times.asi8 if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) else times.to_numpy())


def undo_clock_change(times: pd.Index) -> pd.Index | None:
    """Local times without a zone, in one whose changes of the clock explain their jumps of an hour; or None."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or len(times) < 3:
        return None
    steps = np.diff(times.as_unit("ns").asi8) if times.year.min() > 1900 else np.zeros(1)
    usual = np.median(steps)
    jumps_by_an_hour = (np.abs(steps - usual) == HOUR).any()
    if not 0 < abs(usual) <= HOUR or not jumps_by_an_hour:
        return None
    direction = 1 if usual > 0 else -1
    best, fewest = None, np.count_nonzero(steps != usual)
    for zone in ZONES:
        try:
            placed = times[::direction].tz_localize(zone, ambiguous="infer")[::direction]
        except Exception:  # the classes differ between pandas' versions and their libraries of zones
            continue
        odd = np.count_nonzero(np.diff(placed.as_unit("ns").asi8) != usual)
        if odd < fewest:
            best, fewest = placed, odd
    return best


def spacing_of(times: pd.Index, inside: Flags) -> Spacing:
    """For times that rise within each recording. `inside` marks the steps that stay in one recording."""
    numbers = ticks(times)
    if isinstance(times, pd.DatetimeIndex):
        per_day = np.timedelta64(1, "D") / np.timedelta64(1, times.unit)
        days_apart = np.diff(numbers)[inside] / per_day
        if np.median(days_apart) > 0.9:
            local = times.tz_localize(None)
            days = local.to_numpy().astype("datetime64[D]")
            grid = _monthly(local, days, inside) or _trading(days, inside)
            if grid:
                return grid
    grid = _evenly(numbers, inside)
    if grid.even:
        grid = replace(grid, clock=clock_of_step(times, grid.unit))
    return _with_nights(grid, times, inside) if not grid.even and times.dtype.kind in "mM" else grid


def _with_nights(grid: Spacing, times: pd.Index, inside: Flags) -> Spacing:
    """In a diary, some hours of the day have no row at all. A step across them is a gap."""
    local = times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times
    hours = local.as_unit("us").asi8 / (HOUR // 1000)
    of_day, usual = np.sort(hours % 24), np.median(np.diff(hours)[inside])
    empty = np.diff(of_day, append=of_day[0] + 24)
    if empty.max() < max(SHORTEST_NIGHT, 2 * usual):
        return grid
    from_the_night = hours - of_day[empty.argmax()] - empty.max() / 2
    nights = np.diff(from_the_night // 24) > 0
    if not (nights & inside).any():
        return grid
    steps = np.where(nights, np.maximum(grid.steps, 2), grid.steps)
    return Spacing(
        grid.place, steps, "The times are not evenly spaced. Rows are taken as consecutive, but nights are gaps.", False
    )


def _monthly(local: pd.DatetimeIndex, days: Ints, inside: Flags) -> Spacing | None:
    apart = np.diff(days.astype(np.int64))[inside]
    months = np.asarray(local.year * 12 + local.month, dtype=np.int64)
    # Every four weeks, or every 30 days, is regular in days and not in months.
    if apart.min() < 20 or (apart % apart.min() == 0).all():
        return None
    repeats_a_month = np.diff(months)[inside].min() < 1
    if repeats_a_month:
        return None
    spacing = _evenly(months, inside)
    return replace(spacing, clock=clock_of_months(round(spacing.unit))) if spacing.even else spacing


def _trading(days: Ints, inside: Flags) -> Spacing | None:
    """Days of which some weekdays are nearly always absent.

    Steps count the open days, and a short closing is no gap.
    """
    numbers = days.astype(np.int64)
    apart = np.diff(numbers)[inside]
    by_weekday = np.bincount((numbers + 3) % 7, minlength=7)
    is_open = by_weekday > 0.1 * by_weekday.max()
    is_not_daily = np.median(apart) != 1 or apart.min() < 1
    if is_not_daily or not 4 <= is_open.sum() < 7 or len(days) < 10:
        return None
    place = np.busday_count(days.min(), days, weekmask=is_open.tolist())
    steps = np.maximum(np.diff(place), 1)
    holiday = steps <= LONGEST_HOLIDAY + 1
    skipped = int((steps - 1)[holiday & inside].sum())
    note = f"The dates follow a trading calendar: weekends and {counted(skipped, 'holiday')} are not gaps."
    return Spacing(
        place.astype(float), np.where(holiday, 1, steps), note, clock=clock_of_working_days(int(is_open.sum()))
    )


def _evenly(numbers: Ints | Floats, inside: Flags) -> Spacing:
    """The unit is the median step, or the lower quartile where many rows are absent.

    Nine in ten steps must be whole.
    """
    apart = np.diff(numbers).astype(float)
    low, usual = np.quantile(apart[inside], [0.25, 0.5], method="lower")
    unit = usual if low > 0.6 * usual else low
    ratio = apart / unit
    steps = np.maximum(np.rint(np.clip(ratio, 0, 2.0**40)), 1).astype(np.int64)
    place = (numbers - numbers.min()) / unit
    if np.mean(np.abs(ratio - steps)[inside] <= 0.25) >= 0.9:
        return Spacing(place, steps, unit=float(unit))
    note = "The times are not evenly spaced. Rows are taken as consecutive, except across a very long pause."
    return Spacing(np.zeros(len(numbers)), np.where(apart > LONG_PAUSE * usual, steps, 1), note, False)


def dates_of(year: Any, month: Any = 1, day: Any = 1, seconds: Any = 0) -> pd.DatetimeIndex:
    """From numbers. What is no date of the calendar is missing."""
    parts = np.broadcast_arrays(year, month, day, seconds)
    ticks = np.empty(len(parts[0]), dtype=np.int64)
    for start in range(0, len(ticks), ROWS_AT_A_TIME):
        rows = slice(start, start + ROWS_AT_A_TIME)
        ticks[rows] = _microseconds(*(np.asarray(part[rows], dtype=float) for part in parts))
    return pd.DatetimeIndex(ticks.view("datetime64[us]"))


def _microseconds(year: Floats, month: Floats, day: Floats, seconds: Floats) -> Ints:
    is_a_month = (month >= 1) & (month <= 12)
    is_a_day = (day >= 1) & (day <= 31)
    valid = (year >= 1) & (year < 10_000) & is_a_month & is_a_day
    are_whole = (np.rint(year) == year) & (np.rint(month) == month) & (np.rint(day) == day)
    valid &= are_whole & (np.abs(seconds) < 1e12)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first = int(months.min())
    starts = np.arange(first, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    days = starts[months - first] + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days < starts[months - first + 1]
    ticks = days * 86_400_000_000 + np.rint(np.where(valid, seconds, 0) * 1e6).astype(np.int64)
    return np.where(valid, ticks, np.iinfo(np.int64).min)


def week_start(year: Any, week: Any) -> Any:
    """The days from 1 January to the Monday of ISO's week. 4 January is always in the first."""
    return 3 - np.asarray(dates_of(year, 1, 4).day_of_week) + 7 * (week - 1)


def has_zone_database() -> bool:
    try:
        zoneinfo.ZoneInfo(ZONES[0])
    except zoneinfo.ZoneInfoNotFoundError:
        return False
    return True


def offsets_of(times: pd.DatetimeIndex) -> Floats:
    """The seconds by which the clock on the wall is ahead of UTC."""
    return np.asarray((times.tz_localize(None) - times.tz_convert(None)).total_seconds())


def zone_with(times: pd.DatetimeIndex, offsets: Floats, name: str) -> str:
    """The name of a zone that has these offsets at these times: the given one, a fixed offset, or any other.

    A name alone proves nothing. R reads "GMT+2" as two hours west, and a program may call any offset "CET".
    """
    minutes = round(offsets[0] / 60)
    fixed = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "UTC"

    def fits(zone: str) -> bool:
        try:
            return bool(np.abs(offsets_of(times.tz_convert(zone)) - offsets).max() < 30)
        except (KeyError, ValueError, OSError):  # no zone has that name
            return False

    likely = next(filter(fits, (name, fixed, *ZONES)), None)
    return likely or next(filter(fits, sorted(zoneinfo.available_timezones())), fixed)


def seasons_of(local: pd.DatetimeIndex, inside: Flags, period: int) -> Ints | None:
    """The hour, the weekday, or the day or week of the year, if `period` steps make such a cycle."""
    ticks = local.as_unit("us").asi8
    day = DAY // 1000
    step = int(np.quantile(np.abs(np.diff(ticks))[inside], 0.5, method="lower"))
    if not step:
        return None
    if step <= 0.9 * day:
        step = day // round(day / step)
        # Stamps may be a little early or late.
        slots = (ticks - ticks[0] % step + step // 2) // step
        return _of_day_or_week(slots, day // step, period)

    days_apart = round(step / day)
    is_after_leap_day = local.is_leap_year & (local.day_of_year >= 60)
    day_of_year = np.asarray(local.day_of_year - 1 - is_after_leap_day, dtype=np.int64)
    if (days_apart, period) == (7, 52):
        return np.minimum(day_of_year // 7, 51)
    if (days_apart, period) == (1, 365):
        return day_of_year
    if (days_apart, period) == (1, 366):
        return np.where(local.is_leap_year & (local.day_of_year == 60), 365, day_of_year)
    return _of_day_or_week(ticks // day, 1, period) if days_apart == 1 else None


def _of_day_or_week(slots: Ints, per_day: int, period: int) -> Ints | None:
    """`slots` counts the steps since 1970."""
    for cycle in (per_day, 7 * per_day):
        places, counts = np.unique(slots % cycle, return_counts=True)
        divides_full_days = cycle == per_day == len(places) and per_day % period == 0
        if period == cycle or divides_full_days:
            return np.asarray(slots % period)
        # Opening hours, or working days. A rare row outside them counts to the one before.
        usual = places if len(places) == period else places[counts > 0.1 * counts.max()]
        if len(usual) == period:
            return np.asarray((np.searchsorted(usual, slots % cycle, side="right") - 1) % period)
    return None

"""A row's season: its place in the calendar that people live by, whichever rows are its neighbours."""

import numpy as np
import pandas as pd

from ..basics.arrays import Flags, Ints
from .calendar import DAY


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

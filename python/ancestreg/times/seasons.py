"""A row's season: its place in the calendar that people live by, whichever rows are its neighbours."""

import numpy as np
import pandas as pd

from ..basics.arrays import Flags, Ints
from .calendar import DAY


def seasons_of(local: pd.DatetimeIndex, inside: Flags, period: int) -> Ints | None:
    """The hour, the weekday, or the day or week of the year, if `period` steps make such a cycle."""
    ticks, day = local.as_unit("us").asi8, DAY // 1000
    step = int(np.quantile(np.abs(np.diff(ticks))[inside], 0.5, method="lower"))
    if not step:
        return None
    if step > 0.9 * day:
        days = np.asarray(local.day_of_year - 1 - (local.is_leap_year & (local.day_of_year >= 60)), dtype=np.int64)
        if round(step / day) == 7 and period == 52:
            return np.minimum(days // 7, 51)
        if round(step / day) != 1:
            return None
        if period in (365, 366):
            return days if period == 365 else np.where(local.is_leap_year & (local.day_of_year == 60), 365, days)
        step, slots = day, ticks // day
    else:
        # Stamps may be a little early or late.
        step = day // round(day / step)
        slots = (ticks - ticks[0] % step + step // 2) // step
    per_day = day // step
    for cycle in (per_day, 7 * per_day):
        if period == cycle or (cycle == per_day and per_day % period == 0 and len(np.unique(slots % cycle)) == cycle):
            return np.asarray(slots % period)
        # Opening hours, or working days. A rare row outside them counts to the one before.
        places, counts = np.unique(slots % cycle, return_counts=True)
        usual = places if len(places) == period else places[counts > 0.1 * counts.max()]
        if len(usual) == period:
            return np.asarray((np.searchsorted(usual, slots % cycle, side="right") - 1) % period)
    return None

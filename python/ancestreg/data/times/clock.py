"""What a step is, in the data's own unit of time, and how many steps the calendar's periods have."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...base.arrays import Floats

DAYS_IN_A_YEAR = 365.2425
DIARY_DAY = "round"
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}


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
    for unit, size in _SECONDS.items():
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

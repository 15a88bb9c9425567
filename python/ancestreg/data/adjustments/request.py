"""The arguments `seasons`, `trend` and `shifts`, and the record of what was taken out."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...base.arguments import one_or_many, switch_or_auto

AUTO, SMOOTH = "auto", "smooth"


@dataclass(frozen=True)
class Adjustment:
    """One thing that was taken out. A result's list of these is all that it takes to treat other data alike."""

    kind: str  # "cycle" for a seasonality, "trend", "shift", or a kind of `calendar_terms.py`
    period: float | None = None  # of a seasonality, in time steps
    time: Any = None  # of a level shift: the first with the new level
    name: str = ""  # of a period of the calendar: "day", "week" or "year"
    frequencies: tuple[float, ...] = ()  # of a seasonality's waves, in cycles a time step
    position: int | None = None  # of a level shift, in time steps, for data that have no time
    zone: str = ""  # whose summer time a daily profile follows
    numbers: tuple[float, ...] = ()  # what else defines a term of `calendar_terms.py`


@dataclass(frozen=True)
class AdjustmentRequest:
    seasons: int = 1  # a whole number alone asks for a mean for each step
    periods: tuple[float, ...] | None = ()  # None lets the data choose, here and below
    trend: bool | None = False
    shifts: tuple[Any, ...] | None = ()
    smooth_trend: bool = False  # beside the line

    @classmethod
    def of(cls, periods: tuple[float, ...] | None, trend: bool | str | None, shifts: Any) -> "AdjustmentRequest":
        seasons = 1
        if periods is not None and len(periods) == 1 and periods[0] % 1 == 0:
            seasons, periods = int(periods[0]), ()
        return cls(seasons, periods, None if trend is None else bool(trend), shifts, trend == SMOOTH)

    @property
    def has_waves(self) -> bool:
        return self.periods != ()

    @property
    def needs_the_data(self) -> bool:
        return self.has_waves or self.smooth_trend or self.trend is None or self.shifts is None


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == AUTO


def requested_trend(trend: Any, name: str) -> bool | str | None:
    if isinstance(trend, str) and trend not in (AUTO, SMOOTH):
        raise ValueError(f'trend must be true, false or "auto", or "smooth" for a curve; not {trend!r}.')
    return SMOOTH if isinstance(trend, str) and trend == SMOOTH else switch_or_auto(trend, name)


def requested_shifts(shifts: Any, _name: str) -> tuple[Any, ...] | None:
    if _is_auto(shifts):
        return None
    if shifts is None or shifts is False:
        return ()
    return tuple(one_or_many(shifts))


def requested_periods(seasons: Any, _name: str) -> tuple[float, ...] | None:
    if _is_auto(seasons):
        return None
    periods = [] if seasons is None or seasons is False else one_or_many(seasons)
    for period in periods:
        if not (isinstance(period, Real) and 2 <= float(period) < np.inf):
            raise ValueError(
                'seasons must be the number of steps in a period, from 2 on; a list of such; or "auto". '
                f"Not {period!r}."
            )
    return tuple(sorted({float(period) for period in periods}))

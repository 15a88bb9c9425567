"""The arguments `seasons`, `trend` and `shifts`, and the record of what was taken out."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..basics.arguments import one_or_many, switch

AUTO = "auto"


@dataclass(frozen=True)
class Adjustment:
    kind: str  # "cycle", "trend" or "shift"
    period: float | None = None  # of a cycle, in steps
    time: Any = None  # of a shift: the first with the new level
    name: str = ""  # of a cycle of the calendar: "day", "week" or "year"


@dataclass(frozen=True)
class AdjustmentRequest:
    seasons: int = 1  # a whole number alone asks for a mean for each step
    periods: tuple[float, ...] | None = ()  # None lets the data choose, here and below
    trend: bool | None = False
    shifts: tuple[Any, ...] | None = ()

    @classmethod
    def of(cls, seasons: Any, trend: Any, shifts: Any) -> "AdjustmentRequest":
        if isinstance(trend, str) and trend != AUTO:
            raise ValueError(f'trend must be true, false or "auto", not {trend!r}.')
        periods = None if _is_auto(seasons) else _periods(seasons)
        is_single_whole = periods is not None and len(periods) == 1 and periods[0] % 1 == 0
        return cls(
            seasons=int(periods[0]) if periods and is_single_whole else 1,
            periods=() if is_single_whole else periods,
            trend=None if _is_auto(trend) else switch(trend, "trend"),
            shifts=None
            if _is_auto(shifts)
            else ()
            if shifts is None or shifts is False
            else tuple(one_or_many(shifts)),
        )

    @property
    def has_cycles(self) -> bool:
        return self.periods != ()

    @property
    def needs_the_data(self) -> bool:
        return self.has_cycles or self.trend is None or self.shifts is None


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == AUTO


def _periods(seasons: Any) -> tuple[float, ...]:
    periods = [] if seasons is None or seasons is False else one_or_many(seasons)
    for period in periods:
        if not (isinstance(period, Real) and 2 <= float(period) < np.inf):
            raise ValueError(
                'seasons must be the number of steps in a period, from 2 on; a list of such; or "auto". '
                f"Not {period!r}."
            )
    return tuple(sorted({float(period) for period in periods}))

"""What a panel of a plot shows. Matplotlib, R and the report all draw from these."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...base.arrays import Floats
from ...data.times.clock import DAYS_IN_A_YEAR
from .layout import short

MOST_PANELS, MOST_YEARS = 12, 40
# Okabe and Ito's colours, and others that colour-blind readers can tell from them.
PALETTE = "#1f4e79 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000 #882255 #999933 #44AA99 #AA4499 #777777".split()
DATA_COLOUR = "#8c8c8c"


@dataclass(frozen=True)
class Line:
    x: Floats
    y: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    label: str = ""  # for the legend
    colour: str = PALETTE[0]
    has_dots: bool = False  # dots in place of a line


@dataclass(frozen=True)
class Panel:
    title: str
    note: str
    x_label: str
    y_label: str
    lines: list[Line]  # the later are drawn over the earlier
    axis: Literal["steps", "date", "number"] = "number"  # dates are in days since 1970
    shows_zero: bool = True
    marks: list[float] = field(default_factory=list)  # where vertical lines stand
    is_wide: bool = False


def over_time(title: str, note: str, axis: str, y_label: str, lines: list[Line], marks: Sequence[float] = ()) -> Panel:
    """A wide panel. `axis` is "date", or the name of what the times count.

    Many decades are counted in years, because libraries of dates fail before the year 1 and after 9999.
    """
    times = np.concatenate([line.x for line in lines])
    if axis == "date" and np.ptp(times) > MOST_YEARS * DAYS_IN_A_YEAR:
        axis, lines = "year", [replace(line, x=1970 + line.x / DAYS_IN_A_YEAR) for line in lines]
        marks = [1970 + mark / DAYS_IN_A_YEAR for mark in marks]
    kind: Literal["date", "number"] = "date" if axis == "date" else "number"
    x_label = "" if axis == "date" else short(axis, 60)
    return Panel(title, note, x_label, y_label, lines, kind, shows_zero=False, marks=list(marks), is_wide=True)

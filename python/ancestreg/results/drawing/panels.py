"""What a panel of a plot shows. Matplotlib, R and the report all draw from these."""

from dataclasses import dataclass, field
from typing import Literal

from ...basics.arrays import Floats

MOST_PANELS = 12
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

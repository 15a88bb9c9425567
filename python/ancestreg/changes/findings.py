"""What `what_changed` has found, in the data's units. Every table, print and plot reads its numbers from here."""

from dataclasses import dataclass

from ..basics.arrays import Floats


@dataclass(frozen=True)
class TargetChange:
    series: int
    normal_mean: float
    actual: float  # the mean over the rows of the window that could be judged
    n_rows: int
    change: Floats  # the mean, its lower bound and its upper bound
    p_value: float
    path: Floats  # for each row of the window: actual, expected, and the half-width of the band
    explained: Floats  # for each input, in their order
    placebos: Floats  # for each: the first row, and then as `change`


@dataclass(frozen=True)
class Suspect:
    series: int
    score: float
    direction: str
    first_row: int | None  # of the window
    is_unusual: bool


@dataclass(frozen=True)
class Course:
    """Some points of one series for the plots: the last normal rows, and the window."""

    series: int
    times: Floats
    values: Floats
    normal_range: Floats

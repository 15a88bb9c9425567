"""The errors and warnings that users can catch, and the faults that the numerical parts find.

A `Fault` knows positions only. `explaining` in data/tables/series.py turns it into a `DataError` that names the
column, the row and the way out.
"""

from dataclasses import dataclass


class DataError(ValueError):
    """The data cannot be analysed. The message names the cause and the way out."""

    constant_column: object = None  # the name, if a column follows from the time and its own past alone
    exact_columns: tuple[object, ...] = ()  # the names, if one column follows exactly from lags of the others


class AssumptionWarning(UserWarning):
    """The data break an assumption of the test, so its error rate cannot be trusted."""

    is_of_checks = False  # whether it only repeats the failed checks that a result holds


class Fault(Exception):
    """Base of all faults. They are pickled, because a Dask worker may raise one."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(vars(self).values())


@dataclass(eq=False)
class InfiniteValue(Fault):
    row: int
    column: int


@dataclass(eq=False)
class NotPositive(Fault):
    """Its logarithm was asked for."""

    row: int
    column: int
    value: float


@dataclass(eq=False)
class HugeValue(Fault):
    """Sums of powers of the data overflow."""

    column: int


@dataclass(eq=False)
class TooFewRows(Fault):
    lags: int
    usable: int
    needed: int
    largest_order: int | None
    constants: int = 1  # one for each recording


@dataclass(eq=False)
class ConstantColumn(Fault):
    column: int
    value: float | None  # None if it differs between recordings
    rows: int


@dataclass(eq=False)
class DependentColumn(Fault):
    """`column` is a linear function of `others`: pairs of a column and how many rows earlier it is taken."""

    column: int
    others: list[tuple[int, int]]
    deterministic: bool


@dataclass(eq=False)
class NonFiniteTransform(Fault):
    column: int


@dataclass(eq=False)
class LinearTransform(Fault):
    column: int


@dataclass(eq=False)
class TooManyLinked(Fault):
    """The orders of so many series cannot be searched."""

    count: int
    most: int

"""The month, the year or the hour of a dated table, where an argument names it and the table has no such column.

`read_series` leaves out a column that only repeats a part of the date. A program may still want it as a covariate.
"""

from collections.abc import Hashable

import pandas as pd

from ..basics.arguments import one_or_many
from ..times.names import part_of
from .roles import DataArguments, part_of_dates


def with_named_parts(frame: pd.DataFrame, arguments: DataArguments) -> pd.DataFrame:
    """The frame itself if no part is missing, and otherwise a new one that shares its columns."""
    present = [*frame.columns, *frame.index.names]
    missing = [name for name in _named(arguments) if name not in present and part_of(name) and name.lower() != "mm"]
    dates = _dates(frame) if missing else None
    if dates is None:
        return frame
    return frame.assign(**{name: part_of_dates(dates, str(part_of(name))) for name in missing})


def _named(arguments: DataArguments) -> list[str]:
    given: list[Hashable] = [*arguments.kept]
    for value in (arguments.covariates, arguments.groups, arguments.columns, arguments.drop):
        given += [] if value is None else one_or_many(value)
    return [name for name in given if isinstance(name, str)]


def _dates(frame: pd.DataFrame) -> pd.DatetimeIndex | None:
    """Only a table from the reader can have lost a column."""
    if not frame.attrs.get("left_out"):
        return None
    candidates = [frame.index, *(frame[name] for name in frame.attrs.get("time", ()) if name in frame)]
    return next((pd.DatetimeIndex(one) for one in candidates if one.dtype.kind == "M"), None)

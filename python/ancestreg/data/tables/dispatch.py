"""Choose the way in for whatever the user passed as `data`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import one_or_many, positions_of
from ...base.arrays import Floats
from ...base.errors import DataError, NotPositive
from ...base.files import protect
from ...base.phrases import argument, quoted
from ...base.sample import LEAST_ROWS
from .averages import averaged, note_on, refuse_a_log_of_events
from .containers import kind_of_file
from .frames import as_array, library_of
from .groups import with_groups
from .in_memory import from_array, from_tables
from .roles import DataArguments
from .series import CheckedSeries, check_count
from .streamed import from_dask, from_parquet


def map_npy(path: Path) -> np.ndarray:
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except ValueError as error:
        raise DataError(
            f"{path} is not a whole NumPy array of numbers ({error}). Save it again with numpy.save."
        ) from None


def checked_series(data: Any, arguments: DataArguments) -> CheckedSeries:
    return as_analysed(as_measured(data, arguments), arguments)


def as_measured(data: Any, arguments: DataArguments) -> CheckedSeries:
    """The columns in their roles, with the values as they were given."""
    series = _dispatch(data, arguments)
    if arguments.by_name in series.covariates and len(series.names) < 2:
        raise DataError(
            f"{quoted(arguments.by_name)} is the only outcome, so it cannot be {argument('by')} too. Choose a column "
            "that the inputs do not move."
        )
    if not (arguments.is_for_a_change and series.names):
        check_count(series.names, arguments.constants)
    return series


def as_analysed(series: CheckedSeries, arguments: DataArguments) -> CheckedSeries:
    """Averaged over the steps of `every`, with the groups of `by`, and with the logarithms of `log`."""
    timeline, n_rows = series.timeline, min(series.source.layout.n_rows, LEAST_ROWS)
    if arguments.sums is None and (timeline.unsorted or any(name == "uneven times" for name, _ in timeline.caveats)):
        times, rows = timeline.unsorted[0] if timeline.unsorted else series.times(np.arange(n_rows)), [(0, n_rows)]
        values = np.asarray(series.source.read(rows), dtype=float)[:, : len(series.names)]
        refuse_a_log_of_events(
            values, None if times is None else times[:n_rows], np.zeros(n_rows, dtype=int), series.names
        )
    if arguments.every is not None and arguments.is_averaged:
        notes = [*timeline.notes, note_on(arguments.every, arguments.sums)]
        series = replace(series, timeline=replace(timeline, notes=notes))
    elif arguments.every is not None:
        series = averaged(series, arguments)
    return with_logarithms(with_groups(series, arguments), arguments)


def _is_dask(data: object) -> bool:
    return library_of(data) in ("dask", "dask_expr")


def _dispatch(data: Any, arguments: DataArguments) -> CheckedSeries:
    if isinstance(data, str | os.PathLike):
        path = Path(data).expanduser()
        kind = kind_of_file(path)
        protect(path)
        if kind == "parquet":
            return from_parquet(path, arguments)
        if kind != "npy":
            raise DataError(
                f"Only Parquet and .npy files are fitted in place. Read {path} with read_series, and pass the result."
            )
        data = map_npy(path)
    is_one_series = getattr(data, "ndim", None) == 1 or (isinstance(data, list) and all(map(np.isscalar, data)))
    if arguments.is_for_a_change and is_one_series and not _is_dask(data):
        data = pd.Series(data).to_frame(getattr(data, "name", None) or "x1")
    if _is_dask(data):
        return from_dask(data, arguments)
    if (
        isinstance(data, list | tuple)
        and data
        and all(isinstance(item, pd.Series) for item in data)
        and len(data) < len(data[0])
    ):
        raise DataError(
            "A list holds recordings, each a table of all series, but this one holds single series. "
            "Join them as the columns of one table, as pandas.concat(data, axis=1) does."
        )
    if isinstance(data, list | tuple) and data and _is_table(data[0]):
        if any(map(_is_dask, data)):
            raise DataError(
                f"Recordings held by Dask must be one frame, with a column that is named in {argument('groups')}."
            )
        return from_tables(data, arguments)
    if (
        type(data) in (np.ndarray, np.memmap)
        and data.dtype.kind in "fiub"
        and arguments.plain
        and not arguments.is_for_a_change
    ):
        return from_array(as_array(data))
    return from_tables([data], arguments)


def _is_table(item: Any) -> bool:
    """As opposed to a row of numbers."""
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    return isinstance(item, Mapping) or len(getattr(item, "shape", ())) == 2


@dataclass(frozen=True)
class _Logarithms:
    places: list[int]

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for place in self.places:
            column = np.ascontiguousarray(changed[:, place])
            if len(rows := np.flatnonzero(column <= 0)):
                raise NotPositive(start + int(rows[0]), place, float(column[rows[0]]))
            changed[:, place] = np.log(column)
        return changed


def with_logarithms(series: CheckedSeries, arguments: DataArguments) -> CheckedSeries:
    """The rows are changed as they are read, so a value that is not positive is refused then."""
    if arguments.log is None or isinstance(arguments.log, bool | np.bool_):
        places = list(range(len(series.names))) if arguments.log else []
    else:
        wanted = [name for name in one_or_many(arguments.log) if name not in arguments.constants]
        known = [*series.names, *series.covariates]
        named = [known[place] for place in sorted(positions_of(wanted, known, "series in log"))]
        places = [series.columns.index(name) for name in named]
    if not places:
        return series
    logged = [series.columns[place] for place in places]
    return replace(series, source=series.source.changed(_Logarithms(places)), logged=logged)

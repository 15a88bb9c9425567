"""Data that are seen one piece at a time: large Parquet files and folders, and Dask's arrays and frames.

The series are never gathered. Only the columns of time and groups are held, and not even those if the rows are evenly
spaced in one recording. A file whose rows are out of order is sorted in memory, up to a limit.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.blocks import Layout
from ...base.errors import DataError
from ...base.labels import default_names
from ...base.passes import DaskSource, LocalSource
from ...base.phrases import printable
from ..times.calendar import ticks
from ..times.names import part_of
from ..times.timeline import Timeline, even_timeline
from .frames import Key, Roles, assign_roles
from .in_memory import from_tables, timeline_of_frames
from .roles import DataArguments
from .series import CheckedSeries, check_shape, series_of, unnamed_series
from .suspects import ROWS_TO_JUDGE


@dataclass(frozen=True)
class PieceSpan:
    """A piece's length, and its first and last time if its times are evenly spaced."""

    length: int
    ends: pd.Index | None = None


def piece_values(piece: pd.DataFrame, roles: Roles) -> Floats:
    return np.array(roles.arrays(piece), dtype=float).T


def piece_span(piece: pd.DataFrame, roles: Roles) -> PieceSpan:
    if len(roles.time) != 1 or roles.groups or not len(piece):
        return PieceSpan(len(piece))
    times = roles.time[0].of(piece)
    plain = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex) or times.dtype.kind in "fiu"
    if not plain or times.hasnans:
        return PieceSpan(len(piece))
    numbers = ticks(times)
    steps = np.diff(numbers)
    even = not len(steps) or np.ptp(steps) <= 1e-3 * steps[0]
    return PieceSpan(len(piece), times[[0, -1]] if even else None)


def timeline_of(
    piece_spans: Sequence[PieceSpan], roles: Roles, arguments: DataArguments, read_keys: Callable[[], pd.DataFrame]
) -> Timeline:
    """The time and groups columns, and no others, are brought together here; not even they if time runs evenly."""
    n_rows, filled = sum(part.length for part in piece_spans), [part for part in piece_spans if part.length]
    if not roles.groups and not roles.time:
        return Timeline(Layout.unbroken(n_rows))
    if not roles.groups and arguments.period == 1 and _runs_evenly(filled, arguments.has_waves):
        first, last = filled[0].ends, filled[-1].ends
        assert first is not None and last is not None
        return even_timeline(n_rows, first[:1].append(last[1:]))
    return timeline_of_frames([read_keys()], [roles], arguments)


def key_columns(keys: Sequence[Key]) -> list[Hashable]:
    return [key.name for key in keys if key.level is None]


def _runs_evenly(piece_spans: list[PieceSpan], has_waves: bool) -> bool:
    """Seasons follow the clock on the wall, which does not run evenly in a zone."""
    even = [part.ends for part in piece_spans if part.ends is not None]
    ends = [ticks(one) for one in even if not (has_waves and getattr(one, "tz", None))]
    if len(ends) < len(piece_spans):
        return False
    steps = [
        (last - first) / (part.length - 1)
        for part, (first, last) in zip(piece_spans, ends, strict=True)
        if part.length > 1
    ]
    steps += [later[0] - earlier[1] for earlier, later in pairwise(ends)]
    return bool(steps) and min(steps) > 0 and max(steps) <= 1.001 * min(steps)


BATCH_SIZE = 500_000  # numbers
# Rows that are out of order must be in memory to be sorted. This many numbers take 2 GB.
MOST_SORTED = 250_000_000


def _with_numbers_in_order(path: Path) -> list[str]:
    parts = re.split(r"(\d+)", str(path))
    return [part.zfill(30) if part.isdigit() else part for part in parts]


class Parquet:
    """Its row groups in turn. In a folder, part 2 comes before part 10, and a subfolder `name=value` is a column."""

    def __init__(self, path: Path) -> None:
        self.path, paths = path, [path]
        if path.is_dir():
            inside = (one for one in path.rglob("*") if one.is_file())
            paths = [one for one in inside if not any(part[0] in "._" for part in one.relative_to(path).parts)]
            paths.sort(key=_with_numbers_in_order)
        if not paths:
            raise DataError(f"The folder {path} is empty. Name a file, or a folder of Parquet files.")
        self.groups: list[tuple[Path, int, int]] = []  # each with its first row in its file
        lengths, self.names = [0], _open(paths[0]).schema_arrow.names
        for one in paths:
            file = _open(one)
            if set(file.schema_arrow.names) != set(self.names):
                raise DataError(f"{one} has other columns than {paths[0]}. Keep one table in the folder.")
            own = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
            self.groups += [(one, i, sum(own[:i])) for i in range(len(own))]
            lengths += own
        self.edges = np.cumsum(lengths)

    def pieces(
        self, names: list[Hashable] | None = None, first_group: int = 0, index: bool = True
    ) -> Iterator[pd.DataFrame]:
        columns = None if names is None else [str(name) for name in names if str(name) in self.names]
        length, opened = max(BATCH_SIZE // len(columns or self.names), 1024), None
        for path, group, row in self.groups[first_group:]:
            if path != opened:
                file, opened = _open(path), path
            which = {"row_groups": [group], "columns": columns, "use_pandas_metadata": index}
            for n_rows, piece in _batches(file, path, length, **which):
                # A range as the index is stored as its ends alone, which a batch does not make good.
                for stored in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
                    if isinstance(stored, dict):
                        whole = pd.RangeIndex(stored["start"], stored["stop"], stored["step"], name=stored["name"])
                        if len(whole) == file.metadata.num_rows:
                            own = whole[row : row + n_rows]
                            piece = piece.set_axis(own) if len(piece.columns) else pd.DataFrame(index=own)
                row += n_rows
                yield self._with_folders(piece, path)

    def _with_folders(self, piece: pd.DataFrame, path: Path) -> pd.DataFrame:
        pairs = (part.split("=", 1) for part in path.relative_to(self.path).parts[:-1] if "=" in part)
        return (
            piece.assign(**{name: _partition_value(name, unquote(value)) for name, value in pairs})
            if path != self.path
            else piece
        )

    def whole(self) -> pd.DataFrame:
        paths = dict.fromkeys(path for path, _, _ in self.groups)
        if not paths:
            check_shape(0, 0)
        frames = [self._with_folders(_whole(path), path) for path in paths]
        unnamed = frames[0].index.names == [None] and frames[0].index.dtype.kind in "iu"
        restarts = unnamed and all(frame.index.is_monotonic_increasing for frame in frames)
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=restarts)


def _partition_value(name: str, text: str) -> Any:
    """A part of a date is a number. Any other stays text, because a station's number is no series."""
    if text == "__HIVE_DEFAULT_PARTITION__":
        return np.nan if part_of(name) else None
    return int(text) if part_of(name) and text.isdecimal() else text


@contextmanager
def _undamaged(path: Path) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (DataError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(f"{path} is not a whole Parquet file ({printable(error)}). Export it again.") from None


def _open(path: Path) -> Any:
    import pyarrow.parquet as pq

    with _undamaged(path):
        # With a buffer, not even a row group is read whole.
        return pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False)


def _whole(path: Path) -> pd.DataFrame:
    with _undamaged(path):
        return _open(path).read().to_pandas(date_as_object=False)


def _batches(file: Any, path: Path, length: int, **which: Any) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each with its number of rows, which a frame without columns does not tell."""
    with _undamaged(path):
        for batch in file.iter_batches(length, **which):
            yield batch.num_rows, batch.to_pandas(date_as_object=False)


class ParquetRows:
    """Hands out rows by reading on. Going back, or far ahead, starts again at the row group that holds them."""

    def __init__(self, parquet: Parquet, roles: Roles) -> None:
        self.parquet, self.roles, self.edges = parquet, roles, parquet.edges
        self.shape: tuple[int, ...] = (int(self.edges[-1]), len(roles.kernel_columns))
        self._restart(0)

    def _restart(self, group: int) -> None:
        self._reader = self.parquet.pieces(self.roles.numeric, group, index=False)
        self._held: Floats = np.empty((0, self.shape[1]))
        self._end = int(self.edges[group])

    def __getitem__(self, rows: slice) -> Floats:
        start, stop, _ = rows.indices(self.shape[0])
        group = int(np.searchsorted(self.edges, start, side="right")) - 1
        if start < self._end - len(self._held) or self.edges[group] > self._end:
            self._restart(group)
        named = {str(name): name for name in self.roles.numeric}
        while self._end < stop:
            piece = next(self._reader).rename(columns=lambda name: named.get(str(name), name))
            kept = self._held[len(self._held) - max(self._end - start, 0) :]
            self._held = np.concatenate([kept, piece_values(piece, self.roles)])
            self._end += len(piece)
        first = self._end - len(self._held)
        return self._held[start - first : stop - first]


def from_parquet(path: Path, arguments: DataArguments) -> CheckedSeries:
    parquet = Parquet(path)
    n_rows = int(parquet.edges[-1])
    if n_rows * len(parquet.names) <= BATCH_SIZE:
        return from_tables([parquet.whole()], arguments)

    def read(keys: list[Key]) -> pd.DataFrame:
        return pd.concat(parquet.pieces(key_columns(keys)))

    head = next(parquet.pieces())
    roles = assign_roles(head, arguments, lambda key: key.of(read([key])))
    check_shape(n_rows, len(roles.kernel_columns))
    keys, timeline = roles.time + roles.groups, Timeline(Layout.unbroken(n_rows))
    if keys:
        piece_spans = [piece_span(piece, roles) for piece in parquet.pieces(key_columns(keys))]
        timeline = timeline_of(piece_spans, roles, arguments, lambda: read(keys))
    if timeline.order is None:
        return series_of(roles, LocalSource(ParquetRows(parquet, roles), timeline.layout), timeline, [head])
    if n_rows * len(roles.numeric) > MOST_SORTED:
        raise DataError(
            f"The rows of {path} are not in order of recording and time, and are too many to sort in memory. "
            "Sort the file, or pass dask.dataframe.read_parquet(path)."
        )
    return from_tables([parquet.whole()], arguments)


def from_dask(data: Any, arguments: DataArguments) -> CheckedSeries:
    if data.ndim != 2:
        raise DataError(
            f"The Dask data have {data.ndim} dimensions. They must be a table: times as rows, series as columns."
        )
    if hasattr(data, "columns"):
        return _from_frame(data, arguments)
    if data.dtype.kind not in "fiub":
        raise DataError(f"The Dask array is not numeric: it holds {data.dtype}. Convert it with .astype(float).")
    if np.isnan(data.shape).any():
        data = data.copy().compute_chunk_sizes()
    check_shape(*data.shape)
    names, data = default_names(data.shape[1]), data.rechunk({1: -1})
    if not arguments.plain:
        from dask.dataframe import from_dask_array

        return _from_frame(from_dask_array(data, columns=names), arguments)
    source = DaskSource(list(data.to_delayed().ravel()), data.chunks[0], Layout.unbroken(data.shape[0]))
    return unnamed_series(source, len(names))


def _columns_of(piece: pd.DataFrame, names: list[Hashable]) -> pd.DataFrame:
    return piece[names]


def _head(piece: pd.DataFrame) -> pd.DataFrame:
    return piece.head(ROWS_TO_JUDGE)


def _from_frame(frame: Any, arguments: DataArguments) -> CheckedSeries:
    from dask import array, compute, delayed

    pieces = frame.to_delayed()
    heads = (delayed(_head)(piece).compute() for piece in pieces)
    head = next((head for head in heads if len(head)), None)
    if head is None:
        check_shape(0, 0)

    def read(keys: list[Key]) -> pd.DataFrame:
        return pd.concat(compute(*(delayed(partial(_columns_of, names=key_columns(keys)))(piece) for piece in pieces)))

    roles = assign_roles(head, arguments, lambda key: key.of(read([key])))
    held = delayed(lambda: roles)()  # as one task, so that Dask does not take the dataclass apart
    piece_spans = compute(*(delayed(piece_span)(piece, held) for piece in pieces), traverse=False)
    lengths, width = [part.length for part in piece_spans], len(roles.kernel_columns)
    check_shape(sum(lengths), width)
    timeline = timeline_of(piece_spans, roles, arguments, lambda: read(roles.time + roles.groups))
    chunks = [delayed(piece_values)(piece, held) for piece in pieces]
    if timeline.order is not None:
        parts = [
            array.from_delayed(chunk, (length, width), float)
            for chunk, length in zip(chunks, lengths, strict=True)
            if length
        ]
        ordered = array.concatenate(parts)[timeline.order].rechunk({1: -1})
        chunks, lengths = list(ordered.to_delayed().ravel()), ordered.chunks[0]
    return series_of(roles, DaskSource(chunks, lengths, timeline.layout), timeline, [head])

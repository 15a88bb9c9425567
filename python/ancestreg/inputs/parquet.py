"""Parquet files, read in blocks."""

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import DataError
from ..kernel.passes import LocalSource
from ..kernel.rows import Layout
from .roles import Wishes, assign_roles
from .series import CheckedSeries, check_shape
from .streamed import key_columns, outline, piece_values, timeline_of
from .tables import from_tables
from .timeline import Timeline

BATCH_SIZE = 500_000  # numbers
# Rows that are out of order must be in memory to be sorted. This many numbers take 2 GB.
MOST_SORTED = 250_000_000


def open_parquet(path: Path) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        # With a buffer, not even a row group is read whole.
        return pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False)
    except (pa.ArrowInvalid, OSError) as error:
        raise DataError(f"{path} is not a whole Parquet file ({error}). Export it again.") from None


def _pieces(
    file: Any, names: list[Hashable] | None, first_group: int = 0, index: bool = True
) -> Iterator[pd.DataFrame]:
    columns = None if names is None else [str(name) for name in names]
    length = max(BATCH_SIZE // len(columns or file.schema_arrow), 1024)
    for group in range(first_group, file.num_row_groups):
        for batch in file.iter_batches(length, row_groups=[group], columns=columns, use_pandas_metadata=index):
            yield batch.to_pandas(date_as_object=False)


class ParquetRows:
    """Hands out rows by reading on. Going back, or far ahead, starts again at the row group that holds them."""

    def __init__(self, file: Any, names: list[Hashable]) -> None:
        self.file, self.names = file, names
        self.edges = np.cumsum([0, *(file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))])
        self.shape: tuple[int, ...] = (int(self.edges[-1]), len(names))
        self._restart(0)

    def _restart(self, group: int) -> None:
        self._reader = _pieces(self.file, self.names, group, index=False)
        self._held: Floats = np.empty((0, len(self.names)))
        self._end = int(self.edges[group])

    def __getitem__(self, rows: slice) -> Floats:
        start, stop, _ = rows.indices(self.shape[0])
        group = int(np.searchsorted(self.edges, start, side="right")) - 1
        if start < self._end - len(self._held) or self.edges[group] > self._end:
            self._restart(group)
        while self._end < stop:
            piece = next(self._reader)
            piece = piece.set_axis([str(name) for name in piece.columns], axis=1)
            kept = self._held[len(self._held) - max(self._end - start, 0) :]
            self._held = np.concatenate([kept, piece_values(piece, [str(name) for name in self.names])])
            self._end += len(piece)
        first = self._end - len(self._held)
        return self._held[start - first : stop - first]


def from_parquet(path: Path, wishes: Wishes) -> CheckedSeries:
    file = open_parquet(path)
    n_rows = file.metadata.num_rows
    if n_rows * len(file.schema_arrow) <= BATCH_SIZE:
        return from_tables([file.read().to_pandas()], wishes)
    roles = assign_roles(next(_pieces(file, None)), wishes)
    check_shape(n_rows, len(roles.numeric))
    # A range as the index is stored as its ends alone, and is in order.
    stored = [
        key
        for key in (roles.groups, roles.time)
        if key and (key.name is None or str(key.name) in file.schema_arrow.names)
    ]
    if stored:
        outlines = [outline(piece, roles) for piece in _pieces(file, key_columns(roles))]
        timeline = timeline_of(outlines, roles, lambda: pd.concat(_pieces(file, key_columns(roles))))
    else:
        timeline = Timeline(Layout.unbroken(n_rows))
    if timeline.order is None:
        source = LocalSource(ParquetRows(file, roles.numeric), timeline.layout)
        return CheckedSeries(roles.series, roles.covariates, source, timeline.notes)
    if n_rows * len(roles.numeric) > MOST_SORTED:
        raise DataError(
            f"The rows of {path} are not in order of recording and time, and are too many to sort in memory. "
            "Sort the file, or pass dask.dataframe.read_parquet(path)."
        )
    return from_tables([file.read().to_pandas()], wishes)

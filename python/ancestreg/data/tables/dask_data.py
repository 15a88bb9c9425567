"""Dask arrays and frames. The series stay on the workers."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...base.cluster import DaskSource
from ...base.labels import default_names
from ...base.rows import Layout
from ...errors import DataError
from .frames import Key, assign_roles
from .roles import DataArguments
from .series import CheckedSeries, check_shape, series_of, unnamed_series
from .streamed import key_columns, piece_span, piece_values, timeline_of
from .suspects import ROWS_TO_JUDGE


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

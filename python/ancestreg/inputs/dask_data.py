"""Dask arrays and frames. The series stay on the workers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..kernel.cluster import DaskSource
from ..kernel.rows import Layout
from ..labels import default_names
from .roles import Roles, Wishes, assign_roles
from .series import CheckedSeries, check_shape
from .streamed import key_columns, outline, piece_values, timeline_of


def from_dask(data: Any, wishes: Wishes) -> CheckedSeries:
    if data.ndim != 2:
        raise DataError(
            f"The Dask data have {data.ndim} dimensions. They must be a table: times as rows, series as columns."
        )
    if hasattr(data, "columns"):
        return _from_frame(data, wishes)
    if data.dtype.kind not in "fiub":
        raise DataError(f"The Dask array is not numeric: it holds {data.dtype}. Convert it with .astype(float).")
    if np.isnan(data.shape).any():
        data = data.copy().compute_chunk_sizes()
    check_shape(*data.shape)
    names, data = default_names(data.shape[1]), data.rechunk({1: -1})
    if not wishes.plain:
        from dask.dataframe import from_dask_array

        return _from_frame(from_dask_array(data, columns=names), wishes)
    source = DaskSource(list(data.to_delayed().ravel()), data.chunks[0], Layout.unbroken(data.shape[0]))
    return CheckedSeries(names, [], source)


def _keys_of(piece: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    return piece[key_columns(roles)]


def _head(piece: pd.DataFrame) -> pd.DataFrame:
    return piece.head(100)


def _from_frame(frame: Any, wishes: Wishes, may_sort: bool = True) -> CheckedSeries:
    from dask import compute, delayed

    pieces = frame.to_delayed()
    heads = (delayed(_head)(piece).compute() for piece in pieces)
    head = next((head for head in heads if len(head)), None)
    if head is None:
        check_shape(0, 0)
    roles = assign_roles(head, wishes)
    held = delayed(lambda: roles)()  # as one task, so that Dask does not take the dataclass apart
    outlines = compute(*(delayed(outline)(piece, held) for piece in pieces), traverse=False)
    lengths = [part.length for part in outlines]
    check_shape(sum(lengths), len(roles.numeric))
    timeline = timeline_of(
        outlines, roles, lambda: pd.concat(compute(*(delayed(_keys_of)(piece, held) for piece in pieces)))
    )

    if timeline.order is not None:
        if roles.time is None or not may_sort:
            raise DataError(
                "The rows of the Dask frame are not in order. Keep each recording's rows together, and give the time "
                "as dates or numbers, not as text."
            )
        keys = [key for key in (roles.groups, roles.time) if key is not None]
        names = ["index" if key.name is None else key.name for key in keys]
        flat = frame.reset_index() if any(key.level is not None for key in keys) else frame
        wishes = replace(wishes, time=names[-1], columns=roles.series)
        ordered = _from_frame(flat.sort_values(names), wishes, may_sort=False)
        return replace(ordered, notes=timeline.notes)
    chunks = [delayed(piece_values)(piece, roles.numeric) for piece in pieces]
    return CheckedSeries(roles.series, roles.covariates, DaskSource(chunks, lengths, timeline.layout), timeline.notes)

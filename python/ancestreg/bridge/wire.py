"""Values on their way between R and Python. R/wire.R is the other half.

reticulate before 1.39 cannot convert the arrays of NumPy 2, so numbers cross as raw bytes, which also keeps every bit.
Whatever is not a scalar or a list is a dictionary with its kind under the key `wire`.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_TYPES = {"f": ("double", float), "b": ("logical", np.int32), "i": ("integer", np.int32), "u": ("integer", np.int32)}


def from_r(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [from_r(item) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: from_r(item) for key, item in value.items()}
    kind = fields.pop("wire", None)
    return fields if kind is None else _READERS[kind](**fields)


def _array(content: Any, shape: list[int]) -> np.ndarray:
    return np.frombuffer(content, dtype=float).reshape(shape, order="F")


def _labels(codes: np.ndarray, levels: list[str]) -> np.ndarray:
    return np.asarray(np.array([None, *levels], dtype=object)[np.nan_to_num(codes).astype(int)])


def _times(seconds: np.ndarray, zone: str | None = None) -> pd.DatetimeIndex:
    known = np.isfinite(seconds)
    times = pd.DatetimeIndex(
        np.where(known, np.rint(seconds * 1e6), 0).astype(np.int64).astype("datetime64[us]")
    ).where(known)
    if zone is not None:
        times = times.tz_localize("UTC")
        with suppress(KeyError, ValueError):  # a zone that only R knows; the steps are the same in UTC
            times = times.tz_convert(zone)
    return times


def _table(
    names: list[str],
    columns: Any,
    index: Any = None,
    index_name: str | None = None,
    time: list[str] | None = None,
    left_out: Sequence[str] = (),
) -> pd.DataFrame:
    frame = pd.DataFrame(columns if isinstance(columns, np.ndarray) else dict(enumerate(columns)), copy=False)
    frame.columns = pd.Index(names)
    if index is not None:
        frame.index = pd.Index(index, name=index_name)
    frame.attrs["left_out"] = list(left_out)
    if time:
        frame.attrs["time"] = time
    return frame


class Buffer:
    """Takes a large array in pieces. Each whole copy that R and reticulate would make costs as much as the fit."""

    def __init__(self, size: float) -> None:
        self.values = np.empty(int(size))

    def put(self, start: float, content: Any) -> None:
        piece = np.frombuffer(content, dtype=float)
        self.values[int(start) : int(start) + len(piece)] = piece


def _buffered(buffer: Buffer, shape: list[int]) -> np.ndarray:
    return buffer.values.reshape(shape, order="F")


_READERS: dict[str, Any] = {"array": _array, "buffer": _buffered, "labels": _labels, "times": _times, "table": _table}


def to_r(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        columns = [_column(column) for _, column in value.items()]
        return {"wire": "table", "names": [str(name) for name in value.columns], "columns": columns, "rows": len(value)}
    if isinstance(value, np.ndarray):
        mode, kind = _TYPES[value.dtype.kind]
        content = bytearray(value.astype(kind).tobytes(order="F"))
        return {"wire": "array", "mode": mode, "content": content, "shape": list(value.shape)}
    if isinstance(value, dict):
        return {key: to_r(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_r(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return float(value) if isinstance(value, int) and abs(value) >= 2**31 else value


def _column(column: pd.Series) -> Any:
    if column.dtype.kind in "Mm":
        zone = getattr(column.dtype, "tz", None)
        origin = pd.Timestamp(0, tz=zone) if column.dtype.kind == "M" else pd.Timedelta(0)
        seconds = to_r((column - origin).dt.total_seconds().to_numpy(dtype=float))
        return (
            {"wire": "times", "seconds": seconds, "zone": zone and str(zone)} if column.dtype.kind == "M" else seconds
        )
    if column.dtype.kind in _TYPES:
        values = column.to_numpy()
        return to_r(
            values.astype(float) if values.dtype.kind in "iu" and np.abs(values).max(initial=0) >= 2**31 else values
        )
    codes, levels = pd.factorize(column)
    return {"wire": "labels", "codes": to_r(codes + 1), "levels": [str(level) for level in levels]}

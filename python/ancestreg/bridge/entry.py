"""The one function that R calls, and values on their way between R and Python. R/wire.R is the other half.

Errors and warnings go back as data, so that R raises its own conditions. Numbers cross as raw bytes, because
reticulate before 1.39 cannot convert the arrays of NumPy 2.
"""

import io
import struct
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..base import progress
from ..base.errors import AssumptionWarning, DataError
from ..base.phrases import speaking
from ..studies.study import stop_workers
from . import calls

__all__ = ["Buffer", "call", "stop_workers"]


class _Messages:
    """A stream that writes to R's messages."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self.write = write

    def flush(self) -> None:
        """R's messages are not buffered."""


class _FailedInR(Exception):
    """A user's R function failed. R has kept its condition."""


def _guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        result = function(*arguments)
        if result is None:
            raise _FailedInR
        return from_r(result)

    return run


def call(name: str, arguments: Any, say: Callable[[str], object]) -> dict[str, Any]:
    token = progress.stream.set(_Messages(say))
    try:
        with warnings.catch_warnings(record=True) as caught, speaking("r"):
            warnings.simplefilter("always", AssumptionWarning)
            given = from_r(arguments) or {}
            given |= {key: _guarded(given[key]) for key in ("f", "noise") if callable(given.get(key))}
            value = to_r(getattr(calls, name)(**given))
    except Exception as error:
        classes = [kind.__name__ for kind in (DataError, ValueError) if isinstance(error, kind)]
        return {"error": _words(error), "classes": classes}
    finally:
        progress.stream.reset(token)
    # joblib warns when it replaces an idle worker, which is nothing that a user could mend.
    raised = [item for item in caught if issubclass(item.category, UserWarning) and "joblib" not in item.filename]
    return {
        "value": value,
        "warnings": [{"message": str(item.message), "class": item.category.__name__} for item in raised],
    }


def _words(error: Exception) -> str:
    if isinstance(error, ImportError) and error.name:
        return f"The Python package '{error.name}' is missing or too old. Run install_ancestreg(), then restart R."
    has_own_words = isinstance(error, ValueError | OSError | MemoryError | ImportError)
    return str(error) if has_own_words else f"{type(error).__name__}: {error}"


_OF_R = "R:"  # before the name of a zone that only R knows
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


def _labels(codes: np.ndarray, levels: list[str], is_factor: bool = False) -> Any:
    """A factor keeps the order of its levels."""
    places = np.nan_to_num(codes).astype(int)
    if is_factor:
        return pd.Categorical.from_codes(places - 1, pd.Index(levels, dtype=object))
    return np.asarray(np.array([None, *levels], dtype=object)[places])


def _times(seconds: np.ndarray, zone: str | None = None, offsets: np.ndarray | None = None) -> pd.DatetimeIndex:
    """A zone that has no name in the common database comes with its `offsets` from UTC."""
    known = np.isfinite(seconds)
    microseconds = np.where(known, np.rint(seconds * 1e6), 0).astype(np.int64)
    times = pd.DatetimeIndex(microseconds.astype("datetime64[us]")).where(known)
    if zone is None:
        return times
    times = times.tz_localize("UTC")
    if offsets is not None and known.any():
        return times.tz_convert(_zone_of(seconds[known], offsets[known], zone))
    with suppress(KeyError, ValueError):  # R's database may be newer; the steps are the same in UTC
        times = times.tz_convert(zone)
    return times


def _zone_of(seconds: np.ndarray, offsets: np.ndarray, name: str) -> ZoneInfo:
    """The zone whose offset changes where these do. It is described as a TZif file of version 1 (RFC 8536)."""
    order = np.argsort(seconds)
    distinct, kind = np.unique(np.rint(offsets[order]).astype(int), return_inverse=True)
    changes = np.flatnonzero(np.diff(kind, prepend=-1))
    firsts = np.append(-(2**31), seconds[order][changes[1:]])
    header = b"TZif" + struct.pack(">16x6l", 0, 0, 0, len(changes), len(distinct), 1)
    kinds = b"".join(struct.pack(">lbb", offset, 0, 0) for offset in distinct.tolist())
    content = header + firsts.astype(">i4").tobytes() + kind[changes].astype("u1").tobytes() + kinds + b"\0"
    return ZoneInfo.from_file(io.BytesIO(content), key=f"{_OF_R}{name}")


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
        is_dated = column.dtype.kind == "M"
        return {"wire": "times", "seconds": seconds, "zone": zone and _zone_in_r(zone)} if is_dated else seconds
    if column.dtype.kind in _TYPES:
        values = column.to_numpy()
        return to_r(
            values.astype(float) if values.dtype.kind in "iu" and np.abs(values).max(initial=0) >= 2**31 else values
        )
    codes, levels = pd.factorize(column)
    return {"wire": "labels", "codes": to_r(codes + 1), "levels": [str(level) for level in levels]}


def _zone_in_r(zone: Any) -> str:
    """R takes a fixed offset in the form of POSIX, which counts the hours to the west."""
    offset = zone.utcoffset(None)
    if not offset or isinstance(zone, ZoneInfo):
        return str(zone)
    hours, minutes = divmod(abs(round(offset.total_seconds() / 60)), 60)
    east, west = "+-" if offset.total_seconds() > 0 else "-+"
    return f"{_OF_R}<{east}{hours:02}{minutes:02}>{west}{hours}:{minutes:02}"

"""Each form of data in memory, as columns with row labels. Nothing here decides what they mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..basics.labels import default_names
from ..errors import DataError
from ..times.counters import has_time_name
from ..times.dates import holds_dates


def library_of(data: object) -> str:
    return type(data).__module__.partition(".")[0]


def as_array(data: Any) -> np.ndarray:
    try:
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length. Give a table whose rows are times.") from None
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    if array.ndim != 2:
        found = f"a {type(data).__name__}" if not array.ndim else f"an array of the shape {array.shape}"
        raise DataError(
            f"The data must be a 2-D table with times as rows and at least two series as columns, not {found}. "
            "Several recordings go in a list."
        )
    return np.asarray(array)


def as_frame(data: Any) -> pd.DataFrame:
    """A view as a DataFrame. The data are copied only if their library must convert them."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if library_of(data) in ("polars", "pyarrow"):
        return as_frame((data.collect() if hasattr(data, "collect") else data).to_pandas())
    if library_of(data) == "xarray" and (hasattr(data, "data_vars") or (data.ndim == 2 and data.indexes)):
        return _from_xarray(data.drop_vars([name for name, coordinate in data.coords.items() if not coordinate.ndim]))
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The columns do not make a table ({error}). Several recordings go in a list.") from None
    array = as_array(data)
    return pd.DataFrame(array, columns=pd.Index(default_names(array.shape[1])), copy=False)


def _from_xarray(data: Any) -> pd.DataFrame:
    if hasattr(data, "data_vars"):
        return data.to_dataframe()
    # Dimensions have no order of their own, so the time may be the second.
    first, second = (has_time_name(name) or holds_dates(data.get_index(name)) for name in data.dims)
    data = data.T if second and not first else data
    frame = data.to_pandas()
    if data.dims[0] not in data.indexes:
        frame = frame.reset_index(drop=True)
    return frame if data.dims[1] in data.indexes else frame.set_axis(default_names(frame.shape[1]), axis=1)

"""Each form of data in memory, as columns with row labels. Nothing here decides what they mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import one_or_many
from ...base.labels import default_names
from ...errors import DataError
from ..times.dates import holds_dates
from ..times.names import has_time_name, names_only_time, part_of
from .roles import DataArguments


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


def as_frame(data: Any, arguments: DataArguments) -> pd.DataFrame:
    """A view as a DataFrame. The data are copied only if their library must convert them."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if library_of(data) == "polars":
        return as_frame(_from_polars(data), arguments)
    if library_of(data) == "pyarrow":
        for collect in ("to_table", "read_all"):  # of a dataset, and of a stream of batches
            data = getattr(data, collect)() if hasattr(data, collect) else data
        return as_frame(data.to_pandas(), arguments)
    if library_of(data) == "xarray" and (hasattr(data, "data_vars") or (data.ndim == 2 and data.indexes)):
        return _from_xarray(data.drop_vars(_no_series(data, arguments)))
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The columns do not make a table ({error}). Several recordings go in a list.") from None
    array = as_array(data)
    return pd.DataFrame(array, columns=pd.Index(default_names(array.shape[1])), copy=False)


def _from_polars(data: Any) -> Any:
    import polars

    table = data.collect() if hasattr(data, "collect") else data
    table = table.to_frame() if isinstance(table, polars.Series) else table
    too_wide = [name for name, kind in table.schema.items() if str(kind) in ("Int128", "UInt128")]  # for Arrow
    return table.cast(dict.fromkeys(too_wide, polars.Float64)).to_pandas()


def _no_series(data: Any, arguments: DataArguments) -> list[Any]:
    """Of an xarray: the bounds of its cells, and the coordinates that neither tell the time nor are named."""
    given = (arguments.time, arguments.groups, arguments.covariates, arguments.columns, arguments.drop)
    named = {name for wanted in given for name in one_or_many(wanted) if isinstance(name, str)}
    named |= {part for name in named for part in name.split(",")}
    has_time = any(has_time_name(name) or holds_dates(index) for name, index in data.indexes.items())
    unwanted = []
    for name, coordinate in data.coords.items():
        tells_time = not has_time and (coordinate.dtype.kind in "mM" or names_only_time(name) or part_of(name))
        if not coordinate.ndim or not (name in data.indexes or name in named or tells_time):
            unwanted.append(name)
    bounds = {one.attrs.get("bounds") or one.encoding.get("bounds") for one in data.coords.values()}
    edge_dimensions = {name for name in ("bnds", "bounds", "nv", "nbnds") if data.sizes.get(name) == 2}
    for name, variable in getattr(data, "variables", {}).items():
        if name in bounds or edge_dimensions & set(variable.dims):
            unwanted.append(name)
    return list(dict.fromkeys(unwanted))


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

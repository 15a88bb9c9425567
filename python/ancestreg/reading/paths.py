"""A path as the data: a large Parquet file or a NumPy array is fitted in place, and any other file is read."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..basics.arguments import one_or_many
from ..data.containers import kind_of_file
from ..data.roles import DataArguments
from ..errors import DataError
from .options import Options
from .reader import read_files

# A Parquet file of this many bytes is fitted in blocks. A smaller one goes through the reader, which explains more.
LARGE_FILE = 8 * 2**20
# A way out that only `read_series` offers.
_READERS_ARGUMENT = re.compile(
    r"\b(sheet|encoding|separator|date_format|dayfirst|transpose)\b"
    r"|\b(argument|in|set) (decimal|header|missing|names|replace)\b"
)


def is_large_parquet(path: Path) -> bool:
    return kind_of_file(path) == "parquet" and sum(one.stat().st_size for one in (path, *path.rglob("*"))) > LARGE_FILE


def table_at(data: Any, arguments: DataArguments, progress: bool = False) -> tuple[Any, DataArguments]:
    """The data, and the arguments that the reader has not used up. What is no path stays as it is."""
    if not isinstance(data, str | os.PathLike):
        return data, arguments
    path = Path(data).expanduser()
    if kind_of_file(path) == "npy" or is_large_parquet(path):
        return data, arguments
    options = Options(arguments.time, arguments.groups, drop=arguments.drop, progress=progress, warn_of_codes=False)
    covariates = [] if arguments.covariates is None else one_or_many(arguments.covariates)
    try:
        table = read_files([path], options, arguments.columns, covariates)
    except DataError as error:
        if _READERS_ARGUMENT.search(str(error)):
            raise DataError(f"{error} Give that argument to read_series, and pass its table for the path.") from None
        raise
    return table, replace(arguments, time=False if arguments.time is False else None, columns=None, drop=None)

"""A path as the data: a large Parquet file or a NumPy array is fitted in place, and any other file is read."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..basics.arguments import one_or_many
from ..basics.phrases import reader_hidden
from ..data.containers import kind_of_file
from ..data.roles import DataArguments
from .options import Options
from .reader import read_files

# A Parquet file of this many bytes is fitted in blocks. A smaller one goes through the reader, which explains more.
LARGE_FILE = 8 * 2**20


def is_fitted_in_place(path: Path) -> bool:
    """Whether the file is read in blocks as it stands. The functions and the command decide that alike."""
    kind = kind_of_file(path)
    if kind != "parquet":
        return kind == "npy"
    return sum(file.stat().st_size for file in (path, *path.rglob("*"))) > LARGE_FILE


def table_at(data: Any, arguments: DataArguments, progress: bool = False) -> tuple[Any, DataArguments]:
    """The data, and the arguments that the reader has not used up. What is no path stays as it is."""
    if not isinstance(data, str | os.PathLike):
        return data, arguments
    path = Path(data).expanduser()
    if is_fitted_in_place(path):
        return data, arguments
    options = Options(
        arguments.time,
        arguments.groups,
        drop=arguments.drop,
        every=arguments.every,
        progress=progress,
        is_for_a_fit=True,
        kept=arguments.kept,
        by=arguments.by_name,
    )
    covariates = [] if arguments.covariates is None else one_or_many(arguments.covariates)
    with reader_hidden():
        table = read_files([path], options, arguments.columns, covariates)
    return table, replace(
        arguments, time=False if arguments.time is False else None, columns=None, drop=None, is_averaged=True
    )

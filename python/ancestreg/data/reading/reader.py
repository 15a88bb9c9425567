"""The entries to reading files: `read_series`, and a path that is given as the data.

A large Parquet file or a NumPy array is fitted in place, and any other file is read.
"""

import dataclasses
import os
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import names_in, one_or_many, position_of, split_at_commas
from ...base.errors import DataError
from ...base.files import protect
from ...base.labels import Column
from ...base.phrases import argument, printable, reader_hidden, setting
from ...base.progress import showing_progress
from ..tables.containers import kind_of_file
from ..tables.roles import DataArguments
from ..times.steps import step_of, usual_distance
from .columns import read_columns
from .options import Options
from .selection import Selection
from .shapes import Place, by_month, on_common_times, with_months_as_numbers

# A Parquet file of this many bytes is fitted in blocks. A smaller one goes through the reader, which explains more.
LARGE_FILE = 8 * 2**20


def read_series(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    columns: Any = None,
    time: Any = None,
    groups: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    quiet: bool = False,
    names: Any = None,
    values: str | None = None,
    transpose: bool | None = None,
    replace: Any = None,
    drop: Any = None,
    every: Any = None,
    sums: Any = None,
) -> pd.DataFrame:
    """Read the numeric series of a text file, a workbook, or a Parquet or Stata file, oldest row first.

    The reader works out the file's form and says on standard error what it chose; `attrs["notes"]` keeps that. The time
    becomes the index. Text, ids, constants and row counters are left out. An ambiguous file raises a `DataError` that
    names the argument that settles it.

    Parameters
    ----------
    path
        A file, or several, which are joined on their times. A name that several files have gets its file's name.
    columns
        The series to keep, in the order wanted.
    time
        The column that orders the rows, or several, the slowest first; or False to take them as they stand.
    groups
        The column that tells recordings apart. It is kept, for `ancestor_regression(groups=...)`.
    sheet
        A workbook's sheet, by name or by number from 1; or the file in a zip.
    encoding, separator, decimal
        Such as "cp1252"; ";" or "tab" or "space"; "," or ".".
    header
        The number, from 1, of the line that holds the names; 0 if there is none.
    missing
        Further marks for a missing value, such as -99.99. With "", no number is suspected of being one.
    dayfirst, date_format
        Whether 01/02/2024 is in February; or the dates' form as for `strptime`.
    quiet
        Say nothing, and show no progress.
    names, values
        For a long table: the column that names the series, or several, and the one that holds the numbers.
    transpose
        Whether the times are columns and the series rows. `names` may then name the column of labels.
    replace
        Numbers for texts, such as `{"<1": 0.5}`.
    drop
        Columns to leave out.
    every
        Average the rows over regular steps: "15min", "1D", or a number of rows or of the time's units. Each series'
        mean is over the values that it has, and a step without any is missing.
    sums
        The columns that `every` adds up. A step without an event counts 0, and a meter's partly filled step is missing.

    Examples
    --------
    >>> import ancestreg as ar
    >>> with open("river.csv", "w") as file:
    ...     print("Tag;Regen;Pegel", "15.01.2024;0,4;31,5", "14.01.2024;2,1;..", sep="\\n", file=file)
    >>> ar.read_series("river.csv", quiet=True)
                Regen  Pegel
    Tag
    2024-01-14    2.1    NaN
    2024-01-15    0.4   31.5
    """
    layout = (sheet, encoding, separator, decimal, header, missing, dayfirst, date_format)
    options = Options(time, groups, *layout, names, values, transpose, replace, drop, every, sums)
    with showing_progress(not quiet):
        frame = read_files([Path(one).expanduser() for one in one_or_many(path)], options, columns)
    if not quiet:
        report(frame)
    return frame


def report(frame: pd.DataFrame) -> None:
    for note in frame.attrs["notes"]:
        print(
            textwrap.fill(note, 110, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False),
            file=sys.stderr,
        )


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except MemoryError:
        raise MemoryError(f"{path} does not fit into memory. Save it as Parquet, which is fitted in blocks.") from None


def read_files(paths: list[Path], options: Options, columns: Any = None, also: Sequence[str] = ()) -> pd.DataFrame:
    """The columns in `also` are kept whatever they look like."""
    if not paths or len(set(paths)) < len(paths):
        raise DataError("Name at least one file, and each file once.")
    if options.groups is not None and len(paths) > 1:
        raise DataError("Files with groups cannot be joined. Read them one by one, or put them into one table.")
    notes: dict[Path, list[str]] = {path: [] for path in paths}
    stems = [path.stem for path in paths]
    label = {path: path.stem if stems.count(path.stem) == 1 else str(path) for path in paths}
    chosen = [] if columns is None else one_or_many(columns)
    wanted = [str(name) for name in [*(chosen), *also]]

    unwanted = [] if options.drop is None else [str(name) for name in one_or_many(options.drop)]

    def own(path: Path, names: list[str]) -> list[str]:
        return [name.removeprefix(f"{label[path]}:") if len(paths) > 1 else name for name in names]

    found: dict[Path, Any] = {}
    for path in paths:
        protect(path)
        with _blaming(path):
            table, place = read_columns(path, options, notes[path])
            if not options.transpose and (monthly := by_month(table, path.stem, notes[path], wanted, place)):
                table, place = monthly
            elif not options.transpose:
                table, place = _untangled(table, place, options, own(path, wanted), own(path, unwanted), notes[path])
            names = [column.name for column in table]
            asked, dropped = (own(path, split_at_commas(given, names)) for given in (wanted, unwanted))
            # Of several files, only some may need their time to be named.
            lacks_the_time = (
                len(paths) > 1 and isinstance(options.time, str) and options.time.split(",")[0] not in names
            )
            if lacks_the_time and (path != paths[-1] or any(one.options.time for one in found.values())):
                own_options = dataclasses.replace(options, time=None)
            else:
                own_options = options
            found[path] = Selection(table, place, own_options, asked, dropped, notes[path])
    known = [
        name for path in paths for one in found[path].names for name in (one, f"{label[path]}:{one}")[: len(paths)]
    ]
    asked = split_at_commas(wanted, known)
    dropped = split_at_commas(unwanted, known)
    summed = [one for one in split_at_commas(names_in(options.sums), known) if one != options.values]
    for what, given in (("column", asked), ("column in drop", dropped), ("column in sums", summed)):
        for name in given:
            position_of(name, list(dict.fromkeys(known)), what)

    frames = {}
    for path in paths:
        with _blaming(path):
            frames[path] = found[path].frame(
                own(path, asked), own(path, split_at_commas(also, known)), own(path, dropped), columns is None
            )
    summary = [f"{printable(path)}: {'; '.join(notes[path])}." for path in paths]
    frame = frames[paths[0]] if len(paths) == 1 else _join(frames, label, summary)
    if len(paths) > 1 and columns is not None:
        origins = [(path, name) for path in paths for name in frames[path].columns]
        ranks = [own(path, asked).index(name) for path, name in origins]
        frame = frame.iloc[:, np.argsort(ranks, kind="stable")]
    frame.attrs["notes"] = summary
    return frame


def _untangled(
    table: list[Column], place: Place, options: Options, wanted: list[str], unwanted: list[str], notes: list[str]
) -> tuple[list[Column], Place]:
    """With months in words as numbers, and with series that have their own times on common ones."""
    names = [column.name for column in table]
    given = names_in(wanted, options.groups, options.names, options.by, options.kept)
    unwanted, time = split_at_commas(unwanted, names), split_at_commas(names_in(options.time), names)
    if options.time is False:
        return table, place
    dated = with_months_as_numbers(table, [*split_at_commas(given, names), *unwanted], notes)
    if dated is not table:
        pairs = zip(dated, table, strict=True)
        return [replace(new, name=old.name) if old.name in time else new for new, old in pairs], place
    if options.groups is None and options.names is None:
        dropped = [column for column in table if column.name in unwanted]
        joined = on_common_times([column for column in table if column not in dropped], options.time, notes)
        if joined:
            n_rows = len(joined[0].values())
            empty = [Column.of(column.name, np.full(n_rows, np.nan)) for column in dropped]
            return joined + empty, lambda row: f"row {row + 1} of the joined series"
    return table, place


def _join(frames: dict[Path, pd.DataFrame], label: dict[Path, str], notes: list[str]) -> pd.DataFrame:
    for path, frame in frames.items():
        if frame.index.names == [None] or not frame.index.is_unique:
            raise DataError(
                f"{path} has no column of distinct times, so it cannot be joined to the other files. "
                f"Name one with {argument('time')}."
            )
    kinds = {
        tuple(
            (level.dtype.kind.replace("f", "i"), bool(getattr(level, "tz", None)))
            for level in getattr(frame.index, "levels", [frame.index])
        )
        for frame in frames.values()
    }
    if len(kinds) > 1:
        raise DataError(
            "The files' times are of different kinds. All must be dates, with or without a zone, or all numbers."
        )
    counts = Counter(name for frame in frames.values() for name in frame.columns)

    def renamed(path: Path, frame: pd.DataFrame) -> pd.DataFrame:
        alone = frame.shape[1] == 1 and label[path] not in counts
        return frame.rename(
            columns=lambda name: name if counts[name] == 1 else label[path] if alone else f"{label[path]}:{name}"
        )

    joined = pd.concat([renamed(*item) for item in frames.items()], axis=1, sort=True)
    shared = int(np.all([joined.index.isin(frame.index) for frame in frames.values()], axis=0).sum())
    if not shared:
        raise DataError(
            f"The files have no time in common, so they cannot be joined. {_common_step(list(frames.values()))}"
        )
    notes.append(
        f"Joined on their times: all files have {shared:,} of the {len(joined):,}"
        + ("." if shared == len(joined) else ", and the others are gaps.")
    )
    first = next(iter(frames.values()))
    joined = joined.rename_axis(first.index.names)
    joined.attrs = dict(first.attrs)
    for key in {"left_out", "caveats"} & set(first.attrs):
        joined.attrs[key] = [one for frame in frames.values() for one in frame.attrs[key]]
    return joined


def _common_step(frames: list[pd.DataFrame]) -> str:
    latest_start = max(frame.index.min() for frame in frames)
    earliest_end = min(frame.index.max() for frame in frames)
    overlap = latest_start < earliest_end
    if not overlap or frames[0].index.nlevels > 1:
        return "Bring them to the same dates or hours."
    slowest = max(usual_distance(frame.index, share=0.75) for frame in frames)
    return f"Set {setting('every', step_of(slowest, frames[0].index))} to bring them to the same dates or hours."


def is_fitted_in_place(path: Path) -> bool:
    """Whether the file is read in blocks as it stands. The functions and the command decide that alike."""
    kind = kind_of_file(path)
    if kind != "parquet":
        return kind == "npy"
    return sum(file.stat().st_size for file in (path, *path.rglob("*"))) > LARGE_FILE


def table_at(data: Any, arguments: DataArguments) -> tuple[Any, DataArguments]:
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
        sums=arguments.sums,
        is_for_a_fit=True,
        kept=arguments.kept,
        by=arguments.by_name,
    )
    covariates = [] if arguments.covariates is None else one_or_many(arguments.covariates)
    with reader_hidden():
        table = read_files([path], options, arguments.columns, covariates)
    return table, replace(
        arguments,
        time=False if arguments.time is False else None,
        columns=None,
        drop=None,
        is_averaged=True,
    )

"""The public entry to reading files."""

import os
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import one_or_many, position_of, positions_of, split_at_commas
from ..errors import DataError
from ..inputs.time_rule import counter_values
from ..inputs.timeline import recording_numbers, runs_evenly, sort_rows
from ..phrases import counted, names_listed, printable, quoted
from .columns import Column, read_columns
from .options import Options
from .times import candidate, index_of, time_columns


def read_series(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    columns: Any = None,
    time: str | bool | None = None,
    groups: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read the numeric series of a CSV, TSV, space-separated, xlsx or Parquet file, oldest row first.

    The reader works out the file's form and says on standard error what it chose; `attrs["notes"]` keeps that. The time
    becomes the index. Text columns and row counters are left out. An ambiguous file raises a `DataError` that names the
    argument that settles it.

    Parameters
    ----------
    path
        A file, or several, which are joined on their times. A name that several files have gets its file's name.
    columns
        The series to keep, in the order wanted.
    time
        The column that orders the rows, or False to take them as they stand.
    groups
        The column that tells recordings apart. It is kept, for `ancestor_regression(groups=...)`.
    sheet
        A workbook's sheet, by name or by number from 1.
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
    """
    options = Options(
        time, groups, sheet, encoding, separator, decimal, header, missing, dayfirst, date_format, not quiet
    )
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


def read_files(paths: list[Path], options: Options, columns: Any = None, also: Sequence[str] = ()) -> pd.DataFrame:
    """The columns in `also` are kept whatever they look like."""
    if not paths or len(set(paths)) < len(paths):
        raise DataError("Name at least one file, and each file once.")
    if options.groups is not None and len(paths) > 1:
        raise DataError("Files with groups cannot be joined. Read them one by one, or put them into one table.")
    notes: dict[Path, list[str]] = {path: [] for path in paths}
    found = {}
    for path in paths:
        with _blaming(path):
            found[path] = read_columns(path, options, notes[path])

    stems = [path.stem for path in paths]
    label = {path: path.stem if stems.count(path.stem) == 1 else str(path) for path in paths}
    known = [name for path in paths for c in found[path] for name in (c.name, f"{label[path]}:{c.name}")[: len(paths)]]
    asked = split_at_commas([str(name) for name in [*([] if columns is None else one_or_many(columns)), *also]], known)
    for name in asked:
        position_of(name, list(dict.fromkeys(known)), "column")

    frames = {}
    for path in paths:
        own = [name.removeprefix(f"{label[path]}:") if len(paths) > 1 else name for name in asked]
        with _blaming(path):
            frames[path] = _series_of(found[path], options, own, columns is None, notes[path])
    summary = [f"{printable(path)}: {'; '.join(notes[path])}." for path in paths]
    frame = frames[paths[0]] if len(paths) == 1 else _join(frames, label, summary)
    frame.attrs["notes"] = summary
    return frame


def _series_of(
    columns: list[Column], options: Options, asked: list[str], everything: bool, notes: list[str]
) -> pd.DataFrame:
    by_name = {column.name: column for column in columns}
    groups = (
        []
        if options.groups is None
        else [columns[i] for i in positions_of(options.groups, list(by_name), "groups column")]
    )
    time = time_columns([column for column in columns if column not in groups], options.time, asked, notes)
    free = [c.name for c in columns if c not in groups and (c not in time or (c.name in asked and c.kind == "number"))]
    chosen = [name for name in dict.fromkeys(asked) if name in free]
    for name in chosen:
        if by_name[name].kind != "number":
            what = {"word": "text", "date": "dates", "empty": "no values"}[by_name[name].kind]
            raise DataError(f"Column {quoted(name)} holds {what}, so it cannot be a series. Leave it out of columns.")
    if everything:
        reasons = {name: None if name in chosen else _reason_to_leave(by_name[name]) for name in free}
        for reason in dict.fromkeys(filter(None, reasons.values())):
            notes.append(f"{names_listed(name for name in free if reasons[name] == reason)} left out as {reason}")
        chosen = [name for name in free if not reasons[name]]
    if not chosen:
        raise DataError(
            f"No series was found among the columns {names_listed(by_name)}. Name them with the argument columns."
        )

    index, times = index_of(time, notes) if time else (None, None)
    labels = {column.name: pd.Series(column.labels()).replace("", np.nan).to_numpy() for column in groups}
    frame = pd.DataFrame(labels | {name: by_name[name].values() for name in chosen}, index=index, copy=False)
    if times is not None and (groups or not runs_evenly(times.values)):
        recording = recording_numbers([pd.Index(frame[name]) for name in labels], list(labels))[0] if groups else None
        order = sort_rows(times, recording)[0]
        if (np.diff(order) != 1).any():
            notes.append(
                f"rows were {'newest first' if (np.diff(order) < 0).all() else 'out of order'} and were put in time order"
            )
            frame = frame.iloc[order]
    notes.insert(0, f"{counted(len(frame), 'row')} of {counted(len(chosen), 'series', 'series')}")
    return frame


def _reason_to_leave(column: Column) -> str | None:
    if column.kind != "number":
        return {"word": "text", "date": "further dates", "empty": "empty"}[column.kind]
    if column.row_names and (column.values() % 1 == 0).all():
        return "row names"
    return "a row counter or time stamp" if counter_values(candidate(column)) is not None else None


def _join(frames: dict[Path, pd.DataFrame], label: dict[Path, str], notes: list[str]) -> pd.DataFrame:
    for path, frame in frames.items():
        if frame.index.name is None or not frame.index.is_unique:
            raise DataError(
                f"{path} has no column of distinct times, so it cannot be joined to the other files. "
                "Name one with time."
            )
    kinds = {
        (frame.index.dtype.kind.replace("f", "i"), bool(getattr(frame.index, "tz", None))) for frame in frames.values()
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
            "The files have no time in common, so they cannot be joined. Bring them to the same dates or hours."
        )
    notes.append(
        f"Joined on their times: all files have {shared:,} of the {len(joined):,}"
        + ("." if shared == len(joined) else ", and the others are gaps.")
    )
    return joined.rename_axis(next(iter(frames.values())).index.name)

"""A file's columns, each with its kind. One is converted only when it is wanted, so a faulty one can be left out."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..arguments import one_or_many
from ..errors import DataError
from ..inputs.dates import as_times, holds_dates, parse_dates
from ..inputs.dispatch import kind_of_file
from ..inputs.parquet import Parquet
from ..inputs.roles import numbers_of
from ..phrases import names_listed, quoted
from .cells import Cell, Grid, kind_of
from .delimited import read_delimited
from .numbers import decimal_mark, to_numbers, without_marks
from .options import Options
from .outline import find_table
from .workbook import read_workbook

CELLS_TO_JUDGE = 1000


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    kind: str  # "number", "date", "word" or "empty"
    values: Callable[[], Any]  # numbers, times or texts, by the kind
    labels: Callable[[], Any]  # as they stand, for a column that tells recordings apart
    row_names: bool = False  # the untitled first column that R and pandas write


def read_columns(path: Path, options: Options, notes: list[str]) -> list[Column]:
    kind = kind_of_file(path)
    missing = None if options.missing is None else [str(mark) for mark in one_or_many(options.missing)]
    if kind in ("xls", "npy"):
        way_out = "Save it as xlsx or CSV." if kind == "xls" else "Pass its path to ancestor_regression."
        raise DataError(f"The file is in the {kind} format, which is not read here. {way_out}")
    if kind == "parquet":
        notes.append("Parquet")
        return _from_frame(Parquet(path).whole(), options, missing)
    return _from_grid(
        (read_workbook if kind == "xlsx" else read_delimited)(path, options, notes), options, missing, notes
    )


def _from_frame(frame: pd.DataFrame, options: Options, missing: list[str] | None) -> list[Column]:
    if any(name is not None for name in frame.index.names) or holds_dates(frame.index):
        frame = frame.reset_index()

    def column(name: str, values: pd.Series) -> Column:
        if values.isna().all():
            return Column(name, "empty", values.to_numpy, values.to_numpy)
        if holds_dates(values) and isinstance(values.dropna().iloc[0], str):
            texts = values.fillna("").tolist()
            return Column(
                name, "date", partial(parse_dates, texts, name, options.dayfirst, options.date_format), values.to_numpy
            )
        if holds_dates(values):
            return Column(name, "date", partial(as_times, pd.Index(values), name), values.to_numpy)
        try:
            numbers = numbers_of(values).astype(float)
        except DataError:
            return Column(name, "word", values.to_numpy, values.to_numpy)
        return Column(name, "number", cache(partial(without_marks, name, numbers, missing)), values.to_numpy)

    return [column(str(name), values) for name, values in frame.items()]


def _kind(cells: Sequence[Cell], marks: set[str]) -> str:
    for sample in (cells[:: max(len(cells) // CELLS_TO_JUDGE, 1)], cells):
        counts = Counter(kind_of(cell) for cell in sample if cell not in marks)
        # Words among numbers are refused later. Only a column that is nearly all words is text.
        weights = {"number": counts["number"], "date": counts["date"], "word": counts["word"] / 9}
        if any(weights.values()):
            return max(weights, key=weights.__getitem__)
    return "empty"


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [
        "" if kind_of(cell) == "empty" else cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in cells
    ]


def _from_grid(grid: Grid, options: Options, missing: list[str] | None, notes: list[str]) -> list[Column]:
    table = find_table(grid, options.header, notes)
    kinds = [_kind(cells, set(missing or ())) for cells in zip(*table.rows, strict=True)]
    if "date" in kinds or options.time or options.groups:
        # With times, a row without any value is only layout. Without, it is a time at which nothing was measured.
        kept = [i for i, row in enumerate(table.rows) if any(kind_of(cell) not in ("empty", "missing") for cell in row)]
        table.rows, table.lines = [table.rows[i] for i in kept], [table.lines[i] for i in kept]
    if not table.rows:
        raise DataError("The file has no rows of data. Export it again.")
    cells = list(zip(*table.rows, strict=True))
    used = [i for i, kind in enumerate(kinds) if kind != "empty" or table.names[i]]
    names = {i: table.names[i] or f"x{place}" for place, i in enumerate(used, 1)}
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise DataError(
            f"The name {quoted(repeated[0])} is repeated in the header. Rename one, or name another line with header."
        )

    decimal = options.decimal
    if decimal not in (".", ",", None):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    numeric = {names[i]: cells[i] for i in used if kinds[i] == "number" and names[i] != options.groups}
    decimal = decimal or decimal_mark(numeric, grid.point_is_usual)
    if grid.line_word == "line" or decimal == ",":
        notes.append(f"decimal {'point' if decimal == '.' else 'comma'}")
    marks = {
        cell
        for column in numeric.values()
        for cell in set(column)
        if isinstance(cell, str) and len(cell) < 8 and not cell[-1:].isdigit()
    }
    if marks := {cell.strip() for cell in marks if kind_of(cell) in ("missing", "empty")} | set(
        filter(None, missing or ())
    ):
        notes.append(f"{names_listed(sorted(marks))} as missing")

    def place(row: int) -> str:
        return f"{grid.line_word} {table.lines[row]}"

    def column(i: int) -> Column:
        name, kind, labels = names[i], kinds[i], partial(_texts, cells[i])
        if options.date_format and (
            name == options.time or (options.time is None and i == used[0] and "date" not in kinds)
        ):
            kind = "date"
        convert: dict[str, Callable[[], Any]] = {
            "number": partial(to_numbers, name, cells[i], decimal, missing, place),
            "date": lambda: parse_dates(labels(), name, options.dayfirst, options.date_format),
        }
        return Column(
            name,
            kind,
            cache(convert.get(kind, labels)),
            labels,
            table.has_header and i == used[0] and not table.names[i],
        )

    return [column(i) for i in used]

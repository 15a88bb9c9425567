"""A file's columns, each with its kind. One is converted only when it is wanted, so a faulty one can be left out."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import positions_of
from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.labels import Column
from ...base.phrases import argument, names_listed, quoted, setting
from ..tables.containers import Content, kind_of_file
from ..tables.frames import numbers_of
from ..tables.streamed import Parquet
from ..times.date_texts import parse_dates
from ..times.dates import as_times, holds_dates
from .cells import MISSING_MARKS, decimal_mark, kind_of, plain, split_suffix, to_numbers, unit_sizes
from .delimited import read_delimited
from .options import Options
from .shapes import names_times
from .table import Cells, Table
from .workbook import read_workbook

CELLS_TO_JUDGE = 1000
Place = Callable[[int], str]


def read_columns(path: Path, options: Options, notes: list[str]) -> tuple[list[Column], Place]:
    """And the words for where a row stands in the file."""
    if kind_of_file(path) == "parquet":
        notes.append("Parquet")
        return _from_frame(Parquet(path).whole(), options)
    with closing(Content(path, options.sheet, notes)) as content:
        if content.kind == "text":
            return _from_table(read_delimited(content, options, notes), options, notes)
        if content.kind == "workbook":
            table, day_zero = read_workbook(content.whole(), replace(options, sheet=content.sheet), notes)
            columns, place = _from_table(table, options, notes)
            return [replace(column, day_zero=day_zero) for column in columns], place
        if content.kind == "npy":
            raise DataError("The file is a NumPy array, which is not read here. Pass its path to ancestor_regression.")
        notes.append(content.kind.title())
        read = partial(pd.read_stata, convert_categoricals=False) if content.kind == "stata" else pd.read_parquet
        whole = content.whole()
    try:
        frame = read(whole)
    except Exception as error:  # a damaged file fails in many ways
        raise DataError(f"The file is not a whole {notes[-1]} file ({error}). Export it again.") from None
    if content.kind == "stata" and options.names is not None:
        with suppress(ValueError):  # labels that repeat leave the codes as the names
            names = [frame.columns[place] for place in positions_of(options.names, list(frame), "names column")]
            whole.seek(0)
            frame[names] = pd.read_stata(whole, columns=names).astype(object)
    return _from_frame(frame, options)


def _from_frame(frame: pd.DataFrame, options: Options) -> tuple[list[Column], Place]:
    if any(name is not None for name in frame.index.names) or holds_dates(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    place: Place = lambda row: f"row {row + 1}"  # noqa: E731
    _refuse_repeated(names := [str(name) for name in frame.columns])

    def column(name: str, values: pd.Series) -> Column:
        kind, convert = "empty" if values.isna().all() else "word", values.to_numpy
        if holds_dates(values) and isinstance(next(iter(values.dropna()), None), str):
            texts = values.astype(object).fillna("")
            kind, convert = "date", partial(parse_dates, texts, name, options.dayfirst, options.date_format)
        elif kind != "empty" and holds_dates(values):
            kind, convert = "date", partial(as_times, pd.Index(values), name)
        elif kind != "empty":
            try:
                numbers = to_numbers(name, numbers_of(values).astype(float), values[:0], ".", options.marks, place)[0]
            except DataError:
                return Column(name, kind, convert, convert)
            kind, convert = "number", lambda: numbers
        return Column(name, kind, cache(convert), values.to_numpy)

    if options.transpose:
        cells = [
            Cells(values.to_numpy(float, na_value=np.nan), pd.Series([], dtype=object))
            if values.dtype.kind in "fiub"
            else Cells(np.full(len(values), np.nan), values.reset_index(drop=True).dropna().astype(str))
            for _, values in frame.items()
        ]
        names, cells, place = _transposed(names, cells, options)
        return _typed(names, cells, ".", options, place, []), place
    return [column(name, values) for name, (_, values) in zip(names, frame.items(), strict=True)], place


def _refuse_repeated(names: list[str], line_of_names: int | None = None) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        remedy = f"name the line of the names in {argument('header')}"
        if line_of_names:
            remedy = f"set {setting('header', line_of_names)}"
        raise DataError(
            f"The name {quoted(repeated[0])} is repeated in the header. Rename one, or {remedy}, "
            "which tells equal names apart by their place."
        )


def _sample(cells: Cells) -> list[str]:
    return cells.texts.iloc[:: max(len(cells.texts) // CELLS_TO_JUDGE, 1)].tolist()


def _kind(cells: Cells, marks: dict[str, float]) -> str:
    n_texts = len(cells.texts)
    parsed = int(np.count_nonzero(cells.numbers == cells.numbers)) if n_texts < len(cells.numbers) else 0
    for look in (_sample, lambda cells: cells.texts.unique()[: 10 * CELLS_TO_JUDGE]) if n_texts else ():
        texts = [text for text in look(cells) if text.strip() not in marks]
        counts = Counter(map(kind_of, texts))
        counts["number"] += -(-parsed * len(texts) // n_texts)
        if counts["measure"]:  # only if they agree, for codes such as 12a and 7f are text
            suffixes = Counter(split_suffix(plain(text))[1] for text in texts if kind_of(text) == "measure")
            agree = counts["word"] <= 0.1 * counts["measure"] and unit_sizes(suffixes)
            counts["number" if agree else "word"] += counts["measure"]
        # Words among numbers are refused later. Only a column that is nearly all words is text.
        weights = {"number": counts["number"], "date": counts["date"], "word": counts["word"] / 9}
        if any(weights.values()):
            return max(weights, key=weights.__getitem__)
    return "number" if parsed else "empty"


def _from_table(table: Table, options: Options, notes: list[str]) -> tuple[list[Column], Place]:
    outline, (cells, lines) = table.outline, table.finish()
    kinds = [_kind(column, options.marks) for column in cells]
    if "date" in kinds or options.time or options.groups or options.transpose:
        # With times, a row without any value is only layout. Without, it is a time at which nothing was measured.
        blank = np.arange(len(lines))
        for column in sorted(cells, key=lambda column: len(column.texts)):
            blank = blank[np.isnan(column.numbers[blank])]
            if len(blank) and len(column.texts):
                blank_texts = column.texts.reindex(blank).fillna("")
                blank = blank[[plain(text).lower() in MISSING_MARKS for text in blank_texts]]
        if len(blank):
            kept = np.delete(np.arange(len(lines)), blank)
            cells, lines = [column.take(kept) for column in cells], lines[kept]
    if not len(lines):
        raise DataError("The file has no rows of data. Export it again.")
    used = [i for i, kind in enumerate(kinds) if kind != "empty" or outline.names[i]]
    stand_ins = [
        f"column {place}" if f"x{place}" in outline.names else f"x{place}" for place in range(1, len(used) + 1)
    ]
    names = [outline.names[i] or stand_in for i, stand_in in zip(used, stand_ins, strict=True)]
    cells = [cells[i] for i in used]
    texts = [
        *outline.seen.values(),
        *(_sample(one) for one, i in zip(cells, used, strict=True) if kinds[i] == "number"),
    ]
    rest = (one.texts.unique() for one, i in zip(cells, used, strict=True) if kinds[i] == "number")
    decimal = outline.decimal or decimal_mark(chain(texts, rest), outline.decimal_is_open)
    if decimal and (outline.line_word == "line" or decimal == ","):
        notes.append(f"decimal {'point' if decimal == '.' else 'comma'}")
    seen = {text.strip() for own in texts for text in own if len(text) < 13 and text.strip().lower() in MISSING_MARKS}
    given_marks = {mark for mark, value in options.marks.items() if mark and np.isnan(value)}
    if marks := seen - {""} | given_marks:
        notes.append(f"{names_listed(sorted(marks))} as missing")

    place: Place = lambda row: f"{outline.line_word} {lines[row]}"  # noqa: E731
    if options.transpose:
        names, cells, place = _transposed(names, cells, options)
        return _typed(names, cells, decimal, options, place, notes), place
    _refuse_repeated(names, outline.line_of_names)
    row_names = outline.has_header and bool(used) and not outline.names[used[0]]
    return _typed(names, cells, decimal, options, place, notes, [kinds[i] for i in used], row_names), place


def _typed(
    names: list[str],
    cells: list[Cells],
    decimal: str | None,
    options: Options,
    place: Place,
    notes: list[str],
    kinds: list[str] | None = None,
    row_names: bool = False,
) -> list[Column]:
    _refuse_repeated(names)
    marks = options.marks
    kinds = kinds or [_kind(one, marks) for one in cells]
    if options.date_format and (options.time in names or (options.time is None and "date" not in kinds)):
        kinds[0 if options.time is None else names.index(options.time)] = "date"

    def numbers(name: str, one: Cells) -> Floats:
        values, note = to_numbers(name, one.numbers, one.texts, decimal, marks, place)
        notes.extend(filter(None, [note]))
        return values

    def column(name: str, kind: str, one: Cells) -> Column:
        def labels() -> Any:
            return one.as_texts().str.strip().replace("", np.nan).to_numpy(dtype=object)

        def dates() -> pd.Index:
            texts = one.as_texts()
            is_a_mark = (
                texts.isin([*MISSING_MARKS, "NA", "N/A", "NaN", *marks]) if texts.str.len().min() < 12 else False
            )
            return parse_dates(
                texts.mask(is_a_mark, "") if np.any(is_a_mark) else texts,
                name,
                options.dayfirst,
                options.date_format,
                place,
            )

        convert: dict[str, Callable[[], Any]] = {
            "number": partial(numbers, name, one),
            "date": dates,
        }
        return Column(name, kind, cache(convert.get(kind, labels)), cache(labels), row_names and one is cells[0])

    return [column(*parts) for parts in zip(names, kinds, cells, strict=True)]


def _transposed(names: list[str], cells: list[Cells], options: Options) -> tuple[list[str], list[Cells], Place]:
    """Each row becomes a series, named by its labels. The columns that are named like times become the rows."""
    times, kinds = names_times(names), [_kind(one, options.marks) for one in cells]
    # A time may stand above two columns: one of flags, and an untitled one of numbers.
    pairs = {i for i in times if kinds[i] != "number" and kinds[i + 1 : i + 2] == ["number"] and i + 1 not in times}
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    kept = [i + (i in pairs) for i in times] or numeric
    before = range(min(kept) if times else len(cells))
    labels = {i: cells[i].as_texts().str.strip() for i in before if i not in kept and kinds[i] != "empty"}
    if options.names is not None:
        chosen = positions_of(options.names, names, "names column")
    else:
        # Numbers beside words, such as coordinates, describe a series and do not name it.
        labels = {i: texts for i, texts in labels.items() if kinds[i] == "word"} or labels
        distinct = [i for i in labels if labels[i].is_unique]
        chosen = distinct[:1] or [i for i in labels if labels[i].nunique() > 1]
    if not kept:
        raise DataError("No column holds numbers, so there is nothing to transpose. Leave transpose out.")
    titles = [
        " ".join(filter(None, parts)) for parts in zip(*(cells[i].as_texts().str.strip() for i in chosen), strict=True)
    ]
    numbers = np.array([cells[i].numbers for i in kept])
    texts = pd.DataFrame({row: cells[i].texts for row, i in enumerate(kept) if len(cells[i].texts)}, dtype=object)
    texts = texts.reindex(range(numbers.shape[1]))
    series = [Cells(numbers[:, row], texts.iloc[row].dropna()) for row in range(numbers.shape[1])]
    no_numbers = np.full(len(kept), np.nan)
    time = [Cells(no_numbers, pd.Series(list(times.values()), dtype=object))] * bool(times)
    titles = titles or [f"x{row + 1}" for row in range(len(series))]
    titles, series = _without_repeated_series(titles, series, options)
    return ["time"] * bool(times) + titles, time + series, lambda row: f"the column {quoted(names[kept[row]])}"


def _without_repeated_series(titles: list[str], series: list[Cells], options: Options) -> tuple[list[str], list[Cells]]:
    """A series that is listed twice with the same values is kept once.

    With `header`, others are told apart by place.
    """
    kept: dict[str, Cells] = {}
    for place, (title, cells) in enumerate(zip(titles, series, strict=True), 1):
        if title not in kept:
            kept[title] = cells
        elif not cells.as_texts().equals(kept[title].as_texts()):
            if not options.header:
                _refuse_repeated([title, title])
            kept[f"{title} ({place})"] = cells
    return list(kept), list(kept.values())

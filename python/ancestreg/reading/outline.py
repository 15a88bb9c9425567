"""Where the table lies in a grid of cells: its names, its first row and its last."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ..arguments import whole_number
from ..errors import DataError
from ..phrases import counted, quoted
from .cells import Cell, Grid, Kind, kind_of

ROWS_TO_JUDGE = 200
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median|min|max|count)\b", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|%")


@dataclass
class Table:
    names: list[str]  # empty where the file has none
    rows: list[list[Cell]]
    lines: list[int]
    has_header: bool


class _Body:
    """What the rows in the middle of the file look like. The rows around the table are judged against that."""

    def __init__(self, rows: list[list[Cell]]) -> None:
        sample = [row for row in rows if not _is_blank(row)] if len(rows) < 10 * ROWS_TO_JUDGE else rows
        sample = sample[len(sample) // 2 :]
        sample = sample[:: max(len(sample) // ROWS_TO_JUDGE, 1)]
        self.width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
        self.sample = [row for row in sample if len(row) == self.width]
        self.kinds: list[Kind] = []
        for cells in zip(*self.sample, strict=True):
            counts = Counter(kind for kind in map(kind_of, cells) if kind not in ("empty", "missing"))
            self.kinds.append(counts.most_common(1)[0][0] if counts else "empty")
        self.valued = [i for i, kind in enumerate(self.kinds) if kind in ("number", "date")]

    def kinds_in(self, row: list[Cell], wanted: Kind | None = None) -> list[Kind]:
        return [kind_of(row[i]) if i < len(row) else "empty" for i in self.valued if wanted in (None, self.kinds[i])]

    def is_data(self, row: list[Cell]) -> bool:
        dates, kinds = self.kinds_in(row, "date"), self.kinds_in(row)
        if dates and dates[0] in ("date", "word"):
            return dates[0] == "date" and len(row) > 1
        values = sum(kind in ("number", "date", "missing") for kind in kinds)
        return values > kinds.count("word") or (len(row) >= self.width and 0 < values == kinds.count("word"))

    def is_clean(self, row: list[Cell]) -> bool:
        return self.is_data(row) and len(row) >= self.width and "word" not in self.kinds_in(row)


def _is_blank(row: list[Cell]) -> bool:
    return all(kind_of(cell) == "empty" for cell in row)


def _text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def find_table(grid: Grid, header: int | bool | None, notes: list[str]) -> Table:
    rows, body = grid.rows, _Body(grid.rows)
    if "number" not in body.kinds:
        raise DataError(
            "No rows of numbers were found; "
            f"{grid.line_word} {grid.lines[-1]} begins with {quoted(_text(rows[-1][0])[:60])}. "
            "Check that the file has data, or name the separator."
        )
    start = _first_data_row(rows, body)
    if header is None or header is True:
        if header and not start:
            start = 1
        elif (not start or not _name_rows(grid, body, start)) and _is_numeric_header(rows[start], body):
            start += 1
            notes.append(
                f"{grid.line_word} {grid.lines[start - 1]} looks like numbered columns, not data (else set header=0)"
            )
        named = _name_rows(grid, body, start)
    elif whole_number(int(header) if header is False else header, "header, a line number or 0 for none,"):
        if header not in grid.lines:
            raise DataError(
                f"The header cannot be in {grid.line_word} {header}: that is empty, a comment or beyond the end."
            )
        named = [grid.lines.index(int(header))]
        start = named[0] + 1 + _first_data_row(rows[named[0] + 1 :], body)
    else:
        named = []

    names = _names(grid, body, named, start, notes, use_comment=header is None)
    stop = _end_of_data(rows, body, start)
    skipped = [i for i in range(start) if i not in named and not _is_blank(rows[i])]
    if skipped:
        notes.append(f"{counted(len(skipped), 'other ' + grid.line_word)} above the data skipped")
    if footer := [i for i in range(stop, len(rows)) if not _is_blank(rows[i])]:
        words = " ".join(map(_text, rows[footer[0]])).strip()[:30]
        notes.append(f"the footer from {grid.line_word} {grid.lines[footer[0]]} on ({quoted(words)}) skipped")
    _refuse_ragged(grid, body.width, start, stop, len(names or ()))
    return Table(
        (names or [""] * body.width)[: body.width], rows[start:stop], grid.lines[start:stop], names is not None
    )


def _first_data_row(rows: list[list[Cell]], body: _Body) -> int:
    """Walk back from the first two clean rows. A lone number in the preamble, such as a station's, is no data."""
    filled = (i for i, row in enumerate(rows) if not _is_blank(row))
    clean = (first for first, second in pairwise(filled) if body.is_clean(rows[first]) and body.is_clean(rows[second]))
    start = next(clean, next((i for i, row in enumerate(rows) if body.is_data(row)), len(rows)))
    for earlier in range(start - 1, -1, -1):
        if body.is_data(rows[earlier]):
            start = earlier
        elif not _is_blank(rows[earlier]):
            break
    return start


def _is_numeric_header(row: list[Cell], body: _Body) -> bool:
    """Different whole numbers above columns of fractions; or 0, 1, 2, … above anything, if there are enough."""
    places = [i for i in body.valued if body.kinds[i] == "number" and i < len(row) and kind_of(row[i]) != "empty"]
    texts = [_text(row[i]) for i in places]
    if len(set(texts)) < max(len(texts), 2) or not all(text.isdigit() for text in texts):
        return False
    counting = texts in ([str(i + first) for i in range(len(texts))] for first in (0, 1))
    fractions = [_text(other[i]).lstrip("-").isdigit() for other in body.sample for i in places]
    return (counting and len(texts) > 3) or sum(fractions) < 0.05 * len(fractions)


def _name_rows(grid: Grid, body: _Body, start: int) -> list[int]:
    """Of the rows just above the data, the first that names each column differently; or all, if they do together."""
    numeric = [i for i in body.valued if body.kinds[i] == "number"]
    numeric = numeric[1:] if len(numeric) > 1 and numeric[0] == 0 else numeric  # row names often have no title
    full: dict[int, list[str]] = {}
    for index in range(start - 1, max(start - 8, -1), -1):
        if full and grid.lines[index + 1] - grid.lines[index] > 1:
            break
        names = _aligned(grid.rows[index], body.width)
        if sum(bool(names[i]) for i in numeric) > 0.9 * len(numeric) and not names[0].endswith(":"):
            full[index] = [names[i] for i in numeric]
        elif full:
            break
    titles = [index for index, names in full.items() if not all(map(_UNIT.fullmatch, names))] or list(full)
    distinct = [index for index in titles if len(set(full[index])) == len(numeric)]
    if distinct:
        # Beside one series, a line such as "Source,FRED" looks like names too, so the nearest row is safer.
        return [min(distinct) if len(numeric) > 1 else max(distinct)]
    return sorted(titles)


def _aligned(row: list[Cell], width: int) -> list[str]:
    names = [_text(cell) for cell in row]
    return names + [""] * (width - len(names))


def _names(
    grid: Grid, body: _Body, named: list[int], start: int, notes: list[str], use_comment: bool
) -> list[str] | None:
    if not named and start and use_comment and len(grid.rows[start - 1]) >= max(body.width - 1, 2):
        named.append(start - 1)  # a header with holes
    if not named:
        if use_comment and grid.comment and len(grid.comment) == body.width:
            notes.append("names from the last comment")
            return _aligned(grid.comment, body.width)
        notes.append("no header, so the columns are x1, x2, ... by their place")
        return None
    notes.append(f"names in {grid.line_word} {' and '.join(str(grid.lines[index]) for index in named)}")
    rows = [grid.rows[index] for index in named]
    # R's write.table leaves out the title of its row names.
    shifted = body.kinds[-1] != "empty" and all(len(row) == body.width - 1 for row in rows)
    parts = [_aligned(["", *row] if shifted else row, body.width) for row in rows]
    names = [" ".join(filter(None, column)) for column in zip(*parts, strict=False)]
    below = _aligned(grid.rows[start - 1], body.width)
    if start - 1 not in named and below[0] and not any(below[1:]):
        names[0] = below[0]  # pandas puts the title of the index in a row of its own
    while len(names) > body.width and not names[-1]:
        names.pop()
    return names


def _end_of_data(rows: list[list[Cell]], body: _Body, start: int) -> int:
    stop = len(rows)
    while stop > start and _is_footer(rows[stop - 1], body):
        stop -= 1
    return stop


def _is_footer(row: list[Cell], body: _Body) -> bool:
    label = next((_text(cell) for cell in row if kind_of(cell) == "word"), "")
    in_values = "word" in body.kinds_in(row) or "date" not in body.kinds_in(row)
    if (
        _SUMMARY.match(label)
        and in_values
        and not any(label in map(_text, other) for other in body.sample if other is not row)
    ):
        return True
    return not any(kind in ("number", "date", "missing") for kind in body.kinds_in(row))


def _refuse_ragged(grid: Grid, width: int, start: int, stop: int, n_names: int) -> None:
    if n_names > width:
        raise DataError(
            f"The header has {n_names} names, but the rows have {width} values. "
            "Name the separator or the header's line."
        )
    for index in range(start, stop):
        row = grid.rows[index]
        if len(row) != width:
            if not _is_blank(row) and (len(row) < width or not _is_blank(row[width:])):
                raise DataError(
                    f"Line {grid.lines[index]} has {counted(len(row), 'value')} where the others have "
                    f"{width}. Correct or "
                    "remove it; a missing value needs its separator or a mark such as NA."
                )
            grid.rows[index] = (row + [""] * width)[:width]

"""Where the table lies among a file's rows: its names, its first row and its last.

The later rows of the head show what a row of data looks like, as its width and the kind of each cell. The rows around
are judged against that: titles, comments, units and footers fall away, and the nearest row that names each column
differently is the header.

A second table begins below an empty line, with titles of its own. One that repeats the first's titles and goes on with
new times only continues it.
"""

import re
import warnings
from collections import Counter
from itertools import pairwise

import pandas as pd

from ...base.arguments import one_or_many, whole_number
from ...base.errors import AssumptionWarning, DataError
from ...base.phrases import argument, argument_with, counted, listed, quoted, setting
from ..times.names import has_time_name, part_of
from .cells import MISSING_MARKS, CellRows, Kind, Row, decimal_mark, is_blank, kind_of, n_values, text_of
from .options import Options
from .shapes import names_times

HEAD_ROWS, ROWS_TO_JUDGE = 2000, 200
MOST_COLUMNS = 20_000
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median|min|max|count)\b", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|%")
_VALUES = ("number", "date", "missing")


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise DataError(
            f"The table has {width:,} columns, and the limit is {MOST_COLUMNS:,}. Save it with a row for each time, "
            "and only the series that you need."
        )


class _Body:
    """What the later rows of the head look like. The rows around the table are judged against that."""

    def __init__(self, rows: list[Row]) -> None:
        sample = [row for row in rows if not is_blank(row)]
        sample = sample[len(sample) // 2 :]
        sample = sample[:: max(len(sample) // ROWS_TO_JUDGE, 1)]
        self.width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
        self.sample = [row for row in sample if len(row) == self.width]
        if self.sample and all(_ends_in_remark(row, self.width - 1) for row in self.sample):
            n_without = sum(len(row) == self.width - 1 and n_values(row) == min(len(row), 50) for row in rows)
            if n_without > 2:  # only some rows have the word
                self.width -= 1
                self.sample = [row[:-1] for row in self.sample]
        self.kinds: list[Kind] = []
        self.measured = set()
        for place, cells in enumerate(zip(*self.sample, strict=True)):
            counts = Counter(kind for kind in map(kind_of, cells) if kind not in ("empty", "missing"))
            if measures := counts.pop("measure", 0):
                counts["word" if counts["word"] > 0.1 * measures else "number"] += measures
                self.measured.add(place)
            self.kinds.append(counts.most_common(1)[0][0] if counts else "empty")
        if "number" not in self.kinds and "date" in self.kinds:  # a long table may end with a series of words
            for place, cells in enumerate(zip(*(row for row in rows if len(row) == self.width), strict=True)):
                if sum(kind_of(cell) == "number" for cell in cells) > 0.1 * len(cells):
                    self.kinds[place] = "number"
        self.valued = [i for i, kind in enumerate(self.kinds) if kind in ("number", "date")]
        self.numeric = [i for i in self.valued if self.kinds[i] == "number"]

    def kinds_in(self, row: Row, wanted: Kind | None = None) -> list[Kind]:
        places = (i for i in self.valued if wanted in (None, self.kinds[i]))
        kinds = ((i, kind_of(row[i]) if i < len(row) else "empty") for i in places)
        return [kind if kind != "measure" else "number" if i in self.measured else "word" for i, kind in kinds]

    def is_data(self, row: Row) -> bool:
        dates, kinds = self.kinds_in(row, "date"), self.kinds_in(row)
        if dates and dates[0] in ("date", "word"):
            return dates[0] == "date" and len(row) > 1
        if "word" in kinds and not {"number", "date"} & set(kinds):
            return False  # units, of which some are dashes
        values = sum(kind in _VALUES for kind in kinds)
        n_words = kinds.count("word")
        return values > n_words or (len(row) >= self.width and 0 < values == n_words)

    def is_clean(self, row: Row) -> bool:
        if len(row) < self.width or (self.kinds[0] == "empty" and kind_of(row[0]) == "word"):
            return False
        return self.is_data(row) and "word" not in self.kinds_in(row)

    def is_footer(self, row: Row) -> bool:
        label, kinds = next((text_of(cell) for cell in row if kind_of(cell) == "word"), ""), self.kinds_in(row)
        if _SUMMARY.match(label) and ("word" in kinds or "date" not in kinds):
            return not any(label in map(text_of, other) for other in self.sample if other != row)
        return not any(kind in _VALUES for kind in kinds)

    def has_numeric_header(self, row: Row) -> bool:
        """Times; different whole numbers above columns of fractions; or 0, 1, 2, … if there are enough."""
        places = [i for i in self.numeric if i < len(row) and kind_of(row[i]) != "empty"]
        texts = [text_of(row[i]) for i in places]
        if len(names_times(texts)) > 0.7 * len(texts) and not names_times(
            [text_of(self.sample[-1][i]) for i in places]
        ):
            return True
        are_digits = all(text.isdigit() for text in texts)
        if len(set(texts)) < max(len(texts), 2) or not are_digits:
            return False
        counting = texts in ([str(i + first) for i in range(len(texts))] for first in (0, 1))
        whole = [text_of(other[i]).lstrip("-").isdigit() for other in self.sample for i in places]
        return (counting and len(texts) > 3) or sum(whole) < 0.05 * len(whole)


def _aligned(row: Row, width: int) -> list[str]:
    return [text_of(cell) for cell in row] + [""] * (width - len(row))


def _without_comments(grid: CellRows) -> tuple[CellRows, CellRows]:
    """And the comments. A label such as #1 beside values is none, if it comes again or the others are labels too."""
    rows = grid.rows
    hashed = [i for i, row in enumerate(rows) if grid.line_word == "line" and row[0][:1] == "#"]
    labels = Counter(rows[i][0] for i in hashed)
    others = [kind_of(row[0]) for row in rows[-20:] if row[0][:1] != "#"] if hashed else []
    comments = {
        i
        for i in hashed
        if rows[i][0].strip().lower() not in MISSING_MARKS
        and not (
            re.fullmatch(r"#\w+", rows[i][0])
            and 2 * n_values(rows[i]) >= min(len(rows[i]), 50)
            and len(rows[i]) == len(rows[len(rows) // 2])
            and (labels[rows[i][0]] > 1 or others.count("word") >= len(others) / 2)
        )
    }
    parts = ([i for i in range(len(rows)) if i not in comments], sorted(comments))
    kept, left = (CellRows([rows[i] for i in part], [grid.lines[i] for i in part], grid.line_word) for part in parts)
    return kept, left


def _ends_in_remark(row: Row, width: int) -> bool:
    """Whether values fill the width, and only words follow, such as "Provisional"."""
    kinds = [kind_of(cell) for cell in row]
    ends_in_words = set(kinds[width:]) == {"word"}
    return len(row) > width > 1 and ends_in_words and not {"word", "empty"} & set(kinds[:width])


def _the_table(grid: CellRows, notes: list[str]) -> CellRows:
    """Of several tables, the data: one whose rows have times of their own, or else one that is much the longest."""
    tables, rest = [], grid
    while rest.rows:
        end = next_table(rest)
        tables.append(rest[:end])
        rest = rest[end:]
    if len(tables) < 2:
        return grid
    timed = [table for table in tables if _has_distinct_dates(table)]
    dated = [table for table in tables if "date" in (kinds := _Body(table.rows).kinds) and "number" in kinds]
    if not timed and len(dated) > 1:
        raise _several_short_tables(dated)
    candidates = timed or tables
    longest = max(len(table.rows) for table in candidates)
    likely = [table for table in candidates if 2 * len(table.rows) > longest]
    chosen = likely[0]
    if chosen is not tables[0]:
        notes.append(f"another table above {grid.line_word} {chosen.lines[0]} skipped (header chooses it)")
    if len(likely) > 1:
        warnings.warn(
            f"The file holds several tables, and the one from {grid.line_word} {chosen.lines[0]} on was read. For "
            f"another, such as that from {grid.line_word} {likely[1].lines[0]} on, give the line of its names in "
            "header.",
            AssumptionWarning,
            stacklevel=2,
        )
    return chosen


def _several_short_tables(tables: list[CellRows]) -> DataError:
    places = []
    for table in tables:
        names = max(next(row for row, cells in enumerate(table.rows) if n_values(cells) > 1) - 1, 0)
        columns = ", ".join(map(text_of, table.rows[names][:3]))
        places.append(f"{table.line_word} {table.lines[names]} ({quoted(columns)})")
    return DataError(
        f"The file holds several tables, whose names are in {listed(places)}. Give the number of one in "
        f"{argument('header')}."
    )


def _refuse_records(head: CellRows) -> None:
    """Meters and instruments write lines of several kinds into one file, each with the number of its kind in front."""
    widths: dict[str, set[int]] = {}
    for row in head.rows:
        widths.setdefault(text_of(row[0]), set()).add(len(row))
    are_codes = 2 < len(widths) < 10 and all(re.fullmatch(r"\d{1,3}", code) for code in widths)
    if are_codes and len({max(own) for own in widths.values()}) == len(widths) < len(head.rows) / 2:
        raise DataError(
            f"The file holds records of several types ({listed(widths)}), each with columns of its own, as a meter's "
            "NEM12 file does. Convert it to a table with a row for each time and a column for each channel: take the "
            "lines that hold the readings, and reshape them as pandas' melt does."
        )


def _has_distinct_dates(table: CellRows) -> bool:
    body = _Body(table.rows)
    dated = [place for place, kind in enumerate(body.kinds) if kind == "date"]
    times = {tuple(row[place] for place in dated) for row in body.sample}
    fewest_times = max(10, len(body.sample) / 2)
    return bool(dated and body.numeric) and len(times) >= fewest_times


def _no_numbers(head: CellRows) -> DataError:
    last_row = head.rows[-1]
    first_cell = text_of(last_row[0])
    remedy = "Check that the file has data, or name the separator."
    # Only a quoted cell can hold the separators that were tried.
    if head.line_word == "line" and len(last_row) == 1 and re.search(r'[,;\t]"?-?\d', first_cell):
        remedy = (
            "Each line seems to be a single cell, as when a spreadsheet has opened a table in one column and saved it. "
            "Use the original export, or split that column in the spreadsheet. If you named the separator, check it."
        )
    where = f"{head.line_word} {head.lines[-1]}"
    return DataError(f"No rows of numbers were found; {where} begins with {quoted(first_cell[:60])}. {remedy}")


class Outline:
    """From the head of the file. It then tells which of any further rows belong to the table."""

    def __init__(self, head: CellRows, options: Options, notes: list[str], decimal_is_open: bool) -> None:
        self.options, self.notes, self.line_word = options, notes, head.line_word
        self.decimal_is_open = decimal_is_open  # whether 1.234 needs evidence to be taken as a decimal
        (grid, comments), header = _without_comments(head), options.header
        if not grid.rows:
            raise DataError("The file is empty, or holds only comments. Export it again.")
        if header not in (None, True, False):
            header = whole_number(header, "header, a line number or 0 for none,")
        given = int(header) if header and header is not True else 0
        if given and given not in head.lines:
            raise DataError(f"The header cannot be in {self.line_word} {header}: that is empty or beyond the table.")
        if not given:
            _refuse_records(grid)
        self.blocks = Blocks(grid)
        grid = self.blocks.joined(grid, notes)
        below = grid[sum(line <= given for line in grid.lines) :]
        self.grid = grid = below[: next_table(below)] if given else _the_table(below, notes)
        self.body = body = _Body(grid.rows)
        check_width(body.width)
        self.width = body.width
        if not body.numeric and not (body.valued and "empty" in body.kinds):
            raise _no_numbers(head)

        if len(head.rows) == 1 and "word" in body.kinds:
            raise DataError("The file has no rows of data below its names. Export it again.")

        start, named = self._first_data_row(), list[int]()
        if header is None or header is True:
            numbered = start < len(grid.rows) and body.has_numeric_header(grid.rows[start])
            if (header and not start) or (numbered and not self._name_rows(start)):
                start += 1
                notes.append(
                    f"{self.line_word} {grid.lines[start - 1]} taken as names, not data (else set "
                    f"{setting('header', 0)})"
                )
            named = self._row_of_times(start) or self._name_rows(start)
            fewest_cells = max(body.width - 1, 2)
            if not named and start and len(grid.rows[start - 1]) >= fewest_cells:
                is_setting = text_of(grid.rows[start - 1][0]).endswith(":")
                named = [] if is_setting else [start - 1]  # a header with holes
        titles = [head.rows[head.lines.index(given)]] if given else [grid.rows[i] for i in named]
        self.first_line = grid.lines[start] if start < len(grid.rows) else grid.lines[-1] + 1
        above = [row for row, line in zip(comments.rows, comments.lines, strict=True) if line < self.first_line]
        if titles:
            notes.append(f"names in {self.line_word} {given or ' and '.join(str(grid.lines[i]) for i in named)}")
        elif titles := self._named_by_comments(above) if header is None else []:
            notes.append("names from a comment")
        else:
            if header is None:
                self._refuse_codes_as_data(start)
            notes.append("no header, so the columns are x1, x2, ... by their place")
        self.has_header = bool(titles)
        self.line_of_names = grid.lines[named[0]] if len(named) == 1 else None
        row_above = grid.rows[start - 1] if start and start - 1 not in named else []
        self.names = self._names(titles, row_above)
        if skipped := [i for i in range(start) if i not in named and not is_blank(grid.rows[i])]:
            notes.append(f"{counted(len(skipped), 'other ' + self.line_word)} above the data skipped")
        whole_rows = [row for row in grid.rows[start:] if len(row) == self.width]
        self._plan(whole_rows[:ROWS_TO_JUDGE] + body.sample)

    def _plan(self, rows: list[Row]) -> None:
        """The decimal mark, if the head settles it, and the columns that a library can parse as numbers."""
        options = self.options
        wanted = ",".join(map(str, [*one_or_many(options.groups), *one_or_many(options.names)]))
        numeric = [i for i in self.body.numeric if not self.names[i] or f",{self.names[i]}," not in f",{wanted},"]
        self.seen = {i: {row[i] for row in rows if isinstance(row[i], str)} for i in numeric}
        self.decimal = options.decimal or decimal_mark(self.seen.values(), self.decimal_is_open)
        fraction = rf"(\{self.decimal}\d*)?" if self.decimal else ""
        form = re.compile(rf" *[-+]?\d*{fraction}([eE][-+]?\d+)? *")
        # A library would take such a mark for missing.
        gives_marks_a_value = any(
            kind_of(mark) in ("missing", "empty") and value == value for mark, value in options.marks.items()
        )
        self.plain_numbers = {
            i
            for i, cells in self.seen.items()
            if all(form.fullmatch(cell) or cell.lower() in MISSING_MARKS for cell in cells)
            and not gives_marks_a_value
            and not (options.date_format and (i == 0 or self.names[i] == options.time))
        }

    def _first_data_row(self) -> int:
        """Walk back from the first two clean rows. A lone number in the preamble, such as a station's, is no data."""
        rows, body = self.grid.rows, self.body
        filled = (i for i, row in enumerate(rows) if not is_blank(row))
        clean = (one for one, other in pairwise(filled) if body.is_clean(rows[one]) and body.is_clean(rows[other]))
        start = next(clean, next((i for i, row in enumerate(rows) if body.is_data(row)), len(rows)))
        for earlier in range(start - 1, -1, -1):
            follows_a_short_row = not earlier or len(rows[earlier - 1]) < body.width - 1
            is_preamble = len(rows[earlier]) != body.width and follows_a_short_row
            if body.is_data(rows[earlier]) and not is_preamble:
                start = earlier
            elif not is_blank(rows[earlier]):
                break
        return start

    def _row_of_times(self, start: int) -> list[int]:
        """One of the rows just above the data, if it has a time for most columns of numbers."""
        above = range(max(start - 4, 0), start) if "date" not in self.body.kinds else ()
        counts = {i: len(set(names_times(_aligned(self.grid.rows[i], 0)).values())) for i in above}
        return [i for i in above if counts[i] > 0.7 * len(self.body.numeric)][:1]

    def _refuse_codes_as_data(self, start: int) -> None:
        """Some loggers name their columns by numbers."""
        rows = [[text_of(cell) for cell in row] for row in self.grid.rows[start : start + ROWS_TO_JUDGE]]
        if len(rows) < 20 or self.width < 3 or not all(map(str.isdecimal, rows[0])):
            return
        values = pd.DataFrame(rows).apply(pd.to_numeric, errors="coerce")
        low, high = values[1:].min(), values[1:].max()
        is_far = (values.iloc[0] - low).abs() > 20 * (high - low + 1)
        if is_far.mean() > 0.3:
            raise DataError(
                f"The numbers in {self.line_word} {self.first_line} are far from those below them. If they are names, "
                f"set {setting('header', self.first_line)}; if they are data, set {setting('header', 0)}."
            )

    def _name_rows(self, start: int) -> list[int]:
        """Of the rows just above the data, the first that names each column differently, or all that do together."""
        grid, numeric = self.grid, self.body.numeric
        numeric = numeric[1:] if len(numeric) > 1 and numeric[0] == 0 else numeric  # row names often have no title
        full: dict[int, list[str]] = {}
        for index in range(start - 1, max(start - 8, -1), -1):
            if full and grid.follows_a_gap(index + 1):
                break
            names = _aligned(grid.rows[index], self.width)
            n_named = sum(bool(names[i]) for i in numeric)
            if n_named > 0.9 * len(numeric) and not names[0].endswith(":"):
                full[index] = [names[i] for i in numeric]
            elif full:
                break
        titles = [index for index, names in full.items() if not all(map(_UNIT.fullmatch, names))] or list(full)
        distinct = sorted(index for index in titles if len(set(full[index])) == len(numeric))
        if len(distinct) > 1 and n_values(grid.rows[distinct[0]]) and has_time_name(grid.rows[distinct[1]][0]):
            del distinct[0]  # a logger's model and serial number
        # Beside one series, a line such as "Source,FRED" looks like names too, so the nearest row is safer.
        chosen = distinct[:1] if len(numeric) > 1 else distinct[-1:]
        return chosen or sorted(titles)

    def _named_by_comments(self, comments: list[Row]) -> list[Row]:
        rows = [
            ([first[1:]] if first[1:].strip() or len(rest) < self.width else []) + rest for first, *rest in comments
        ]
        if not rows or len(rows[-1]) != self.width:
            return []
        rows = [row for row in rows[-2:] if len(row) == len(set(row)) == self.width]
        if rows and has_time_name(rows[0][0]):
            return rows[:1]
        # Names that are wrapped over two lines may leave as many words in the last as there are columns.
        first_cells = [text_of(row[0]) for row in self.body.sample]
        begins_with_a_time = self.body.kinds[0] == "date" or all(
            re.fullmatch(r"(1[7-9]|20)\d\d", one) for one in first_cells
        )
        lacks_the_time = bool(rows) and not (has_time_name(rows[-1][0]) or part_of(rows[-1][0]))
        return [] if len(comments) > 1 and begins_with_a_time and lacks_the_time else rows[-1:]

    def _names(self, rows: list[Row], below: Row) -> list[str]:
        lack_one_cell = all(len(row) == self.width - 1 for row in rows)
        # R's write.table leaves out the title of its row names.
        shifted = self.body.kinds[-1] != "empty" and lack_one_cell
        parts = [_aligned(["", *row] if shifted else row, self.width) for row in rows or [[]]]
        names = [" ".join(filter(None, column)) for column in zip(*parts, strict=False)]
        if rows and below and text_of(below[0]) and is_blank(below[1:]):
            names[0] = text_of(below[0])  # pandas puts the title of the index in a row of its own
        self.remarks = bool(re.fullmatch("(?i)(comment|note|remark)s?", "".join(names[self.width :])))
        # A time that stands under its own name shows that the names begin where the values do.
        is_aligned = self.body.kinds[0] == "date" and has_time_name(names[0]) and len(names) == self.width + 1
        if is_aligned and names[-1] and not self.remarks:
            message = (
                f"No row has a value for the last name, {quoted(names[-1])}, so it was left out. If another column is "
                "the absent one, the names after it are wrong, so correct the header."
            )
            warnings.warn(message, AssumptionWarning, stacklevel=2)
        elif any(names[self.width :]) and not self.remarks:
            raise DataError(
                f"The header has {len(names)} names, but the rows have {self.width} values. "
                f"Name the separator, or the line of the names in {argument('header')} (0 for none)."
            )
        counts = Counter(names if self.options.header else ())
        return [
            f"{name} ({i + 1})" if name and counts[name] > 1 else name for i, name in enumerate(names[: self.width])
        ]

    def rows_of_the_table(self, grid: CellRows, last: bool, rows_above: int) -> tuple[CellRows, bool]:
        """Those of the rows that hold data, all equally long, and whether the table ends among them."""
        grid, comments = _without_comments(grid)
        if hidden := [line for row, line in zip(comments.rows, comments.lines, strict=True) if n_values(row) > 1]:
            self.notes.append(f"line {hidden[0]} and others that begin with # skipped as comments")
        grid = self.blocks.joined(grid, self.notes)
        rows, stop = grid.rows, next_table(grid, rows_above)
        if ended := stop < len(rows):
            self.notes.append(f"a second table from {self.line_word} {grid.lines[stop]} on skipped (header chooses it)")
        end = stop
        while (last or ended) and stop and self.body.is_footer(rows[stop - 1]):
            stop -= 1
        if footer := [i for i in range(stop, end) if not is_blank(rows[i])]:
            words = " ".join(map(text_of, rows[footer[0]])).strip()[:30]
            self.notes.append(f"the footer from {self.line_word} {grid.lines[footer[0]]} on ({quoted(words)}) skipped")
        for i, row in enumerate(rows[:stop]):
            if len(row) != self.width:
                if _ends_in_remark(row, self.width) and not self.remarks:
                    note = f"words after the last value, such as {quoted(text_of(row[self.width])[:30])}, skipped"
                    self.notes += [] if any(one.startswith("words after") for one in self.notes) else [note]
                elif len(row) < self.width and set(self.body.kinds[len(row) :]) == {"empty"}:
                    pass  # only the separator at the end of the line is absent
                elif len(row) < self.width and self._may_end_early(row, is_last=last and i == stop - 1):
                    note = "rows that end early taken as missing from there on"
                    self.notes += [] if note in self.notes else [note]
                elif not is_blank(row) and (len(row) < self.width or not is_blank(row[self.width + self.remarks :])):
                    early = f"If rows end after their last value, set {argument_with('missing', '')}. " * (
                        len(row) < self.width
                    )
                    raise DataError(
                        f"Line {grid.lines[i]} has {counted(len(row), 'value')} where the others have {self.width}. "
                        f"Correct or remove it; a missing value needs its separator or a mark such as NA. {early}If "
                        f"the table begins further down, name the line of its names in {argument('header')}."
                    )
                rows[i] = (row + [""] * self.width)[: self.width]
        return grid[:stop], ended

    def _may_end_early(self, row: Row, is_last: bool) -> bool:
        """As a diary's row does for a prompt that was not answered.

        A row with some of the values may have lost any of them, so it needs the user's word. The last row may have been
        cut off in the middle of a cell.
        """
        if "" in self.options.marks:
            return True
        dates = self.body.kinds_in(row, "date")
        has_no_value = set(self.body.kinds_in(row, "number")) == {"empty"}
        lacks_only_words = not any(
            place >= len(row) for place in self.body.valued
        ) and "word" not in self.body.kinds_in(row)
        return dates[:1] == ["date"] and not is_last and (has_no_value or lacks_only_words)


ROWS_TO_COMPARE = 5
FEWEST_DATED = 3  # rows that begin with a date and have values, which make a table and no preamble


def next_table(grid: CellRows, rows_above: int = 0) -> int:
    """The row at which a second table begins, with its titles, below an empty line; or the number of rows."""
    rows = grid.rows
    for row in range(0 if rows_above else FEWEST_DATED, len(rows)):
        may_follow = not row or grid.lines[row] - grid.lines[row - 1] > 1 or not rows[row - 1][0]
        if not may_follow or n_values(rows[row]):
            continue
        follows_a_gap = not row or grid.follows_a_gap(row) or is_blank(rows[row - 1])
        if follows_a_gap and _begins_a_table(rows, row, rows_above):
            return row
    return len(rows)


def _begins_a_table(rows: list[Row], row: int, rows_above: int) -> bool:
    n_above = rows_above + sum(n_values(one) > 1 for one in rows[max(row - 100, 0) : row])
    # Titles of another width than the rows above, and of the width of the rows below, need no more proof.
    widths = [len(one) for one in rows[max(row - 1, 0) : row + 3]]
    changes_width = row > 0 and len(widths) == 4 and widths[0] != widths[1] == widths[2] == widths[3] > 1
    if changes_width and n_above >= 8 and n_values(rows[row + 1]):
        return True
    data = next((below for below in range(row, min(row + 12, len(rows))) if n_values(rows[below]) > 1), row)
    has_titles = any(_is_titles(one) for one in rows[max(row, data - 3) : data])
    above, below = [one for one in rows[max(row - 6, 0) : row] if not is_blank(one)], rows[row : row + 12]
    if len(above) >= FEWEST_DATED and all(map(_is_dated, above[-FEWEST_DATED:])):
        lacks_dates = not any("date" in map(kind_of, one) for one in below) and sum(map(n_values, below)) > 0
        if has_titles or (lacks_dates and len(rows) - row > 12):
            return True
    return has_titles and n_above >= min(max((len(rows) - data) / 4, 8), 50)


def _is_dated(row: Row) -> bool:
    return kind_of(row[0]) == "date" and n_values(row) > 1


def _is_titles(row: Row) -> bool:
    return sum(kind_of(cell) == "word" for cell in row) > 1


def _is_a_heading(row: Row) -> bool:
    n_filled = len(row) - row.count("")
    return n_values(row) < 2 and n_filled < 3


class Blocks:
    """One table may be printed in blocks, each below the same titles. Its rows then never repeat a time and labels."""

    def __init__(self, grid: CellRows) -> None:
        rows = grid.rows
        with_values = (row for row in range(1, len(rows)) if n_values(rows[row]) > 1)
        data = next((row for row in with_values if _is_titles(rows[row - 1])), None)
        self.titles = None if data is None or n_values(rows[data - 1]) else rows[data - 1]
        self.titles_line = 0 if data is None else grid.lines[data - 1]
        below = [] if data is None else rows[data:]
        end = below.index(self.titles) if self.titles in below else len(below)
        self._first_block = below[:end]

    def joined(self, grid: CellRows, notes: list[str]) -> CellRows:
        """Without the repeated titles of the blocks that continue the first, and without the headings above them."""
        rows, left_out = grid.rows, set[int]()
        repeats = [row for row, cells in enumerate(rows) if cells == self.titles and grid.lines[row] > self.titles_line]
        seen = set(map(_key, self._first_block)) if repeats else set()
        for row in repeats:
            following = [cells for cells in rows[row + 1 : row + 1 + ROWS_TO_COMPARE] if n_values(cells) > 1]
            if not following or any(_key(cells) in seen or "date" not in map(kind_of, cells) for cells in following):
                break
            heading = row
            while heading and _is_a_heading(rows[heading - 1]):
                heading -= 1
            left_out.update(range(heading, row + 1))
        if not left_out:
            return grid
        if not any("below the same names" in note for note in notes):
            notes.append("blocks below the same names joined")
        kept = [row for row in range(len(rows)) if row not in left_out]
        return CellRows([rows[row] for row in kept], [grid.lines[row] for row in kept], grid.line_word)


def _key(row: Row) -> tuple[str, ...]:
    return tuple(text_of(cell) for cell in row if kind_of(cell) in ("date", "word"))

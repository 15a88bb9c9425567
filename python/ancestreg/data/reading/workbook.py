"""Workbooks (xlsx, xlsb, xls and ods): which sheet, and its rows."""

import datetime
import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...base.arguments import one_or_many, position_of, whole_number
from ...base.errors import DataError
from ...base.phrases import argument, names_listed, quoted
from ..tables.containers import too_large
from ..times.names import has_unit_name, part_of
from .cells import UNSAVED, CellRows, kind_of
from .options import Options
from .outline import HEAD_ROWS, ROWS_TO_JUDGE, Outline
from .table import Table

MOST_UNPACKED, MOST_CELLS = 10**9, 10**8
LONGEST_GAP = 1000  # empty rows; a longer one is no pause of a recording, unless the sheet has more filled rows
_NOT_OF_DAMAGE = (DataError, ValueError, MemoryError, KeyboardInterrupt, SystemExit)
_ODS_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


def read_workbook(content: io.BytesIO, options: Options, notes: list[str]) -> tuple[Table, str]:
    """And the day from which it counts its dates."""
    from python_calamine import CalamineWorkbook

    try:
        archive = zipfile.ZipFile(content) if content.getvalue()[:2] == b"PK" else None
        sheets = _sheets_in(archive) if archive else {}
        trimmed = {name: short for name, xml in sheets.items() if len(short := _without_far_notes(xml)) < len(xml)}
        _refuse_too_many_cells((sheets | trimmed).values())
        book = CalamineWorkbook.from_filelike(_with_members(content, trimmed))
        place = _choose_sheet(book, options.sheet)
        is_ods = archive is not None and "content.xml" in archive.namelist()
        sheet = _sheet(book, place, with_merged_cells=not is_ods)
        merged = () if is_ods else getattr(sheet, "merged_cell_ranges", None) or ()
        filled = _filled_rows(sheet)
    except BaseException as error:  # a damaged file fails in many ways, some of which are no `Exception`
        if isinstance(error, Warning) or type(error) in _NOT_OF_DAMAGE:
            raise
        raise DataError(f"The file is not a whole xlsx, xls or ods workbook ({error}). Save it again.") from None
    name, xml = [*sheets.items()][place] if place < len(sheets) else ("", b"")
    for row, column in _unsaved_formulas(xml):
        cells = filled.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = UNSAVED
    notes += [f"sheet {quoted(sheet.name)}", *["text far below the table skipped"] * (name in trimmed)]
    if not filled:
        raise DataError(f"The sheet {quoted(sheet.name)} is empty. Name another with the argument {argument('sheet')}.")
    grid = _grid_of(filled)
    rows, width = grid.rows, len(grid.rows[0])
    clocks = {place for row in rows[:HEAD_ROWS] for place, cell in enumerate(row) if type(cell) is datetime.time}
    for cells in grid.rows:
        cells[:] = [cell if type(cell) is float else _as_cell(cell, i in clocks) for i, cell in enumerate(cells)]
    outline = Outline(grid[: min(HEAD_ROWS, 40 + 200_000 // width)], options, notes, decimal_is_open=True)
    _fill_merged(grid, merged, outline, options)
    table = Table(outline)
    table.add_rows(grid[bisect_left(grid.lines, outline.first_line) :], last=True)
    return table, "1904-01-01" if _counts_from_1904(content) else "1899-12-30"


def _filled_rows(sheet: Any) -> dict[int, list[Any]]:
    """By their number from 0. calamine hands out the rows from the first on, but the columns from the first filled."""
    if not sheet.height:
        return {}
    margin = [""] * sheet.start[1]
    return {number: margin + row for number, row in enumerate(sheet.iter_rows()) if row.count("") < len(row)}


def _grid_of(filled: dict[int, list[Any]]) -> CellRows:
    """Empty rows and columns stay, unless there are so many in a run that what lies beyond them is a stray cell."""
    columns = {place for row in filled.values() for place, cell in enumerate(row) if cell != ""}
    kept_rows, kept_columns = _without_long_runs(filled), _without_long_runs(columns)
    rows, width = [filled.get(number, []) for number in kept_rows], kept_columns[-1] + 1
    padded = [row + [""] * (width - len(row)) for row in rows]
    is_whole = len(kept_columns) == width
    rows = [row[: len(kept_columns)] if is_whole else [row[place] for place in kept_columns] for row in padded]
    return CellRows(rows, [number + 1 for number in kept_rows], "row")


def _without_long_runs(filled: Iterable[int]) -> list[int]:
    places, start = sorted(filled), 0
    kept: list[int] = []
    for place in places:
        is_far = place - start > max(LONGEST_GAP, len(places))
        kept += range(place - 2 if is_far else start, place + 1)
        start = place + 1
    return kept


def _fill_merged(grid: CellRows, ranges: Any, outline: Outline, options: Options) -> None:
    """A label that is merged over several rows belongs to each. A measured value does not, and stays in its first."""
    keys = ",".join(str(name) for given in (options.groups, options.time, options.names) for name in one_or_many(given))
    for (top, column), (bottom, last_column) in ranges:
        rows = grid.rows[bisect_left(grid.lines, top + 1) : bisect_left(grid.lines, bottom + 2)]
        if rows and top >= outline.first_line - 1 and column == last_column < outline.width:
            cell, name = rows[0][column], outline.names[column]
            if kind_of(cell) != "number" or f",{name}," in f",{keys}," or has_unit_name(name) or part_of(name):
                for row in rows:
                    row[column] = cell


def _counts_from_1904(content: io.BytesIO) -> bool:
    if not zipfile.is_zipfile(content):
        return b"\x22\x00\x02\x00\x01\x00" in content.getvalue()[: 2**13]  # the record Date1904 of an xls file
    archive = zipfile.ZipFile(content)
    if "xl/workbook.xml" in archive.namelist():
        return bool(re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")))
    if "content.xml" in archive.namelist():
        return b'date-value="1904-01-01"' in archive.open("content.xml").read(2**16).partition(b"<table:table ")[0]
    return False


def _sheets_in(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """The XML of each sheet of an xlsx file, in their order and by their names in the archive."""
    if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_UNPACKED:
        raise too_large(size, MOST_UNPACKED)
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = re.findall(r"<Relationship [^>]*>", archive.read("xl/_rels/workbook.xml.rels").decode())
    sheets = {}
    for key in re.findall(r"<(?:\w+:)?sheet [^>]*?:id=([\"']\w+[\"'])", archive.read("xl/workbook.xml").decode()):
        targets = [name for link in links if key in link for name in re.findall(r'Target="/?(?:xl/)?([^"]+)', link)]
        sheets[f"xl/{targets[0]}" if targets else key] = archive.read(f"xl/{targets[0]}") if targets else b""
    return sheets


def _without_far_notes(xml: bytes) -> bytes:
    """Without the rows of text beyond a long gap, as calamine would fill all cells in between."""
    tail = max(len(xml) - 2**14, 0)
    rows = list(re.compile(rb'<row r="(\d+)"').finditer(xml, tail))
    is_far = np.diff([int(row[1]) for row in rows]) > LONGEST_GAP
    if not is_far.any():
        return xml
    start, end = rows[is_far.argmax() + 1].start(), xml.rfind(b"</sheetData>")
    has_a_number = re.search(rb'<c (?![^>]*t="(?:s|str|inlineStr)")[^>]*[^/]>', xml[start:end])
    return xml if has_a_number or end < start else xml[:start] + xml[end:]


def _with_members(content: io.BytesIO, members: dict[str, bytes]) -> io.BytesIO:
    changed = io.BytesIO() if members else content
    if members:
        with zipfile.ZipFile(content) as archive, zipfile.ZipFile(changed, "w") as new:
            for name in archive.namelist():
                new.writestr(name, members.get(name) or archive.read(name))
    changed.seek(0)
    return changed


def _refuse_too_many_cells(sheets: Iterable[bytes]) -> None:
    for xml in sheets:
        corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:2000])
        is_too_far = corner and (_number(corner[1]) + 1) * int(corner[2]) > MOST_CELLS
        if corner and is_too_far and b'<c r="%b%b"' % corner.groups() in xml:
            raise DataError(
                f"A sheet spans over {MOST_CELLS:,} cells, the limit. Delete its stray cells, or save it as CSV."
            )


def _unsaved_formulas(xml: bytes) -> list[tuple[int, int]]:
    """The row and the column of each formula without a stored value, which calamine would give as empty."""
    unsaved = rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
    found = re.findall(unsaved, xml) if b"><f" in xml else []
    return [(int(row) - 1, _number(letters)) for letters, row in found]


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _choose_sheet(book: Any, wanted: str | int | None) -> int:
    titles = book.sheet_names
    if isinstance(wanted, str) and (wanted in titles or not wanted.isdigit()):
        places = [position_of(wanted, titles, "sheet")]
    elif wanted is not None:
        places = [
            whole_number(int(wanted) if isinstance(wanted, str) else wanted, "sheet, unless it is a name,", 1) - 1
        ]
        if places[0] >= len(titles):
            raise DataError(f"There is no sheet {wanted}. Choose from {names_listed(titles)}.")
    else:
        shown = [str(about.visible).endswith("Visible") and "Work" in str(about.typ) for about in book.sheets_metadata]
        places = [place for place, is_shown in enumerate(shown) if is_shown] or [0]
    filled = [place for place in places if len(places) == 1 or _holds_values(book, place)]
    if len(filled) > 1:
        raise DataError(
            f"Several sheets hold numbers: {names_listed(titles[place] for place in filled)}. "
            f"Name one with the argument {argument('sheet')}."
        )
    return (filled or places)[0]


def _sheet(book: Any, place: int, with_merged_cells: bool) -> Any:
    """From version 0.12 on, calamine must be told about merged cells. Python 3.10 only has the versions before."""
    import python_calamine

    must_be_told = hasattr(python_calamine, "MergedCellsNotLoaded")
    return book.get_sheet_by_index(place, **{"load_merged_cells": with_merged_cells} if must_be_told else {})


def _holds_values(book: Any, place: int) -> bool:
    rows = _sheet(book, place, with_merged_cells=False).to_python(nrows=ROWS_TO_JUDGE)
    return sum(any(kind_of(_as_cell(cell)) == "number" for cell in row) for row in rows) >= 5


def _as_cell(value: Any, among_clocks: bool = False) -> Any:
    """Dates and durations become text, as in any other file."""
    if among_clocks and isinstance(value, datetime.date) and value.timetuple()[:2] == (1900, 1):  # 24:00 and on
        value = datetime.datetime(*value.timetuple()[:6]) - datetime.datetime(1899, 12, 31)
    if isinstance(value, str) and (found := _ODS_DURATION.fullmatch(value)):
        value = datetime.timedelta(hours=int(found[2]), minutes=int(found[3]), seconds=float(found[4]))
        value = -value if found[1] else value
    if isinstance(value, datetime.timedelta):
        sign = "-" if value.total_seconds() < 0 else ""
        minutes, seconds = divmod(round(abs(value.total_seconds()), 6), 60)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value

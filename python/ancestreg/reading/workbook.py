"""Excel workbooks: which sheet, and its rows."""

import datetime
import io
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

from ..arguments import position_of, whole_number
from ..errors import DataError
from ..phrases import names_listed, quoted
from .cells import Cell, Grid, kind_of
from .options import Options

ROWS_TO_JUDGE = 200
FEWEST_ROWS_OF_VALUES = 5


def read_workbook(path: Path, options: Options, notes: list[str]) -> Grid:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles and extensions, which do not matter here
        try:
            # From bytes, because openpyxl would judge a path by its ending.
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet)
            grid = _grid_of(sheet)
        except ValueError:
            raise
        except Exception as error:  # a damaged archive fails in many ways, in zipfile, zlib or the XML parser
            raise DataError(f"The file is not a whole xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    notes.append(f"sheet {quoted(sheet.title)}")
    if not grid.rows:
        raise DataError(f"The sheet {quoted(sheet.title)} is empty. Name another with the argument sheet.")
    return grid


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if isinstance(wanted, str) and (wanted in titles or not wanted.isdigit()):
        return sheets[position_of(wanted, titles, "sheet")]
    if wanted is not None:
        number = whole_number(int(wanted) if isinstance(wanted, str) else wanted, "sheet, unless it is a name,", 1)
        if number > len(sheets):
            raise DataError(f"There is no sheet {number}. Choose from {names_listed(titles)}.")
        return sheets[number - 1]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = [sheet for sheet in visible if _holds_values(sheet)]
    if len(filled) > 1:
        raise DataError(
            f"Several sheets hold numbers: {names_listed(sheet.title for sheet in filled)}. "
            "Name one with the argument sheet."
        )
    return (filled or visible)[0]


def _holds_values(sheet: Any) -> bool:
    rows = _grid_of(sheet, ROWS_TO_JUDGE).rows
    return sum(any(kind_of(cell) == "number" for cell in row) for row in rows) >= FEWEST_ROWS_OF_VALUES


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def _grid_of(sheet: Any, most_rows: int | None = None) -> Grid:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows = [[_cell(value) for value in row] for row in islice(sheet.iter_rows(values_only=True), most_rows)]
    filled = [i for i, row in enumerate(rows) if any(kind_of(cell) != "empty" for cell in row)]
    kept = range(filled[0], filled[-1] + 1) if filled else range(0)
    width = max(map(len, rows), default=0)
    padded = [rows[i] + [""] * (width - len(rows[i])) for i in kept]
    return Grid(padded, [i + 1 for i in kept], line_word="row", point_is_usual=False)

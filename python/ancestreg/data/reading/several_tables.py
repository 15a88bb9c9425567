"""Where a second table begins in a file, and whether it only continues the first."""

from .cells import CellRows, Row, is_blank, kind_of, n_values, text_of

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

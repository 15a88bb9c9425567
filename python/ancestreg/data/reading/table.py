"""The body of a table, gathered block by block as whole columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from .cells import CellRows
from .outline import Outline


@dataclass
class Cells:
    """A column: the numbers that are already parsed, and by their row the texts that are not."""

    numbers: Floats
    texts: pd.Series

    def as_texts(self) -> pd.Series:
        if len(self.texts) == len(self.numbers):
            return self.texts
        whole = np.array(["" if np.isnan(number) else f"{number:.15g}" for number in self.numbers], dtype=object)
        whole[self.texts.index] = self.texts
        return pd.Series(whole, dtype=object)

    def take(self, rows: Ints) -> "Cells":
        return Cells(self.numbers[rows], self.texts.reindex(rows).reset_index(drop=True).dropna())


class Table:
    def __init__(self, outline: Outline) -> None:
        self.outline, self._lines, self._length = outline, [np.zeros(0, dtype=int)], 0
        self._parts: list[list[tuple[int, Any]]] = [[] for _ in range(outline.width)]

    def add(self, columns: list[Any], lines: Ints) -> None:
        """Each column is an array of numbers, a Series of texts, or a tuple of a workbook's cells."""
        for place, (parts, column) in enumerate(zip(self._parts, columns, strict=True)):
            if not isinstance(column, np.ndarray) and place in self.outline.plain_numbers:
                column = _quickly(column, self.outline.decimal)
            parts.append((self._length, column))
        self._lines.append(lines)
        self._length += len(lines)

    def add_rows(self, grid: CellRows, last: bool) -> bool:
        """Returns whether the table has ended."""
        grid, ended = self.outline.rows_of_the_table(grid, last, self._length)
        if grid.rows:
            self.add(list(zip(*grid.rows, strict=True)), np.array(grid.lines))
        return ended

    def finish(self) -> tuple[list[Cells], Ints]:
        """The blocks are given up column by column, so the table is never held twice."""
        return [self._joined(self._parts.pop(0)) for _ in range(len(self._parts))], np.concatenate(self._lines)

    def _joined(self, parts: list[tuple[int, Any]]) -> Cells:
        if all(isinstance(part, np.ndarray) for _, part in parts) and parts:
            return Cells(np.concatenate([part for _, part in parts]), _NO_TEXTS)
        numbers, texts = np.full(self._length, np.nan), []
        for start, part in parts:
            rows = pd.RangeIndex(start, start + len(part))
            if isinstance(part, tuple):
                part = pd.Series(part, rows, dtype=object)
                is_text = np.array([isinstance(cell, str) for cell in part])
                numbers[rows[~is_text]] = part[~is_text]
                texts += [part if is_text.all() else part[is_text]]
            elif isinstance(part, pd.Series):
                texts.append(part.set_axis(rows))
            else:
                numbers[start : rows.stop] = part
        kinds = [part.dtype for part in texts]
        return Cells(numbers, pd.concat([part.astype(kinds[0]) for part in texts]) if texts else _NO_TEXTS)


_NO_TEXTS = pd.Series([], index=pd.RangeIndex(0), dtype=object)


def _quickly(cells: Any, decimal: str | None) -> Any:
    """As numbers, in the common case that Python's `float` reads every cell rightly."""
    given = cells if isinstance(cells, tuple) else cells.tolist()
    text = "".join([cell for cell in given if isinstance(cell, str)])
    if any(mark in text for mark in "_.,".replace(decimal or "\1", "")):
        return cells
    try:
        return np.array([cell.replace(",", ".") or "nan" if isinstance(cell, str) else cell for cell in given], float)
    except (TypeError, ValueError):
        return cells

"""CSV in which a user's name stays text."""

import csv
from typing import Any

import pandas as pd


def _inert(cell: Any) -> Any:
    """A spreadsheet shows a cell that begins with an apostrophe as text."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def csv_text(table: pd.DataFrame) -> str:
    places = [place for place, kind in enumerate(table.dtypes) if kind.kind == "O"]
    safe = table.set_axis([_inert(name) for name in table.columns], axis=1)
    for place in places:
        safe.isetitem(place, table.iloc[:, place].map(_inert))
    texts = {*table.columns, *(text for place in places for text in table.iloc[:, place].unique())}
    # Quotes keep a name whole where a spreadsheet splits at semicolons or tabs.
    split = any(mark in str(text) for text in texts for mark in ";\t\r")
    return str(
        safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if split else csv.QUOTE_MINIMAL)
    )

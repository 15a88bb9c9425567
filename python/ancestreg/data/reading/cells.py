"""What a single cell holds. Cells are judged one by one only near the ends of a file."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal

from ..times.date_texts import looks_like_date

Kind = Literal["empty", "missing", "number", "measure", "date", "word"]
Row = list[Any]

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", "?", ":", *("*" * count for count in range(1, 13))}
    | {
        "na",
        "n/a",
        "n/e",
        "unavailable",
        "unknown",
        "n.a.",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "<na>",
        ": c",
        ": z",
        ": u",
    }
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}
)
UNSAVED = "=(a formula)"  # stands for one that has no stored value
_DIGITS = r"(?:\d+(?:[.,]\d+|[' ’]\d{3})*\.?|[.,]\d+)(?:[ed][-+]?\d+)?"
# A sign, which may have the letters of its country before it, or the code of a much traded currency.
CURRENCY = r"(?:[a-z]{0,3}[$€£¥₹₩₽₺₪₱฿]|usd|eur|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|brl|mxn|zar)"
_NUMBER = re.compile(
    rf"[-+]?{CURRENCY}? ?-?{_DIGITS} ?[-$€£]?|\({CURRENCY}?{_DIGITS}\)|[-+]?inf(?:inity)?|∞|true|false"
)
# A number with a unit, a multiplier or a flag.
_SUFFIX = r" ?(?:(?:°|[^\W\d_])[^\W\d_]*(?:/\w+)?|%|\*+|\([a-z]+\))"
MEASURE = re.compile(rf"([-+]?{CURRENCY}? ?-?{_DIGITS})({_SUFFIX})", re.I)


@dataclass
class CellRows:
    """Rows of cells. A workbook's own numbers stay numbers, so that no decimal mark is guessed for them."""

    rows: list[list[Any]]
    lines: list[int]  # each row's number in the file, from 1
    line_word: str = "line"

    def follows_a_gap(self, row: int) -> bool:
        """In a file with an empty line after every row, only two make a gap."""
        last = self.lines[-6:]
        return self.lines[row] - self.lines[row - 1] > min(2, *(b - a for a, b in pairwise(last)))

    def __getitem__(self, part: slice) -> "CellRows":
        return CellRows(self.rows[part], self.lines[part], self.line_word)


def plain(text: str) -> str:
    """With plain digits, spaces and minus signs."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")).strip()


def text_of(cell: Any) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


@lru_cache(maxsize=4096)
def kind_of(cell: Any) -> Kind:
    if not isinstance(cell, str) or cell == UNSAVED:
        return "number"
    text = plain(cell[:200]).lower()
    if text in MISSING_MARKS:
        return "missing" if text else "empty"
    if not text.lstrip("-").replace(".", "", 1).isdecimal() and looks_like_date(text):
        return "date"
    return "number" if _NUMBER.fullmatch(text.removesuffix("%")) else "measure" if MEASURE.fullmatch(text) else "word"


def is_blank(row: Row) -> bool:
    return all(kind_of(cell) == "empty" for cell in row)


def n_values(row: Row) -> int:
    return sum(kind_of(cell) in ("number", "date") for cell in row[:50])

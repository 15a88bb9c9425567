"""What a single cell holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from ..inputs.dates import looks_like_date

# A workbook's own numbers stay numbers, so that no decimal mark is guessed for them.
Cell: TypeAlias = str | float
Kind: TypeAlias = Literal["empty", "missing", "number", "date", "word"]

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", "?"}
    | {"na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "<na>"}
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}
)
_DIGITS = r"(?:\d+(?:[.,' ’]\d+)*\.?|[.,]\d+)(?:[ed][-+]?\d+)?"
_NUMBER = re.compile(rf"(?:[-+]?[$€£]? ?-?{_DIGITS} ?[-%€]?|\([$€£]?{_DIGITS}\)|[-+]?inf(?:inity)?|∞|true|false)")


@dataclass
class Grid:
    """A file's rows that are not blank, as cells."""

    rows: list[list[Cell]]
    lines: list[int]  # each row's number in the file, from 1
    comment: list[Cell] | None = None  # the last comment before the data, split like a row
    line_word: str = "line"
    point_is_usual: bool = True  # whether 1.234 may be taken as a decimal without other evidence


def normalised(text: str) -> str:
    """Lower case, with plain digits, spaces and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text.strip().lower()


@lru_cache(maxsize=4096)
def kind_of(cell: Cell) -> Kind:
    if not isinstance(cell, str):
        return "number"
    text = normalised(cell)
    if text in MISSING_MARKS:
        return "missing" if text else "empty"
    if looks_like_date(text):
        return "date"
    return "number" if _NUMBER.fullmatch(text) else "word"

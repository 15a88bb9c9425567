"""Columns of cells as numbers."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import DataError
from ..phrases import counted, quoted
from .cells import MISSING_MARKS, Cell, normalised

_OTHER = {".": ",", ",": "."}


def _unambiguous(mark: str) -> re.Pattern[str]:
    """Finds a number in which `mark` can only be the decimal mark, or the other mark only the thousands'."""
    own, other = re.escape(mark), re.escape(_OTHER[mark])
    not_thousands = rf"{own}(?!\d{{3}}(?![\de]))\d|(?<![\d.,])(0|\d{{4,}}|){own}\d|\d[ '’]\d{{3}}{own}\d"
    return re.compile(rf"{not_thousands}|{other}\d{{3}}[.,]\d(?<={own}\d)|{other}\d{{3}}{other}\d{{3}}")


_EVIDENCE = {mark: _unambiguous(mark) for mark in ".,"}
# Marks for missing values that look like numbers.
_SENTINEL = re.compile(r"-9{2,}(\.9+)?|9{4,}(\.9+)?|9{2,}\.9{2,}|-32768")


def decimal_mark(columns: Mapping[str, Sequence[Cell]], point_is_usual: bool) -> str:
    """The mark that the numbers themselves prove."""
    texts = {
        name: "\n".join(cell for cell in cells if isinstance(cell, str)).lower() for name, cells in columns.items()
    }
    if point_is_usual and not any("," in text for text in texts.values()):
        return "."
    proven = {mark: any(map(_EVIDENCE[mark].search, texts.values())) for mark in ".,"}
    if proven["."] != proven[","]:
        return "." if proven["."] else ","
    for name, text in texts.items():
        doubtful = re.search(r"\S*\d,\d\S*" if point_is_usual or proven["."] else r"\S*\d[.,]\d\S*", text)
        if doubtful:
            why = (
                "the file has both decimal points and decimal commas"
                if proven["."]
                else "its mark may be a decimal or a thousands mark"
            )
            raise DataError(
                f"The number {quoted(doubtful[0])} in column {quoted(name)} is ambiguous: {why}. "
                "Settle it with the argument decimal ('.' or ',')."
            )
    return "."


def _parser(decimal: str) -> Callable[[str], float | None]:
    own, thousands = re.escape(decimal), f"[{re.escape(_OTHER[decimal])} '’]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+"
    form = re.compile(rf"([-+(]?)[$€£]? ?(-?)((?:{whole})(?:{own}\d*)?|{own}\d+)(?:[ed]([-+]?\d+))? ?([-)%€]?)")
    words = {"inf": np.inf, "infinity": np.inf, "∞": np.inf, "true": 1.0, "false": 0.0}

    def parse(text: str) -> float | None:
        found = form.fullmatch(text)
        if not found:
            word = words.get(text.lstrip("+-"))
            return word if word is None or text[0] != "-" else -word
        before, inner, digits, exponent, after = found.groups()
        if (before == "(") != (after == ")"):
            return None
        value = float(f"{re.sub(thousands, '', digits).replace(decimal, '.')}e{exponent or 0}")
        return -value if before in ("-", "(") or inner or after == "-" else value

    return parse


def to_numbers(
    name: str, cells: Sequence[Cell], decimal: str, missing: Sequence[str] | None, place: Callable[[int], str]
) -> Floats:
    """`missing` holds the user's further marks; None if the user has not said."""
    parse = _parser(decimal)
    extra = [normalised(mark) for mark in missing or ()]
    marks = MISSING_MARKS.union(extra)
    values = _quickly(cells, decimal)
    if values is None:
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and normalised(cell) in marks:
                continue
            value = parse(normalised(cell)) if isinstance(cell, str) else cell
            if value is None:
                raise DataError(
                    f"Column {quoted(name)} holds numbers, but {place(row)} has {quoted(cell)}. "
                    "Correct it, or name it in "
                    "the argument missing if it marks a missing value; for another decimal mark, set decimal."
                )
            values[row] = value
        percents = {"%" in cell for cell in cells if isinstance(cell, str) and normalised(cell) not in marks}
        if len(percents) > 1:
            raise DataError(
                f"Column {quoted(name)} mixes percentages with plain numbers. Write all of them in one way."
            )
    return without_marks(name, values, missing)


def _quickly(cells: Sequence[Cell], decimal: str) -> Floats | None:
    """The common case, in which Python's own `float` reads every cell rightly."""
    text = "\n".join(cell for cell in cells if isinstance(cell, str))
    if "_" in text or _OTHER[decimal] in text:
        return None
    try:
        return np.array(
            [float(cell.replace(decimal, ".") or "nan") if isinstance(cell, str) else cell for cell in cells]
        )
    except ValueError:
        return None


def without_marks(name: str, values: Floats, missing: Sequence[str] | None) -> Floats:
    """Make the user's numeric marks missing; if the user has not said, refuse a number that looks like such a mark."""
    if missing is not None:
        numbers = [_parser(".")(normalised(mark).replace(",", ".")) for mark in missing]
        return np.where(np.isin(values, [number for number in numbers if number is not None]), np.nan, values)
    known = values[np.isfinite(values)]
    for extreme in {known.min(), known.max()} if len(known) else ():
        others, text = known[known != extreme], f"{extreme:.10g}"
        if _SENTINEL.fullmatch(text) and len(others):
            distance = np.abs(others - extreme).min()
            repeated = len(known) - len(others) > 1 and distance > max(others.std(), 1)
            if repeated or distance > np.ptp(others) > 0:
                raise DataError(
                    f"Column {quoted(name)} has the value {text} {counted(len(known) - len(others), 'time')}, "
                    "far from all "
                    f"its others. If it marks a missing value, say so with the argument missing ({text}); "
                    "if it is real, "
                    "give missing an empty text."
                )
    return values

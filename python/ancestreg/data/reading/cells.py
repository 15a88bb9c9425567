"""What a cell holds, and columns of texts as numbers.

Cells are judged one by one only near the ends of a file, where the table is sought. In between, each distinct text of
a column is parsed once, with its decimal mark, its currency, its unit and its flags. A mark or a unit is assumed only
where the numbers prove it: 1,234 alone could be either, and is refused.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.phrases import argument, names_listed, quoted
from ..times.date_texts import looks_like_date
from ..times.names import even_share, is_whole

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


_OTHER = {".": ",", ",": "."}
_FLAG = re.compile(r"| [bcdefnprsuz]{1,3}| ?\*+| ?\([a-z]+\)| [A-Z]")
_COUNTS = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9, "bn": 1e9, "T": 1e12}
_PREFIXES = {"n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= {"T": 1e12, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
_SPANS = {"ns": 1e-9, "μs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "mins": 60, "h": 3600, "hour": 3600, "hours": 3600}
_BASES = ("B", "B/s", "b/s", "bps", "W", "Wh", "V", "A", "Hz", "Pa", "g", "m", "l", "L")
_FAMILIES = [_SPANS, *({prefix + base: size for prefix, size in _PREFIXES.items()} for base in _BASES)]


def decimal_mark(columns: Iterable[Iterable[str]], is_open: bool) -> str | None:
    """The mark that the numbers themselves prove."""
    text = plain("\n".join("\n".join(cells) for cells in columns)).lower()
    if not is_open and not re.search(r",\d", text):
        return "." if re.search(r"\.\d", text) else None
    proven = []
    for mark in ".,":  # a number in which it can only be the decimal mark, or the other only the thousands'
        own, other = re.escape(mark), re.escape(_OTHER[mark])
        not_thousands = rf"{own}(?!\d{{3}}(?![\de]))\d|(?<![\d.,])(0|\d{{4,}}|){own}\d|\d[ '’]\d{{3}}{own}\d"
        if re.search(rf"{not_thousands}|{other}\d{{3}}{own}\d|{other}\d{{3}}{other}\d{{3}}", text):
            proven.append(mark)
    return proven[0] if len(proven) == 1 else None


def unit_sizes(suffixes: Mapping[str, int]) -> dict[str, float] | None:
    """What each of a column's suffixes multiplies by, if they agree with each other. The commonest unit stays."""
    units = {suffix: suffix.strip() for suffix in suffixes}
    are_counts = set(units.values()) <= set(_COUNTS)
    if are_counts and (len(units) > 1 or " " not in "".join(units)):
        # A lone capital after a space, among plain numbers, may as well be a flag.
        unsure = "" in units and len(units) == 2 and any(map(_FLAG.fullmatch, filter(None, units)))
        return None if unsure else {suffix: _COUNTS[unit] for suffix, unit in units.items()}
    if len(set(units.values())) == 1 or all(map(_FLAG.fullmatch, units)):
        return dict.fromkeys(units, 1)
    usual = units[max(suffixes, key=suffixes.__getitem__)]
    family = next((family for family in _FAMILIES if set(units.values()) <= set(family)), None)
    return family and {suffix: family[unit] / family[usual] for suffix, unit in units.items()}


def split_suffix(text: str) -> tuple[str, str]:
    found = MEASURE.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def _parser(decimal: str) -> Callable[[str], float | None]:
    own, thousands = re.escape(decimal), f"[{re.escape(_OTHER[decimal])} '’]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+"
    digits = rf"(?:{whole})(?:{own}\d*)?|{own}\d+"
    form = re.compile(rf"([-+(]?){CURRENCY}? ?(-?)({digits})(?:[ed]([-+]?\d+))? ?([-)$€£]?)")
    words = {"inf": np.inf, "infinity": np.inf, "∞": np.inf, "true": 1.0, "false": 0.0}

    def parse(text: str) -> float | None:
        if not (found := form.fullmatch(text)):
            word = words.get(text.lstrip("+-"))
            return word if word is None or text[0] != "-" else -word
        before, inner, digits, exponent, after = found.groups()
        value = float(f"{re.sub(thousands, '', digits).replace(decimal, '.')}e{exponent or 0}")
        if (before == "(") != (after == ")"):
            return None
        return -value if before in ("-", "(") or inner or after == "-" else value

    return parse


def to_numbers(
    name: str,
    numbers: Floats,
    texts: pd.Series,
    decimal: str | None,
    marks: Mapping[str, float],
    place: Callable[[int], str],
) -> tuple[Floats, str]:
    """The column's numbers with its texts filled in, and a note. Each distinct text is parsed once."""
    codes, distinct = pd.factorize(texts)
    known = dict.fromkeys(MISSING_MARKS, np.nan) | {plain(mark).lower(): value for mark, value in marks.items()}
    parse, values, suffixes = _parser(decimal or "."), np.empty(len(distinct)), {}
    own, other, bare = decimal or "\1", _OTHER[decimal] if decimal else "\1", np.zeros(len(distinct), dtype=bool)
    is_usual = re.compile(rf"-?(\d+|[1-9]\d?\d?(\{other}\d{{3}})+)(\{own}\d+)?").fullmatch
    currencies: dict[str, int] = {}

    def mixed_units(code: int) -> DataError:
        return DataError(
            f"Column {quoted(name)} mixes units: {place(texts.index[np.argmax(codes == code)])} has "
            f"{quoted(distinct[code])}. Write all its numbers in one way, give that text a number in "
            f"{argument('replace')}, or name the column in {argument('drop')}."
        )

    for code, cell in enumerate(distinct.tolist()):
        if is_usual(cell) and cell not in known:
            values[code], bare[code] = float(cell.replace(other, "").replace(own, ".")), True
            continue
        number, suffix = split_suffix(text := plain(cell))
        value = known[text.lower()] if text.lower() in known else parse(number.lower())
        if value is None or (decimal is None and text.lower() not in known and re.search(r"\d[.,]\d", text)):
            raise _refusal(name, cell, place(texts.index[np.argmax(codes == code)]), decimal)
        values[code] = value
        if value and text.lower() not in known and (currency := re.search(CURRENCY, number.lower())):
            currencies.setdefault(currency[0], code)
        if text.lower() not in known and (suffix or value):  # zero needs no unit
            suffixes[code] = suffix
    if len(currencies) > 1:
        raise mixed_units(max(currencies.values()))
    note, times = "", np.bincount(codes)
    if any(suffixes.values()):
        n_plain = (np.abs(numbers) > 0).sum()
        counts = Counter({"": int(n_plain + times[bare & (values != 0)].sum())})
        for code, suffix in suffixes.items():
            counts[suffix] += times[code]
        if (sizes := unit_sizes(+counts)) is None:
            rare = min(filter(None, counts), key=counts.__getitem__)
            raise mixed_units(next(code for code, suffix in suffixes.items() if suffix == rare))
        in_b = [code for code, suffix in suffixes.items() if suffix.strip() == "B"]
        if in_b and is_whole(values[in_b]) and {suffix.strip() for suffix in sizes} <= set(_COUNTS):
            sizes = _with_bytes(name, sizes)
        values[list(suffixes)] *= [sizes[suffix] for suffix in suffixes.values()]
        done = "dropped from" if set(sizes.values()) == {1} else "converted in"
        note = f"{names_listed(suffix.strip() for suffix in sizes if suffix)} {done} {quoted(name)}"
    if len(texts):
        numbers = numbers.copy()
        numbers[texts.index] = values[codes]
    for mark, value in marks.items():
        if (number_marked := _parser(".")(plain(mark).replace(",", "."))) is not None:
            numbers = _with_mark(numbers, number_marked, value)
    return numbers, note


def _with_bytes(name: str, sizes: dict[str, float]) -> dict[str, float]:
    """B is billions where it has fractions. Whole numbers of B beside thousands, or alone, are bytes."""
    units = {suffix.strip() for suffix in sizes} - {"", "B"}
    if units and not units & {"k", "K"}:
        raise DataError(
            f"In column {quoted(name)}, B may stand for bytes or for billions. Write its numbers out, or name it "
            f"in {argument('drop')}."
        )
    return {suffix: 1 if suffix.strip() == "B" else size for suffix, size in sizes.items()}


def _with_mark(numbers: Floats, mark: float, value: float) -> Floats:
    with np.errstate(over="ignore"):
        # Parquet and Stata files may hold it in 32 bits.
        marked = (numbers == mark) | (numbers == float(np.float32(mark)))
    if not marked.any():
        return numbers
    steps = np.diff(numbers)
    if even_share(steps) >= 0.9:  # a counter that passes the mark keeps it
        in_step = steps == np.median(steps)
        marked &= ~(np.append(False, in_step) | np.append(in_step, False))
    return np.where(marked, value, numbers)


def _refusal(name: str, cell: str, where: str, decimal: str | None) -> DataError:
    if cell == UNSAVED:
        return DataError(
            f"Column {quoted(name)} has a formula without a stored value in {where}. Open the workbook in a "
            f"spreadsheet program and save it, or name the column in {argument('drop')}."
        )
    if decimal is None and re.search(r"\d[.,]\d", plain(cell)):
        return DataError(
            f"The number {quoted(cell[:60])} in column {quoted(name)} ({where}) is ambiguous: the file does not show "
            f"which is its decimal mark. Settle it with the argument {argument('decimal')} ('.' or ',')."
        )
    way_out = (
        f"name it in the argument {argument('missing')} if it marks a missing value; give it a number in "
        f"{argument('replace')} if it stands for one; for another decimal mark, set "
        f"{argument('decimal')}"
    )
    if bound := re.fullmatch(r" *([<>])=? ?(\d+(\.\d+)?) *", cell):
        value = float(bound[2]) / (2 if bound[1] == "<" else 1)
        way_out = (
            f"give it a value with the argument {argument('replace')}, such as {quoted(f'{cell.strip()}={value:g}')}"
        )
    return DataError(
        f"Column {quoted(name)} holds numbers, but {where} has {quoted(cell[:60])}. Correct it, or {way_out}."
    )

"""Text files: their encoding, their separator, and their rows."""

import codecs
import csv
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import DataError
from ..progress import progress_bar
from .cells import MISSING_MARKS, Cell, Grid, kind_of
from .options import Options

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_SPELLED = {"\\t": "\t", "tab": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
LINES_TO_JUDGE = 100


def read_delimited(path: Path, options: Options, notes: list[str]) -> Grid:
    text = _decode(_content(path), options.encoding, notes)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    separator = _SPELLED.get(options.separator or "", options.separator)
    if separator is not None and len(separator) != 1:
        raise ValueError(f"separator must be one character, or 'tab' or 'space', not {separator!r}.")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], flags=re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""

    numbers: list[int] = []
    comment = None
    for number, line in enumerate(lines):
        if line.startswith("#") and re.split(r"[,;|\s]", line)[0].lower() not in MISSING_MARKS:
            comment = comment if numbers else line[1:]
        elif line.strip(" \xa0\x1a") and not line.startswith("```"):
            numbers.append(number)
    if not numbers:
        raise DataError("The file is empty. Export it again.")
    content = [lines[number] for number in numbers]
    separator = separator or _find_separator(content)
    notes.append(f"separated by {SEPARATORS.get(separator, repr(separator))}")

    grid = Grid(
        [], [], None if comment is None else _split_loosely([comment], separator)[0], point_is_usual=separator != ";"
    )
    with progress_bar(options.progress and len(content) > 100_000, len(content), "lines", "Reading") as advance:
        for start, row in _split(content, separator, numbers):
            grid.rows.append(row)
            grid.lines.append(numbers[start] + 1)
            if not len(grid.rows) % 10_000:
                advance(10_000)
    return grid


def _content(path: Path) -> bytes:
    content = path.read_bytes()
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"The compressed file is damaged ({error}). Fetch it again.") from None


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    guessed = False
    if encoding is None:
        encoding, guessed = _find_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(f"The encoding {encoding!r} is unknown. Use a name such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if not (guessed and b"\0" in content):
            raise DataError(
                f"The file is not {encoding} text ({error}). Name its encoding with the argument encoding."
            ) from None
        text = "\0"
    if "\0" in text:
        raise DataError("The file is not text, xlsx or Parquet. Save it as one of these, or name its encoding.")
    notes.append(f"{encoding} text" + " (a guess; if names look wrong, set encoding)" * guessed)
    return text.removeprefix("\ufeff")


def _find_encoding(content: bytes) -> tuple[str, bool]:
    """The encoding, and whether it is only a guess."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding, False
    head = content[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 3 and not head[1 - offset :: 2].count(0):
            return encoding, True
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _find_code_page(content), True
    return "utf-8", False


def _find_code_page(content: bytes) -> str:
    # A table has too few letters for statistics. Lone accented letters are most often Western European.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        worded = [line for line in content[:1_000_000].splitlines() if not line.isascii()]
        if best := from_bytes(b"\n".join(worded[:200])).best():
            return best.encoding
    return "cp1252"


def _prepared(lines: Sequence[str], separator: str) -> Sequence[str]:
    return [line.replace("\t", " ").strip() for line in lines] if separator == " " else lines


def _split_loosely(lines: Sequence[str], separator: str) -> list[list[Cell]]:
    try:
        return [
            [*next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            for line in _prepared(lines, separator)
        ]
    except csv.Error:
        return [[line] for line in lines]


def _split(lines: list[str], separator: str, numbers: list[int]) -> Iterator[tuple[int, list[Cell]]]:
    """Each row with the place of its first line."""
    reader = csv.reader(
        (f"{line}\n" for line in _prepared(lines, separator)), delimiter=separator, skipinitialspace=True
    )
    start = 0
    try:
        for row in reader:
            if reader.line_num - start > 20 or (reader.line_num == len(lines) > start + 1):
                raise csv.Error
            yield start, [*row]
            start = reader.line_num
    except csv.Error:
        raise DataError(
            f"Line {numbers[start] + 1} opens a quotation mark that is not closed, or is very long. Correct it."
        ) from None


def _find_separator(lines: list[str]) -> str:
    """The one that cuts the lines into equally many cells, most of them values."""
    sample = lines[len(lines) // 2 :][:LINES_TO_JUDGE]

    def merit(separator: str) -> float:
        rows = _split_loosely(sample, separator)
        width, count = Counter(map(len, rows)).most_common(1)[0]
        kinds = [kind_of(cell) for row in rows if len(row) == width for cell in row]
        if width < 2:
            return 0.0
        return count / len(rows) * (0.01 + sum(kind != "word" for kind in kinds) / len(kinds))

    return max(SEPARATORS, key=merit)

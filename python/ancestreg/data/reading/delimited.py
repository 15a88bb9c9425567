"""Text files: from bytes to blocks of whole lines, and from those to columns.

charset-normalizer names the encoding, and pyarrow parses every block in which each line is a whole row. The head, the
tail and any block that pyarrow refuses are split row by row, so that a fault can be named with its line. The separator
is found here, because `csv.Sniffer` fails on files with titles or decimal commas.
"""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.phrases import argument
from ...base.progress import stage
from ..tables.containers import Content
from .cells import MISSING_MARKS, CellRows, kind_of
from .options import Options
from .outline import HEAD_ROWS, Outline, check_width
from .table import Table

LONGEST_LINE = 2**23  # bytes
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def find_encoding(content: Content) -> str:
    """From the first block that is not plain ASCII. A table has too few letters to tell code pages apart."""
    from charset_normalizer import from_bytes

    block = next((block for block in content.blocks() if b"\0" in block or not block.isascii()), b"")
    whole_characters = block if b"\0" in block else block.rstrip(bytes(range(128, 256))) or block
    best = from_bytes(whole_characters, cp_isolation=ENCODINGS, preemptive_behaviour=False).best()
    return codecs.lookup(best.encoding).name if best else "utf-8"


def whole_lines(blocks: Iterable[bytes], encoding: str) -> Iterator[tuple[bytes, bool]]:
    """Each block with plain line ends, cut between rows, and whether it is the last."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise ValueError(f"The encoding {encoding!r} is unknown. Use a name such as 'utf-8' or 'cp1252'.") from None
    is_utf8, held, rest = codecs.lookup(encoding).name == "utf-8", b"", b""
    for block in blocks:
        if not (is_utf8 and block.isascii() and not decoder.getstate()[0]):
            block = decoder.decode(block).encode()
        if b"\0" in block:
            raise DataError("The file is not text, or a format that is known. Save it as CSV, or name its encoding.")
        block = rest + block
        if b"\r" in block:  # one at the very end may be the first half of a line end
            last = b"\r" * block.endswith(b"\r")
            block = block.removesuffix(last).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + last
        end = row_end(block, len(block))
        if max(len(block) - end, block.find(b"\n")) > LONGEST_LINE:
            raise DataError(
                f"A line is longer than the limit of {LONGEST_LINE // 2**20} MB. Each time needs a line of its own."
            )
        if held and end > len(held) // 2:
            yield held, False
            held = b""
        held, rest = held + block[:end], block[end:]
    last_text = rest + decoder.decode(b"", final=True).encode()
    yield held + last_text.rstrip(b"\r") + b"\n" * bool(rest), True


def row_end(block: bytes, before: int) -> int:
    """Just past the last line end before that place which is outside quotation marks."""
    last = end = block.rfind(b"\n", 0, before) + 1
    odd = b'"' in block and block.count(b'"', 0, end) % 2
    while odd and end and last - end < 2**18:
        start = block.rfind(b"\n", 0, end - 1) + 1
        odd, end = (odd + block.count(b'"', start, end)) % 2, start
    return last if odd or not end else end


SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_SPELLED = {"\\t": "\t", "tab": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_NULLS = sorted({spelled for mark in MISSING_MARKS for spelled in (mark, mark.upper(), mark.title())} | {"NaN"})
_NUMBERS_WITH_SPACES = re.compile(r"\d{4}( +\d\d?){2,}|-?\d+\.\d+( +-?\d+\.\d+)+")
HEAD_BYTES, TAIL_BYTES = 2**19, 2**14


def read_delimited(content: Content, options: Options, notes: list[str]) -> Table:
    encoding, limit = options.encoding or find_encoding(content), csv.field_size_limit()
    is_a_guess = not options.encoding and encoding == "cp1252"
    notes.append(f"{encoding} text" + f" (a guess; if names look wrong, set {argument('encoding')})" * is_a_guess)
    csv.field_size_limit(max(limit, LONGEST_LINE))
    try:
        return _read(content, encoding, options, notes)
    except UnicodeError as error:
        raise DataError(
            f"The file is not text in {encoding} ({error}). Save it as CSV, or name its {argument('encoding')}."
        ) from None
    finally:
        csv.field_size_limit(limit)


def _read(content: Content, encoding: str, options: Options, notes: list[str]) -> Table:
    blocks = whole_lines(content.blocks(), encoding)
    block, is_last = next(blocks)
    block = block.removeprefix("\ufeff".encode())
    separator = _SPELLED.get(options.separator or "", options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, or 'tab' or 'space', not {separator!r}.")
    if declared := re.match(rb'(?i)"?sep=([ -!#-~\t])"?(?=\n)', block):
        separator, block = separator or declared[1].decode(), block[declared.end() :]
    ends = [found.end() for found, _ in zip(re.finditer(b"\n", block), range(HEAD_ROWS), strict=False)] or [0]
    head_size = max(HEAD_BYTES, ends[:40][-1])
    head = block[: row_end(block, min(ends[-1], head_size))]
    separator = separator or _find_separator(head)
    notes.append(f"separated by {SEPARATORS.get(separator, repr(separator))}")
    last_line = head.rstrip(b"\n").rpartition(b"\n")[2].decode()
    check_width(len(last_line.split(None if separator == " " else separator)))
    grid = _split(head, separator, 1)
    outline = Outline(grid, options, notes, decimal_is_open=separator == ";")

    table, line = Table(outline), outline.first_line
    block = block[[0, *ends][min(line - 1, len(ends))] :]
    with stage("Reading", content.size, "bytes") as advance:
        for body, last in chain([(block, is_last)], blocks):
            # The last rows may be a footer, and a spreadsheet leaves rows of bare separators below it.
            end = row_end(body, max(len(body.rstrip(b",;\t\n ")) - TAIL_BYTES, 0)) if last else len(body)
            rows = _parse(body[:end], separator, outline, table, line, strictly=last)
            rest, line = body[end if rows else 0 :], line + rows
            if rest and table.add_rows(_split(rest, separator, line), last):
                break
            line += rest.count(b"\n")
            advance(min(len(body), content.size))
    return table


def _parse(block: bytes, separator: str, outline: Outline, table: Table, line: int, strictly: bool) -> int:
    """Adds a block in which each line is a whole row, and returns their number. Any other block is left."""
    if not block or not separator.isascii() or (b"#" in block and (block[:1] == b"#" or b"\n#" in block)):
        return 0
    if b'"' in block and (f'{separator} "'.encode() in block or block.count(b'"') % 2):
        return 0
    n_lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    if separator == " ":
        block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
    for numeric in (outline.plain_numbers, set())[: 1 if strictly else 2]:
        try:
            columns = _by_arrow(block, separator, outline.width, numeric, outline.decimal or "\1")
        except ValueError:
            continue
        if len(columns[0]) == n_lines:
            table.add(columns, np.arange(line, line + n_lines))
            return n_lines
    return 0


def _by_arrow(block: bytes, separator: str, width: int, numeric: set[int], decimal: str) -> list[Any]:
    import pyarrow as pa
    from pyarrow import csv as arrow

    types = {str(i): pa.float64() if i in numeric else pa.large_string() for i in range(width)}
    parsed = arrow.read_csv(
        pa.BufferReader(block),
        arrow.ReadOptions(column_names=list(types), block_size=max(2**20, 200 * width)),
        arrow.ParseOptions(delimiter=separator),
        arrow.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=decimal, check_utf8=False),
    )
    return [
        np.concatenate([part.to_numpy(zero_copy_only=False) for part in column.chunks])
        if i in numeric
        else column.to_pandas()
        for i, column in enumerate(parsed.columns)
    ]


def _split(block: bytes, separator: str, first_line: int) -> CellRows:
    """The rows that are not blank. A quoted cell may run over several lines."""
    grid, taken = CellRows([], []), list[str]()

    def lines() -> Iterator[str]:
        for number, line in zip(count(first_line), block.decode().split("\n")[:-1], strict=False):
            if not taken:
                if not line.strip(" \xa0\x1a" + "\t" * (separator != "\t")) or line.startswith("```"):
                    continue
                grid.lines.append(number)
                line = line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line
            taken.append(f"{line.replace(chr(9), ' ').strip() if separator == ' ' else line}\n")
            yield taken[-1]

    for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
        if (len(taken) > 1 or '"' in taken[0]) and "\n" in "".join(row) and not _is_one_row(taken, separator):
            raise DataError(f"Line {grid.lines[-1]} opens a quotation mark that is not closed. Correct it.")
        grid.rows.append(row)
        taken.clear()
    return grid


def _is_one_row(lines: list[str], separator: str) -> bool:
    """As opposed to rows that lie between two stray quotation marks."""
    try:
        width = len(next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)))
    except csv.Error:
        return False
    alone = [[kind_of(cell) for cell in line.replace('"', "").split(separator)] for line in lines]
    has_values = sum(kind in ("number", "date") for kind in alone[0]) > 1
    # Free text can have as many separators as a row, but it has no values where the row has them.
    are_values = [[(kind == "date", kind == "word") for kind in row] for row in alone]
    return not (has_values and len(alone[0]) == width and are_values[1] == are_values[0])


def _find_separator(head: bytes) -> str:
    """The one that cuts the lines into equally many cells, with the most characters in cells that are values."""
    text = re.sub(r'(?<![^,;\t|\n])"(?:[^"]|"")*"(?=[,;\t|\n])', lambda cell: cell[0].replace("\n", " "), head.decode())
    lines = [line for line in text.split("\n") if line.strip() and not re.match(r"#(?!\w+[,;|\t ])", line)]
    lines = [line for line in lines if not line.count('"') % 2] or lines  # not the pieces of a cell
    sample = lines[len(lines) // 2 :][:100]
    if not sample:
        raise DataError("The file is empty. Export it again.")

    def merit(separator: str) -> float:
        spaced = (" ".join(line.split()) if separator == " " else line for line in sample)
        rows = [next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True)) for line in spaced]
        rows = [row[:200] for row in rows]
        width, n_rows = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell for row in rows if len(row) == width for cell in row]
        if separator == "\t" and _NUMBERS_WITH_SPACES.fullmatch(rows[0][0]):
            return 0  # tabs and spaces both separate
        if separator == " " and all(re.search(r'"[,;\t]"', line) for line in sample):
            return 0  # the spaces lie within quoted cells
        share = n_rows / len(rows) * (0.9 if separator == " " else 1)  # spaces also split tabs and titles
        lengths = [len(cell) + 1 for cell in cells]
        share_of_values = float(np.average([kind_of(cell) != "word" for cell in cells], weights=lengths))
        return share * (0.01 + share_of_values) * (width > 1)

    return max(SEPARATORS, key=merit)

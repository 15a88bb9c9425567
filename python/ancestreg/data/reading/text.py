"""From bytes to blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator

from ...errors import DataError

LONGEST_LINE = 2**23  # bytes
_MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}


def find_encoding(head: bytes) -> str:
    """UTF-8 unless the first bytes say otherwise."""
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        n_zeros = head[offset:2000:2].count(0)
        other_bytes = head[1 - offset : 2000 : 2]
        if n_zeros > len(head[:2000]) // 3 and 0 not in other_bytes:
            return _MARKS.get(head[:2], encoding)
    return _MARKS.get(head[:4]) or _MARKS.get(head[:2]) or "utf-8"


def find_code_page(block: bytes) -> str:
    # A table has too few letters for statistics. Lone accented letters are most often Western European.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", block):
        from charset_normalizer import from_bytes

        if best := from_bytes(
            b"\n".join([line[:2000] for line in block.splitlines() if not line.isascii()][:200])
        ).best():
            return best.encoding
    return "cp1252"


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

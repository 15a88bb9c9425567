"""What kind of file a path holds, judged by its first bytes because names often lie, and how to unpack it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...base.errors import DataError
from ...base.phrases import argument, names_listed, quoted, suggestion

MOST_UNPACKED = 2 * 10**9  # bytes
BLOCK = 2**23

_KINDS = {
    rb"PAR1": "parquet",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04": "zip",
    rb"\xd0\xcf\x11\xe0": "workbook",
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00": "stata",
}
_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_IN_R = "or in R with {}, and pass the table"
_OTHERS = {
    rb"\$FL[23]": f"an SPSS file. Read it with pandas.read_spss, {_IN_R.format('haven::read_sav')}",
    rb"\0{12}\xc2\xea|HEADER RECORD\*": f"a SAS file. Read it with pandas.read_sas, {_IN_R.format('haven::read_sas')}",
    rb"MATLAB \d": "a MATLAB file. Read it with scipy.io.loadmat, or save it as CSV with writematrix",
    rb"CDF[\x01\x02\x05]|\x89HDF": f"NetCDF or HDF5. Read it with xarray.open_dataset, {_IN_R.format('ncdf4')}",
    rb"(RD[XA]\d\n)?[XB]\n\0": "R's own format (.rds or .RData). Read it in R with readRDS or load, and pass the table",
    rb"ARROW1|FEA1": f"a Feather file. Read it with pandas.read_feather, {_IN_R.format('arrow::read_feather')}",
    rb"SQLite format": f"an SQLite database. Query it with pandas.read_sql, {_IN_R.format('DBI')}",
    rb"\x80[\x04\x05]\x95": "a pickle. If you trust it, read it with pandas.read_pickle, and pass the table",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': f"JSON. Read it with pandas.read_json, {_IN_R.format('jsonlite::fromJSON')}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML. Export the table as CSV or xlsx",
    rb"%PDF": "a PDF. Export the table as CSV or xlsx",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "a 7z, rar, zstd or tar archive. Unpack it first",
}


def _first(patterns: dict[bytes, Any], head: bytes) -> Any:
    return next((found for pattern, found in patterns.items() if re.match(pattern, head)), None)


def _open(path: Path) -> Any:
    try:
        return path.open("rb")
    except OSError as error:
        raise DataError(f"The file {path} cannot be read: {error.strerror}. Check the path.") from None


def kind_of_file(path: Path) -> str:
    if path.is_dir():
        return "parquet"
    with _open(path) as file:
        return _first(_KINDS, file.read(16)) or "text"


def too_large(size: float, most: int = MOST_UNPACKED) -> DataError:
    return DataError(
        f"The file unpacks to about {size / 1e9:.1f} GB, and the limit is {most / 1e9:g} GB. If it really holds so "
        "much, unpack it or save it as CSV, which has no limit; or as Parquet, which is fitted in blocks."
    )


class Content:
    """A file's bytes, unpacked as they are read.

    Of a zip, `member` names the table. What it does not use of that name is left in `sheet`, as in "north.xlsx:May".
    """

    def __init__(self, path: Path, member: Any, notes: list[str]) -> None:
        self.size, self.file = path.stat().st_size, _open(path)
        self.stream, self.sheet, self.is_size_known = self.file, member, True
        try:
            with _undamaged():
                self.kind = self._unwrap(member, notes)
        except BaseException:
            self.file.close()
            raise

    def _head(self) -> bytes:
        head: bytes = self.stream.read(512)
        self.stream.seek(0)
        return head

    def _unwrap(self, member: Any, notes: list[str]) -> str:
        if unpack := _first(_PACKINGS, self._head()):
            self.stream, self.is_size_known = unpack(self.file), False
        elif _first(_KINDS, self._head()) == "zip":
            archive = zipfile.ZipFile(self.file)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return "workbook"
            name, self.sheet = _table_in(archive.namelist(), member)
            entry = archive.getinfo(name)
            if entry.file_size > MOST_UNPACKED:
                raise too_large(entry.file_size)
            notes.append(f"{quoted(entry.filename)} in the zip")
            self.stream = archive.open(entry)
        if other := _first(_OTHERS, self._head()):
            raise DataError(f"The file is {other}.")
        kind = _first(_KINDS, self._head()) or "text"
        return "workbook" if kind == "zip" else kind

    def blocks(self) -> Iterator[bytes]:
        with _undamaged():
            self.stream.seek(0)
            while block := self.stream.read(BLOCK):
                # The rate so far tells the whole size, long before the memory is used up.
                done = self.stream.tell()
                expected = done * self.size / max(self.file.tell(), 1)
                if not self.is_size_known and done > MOST_UNPACKED / 60 and expected > MOST_UNPACKED:
                    raise too_large(expected)
                yield block

    def whole(self) -> io.BytesIO:
        return io.BytesIO(b"".join(self.blocks()))

    def close(self) -> None:
        self.file.close()


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (zipfile.BadZipFile, UnicodeError) as error:
        raise DataError(f"The file is not a whole xlsx workbook or zip ({error}). Fetch or save it again.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, RuntimeError, ValueError) as error:
        raise DataError(f"The compressed file is damaged or locked ({error}). Fetch it again, or unpack it.") from None


def _table_in(names: list[str], wanted: Any) -> tuple[str, Any]:
    """The member, and the sheet in it."""
    files = {name.removeprefix("./"): name for name in names}
    files = {short: name for short, name in files.items() if not re.search(r"/$|^$|__MACOSX|(^|/)\.", short)}
    given = str(wanted).removeprefix("./")
    for short, name in files.items():
        if given == short:
            return name, None
        if given.startswith(f"{short}:"):
            return name, given.removeprefix(f"{short}:")
    tables = [short for short in files if not re.search(r"(?i)readme|metadat|licen[cs]e|\.(pdf|md|html?)$", short)]
    tables = tables or list(files)
    if len(tables) == 1:
        is_a_workbook = re.search(r"(?i)\.(xls.?|ods)$", tables[0])
        if wanted is None or is_a_workbook or len(files) == 1:
            return files[tables[0]], wanted
    if wanted is None or not tables:
        raise DataError(
            f"The zip holds {names_listed(tables) or 'no file'}. Name one table with the argument {argument('sheet')}."
        )
    raise DataError(f"The file in the zip {quoted(wanted)} is unknown. {suggestion(wanted, list(files))}")

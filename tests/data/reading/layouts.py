"""Random tables in random layouts. `python -m tests.data.reading.layouts MINUTES` tries them for that long."""

import csv
import gzip
import io
import itertools
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

import ancestreg as ar
from ancestreg.data.reading import delimited
from ancestreg.data.tables import containers

NAMES = ["rain", "Größe", "flow rate", "a,b", 'say "x"', "pm2.5", "% change", "CO2", "level (cm)"]
REMARKS = ["ok", "checked, twice", 'a 5" pipe', "two\nlines", "#5 failed", "x;y", ""]
DATES = {
    "D": ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%b %d, %Y", "%a, %d %B %Y"],
    "h": ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y%m%d:%H%M", "%Y%m%d%H"],
    "MS": ["%Y-%m", "%YM%m", "%b %Y", "%d/%m/%Y", "%Y%m"],
}


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_table(rng):
    n, d, step = pick(rng, [3, 12, 40, 300, 2500]), rng.integers(2, 6), pick(rng, [None, *DATES])
    values = (rng.normal(size=(n, d)) * 10.0 ** rng.integers(4, size=d)).round(pick(rng, [1, 2, 3, 9]))
    values[:, 1:][rng.random((n, d - 1)) < pick(rng, [0, 0.01, 0.2])] = np.nan
    values[0] = 0.125 + np.arange(d)  # so that no column is empty
    index = step and pd.date_range(f"{rng.integers(1975, 2020)}-{rng.integers(1, 13):02}", periods=n, freq=step)
    return pd.DataFrame(values, index, rng.permutation(NAMES)[:d].tolist()), step


def rows_of(rng, table, step, as_text):
    form = step and pick(rng, DATES[step])
    rows = [[*["date"] * bool(step), *table]]
    rows += [[*([when.strftime(form)] if step else []), *map(as_text, values)] for when, *values in table.itertuples()]
    if step and rng.random() < 0.2:
        rows[1:] = rows[:0:-1]
    if rng.random() < 0.3:
        place = rng.integers(len(rows[0]) + 1)
        for row, remark in zip(rows, ["remark", "fine", *(pick(rng, REMARKS) for _ in rows)], strict=False):
            row.insert(place, "ok" if not place and remark[:1] == "#" else remark)
    if rng.random() < 0.2:
        rows.insert(1, ["(mm)" if name in table else "" for name in rows[0]])
    above = pick(rng, [[], [], [["Station 12"], []], [["Exported", "2024-03-01"], ["by the office"], []]])
    return above + rows + pick(rng, [[], [], [[], ["Source: the office"]], [[""] * len(rows[0])] * 3 * bool(step)])


def written(rng, table, step):
    """The file's bytes."""
    if rng.random() < 0.1 and len(table) < 1000:
        import openpyxl

        book = openpyxl.Workbook()
        for row in rows_of(rng, table, step, lambda value: None if np.isnan(value) else value):
            book.active.append(row)
        book.save(content := io.BytesIO())
        return content.getvalue()
    separator, mark = pick(rng, ",,;\t| "), pick(rng, ["", "NA", "..", "#N/A", "***", "nan"])
    decimal, form = pick(rng, ".,") if separator in ";\t" else ".", pick(rng, ["{!r}", "{!r}", "{:,}", "{:+}"])

    def as_text(value):
        text = form.format(value).translate({44: ".", 46: ","} if decimal == "," else {})
        return (mark or "NA" * (separator == " ")) if np.isnan(value) else text

    quoting = csv.QUOTE_ALL if separator == " " or rng.random() < 0.2 else csv.QUOTE_MINIMAL
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerows(rows_of(rng, table, step, as_text))
    plain = pick(rng, ["", "", "# a comment\r\n"]) + text.getvalue().removesuffix(pick(rng, ["", "\r\n"]))
    plain = plain.replace("\r\n", pick(rng, ["\n", "\n", "\r\n", "\r", "\r\r\n"]))
    content = plain.encode(pick(rng, ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    if rng.random() < 0.1:
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.csv", content)
        return packed.getvalue()
    return gzip.compress(content, mtime=0) if rng.random() < 0.1 else content


def damaged(rng, content):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(content) + 1) if rng.random() < 0.7 else rng.integers(200)
        put = pick(rng, [b"", rng.bytes(1), rng.bytes(20), b'"', b"\n", b",", b"\n\n#", b"9" * 30, b"e999", b":"])
        content = content[:at] + put + content[at + pick(rng, [0, 1, 1, 30, 10**9]) :]
    return content


def attempt(seed, path):
    """The words of the refusal, if the table did not come back. Another table, or another error, fails."""
    rng = np.random.default_rng(seed)
    table, step = random_table(rng)
    content = written(rng, table, step)

    def read(content):
        path.write_bytes(content)
        with (
            mock.patch.object(containers, "BLOCK", pick(rng, [5000, 2**23])),
            mock.patch.object(delimited, "TAIL_BYTES", pick(rng, [300, 2**14])),
        ):
            try:
                return ar.read_series(path, quiet=True)
            except ar.DataError as error:
                return str(error)

    if not isinstance(found := read(content), str):
        assert list(found) == list(table), (list(found), list(table))
        assert list(found.index) == list(table.index)
        assert_array_equal(found, table)
    read(damaged(rng, content))
    return found if isinstance(found, str) else ""


if __name__ == "__main__":
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    end, outcomes = time.time() + 60 * float(sys.argv[1]), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.takewhile(lambda _: time.time() < end, itertools.count(1000)):
            try:
                outcomes.append("refused" if attempt(seed, Path(folder, "data")) else "read")
            except Exception as error:
                outcomes.append("wrong")
                print(seed, repr(error)[:200], flush=True)
    print(pd.Series(outcomes).value_counts().to_dict())

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from ancestreg.data.reading import workbook
from ancestreg.data.tables import containers, series
from ancestreg.paper import first_stage


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"1.5," * 3 * 10**6, "longer than the limit of 8 MB"),
        (lambda: (b"1.5," * 39_999 + b"2\n") * 5, "40,000 columns, and the limit is 20,000"),
        (lambda: gzip.compress(b"0.5,1.5\n" * 2**20) * 600, r"unpacks to about \d\.\d GB, and the limit is 2 GB"),
    ],
)
def test_a_file_beyond_a_limit(tmp_path, content, message):
    (tmp_path / "data").write_bytes(content())
    with pytest.raises(ar.DataError, match=message):
        ar.read_series(tmp_path / "data")


def test_archives_and_sheets_beyond_a_limit(tmp_path, monkeypatch):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(ar.DataError, match="stray cells"):
        ar.read_series(tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", "1,2\n" * 1000)
    for module, name in ((workbook, "book.xlsx"), (containers, "data.zip")):
        monkeypatch.setattr(module, "MOST_UNPACKED", 1000)
        with pytest.raises(ar.DataError, match="unpacks to"):
            ar.read_series(tmp_path / name)


def test_a_fit_that_the_memory_cannot_hold(monkeypatch):
    monkeypatch.setattr(series, "memory_allowed", lambda: 4e9)
    data = np.broadcast_to(np.float32(0), (50_000, 2500))
    with pytest.raises(ar.DataError, match=r"need about 90 GB.*side of 37,50.*fewer lags"):
        ar.ancestor_regression(data, 7)
    with pytest.raises(ar.DataError, match=r"Set horizon to \d+ or less"):
        ar.causal_effects(data[:, :50], 1, horizon=1000)


def test_a_memory_error_gets_plain_words(monkeypatch):
    monkeypatch.setattr(first_stage.FirstStage, "of", lambda *_: np.empty(2**60, dtype=np.int8))
    with pytest.raises(MemoryError, match=r"^The memory ran out"):
        ar.ancestor_regression(ar.datasets.geyser(), 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("200000,oops,0.5", "line 200000 has 'oops'"),
        ("200000,0.5", "Line 200000 has 2 values"),
        ('200000,"0.5,1', "Line 200000 opens"),
    ],
)
def test_a_fault_far_from_both_ends_is_named_with_its_line(tmp_path, monkeypatch, line, message):
    monkeypatch.setattr(containers, "BLOCK", 2**20)
    table = pd.DataFrame(np.random.default_rng(0).random((300_000, 2)).round(3), columns=["a", "b"])
    lines = table.rename_axis("time").to_csv().splitlines()
    lines[199_999] = line
    (tmp_path / "data").write_text("\n".join(lines))
    with pytest.raises(ar.DataError, match=message):
        ar.read_series(tmp_path / "data")

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar

VALUES = np.random.default_rng(0).normal(0, 800, (40, 2)).round(2)
TABLE = pd.DataFrame(VALUES, pd.date_range("2024-01-05", periods=40, name="date"), ["Größe", "rate"])
PLAIN = TABLE.to_csv()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return ar.read_series(tmp_path / "data", quiet=True, **options)

    return read


def assert_is_the_table(frame):
    assert list(frame) == list(TABLE)
    assert list(frame.index) == list(TABLE.index)
    assert_array_equal(frame, TABLE)


SPELLINGS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": TABLE.to_csv(sep="\t").encode("utf-16"),
    "Windows": TABLE.to_csv(lineterminator="\r\n").encode("cp1252"),
    "bare CR": PLAIN.replace("\n", "\r"),
    "German": TABLE.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "American": TABLE.apply(lambda column: column.map("{:,.2f}".format)).to_csv(date_format="%m/%d/%y"),
    "month names": TABLE.to_csv(date_format="%d %b %Y"),
    "compact dates": TABLE.to_csv(date_format="%Y%m%d"),
    "spaces": TABLE.reset_index().to_string(index=False),
    "title and footer": f"Station 12\nExported 2024-03-01\n\n{PLAIN}\nSource: the office\n",
    "total": f"{PLAIN}Total,1.5,2.5\n",
    "comments": f"# a, b\n# c\n{PLAIN}",
    "units": PLAIN.replace("rate\n", "rate\n,(cm),(%)\n"),
    "dashes for units": PLAIN.replace("rate\n", "rate\n,-,-\n"),
    "row names": TABLE.reset_index().to_csv(),
    "a text column": TABLE.assign(status="checked").to_csv(),
    "a counter": TABLE.assign(n=range(40)).to_csv(),
    "newest first": TABLE.iloc[::-1].to_csv(),
    "gzip": gzip.compress(PLAIN.encode()),
    "Parquet": TABLE.to_parquet(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_one_table(read, name):
    assert_is_the_table(read(SPELLINGS[name]))


@pytest.mark.parametrize("mark", [".", "..", "NA", "#N/A", ""])
def test_marks_for_missing(read, mark):
    gapped = TABLE.mask(TABLE > 1000)
    assert_array_equal(read(gapped.to_csv(na_rep=mark)), gapped)


MONTHS = TABLE[:12].set_axis(pd.date_range("2024-01-01", periods=12, freq="MS", name="date"))
THOUSANDS = "a;b\n" + "".join(f"1,{100 + 37 * i % 101};2,{500 + 53 * i % 97}\n" for i in range(20))
AMBIGUOUS = {
    "dayfirst": (MONTHS.to_csv(date_format="%d/%m/%Y"), {"dayfirst": True}, lambda t: t.index[1].month == 2),
    "decimal": (THOUSANDS, {"decimal": "."}, lambda t: t["a"].iloc[0] == 1100),
    "line 4 has 'broken'.*missing": (
        PLAIN.replace(str(VALUES[2, 1]), "broken"),
        {"missing": "broken"},
        lambda t: np.isnan(t["rate"].iloc[2]),
    ),
    "is repeated.*groups": (
        pd.concat([TABLE.assign(site="a"), TABLE.assign(site="b")]).to_csv(),
        {"groups": "site"},
        lambda t: list(t["site"]) == ["a"] * 40 + ["b"] * 40,
    ),
}


@pytest.mark.parametrize("message", AMBIGUOUS)
def test_an_ambiguous_file_names_the_argument_that_settles_it(read, message):
    content, options, is_right = AMBIGUOUS[message]
    with pytest.raises(ar.DataError, match=message):
        read(content)
    assert is_right(read(content, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "No rows of numbers"),
        (PLAIN.replace("2024-01-08,", "2024-01-08,1,"), "Line 5 has 4 values"),
        (PLAIN.replace("2024-01-08", "2024-13-45"), "'2024-13-45' cannot be read"),
        (PLAIN.replace("Größe", "rate"), "'rate' is repeated"),
        (b"PK\x03\x04 not a workbook", "not a whole xlsx"),
        (b"PAR1 cut short", "not a whole Parquet"),
        (bytes(range(256)), "not text"),
    ],
)
def test_broken_files(read, content, message):
    with pytest.raises(ar.DataError, match=message):
        read(content)


def test_numbered_columns_and_no_header(read):
    assert list(read(pd.DataFrame(VALUES).to_csv(index=False))) == ["0", "1"]
    assert_array_equal(read(TABLE.to_csv(index=False, header=False)), VALUES)


def test_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        TABLE.to_excel(book, sheet_name="daily", startrow=3, startcol=1)
        MONTHS.to_excel(book, sheet_name="monthly")
    with pytest.raises(ar.DataError, match=r"'daily' and 'monthly'.*sheet"):
        ar.read_series(path)
    assert_is_the_table(ar.read_series(path, sheet="daily"))


def test_files_are_joined_on_their_dates_and_the_choices_are_told(tmp_path, capsys):
    TABLE["rate"].to_csv(tmp_path / "north.csv")
    TABLE["Größe"].rename("rate")[:4:-1].to_csv(tmp_path / "south.csv", sep=";", decimal=",")
    frame = ar.read_series([tmp_path / "north.csv", tmp_path / "south.csv"])
    assert_array_equal(frame["north"], TABLE["rate"])
    assert_array_equal(frame["south"], [np.nan] * 5 + list(VALUES[5:, 0]))
    told = " ".join(capsys.readouterr().err.split())
    assert all(words in told for words in ("semicolons", "decimal comma", "newest first", "35 of the 40"))


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("netsim/timeseries1.csv", {}, (200, 5)),
        ("finance/random-rels_20_1A_returns30007000_header.csv", {}, (4000, 25)),
        ("rivers/data_kempten.csv", {}, (1095, 3)),
        ("exports/fredgraph.csv", {}, (514, 4)),
        ("exports/SPY.csv", {}, (1509, 5)),
        ("exports/CMO-Historical-Data-Monthly.xlsx", {"sheet": "Monthly Prices"}, (746, 71)),
        ("exports/economics.csv", {}, (574, 5)),
    ],
)
def test_public_files(shared_data, name, options, shape):
    assert ar.read_series(shared_data / name, **options).shape == shape


def test_public_files_against_plain_readers(shared_data):
    path = shared_data / "exports/co2_mm_mlo.txt"
    expected = np.loadtxt(path)[:, 3]
    assert_array_equal(ar.read_series(path, missing=-99.99)["x4"], np.where(expected == -99.99, np.nan, expected))
    path = shared_data / "exports/resultados-estimacoes.csv"
    frame = ar.read_series(path)
    assert_allclose(frame, pd.read_csv(path, sep=";", decimal=",", encoding="latin-1")[list(frame)])

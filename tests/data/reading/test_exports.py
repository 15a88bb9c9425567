"""Made-up files in the forms of real exports. Each stands for a kind."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar
from ancestreg.command.main import main

FILES = Path(__file__).parent / "exports"
ABC, FIRST = ["a", "b", "c"], [0.82, -1.38, -2.75]


def read(name, **options):
    return ar.read_series(FILES / name, quiet=True, **options)


def times(start, count, step):
    return pd.date_range(start, periods=count, freq=step)


HOURS = times("2022-01-27", 60, "h")
# The columns, the index and the first row.
READ = {
    "calendar_short_names.txt": (ABC, times("2021-12-01", 60, "D"), [8.49, 4.6, 8.79]),
    "cjk_names.csv": (["温度", "流量"], range(40), [2.65, 2.04]),
    "dotted_clock.csv": (ABC, HOURS, FIRST),
    "duration_series.xlsx": (["a", "b", "slept"], times("2020", 100, "D"), [0.743, 0.457, 7]),
    "elapsed_hours.xlsx": (["a", "b"], pd.to_timedelta(range(200), "h"), [0.141, 0.97]),
    "first_of_month.csv": (["a", "b"], times("2000", 60, "MS"), [0.074, 0.34]),
    "grafana_units.csv": (["cpu", "load", "mem"], times("2022-01-27", 120, "10min"), [20.8, 7.62, 197]),
    "labview.lvm": (ABC, range(60), FIRST),
    "newline_in_last_field.csv": (["a", "b"], range(50), [0.093, 0.146]),
    "numeric_preamble.dat": ([f"x{i}" for i in range(1, 7)], range(60), [*FIRST, 3.22, 2.02, -2.36]),
    "rising_index.csv": (["a", "b", "price_index"], times("1990", 60, "QS"), [0.737, 0.599, 100.66]),
    "second_table_below.csv": (["A", "B", "C"], times("2001", 60, "MS"), FIRST),
    "shuffled_rank.csv": (["a", "b"], range(60), [0.81, 0.707]),
    "stamp_colon.csv": (ABC, HOURS, FIRST),
    "stamp_yyyymmddhh.txt": (ABC, times("2022-01-27", 240, "h"), FIRST),
    "stars_missing.csv": (ABC, times("2022", 60, "D"), FIRST),
    "stata.dta": (["rain", "flow", "temp"], times("2021", 120, "D"), [20.82, 1498.62, -2.75]),
    "station_id.txt": (["flow", "stage"], times("2022", 60, "D"), FIRST[:2]),
    "suffix_k.csv": (["Price", "Open", "Vol."], times("2022", 60, "D"), [50.82, 48.62, 17_250]),
    "toa5_8_columns.dat": (
        [f"v{i}" for i in range(6)],
        times("2022-01-27", 80, "h"),
        [0.86, 4.96, 5.75, 1.55, 1.03, 0.83],
    ),
    "year_by_month.csv": (["year_by_month"], times("1950", 720, "MS"), [1.32]),
    "zipped_csv.zip": (["rain", "flow", "temp"], times("2021", 120, "D"), [20.82, 1498.62, -2.75]),
    "zone_abbreviation.csv": (ABC, HOURS, FIRST),
}


@pytest.mark.parametrize("name", READ)
def test_read_unasked(name):
    (columns, index, first), frame = READ[name], read(name)
    assert (list(frame), list(frame.index)) == (columns, list(index))
    assert_allclose(frame.iloc[0], first)


# The refusal, the arguments that it names, the shape, and the first value.
SETTLED = {
    "less_than_one.csv": (r"replace, such as '<1=0\.5'", {"replace": "<1=0.5"}, (60, 2), 0.5),
    "long_sdmx.csv": ("names='geo' and values='OBS_VALUE'", {"names": "geo", "values": "OBS_VALUE"}, (60, 3), 0.82),
    "years_as_columns.csv": ("transpose", {"transpose": True}, (4, 60), 47.48),
    "years_as_columns_flags.tsv": ("transpose", {"transpose": True}, (12, 8), 1.3),
    "group_label_case.csv": ("groups='subject'", {"groups": "subject"}, (135, 4), "Anna"),
}


@pytest.mark.parametrize("name", SETTLED)
def test_a_refusal_names_an_argument_that_works(name):
    message, options, shape, first = SETTLED[name]
    with pytest.raises(ar.DataError, match=message):
        read(name)
    frame = read(name, **options)
    assert (frame.shape, frame.iloc[0, 0]) == (shape, first)


@pytest.mark.parametrize(("name", "codes"), [("sentinel_99_999.csv", [99, 999]), ("sentinel_minus200.csv", [-200])])
def test_a_far_value_that_could_be_real_gets_a_warning_whose_remedy_works(name, codes):
    with pytest.warns(ar.AssumptionWarning, match=rf"missing \({', '.join(map(str, codes))}\)"):
        as_it_stands = read(name)
    assert_array_equal(read(name, missing=codes), as_it_stands.mask(as_it_stands.isin(codes)))


def test_flags_marks_and_notes():
    frame = read("years_as_columns_flags.tsv", transpose=True)
    assert_array_equal(frame.iloc[-3:, 0], [5.7, 6.3, np.nan])
    assert list(frame.index) == list(times("2001", 12, "MS"))
    assert list(read("years_as_columns.csv", transpose=True).index) == [2011, 2012, 2013, 2014]
    assert list(read("long_sdmx.csv", names="geo", values="OBS_VALUE")) == ["AA", "BB", "CC"]
    assert np.isnan(read("stars_missing.csv").loc["2022-03-01", "c"])
    assert list(read("hash_ids.csv", groups="id")["id"]) == ["#1"] * 25 + ["B"] * 25
    assert "'site_no' left out as constant" in read("station_id.txt").attrs["notes"][0]
    assert "second table from line 65" in read("second_table_below.csv").attrs["notes"][0]
    assert list(read("second_table_below.csv", header=66).iloc[0][-3:]) == [3.22, 2.02, -2.36]


@pytest.mark.filterwarnings("always::ancestreg.AssumptionWarning")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("panel_id_day_beep.csv --test ols", "--groups id"),
        ("hash_ids.csv", "--groups id"),
        ("group_label_case.csv --groups subject", "'Anna' and 'anna'"),
        ("typo_year.csv", "line 152"),
        ("spss.sav", "SPSS file. Read it with"),
        ("matlab.mat", "MATLAB file. Read it with"),
    ],
)
def test_the_command_says(arguments, words, capsys):
    name, *flags = arguments.split()
    main(["fit", str(FILES / name), "--lags", "1", *flags])
    said = capsys.readouterr()
    assert words in " ".join((said.err + said.out).split())


TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)).round(3), times("2020", 30, "D"), ["a", "b"])


def read_bytes(tmp_path, content, **options):
    (tmp_path / "data").write_bytes(content)
    return ar.read_series(tmp_path / "data", quiet=True, **options)


@pytest.mark.parametrize(
    ("content", "name"), [(gzip.compress(b"X\n\0\0\0\3", mtime=0), "readRDS"), (b"CDF\1\0\0", "NetCDF")]
)
def test_other_formats_are_named(tmp_path, content, name):
    with pytest.raises(ar.DataError, match=name):
        read_bytes(tmp_path, content)


def test_ods_and_xls(tmp_path):
    import xlwt

    TABLE.to_excel(tmp_path / "book.ods")
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([["date", "a", "b"], *TABLE.rename(index=str).itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "book.xls")
    for name in ("book.ods", "book.xls"):
        frame = ar.read_series(tmp_path / name)
        assert_array_equal(frame, TABLE)
        assert list(frame.index) == list(TABLE.index)


def test_a_zip_of_several_tables(tmp_path):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, table in {"one.csv": -TABLE, "two.csv": TABLE, "README.txt": TABLE}.items():
            archive.writestr(name, table.to_csv())
    with pytest.raises(ar.DataError, match=r"'one\.csv' and 'two\.csv'.*sheet"):
        read_bytes(tmp_path, content.getvalue())
    assert_array_equal(read_bytes(tmp_path, content.getvalue(), sheet="two.csv"), TABLE)


def test_a_formula_without_a_value(tmp_path):
    TABLE.assign(total=[f"=B{row}+C{row}" for row in range(2, 32)]).to_excel(tmp_path / "book.xlsx")
    with pytest.raises(ar.DataError, match=r"'total' has a formula without a stored value in row 2.*drop"):
        ar.read_series(tmp_path / "book.xlsx")
    assert_array_equal(ar.read_series(tmp_path / "book.xlsx", columns=["a", "b"]), TABLE)


def test_the_hour_24(tmp_path):
    import openpyxl

    book, text = openpyxl.Workbook(), "date,time,a,b\n"
    book.active.append(["date", "time", "a", "b"])
    for i, (a, b) in enumerate(TABLE.to_numpy()):
        day, hour = pd.Timestamp("2020-01-01") + pd.Timedelta(days=i // 24), i % 24 + 1
        book.active.append([day, hour / 24, a, b])
        book.active.cell(i + 2, 2).number_format = "h:mm"
        text += f"{day:%Y-%m-%d},{hour:02}:00,{a},{b}\n"
    book.save(tmp_path / "book.xlsx")
    for frame in (ar.read_series(tmp_path / "book.xlsx"), read_bytes(tmp_path, text.encode())):
        assert list(frame.index) == list(times("2020-01-01 01:00", 30, "h"))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["950", "1.5K", "2M"], [950, 1500, 2e6]),
        (["512 MiB", "1.5 GiB", "256 MiB"], [512, 1536, 256]),
        (["850 ms", "1.2 s", "900 ms"], [850, 1200, 900]),
        (["12.5 °C", "-3 °C", "0"], [12.5, -3, 0]),
        (["5 m", "7 m", "6 m"], [5, 7, 6]),
        (["1.5 p", "2.5", "3.5*"], [1.5, 2.5, 3.5]),
    ],
)
def test_units_and_flags(tmp_path, cells, expected):
    frame = read_bytes(tmp_path, TABLE.assign(c=cells * 10).to_csv().encode(), missing="")
    assert_allclose(frame["c"], expected * 10)


def test_units_that_disagree_are_refused_and_codes_stay_text(tmp_path):
    with pytest.raises(ar.DataError, match="mixes units: line 31 has '5%'"):
        read_bytes(tmp_path, TABLE.assign(c=["0.5"] * 29 + ["5%"]).to_csv().encode())
    assert list(read_bytes(tmp_path, TABLE.assign(c=["1st", "2nd", "3rd"] * 10).to_csv().encode())) == ["a", "b"]
    assert list(read_bytes(tmp_path, TABLE.set_axis(["3M", "6M"], axis=1).to_csv(index=False).encode())) == ["3M", "6M"]


def test_times_above_pairs_of_flags_and_numbers(tmp_path):
    text = "Period,Q1-2020,,Q2-2020,,Q3-2020,\nCountry,,,,,,\n" + "".join(
        f"land {k},E,{k}.1,,{k}.2,P,{k}.3\n" for k in range(9)
    )
    with pytest.raises(ar.DataError, match="transpose"):
        read_bytes(tmp_path, text.encode())
    frame = read_bytes(tmp_path, text.encode(), transpose=True)
    assert (list(frame["land 4"]), list(frame.index)) == ([4.1, 4.2, 4.3], list(times("2020", 3, "QS")))


def test_columns_that_are_named_by_codes(tmp_path):
    content = b"94255,1000,1000\n" + TABLE.assign(c=TABLE["a"] ** 2).to_csv(index=False, header=False).encode()
    with pytest.raises(ar.DataError, match="set header=1"):
        read_bytes(tmp_path, content)
    assert list(read_bytes(tmp_path, content, header=1)) == ["94255", "1000 (2)", "1000 (3)"]


def test_parts_of_a_date_without_a_year_are_no_series(tmp_path):
    content = TABLE.assign(Month=np.arange(30) // 20 + 1, Day=np.arange(30) // 3 % 7).to_csv(index=False)
    assert list(read_bytes(tmp_path, content.encode())) == ["a", "b"]

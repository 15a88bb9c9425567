"""Files on which a guess from a name goes wrong. Each stands for a kind."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ancestreg as ar
from ancestreg.command.main import main
from tests.samples import chain

FILES = Path(__file__).parent / "exports"
ABC = ["a", "b", "c"]
DATA = chain(120).set_axis(ABC, axis=1).round(3)


def read(name, **options):
    return ar.read_series(FILES / name, quiet=True, **options)


def times(start, count, step):
    return pd.date_range(start, periods=count, freq=step)


def written(tmp_path, table, **options):
    table.to_csv(tmp_path / "table.csv", index=False)
    return ar.read_series(tmp_path / "table.csv", quiet=True, **options)


# The arguments, the columns and the index.
RIGHT = {
    "calibration_above_data.csv": ({}, ["oxygen", "temp", "ph"], times("2021-06", 400, "D")),
    "summary_above_data.csv": ({}, ["move", "light", "skin"], times("2020-02-17 06:00", 300, "min")),
    "heart_rate.csv": ({}, ["hr", "sleep", "mood"], times("2021", 500, "D")),
    "rain_in_mm.csv": ({}, ["mm", "yield", "price"], range(1820, 2020)),
    "year_first_two_digits.csv": ({}, ["rain", "river", "lake"], times("2021-03", 300, "D")),
    "month_and_day.csv": ({}, ABC, pd.to_timedelta(range(360), "D")),
    "rising_bytes_no_year.csv": ({}, ["usr", "sys", "net", "buffer_bytes"], range(90)),
    "year_dot_month.csv": ({}, ["price", "payout", "profit"], times("1990", 180, "MS")),
    "clock_hhmm.csv": ({}, ["sun", "air", "soil"], pd.to_timedelta(range(480, 780), "min")),
    "date_number_and_hour.csv": ({}, ["wind", "temp", "humid"], times("2022-05-27 01:00", 240, "h")),
    "from_1900.xlsx": ({}, ABC, times("1900", 60, "D")),
    "value_labels.dta": ({"names": "country", "values": "gdp"}, ["France", "Italy", "Spain"], times("2023", 100, "D")),
    "merged_labels.xlsx": ({"groups": "subject"}, ["subject", *ABC], [*range(40)] * 3),
    "two_workbooks.zip": ({"sheet": "north.xlsx"}, ABC, times("2023", 60, "D")),
    "named_member.zip": ({"sheet": "metadata_flows.csv"}, ["flow_a", "flow_b", "flow_c"], range(60)),
    "spaces_then_tabs.txt": ({}, ["rain", "tmax", "tmin"], times("2001-01-01 12:00", 90, "D")),
    "settings_then_no_header.csv": ({}, ["x2", "x3"], times("2020-01-27 19:00", 90, "s")),
    "trailing_word.txt": ({}, ["tmax", "tmin", "rain"], times("2010", 90, "MS")),
    "units_row_with_dashes.xlsx": ({}, ["price", "sales", "stock"], times("2015", 60, "MS")),
    "dash_means_nil.csv": ({"replace": {"-": 0}}, ["a", "rain"], times("2000", 3000, "D")),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_table(name):
    options, columns, index = RIGHT[name]
    frame = read(name, **options)
    assert (list(frame), list(frame.index)) == (columns, list(index))
    assert not frame.isna().any(axis=None)


def test_bytes_are_no_billions(tmp_path):
    texts = pd.read_csv(FILES / "bytes_and_k.csv")["received"]
    expected = [float(text[:-1]) * {"B": 1, "k": 1000}[text[-1]] for text in texts]
    assert_allclose(read("bytes_and_k.csv")["received"], expected)
    assert_allclose(
        written(tmp_path, DATA.assign(c=["900K", "1.5B", "20M"] * 40), missing="")["c"][:3], [9e5, 1.5e9, 2e7]
    )
    with pytest.raises(ar.DataError, match=r"bytes or for billions.*drop"):
        written(tmp_path, DATA.assign(c=["2B", "3B", "20M"] * 40))


@pytest.mark.parametrize("name", ["cpu_100", "early_level", "sensor_top", "pure_noise"])
def test_a_real_value_is_read(name):
    path, turned = FILES / f"real_value_{name}.csv", name == "pure_noise"
    expected = pd.read_csv(path, index_col=0)
    assert_array_equal(read(path.name, transpose=turned), expected.T if turned else expected)


def test_codes():
    assert read("code_in_most_rows.csv").equals(read("code_in_most_rows.csv", missing=-7999))
    assert read("single_precision.parquet", missing=-99.99).isna().sum().sum() == 6


def test_a_mark_for_missing_leaves_the_counter_of_the_time(tmp_path):
    data = chain(1200).round(3).assign(t=range(1200))
    data.loc[5, "x1"] = 999
    frame = written(tmp_path, data, missing=999)
    assert (list(frame.index), frame.isna().sum().sum()) == (list(range(1200)), 1)


def test_rounded_readings_are_not_called_filled():
    assert "interpolation" not in list(
        ar.ancestor_regression(read("raw_logger_called_filled.csv"), 1).diagnostics["check"]
    )


def test_no_known_file_is_refused_or_called_filled(shared_data):
    rivers = ar.read_series(sorted(shared_data.glob("rivers/*.csv")), columns="Mittelwert", quiet=True)
    tables = {path.stem: ar.read_series(path, quiet=True) for path in shared_data.glob("known/*.csv")} | {
        "rivers": rivers
    }
    checks = {name: list(ar.ancestor_regression(table, 1).diagnostics["check"]) for name, table in tables.items()}
    assert "interpolation" not in checks["rivers"] + checks["ice_river"]


def test_messages_name_the_cause_and_a_remedy_that_works():
    with pytest.raises(ar.DataError, match="names='unit,geo' and values='OBS_VALUE'"):
        read("long_with_flags.csv")
    assert read("long_with_flags.csv", names="unit,geo", values="OBS_VALUE").shape == (60, 6)
    with pytest.raises(ar.DataError, match="too many series for the rows: choose some with columns"):
        ar.ancestor_regression(read("more_series_than_years.csv", transpose=True), 1)


def test_empty_rows_without_a_time_are_dropped_with_a_note():
    roles = {"groups": "id", "time": ["day", "beep"]}
    frame = read("diary_empty_beeps.csv", **roles)
    assert len(frame) == 240
    assert "40 rows without a time" in frame.attrs["notes"][0]
    assert ar.ancestor_regression(pd.read_csv(FILES / "diary_empty_beeps.csv"), 1, **roles).n_obs == 200


@pytest.mark.parametrize(
    "stamps",
    [
        times("2021-11-01", 120, "D").strftime("%b %d"),
        times("2024-01-15", 120, "D").strftime("%b %d"),
        times("2008-11-01", 120, "D").strftime("%y/%m/%d"),
        times("2021-01-01 23:00", 120, "min").strftime("%H:%M"),
        times("2021-01-01 23:00", 120, "min").strftime("%H%M"),
        times("2021-01-01 23:59", 120, "s").strftime("%H%M%S"),
    ],
    ids=lambda stamps: stamps[0],
)
def test_stamps_in_order_stay_in_order_without_gaps(tmp_path, stamps):
    frame = written(tmp_path, DATA.assign(time=stamps))
    assert_array_equal(frame, DATA)
    assert ar.ancestor_regression(frame, 1).n_obs == 119


def test_a_form_without_a_year_passes_new_year(tmp_path):
    stamps = times("2021-11-01", 120, "D").strftime("%d/%m")
    assert_array_equal(written(tmp_path, DATA.assign(day=stamps), time="day", date_format="%d/%m"), DATA)


def test_drop_and_what_a_result_says(tmp_path):
    frame = written(tmp_path, DATA.assign(site="A", d="?", day=times("2020", 120, "D")), drop=["c", "d"])
    assert list(frame) == ["a", "b"]
    printed = " ".join(str(ar.ancestor_regression(frame, 1)).split())
    for words in ("The time is in 'day'", "'site' left out as text", "'c' and 'd' left out as named in drop"):
        assert words in printed
    with pytest.raises(ar.DataError, match="'e' is unknown"):
        written(tmp_path, DATA, drop="e")


def test_the_command_expands_patterns(tmp_path, capsys):
    for number in range(3):
        DATA.to_csv(tmp_path / f"subject-{number}.csv", index=False)
    assert main(["fit", str(tmp_path / "subject-*.csv"), "--recordings", "--lags", "1", "--drop", "c"]) == 0
    assert "of 2 series" in capsys.readouterr().out


def test_a_repeated_hour_without_a_zone_database(monkeypatch):
    monkeypatch.setattr("ancestreg.data.times.calendar.ZONES", ["No/Zone"])
    hours = pd.date_range("2021-10-29", periods=120, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.raises(ar.DataError, match="tzdata"):
        ar.ancestor_regression(DATA.set_axis(hours), 1)


def test_files_join_on_two_columns_of_time_and_keep_the_order_asked(tmp_path):
    diary = DATA.assign(day=np.arange(120) // 6, beep=np.arange(120) % 6)
    diary.drop(columns="b").to_csv(tmp_path / "one.csv", index=False)
    diary.drop(columns=["a", "c"]).to_csv(tmp_path / "two.csv", index=False)
    frame = ar.read_series([tmp_path / "one.csv", tmp_path / "two.csv"], time=["day", "beep"], columns=["c", "b", "a"])
    assert_array_equal(frame, DATA[["c", "b", "a"]])
    assert ar.ancestor_regression(frame, 1).n_obs == 100


def test_parquet_partitions(tmp_path):
    months = DATA.assign(year=2000 + np.arange(120) // 12, month=np.arange(120) % 12 + 1)
    months.to_parquet(tmp_path / "years", partition_cols=["year"], index=False)
    assert_allclose(ar.ancestor_regression(tmp_path / "years", 1).z_values, ar.ancestor_regression(DATA, 1).z_values)
    DATA.assign(site=["A"] * 100 + [None] * 20).to_parquet(tmp_path / "sites", partition_cols=["site"], index=False)
    with pytest.raises(ar.DataError, match="'site' has no value"):
        ar.ancestor_regression(tmp_path / "sites", 1, groups="site")


def test_a_member_of_a_zip_with_a_dot_in_front(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("./north.csv", DATA.to_csv(index=False))
        archive.writestr("./south.csv", (-DATA).to_csv(index=False))
    assert_array_equal(ar.read_series(tmp_path / "data.zip", sheet="north.csv"), DATA)


def test_a_zip_whose_start_packs_well_is_not_too_large(tmp_path, monkeypatch):
    text = "a,b\n" + "1,2\n2,1\n" * 25_000 + chain(5000, 2).to_csv(index=False, header=False)
    with zipfile.ZipFile(tmp_path / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", text)
    monkeypatch.setattr("ancestreg.data.tables.containers.BLOCK", 2**15)
    monkeypatch.setattr("ancestreg.data.tables.containers.MOST_UNPACKED", len(text) + 1)
    assert len(ar.read_series(tmp_path / "data.zip")) == 55_000


def test_durations_in_workbooks(tmp_path):
    import openpyxl
    from odf import opendocument, table

    hours = [28.5, -1.5, 7.25, 3] * 5
    book = openpyxl.Workbook()
    book.active.append(["date", "a", "overtime"])
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for row, value in enumerate(hours):
        day = datetime.date(2020, 1, row + 1)
        book.active.append([day, DATA["a"][row], datetime.timedelta(hours=value)])
        line = table.TableRow()
        duration = f"{'-' * (value < 0)}PT{int(abs(value)):02}H{int(abs(value) % 1 * 60):02}M00S"
        line.addElement(table.TableCell(valuetype="date", datevalue=day.isoformat()))
        line.addElement(table.TableCell(valuetype="float", value=DATA["a"][row]))
        line.addElement(table.TableCell(valuetype="time", timevalue=duration))
        sheet.addElement(line)
    document.spreadsheet.addElement(sheet)
    document.save(tmp_path / "book.ods")
    book.save(tmp_path / "book.xlsx")
    for name in ("book.ods", "book.xlsx"):
        assert_allclose(ar.read_series(tmp_path / name, missing="").iloc[:, -1], hours)


def test_day_numbers_in_a_1904_workbook(tmp_path):
    import openpyxl
    from openpyxl.utils.datetime import CALENDAR_MAC_1904

    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [["date", *ABC], *DATA.set_axis(range(42369, 42489)).itertuples()]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert list(ar.read_series(tmp_path / "book.xlsx").index) == list(times("2020", 120, "D"))


def test_the_limit_on_columns_holds_with_a_separator(tmp_path):
    np.savetxt(text := io.StringIO(), np.ones((3, 20_001)), "%d", ",")
    (tmp_path / "wide.csv").write_text(text.getvalue())
    with pytest.raises(ar.DataError, match="20,001 columns"):
        ar.read_series(tmp_path / "wide.csv", separator=",")


def test_tables_that_are_alike_get_a_warning(tmp_path):
    (tmp_path / "two.csv").write_text(DATA.to_csv(index=False) + "\n" + (-DATA).to_csv(index=False))
    with pytest.warns(ar.AssumptionWarning, match="several tables"):
        assert_array_equal(ar.read_series(tmp_path / "two.csv"), DATA)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_array_equal(ar.read_series(tmp_path / "two.csv", header=123), -DATA)

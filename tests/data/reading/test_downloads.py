"""Made-up files in the layouts of ordinary downloads. expected.json has the right table of each."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ancestreg as ar

FOLDER = Path(__file__).parent / "downloads"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
REFUSED = ("tags_with_overlap.csv", "meter_records.csv", "samples_stamped_in_bursts.txt")
DAYS = pd.date_range("2024-01-01", periods=60)


def read(name, **arguments):
    return ar.read_series(FOLDER / name, quiet=True, **arguments)


def assert_right(name, table):
    expected = EXPECTED[name]
    assert list(table) == expected["series"]
    assert len(table) == expected["rows"]
    assert table.sum().to_dict() == pytest.approx(expected["sums"])
    if "missing" in expected:
        assert table.isna().sum().to_dict() == expected["missing"]
    if "first_time" in expected:
        assert table.index[0] == pd.Timestamp(expected["first_time"])
        assert table.index[-1] == pd.Timestamp(expected["last_time"])


def two_series():
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)).round(2), columns=["a", "b"])


def assert_holds_two_series(path):
    table = ar.read_series(path, quiet=True)
    assert table.to_dict("list") == two_series().to_dict("list")
    assert list(table.index) == list(DAYS)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in REFUSED])
def test_a_download_gives_its_table(name):
    assert_right(name, read(name, **EXPECTED[name]["arguments"]))


@pytest.mark.parametrize(
    ("name", "given", "advice", "remedy"),
    [
        ("tags_with_overlap.csv", {}, "names='TagName' and values='Value'", {"names": "TagName", "values": "Value"}),
        ("tags_with_overlap.csv", {"every": "1s"}, "names='TagName'", {"names": "TagName", "values": "Value"}),
        ("tracker_sections.csv", {}, r"line 24 \('Date, Calories Burned.*header", {"header": 24}),
        ("samples_stamped_in_bursts.txt", {}, "time=False", {"time": False}),
    ],
)
def test_the_remedy_of_a_refusal_gives_the_table(name, given, advice, remedy):
    with pytest.raises(ar.DataError, match=advice):
        read(name, **given)
    assert_right(name, read(name, **given, **remedy))


def test_a_meters_records_are_refused_and_read_once_they_are_reshaped(tmp_path):
    with pytest.raises(ar.DataError, match=r"records of several types.*melt"):
        read("meter_records.csv")
    channels = {}
    for block in (FOLDER / "meter_records.csv").read_text().split("\n200,")[1:]:
        readings = "\n".join(line for line in block.splitlines() if line.startswith("300,"))
        days = pd.read_csv(io.StringIO(readings), header=None).melt(1, range(2, 50), var_name="slot")
        times = pd.to_datetime(days[1].astype(str)) + pd.to_timedelta(30 * (days["slot"].astype(int) - 2), "min")
        channels[block.split(",")[3]] = days["value"].set_axis(times)
    pd.DataFrame(channels).rename_axis("time").to_csv(tmp_path / "meter.csv")
    assert_right("meter_records.csv", ar.read_series(tmp_path / "meter.csv", quiet=True))


def test_series_with_times_of_their_own_are_joined_without_an_argument():
    assert_right("time_for_each_tag.csv", read("time_for_each_tag.csv"))


def test_series_with_times_of_their_own_are_not_paired_by_row_in_a_data_frame():
    a, b = two_series().to_numpy().T
    table = pd.DataFrame({"a time": DAYS, "a": a, "b time": DAYS + pd.Timedelta(days=6), "b": b})
    with pytest.raises(ar.DataError, match="times of their own"):
        ar.discover(table, time="a time")


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("note", ["one, two\nthree, four", "1,2,3\n4,5,6", 'a "b", c\n\n# d, 1'])
def test_a_quoted_cell_may_span_lines_and_hold_the_separator(tmp_path, separator, place, note):
    table = two_series()
    table.insert(0, "date", DAYS)
    table.insert(place, "note", ["fine"] * 5 + [note.replace(",", separator)] + ["fine"] * 54)
    table.to_csv(tmp_path / "in.csv", index=False, sep=separator)
    assert_holds_two_series(tmp_path / "in.csv")


@pytest.mark.parametrize("form", ["%Y|%m|%d", "%Y %m %d", "%d %m %Y", "%d|%m|%Y %H:%M", "%Y %m %d %H", "%Y%b%d"])
def test_dates_with_bars_spaces_or_letters_put_the_newest_row_last(tmp_path, form):
    two_series().set_axis(DAYS.strftime(form)).rename_axis("date")[::-1].to_csv(tmp_path / "in.csv")
    assert_holds_two_series(tmp_path / "in.csv")


def test_two_currencies_in_one_column_are_refused(tmp_path):
    table = two_series().assign(cost=[f"US${row}.50" for row in range(59)] + ["€3.50"])
    table.to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(ar.DataError, match="'cost' mixes units: line 61"):
        ar.read_series(tmp_path / "in.csv")


@pytest.mark.parametrize("cell", ["A100000", "A1048576", "XFD1", "XFD1048576"])
def test_a_stray_note_far_from_a_workbooks_table_is_skipped(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active.append(["date", "a", "b"])
    for day, row in zip(DAYS, two_series().to_numpy().tolist(), strict=True):
        book.active.append([day.to_pydatetime(), *row])
    book.active[cell] = "checked"
    book.save(tmp_path / "in.xlsx")
    assert_holds_two_series(tmp_path / "in.xlsx")

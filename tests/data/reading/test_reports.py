"""Made-up files after what users report. expected.json has the right table of each."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.outcomes import claimed, failures

FOLDER = Path(__file__).parent / "reports"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
APART = ("two_line_names.txt", "day_by_hour.csv", "word_and_code.csv")


def assert_right(name, table):
    expected = EXPECTED[name]
    assert (len(table), list(table)) == (expected["rows"], expected["series"])
    ends = table.index[[0, -1]].tz_localize(None)
    assert list(ends) == [pd.Timestamp(expected["first_time"]), pd.Timestamp(expected["last_time"])]
    assert table.sum().to_dict() == pytest.approx(expected["sums"])
    assert table.isna().sum().to_dict() == expected["missing"]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in APART])
def test_a_file_gives_its_table(name):
    expected = EXPECTED[name]
    paths = [FOLDER / one for one in (name, expected.get("joined_with")) if one]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        assert_right(name, ar.read_series(paths, quiet=True, **expected["arguments"]))
    assert len(raised) == (name == "extra_name.csv")


def test_a_word_for_missing_does_not_hide_a_code():
    assert_right("word_and_code.csv", ar.read_series(FOLDER / "word_and_code.csv", missing="Calm"))
    assert_right("word_and_code.csv", ar.read_series(FOLDER / "word_and_code.csv", missing=["Calm", -9999]))


def test_wrapped_names_are_not_put_on_the_wrong_columns():
    try:
        names = set(ar.read_series(FOLDER / "two_line_names.txt"))
    except ar.DataError:
        names = set()
    assert not names & {"air", "temp", "level", "cm"}


def test_hours_as_columns_are_named():
    with pytest.warns(ar.AssumptionWarning, match="a column for each time of day"):
        ar.read_series(FOLDER / "day_by_hour.csv")


def test_words_in_a_long_table_get_the_remedy():
    with pytest.raises(ar.DataError, match=r"'o(n|ff)'.*replace"):
        ar.read_series(FOLDER / "history_with_switch.csv", names="entity_id", values="state")


def test_a_key_that_is_a_number_is_named():
    with pytest.raises(ar.DataError, match="groups='POC'"):
        ar.read_series(FOLDER / "numeric_key.csv")
    assert ar.read_series(FOLDER / "numeric_key.csv", groups="POC")["pm25"].sum() == pytest.approx(1081.5 + 1199.2)
    with pytest.warns(ar.AssumptionWarning, match="'POC' tells the rows of one time apart"):
        ar.read_series(FOLDER / "numeric_key.csv", every="1D")


def test_a_sparse_column_is_to_be_dropped():
    with pytest.raises(ar.DataError, match="drop='snow_depth'") as refusal:
        ar.discover(FOLDER / "sparse_column.csv")
    assert "every" not in str(refusal.value)
    assert ar.discover(FOLDER / "sparse_column.csv", drop="snow_depth").names == ["temp", "rain", "gust"]


def test_the_time_may_be_named_for_one_of_several_files():
    paths = [FOLDER / "join_meter.csv", FOLDER / "join_weather.csv"]
    assert_right("join_meter.csv", ar.read_series(paths, time="Start"))
    with pytest.raises(ar.DataError, match="'Begin' is unknown"):
        ar.read_series(paths, time="Begin")


@pytest.mark.parametrize("form", ["%Y~%j~%H", "Day %d of %m, %Y at %Hh", "%d_%m_%Y_%H"])
@pytest.mark.parametrize("columns", [None, ["x", "y"]])
def test_an_unread_date_whose_digits_fall_is_refused_with_a_remedy_that_works(tmp_path, form, columns):
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    stamps = pd.date_range("2024-05-01", periods=300, freq="h").strftime(form)
    table = pd.DataFrame({"x": x, "when": stamps, "y": np.roll(x, 1) + noise})
    assert "'when' may be the time" in failures(ar.discover(table, columns=["x", "y"]))["time order"]
    table[::-1].to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(ar.DataError, match=r"newest first.*date_format.*time=False"):
        ar.discover(tmp_path / "in.csv", columns=columns)
    with pytest.raises(ar.DataError, match=r"newest first.*date_format.*time=False"):
        ar.discover(table[::-1].reset_index(drop=True), columns=["x", "y"])
    mended = ar.read_series(tmp_path / "in.csv", time="when", date_format=form)
    assert claimed(ar.discover(mended)) == [("x", "y", 1)]

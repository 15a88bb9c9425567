"""Made-up exports of monitoring, energy and diary tools; and the remedies that refusals name."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "kinds/expected.json").read_text())
# The files that are refused, each with the remedy that its message names.
REMEDIES = {
    "overlapping_downloads.csv": {"every": "1D"},
    "annotated_long.csv": {"names": "place", "values": "_value"},
    "long_offset_clocks.csv": {"every": "30s"},
}


def settings_in(message):
    """The first remedy of a message: one setting, or several that are joined by "and"."""
    setting = r"""\b([a-z_]+)=('[^']*'|"[^"]*"|True|False|[-\d.]*\d)"""
    remedy = re.search(rf"{setting}( and {setting})*", message)
    return {name: ast.literal_eval(value) for name, value in re.findall(setting, remedy[0])} if remedy else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_has_its_table(name):
    expected, path = EXPECTED[name], HERE / "kinds" / name
    if name in REMEDIES:
        with pytest.raises(ar.DataError) as raised:
            ar.discover(ar.read_series(path, quiet=True, **expected["args"]))
        assert settings_in(str(raised.value)) == REMEDIES[name]
        assert expected.get("message_must_not_have", "\0") not in str(raised.value)
    table = ar.read_series(path, quiet=True, **expected["args"], **REMEDIES.get(name, {}))
    assert (list(table), len(table)) == (expected["series"], expected["rows"])
    assert_allclose(table.iloc[0], expected["first_row"])
    if "first_time" in expected:
        assert table.index[0] == pd.Timestamp(expected["first_time"])


def test_five_digits_can_be_quarters(tmp_path):
    quarters = [10 * year + quarter for year in range(1980, 1990) for quarter in range(1, 5)]
    values = np.random.default_rng(0).normal(size=(40, 2))
    pd.DataFrame(values, pd.Index(quarters, name="date"), ["a", "b"]).to_csv(tmp_path / "in.csv")
    assert list(ar.read_series(tmp_path / "in.csv", quiet=True).index) == list(
        pd.date_range("1980", periods=40, freq="QS")
    )


def test_a_row_with_some_of_its_values_needs_the_users_word(tmp_path):
    rows = [f"2024-01-{day:02},{day % 7},{day % 5},{day % 3}" for day in range(1, 29)]
    rows[10] = "2024-01-11,4,1"
    (tmp_path / "in.csv").write_text("\n".join(["date,a,b,c", *rows, ""]))
    with pytest.raises(ar.DataError, match="set missing=''"):
        ar.read_series(tmp_path / "in.csv", quiet=True)
    assert_allclose(ar.read_series(tmp_path / "in.csv", missing="", quiet=True).iloc[10], [4, 1, np.nan])


def test_every_remedy_that_a_refusal_names_leads_on():
    """From no argument at all, and from a wrong one that a seed picks."""
    rng, n_followed = np.random.default_rng(0), 0
    slips = [{"every": "1s"}, {"every": 2}, {"header": 1}, {"transpose": False}, {"time": False}]
    for path in sorted([*HERE.glob("exports/*"), *HERE.glob("kinds/*.csv"), *HERE.glob("kinds/*.txt")]):
        for arguments in ({}, slips[rng.integers(len(slips))]):
            messages = []
            for _ in range(4):
                try:
                    table = ar.read_series(path, quiet=True, **arguments)
                except ar.DataError as error:
                    assert str(error) not in messages, path
                    messages.append(str(error))
                    if not (remedy := settings_in(str(error))):
                        break
                    arguments, n_followed = arguments | remedy, n_followed + 1
                else:
                    assert table.select_dtypes("number").notna().any(axis=None), path
                    break
            else:
                pytest.fail(f"The remedies for {path.name} do not end: {messages}")
    assert n_followed > 20


def test_a_header_alone_is_no_table(tmp_path):
    (tmp_path / "names.csv").write_text("Hour Start,Electricity 1 (low),Electricity 2 (normal),Gas\n")
    with pytest.raises(ar.DataError, match="no rows of data"):
        ar.read_series(tmp_path / "names.csv")


def test_a_repeated_name_is_told_the_line_that_settles_it(tmp_path):
    rows = [f"2024-03-{day:02},{day * day % 7},{day * day % 11}" for day in range(1, 21)]
    (tmp_path / "meter.csv").write_text("\n".join(["Meter 7", "", "Day,Usage,Usage", *rows]))
    with pytest.raises(ar.DataError, match="repeated") as raised:
        ar.read_series(tmp_path / "meter.csv", quiet=True)
    table = ar.read_series(tmp_path / "meter.csv", quiet=True, **settings_in(str(raised.value)))
    assert table.iloc[3].to_dict() == {"Usage (2)": 2, "Usage (3)": 5}


def test_lines_that_are_quoted_whole_are_named_as_the_cause(tmp_path):
    rows = [f'"2024-03-{day:02},""{day * day % 7}.5"",""EUR"""' for day in range(1, 21)]
    (tmp_path / "prices.csv").write_text("\n".join(['"Day,""Price"",""Currency"""', *rows]))
    with pytest.raises(ar.DataError, match="Each line seems to be a single cell"):
        ar.read_series(tmp_path / "prices.csv", quiet=True)


def test_a_date_format_leaves_the_times_of_day_beside_it_alone(tmp_path):
    times = pd.date_range("2020-01-01", periods=40, freq="6h")
    rows = [f"{time:%d.%m.%Y},{time:%H:%M},{row * row % 7},{row * row % 11}" for row, time in enumerate(times)]
    (tmp_path / "log.csv").write_text("\n".join(["date,time,a,b", *rows]))
    table = ar.read_series(tmp_path / "log.csv", date_format="%d.%m.%Y", quiet=True)
    assert list(table.index) == list(times)


def test_the_end_of_each_span_is_no_series(tmp_path):
    """As a series it would hide that the table is long, and the two registers would be averaged."""
    starts = pd.date_range("2023-05-01", periods=200, freq="15min")
    volumes = np.random.default_rng(0).integers(100, size=(200, 2))
    rows = [
        f"{start:%Y-%m-%d},{start:%H:%M},{start + pd.Timedelta(minutes=15):%H:%M},{register},{volume}"
        for start, pair in zip(starts, volumes, strict=True)
        for register, volume in zip(("in", "out"), pair, strict=True)
    ]
    path = tmp_path / "meter.csv"
    path.write_text("\n".join(["Day,From,Until,Register,Volume", *rows]))
    with pytest.raises(ar.DataError) as raised:
        ar.read_series(path, time=["Day", "From"], quiet=True)
    assert_allclose(ar.read_series(path, time=["Day", "From"], quiet=True, **settings_in(str(raised.value))), volumes)
    with pytest.warns(ar.AssumptionWarning, match="names='Register'"):
        assert list(ar.read_series(path, time=["Day", "From"], every="15min", quiet=True)) == ["Volume"]
